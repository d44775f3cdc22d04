"""Filter and mark rows by the conditions of `where`, `metric`, `split` and `failed_where`."""

import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tailfast._io.arrow.cells import Cells, Mask, Place, as_arrow, distinct, is_numeric
from tailfast._io.conditions import Condition
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.keys import as_key, comparable
from tailfast._io.parsing.names import listed
from tailfast._io.parsing.numbers import Numbers
from tailfast._io.parsing.times import TimeColumn

_COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Filter:
    """One condition, on the cells of one file."""

    def __init__(self, condition: Condition, numbers: Numbers, options: Options) -> None:
        self.condition, self._numbers = condition, numbers
        self._times = TimeColumn(condition.column, replace(options, needs_seconds=True), Findings())
        self._compare = _COMPARISONS[condition.operator]
        self._is_amount = notation.is_number(condition.value)

    def passes(self, cells: Cells, place: Place) -> Mask:
        """Test each cell. A missing one equals the empty text, and is in no order."""
        kind = pa.string() if isinstance(cells, list) else cells.type
        if pa.types.is_integer(kind) and not self.condition.is_ordering:
            return self._by_text(cells)  # Identifiers have more digits than a float.
        if self._is_amount and (is_numeric(kind) or self.condition.is_ordering):
            values = self._numbers.read(cells, place)
            limit = self._numbers.limit(self.condition.value)
            if kind == pa.float32():
                limit = float(np.float32(limit))
            return np.asarray(self._compare(values, limit))
        if self.condition.is_ordering or pa.types.is_timestamp(kind):
            return self._by_time(as_arrow(cells), place)
        return self._by_text(cells)

    def _by_text(self, cells: Cells) -> Mask:
        found, codes = distinct(cells)
        wanted = comparable(self.condition.value)
        return np.array([self._compare(comparable(cell), wanted) for cell in found], bool)[codes]

    def _by_time(self, cells: Any, place: Place) -> Mask:
        try:
            limit = self._times.limit(self.condition.value)
        except ValueError:
            raise ValueError(
                f"in {str(self.condition)!r}, the value is no number, duration or date"
            ) from None
        times = self._times.read_settled(cells, place) if len(cells) else limit[:0]
        if times.dtype.kind != limit.dtype.kind:
            raise ValueError(f"{str(self.condition)!r} compares dates with plain numbers")
        return np.asarray(self._compare(times, limit[0]))


class RowFilter:
    """All the conditions on the rows of one file."""

    def __init__(
        self,
        names: Mapping[str, str],
        values: Numbers,
        options: Options,
        findings: Findings,
        units: Mapping[str, str],
    ) -> None:
        self._findings = findings
        self._filters: dict[str, Filter] = {}
        self._markers: dict[str, Filter] = {}
        conditions = options.conditions
        if options.metric is not None and "metric" in names:
            conditions = {"metric": Condition(names["metric"], "=", options.metric)} | conditions
        for role, condition in (conditions | options.all_conditions).items():
            name = names.get(role, condition.column)
            own = values.detached() if name == values.name else None
            numbers = own or Numbers(name, options.without_unit(), Findings(), units.get(name))
            kind = self._filters if role in conditions else self._markers
            kind[role] = Filter(condition, numbers, options)

    def marks(self, cells: Mapping[str, Cells], place: Place) -> dict[str, Mask]:
        """Test each row by the conditions that drop none."""
        return {role: test.passes(cells[role], place) for role, test in self._markers.items()}

    def passes(self, cells: Mapping[str, Cells], place: Place) -> Mask | None:
        """Test each row and count those that fail. None stands for all."""
        mask = None
        for role, test in self._filters.items():
            own = test.passes(cells[role], place)
            failed = np.count_nonzero(~own if mask is None else mask & ~own)
            self._findings.leave_out("metric" if role == "metric" else "where", failed)
            mask = own if mask is None else mask & own
            if own.size and not own.any() and self._findings.why_empty is None:
                found = listed(map(as_key, distinct(cells[role][:10_000])[0]))
                self._findings.why_empty = (
                    f"no row has {str(test.condition)!r}; that column has: {found}"
                )
        return None if mask is None or mask.all() else mask


def admits(condition: Condition, text: str | None, options: Options) -> bool:
    """Whether a label, or a cell that stands for a whole file, passes `condition`."""
    numbers = Numbers(condition.column, options.without_unit(), Findings())
    return bool(Filter(condition, numbers, options).passes([text], lambda _: condition.column)[0])
