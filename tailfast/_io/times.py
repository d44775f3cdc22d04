"""A column of times, as datetime64[ns] in UTC or as plain numbers."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._io import spelling

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name: number for number, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3])
}
# Only forms whose order is beyond doubt, which that of 01/02/2024 is not.
_DAYS = [
    re.compile(rf"{day}(?:[ :T](?P<clock>\d.*))?")
    for day in (
        r"(?P<year>\d{4})[/.](?P<month>\d\d?)[/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d?)[ /-](?P<month>[a-zA-Z]+)[ /-](?P<year>\d{4})",
        r"(?P<month>[a-zA-Z]+) (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


def are_serial_dates(times: NDArray[Any]) -> bool:
    """Whether numbers could all be a spreadsheet's count of days, from 1970 to 2064."""
    return bool(times.size and times.min() >= 25_569 and times.max() < 60_000)


def read_times(cells: Any, place: Callable[[int], str]) -> NDArray[Any]:
    """Convert an Arrow array, or say which of its cells is not a time."""
    times = _cast(cells)
    return _parse(cells.to_pylist(), place) if times is None else times


def _cast(cells: Any) -> NDArray[Any] | None:
    """Convert a column whose times are all there and all written in one way."""
    kinds = [pa.timestamp("ns", "UTC"), pa.timestamp("ns")]
    if pa.types.is_duration(cells.type):
        return np.asarray(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    if not pa.types.is_temporal(cells.type):
        kinds = [pa.float64()] if pa.types.is_primitive(cells.type) else [pa.float64(), *kinds]
    for kind in kinds:
        try:
            times = cells.cast(kind, safe=kind != pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            continue
        return times if np.isfinite(times).all() else None
    return None


def _parse(cells: list[Any], place: Callable[[int], str]) -> NDArray[Any]:
    times: list[Any] = []
    for row, cell in enumerate(cells):
        text = "" if cell is None else spelling.tidy(str(cell))
        # Times with a comma are seconds from a locale with decimal commas, or thousands: unknown.
        time = None if "," in text else spelling.as_number(text, ".")
        times.append(_as_date(text) if time is None or not np.isfinite(time) else time)
        if times[-1] is None or type(times[-1]) is not type(times[0]):
            raise ValueError(
                f"{place(row)}: {text!r:.60} is not a time that can be read in only one way; write "
                "all times as plain numbers, or all in ISO 8601, as 2024-01-31T09:30:00Z"
            )
    return np.array(times)


def _as_date(text: str) -> np.datetime64 | None:
    if parts := next(filter(None, (day.fullmatch(text) for day in _DAYS)), None):
        month = _MONTH_NUMBERS.get(parts["month"].lower(), parts["month"])
        clock = re.sub(r"^(?=\d:)", "0", parts["clock"] or "00")
        text = f"{parts['year']}-{month:0>2}-{parts['day']:0>2}T{clock}"
    try:
        date = datetime.datetime.fromisoformat(re.sub(" UTC$", "Z", text))
    except ValueError:
        return None
    if not 1678 <= date.year <= 2261:  # The range of datetime64[ns].
        return None
    return np.datetime64(
        date.replace(tzinfo=None) - (date.utcoffset() or datetime.timedelta()), "ns"
    )
