import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.bins import BinCounts
from tailfast._kernels.exceedances import ExceedanceRecorder
from tailfast._kernels.passes import TopValues, scan, spread_positions
from tailfast._kernels.sorting import Sorter
from tests.kernels import twins

pytestmark = pytest.mark.usefixtures("instruction_set")


def assert_scan_matches_twins(x, depth, floor=0.0, pieces=1):
    top, bins = TopValues(depth, floor), BinCounts()
    for piece in np.array_split(x, pieces):
        scan(piece, top, bins)
    x = x.astype(np.float64)
    assert_array_equal(top.take(), twins.top_values(x, depth, floor))
    assert top.nan_count == np.isnan(x).sum()
    assert top.lowest == np.fmin.reduce(x, initial=np.inf)
    for found, expected in zip(bins.occupied(), twins.bin_counts(x), strict=True):
        assert_array_equal(found, expected)


def sort(x, low, high, parts=1, depth=2**62):
    sorter, pieces = Sorter(x.size, low, high, parts), list(enumerate(np.array_split(x, parts)))
    for piece in pieces:
        sorter.count(*piece)
    values = sorter.allocate()
    for piece in pieces:
        sorter.scatter(*piece)
    for part in range(parts):
        sorter.finish(part, depth)
    return values[:depth], sorter.nan_count, sorter.lowest


def assert_sort_matches_twin(x, low, high, parts=1, depth=2**62):
    values, nan_count, lowest = sort(x, low, high, parts, depth)
    x = x.astype(np.float64)
    assert_array_equal(values, twins.top_values(x, depth))
    assert (nan_count, lowest) == (np.isnan(x).sum(), np.fmin.reduce(x, initial=np.inf))


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8"])
def test_every_length_at_every_alignment(dtype):
    source = twins.as_type(twins.pattern("specials", 300), dtype)
    for n in range(301):
        expected = twins.top_values(source[:n].astype(np.float64), n)
        for skipped in range(64 // source.itemsize):
            x = np.empty(skipped + n, dtype)[skipped:]  # It ends where its allocation does.
            x[:], top = source[:n], TopValues(n + 1)
            scan(x, top, BinCounts())
            assert top.take().tobytes() == sort(x, 0.5, 9)[0].tobytes() == expected.tobytes()


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_lengths_around_each_boundary(name):
    for n in [*range(30), *range(254, 260), *range(510, 515), 1023, 1027, 2**15, 2**15 + 1]:
        assert_scan_matches_twins(twins.pattern(name, n), depth=n // 3 + 1)


@pytest.mark.parametrize("dtype", ["f4", "i8"])
@pytest.mark.parametrize("name", twins.PATTERNS)
def test_other_types_read_as_their_doubles(name, dtype):
    x = twins.as_type(twins.pattern(name, 20_001), dtype)
    assert_scan_matches_twins(x, depth=900, floor=2.1, pieces=2)
    assert_sort_matches_twin(x, 1, 100)


@pytest.mark.parametrize(
    ("low", "high", "parts", "depth"),
    [(1, 100, 1, 2**62), (0.01, 1e9, 3, 70_000), (5e-324, np.inf, 2, 2**62), (7, 7, 2, 2**62)],
)
@pytest.mark.parametrize("name", twins.PATTERNS)
def test_the_sorter_is_right_whatever_range_it_expects(name, low, high, parts, depth):
    assert_sort_matches_twin(twins.pattern(name, 150_001), low, high, parts, depth)


def test_the_sorter_refuses_values_that_changed_between_its_reads():
    x, sorter = twins.pattern("shuffled", 5000), Sorter(5000, 1, 100, 1)
    sorter.count(0, x)
    sorter.allocate()
    sorter.scatter(0, np.ones(9000))
    with pytest.raises(ValueError, match="changed while"):
        sorter.finish(0, 5000)


@pytest.mark.parametrize("depth", [1, 1000, 30_000, 100_003])
@pytest.mark.parametrize("name", twins.PATTERNS)
def test_selection_and_full_sort(name, depth):
    assert_scan_matches_twins(twins.pattern(name, 100_003), depth)


def test_the_sorter_finishes_the_bucket_that_any_depth_ends_in():
    x = twins.pattern("shuffled", 3000)
    for depth in range(1, 600):
        assert_sort_matches_twin(x, 1, 100, depth=depth)


@pytest.mark.parametrize(("crowd", "depths"), [(0, range(1, 600)), (70_000, [20_000, 40_000])])
def test_dropping_values_raises_the_floor_no_further_than_the_last_one_kept(crowd, depths):
    rng = np.random.default_rng(0)
    x = rng.permutation(np.r_[3 + rng.pareto(1.5, 3000), 2 + 1e-9 * rng.random(crowd)])
    descending = np.sort(x)[::-1]
    for depth in depths:
        # The ones fill the buffer. Then comes a value that only just belongs.
        late = np.r_[x, np.ones(3000 + crowd), np.nextafter(descending[depth - 1], np.inf)]
        top = TopValues(depth)
        for piece in np.split(late, [x.size, -1]):
            scan(piece, top)
        assert_array_equal(top.take(), twins.top_values(late, depth))


def test_zeros_are_no_top_values_where_all_fit():
    assert_scan_matches_twins(np.arange(20.0) % 4, depth=100)


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_floor_and_pieces(name):
    assert_scan_matches_twins(twins.pattern(name, 20_000), depth=900, floor=7.0, pieces=7)


def test_counts_survive_the_carry_out_of_the_tallies():
    x, bins, top = twins.pattern("tied", 200_000), BinCounts(), TopValues(1)
    for _ in range(90):  # A carry comes after 2**24 values.
        scan(x, top, bins)
    assert_array_equal(bins.occupied()[2], 90 * twins.bin_counts(x)[2])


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
def test_the_recorder_locates_the_top_values(name):
    x, recorder = twins.pattern(name, 30_003), ExceedanceRecorder(20_000)
    top = TopValues(2000, recorder=recorder)
    for piece in np.array_split(x, 4):
        scan(piece, top)
    level = top.take()[-1]
    positions, values, size = recorder.above(level, np.count_nonzero(x > level), x.size)
    assert_array_equal(positions, np.flatnonzero(x > level))
    assert_array_equal(values, x[positions])
    assert size == x.size


def test_the_recorder_has_every_tie_of_a_timeout():
    x, recorder = np.minimum(twins.pattern("shuffled", 60_001), 4.0), ExceedanceRecorder(60_001)
    scan(x, TopValues(100, recorder=recorder))
    ties = np.flatnonzero(x == 4)
    assert_array_equal(recorder.above(x[x < 4].max(), ties.size, x.size)[0], ties)


def test_a_full_recorder_gives_nothing_rather_than_a_part():
    recorder = ExceedanceRecorder(10)
    scan(np.arange(1.0, 12), TopValues(5, recorder=recorder))
    assert recorder.above(0, 11, 11) is None


def test_a_recorder_that_takes_in_a_full_one_gives_nothing():
    whole, part = ExceedanceRecorder(100), ExceedanceRecorder(10)
    scan(np.arange(1.0, 12), TopValues(5, recorder=part))
    whole.extend(part)
    assert whole.above(0, 10, 11) is None


def test_a_recorder_gives_nothing_for_a_level_below_its_floor():
    recorder = ExceedanceRecorder(11)
    scan(np.arange(1.0, 12), TopValues(5, 4.5, recorder))
    assert recorder.above(2, 9, 11) is None


def test_bin_counts_are_where_stored_pickles_look_for_them():
    assert pickle.loads(b"ctailfast._kernels.passes\nBinCounts\n.") is BinCounts


def long_sample(name, n=400_003):
    """Long enough for interiors, in shapes that keep them, refuse them, or leave them behind."""
    rng = np.random.default_rng(0)
    x = 1.3 * (1 + rng.pareto(1.5, n))
    late = np.arange(n) > 0.8 * n
    return {
        "Pareto": lambda: x,
        "wide": lambda: rng.lognormal(0, 2, n),
        "narrow": lambda: rng.uniform(1000, 1100, n),
        "with a gap": lambda: np.where(x > 30, 3 * x, x),
        "moving": lambda: np.where(late, 0.99 * x, x),
        "filling its gap": lambda: np.where((x > 30) & ~late, 3 * x, x),
        "capped": lambda: np.minimum(x, 20),
        "whole": lambda: np.floor(x),
        "large and whole": lambda: np.floor(101 * x),
        "whole at first": lambda: np.where(late & (x > 20), x, np.floor(x)),
        "whole with a gap": lambda: np.where((x // 1 == 9) & ~late, 8, np.floor(x)),
        "whole, then lower": lambda: np.floor(101 * x) - 2 * late,
        "spoilt": lambda: np.where(late & (x > 50), rng.choice([np.nan, 0, -2, -0.0], n), x),
    }[name]()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("name", "dtype"),
    [(name, "f8") for name in ("wide", "narrow", "with a gap", "moving", "filling its gap")]
    + [("capped", "f8"), ("spoilt", "f8"), ("spoilt", "f4"), ("Pareto", "i8")]
    + [(name, "f8") for name in ("whole at first", "whole with a gap", "whole, then lower")]
    + [(name, dtype) for name in ("whole", "large and whole") for dtype in ("f8", "f4", "i8")],
)
def test_interiors_change_nothing(name, dtype):
    x = (long_sample(name) * (1e9 if name == "Pareto" else 1)).astype(dtype)
    exact, bins = x.astype(np.float64), BinCounts()
    # The second part has the bins and interiors of the first, but its own floor and lowest value.
    for part, depth in [(slice(0, 395_000), 300), (slice(395_000, None), 2000)]:
        recorder = ExceedanceRecorder(x.size)
        top = TopValues(depth, 0.0 if depth == 2000 else np.nanquantile(exact, 0.9), recorder)
        scan(x[part], top, bins)
        own = exact[part]
        assert (top.lowest, top.nan_count) == (np.nanmin(own), np.isnan(own).sum())
        values = top.take()
        assert_array_equal(values, twins.top_values(own, depth))
        large = np.flatnonzero(own > values[-1])
        assert_array_equal(recorder.above(values[-1], large.size, own.size)[0], large)
    assert_array_equal(bins.occupied(), twins.bin_counts(exact))


def in_bins(bins, places):
    """Return the values that lie these shares of the way through bins, counted from 1.0."""
    return (np.float64(1).view(np.int64) + ((bins + places) * 2**46).astype(np.int64)).view(float)


def with_interiors(low=0.0, high=1.0):
    """Return values that fill bins 0 to 127, except 64, from `low` to `high`; and their counts."""
    rng, bins = np.random.default_rng(0), BinCounts()
    numbers = np.where(rng.random(2**18) < 0.97, rng.integers(0, 64, 2**18), 64)
    numbers[numbers == 64] = rng.integers(65, 128, np.count_nonzero(numbers == 64))
    x = in_bins(numbers, rng.uniform(low, high, numbers.size))
    scan(x, TopValues(5, 4.0), bins)
    return x, bins


@pytest.mark.parametrize(("low", "high"), [(0, 0.97), (0.03, 1)])
def test_interiors_leave_out_whatever_would_widen_a_bin(low, high):
    x, bins = with_interiors(low, high)
    more = x[:8192].copy()
    more[[2000, 4000, 6000]] = in_bins(np.array([9, 9, 64]), np.array([0.02, 0.98, 0.5]))
    more[0] = 1
    scan(more, TopValues(5, 4.0), bins)
    assert_array_equal(bins.occupied(), twins.bin_counts(np.r_[x, more]))


@pytest.mark.parametrize(("first", "floor"), [(1.0, 1.1), (3.0, 4.0)])
def test_interiors_hide_neither_the_top_nor_the_lowest_value(first, floor):
    x, top = np.r_[first, in_bins(np.arange(8191) % 40, 0.5)], TopValues(8192, floor)
    scan(x, top, with_interiors()[1])
    assert top.lowest == x.min()
    assert_array_equal(top.take(), np.sort(x[x > floor])[::-1])
