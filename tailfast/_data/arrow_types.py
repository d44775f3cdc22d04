"""Read the Arrow and Polars types that NumPy lacks, with no Python object for a value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_EXACT = 2**53  # Smaller whole numbers are floats, as are the powers of ten up to the 22nd.
_INTERVAL = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])


def from_arrow(part: Any) -> NDArray[Any]:
    """Return an array or a chunked array of pyarrow as NumPy's, with no copy if none is needed."""
    import pyarrow as pa

    if isinstance(part, pa.ChunkedArray):
        parts = [from_arrow(chunk) for chunk in part.chunks if len(chunk)] or [np.empty(0)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
    part = decoded(part)
    kind = part.type
    if pa.types.is_null(kind):
        return np.full(len(part), np.nan)
    if kind == pa.month_day_nano_interval():
        return _from_intervals(part)
    if pa.types.is_decimal(kind) and (values := _from_decimals(part)) is not None:
        return values
    return np.asarray(part.to_numpy(zero_copy_only=False))


def decoded(part: Any) -> Any:
    """Return an array or a chunked array of pyarrow with its dictionaries or runs spelt out.

    pyarrow's own way to NumPy can turn a dictionary's null into one of its values.
    """
    import pyarrow as pa

    if not (pa.types.is_dictionary(part.type) or pa.types.is_run_end_encoded(part.type)):
        return part
    if isinstance(part, pa.ChunkedArray):
        return pa.chunked_array(list(map(decoded, part.chunks or [part.combine_chunks()])))
    if pa.types.is_dictionary(part.type):
        return without_views(part.dictionary).take(part.indices)
    from pyarrow.compute import run_end_decode

    return run_end_decode(part)


def is_view(part: Any) -> bool:
    """Whether an array of pyarrow is of a type that it cannot `take` from."""
    return str(part.type) in ("string_view", "binary_view")


def without_views(part: Any) -> Any:
    """Return an array of pyarrow in a type that it can `take` from."""
    return part.cast("large_" + str(part.type).removesuffix("_view")) if is_view(part) else part


def as_durations(intervals: Any) -> NDArray[np.timedelta64]:
    """Return an array of Arrow's intervals, which DuckDB makes of durations, in microseconds."""
    records, is_null = _intervals(intervals)
    ticks = records["days"] * np.int64(86_400 * 10**6) + records["nanoseconds"] // 1000
    return np.where(is_null, np.timedelta64("NaT", "us"), ticks.view("m8[us]"))


def from_polars(part: Any) -> NDArray[Any]:
    """Return a series of Polars as a NumPy array."""
    if part.dtype.is_decimal():
        values = _scaled(part.to_physical().cast(float).to_numpy(), part.dtype.scale)
        if values is not None:
            return values
    is_wide = str(part.dtype).endswith("Int128")
    return np.asarray((part.cast(float) if is_wide else part).to_numpy())


def _from_decimals(part: Any) -> NDArray[Any] | None:
    width = part.type.byte_width
    word = np.dtype(f"<i{min(width, 8)}")
    words = _records(part, np.dtype((word, (width // word.itemsize,))))
    low, is_null = words[:, :1], _nulls(part)
    is_short = (words[:, 1:] == low >> 63).all(axis=1)
    whole = np.where(is_null, np.nan, np.where(is_short, low[:, 0], np.inf))
    return _scaled(whole, part.type.scale)


def _scaled(whole: NDArray[Any], scale: int) -> NDArray[Any] | None:
    """Round once, as ``float(Decimal)`` does and the libraries' own casts do not, or give up."""
    is_exact = 0 <= scale <= 22 and not (np.abs(whole) >= _EXACT).any()
    return whole / float(10**scale) if is_exact else None


def _from_intervals(part: Any) -> NDArray[Any]:
    intervals, is_null = _intervals(part)
    nanoseconds = intervals["days"] * 86_400e9 + intervals["nanoseconds"]
    return np.where(is_null, np.nan, nanoseconds / 1e9)


def _intervals(part: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    intervals, is_null = _records(part, _INTERVAL), _nulls(part)
    if (intervals["months"][~is_null] != 0).any():
        raise TypeError("an interval holds months, which have no length in seconds")
    return intervals, is_null


def _records(part: Any, record: np.dtype[Any]) -> NDArray[Any]:
    data = part.buffers()[1] or b""
    return np.frombuffer(data, record, len(part), part.offset * record.itemsize if data else 0)


def _nulls(part: Any) -> NDArray[np.bool_]:
    if not part.null_count:
        return np.zeros(len(part), bool)
    return np.asarray(part.is_null().to_numpy(zero_copy_only=False))
