import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import digamma, polygamma

from tailfast._kernels.segments import SEGMENT, choose_cuts, roughness, slopes
from tests.support import pareto


def bins_of(x):
    values, counts = np.unique(x, return_counts=True)
    return values[::-1].copy(), values[::-1].copy(), np.cumsum(counts[::-1])


@pytest.mark.parametrize(("truncated", "dispersion"), [(0, 1), (0, 2.5), (300, 40), (1e5, 1)])
@pytest.mark.parametrize("rounding", [np.asarray, np.floor])
def test_slopes_match_their_formulas(rounding, truncated, dispersion):
    _, edges, ranks, gaps = choose_cuts(*bins_of(rounding(pareto(50_000))), 0, dispersion)
    found = slopes(edges, ranks, gaps, 50_000, truncated, dispersion)
    t, log_drop = found["log_share"], found["log_drop"]
    y, variance = found["log_slope"], found["variance"]
    rank, logs = (ranks + truncated) / dispersion + 0.5, np.log(edges)
    expected = np.diff(digamma(rank))
    shape = expected**2 / -np.diff(polygamma(1, rank))
    smooth = expected**2 / (expected**2 / shape - (rank[1:] ** -2 + rank[:-1] ** -2) / 4)
    assert_allclose(t, digamma(rank[1:]) - expected / 2 - np.log((50_000 + truncated) / dispersion))
    assert_allclose(log_drop, logs[0] - (logs[1:] + logs[:-1]) / 2)
    assert_allclose(y, np.log(-np.diff(logs) / expected * smooth) - digamma(smooth), atol=1e-7)
    coarseness = 0.12 * expected**2 * (rank[:-1] > 100) * (expected > 0.35)
    gap_error = 0.6 * (gaps / edges)[1:] * (gaps / edges)[:-1] * (rank[:-1] > 100)
    assert_allclose(variance, polygamma(1, shape) + coarseness**2 + gap_error**2, rtol=1e-6)


def test_cuts_lie_between_values_at_geometric_ranks():
    x = pareto(50_000)
    chosen, edges, ranks, gaps = choose_cuts(*bins_of(x), 0, 1)
    assert_array_equal(ranks, (x > edges[:, None]).sum(axis=1))
    assert_array_equal(chosen + 1, ranks)
    assert_allclose(gaps, -np.diff(np.sort(x)[::-1])[chosen])
    assert list(ranks[:3]) == [1, 4, 7]
    assert_allclose(ranks[-10:], 45_000 / 1.25 ** np.arange(10)[::-1], atol=1)


def test_dropped_bins_and_dispersion_move_the_first_cut():
    chosen, _, ranks, _ = choose_cuts(*bins_of(pareto(50_000)), 100, 20)
    assert (chosen[0], ranks[0]) == (119, 20)
    assert np.diff(ranks).min() >= 60


@pytest.mark.parametrize("phase", [0, 0.3, 0.8])
def test_a_cut_inside_a_narrow_bin_lands_on_the_curve(phase):
    bounds = 1.01 ** (np.arange(600, -1, -1) + phase)
    above = np.round(1e12 * (bounds / bounds[-1]) ** -2).astype(np.int64)
    _, edges, ranks, _ = choose_cuts(bounds[1:].copy(), bounds[:-1].copy(), above[1:].copy(), 0, 1)
    assert_allclose(ranks, 1e12 * (edges / bounds[-1]) ** -2, rtol=1e-6)
    assert_allclose(ranks[-30:], 0.9e12 / 1.25 ** np.arange(30)[::-1])


def test_pareto_slopes_are_unbiased_with_the_stated_noise():
    rivals = []
    for seed in range(300):
        _, edges, ranks, gaps = choose_cuts(*bins_of(pareto(2000, 2.0, seed)), 0, 1)
        found = slopes(edges, ranks, gaps, 2000, 0, 1)
        rivals.append((found["log_slope"] - np.log(0.5)) / np.sqrt(found["variance"]))
    # 7,800 rivals: the standard errors are 0.011 and 0.008.
    assert abs(np.mean(rivals)) < 0.04
    assert abs(np.std(np.array(rivals)[:, 8:]) - 1) < 0.04
    assert np.std(np.array(rivals)[:, :8]) < 1  # Shared gaps smooth the shortest segments.


def test_edges_halve_the_gaps():
    lows, highs = np.array([9.0, 4, 1]), np.array([9.0, 5, 2])
    assert_array_equal(choose_cuts(lows, highs, np.array([1, 10, 100]), 0, 1)[1], [7, 3])


def test_one_bin_gives_no_segments():
    _, edges, ranks, gaps = choose_cuts(*bins_of([3.0, 3.0]), 0, 1)
    assert slopes(edges, ranks, gaps, 2, 0, 1).shape == (0,)


def test_roughness_is_the_mean_chi_square_of_the_steps():
    segments = np.zeros(3, SEGMENT)
    segments["log_slope"], segments["variance"] = [1, 3, 0], [0.5, 1.5, 3]
    assert roughness(segments) == pytest.approx((2**2 / 2 + 3**2 / 4.5) / 2)


@pytest.mark.parametrize("weight", [1.0, 7.5])
def test_equal_weights_give_the_unweighted_slopes(weight):
    _, edges, ranks, gaps = choose_cuts(*bins_of(pareto(50_000)), 0, 2)
    weighted = slopes(edges, weight * ranks, gaps, weight * 50_000, 0, 2, weight**2 * ranks)
    assert_allclose(weighted.tolist(), slopes(edges, ranks, gaps, 50_000, 0, 2).tolist(), rtol=1e-6)


def test_weighted_slopes_are_unbiased_with_the_stated_noise():
    rng, edges, rivals = np.random.default_rng(0), np.geomspace(30, 1.5, 16), []
    for _ in range(300):
        x = 1 + rng.pareto(1.0, 3000)  # A tail of alpha = 2, kept with a chance in proportion to x.
        above = x > edges[:, None]
        found = slopes(edges, above @ (1 / x), 0 * edges, 1500, 0, 1, above @ x**-2)
        rivals.append((found["log_slope"] - np.log(0.5)) / np.sqrt(found["variance"]))
    # 4,500 rivals: the standard errors are 0.015 and 0.011. The noise has a small allowance too.
    assert abs(np.mean(rivals)) < 0.06
    assert abs(np.std(rivals) - 1) < 0.06


@pytest.mark.parametrize("truncated", [0, 30])
@pytest.mark.parametrize("growth", [0.5, 1, 3], ids=["lighter", "equal", "heavier"])
def test_a_weighted_segment_is_one_of_equal_weights_that_is_as_uncertain(growth, truncated):
    edges, gaps, above, inside = np.array([2.0, 1.5]), np.zeros(2), 20.0, 10.0
    ranks, squares = np.cumsum([above, inside]), np.cumsum([2 * above, 2 * growth * inside])
    total, upper, lower = (
        above + truncated,
        (2 * above + truncated) / (above + truncated),
        2 * growth,
    )
    upper += max(lower - upper, 0) * lower / total
    weight = (inside * upper + total * lower) / (total + inside)
    found = slopes(edges, ranks, gaps, 500, truncated, 1, squares)
    expected = slopes(edges, ranks.astype(np.int64), gaps, 500, truncated, weight)
    assert_allclose(found.tolist(), expected.tolist(), rtol=1e-12)


def test_a_cut_that_ties_push_down_leaves_no_sliver_before_the_next():
    values, counts = np.arange(1000.0, 0, -1) ** 20, np.ones(1000, np.int64)
    for ties in range(1, 150):
        counts[200] = ties
        _, _, ranks, _ = choose_cuts(values, values, counts.cumsum(), 0, 1)
        assert (ranks[1:] / ranks[:-1]).min() >= 1 + 0.25 / 3  # A third of the usual step.


def test_a_wide_bin_is_never_cut():
    bounds = 1.05 ** np.arange(200, -1, -1)
    above = np.round(1e12 * bounds[1:] ** -2).astype(np.int64)
    chosen, edges, ranks, _ = choose_cuts(bounds[1:].copy(), bounds[:-1].copy(), above, 0, 1)
    assert_array_equal(ranks, above[chosen])
    assert_array_equal(edges, bounds[1:][chosen])
