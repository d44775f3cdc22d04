"""Timelines and their profiles, against slow twins."""

import pickle

import numpy as np
import pytest
from scipy import stats

from tailfast._kernels import timelines as kernel
from tailfast._summaries.rows import Rows
from tailfast._summaries.timelines import Timeline, Timelines
from tests.support import pareto

RNG = np.random.default_rng
FIRST = Rows.of([[0]])


def slow_table(values, times, capacity=32, finest=0):
    """Return {(start, lower edge): count}, with the edges inf for failures and 0 for the rest."""
    shift = next(s for s in range(finest, 999) if np.unique(times // 2.0**s).size <= capacity)
    edges = (np.maximum(values, 0).view(np.uint64) >> np.uint64(47) << np.uint64(47)).view(float)
    cells, counts = np.unique(
        np.c_[times // 2.0**shift * 2.0**shift, edges], axis=0, return_counts=True
    )
    return dict(zip(map(tuple, cells.tolist()), counts.tolist(), strict=True))


def table_of(lines, members=(0,)):
    starts, _, edges, counts = lines.take(Rows.of([members]))
    edges = np.r_[np.inf, 0, edges]
    return {(starts[i], edges[j]): counts[i, j] for i, j in zip(*counts.nonzero(), strict=True)}


def untidy(n, seed=0):
    rng = RNG(seed)
    x = np.round(pareto(n, seed=seed), 2) - 1.1
    return np.where(rng.random(n) < 0.02, np.nan, x), rng.random(n) < 0.03


@pytest.mark.parametrize("n", [0, 1, 33, 700, 4097, 30_000])
@pytest.mark.parametrize("pieces", [1, 7])
@pytest.mark.parametrize("is_grouped", [False, True])
def test_rows_match_their_twin(n, pieces, is_grouped):
    (x, failed), lines = untidy(n), kernel.Timelines(32, False)
    lines.extend(1)
    for rows in np.array_split(np.arange(n), pieces):
        numbers = np.zeros(rows.size, np.int32) if is_grouped else None
        lines.add(x[rows], numbers, None, failed[rows].view(np.uint8))
    kept = np.where(failed, np.inf, x)[failed | ~np.isnan(x)]
    assert table_of(lines) == slow_table(kept, np.arange(kept.size, dtype=float))


@pytest.mark.parametrize("dtype", ["f4", "i8"])
def test_other_types_count_as_their_values(dtype):
    x, lines = (100 * pareto(5000)).astype(dtype), kernel.Timelines(32, False)
    lines.extend(1)
    lines.add(x)
    assert table_of(lines) == slow_table(x.astype(float), np.arange(5000.0))


TIMES = {
    "seconds": lambda rng, n: rng.uniform(-50, 3000, n),
    "coarse": lambda rng, n: 1.7e9 + rng.integers(0, 5, n),
    "a stray": lambda rng, n: np.r_[0, 1.7e15 + rng.integers(0, 10**9, n - 1)],
    "fine": lambda rng, n: rng.random(n) * 1e-6,
}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("n", [50, 20_000])
def test_times_match_their_twin_however_they_are_split_and_merged(kind, n):
    rng = RNG(1)
    x, times, total = pareto(n) - 1.05, TIMES[kind](rng, n), kernel.Timelines(32, True)
    numbers = rng.integers(0, 3, n).astype(np.int32)
    total.extend(3)
    for rows in np.split(rng.permutation(n), [n // 50, n // 4]):
        part = kernel.Timelines(32, True)
        part.extend(3)
        part.add(x[rows], numbers[rows], times[rows])
        total.load(np.arange(3, dtype=np.int32), *part.rows())
    assert table_of(total, [1]) == slow_table(x[numbers == 1], times[numbers == 1], finest=-40)
    assert table_of(total, [0, 1, 2]) == slow_table(x, times, finest=-40)


@pytest.mark.parametrize("order", [np.asarray, np.sort])
@pytest.mark.parametrize("n", [100, 10_000, 200_000])
def test_the_largest_values_keep_their_places(n, order):
    x, timelines = order(pareto(n)), Timelines()
    timelines.extend(1)
    for part in np.array_split(x, 5):
        timelines.add(part)
        timelines = pickle.loads(pickle.dumps(timelines))
    count = min(round(4 * n**0.5), 1024)
    assert timelines.places_of_top([0], n).tolist() == sorted(x.argsort()[-count:])


def profile(x, hazards=(1.0,), k=0, failed=None):
    timelines = Timelines()
    timelines.extend(1)
    timelines.add(x, failed=failed)
    return Timeline(timelines).profile(np.array(hazards), k)


def test_the_eighths_are_those_of_numpy():
    x = RNG(0).lognormal(0, 1, 2**15) * np.linspace(1, 3, 2**15)
    q = np.array([0.5, 0.9, 0.99])
    slow = np.log(np.quantile(x.reshape(8, -1), q, axis=1) / np.quantile(x, q)[:, None])
    # A bin is 2% to 3% wide, and a quantile lies within one.
    assert profile(x, -np.log1p(-q)).deviations[0] == pytest.approx(slow, abs=0.02)


def test_too_rare_a_quantile_gets_the_eighths_of_a_commoner_one():
    found = profile(pareto(3200), np.log([200, 1000, 1e9])).deviations[0]
    assert found[1] == pytest.approx(found[0]) == found[2]


def test_the_score_is_that_of_pearsons_test():
    x = np.where(RNG(0).random(2048) < np.linspace(0.2, 0.4, 2048), 8.0, 1.0)
    x[::97] = 64  # Too few to be tested, but they give the sample a top.
    chi_squared = max(
        stats.chi2.logsf(test.statistic, test.dof) * -1
        for parts in (32, 8)
        for counts in [(x > 1).reshape(parts, -1).sum(axis=1)]
        for test in [stats.chi2_contingency([counts, 2048 // parts - counts])]
    )
    # Wilson and Hilferty's cube root is good to a few percent this far out.
    assert profile(x).score[0] == pytest.approx(stats.norm.isf(np.exp(-chi_squared)), rel=0.07)


def test_independent_values_seldom_seem_uneven():
    scores = np.array([profile(pareto(5000, seed=seed)).score[0] for seed in range(400)])
    # Eight tests, at 0.6% each, pass 2.5 about 1 time in 25: 16 of 400, give or take 4.
    assert 4 <= np.count_nonzero(scores > 2.5) <= 28


@pytest.mark.parametrize("repeats", [1, 9])
def test_repeats_multiply_both_dispersions(repeats):
    found = []
    for seed in range(30):
        x, failed = pareto(4000, seed=seed), RNG(seed).random(4000) < 0.05
        own = profile(x.repeat(repeats), k=500 * repeats, failed=failed.repeat(repeats))
        found.append([own.excess_dispersion[0], own.failure_dispersion[0]])
    # A variance from 18 stretches errs by a third, and the mean of 30 by 6%.
    assert np.mean(found, axis=0) == pytest.approx([repeats] * 2, rel=0.2)


@pytest.mark.parametrize("pieces", [1, 3])
@pytest.mark.parametrize("sign", [1, -1])
def test_sorted_values_have_no_order(pieces, sign):
    x = np.sort(np.round(10 * pareto(9000)).reshape(pieces, -1))[:, ::sign].ravel()
    assert profile(x, failed=RNG(0).random(9000) < 0.1).stretches[0] == 0
    assert profile(RNG(0).permutation(x)).stretches[0] == 18


def test_extreme_values_and_times_are_safe():
    x = np.tile([5e-324, 1e-300, 1.0, 1.7e308, -np.inf, 0.0, 2.0], 700)
    times = RNG(0).choice([-1e300, -1e200, -1e-320, 0, 1e-320, 1e200, np.inf, np.nan], x.size)
    lines = kernel.Timelines(2, True)
    lines.extend(1)
    lines.add(x, None, times)
    assert sum(table_of(lines).values()) == np.count_nonzero(np.abs(times) < 1e250)
    assert np.isfinite(profile(x, [0.0, 3.0, np.inf], k=100).deviations).all()


def test_wrong_arguments_are_refused():
    lines = kernel.Timelines(32, False)
    lines.extend(1)
    with pytest.raises(IndexError):
        lines.add(np.ones(1), np.ones(1, np.int32))
    with pytest.raises(ValueError, match="differ in length"):
        lines.add(np.ones(2), np.zeros(1, np.int32))
    lines.add(np.ones(2))
    with pytest.raises(ValueError, match="in their order"):
        lines.load(np.zeros(1, np.int32), *lines.rows())


@pytest.mark.parametrize("has_times", [False, True])
def test_threads_give_what_one_does(has_times):
    x, numbers = pareto(300_000), RNG(0).zipf(1.5, 300_000).clip(0, 40).astype(np.int32)
    times = np.arange(x.size) / 7 if has_times else None
    found = []
    for threads in 1, 3:
        timelines = Timelines(threads=threads)
        timelines.extend(41)
        timelines.add(x, numbers, times)
        found.append(timelines.profile(Rows.each(np.arange(41)), np.full((41, 1), 3.0)))
    assert all(map(np.array_equal, *found))


@pytest.mark.parametrize("has_times", [False, True])
def test_runs_and_scattered_rows_of_groups_match_their_twin(has_times):
    """A batch may be one group's alone or mixed, and may overfill what waits."""
    rng, lines = RNG(2), kernel.Timelines(32, has_times)
    lengths = rng.choice([1, 1, 1, 3, 255, 256, 700], 1500)
    numbers = rng.choice(3, lengths.size, p=[0.9, 0.08, 0.02]).astype(np.int32).repeat(lengths)
    x, times = pareto(numbers.size), rng.uniform(0, 1000, numbers.size)
    x[rng.integers(0, x.size, 200)] = times[rng.integers(0, x.size, 200)] = np.nan
    lines.extend(3)
    lines.add(x, numbers, times if has_times else None)
    for group in range(3):
        own = (numbers == group) & ~np.isnan(x + times if has_times else x)
        at = times[own] if has_times else np.arange(own.sum(), dtype=float)
        assert table_of(lines, [group]) == slow_table(x[own], at, finest=-40 * has_times)
