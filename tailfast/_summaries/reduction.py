"""The pass that reduces a sample to its top values and, for a sketch, its bin counts."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from tailfast._base.threads import side_by_side
from tailfast._base.types import Floats, Ints
from tailfast._data.chunks import Columns, fold
from tailfast._data.columns import Column
from tailfast._data.sample import (
    CHANGED,
    ChunkSettings,
    Sample,
    add_counts,
    as_counts,
    check_weights,
)
from tailfast._kernels.bins import BinCounts
from tailfast._kernels.exceedances import ExceedanceRecorder
from tailfast._kernels.passes import (
    TopValues,
    merge_descending,
    probe_floor,
    scan,
    spread_positions,
)
from tailfast._kernels.weights import WeightSums
from tailfast._summaries.sorting import sort_sample
from tailfast._summaries.weighing import Weighing, merged

_SMALLEST_PROBED = 1 << 13  # Below this size, guessing a floor costs more than it saves.
SMALLEST_REPROBED = 1 << 18  # The same, where earlier data have given a floor already.
_SMALLEST_SORTED = 1 << 16  # Below this size, a copy of the values costs less than a second read.
_RANGE_PROBE = 1024  # Values that show a sort where the others lie.


class Top(NamedTuple):
    """The largest positive oriented values, in descending order."""

    values: Floats
    ranks: Ints | None = None  # Observations at or above each value; None if each stands for one.

    @property
    def depth(self) -> int:
        """How many observations these are."""
        if self.ranks is None or not self.values.size:
            return self.values.size
        return int(self.ranks[-1])

    def first(self, depth: int) -> "Top":
        """Keep at most `depth` observations."""
        if depth >= self.depth:
            return self
        if self.ranks is None:
            return Top(self.values[:depth])
        stop = int(np.searchsorted(self.ranks, depth)) + 1
        return Top(self.values[:stop], np.minimum(self.ranks[:stop], depth))

    def at_least(self, floor: float) -> "Top":
        """Keep the observations at or above `floor`."""
        stop = self.values.size - int(np.searchsorted(self.values[::-1], floor))
        return Top(self.values[:stop], None if self.ranks is None else self.ranks[:stop])

    def counts(self) -> Ints:
        """Return how many observations each value stands for."""
        if self.ranks is None:
            return np.ones(self.values.size, np.int64)
        return np.diff(self.ranks, prepend=0)

    def expanded(self) -> Floats:
        """Return one value for each observation."""
        return self.values if self.ranks is None else np.repeat(self.values, self.counts())


class Reduction(NamedTuple):
    """What one pass finds."""

    top: Top
    n: int
    lowest: float  # With weights, it is only known whether this is minus infinity.
    weighing: Weighing | None = None  # It has every row above the last of a full `top`.


def reduce_sample(
    sample: Sample,
    depth: int,
    *,
    floor: float = 0.0,
    bins: BinCounts | None = None,
    recorder: ExceedanceRecorder | None = None,
) -> Reduction:
    """Find the `depth` largest values above `floor`, and count every value in `bins`.

    `recorder` learns where the largest lie, unless the sample has counts or comes in chunks.
    """
    if sample.chunks is not None:
        start = partial(_Chunks, sample.chunk_settings(), depth, floor, bins is not None)
        return fold(start, sample.chunks).finish(bins)
    if sample.weights is not None:
        found = _reduce_weighted(sample, depth, floor, bins, recorder)
    elif sample.counts is not None:
        found = _reduce_counted(sample, sample.counts, depth, floor, bins)
    elif floor == 0 and bins is None and _wants_sorting(sample, depth):
        found = _reduce_by_sorting(sample, depth)
    else:
        depth = max(min(depth, sample.values.size), 1)
        has_floor = floor > 0 and sample.values.size < SMALLEST_REPROBED
        guess = floor if has_floor else max(floor, _guess_floor(sample, depth))
        found = _reduce_plain(sample, depth, guess, bins, recorder)
        if found.top.depth < depth and guess > floor:
            found = _reduce_plain(sample, depth, floor, None, recorder)
    top = found.top.values
    if found.lowest == -math.inf or (top.size and top.item(0) == math.inf):
        sample.refuse_infinite()
    if top.size and not top.item(0) >= top.item(-1) > 0:
        raise ValueError(CHANGED)
    return found


def _guess_floor(sample: Sample, depth: int) -> float:
    """Return a level that very probably lies a little below the `depth` largest values."""
    n = sample.values.size
    if n < max(_SMALLEST_PROBED, 4 * depth) or not sample.values.is_array:
        return 0.0
    if sample.is_ready:
        return probe_floor(sample.values[:], depth)
    # The same probe, for values that must first be converted.
    probed = _probe(sample, min(int(1.5 * (depth * n) ** (1 / 3)), n // 8))
    expected = probed.size * depth / n
    rank = int(expected + 2.5 * math.sqrt(expected) + 3)
    if rank > probed.size:
        return 0.0
    np.negative(probed, out=probed).partition(rank - 1)  # NaN comes last, as if it were smallest.
    level = -probed.item(rank - 1)
    return math.nextafter(level, 0) if level > 0 else 0.0


def _probe(sample: Sample, size: int) -> Floats:
    """Return `size` oriented values from all over the sample."""
    positions = np.empty(size, np.int64)
    spread_positions(sample.values.size, positions)
    return sample.oriented(positions, np.empty(size))


def _reduce_plain(
    sample: Sample,
    depth: int,
    floor: float,
    bins: BinCounts | None,
    recorder: ExceedanceRecorder | None,
) -> Reduction:
    slabs = sample.slabs()
    tables = [bins, *(None if bins is None else BinCounts() for _ in slabs[1:])]
    recorders = [
        recorder,
        *(None if recorder is None else ExceedanceRecorder(recorder.capacity) for _ in slabs[1:]),
    ]

    def read(part: int) -> tuple[Floats, int, float]:
        top = TopValues(depth, floor, recorders[part], slabs[part].start)
        for block in sample.blocks(slabs[part]):
            scan(block, top, tables[part])
        return top.take(), top.nan_count, top.lowest

    (top, nan_count, lowest), *others = side_by_side(read, len(slabs))
    for (more, nans, low), table, seen in zip(others, tables[1:], recorders[1:], strict=True):
        top = merge_descending(top, more, depth)
        nan_count, lowest = nan_count + nans, min(lowest, low)
        if bins is not None and table is not None:
            bins.add(*table.occupied())
        if recorder is not None and seen is not None:
            recorder.extend(seen)
    sample.check_nan(nan_count, sample.values.size)
    return Reduction(Top(top), sample.values.size - nan_count, lowest)


def _wants_sorting(sample: Sample, depth: int) -> bool:
    return sample.values.is_array and _SMALLEST_SORTED <= sample.values.size < 4 * depth


def _reduce_by_sorting(sample: Sample, depth: int) -> Reduction:
    values, nan_count, lowest = sort_sample(sample, depth, _probe(sample, _RANGE_PROBE))
    return Reduction(Top(values[:depth]), sample.values.size - nan_count, lowest)


def _reduce_counted(
    sample: Sample, column: Column, depth: int, floor: float, bins: BinCounts | None
) -> Reduction:
    tops = _Tops(depth, floor)
    total, nan_count, lowest = 0, 0, math.inf
    for values, counts in sample.counted_blocks(column):
        total = add_counts(total, counts)
        nan_count += int(counts[np.isnan(values)].sum())
        lowest = float(np.fmin.reduce(values, initial=lowest))
        if bins is not None:
            bins.add(values, values, counts)
        wanted = values > tops.floor
        tops.add(_sorted_top(values[wanted], counts[wanted]).first(depth))
    sample.check_nan(nan_count, total)
    return Reduction(tops.merged(), total - nan_count, lowest)


def _reduce_weighted(
    sample: Sample,
    depth: int,
    floor: float,
    bins: BinCounts | None,
    recorder: ExceedanceRecorder | None,
) -> Reduction:
    guess = floor if sample.counts is not None else max(floor, _guess_floor(sample, depth))
    found, tables = _weigh(sample, depth, guess, recorder)
    if found.top.depth < depth and guess > floor:
        found, tables = _weigh(sample, depth, floor, recorder)
    if bins is not None:
        for table in tables:
            bins.add(*table.occupied())
    return found


def _weigh(
    sample: Sample, depth: int, floor: float, recorder: ExceedanceRecorder | None
) -> tuple[Reduction, list[BinCounts]]:
    slabs = sample.slabs()
    tables = [BinCounts() for _ in slabs]
    recorders = [
        recorder,
        *(None if recorder is None else ExceedanceRecorder(recorder.capacity) for _ in slabs[1:]),
    ]

    def read(part: int) -> WeightSums:
        sums, total = WeightSums(depth, floor, tables[part], recorders[part], slabs[part].start), 0
        for where in sample.weighted_slices(slabs[part]):
            weights = sample.weights_at(where)
            counts = None if sample.counts is None else as_counts(sample.counts[where])
            total = total if counts is None else add_counts(total, counts[weights != 0])
            if not sums.add(sample.doubles(where), weights, counts):
                check_weights(weights, where.start)
                raise ValueError(CHANGED)
        return sums

    parts = side_by_side(read, len(slabs))
    for seen in recorders[1:]:
        if recorder is not None and seen is not None:
            recorder.extend(seen)
    weighing = Weighing.of(parts[0]) if len(parts) == 1 else merged(p.take(0) for p in parts)
    n, nan_count = sum(part.n for part in parts), sum(part.nan_count for part in parts)
    sample.check_nan(nan_count, add_counts(n, nan_count))

    # The rows that equal a floor were dropped, but it rose only if they fill the top.
    last = max(part.floor for part in parts)
    weighing = weighing.above(last)
    values, ranks = weighing.values, weighing.counts.cumsum()
    if last > floor and not (ranks.size and ranks[-1] >= depth):
        values, ranks = np.append(values, last), np.append(ranks, depth)
    top = Top(values, ranks).first(depth)
    if sample.counts is None:
        top = Top(top.values if top.depth == top.values.size else top.expanded())
    lowest = -math.inf if any(part.has_negative_infinity for part in parts) else 0.0
    return Reduction(top, n, lowest, weighing), tables


class _Tops:
    """The `depth` largest observations of the parts of a sample."""

    def __init__(self, depth: int, floor: float) -> None:
        self.depth = depth
        self.floor = floor  # Later parts need only bring what lies above it.
        self._tops = [Top(np.empty(0))]
        self._backlog = 0

    def add(self, top: Top) -> None:
        if top.values.size:
            self._tops.append(top)
            self._backlog += top.values.size
            # Merging only when the backlog matches the result keeps the time at n log n.
            if self._backlog >= self._tops[0].values.size:
                self.merged()

    def merged(self) -> Top:
        top = merge_tops(self._tops, self.depth)
        self._tops, self._backlog = [top], 0
        if top.depth == self.depth:
            self.floor = top.values[-1]
        return top


class _Chunks:
    """The reduction of the chunks seen so far."""

    def __init__(self, settings: ChunkSettings, depth: int, floor: float, is_binned: bool) -> None:
        self._settings = settings
        self._tops = _Tops(depth, floor)
        self._bins = BinCounts() if is_binned else None
        self._n, self._lowest = 0, math.inf
        self._weighings: list[Weighing] = []

    def add(self, chunk: Columns) -> None:
        sample, tops = self._settings.sample_of(chunk), self._tops
        self._include(reduce_sample(sample, tops.depth, floor=tops.floor, bins=self._bins))

    def merge(self, other: "_Chunks") -> None:
        self._include(other.finish(self._bins))

    def finish(self, bins: BinCounts | None) -> Reduction:
        if bins is not None and self._bins is not None:
            bins.add(*self._bins.occupied())
        weighing = merged(self._weighings, self._tops.depth) if self._weighings else None
        return Reduction(self._tops.merged(), self._n, self._lowest, weighing)

    def _include(self, found: Reduction) -> None:
        self._n = add_counts(self._n, found.n)
        self._lowest = min(self._lowest, found.lowest)
        self._tops.add(found.top)
        if found.weighing is not None:
            self._weighings.append(found.weighing)
            # As with the tops, merging only when the backlog matches keeps the time at n log n.
            first, *rest = (part.values.size + part.keys.size + 1 for part in self._weighings)
            if sum(rest) >= first:
                self._weighings = [merged(self._weighings, self._tops.depth)]


def merge_tops(tops: list[Top], depth: int) -> Top:
    """Return the `depth` largest observations of several tops."""
    values = np.concatenate([top.values for top in tops])
    if any(top.ranks is not None for top in tops):
        return _sorted_top(values, np.concatenate([top.counts() for top in tops])).first(depth)
    merged = TopValues(max(min(depth, values.size), 1))
    scan(values, merged)
    return Top(merged.take())


def _sorted_top(values: Floats, counts: Ints) -> Top:
    order = np.argsort(values)[::-1]
    return Top(values[order], np.cumsum(counts[order]))
