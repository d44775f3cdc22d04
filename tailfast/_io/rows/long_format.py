"""Read tables whose rows name their own metric or unit, and refuse to mix two in a sample."""

from collections.abc import Mapping

import numpy as np

from tailfast._base.types import Floats
from tailfast._io.arrow.cells import Cells, Place, distinct, filtered, filtered_place
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.keys import as_key, as_keys
from tailfast._io.parsing.names import is_any_value, listed
from tailfast._io.parsing.numbers import Numbers
from tailfast._io.rows.requests import indicator_role
from tailfast._io.tools.schema import Schema


class LongFormatValues:
    """Reads the values of one file. `names` has the column of each role."""

    def __init__(
        self,
        names: Mapping[str, str],
        numbers: Numbers,
        schema: Schema,
        options: Options,
        findings: Findings,
    ) -> None:
        self._names, self._numbers, self._units = names, numbers, schema.units
        self._options, self._findings = options, findings
        roles = ("metric", *map(indicator_role, schema.metric_columns[1:]), "unit")
        self._roles = [role for role in roles if role in names]
        self._grouping = list(options.keys)
        # Two commands of one benchmark may be the two sides.
        self._grouping += ["split"] * (names.get("split") in map(names.get, self._roles))
        self._seen: dict[tuple[str, tuple[str, ...]], str] = {}  # By role and group.
        if "metric" in names and options.metric is not None:
            self._record("metric", options.metric)

    def read(self, cells: Mapping[str, Cells], place: Place) -> Floats:
        """Convert the values, once no sample or group is of several kinds."""
        units: list[str | None] = []
        for role in self._roles:
            found, codes = distinct(cells[role])
            kinds = [as_key(cell) for cell in found]
            if role == "unit":
                kinds = [notation.unit_named(kind) or "" for kind in kinds]
            self._check(role, kinds, codes, cells)
            if self._grouping and self._options.unit and role in ("metric", "unit"):
                units, rows = [self._unit_of(role, kind) for kind in kinds], codes
        if not any(units):
            return self._numbers.read(cells["column"], place)
        values = np.empty(len(rows))
        for unit in dict.fromkeys(units):
            mask = np.array([own == unit for own in units])[rows]
            numbers = self._numbers.in_unit(unit)
            values[mask] = numbers.read(
                filtered(cells["column"], mask), filtered_place(place, mask)
            )
        return values

    def _check(
        self, role: str, kinds: list[str], codes: np.ndarray, cells: Mapping[str, Cells]
    ) -> None:
        keys = [distinct(as_keys(cells[own])) for own in self._grouping]
        numbers = np.zeros(len(codes), np.int64)
        for names, own in (*keys, (kinds, codes)):
            _, firsts, numbers = np.unique(numbers * len(names) + own, True, True)
        for row in firsts.tolist():
            key, kind = tuple(names[own[row]] for names, own in keys), kinds[codes[row]]
            if kind and (first := self._seen.setdefault((role, key), kind)) != kind:
                raise ValueError(self._mixture(role, sorted({first, *kinds} - {""})))
        if not self._grouping and (only := self._seen.get((role, ()))):
            self._record(role, only)

    def _record(self, role: str, kind: str) -> None:
        if role == "metric":
            self._findings.name_metric(kind)
        if unit := self._unit_of(role, kind):
            self._numbers.state_unit(unit)

    def _unit_of(self, role: str, kind: str) -> str | None:
        if role != "metric":
            return kind or None if role == "unit" else None
        is_open = is_any_value(self._names["column"]) and "unit" not in self._roles
        return self._units.get(kind) or (notation.unit_in_name(kind) if is_open else None)

    def _mixture(self, role: str, kinds: list[str]) -> str:
        spell, name = self._options.spell, self._names[role]
        each = f", or fit each with {spell('by', name)}" * self._options.are_flags
        one = spell("where", f"{name}={kinds[0]}")
        if role == "metric":
            return (
                f"the rows hold several metrics; choose one with {spell('metric')}{each}; "
                f"the metrics are: {listed(kinds)}"
            )
        if role != "unit":
            return f"the rows differ in {name} ({listed(kinds)}); choose one, as in {one}{each}"
        return (
            f"the values are in several units ({listed(kinds)}), which stand in a column of their "
            f"own; choose one, as in {one}, or join durations up, as in 12ms"
        )
