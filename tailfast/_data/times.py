"""Read times and lengths of time as numbers on one scale."""

import datetime
import re
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.arguments import as_finite
from tailfast._base.durations import NANOSECONDS, terms
from tailfast._base.errors import DataError, Option
from tailfast._base.types import Data, Floats
from tailfast._data.arrow_types import as_durations, decoded, from_arrow, from_polars
from tailfast._data.columns import Array, Column, is_instance
from tailfast._data.keys import is_missing, numpy_time

# The type of a window's start. Dates and durations are counted in microseconds.
Scale = Literal["M8[us]", "m8[us]", "number"]

MIXED_TIMES = "times must be all dates, all durations or all numbers"

_MICROSECONDS = 10**6
_NOT_A_TIME = np.iinfo(np.int64).min


class Length(NamedTuple):
    """A `window` or `step`: a duration in seconds, or a plain number in the unit of the times."""

    name: str
    amount: Fraction
    is_duration: bool

    @classmethod
    def of(cls, name: str, value: Any) -> "Length":
        """Check the keyword."""
        is_duration = isinstance(value, str | datetime.timedelta | np.timedelta64)
        if is_duration:
            amount = _seconds(name, value)
        else:
            as_finite(name, value)
            amount = Fraction(str(value))  # As it was written: 0.3 is three steps of 0.1.
        if amount <= 0:
            raise ValueError(f"{name} must be positive, not {value!r}")
        return cls(name, amount, is_duration)

    def on(self, scale: Scale) -> Fraction:
        """Return the length in the numbers that `read_times` gives."""
        if scale == "number":
            return self.amount
        if not self.is_duration:
            raise TypeError(
                f"times are dates or durations, so {self.name} needs a unit, as '5min' has"
            )
        if (ticks := self.amount * _MICROSECONDS).denominator > 1 or ticks >= 2**62:
            raise ValueError(f"{self.name} must be a whole number of microseconds, under 2**62")
        return ticks


def read_times(times: Data) -> tuple[Array, NDArray[np.bool_], Scale]:
    """Return `times` as numbers, which of them are missing, and their scale. Zones become UTC."""
    times = _to_numpy(times)
    if (integers := _integers_with_gaps(times)) is not None:
        return *integers, "number"
    array = _as_array(times)
    if array.dtype.kind in "mM":
        scale: Scale = "M8[us]" if array.dtype.kind == "M" else "m8[us]"
        array = array.astype(array.dtype.newbyteorder("="), copy=False)
        is_absent = array.view(np.int64) == _NOT_A_TIME  # Faster than `isnat`.
        if np.datetime_data(array.dtype) == ("ns", 1):  # NumPy's own cast is several times slower.
            return array.view(np.int64) // 1000, is_absent, scale
        return array.astype(scale, copy=False).view(np.int64), is_absent, scale
    numbers = Column(array, "times")[:]
    if np.isinf(numbers).any():
        raise ValueError("times holds an infinite value")
    return numbers, np.isnan(numbers), "number"


def as_ticks(times: Data) -> tuple[Floats, Scale | None]:
    """Return `times` as floats that keep their order, NaN if missing; and the scale of any."""
    numbers, is_absent, scale = read_times(times)
    ticks = np.ascontiguousarray(numbers, np.float64)
    if not is_absent.any():
        return ticks, scale if ticks.size else None
    return np.where(is_absent, np.nan, ticks), None if is_absent.all() else scale


def common_scale(own: Scale | None, other: Scale | None) -> Scale | None:
    """Return the scale of times that are read together."""
    if own and other and own != other:
        raise TypeError(MIXED_TIMES)
    return own or other


def _to_numpy(times: Data) -> Data:
    """Return a list, or an Arrow or Polars column, as an array. Integers have nulls masked."""
    if is_instance(times, "pandas.arrays", "ArrowExtensionArray"):
        times = times.__arrow_array__()
    if is_instance(times, "polars", "Series"):
        if times.dtype.is_integer() and times.null_count():
            return np.ma.array(from_polars(times.fill_null(0)), mask=times.is_null().to_numpy())
        return from_polars(times)
    if not is_instance(times, "pyarrow", "Array", "ChunkedArray"):
        return np.asarray(times) if isinstance(times, list | tuple) else times
    import pyarrow as pa

    times = decoded(times)
    if times.type == pa.month_day_nano_interval():
        return as_durations(times if isinstance(times, pa.Array) else times.combine_chunks())
    if pa.types.is_integer(times.type) and times.null_count:
        return np.ma.array(from_arrow(times.fill_null(0)), mask=np.asarray(times.is_null()))
    return from_arrow(times)


def _integers_with_gaps(times: Data) -> tuple[Array, NDArray[np.bool_]] | None:
    """Return whole numbers and which are missing. As floats, nanoseconds since 1970 would round."""
    if isinstance(times, np.ma.MaskedArray):
        return (times.data, np.ma.getmaskarray(times)) if times.dtype.kind in "iu" else None
    if is_instance(times, "pandas.arrays", "IntegerArray"):
        return times.to_numpy(times.dtype.numpy_dtype, na_value=0), times.isna()
    if is_instance(times, "pandas", "Categorical") and times.categories.dtype.kind in "iu":
        return np.append(times.categories.to_numpy(), np.uint8(0))[times.codes], times.isna()
    if not (isinstance(times, np.ndarray) and times.dtype.kind == "O"):
        return None
    if not all(abs(t) < 2**63 if type(t) is int else is_missing(t) for t in times):
        return None
    gaps = np.fromiter(map(is_missing, times), bool, len(times))
    return np.array([t if type(t) is int else 0 for t in times], np.int64), gaps


def _as_array(times: Data) -> Array:
    if is_instance(times, "pandas.arrays", "DatetimeArray") and times.tz is not None:
        times = times.tz_convert(None)
    if isinstance(times, np.ma.MaskedArray):
        gap = np.array("NaT", times.dtype) if times.dtype.kind in "mM" else np.nan
        return np.where(np.ma.getmaskarray(times), gap, times.data)
    array = np.asarray(times)
    if array.dtype.kind != "O":
        return array
    items = [None if is_missing(item) else numpy_time(item) for item in array]
    kinds = {type(item) for item in items if item is not None}
    if kinds.isdisjoint({np.datetime64, np.timedelta64}):
        return array
    if len(kinds) > 1:
        raise TypeError(MIXED_TIMES)
    return np.array(items, "M8[us]" if np.datetime64 in kinds else "m8[us]")


def _seconds(name: str, value: str | datetime.timedelta | np.timedelta64) -> Fraction:
    if isinstance(value, str):
        found = terms(" ".join(value.split()))
        if not found or not all(re.fullmatch(r"\d+(\.\d+)?", count) for count, _ in found):
            raise DataError(
                Option(name, value),
                " is not a duration such as '5min' or '1h30min'; "
                f"the units are {', '.join(NANOSECONDS)}",
            )
        return Fraction(sum(Fraction(count) * NANOSECONDS[unit] for count, unit in found), 10**9)
    seconds = Column([value], name)[:][0]
    return Fraction(str(as_finite(name, seconds)))
