"""The cells of any table, as batches of numbers."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._io import spelling
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.times import read_times

Cells: TypeAlias = Any  # An Arrow array, or a list of strings, numbers and None.
Place: TypeAlias = Callable[[int], str]  # Says where a row is, as "line 12".


class Batch(NamedTuple):
    """Neighbouring rows, without those whose value or count is missing or whose weight is 0."""

    values: Floats  # All finite.
    counts: Ints | None = None
    keys: Any = None  # An Arrow array of strings, in which a missing key is "".
    times: NDArray[Any] | None = None  # datetime64[ns] in UTC, or float64 for plain numbers.
    weights: Floats | None = None  # All finite and positive.


class Numbers:
    """Reads one column as float64, with NaN where a value is missing."""

    def __init__(
        self, name: str, options: Options, findings: Findings, noun: str = "value"
    ) -> None:
        self.name, self.decimal, self._noun = name, options.decimal, noun
        self.nearby_decimal: str | None = None
        self.point_is_usual = True
        self.doubtful_rows = 0  # So many of the first rows may lie above the true header.
        self._options, self._findings = options, findings
        self._unit = options.unit or spelling.unit_in_name(name)

    def read(self, cells: Cells, place: Place) -> Floats:
        """Convert `cells`, or say which of them is not a finite number."""
        if isinstance(cells, list):
            values = self._from_objects(cells, place)
        elif pa.types.is_duration(cells.type):
            unit = self._meet_unit(place, 0, is_duration=True)
            values = spelling.rescale(_floats(cells.view("int64")), cells.type.unit, unit)
        elif is_numeric(cells.type):
            values = _floats(cells)
            if self._unit not in self._findings.units and (used := np.abs(values) > 0).any():
                self._meet_unit(place, int(used.argmax()), is_duration=False)
        else:
            values = self._from_objects(cells.to_pylist(), place)
        if (infinite := np.isinf(values)).any():
            raise ValueError(f"{place(int(infinite.argmax()))}: the {self._noun} is infinite")
        self.doubtful_rows -= values.size
        return values

    def prove(self, cells: list[Any]) -> None:
        """Take the decimal mark from the first cell that can be read in only one way."""
        proofs = spelling.proven_decimals(cell for cell in cells if isinstance(cell, str))
        self.decimal = self.decimal or next(proofs, None)

    def settle(self, cells: list[Any], place: Place) -> None:
        """Decide on the decimal mark, once a cell depends on it."""
        self.prove(cells)
        if self.decimal is not None:
            return
        texts = [spelling.tidy(cell) if isinstance(cell, str) else "" for cell in cells]
        row = next((i for i, text in enumerate(texts) if spelling.is_ambiguous(text)), None)
        if row is None:
            return
        self.decimal = spelling.likely_decimal(
            texts, self.nearby_decimal, point_is_usual=self.point_is_usual
        )
        if self.decimal is None:
            point, comma = (self._options.spell("decimal", mark) for mark in ".,")
            raise ValueError(
                f"{place(row)}: {texts[row]!r} is ambiguous, because its mark may part thousands "
                f"or decimals; name the decimal mark with {point} or {comma}"
            )

    def _from_objects(self, cells: list[Any], place: Place) -> Floats:
        self.settle(cells, place)
        known: dict[str, float] = {}
        values = []
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                value = self._from_object(cell, place, row)
            elif cell in known:
                value = known[cell]
            else:
                value = known[cell] = self._from_text(spelling.tidy(cell), place, row)
            values.append(value)
        return np.array(values, np.float64)

    def _from_object(self, cell: object, place: Place, row: int) -> float:
        if cell is None:
            return math.nan
        if not isinstance(cell, float):
            raise self._not_a_number(cell, place, row)
        if abs(cell) > 0:
            self._meet_unit(place, row, is_duration=False)
        return cell

    def _from_text(self, text: str, place: Place, row: int) -> float:
        decimal = self.decimal or "."
        if (value := spelling.as_number(text, decimal)) is not None:
            return self._from_object(value, place, row)
        if (value := spelling.as_duration(text, decimal, self._unit or "s")) is not None:
            self._meet_unit(place, row, is_duration=True)
            return value
        if spelling.is_missing(text):
            return math.nan
        if spelling.is_infinite(text):
            return math.inf
        raise self._not_a_number(text, place, row)

    def _meet_unit(self, place: Place, row: int, *, is_duration: bool) -> str:
        """Return the unit for durations, and refuse a sample that would mix two units."""
        findings, unit = self._findings, self._unit or "s"
        findings.units.add(unit if is_duration else self._unit)
        if is_duration:
            findings.duration_unit = unit
        if len(known := sorted(filter(None, findings.units))) > 1:
            raise ValueError(
                f"{place(row)}: the files are in different units, {' and '.join(known)}; "
                f"convert them to one or, if a name misleads, pass {self._options.spell('unit')}"
            )
        if findings.duration_unit and len(findings.units) > 1:
            raise ValueError(
                f"{place(row)}: the sample mixes durations with numbers that have no unit; "
                f"name their unit, as in {self._options.spell('unit', 'ms')}"
            )
        return unit

    def _not_a_number(self, cell: object, place: Place, row: int) -> ValueError:
        message = f"{place(row)}: {cell!r:.60} in column {self.name!r} is not a number"
        if isinstance(cell, str) and spelling.is_number(cell):
            message += (
                f" with the decimal mark {self.decimal!r}; use one mark throughout, "
                f"or name the right one with {self._options.spell('decimal')}"
            )
        elif row < self.doubtful_rows and re.fullmatch(r"[^\W\d]\D*", str(cell)):
            flag = self._options.spell("column", str(cell)[:60])
            message += f"; if that line names the columns, pass {flag}"
        return ValueError(message)


class Batcher:
    """Turns the chosen columns of one file into batches."""

    def __init__(self, names: Mapping[str, str], options: Options, findings: Findings) -> None:
        self._findings = findings
        self.numbers = {"column": Numbers(names["column"], options, findings)}
        for role, noun in ("counts", "value"), ("sample_weight", "sample weight"):
            if role in names:
                self.numbers[role] = Numbers(names[role], options, Findings(), noun)
        self._times_are_dates: bool | None = None

    def batch(self, cells: Mapping[str, Cells], place: Place) -> Batch:
        """Convert the cells of each role, and count the rows that are skipped."""
        values = self.numbers["column"].read(cells["column"], place)
        missing, counts = np.isnan(values), None
        if "counts" in cells:
            counts = self.numbers["counts"].read(cells["counts"], place)
            missing |= np.isnan(counts)
            wrong = ~missing & ((counts < 0) | (counts >= 2.0**63) | (counts != np.floor(counts)))
            if wrong.any():
                row = int(wrong.argmax())
                raise ValueError(
                    f"{place(row)}: a count must be a whole number from 0 to 2**63 - 1, "
                    f"not {counts[row]:g}"
                )
        self._findings.skipped += int(np.count_nonzero(missing))
        weights = None
        if "sample_weight" in cells:
            weights = self.numbers["sample_weight"].read(cells["sample_weight"], place)
            _check_weights(weights, missing, place)
            missing |= weights == 0
        kept = np.flatnonzero(~missing) if missing.any() else slice(None)
        keys = times = None
        if "by" in cells:
            keys = _keys(_arrow(cells["by"]).filter(~missing))
        if "time" in cells:
            rows = np.arange(values.size)[kept]
            times = self._times(_arrow(cells["time"]).take(rows), lambda i: place(int(rows[i])))
        whole = None if counts is None else counts[kept].astype(np.int64)
        return Batch(values[kept], whole, keys, times, None if weights is None else weights[kept])

    def _times(self, cells: Any, place: Place) -> NDArray[Any]:
        if not len(cells):
            return np.empty(0, "M8[ns]" if self._times_are_dates else np.float64)
        times = read_times(cells, place)
        are_dates = times.dtype.kind == "M"
        if self._times_are_dates not in (None, are_dates):
            raise ValueError(f"{place(0)}: the times mix dates with plain numbers")
        self._times_are_dates = are_dates
        return times


def _check_weights(weights: Floats, is_skipped: NDArray[np.bool_], place: Place) -> None:
    """Refuse a missing weight too: to skip its row would leave out all that the row stands for."""
    if (wrong := ~is_skipped & ~(weights >= 0)).any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(weights[row]) else f"{weights[row]:g}"
        raise ValueError(
            f"{place(row)}: the sample weight is {found}; each must be a number of at least 0, "
            "and is 1 for a row that is always kept"
        )


def is_numeric(kind: Any) -> bool:
    """Whether an Arrow type holds numbers or durations."""
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration)
    return any(test(kind) for test in tests)


def _floats(cells: Any) -> Floats:
    """Read an array's buffers, because `to_numpy` would spend half a second importing pandas."""
    if cells.type not in (pa.float64(), pa.int64()):
        # Arrow rounds a decimal correctly only by way of its text.
        exact = cells.cast(pa.string()) if pa.types.is_decimal(cells.type) else cells
        cells = exact.cast(pa.float64(), safe=False)
    if not len(cells):
        return np.empty(0)
    (validity, data), start, stop = cells.buffers(), cells.offset, cells.offset + len(cells)
    kind = np.float64 if cells.type == pa.float64() else np.int64
    values = np.frombuffer(data, kind, stop)[start:].astype(np.float64, copy=False)
    if not cells.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=stop, bitorder="little")
    return np.where(is_valid[start:], values, np.nan)


def _arrow(cells: Cells) -> Any:
    return pa.array(cells, pa.string()) if isinstance(cells, list) else cells


def _keys(cells: Any) -> Any:
    encoded = cells.dictionary_encode(null_encoding="encode")
    keys = encoded.dictionary.to_pylist()
    texts = ("" if key is None else str(key).rstrip("\0").strip() for key in keys)
    names = pa.array([unicodedata.normalize("NFC", text) for text in texts], pa.string())
    return names.take(encoded.indices)
