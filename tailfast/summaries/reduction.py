"""The pass that reduces a sample to its top values and, for a sketch, its bin counts."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._kernels.passes import BinCounts, TopValues, Trail, scan, spread_positions
from tailfast._types import Floats, Ints
from tailfast.summaries.columns import Column
from tailfast.summaries.sample import MAX_COUNT, Sample

_SMALLEST_PROBED = 1 << 13  # Below this size, guessing a floor costs more than it saves.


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
    lowest: float


def reduce_sample(
    sample: Sample,
    depth: int,
    *,
    floor: float = 0.0,
    bins: BinCounts | None = None,
    trail: Trail | None = None,
) -> Reduction:
    """Find the `depth` largest values above `floor`, and count every value in `bins`.

    `trail` learns where the largest lie, unless the sample is a frequency table.
    """
    if sample.counts is not None:
        found = _reduce_counted(sample, sample.counts, depth, floor, bins)
    else:
        depth = max(min(depth, sample.values.size), 1)
        guess = max(floor, _guess_floor(sample, depth))
        found = _reduce_plain(sample, depth, guess, bins, trail)
        if found.top.depth < depth and guess > floor:
            found = _reduce_plain(sample, depth, floor, None, trail)
    if found.lowest == -math.inf or (found.top.depth and found.top.values[0] == math.inf):
        sample.refuse_infinite()
    return found


def _guess_floor(sample: Sample, depth: int) -> float:
    """Return a level that very probably lies a little below the `depth` largest values."""
    n = sample.values.size
    if n < max(_SMALLEST_PROBED, 4 * depth) or not sample.values.is_array:
        return 0.0
    # This size balances the probe's cost against that of the surplus values that it lets through.
    positions = np.empty(min(int(1.5 * (depth * n) ** (1 / 3)), n // 8), np.int64)
    spread_positions(n, positions)
    expected = positions.size * depth / n
    rank = int(expected + 2.5 * math.sqrt(expected) + 3)
    probe = TopValues(rank)
    scan(sample.oriented(positions, np.empty(positions.size)), probe)
    largest = probe.take()
    return math.nextafter(largest[-1], 0) if largest.size == rank else 0.0


def _reduce_plain(
    sample: Sample, depth: int, floor: float, bins: BinCounts | None, trail: Trail | None
) -> Reduction:
    top = TopValues(depth, floor, trail)
    for block in sample.blocks():
        scan(block, top, bins)
    sample.check_nan(top.nan_count, sample.values.size)
    return Reduction(Top(top.take()), sample.values.size - top.nan_count, top.lowest)


def _reduce_counted(
    sample: Sample, column: Column, depth: int, floor: float, bins: BinCounts | None
) -> Reduction:
    tops = [Top(np.empty(0))]
    total, nan_count, lowest = 0, 0, math.inf
    for values, counts in sample.counted_blocks(column):
        total += _exact_sum(counts)
        if total > MAX_COUNT:
            raise ValueError("counts add up to more than 2**63 - 1")
        nan_count += int(counts[np.isnan(values)].sum())
        lowest = float(np.fmin.reduce(values, initial=lowest))
        if bins is not None:
            bins.add(values, values, counts)
        wanted = values > floor
        tops.append(_sorted_top(values[wanted], counts[wanted]).first(depth))
        # Merging only when the backlog matches the result keeps the time at n log n.
        if sum(top.values.size for top in tops[1:]) >= tops[0].values.size:
            tops = [merge_tops(tops, depth)]
            if tops[0].depth == depth:
                floor = tops[0].values[-1]
    sample.check_nan(nan_count, total)
    return Reduction(merge_tops(tops, depth), total - nan_count, lowest)


def merge_tops(tops: list[Top], depth: int) -> Top:
    """Return the `depth` largest observations of several tops."""
    values = np.concatenate([top.values for top in tops])
    if any(top.ranks is not None for top in tops):
        return _sorted_top(values, np.concatenate([top.counts() for top in tops])).first(depth)
    merged = TopValues(depth)
    scan(values, merged)
    return Top(merged.take())


def _sorted_top(values: Floats, counts: Ints) -> Top:
    order = np.argsort(values)[::-1]
    return Top(values[order], np.cumsum(counts[order]))


def _exact_sum(counts: Ints) -> int:
    """Add a block of counts in two halves, neither of which can overflow."""
    return (int((counts >> 32).sum()) << 32) + int((counts & 0xFFFFFFFF).sum())
