"""The unit of a sketch: its one spelling, durations converted to it, and the unit of a merge."""

import datetime
import re

import numpy as np

from tailfast._base.durations import NANOSECONDS, SHORT_UNITS, UNITS
from tailfast._base.errors import DataError, Option
from tailfast._base.types import Data, Floats
from tailfast._data.columns import as_float, names_of

_LONGEST = 64  # Bytes of UTF-8.
_NAME = re.compile(r"[^\0-\x1f\x7f-\x9f\ud800-\udfff]+")
_DURATION_TYPE = re.compile("timedelta|[dD]uration|nano_interval")  # NumPy, Polars and Arrow.


def as_unit(unit: object) -> str | None:
    """Check the name of a unit, and give those of time their short spelling."""
    if unit is None:
        return None
    if not isinstance(unit, str):
        raise TypeError(f"unit must be a string such as 'ms' or 'bytes', not {unit!r:.40}")
    if not is_unit_name(name := unit.strip()):
        raise ValueError(f"unit must be a short name such as 'ms' or 'bytes', not {unit!r:.40}")
    return UNITS[name] if len(name) > 1 and UNITS.get(name) in SHORT_UNITS else name  # Not metres.


def is_unit_name(name: str) -> bool:
    """Whether the stored format can hold `name`."""
    return bool(_NAME.fullmatch(name)) and len(name.encode()) <= _LONGEST


def common_unit(own: str | None, other: str | None) -> str | None:
    """Return the unit of a merge. A sketch that names none is taken to be in the other's."""
    if own and other and own != other:
        raise DataError(
            f"a sketch in {other} cannot merge into one in {own}, for bins do not convert exactly; "
            "build both from values in one unit",
            *((", with ", Option("unit", own)) if {own, other} <= set(SHORT_UNITS) else ()),
        )
    return own or other


def holds_durations(x: Data) -> bool:
    """Whether a column holds durations, which a `Column` reads as seconds."""
    x = x[names[0]] if (names := names_of(x)) else x  # A frame of one column.
    kind = str(getattr(x, "dtype", getattr(x, "type", "object")))
    if kind not in ("object", "Object", "category"):
        return has_duration_type(x)
    items = x if isinstance(x, list) else np.asarray(x)
    known = (item for item in items if not np.isnan(as_float(item, "x")))
    return is_duration(next(known, None))


def has_duration_type(x: Data) -> bool:
    """Whether the type of a column says that it holds durations. No value is read."""
    return bool(_DURATION_TYPE.search(str(getattr(x, "dtype", getattr(x, "type", "")))))


def is_duration(item: object) -> bool:
    """Whether one value is a duration."""
    return isinstance(item, datetime.timedelta | np.timedelta64)


def from_seconds(seconds: Floats | float, unit: str) -> Floats:
    """Convert durations by way of whole nanoseconds, so that 29 ms come out as exactly 29."""
    if unit not in SHORT_UNITS:
        raise TypeError(f"x holds durations, but the sketch is in {unit}")
    return np.asarray(np.round(np.multiply(seconds, 1e9)) / NANOSECONDS[unit])
