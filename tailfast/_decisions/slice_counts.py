"""Count the values over each of several thresholds, in every slice by one or two attributes."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Sequence

import numpy as np

from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._decisions.attributes import Attribute
from tailfast._decisions.exceedances import count_passed
from tailfast._kernels.cross_counts import cross_count

Pair = tuple[Attribute, Attribute]

_MOST_CELLS = 1 << 17  # Of the table of two attributes. Their rarer values then form no pairs.


class Ladder:
    """Classes rows by the number of `levels` that they pass.

    The first `n` are the data. Any others are their baseline, whose values get a `rise` first. Some
    `rows` are given by their rising numbers, or by None for all. A line of counts has the number
    of rows, and then of those beyond each level.
    """

    def __init__(self, values: Floats, n: int, levels: Floats, rise: float = 1.0) -> None:
        self._n, self._size, self._depth = n, values.size, levels.size + 1
        firsts = np.r_[0, 1 + levels.argsort().argsort()]  # The first class beyond each level.
        self._is_beyond = (np.arange(self._depth)[:, None] >= firsts).astype(float)
        sides = count_passed(values[:n], levels), count_passed(values[n:], levels / rise)
        self._classes = np.concatenate(sides)

    def sides(self, rows: Ints | None = None) -> Sequence[Ints | slice]:
        """Part some rows into those of the data, and of the baseline if there is one."""
        count = 1 + (self._size > self._n)
        if rows is None:
            return [slice(0, self._n), slice(self._n, self._size)][:count]
        return np.split(rows, [rows.searchsorted(self._n)])[:count]

    def table(self, first: Attribute, second: Attribute, rows: Ints | None = None) -> Floats:
        """Return a line by side and slice of each attribute. With one attribute twice, by that."""
        return self.tables([(first, second)], rows)[0]

    def tables(self, pairs: Sequence[Pair], rows: Ints | None, threads: int = 1) -> list[Floats]:
        """Return the `table` of each pair. Pairs with the same codes are counted once."""
        alike: dict[tuple[int, int], list[int]] = defaultdict(list)
        for at, (first, second) in enumerate(pairs):
            alike[id(first.codes), id(second.codes)].append(at)

        def tables_of(places: list[int]) -> dict[int, Floats]:
            lines = self._lines_by_code(*pairs[places[0]], rows)
            return {at: _by_slice(lines, *pairs[at]) for at in places}

        found = ChainMap(*map_ahead(tables_of, alike.values(), threads))
        return [found[at] for at in range(len(pairs))]

    def totals(self, rows: Ints | None = None) -> Floats:
        """Return a line for each side."""
        sides = [self._classes[side] for side in self.sides(rows)]
        return np.array([self._lines(np.zeros_like(own), own, 1)[0] for own in sides])

    def by_block(self, rows: Ints, blocks: Array) -> Floats:
        """Return a line for each block of time that some rows of the data reach, and one more."""
        own = blocks[rows].astype(np.int32)
        return self._lines(own, self._classes[rows], own.max() + 2)

    def _lines_by_code(self, first: Attribute, second: Attribute, rows: Ints | None) -> Floats:
        shape = [first.size, 1 if first is second else second.size]
        while shape[1] > 1 and math.prod(shape) > _MOST_CELLS:
            shape[np.argmax(shape)] = max(shape) * 3 // 4
        counts = np.zeros((len(sides := self.sides(rows)), *shape, self._depth), np.int64)
        for side, own in zip(sides, counts, strict=True):
            seconds = second.codes[side]
            if 1 < shape[1] < second.size:
                seconds = np.minimum(seconds, shape[1] - 1)
            cross_count(first.codes[side], seconds, self._classes[side], own)
        return np.asarray(np.tensordot(counts, self._is_beyond, 1))

    def _lines(self, codes: Array, classes: Array, size: int) -> Floats:
        cross_count(codes, codes, classes, table := np.zeros((size, 1, self._depth), np.int64))
        return np.asarray(table[:, 0] @ self._is_beyond)


def _by_slice(lines: Floats, first: Attribute, second: Attribute) -> Floats:
    lines = first.by_slice(lines, 1)
    return lines if first is second else second.by_slice(lines, 2)
