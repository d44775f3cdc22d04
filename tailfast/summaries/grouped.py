"""A summary of each group of a table, built batch by batch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailfast._kernels.passes import BinCounts, GroupValues, bins_of
from tailfast._orientation import Orientation
from tailfast._types import Data, Floats, Ints
from tailfast.summaries.contents import Contents
from tailfast.summaries.keys import Label, canonical, number_rows, sliceable
from tailfast.summaries.reduction import Top
from tailfast.summaries.sample import Sample, add_counts, as_counts
from tailfast.summaries.summary import KnownTop, Summary

Members = Sequence[int] | Ints  # The numbers of groups that are taken together.

# Each block looks all its distinct keys up in Python, so more groups need longer blocks.
_BLOCK, _ROWS_PER_LOOKUP = 4_000_000, 200
_DEEP = 1 << 20
_MOST_EXPANDED = 10**8  # Observations that `counts` may stand for, if the tops are deep.


class GroupTop(Summary):
    """The top values of one group, for any estimator."""

    def __init__(self, top: Floats, n: int, lowest: float, depth: int, orientation: Orientation):
        is_complete = top.size == n or top.size < depth
        self._known = KnownTop(Top(top), n, is_complete, top.size > 0 and top[0] == lowest)
        self._size = n if lowest > 0 else None
        self._orientation = orientation

    @property
    def n(self) -> int:
        """How many values the group has."""
        return self._known.n

    def _known_top(self) -> KnownTop:
        return self._known


class Grouped:
    """The size, the top `depth` values and, if `is_binned`, the bins of each group.

    Its memory grows with the number of groups, and not with the number of rows.
    """

    def __init__(self, orientation: Orientation, depth: int, is_binned: bool) -> None:
        self.orientation, self.depth, self.is_binned = orientation, depth, is_binned
        self.total = self.nan_count = 0
        self._numbers: dict[Label, int] = {}
        self._values = GroupValues(depth, is_binned)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_values": self._values.rows()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _values=GroupValues(state["depth"], state["is_binned"]))
        self._values.extend(len(self))
        codes, values, counts = state["_values"]
        self._values.add(codes, values, counts, np.arange(len(self)))

    @property
    def labels(self) -> list[Label]:
        """The keys of each group, by its number."""
        return list(self._numbers)

    def add(self, x: Data, keys: dict[str, Data], counts: Data | None) -> None:
        """Add rows. `keys` has one or more columns, under names for errors to use."""
        sample = Sample(x, self.orientation, counts, "omit")
        columns = [sliceable(column, name) for name, column in keys.items()]
        for name, column in zip(keys, columns, strict=True):
            sample.check_length(name, len(column))
        where, size = slice(0, 0), sample.values.size
        while where.stop < size:
            step = max(_BLOCK, _ROWS_PER_LOOKUP * len(self))
            where = slice(where.stop, min(where.stop + step, size))
            values = sample.doubles(where)
            occurrences = None if sample.counts is None else as_counts(sample.counts[where])
            self._add_rows(*number_rows([column[where] for column in columns]), values, occurrences)

    def merge(self, other: "Grouped") -> None:
        """Add all that `other`, which has the same settings, has seen."""
        self.total = add_counts(self.total, other.total)
        self.nan_count += other.nan_count
        self._values.add(*other._values.rows(), self._number(other.labels))

    def size(self, members: Members) -> int:
        """Return how many values some groups have together."""
        return self._values.take(members)[1]

    def top(self, members: Members) -> GroupTop:
        """Return the top of some groups together."""
        return GroupTop(*self._take(members), self.depth, self.orientation)

    def contents(self, members: Members) -> Contents:
        """Return what a sketch of some groups together would hold."""
        top, n, _ = self._take(members)
        if top.size < self.depth:
            return Contents(self.depth - 1, n, top, *bins_of(top))
        bins = BinCounts()
        self._values.count(members, bins)
        return Contents(self.depth - 1, n, top, *bins.occupied())

    def excesses(self, rows: Sequence[Members]) -> tuple[Ints, Floats, Floats, Ints]:
        """Return each row's n, X(depth), sum of log-spacings or 0, and distinct top values."""
        return self._values.excesses(rows)

    def _take(self, members: Members) -> tuple[Floats, int, float]:
        top, n, lowest = self._values.take(members)
        if lowest == -math.inf or (top.size and top[0] == math.inf):
            if self.orientation.is_bounded:
                raise ValueError(f"a value is infinite, or out of range for {self.orientation}")
            raise ValueError(
                "a value is infinite; remove it, or mark it as NaN and pass nan_policy='omit'"
            )
        return top, n, lowest

    def _add_rows(
        self, codes: Ints, labels: list[Label], values: Floats, counts: Ints | None
    ) -> None:
        self.total = add_counts(self.total, values.size if counts is None else counts)
        if counts is not None and self.depth > _DEEP and self.total > _MOST_EXPANDED:
            raise ValueError(
                f"counts stand for more than {_MOST_EXPANDED:,} observations, too many to keep "
                f"for each group; use method='fit', or a fixed k under {_DEEP:,}"
            )
        self.nan_count += self._values.add(codes, values, counts, self._number(labels))

    def _number(self, labels: list[Label]) -> Ints:
        """Return the number of each label's group, which may be new."""
        numbers = list(map(self._numbers.get, labels))
        for position, number in enumerate(numbers if None in numbers else ()):
            if number is None:
                label = canonical(labels[position])
                numbers[position] = self._numbers.setdefault(label, len(self._numbers))
        self._values.extend(len(self))
        return np.array(numbers, np.int64)
