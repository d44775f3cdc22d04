import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.support import codes, covers, pareto

DOUBLING = 2.0 ** np.arange(25)
# SurvivalCurve functions, with their alpha.
LAWS = {
    "Pareto": (lambda x: np.maximum(x, 1) ** -1.5, 1.5),
    "Lomax": (lambda x: (1 + x / 2) ** -2.0, 2),
    "Burr": (lambda x: (1 + (x / 2) ** 0.7) ** -2.0, 1.4),
}


def drawn(law, bounds, n, seed=0):
    shares = -np.diff(np.r_[1, LAWS[law][0](bounds), 0])
    return Histogram(np.r_[0, bounds, np.inf], np.random.default_rng(seed).multinomial(n, shares))


def test_only_a_histogram():
    counts, edges = np.histogram(pareto(10**6, 1.3), DOUBLING)
    result = tf.fit(Histogram(edges, counts))
    assert (result.n, result.alpha) == (counts.sum(), pytest.approx(1.3, abs=0.02))
    assert covers(result, 1.3, 0.99)
    assert result.quantile(0.9999) == pytest.approx(1e4 ** (1 / 1.3), rel=0.1)


def test_cumulative_counts_pickles_and_copies():
    histogram = drawn("Pareto", DOUBLING, 10**5)
    edges, counts = histogram.edges, histogram.counts.cumsum()
    again = Histogram(edges, counts, cumulative=True)
    edges[:] = counts[:] = again.counts[:] = 0
    assert tf.fit(pickle.loads(pickle.dumps(again))) == tf.fit(histogram)


def test_values_at_or_below_zero_count_only_in_n():
    plain = drawn("Lomax", DOUBLING, 10**5)
    signed = Histogram(np.r_[-np.inf, -1, plain.edges], np.r_[70, 30, plain.counts])
    assert (tf.fit(signed).alpha, tf.fit(signed).n) == (tf.fit(plain).alpha, 10**5 + 100)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [10**3, 10**4, 10**5])
def test_coarse_buckets_are_noted_and_cover_as_fine_ones_do(law, n):
    bounds = 2 ** (np.arange(-64, 32 * 36 + 1) / 32)
    misses, noted = Counter(), Counter()
    for seed, merged in itertools.product(range(30), [1, 32, 64, 96]):
        fine = drawn(law, bounds, n, seed)
        kept = np.r_[0, 1 : fine.counts.size : merged]
        coarse = Histogram(np.r_[fine.edges[kept], np.inf], np.add.reduceat(fine.counts, kept))
        result = tf.fit(coarse)
        misses[merged] += not covers(result, LAWS[law][1])
        noted[merged] += "coarse" in codes(result)
    # The samples are the same. If a fifth of them change sides by chance, the difference in
    # misses has a standard deviation of 2.5.
    assert max(misses.values()) <= misses[1] + 5
    assert (noted[1], noted[64], noted[96]) == (0, 30, 30)
    assert noted[32] == 0 or n == 10**3


def test_a_full_open_bucket_limits_the_information():
    few, many = (drawn("Lomax", np.arange(1.0, 41), n) for n in (10**4, 10**8))
    assert survival_of(Source(few)).dispersion == 1
    survival = survival_of(Source(many))
    assert survival.ranks[0] / survival.dispersion == pytest.approx(100)
    assert_array_equal(survival.highs[:2], [np.inf, 40])


@pytest.mark.parametrize(
    ("edges", "counts", "message"),
    [
        ([0, 1, np.inf], [0, 0], "empty"),
        ([-2, -1, 0], [50, 50], "no positive values"),
        ([0, 0.1, np.inf], [688, 0], "too coarse .* in one bucket, from 0 to 0.1"),
        ([-1, 0, np.inf], [5, 688], "positive values lie in one bucket, from 0 to inf"),
    ],
)
def test_too_little_to_fit(edges, counts, message):
    with pytest.raises(ValueError, match=message):
        tf.fit(Histogram(edges, counts))


@pytest.mark.parametrize(
    ("edges", "counts", "cumulative", "message"),
    [
        ([1, 2], [5, 5], False, "2 counts need 3 edges, not 2; add the lowest edge"),
        (*np.histogram([1, 2, 3]), False, "swapped"),
        ([1, 3, 3], [5, 5], False, "3 is followed by 3"),
        ([1, np.nan, 3], [5, 5], False, "edges must increase"),
        ([1, 2, 3], [5, 0.5], False, "whole numbers"),
        ([1, 2, 3], [5, -1], False, "whole numbers"),
        ([1, 2, 3], [2**62, 2**62], False, "add up to more"),
        ([1, 2, 3], [5, 4], True, "cannot fall, but go from 5 to 4 at the edge 3"),
    ],
)
def test_bad_histograms(edges, counts, cumulative, message):
    with pytest.raises(ValueError, match=message):
        Histogram(edges, counts, cumulative=cumulative)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: tf.hill(h, 10), "use fit"),
        (tf.path, "use fit"),
        (lambda h: tf.fit(h, tail="negative"), "cannot answer for tail='negative'"),
    ],
)
def test_what_a_histogram_cannot_answer(call, message):
    with pytest.raises(ValueError, match=message):
        call(drawn("Pareto", DOUBLING, 10**5))
