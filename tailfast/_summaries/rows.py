"""Which groups each row of a table takes together, with no Python object for a row."""

from collections.abc import Iterable, Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Ints

Members = Sequence[int] | Ints  # The numbers of groups that are taken together.


class Rows(Sequence[Members]):
    """Row i joins the groups ``numbers[starts[i]:stops[i]]``. Rows may overlap."""

    def __init__(self, numbers: Ints, starts: Ints, stops: Ints) -> None:
        self.numbers = numbers
        self.starts, self.stops = np.ascontiguousarray(starts), np.ascontiguousarray(stops)

    @classmethod
    def of(cls, rows: Sequence[Members]) -> "Rows":
        """Return any list of rows in this form."""
        if isinstance(rows, Rows):
            return rows
        edges = np.array([0, *map(len, rows)], np.int64).cumsum()
        return cls(np.concatenate([(), *rows]).astype(np.int64), edges[:-1], edges[1:])

    @classmethod
    def one(cls, members: Members) -> "Rows":
        """Return one row that joins these groups."""
        return cls(np.asarray(members, np.int64), np.array([0]), np.array([len(members)]))

    @classmethod
    def each(cls, numbers: Ints) -> "Rows":
        """Return a row for each of these groups."""
        edges = np.arange(numbers.size + 1)
        return cls(numbers, edges[:-1], edges[1:])

    def with_unions(self, parts: Ints, owners: Ints) -> "Rows":
        """Return these rows, and then for each of the rising `owners` the union of its `parts`."""
        sizes = (self.stops - self.starts)[parts]
        ends = sizes.cumsum()
        members = self.numbers[
            np.arange(ends[-1]) + (self.starts[parts] - ends + sizes).repeat(sizes)
        ]
        edges = self.numbers.size + np.r_[0, ends[np.diff(owners, append=-1) != 0]]
        starts, stops = np.r_[self.starts, edges[:-1]], np.r_[self.stops, edges[1:]]
        return Rows(np.r_[self.numbers, members], starts, stops)

    def __len__(self) -> int:
        return self.starts.size

    @overload
    def __getitem__(self, where: int) -> Ints: ...
    @overload
    def __getitem__(self, where: slice | Ints) -> "Rows": ...
    def __getitem__(self, where: int | slice | Ints) -> "Ints | Rows":
        if isinstance(where, slice | np.ndarray):
            return Rows(self.numbers, self.starts[where], self.stops[where])
        return self.numbers[self.starts[where] : self.stops[where]]


def deal(codes: NDArray[np.int32], shards: Iterable[Ints]) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Deal out the entries of groups, whose rising numbers are `codes`.

    For each shard's numbers, yield them, each of its entries' group within it, and those entries.
    """
    for numbers in shards:
        starts = codes.searchsorted(numbers)
        sizes = codes.searchsorted(numbers, "right") - starts
        owners = np.repeat(np.arange(numbers.size), sizes)
        yield numbers, owners, np.arange(owners.size) + (starts - sizes.cumsum() + sizes)[owners]
