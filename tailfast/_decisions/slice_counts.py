"""Count the values over each of several thresholds, in every slice by one or two attributes."""

import math
from collections.abc import Sequence

import numpy as np

from tailfast._base.types import Codes, Floats, Ints
from tailfast._data.columns import Array
from tailfast._decisions.attributes import Attribute
from tailfast._kernels.cross_counts import cross_count

_MOST_CELLS = 1 << 17  # Of the table of two attributes. Their rarer values then form no pairs.
_BLOCK = 1 << 16  # These values stay in the cache while each level is tried.


class Ladder:
    """Classes rows by the number of `levels` that they pass.

    The first `n` are the data. Any others are their baseline, whose values get a `rise` first. Some
    `rows` are given by their rising numbers, or by None for all.
    """

    def __init__(self, values: Floats, n: int, levels: Floats, rise: float = 1.0) -> None:
        self._n, self._size, self._depth = n, values.size, levels.size + 1
        self._columns = np.r_[0, 1 + levels.argsort().argsort()]
        self._classes = np.zeros(values.size, np.uint8)
        for first, last, own in (0, n, levels), (n, values.size, levels / rise):
            for start in range(first, last, _BLOCK):
                where = slice(start, min(start + _BLOCK, last))
                for level in own:
                    self._classes[where] += (values[where] > level).view(np.uint8)

    def sides(self, rows: Ints | None = None) -> Sequence[Ints | slice]:
        """Part some rows into those of the data, and of the baseline if there is one."""
        count = 1 + (self._size > self._n)
        if rows is None:
            return [slice(0, self._n), slice(self._n, self._size)][:count]
        return np.split(rows, [rows.searchsorted(self._n)])[:count]

    def table(self, first: Attribute, second: Attribute, rows: Ints | None = None) -> Ints:
        """Count by side, slice of each attribute, and class. With one attribute twice, by that."""
        shape = [first.size, 1 if first is second else second.size]
        while shape[1] > 1 and math.prod(shape) > _MOST_CELLS:
            shape[np.argmax(shape)] = max(shape) * 3 // 4
        counts = np.zeros((len(sides := self.sides(rows)), *shape, self._depth), np.int64)
        for side, own in zip(sides, counts, strict=True):
            cross_count(first.codes[side], second.codes[side], self._classes[side], own)
        counts = first.by_slice(counts, 1)
        return counts if first is second else second.by_slice(counts, 2)

    def beyond(self, table: Ints) -> Floats:
        """Turn counts by class into lines: the number of rows, and of those beyond each level."""
        from_each = table[..., ::-1].cumsum(axis=-1, dtype=float)[..., ::-1]
        return np.asarray(from_each[..., self._columns])

    def totals(self, rows: Ints | None = None) -> Floats:
        """Return a line for each side."""
        sides = [self._classes[side] for side in self.sides(rows)]
        return np.array([self._lines(np.zeros(own.size, np.int32), own, 1)[0] for own in sides])

    def by_block(self, rows: Ints, blocks: Array) -> Floats:
        """Return a line for each block of time that some rows of the data reach, and one more."""
        own = blocks[rows].astype(np.int32)
        return self._lines(own, self._classes[rows], own.max() + 2)

    def _lines(self, codes: Codes, classes: Array, size: int) -> Floats:
        cross_count(codes, codes, classes, table := np.zeros((size, 1, self._depth), np.int64))
        return self.beyond(table[:, 0])
