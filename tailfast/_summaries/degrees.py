"""Count the edges at each node, from lists of edges or from the entries of an adjacency matrix."""

from typing import Literal, Self

import numpy as np

from tailfast._base.types import Data, Ints
from tailfast._data.chunks import Columns
from tailfast._data.columns import Column
from tailfast._kernels.tallies import count_rows
from tailfast._summaries.tally import Tally, descending

Direction = Literal["all", "in", "out"]

MOST_NODES = 1 << 30  # As the tables of keys allow.

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class EdgeDegrees:
    """The degrees of a multigraph, from batches of edges whose ends have any labels.

    If it `is_bipartite`, sources and targets are different nodes even where their labels agree.
    If it `has_repeats`, each edge comes with the number of times that it counts.
    """

    def __init__(
        self,
        direction: Direction,
        threads: int = 1,
        is_bipartite: bool = False,
        has_repeats: bool = False,
    ) -> None:
        self._direction = direction
        self._sides = [Tally(has_repeats, threads) for _ in range(1 + is_bipartite)]

    def add(self, chunk: Columns) -> None:
        """Add the edges from "x" to "target", with any "repeats"."""
        sources, targets, repeats = chunk["x"], chunk["target"], chunk.get("repeats")
        for side, ends, skipped in (0, sources, "in"), (-1, targets, "out"):
            if self._direction == skipped:
                self._sides[side].include({"an end of the edges": ends})
            else:
                counts = None if repeats is None else Column(repeats)
                self._sides[side].add({"an end of the edges": ends}, counts)
        if len(sources) != len(targets):
            raise ValueError(f"there are {len(sources):,} sources but {len(targets):,} targets")

    def merge(self, other: Self) -> None:
        """Add all that `other` has seen."""
        for own, theirs in zip(self._sides, other._sides, strict=True):
            own.merge(theirs)

    def degrees(self, node_counts: tuple[int, int] = (0, 0)) -> Ints:
        """Return them in descending order. Each side has at least so many nodes."""
        if any(side.has_keyless_rows for side in self._sides):
            raise ValueError("an edge lacks its source or its target; leave such rows out")
        sides = [
            np.pad(side.totals().astype(np.int64, copy=False), (0, max(count - len(side), 0)))
            for side, count in zip(self._sides, node_counts, strict=False)
        ]
        return descending(sides[0] if len(sides) == 1 else _of_two_sides(sides, self._direction))


class MatrixDegrees:
    """The degrees of an adjacency matrix, from batches of the places of its entries.

    A symmetric pattern is an undirected graph, and a matrix that is not square a bipartite one.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        if max(shape) > MOST_NODES:
            raise ValueError(f"there can be at most 2**30 nodes, not {max(shape):,}")
        self._rows, self._columns, self._loops = (np.zeros(n, np.int64) for n in (*shape, shape[0]))
        self._asymmetry = 0  # A sum of hashes, in which an entry cancels its mirror image.

    def add(self, rows: Data, columns: Data) -> None:
        """Add the entries at these places, which count from 0."""
        rows, columns = (np.ascontiguousarray(places, np.int32) for places in (rows, columns))
        count_rows(rows, self._rows)
        count_rows(columns, self._columns)
        count_rows(rows[rows == columns], self._loops)
        self._asymmetry += _hash_sum(rows, columns) - _hash_sum(columns, rows)

    def degrees(self, direction: Direction, is_triangle: bool = False) -> Ints:
        """Return them in descending order. A triangle stands for its mirror image too."""
        rows, columns = self._rows, self._columns
        is_symmetric = self._asymmetry % 2**64 == 0
        if rows.size != columns.size:
            return descending(_of_two_sides([rows, columns], direction))
        if is_triangle and not is_symmetric:
            rows = columns = rows + columns - self._loops
        if direction != "all":
            return descending((columns if direction == "in" else rows).copy())
        return descending(rows + (self._loops if is_symmetric or is_triangle else columns))


def _of_two_sides(sides: list[Ints], direction: Direction) -> Ints:
    return np.concatenate({"all": sides, "out": sides[:1], "in": sides[1:]}[direction])


def _hash_sum(firsts: Data, seconds: Data) -> int:
    mixed = firsts.astype(np.uint64) << np.uint64(32) | seconds.astype(np.uint64)
    for _ in range(3):
        mixed *= _MIXER
        mixed ^= mixed >> np.uint64(29)
    return int(mixed.sum())
