import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.passes import BinCounts, TopValues, Trail, scan, spread_positions
from tests.kernels import twins

pytestmark = pytest.mark.usefixtures("instruction_set")


def assert_scan_matches_twins(x, depth, floor=0.0, pieces=1):
    top, bins = TopValues(depth, floor), BinCounts()
    for piece in np.array_split(x, pieces):
        scan(piece, top, bins)
    assert_array_equal(top.take(), twins.top_values(x, depth, floor))
    assert top.nan_count == np.isnan(x).sum()
    assert top.lowest == np.fmin.reduce(x, initial=np.inf)
    for found, expected in zip(bins.occupied(), twins.bin_counts(x), strict=True):
        assert_array_equal(found, expected)


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_every_short_length(name):
    for n in [*range(70), *range(250, 262), *range(505, 520), 1023, 1027]:
        assert_scan_matches_twins(twins.pattern(name, n + n % 8)[n % 8 :], depth=n // 3 + 1)


@pytest.mark.parametrize("depth", [1, 1000, 30_000, 100_003])
@pytest.mark.parametrize("name", twins.PATTERNS)
def test_selection_and_full_sort(name, depth):
    assert_scan_matches_twins(twins.pattern(name, 100_003), depth)


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_floor_and_pieces(name):
    assert_scan_matches_twins(twins.pattern(name, 20_000), depth=900, floor=7.0, pieces=7)


def test_adding_bins_equals_counting_their_values():
    x = twins.pattern("signed", 5000)
    bins = BinCounts()
    bins.add(*(np.ascontiguousarray(column) for column in twins.bin_counts(x[:2000])))
    bins.add(x[2000:], x[2000:], np.ones(3000, np.int64))
    for found, expected in zip(bins.occupied(), twins.bin_counts(x), strict=True):
        assert_array_equal(found, expected)


def test_positions_take_one_from_each_stretch_and_follow_no_period():
    positions = np.empty(1000, np.int64)
    spread_positions(64_000, positions)
    assert_array_equal(positions // 64, np.arange(1000))
    assert np.unique(positions % 64).size == 64


@pytest.mark.parametrize("name", ["shuffled", "tied", "specials"])
def test_the_trail_locates_the_top_values(name):
    x, trail = twins.pattern(name, 30_003), Trail(20_000)
    top = TopValues(2000, trail=trail)
    for piece in np.array_split(x, 4):
        scan(piece, top)
    level = top.take()[-1]
    positions, values = trail.above(level)
    assert_array_equal(np.sort(positions), np.flatnonzero(x > level))
    assert_array_equal(values, x[positions])


def test_a_full_trail_gives_nothing_rather_than_a_part():
    trail = Trail(10)
    scan(np.arange(1.0, 12), TopValues(5, trail=trail))
    assert trail.above(0) is None
