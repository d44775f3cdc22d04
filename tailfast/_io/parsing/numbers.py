"""Parse one column of a table as numbers, in one unit."""

import copy
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa

from tailfast._base.durations import SHORT_UNITS, terms
from tailfast._base.orientation import Values
from tailfast._base.types import Floats
from tailfast._io.arrow.cells import (
    Cells,
    Place,
    as_arrow,
    as_floats,
    as_list,
    as_mask,
    distinct,
    filtered,
    filtered_place,
    is_numeric,
    is_text,
)
from tailfast._io.arrow.strings import first_bytes, without_suffix
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation

_SUFFIXES = {"": ""} | {
    space + name: unit for name, unit in notation.UNITS.items() for space in ("", " ")
}
_SUFFIX_LETTERS = "".join(set("".join(_SUFFIXES)))
_LONE_M = re.compile(r"[\d.,]+ ?m")
_TIME_NAME = re.compile(r"(?i)time|dur|took|elapsed|latency|delay|wait|(?<![a-z])age")
_SAMPLE = 300


class Numbers:
    """Reads one column as float64, with NaN where a value is missing.

    `stated_unit` is the one that the format fixes, or else the one that ends the `name`. The option
    `unit` converts from it.
    """

    def __init__(
        self,
        name: str,
        options: Options,
        findings: Findings,
        stated_unit: str | None = None,
        noun: str = "value",
    ) -> None:
        self.name, self.decimal, self._noun = name, options.decimal, noun
        self.nearby_decimal: str | None = None
        self.point_is_usual = True
        self.doubtful_rows = 0  # So many of the first rows may lie above the true header.
        self.of_list: str | None = None  # "sum" or "first", if a cell may list several numbers.
        self._options, self._findings = options, findings
        self._unit = options.unit
        self.stated_unit: str | None = None
        self._has_cells = False
        self._is_uniform = True  # So far. Arrow is slow to fail, so it gets one chance.
        if stated_unit := stated_unit or notation.unit_in_name(name):
            self.state_unit(stated_unit)

    def state_unit(self, unit: str) -> None:
        """Take plain numbers to be in `unit`."""
        if self._options.unit is not None and unit not in SHORT_UNITS:
            flag = self._options.spell("unit")
            raise ValueError(f"{flag} is for durations, and {self.name!r} is in {unit}")
        self.stated_unit, self._unit = unit, self._options.unit or unit

    def in_unit(self, unit: str | None) -> "Numbers":
        """Return a reader of the rows of this column that have a `unit` of their own."""
        own = copy.copy(self)
        if unit is not None:
            own.state_unit(unit)
        return own

    def detached(self) -> "Numbers":
        """Return a reader of the same column, which leaves the findings alone."""
        own = copy.copy(self)
        own._findings = Findings(duration_unit=self._findings.duration_unit)
        return own

    def limit(self, text: str) -> float:
        """Read a number or a duration that the user typed, in the unit of what `read` returned."""
        decimal = "," if self._options.decimal == "," and "," in text else "."
        if (value := notation.as_number(text, decimal)) is not None:
            return value
        value = notation.as_duration(text, decimal, self._duration_unit)
        if value is None or not self._findings.units <= {self._duration_unit}:
            raise ValueError(
                f"{text!r} cannot be compared with {self.name!r}, whose numbers have no known unit "
                "of time; compare with a plain number"
            )
        return value

    def read(self, cells: Cells, place: Place) -> Floats:
        """Convert `cells`, or say which of them is not a finite number."""
        if not self._has_cells and len(cells) and (isinstance(cells, list) or is_text(cells.type)):
            self._has_cells = True
            self._check_minutes(as_list(cells[:_SAMPLE]), place)
        if isinstance(cells, list):
            values = self._from_objects(cells, place)
        elif pa.types.is_duration(cells.type):
            unit = self._record_unit(place, 0, is_duration=True)
            values = notation.rescale(as_floats(cells.view("int64")), cells.type.unit, unit)
        elif is_numeric(cells.type):
            values = self._from_plain(as_floats(cells), place)
        elif is_text(cells.type) and len(cells):
            values = self._from_texts(as_arrow(cells), place)
        else:
            values = self._from_objects(cells.to_pylist(), place)
        if (infinite := np.isinf(values)).any():
            raise ValueError(f"{place(int(infinite.argmax()))}: the {self._noun} is infinite")
        self.doubtful_rows -= values.size
        self._findings.stated_unit = self._unit or self._findings.stated_unit
        return values

    def _check_minutes(self, cells: list[Any], place: Place) -> None:
        """Refuse a column such as 31m, 250m unless something else shows that it holds times."""
        if self._unit in SHORT_UNITS or _TIME_NAME.search(self.name):
            return
        texts = [notation.tidy(cell) if isinstance(cell, str) else "" for cell in cells]
        durations = {i: text for i, text in enumerate(texts) if terms(text[:100])}
        if durations and all(map(_LONE_M.fullmatch, durations.values())):
            row, text = next(iter(durations.items()))
            raise ValueError(
                f"{place(row)}: the m of {text!r} in column {self.name!r} may be minutes, metres, "
                f"millions or millicores; for minutes pass {self._options.spell('unit', 'min')}, "
                "and else remove it"
            )

    def infer_decimal(self, cells: list[Any]) -> None:
        """Take the decimal mark from the first cell that can be read in only one way."""
        proofs = notation.unambiguous_decimals(cell for cell in cells if isinstance(cell, str))
        self.decimal = self.decimal or next(proofs, None)

    def decide_decimal(self, cells: list[Any], place: Place) -> None:
        """Decide on the decimal mark, once a cell depends on it."""
        self.infer_decimal(cells)
        if self.decimal is not None:
            return
        texts = [notation.tidy(cell) if isinstance(cell, str) else "" for cell in cells]
        row = next((i for i, text in enumerate(texts) if notation.is_ambiguous(text)), None)
        if row is None:
            return
        self.decimal = notation.likely_decimal(
            texts, self.nearby_decimal, point_is_usual=self.point_is_usual
        )
        if self.decimal is None:
            point, comma = (self._options.spell("decimal", mark) for mark in ".,")
            raise ValueError(
                f"{place(row)}: {texts[row]!r} is ambiguous, because its mark may part thousands "
                f"or decimals; name the decimal mark with {point} or {comma}"
            )

    def _from_texts(self, cells: Any, place: Place) -> Floats:
        """Convert cells such as ``12.5`` and ``12.5ms`` all at once, and any others one by one."""
        import pyarrow.compute as pc

        if self.decimal is None and as_mask(pc.match_substring_regex(cells, "[.,]")).any():
            self.decide_decimal(cells.to_pylist(), place)
        if self._is_uniform and (uniform := self._from_uniform(cells, place)) is not None:
            return uniform
        self._is_uniform = False
        suffixes, codes = distinct(pc.ascii_ltrim(cells, "0123456789."))
        units = [_SUFFIXES.get(suffix) for suffix in suffixes]
        is_simple = np.array([unit is not None for unit in units])[codes]
        is_simple &= first_bytes(cells) - np.uint8(ord("0")) < 10
        if self.decimal == "," or not is_simple.any():
            return self._from_objects(cells.to_pylist(), place)
        simple = cells if is_simple.all() else filtered(cells, is_simple)
        values = np.full(len(cells), np.nan)
        try:
            digits = pc.ascii_rtrim(simple, _SUFFIX_LETTERS) if any(units) else simple
            values[is_simple] = as_floats(digits.cast(pa.float64()))
        except pa.ArrowInvalid:  # Such as 1.2.3.
            return self._from_objects(cells.to_pylist(), place)
        for code, unit in enumerate(units):
            rows = np.flatnonzero(is_simple & (codes == code)) if unit is not None else codes[:0]
            if unit and rows.size:
                own = self._record_unit(place, int(rows[0]), is_duration=True)
                values[rows] = notation.rescale(values[rows], unit, own)
            elif (used := rows[values[rows] > 0]).size:
                self._record_unit(place, int(used[0]), is_duration=False)
                values[rows] = self._converted(values[rows])
        if not is_simple.all():
            others = filtered(cells, ~is_simple).to_pylist()
            values[~is_simple] = self._from_objects(others, filtered_place(place, ~is_simple))
        return values

    def _from_uniform(self, cells: Any, place: Place) -> Floats | None:
        """Convert cells that are all plain, or all in the unit of the first."""
        suffix = (cells[0].as_py() or "-").lstrip("0123456789.")
        if self.decimal == "," or cells.null_count or (unit := _SUFFIXES.get(suffix)) is None:
            return None
        if (digits := without_suffix(cells, suffix)) is None:
            return None
        try:
            values = as_floats(digits.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
        if not np.isfinite(values).all():
            return None
        if unit:
            return notation.rescale(values, unit, self._record_unit(place, 0, is_duration=True))
        return self._from_plain(values, place)

    def _from_plain(self, values: Floats, place: Place) -> Floats:
        if self._unit not in self._findings.units and (used := np.abs(values) > 0).any():
            self._record_unit(place, int(used.argmax()), is_duration=False)
        return self._converted(values)

    def _from_objects(self, cells: list[Any], place: Place) -> Floats:
        self.decide_decimal(cells, place)
        known: dict[str, float] = {}
        values = []
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                value = self._from_object(cell, place, row)
            elif cell in known:
                value = known[cell]
            else:
                value = known[cell] = self._from_text(notation.tidy(cell), place, row)
            values.append(value)
        return np.array(values, np.float64)

    def _from_object(self, cell: object, place: Place, row: int) -> float:
        if cell is None:
            return math.nan
        if not isinstance(cell, float):
            raise self._not_a_number(cell, place, row)
        if abs(cell) > 0:
            self._record_unit(place, row, is_duration=False)
        return self._converted(cell)

    def _converted(self, plain: Values) -> Values:
        if self.stated_unit is None or self.stated_unit == self._unit:
            return plain
        return notation.rescale(plain, self.stated_unit, self._duration_unit)

    @property
    def _duration_unit(self) -> str:
        if self._unit in SHORT_UNITS:
            return self._unit
        return self._findings.duration_unit or self._options.duration_units.get(self.name, "s")

    def _from_text(self, text: str, place: Place, row: int) -> float:
        decimal = self.decimal or "."
        if self.of_list and (
            items := notation.listed_numbers(text, are_whole=self._unit == "bytes")
        ):
            return self._from_object(
                items[0] if self.of_list == "first" else round(sum(items), 9), place, row
            )
        if (value := notation.as_number(text, decimal)) is not None:
            return self._from_object(value, place, row)
        value = notation.as_duration(text, decimal, self._duration_unit)
        value = notation.as_clock(text, self._duration_unit) if value is None else value
        if value is not None:
            self._record_unit(place, row, is_duration=True)
            return value
        if notation.is_missing(text):
            return math.nan
        if notation.is_infinite(text):
            return math.inf
        raise self._not_a_number(text, place, row)

    def _record_unit(self, place: Place, row: int, *, is_duration: bool) -> str:
        """Return the unit for durations, and refuse a sample that would mix two units."""
        findings, unit = self._findings, self._duration_unit
        findings.units.add(unit if is_duration else self._unit)
        if is_duration:
            findings.duration_unit = unit
        if len(known := sorted(filter(None, findings.units))) > 1:
            raise ValueError(
                f"{place(row)}: the files are in different units, {' and '.join(known)}; "
                f"convert them to one with {self._options.spell('unit')}"
            )
        if findings.duration_unit and len(findings.units) > 1:
            raise ValueError(
                f"{place(row)}: the sample mixes durations with numbers that have no unit; "
                f"name their unit, as in {self._options.spell('unit', 'ms')}"
            )
        return unit

    def _not_a_number(self, cell: object, place: Place, row: int) -> ValueError:
        message = f"{place(row)}: {cell!r:.60} in column {self.name!r} is not a number"
        if isinstance(cell, str) and notation.is_number(cell):
            message += (
                f" with the decimal mark {self.decimal!r}; use one mark throughout, "
                f"or name the right one with {self._options.spell('decimal')}"
            )
        elif row < self.doubtful_rows and re.fullmatch(r"[^\W\d]\D*", str(cell)):
            flag = self._options.spell("column", str(cell)[:60])
            message += f"; if that line names the columns, pass {flag}"
        return ValueError(message)
