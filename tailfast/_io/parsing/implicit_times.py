"""Find and parse a table's column of timestamps when the user names none."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._io.arrow.cells import as_arrow, as_floats, as_texts, is_text, texts
from tailfast._io.options import Options
from tailfast._io.parsing import dates, notation
from tailfast._io.parsing.names import folded
from tailfast._io.parsing.times import as_number, as_times, dates_of, distinct_texts, from_epoch

_MOMENT = r"(?:time|time ?stamp|ts|date ?time|date|at|epoch|unix ?time)"
_SUFFIX = r"(?: ?(?:utc|local|iso ?8601|unix|epoch|unix ?nano|[num]?s|millis))?"
# The first of these that exactly one column has is taken.
_NAMES = [
    rf"(?:.*\.)?@?{name}{_SUFFIX}"
    for name in (
        r"(?:time|time ?stamp|ts|t|date ?time|at|epoch|unix ?time|msec|when)",
        rf"(?:start|started|begin|sent|request|event|log) ?(?:{_MOMENT})?",
        rf"(?:end|ended|finished|created|logged|recorded) ?(?:{_MOMENT})?",
        r"(?:date|day|datum|.* time ?stamp)",
    )
]
_CLOCK = re.compile(r"\d\d?:\d\d:\d\d(?:[.,]\d+)?")
_SECONDS = r"^(?P<minute>.*?[ T:]\d\d?:\d\d:)(?P<second>[0-5]\d(?:\.\d+)?)(?P<zone>(?:[^:\d].*)?)$"
_NO_SECONDS = np.timedelta64(0, "s")
_SAMPLE = 20
_MANY = 200  # Different cells, above which it pays to parse each minute only once.


def order_columns(
    names: Mapping[int, str],
    first_cells: Callable[[int], Sequence[str]],
    options: Options,
    dated: Collection[int] = (),
) -> dict[str, int]:
    """Find, among `names`, the one column that is evidently the time of each row.

    The type of the `dated` columns says that they hold dates. The role "order" is that column, and
    "clock" the time of day where it stands apart.
    """
    plain = {i: folded(name) for i, name in names.items()}

    def are_dates(i: int) -> bool:
        if i in dated:
            return True
        cells = [cell for cell in first_cells(i) if not notation.is_missing(cell)][:_SAMPLE]
        times = LenientTimes(options).read(texts(cells))
        return times is not None and times.dtype.kind == "M"

    day, clock = ([i for i in plain if plain[i] == name] for name in ("date", "time"))
    if day and clock and any(map(_CLOCK.fullmatch, first_cells(clock[0])[:_SAMPLE])):
        return {"order": day[0], "clock": clock[0]}
    for name in _NAMES:
        if found := [i for i in plain if re.fullmatch(name, plain[i]) and are_dates(i)]:
            return {"order": found[0]} if len(found) == 1 else {}
    found = [i for i in dated if i in names]
    return {"order": found[0]} if len(found) == 1 else {}


class LenientTimes:
    """Reads times that nobody asked for, and so never raises an error.

    The first rows decide how the times are written. `unit` is the one that the format fixes.
    """

    def __init__(self, options: Options, unit: str | None = None) -> None:
        self._time_format, self._unit = options.time_format, unit
        self._is_decided = False
        self._way: str | None = None  # "numbers", a unit since 1970, or "dates".
        self._reading = 0  # The month first, or the day.

    def read(self, cells: Any, clock: Any = None) -> NDArray[Any] | None:
        """Return dates, or else numbers, with NaT or NaN for a cell that is neither.

        None stands for a column whose first rows are unreadable or ambiguous.
        """
        if not len(cells) or (self._is_decided and self._way is None):
            return None
        cells = as_arrow(cells) if clock is None else _joined(cells, clock)
        if not self._is_decided:
            self._is_decided, self._way = True, self._decide(cells)
        if self._way is None:
            return None
        if self._way == "dates":
            return self._dates(cells)[:, self._reading]
        numbers = _numbers(cells)
        if self._way != "numbers":
            return from_epoch(numbers, self._way)
        return notation.rescale(numbers, self._unit, "s") if self._unit else numbers

    def _decide(self, cells: Any) -> str | None:
        if pa.types.is_temporal(cells.type) or _is_mostly(np.isnan(numbers := _numbers(cells))):
            both = self._dates(cells)
            readable = np.count_nonzero(~np.isnat(both), axis=0)
            self._reading = int(readable.argmax())
            differ = (both[:, 0].view(np.int64) != both[:, 1].view(np.int64)).any()
            is_ambiguous = readable[0] == readable[1] and differ
            return None if is_ambiguous or _is_mostly(np.isnat(both[:, self._reading])) else "dates"
        units = (
            u for u in ("s", "ms", "us", "ns") if _is_mostly(~np.isnat(from_epoch(numbers, u)))
        )
        return next(units, "numbers")

    def _dates(self, cells: Any) -> NDArray[np.datetime64]:
        """Return each cell as it reads with the month first and with the day first."""
        times = None if self._time_format and is_text(cells.type) else as_times(cells)
        if times is not None and times.dtype.kind == "M":
            return np.stack([times, times], axis=1)
        cells, seconds = (cells, _NO_SECONDS) if self._time_format else _without_seconds(cells)
        written, rows = distinct_texts(cells)
        found = dates_of([date for text in written for date in self._readings(text)])
        return np.asarray((found.reshape(-1, 2)[rows].T + seconds).T)

    def _readings(self, text: str) -> Sequence[Any]:
        date = self._time_format and dates.as_formatted(text, self._time_format)
        return (date, date) if date else dates.in_both_orders(text)


def _is_mostly(mask: NDArray[np.bool_]) -> bool:
    return bool(2 * mask.sum() > mask.size)


def _numbers(cells: Any) -> NDArray[np.float64]:
    if (times := as_times(cells)) is not None:
        return times if times.dtype.kind == "f" else np.full(len(cells), np.nan)
    written, rows = distinct_texts(cells)
    numbers = np.array(list(map(as_number, written)))[rows]
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _joined(days: Any, clocks: Any) -> Any:
    import pyarrow.compute as pc

    parts = (as_texts(cells) for cells in (days, clocks))
    return pc.binary_join_element_wise(*parts, texts([" "])[0])


def _without_seconds(cells: Any) -> tuple[Any, Any]:
    """Return the cells at their whole minute, and the seconds that were taken off."""
    import pyarrow.compute as pc

    if not is_text(cells.type) or len(cells) < _MANY:
        return cells, _NO_SECONDS
    encoded = cells.dictionary_encode(null_encoding="encode")
    parts = pc.extract_regex(encoded.dictionary, _SECONDS)
    if parts.null_count:
        return cells, _NO_SECONDS
    minute, second, zone = parts.flatten()
    whole = pc.binary_join_element_wise(minute, zone, texts(["00"])[0])
    microseconds = np.rint(1e6 * as_floats(second.take(encoded.indices)))
    return whole.take(encoded.indices), microseconds.astype(np.int64).view("m8[us]")
