"""One total for each key, built batch by batch in memory that follows the number of keys."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tailfast._base.threads import share_rows, threads_for
from tailfast._base.types import Codes, Data
from tailfast._data.columns import Array, Column, is_native
from tailfast._data.keys import sliceable
from tailfast._data.numbering import KeyIndex
from tailfast._kernels.tallies import add_values, count_rows

_BLOCK = 1 << 17  # Rows whose keys' numbers stay in a core's own cache.
_SHARED_BLOCK = 1 << 20  # Rows that repay starting the threads again.
_FIRST_BLOCK = 1 << 14  # Rows that show whether the keys are few.
_FEW_KEYS = 1 << 12


class Tally:
    """The number of rows of each key or, if it `has_values`, the sum of their values.

    A sum keeps twice a double's digits, so that the order of the rows does not show in it.
    """

    def __init__(self, has_values: bool = False, threads: int = 1) -> None:
        self.row_count = self.nan_count = 0
        self._has_values, self._threads = has_values, threads
        self._keys = KeyIndex()
        self._totals = self._empty_totals(0)

    def __len__(self) -> int:
        return len(self._keys)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_keys": self._keys.keys(), "_totals": self._totals[: len(self)]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _keys=KeyIndex(), _totals=np.array(state["_totals"]))
        if state["_keys"]:
            self._keys.number(state["_keys"])

    def add(self, keys: dict[str, Data], values: Column | None = None) -> None:
        """Add rows. `keys` has one or more columns, under names for errors to use."""
        columns, rows = _aligned(keys, values)
        # Once glibc has freed so large a block, it reuses the blocks' pages and maps no new ones.
        np.empty(min(len(rows), 2 * _SHARED_BLOCK), np.int64)
        is_shared = threads_for(len(rows), self._threads) > 1 and len(self) <= _FEW_KEYS
        for slab in self._add_apart(columns, values, rows) if is_shared else [rows]:
            for block in self._blocks(slab):
                self._add_block(columns, values, block)

    def include(self, keys: dict[str, Data]) -> None:
        """Give these keys a count, even if no row is ever added to it."""
        columns, rows = _aligned(keys, None)
        for block in self._blocks(rows):
            self._number([column[block] for column in columns])

    def merge(self, other: "Tally") -> None:
        """Add all that `other` has seen."""
        self.row_count += other.row_count
        self.nan_count += other.nan_count
        if not len(other):
            return
        codes, theirs = self._number(other._keys.keys()), other._totals[: len(other)]
        if self._has_values:
            is_used = ~_is_unused(theirs)
            for part in theirs[is_used].T:
                add_values(codes[is_used], part.copy(), self._totals)
        else:
            self._totals[codes] += theirs

    @property
    def has_keyless_rows(self) -> bool:
        """Whether any row's key was missing in every column."""
        return self._keys.keyless_group() is not None

    def totals(self) -> Array:
        """Return the totals in no order, without those of no key or of no value."""
        totals = self._totals[: len(self)]
        if (keyless := self._keys.keyless_group()) is not None:
            totals = np.delete(totals, keyless, axis=0)
        if not self._has_values:
            return totals.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            sums: Array = totals[:, 0] + totals[:, 1]
        return sums[~_is_unused(totals)] if self.nan_count else sums

    def _add_apart(self, columns: list[Data], values: Column | None, rows: range) -> list[range]:
        """Give each thread a tally of its own while that is cheap to merge. Return the rest."""

        def add(slab: range) -> tuple[Tally, range]:
            own, size = Tally(self._has_values), _FIRST_BLOCK
            while slab and len(own) <= _FEW_KEYS:
                own._add_block(columns, values, slice(slab.start, slab[:size].stop))
                slab, size = slab[size:], _BLOCK
            return own, slab

        parts = share_rows(add, rows, self._threads)
        for own, _ in parts:
            self.merge(own)
        return [rest for _, rest in parts]

    def _blocks(self, rows: range) -> Iterator[slice]:
        step = _BLOCK if self._threads == 1 else _SHARED_BLOCK
        return (slice(start, min(start + step, rows.stop)) for start in rows[::step])

    def _add_block(self, columns: list[Data], values: Column | None, block: slice) -> None:
        codes = self._number([column[block] for column in columns])
        self.row_count += codes.size
        if values is None:
            count_rows(codes, self._totals)
        else:
            numbers = values[block]
            numbers = numbers if is_native(numbers) else numbers.astype(np.float64, order="C")
            self.nan_count += add_values(codes, numbers, self._totals)

    def _number(self, columns: Sequence[Data]) -> Codes:
        codes = self._keys.number(columns, self._threads)
        if len(self) > len(self._totals):
            held, self._totals = self._totals, self._empty_totals(2 * len(self))
            self._totals[: len(held)] = held
        return codes

    def _empty_totals(self, size: int) -> Array:
        return np.full((size, 2), -0.0) if self._has_values else np.zeros(size, np.int64)


def descending(totals: Array) -> Array:
    """Sort `totals` in place, the largest first. Sorted values have no order in time."""
    np.negative(totals, out=totals).sort()
    return np.negative(totals, out=totals)


def _aligned(keys: dict[str, Data], values: Column | None) -> tuple[list[Data], range]:
    """Return the columns of keys, and the rows that they and the values all have."""
    columns = {name: sliceable(column, name) for name, column in keys.items()}
    sizes = {name: len(column) for name, column in columns.items()}
    sizes |= {} if values is None else {values.name: values.size}
    if len(set(sizes.values())) > 1:
        found = " and ".join(f"{name} has {size:,}" for name, size in sizes.items())
        raise ValueError(f"the columns must have the same number of rows, but {found}")
    return list(columns.values()), range(max(sizes.values()))


def _is_unused(sums: Array) -> Array:
    return np.asarray((sums[:, 0] == 0) & np.signbit(sums[:, 0]))
