"""The twin tests each candidate on the values themselves, with no bins and no running sums."""

import numpy as np
import pytest

from tailfast._kernels.caps import top_outliers
from tests.support import pareto


def slow_pile(top):
    def excess(size):
        return np.log(top[:size] / top[size - 1]).sum()

    rivals = np.zeros(top.size // 2)
    for size in range(1, rivals.size):
        window = max(-(-size // 2), 20)
        outside = (
            size / (2 * size + 2 + window) * (excess(size + 1 + window) - excess(size + 1)) / window
        )
        inside = excess(size) / size - np.diff(np.log(top[size : size + 4])).max() / 2
        stragglers = np.sum(np.log(top / top[size - 1]) > 8 * inside)
        if excess(size) / size <= 0.12 and inside <= 0.75 * outside:
            pooled = (size * inside + window * outside) / (size + window)
            score = size * np.log(pooled / inside) + window * np.log(pooled / outside)
            rivals[size] = score * (stragglers <= min(10, size / 10))
    return rivals.argmax() if rivals.max() > 8 else 0


def outliers(x):
    top = np.sort(x)[::-1].copy()
    return top_outliers(top, top, np.arange(1, top.size + 1), 0, 8)[:3]


def test_piles_match_the_twin():
    rng, sizes = np.random.default_rng(0), []
    for seed in range(30):
        jitter = 1 + rng.choice([0.001, 0.03, 0.2]) * rng.standard_normal(600)
        x = np.minimum(pareto(600, seed=seed), rng.uniform(4, 25) * np.abs(jitter))
        sizes.append(slow_pile(np.sort(x)[::-1]))
        assert outliers(x) == (0, 0, sizes[-1])
    assert 5 < np.count_nonzero(sizes) < 25


@pytest.mark.parametrize(("factor", "far"), [(0.95, 0), (1.05, 1)])
def test_far_values_lie_twelve_mean_spacings_beyond_the_rest(factor, far):
    top = np.sort(pareto(500, 1))[::-1]
    value = top[0] * np.exp(12 * factor * np.log(top[:30] / top[30]).mean())
    assert outliers(np.r_[value, top]) == (0, far, 0)


def outliers_in(values, counts, top_high=None, first=0):
    """Search bins of one value each, except that the top one may reach up to `top_high`."""
    lows = np.array(values, float)
    highs = np.r_[top_high or lows[0], lows[1:]]
    return top_outliers(lows, highs, np.cumsum(counts), first, 8)[:3]


def above_a_tail(values, count=1, n=2000, top_high=None, unit=1.0):
    """Count the codes and the far bins in `values`, above a steep tail that ends at `unit`."""
    tail = unit * np.arange(1, n + 1) ** -0.1
    return outliers_in(np.r_[values, tail], [count] * len(values) + [1] * n, top_high)[:2]


@pytest.mark.parametrize("wrap", [2**31, 2**32, 2**63, 2**64])
@pytest.mark.parametrize("tick", [1e3, 1, 1e-2, 1e-3, 1e-9])
@pytest.mark.parametrize(("ratio", "sentinels"), [(0.999, 0), (0.9999, 1), (1.0001, 1), (1.001, 0)])
def test_a_short_gap_marks_a_code_only_where_a_clock_wraps(wrap, tick, ratio, sentinels):
    assert above_a_tail([wrap * tick * ratio], unit=wrap * tick / 20) == (sentinels, 0)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_largest_float_is_a_code(kind):
    largest = float(np.finfo(kind).max)
    assert [above_a_tail([value]) for value in (largest, largest / 3)] == [(1, 0), (0, 1)]


def test_a_wide_bucket_is_a_code_only_at_a_wrap_and_beyond_a_long_gap():
    found = [above_a_tail([2.0**31], top_high=2.0**32, unit=unit) for unit in (2e4, 3e4)]
    assert found == [(1, 0), (0, 1)]
    assert above_a_tail([2.0**21], top_high=2.0**22) == (0, 1)  # It holds 2^31 / 1000.
    assert above_a_tail([2.0**31], top_high=np.inf) == (0, 1)


def test_a_code_under_a_real_value_is_only_far():
    assert [above_a_tail(top) for top in ([1e12, 2**31], [2**31, 1e6])] == [(0, 2), (1, 0)]


def test_a_short_gap_sets_an_open_bucket_apart_only_if_it_is_rare():
    assert [above_a_tail([100], count, top_high=np.inf)[1] for count in (2, 3)] == [1, 0]


def test_far_values_are_few_and_rare_and_need_a_tail_below():
    assert [above_a_tail(1e7 * np.arange(size, 0, -1), 9)[1] for size in (5, 6)] == [5, 0]
    assert [above_a_tail(1e7 * np.arange(size, 0, -1))[1] for size in (20, 21)] == [20, 0]
    assert [above_a_tail([1e7], count)[1] for count in (105, 106)] == [1, 0]
    assert [above_a_tail([1e7], n=n)[1] for n in (31, 30)] == [1, 0]


def under_a_point_mass(size):
    """Return the level 1, which `size` values reach, and the next 500 of a tail."""
    return size / np.arange(size, size + 501)


def test_a_wide_bucket_is_no_pile():
    found = [outliers_in(under_a_point_mass(200), [200] + [1] * 500, high) for high in (1.01, 1.5)]
    assert found == [(0, 0, 1), (0, 0, 0)]


def test_at_most_a_tenth_of_a_point_mass_lies_far_above_it():
    values = np.r_[np.e, under_a_point_mass(80)]
    assert [outliers_in(values, [far, 80 - far] + [1] * 500)[2] for far in (8, 9)] == [2, 0]


def test_bins_before_the_first_do_not_count():
    values, counts = np.r_[1e9, 1e7, np.arange(1, 2001) ** -0.1], [500, 1] + [1] * 2000
    assert outliers_in(values, counts, first=1) == (0, 1, 0)


def test_repeating_every_value_makes_no_pile():
    for seed in range(10):
        assert outliers_in(np.sort(pareto(300, seed=seed))[::-1], [50] * 300) == (0, 0, 0)


@pytest.mark.parametrize(
    ("top", "each", "mass"), [(200, 50, 1), (20_000, 10_000, 1), (14_000, 10_000, 0)]
)
def test_a_point_mass_of_rounded_values_needs_a_clear_excess(top, each, mass):
    # Rounding explains the repeats, so they count in full. A slight excess is no mass however sure.
    assert outliers_in(np.arange(1000, 900, -1), [top] + [each] * 99) == (0, 0, mass)
