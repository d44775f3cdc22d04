"""Sort most or all of a sample's positive values, in the way that suits their type."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tailfast._base.threads import share_rows, side_by_side
from tailfast._base.types import Floats, Ints, Numbers
from tailfast._data.sample import Sample
from tailfast._kernels.float_sort import FloatSorter
from tailfast._kernels.passes import TopValues, merge_descending, scan
from tailfast._kernels.sorting import Sorter
from tailfast._kernels.whole_sort import count_whole, write_whole

_FLOAT_SIZES = range(1 << 18, 1 << 32)  # Below these, its many buckets cost more than they save.
_MOST_COUNTS, _VALUES_A_COUNT = 1 << 21, 4
_COUNTED_SHARE = 0.9  # Of the values, at least; the larger ones are sorted apart.


class Sorted(NamedTuple):
    """The positive values, descending at least as far as was asked, and what else was seen."""

    values: Floats
    nan_count: int
    lowest: float


def sort_sample(sample: Sample, depth: int, probed: Floats) -> Sorted:
    """Sort an array. `probed` holds some of its oriented values."""
    positive, size = np.sort(probed[probed > 0]), sample.values.size
    low, high = (positive[0], positive[-1]) if positive.size else (1.0, 1.0)
    dtype, orientation = sample.values[:0].dtype, sample.orientation
    if dtype.kind in "iu" and positive.size and not orientation.is_bounded:
        limit = min(size // len(sample.slabs()) // _VALUES_A_COUNT, _MOST_COUNTS, 16 * high)
        if positive[int(_COUNTED_SHARE * positive.size)] < limit:
            return _sort_whole(sample, depth, int(limit))
    if dtype == np.float32 and sample.is_ready and size in _FLOAT_SIZES:
        return _sort_floats(sample, depth)
    sorter = Sorter(size, low, high, len(sample.slabs()))
    _read(sample, sorter.count)
    sample.check_nan(sorter.nan_count, size)
    return Sorted(_move(sample, sorter, depth), sorter.nan_count, sorter.lowest)


def _sort_floats(sample: Sample, depth: int) -> Sorted:
    sorter, size = FloatSorter(len(sample.slabs())), sample.values.size
    _read(sample, sorter.count)
    values = _move(sample, sorter, depth)
    if values.size == size <= depth:  # Every value is positive, and in its place.
        return Sorted(values, 0, values.item(-1))
    others = TopValues(1, math.inf)
    scan(sample.values[:], others)
    sample.check_nan(others.nan_count, size)
    return Sorted(values, others.nan_count, others.lowest)


def _sort_whole(sample: Sample, depth: int, limit: int) -> Sorted:
    """Count the whole numbers up to `limit`, and keep those above it."""
    tables = [np.zeros(limit + 2, np.int64) for _ in sample.slabs()]
    tops = [TopValues(depth, limit) for _ in tables]

    def count(part: int, block: Numbers) -> None:
        scan(block, tops[part])
        count_whole(block, tables[part])

    _read(sample, count)
    nan_count = sum(top.nan_count for top in tops)
    sample.check_nan(nan_count, sample.values.size)
    large, *others = side_by_side(lambda part: tops[part].take(), len(tops))
    counts: Ints = tables[0][1:-1]
    for more, table in zip(others, tables[1:], strict=True):
        large = merge_descending(large, more, depth)
        counts += table[1:-1]
    values = np.empty(min(large.size + int(counts.sum()), depth))
    values[: large.size], small = large, values[large.size :]

    def write(slab: range) -> None:
        write_whole(counts, slab.start, small[slab.start : slab.stop])

    share_rows(write, range(small.size), sample.threads)
    return Sorted(values, nan_count, min(top.lowest for top in tops))


def _move(sample: Sample, sorter: Sorter | FloatSorter, depth: int) -> Floats:
    """Read again, so that each value moves straight to the array in which it is sorted."""
    values = sorter.allocate()
    _read(sample, sorter.scatter)
    side_by_side(partial(sorter.finish, depth=depth), len(sample.slabs()))
    return values


def _read(sample: Sample, step: Callable[[int, Numbers], None]) -> None:
    slabs = sample.slabs()

    def read(part: int) -> None:
        for block in sample.blocks(slabs[part]):
            step(part, block)

    side_by_side(read, len(slabs))
