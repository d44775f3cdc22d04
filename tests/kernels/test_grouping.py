from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.bins import survival_bins
from tailfast._kernels.groups import GroupValues
from tailfast._kernels.passes import merge_descending
from tailfast._kernels.table_rows import Flaw
from tailfast._summaries.rows import Rows
from tests.kernels import twins

PATTERNS = ["shuffled", "ascending", "tied", "signed"]


def filled(numbers, x, depth, counts=None, parts=1, is_binned=True):
    """Return the groups, and how many values were NaN."""
    groups, numbers = GroupValues(depth, is_binned, parts), np.asarray(numbers, np.int32)
    groups.extend(numbers.max() + 1)
    with ThreadPoolExecutor(parts) as pool:
        nans = pool.map(lambda part: groups.add(numbers, x, counts, part, parts), range(parts))
        return groups, sum(nans)


def assert_holds(groups, members, x, depth, is_binned):
    row = Rows.of([members])
    top, n, lowest, bins = groups.take(row)
    assert_array_equal(top, twins.top_values(x, depth))
    assert (n, lowest) == (x.size, x.min(initial=np.inf))
    tops, *counts = groups.tops(Rows.of([members, [], members]))
    assert_array_equal(tops, np.r_[top, top])
    assert_array_equal(counts, [[0, top.size, top.size], [top.size, 0, top.size], [n, 0, n]])
    if is_binned and np.unique(x[x > 0]).size > 1:
        assert_array_equal(bins, twins.bin_counts(x))
        assert_array_equal(groups.survival_curves(row)[:3], twins.survival_bins(x, depth))


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("depth", [1, 7, 1025, 2**63 - 1])
@pytest.mark.parametrize("form", ["mixed", "runs", "counted", "unbinned"])
def test_groups_match_their_twin(name, depth, form):
    rng, is_binned = np.random.default_rng(0), form != "unbinned"
    x = np.r_[twins.pattern(name, 4000 if form == "counted" else 30_000), np.nan, 1e-300, 5e-324]
    numbers = rng.choice(5, x.size, p=[0.6, 0.089, 0, 0.001, 0.31])
    if form == "runs":
        numbers = np.repeat(numbers, rng.choice([1, 15, 16, 17, 700], x.size))[: x.size]
    numbers[0] = 4
    counts = rng.integers(0, 12, x.size) if form == "counted" else None
    groups, nan_count = filled(numbers, x, depth, counts, 3, is_binned)
    counts = np.ones(x.size, np.int64) if counts is None else counts
    assert nan_count == counts[-3]
    owners, values, repeats = groups.rows()
    again, _ = filled(owners, values, depth, repeats, 1, is_binned)
    for members in ([0], [1], [2], [3], [1, 3], [1, 0, 2, 4]):
        rows = np.isin(numbers, members) & ~np.isnan(x)
        for held in (groups, again):
            assert_holds(held, members, np.repeat(x[rows], counts[rows]), depth, is_binned)


def test_many_rows_have_their_bins_end_to_end_and_name_their_flaws():
    wide = np.exp(np.random.default_rng(0).uniform(-600, 600, 6000))  # More bins than is usual.
    samples = [
        ([3, 1, 1, -2], Flaw.SOUND),
        ([1, np.inf], Flaw.INFINITE),
        (wide, Flaw.SOUND),
        ([1, 2, -np.inf], Flaw.INFINITE),
        ([np.nan], Flaw.EMPTY),
        ([5] * 5000, Flaw.CONSTANT),
        ([5, 5, np.nan], Flaw.CONSTANT),
        ([0, -1], Flaw.NOT_POSITIVE),
        ([1e-320, 2e-320], Flaw.TOO_SMALL),
        ([7], Flaw.SOUND),
        ([7, 7, 0], Flaw.SOUND),
    ]
    arrays = [np.array(x, np.float64) for x, _ in samples]
    numbers = np.repeat(range(len(arrays)), [x.size for x in arrays])
    groups, _ = filled(numbers, np.concatenate(arrays), 1025)
    *found, starts, n, flaws = groups.survival_curves(Rows.of([[i] for i in range(len(arrays))]))
    assert flaws.tolist() == [flaw for _, flaw in samples]
    assert n.tolist() == [np.count_nonzero(~np.isnan(x)) for x in arrays]
    for row, x in enumerate(arrays):
        expected = np.empty((3, 0)) if flaws[row] else twins.survival_bins(x, 1025)
        assert_array_equal(np.array(found)[:, starts[row] : starts[row + 1]], expected)


@pytest.mark.parametrize("number", [-1, 1])
@pytest.mark.parametrize("size", [1, 40])
def test_a_number_without_a_group_is_refused(number, size):
    groups, _ = filled([0], np.ones(1), 3)
    with pytest.raises(IndexError):
        groups.add(np.full(size, number, np.int32), np.ones(size))
    with pytest.raises(IndexError):
        groups.survival_curves(Rows.of([[0], [0, number]]))
    with pytest.raises(IndexError):
        groups.sizes(Rows(np.zeros(1, np.int64), np.array([0]), np.array([2 * number])))


@pytest.mark.parametrize("sizes", [(0, 0), (0, 9), (9, 0), (3, 4), (50, 50)])
def test_merge_descending_matches_a_sort(sizes):
    rng = np.random.default_rng(0)
    parts = [-np.sort(-rng.integers(1, 20, size).astype(float)) for size in sizes]
    assert_array_equal(merge_descending(*parts, 8), np.sort(np.concatenate(parts))[::-1][:8])


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("depth", [1, 40, 5000])
def test_bins_split_the_sample_between_distinct_values(name, depth):
    x = twins.pattern(name, 3000)
    x, expected = np.sort(x[x > 0])[::-1].copy(), twins.survival_bins(x, depth)
    assert_array_equal(
        survival_bins(x[:depth], *map(np.ascontiguousarray, twins.bin_counts(x))), expected
    )


@pytest.mark.parametrize("run", [1, 100])
def test_a_long_group_keeps_only_its_digest(run):
    x = twins.pattern("shuffled", 200_000)
    groups, _ = filled(np.arange(x.size) // run % 2, x, 10, is_binned=False)
    assert groups.rows()[1].base.size < 2000  # It has room for all that the groups hold.
