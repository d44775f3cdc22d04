import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.groups import GroupValues, number_keys
from tailfast._kernels.passes import BinCounts, bins_of, cells, merge_descending
from tests.kernels import twins

PATTERNS = ["shuffled", "ascending", "tied", "signed"]


def slow_bins(x):
    x = np.sort(x[x > 0])[::-1]
    index = x.view(np.int64) >> 46
    members = [x[index == i] for i in np.unique(index[index > 0])[::-1]]
    return [m[-1] for m in members], [m[0] for m in members], [m.size for m in members]


def assert_holds(groups, members, x, depth):
    bins = BinCounts()
    groups.count(members, bins)
    top, n, lowest = groups.take(members)
    assert_array_equal(top, np.sort(x[x > 0])[::-1][:depth])
    assert (n, lowest) == (x.size, x.min(initial=np.inf))
    assert_array_equal(bins.occupied(), slow_bins(x))
    assert_array_equal(bins_of(np.sort(x[x > 0])[::-1].copy()), slow_bins(x))
    expected = [x.size, 1, 0, 1]
    if top.size == depth:
        expected[1:] = top[-1], np.sum(np.log(top) - np.log(top[-1])), np.unique(top).size
    assert np.concatenate(groups.excesses([members])).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("depth", [1, 7, 300, 2**63 - 1])
@pytest.mark.parametrize("is_counted", [False, True])
def test_groups_match_their_twin(name, depth, is_counted):
    rng = np.random.default_rng(0)
    x = np.r_[twins.pattern(name, 3000), np.nan, 1e-300, 5e-324, 1e300]
    codes = rng.choice(4, x.size, p=[0.9, 0.099, 0, 0.001])
    counts = rng.integers(0, 12, x.size) if is_counted else np.ones(x.size, np.int64)
    groups, again = GroupValues(depth, True), GroupValues(depth, True)
    groups.extend(4)
    again.extend(4)
    assert groups.add(codes, x, counts if is_counted else None, np.arange(4)) == counts[-4]
    again.add(*groups.rows(), np.arange(4))
    for members in ([0], [1], [2], [3], [0, 1, 2]):
        rows = np.isin(codes, members) & ~np.isnan(x)
        for held in (groups, again):
            assert_holds(held, members, np.repeat(x[rows], counts[rows]), depth)


@pytest.mark.parametrize("code", [-1, 0, 1])
def test_a_code_without_a_group_is_refused(code):
    with pytest.raises(IndexError):
        GroupValues(3, False).add(np.array([code]), np.ones(1), None, np.arange(1))


@pytest.mark.parametrize("spread", [1, 2**32, -(2**48)])
@pytest.mark.parametrize("size", [0, 1, 20_000])
def test_number_keys_matches_a_dict(size, spread):
    keys = np.random.default_rng(0).integers(-3000, 3000, size) * spread
    numbers = {}
    expected = [numbers.setdefault(key, len(numbers)) for key in keys.tolist()]
    codes, firsts = number_keys(keys)
    assert codes.tolist() == expected
    assert_array_equal(firsts, np.sort(np.unique(keys, return_index=True)[1]))


@pytest.mark.parametrize("sizes", [(0, 0), (0, 9), (9, 0), (3, 4), (50, 50)])
def test_merge_descending_matches_a_sort(sizes):
    rng = np.random.default_rng(0)
    parts = [-np.sort(-rng.integers(1, 20, size).astype(float)) for size in sizes]
    assert_array_equal(merge_descending(*parts, 8), np.sort(np.concatenate(parts))[::-1][:8])


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("depth", [1, 40, 5000])
def test_cells_split_the_sample_between_distinct_values(name, depth):
    x = twins.pattern(name, 3000)
    x = np.sort(x[x > 0])[::-1].copy()
    lows, highs, ranks = cells(x[:depth], *map(np.array, slow_bins(x)))
    index = np.where(np.arange(x.size) < depth, x.view(np.int64), x.view(np.int64) >> 46)
    is_end = (x[:-1] != x[1:]) & (index[:-1] != index[1:])
    if depth < x.size:
        is_end[depth - 1] = x[depth - 1].view(np.int64) >> 46 != index[depth]
    assert_array_equal(ranks, np.r_[np.flatnonzero(is_end) + 1, x.size])
    assert_array_equal(lows, x[ranks - 1])
    assert_array_equal(highs, x[np.r_[0, ranks[:-1]]])
