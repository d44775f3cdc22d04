"""Parse a column of times, as datetime64[ns] in UTC or as plain numbers."""

import copy
import datetime
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._base.types import Floats
from tailfast._io.arrow.cells import Place, as_dates, as_floats, as_texts, distinct, filtered
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import dates, notation

Dates: TypeAlias = NDArray[np.datetime64]

_LATEST_SECOND = 1e11  # Since 1970, this is the year 5138; in milliseconds, 1973.
# The years 2000 to 2099. Other large numbers are as likely a clock that started at boot.
_RECENT_SECONDS = 946_684_800, 4_102_444_800
_EPOCH_UNITS = {"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_DIGIT_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH, _TICK = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1)
_NO_DATE = np.iinfo(np.int64).min
_DIGIT_YEARS = range(1970, 2100)


def are_serial_dates(times: NDArray[Any]) -> bool:
    """Whether numbers could all be a spreadsheet's count of days, from 1970 to 2064."""
    return bool(times.size and times.min() >= 25_569 and times.max() < 60_000)


class TimeColumn:
    """Reads the times of one file, which must all be written in one way.

    Numbers stay numbers, unless `Options.needs_seconds` and they are evidently not seconds.
    While dates such as 01/02/2025 may have the month or the day first, `read` returns both
    readings side by side, and `day_order.with_day_order_resolved` chooses.
    """

    def __init__(
        self, name: str, options: Options, findings: Findings, unit: str | None = None
    ) -> None:
        self._name, self._options, self._findings = name, options, findings
        self._stated_unit = unit  # The one that the format fixes.
        self._are_dates: bool | None = None
        self._numbers_as_dates: Callable[[Floats], Dates] | None = None
        self._is_possible = np.ones(2, bool)  # The month first, and the day first.
        self._was_in_doubt = False

    def read(self, cells: Any, place: Place) -> NDArray[Any]:
        """Convert an Arrow array, or say which of its cells is not a time."""
        if not len(cells):
            return np.empty(0, "M8[ns]" if self._are_dates or self._numbers_as_dates else float)
        if self._options.time_format is not None and not pa.types.is_temporal(cells.type):
            return self._by_format(cells, self._options.time_format, place)
        times = as_times(cells)
        times = self._parse(cells, place) if times is None else times
        is_first, are_dates = self._are_dates is None, times.dtype.kind == "M"
        if self._are_dates not in (None, are_dates):
            raise ValueError(f"{place(0)}: the times mix dates with plain numbers")
        self._are_dates = are_dates
        if are_dates or not self._options.needs_seconds or pa.types.is_duration(cells.type):
            return times
        return self._as_seconds_or_dates(times, place, is_first=is_first)

    def read_where_possible(self, cells: Any) -> NDArray[Any] | None:
        """Convert as `read` would, with NaT or NaN for what it refuses, or else return None."""
        written, rows = distinct_texts(cells)
        is_filled = np.array([not notation.is_missing(text) for text in written], bool)[rows]
        if (times := self._tried(filtered(cells, is_filled))) is None:
            is_filled = np.array(list(map(self._may_be_time, written)), bool)[rows]
            if (times := self._tried(filtered(cells, is_filled))) is None:
                return None
        found = no_times(len(cells), times.dtype)
        if times.ndim > 1:
            is_filled[is_filled.copy()] = is_settled = times[:, 0] == times[:, 1]
            times = times[is_settled, 0]
        found[is_filled] = times
        return found

    def _tried(self, cells: Any) -> NDArray[Any] | None:
        try:
            return copy.copy(self).read(cells, str)
        except ValueError:
            return None

    def _may_be_time(self, text: str) -> bool:
        if self._options.time_format is not None:
            return dates.as_formatted(text, self._options.time_format) is not None
        return any(dates.in_both_orders(text)) or (
            not self._are_dates and as_number(text) > -np.inf
        )

    def read_settled(self, cells: Any, place: Place) -> NDArray[Any]:
        """Convert times that cannot wait for later rows to show the order of day and month."""
        if (times := self.read(cells, place)).ndim > 1:
            raise order_in_doubt(len(times), self._options)
        if times.dtype.kind == "f" and not np.isnat(found := from_epoch(times, "s")).any():
            return found  # They are to be compared with a date.
        return times

    def limit(self, text: str) -> Dates:
        """Read a date that the user typed, by `time_format` or in a form that is beyond doubt."""
        time_format, (date, other) = self._options.time_format, dates.in_both_orders(text)
        found = time_format and dates.as_formatted(text, time_format)
        if not found and len(readings := {date, other} - {None}) != 1:
            raise ValueError(f"{text!r:.60} is not a date that can be read in only one way")
        return dates_of([found or readings.pop()])

    def _by_format(self, cells: Any, time_format: str, place: Place) -> Dates:
        written, rows = distinct_texts(cells)
        times = dates_of([dates.as_formatted(text, time_format) for text in written])[rows]
        if (wrong := np.isnat(times)).any():
            row = int(wrong.argmax())
            raise ValueError(
                f"{place(row)}: {written[rows[row]]!r:.60} is not a time that fits "
                f"{self._options.spell('time_format', time_format)}"
            )
        return np.asarray(times)

    def _parse(self, cells: Any, place: Place) -> NDArray[Any]:
        written, rows = distinct_texts(cells)
        numbers = np.array(list(map(as_number, written)))[rows]
        if np.isfinite(numbers[0]):
            times, wrong = numbers, ~np.isfinite(numbers)
        else:
            readings = [date for text in written for date in dates.in_both_orders(text)]
            times = dates_of(readings).reshape(-1, 2)[rows]
            is_possible = np.logical_and.accumulate(~np.isnat(times) & self._is_possible)
            wrong, self._is_possible = np.isfinite(numbers) | ~is_possible.any(1), is_possible[-1]
        if wrong.any():
            row = int(wrong.argmax())
            raise ValueError(
                f"{place(row)}: {written[rows[row]]!r:.60} is not a time that can be read in only "
                "one way; write all times as plain numbers or all as dates of one form, such as "
                f"2024-01-31T09:30:00Z, or name their form with {_format_hint(self._options)}"
            )
        return times if times.ndim == 1 else self._still_possible(times)

    def _still_possible(self, both: Dates) -> Dates:
        if self._is_possible.all():
            self._was_in_doubt |= bool((both[:, 0] != both[:, 1]).any())
        elif self._was_in_doubt:  # The reading that fails tells the earlier batches their order.
            self._was_in_doubt = False
            return both
        return both if self._was_in_doubt else both[:, self._is_possible.argmax()]

    def _as_seconds_or_dates(self, times: Floats, place: Place, *, is_first: bool) -> NDArray[Any]:
        unit = self._stated_unit or notation.unit_in_name(self._name)
        if is_first and (found := _dates_in(times, unit)):
            self._numbers_as_dates, meaning = found
            self._findings.remark("times", f"The times in {self._name!r} were read as {meaning}.")
        if self._numbers_as_dates:
            read = self._numbers_as_dates(times)
            if (wrong := np.isnat(read)).any():
                row = int(wrong.argmax())
                raise ValueError(f"{place(row)}: {times[row]:.0f} is not a date like those before")
            return read
        if self._stated_unit in notation.UNITS:
            return notation.rescale(times, self._stated_unit, "s")
        advice = "give --worst-of as a count, and --window and --step as plain numbers in their "
        advice += "unit, such as"
        if unit not in (None, "s") or times.max() > _LATEST_SECOND:
            raise ValueError(
                f"the times in {self._name!r} do not seem to be seconds; {advice} 300000 for five "
                "minutes in milliseconds"
            )
        if is_first and unit is None and are_serial_dates(times):
            raise ValueError(
                f"the times in {self._name!r} may be seconds or a spreadsheet's days; {advice} 7 "
                "for a week in days"
            )
        return times


def no_times(size: int, kind: np.dtype[Any]) -> NDArray[Any]:
    """Return so many of NaT or NaN."""
    return np.full(size, "NaT" if kind.kind == "M" else np.nan, kind)


def order_in_doubt(rows: int, options: Options) -> ValueError:
    """Return the error for dates that can all be read in two ways."""
    return ValueError(
        f"in {rows:,} rows, no date shows whether the day or the month comes first; name the form "
        f"of the times, as in {_format_hint(options)}"
    )


def _format_hint(options: Options) -> str:
    return options.spell("time_format", "%d/%m/%Y %H:%M")


def as_times(cells: Any) -> NDArray[Any] | None:
    """Convert a column whose times are all there and all written in one way."""
    kinds = [pa.timestamp("ns", "UTC"), pa.timestamp("ns")]
    if pa.types.is_duration(cells.type):
        return notation.rescale(as_floats(cells.view("int64")), cells.type.unit, "s")
    if not pa.types.is_temporal(cells.type):
        kinds = [pa.float64()] if pa.types.is_primitive(cells.type) else [pa.float64(), *kinds]
    for kind in kinds:
        try:
            cells[:1].cast(kind, safe=kind != pa.float64())  # A cast that fails is slow.
            cast = cells.cast(kind, safe=kind != pa.float64())
        except pa.ArrowException:
            continue
        times = as_floats(cast) if kind == pa.float64() else as_dates(cast)
        return times if np.isfinite(times).all() else None
    return None


def distinct_texts(cells: Any) -> tuple[list[str], NDArray[Any]]:
    """Return the different cells as tidy text, and which of them each row has."""
    found, rows = distinct(as_texts(cells))
    return [notation.tidy(text or "") for text in found], rows


def as_number(text: str) -> float:
    """Read a tidy cell as a plain number, or NaN."""
    # Times with a comma are seconds from a locale with decimal commas, or thousands: unknown.
    number = None if "," in text else notation.as_number(text, ".")
    return np.nan if number is None else number


def dates_of(found: list[datetime.datetime | None]) -> Dates:
    """Return dates as an array, with NaT for None."""
    ticks = [_NO_DATE if date is None else (date - _EPOCH) // _TICK * 1000 for date in found]
    return np.array(ticks, np.int64).view("M8[ns]")


def _dates_in(
    times: Floats, named_unit: str | None
) -> tuple[Callable[[Floats], Dates], str] | None:
    """Return how to read numbers as dates, and that in words, if all of them are such dates."""
    ways: list[tuple[Callable[[Floats], Dates], str]] = [
        (functools.partial(from_epoch, unit=unit), f"{word} since 1970")
        for unit, word in _EPOCH_UNITS.items()
        if named_unit in (None, unit)
    ]
    if named_unit is None and (digits := len(f"{times[0]:.0f}")) in _DIGIT_FORMATS:
        meaning = f"dates of the form {'YYYYMMDDhhmmss'[:digits]}"
        ways.insert(0, (functools.partial(_from_digits, digits=digits), meaning))
    for read, meaning in ways:
        if not np.isnat(read(times[:1])).any() and not np.isnat(read(times)).any():
            return read, meaning
    return None


def from_epoch(times: Floats, unit: str) -> Dates:
    """Read numbers as times since 1970, with NaT for those outside the years 2000 to 2099."""
    microseconds = notation.rescale(np.clip(times, 0, 1e19), unit, "us")
    first, last = (1e6 * second for second in _RECENT_SECONDS)
    is_recent = (microseconds >= first) & (microseconds < last)
    found = np.rint(np.where(is_recent, microseconds, 0)).astype(np.int64).view("M8[us]")
    return np.where(is_recent, found, np.datetime64("NaT", "us")).astype("M8[ns]")


def _from_digits(times: Floats, digits: int) -> Dates:
    distinct, rows = np.unique(times, return_inverse=True)
    found = []
    for number in distinct.tolist():
        is_date = number.is_integer() and number // 10 ** (digits - 4) in _DIGIT_YEARS
        found.append(
            dates.as_formatted(f"{number:.0f}", _DIGIT_FORMATS[digits]) if is_date else None
        )
    return dates_of(found)[rows]
