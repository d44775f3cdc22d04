import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import digamma, polygamma

from tailfast._kernels.segments import cut
from tests.support import pareto


def curve(x):
    values, counts = np.unique(x, return_counts=True)
    return ((values[1:] + values[:-1]) / 2)[::-1].copy(), np.cumsum(counts[::-1])[:-1]


@pytest.mark.parametrize("lumpiness", [1, 2.5, 40])
@pytest.mark.parametrize("rounding", [np.asarray, np.floor])
def test_segments_match_their_formulas(rounding, lumpiness):
    edges, ranks = curve(rounding(pareto(50_000)))
    cuts, (t, y, variance) = cut(edges, ranks, 50_000, lumpiness)
    rank = ranks[cuts] / lumpiness + 0.5
    expected = np.diff(digamma(rank))
    shape = expected**2 / -np.diff(polygamma(1, rank))
    assert_allclose(t, (digamma(rank[1:]) + digamma(rank[:-1])) / 2 - np.log(50_000 / lumpiness))
    slopes = -np.diff(np.log(edges[cuts])) / expected
    smooth = expected**2 / (expected**2 / shape - (rank[1:] ** -2 + rank[:-1] ** -2) / 4)
    assert_allclose(y, np.log(slopes * smooth) - digamma(smooth), atol=1e-8)
    assert_allclose(variance, polygamma(1, shape))


def test_ranks_grow_geometrically():
    edges, ranks = curve(pareto(50_000))
    at_cuts = ranks[cut(edges, ranks, 50_000, 1)[0]]
    assert list(at_cuts[:4]) == [1, 4, 7, 10]
    assert_allclose(at_cuts[-10:] / at_cuts[-11:-1], 1.3, rtol=1e-3)


def test_pareto_slopes_are_unbiased_with_the_stated_noise():
    scores = []
    for seed in range(300):
        _, (_, y, variance) = cut(*curve(pareto(2000, 2.0, seed)), 2000, 1)
        scores.append((y - np.log(0.5)) / np.sqrt(variance))
    # 6,900 scores: the standard errors are 0.012 and 0.009.
    assert abs(np.mean(scores)) < 0.04
    assert abs(np.std(scores) - 1) < 0.04


def test_no_edges_give_no_segments():
    cuts, segments = cut(np.empty(0), np.empty(0, np.int64), 5, 1)
    assert (cuts.size, segments.shape) == (0, (3, 0))
