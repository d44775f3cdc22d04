"""Columns of keys: their names, and the type and order that a table gives them."""

import datetime
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tailfast._base.types import Data, Ints
from tailfast._data.columns import Array, is_instance

_PLAIN_TYPES = frozenset({int, str, bool})  # None of their values is missing, or a time.


def named_keys(by: Data) -> dict[str, Data]:
    """Return the columns of `by`, under the names that the result will give them."""
    if is_instance(by, "pyarrow", "Table", "RecordBatch"):
        names = by.column_names
    elif isinstance(by, Mapping):
        names = list(by)
    elif hasattr(type(by), "columns") and getattr(by, "ndim", 2) == 2:
        names = list(by.columns)
    else:
        return {"key": by}
    if not names or len(set(map(str, names))) < len(names):
        raise ValueError(f"by must have columns with different names, but has {names}")
    return {str(name): by[name] for name in names}


def sliceable(keys: Data, name: str) -> Data:
    """Return `keys` as something whose slices go by position."""
    if isinstance(keys, str | bytes):
        raise TypeError(f"{name} must be a column, not the name of one: pass table[{keys!r}]")
    if isinstance(keys, Iterator) or hasattr(type(keys), "__dask_graph__"):
        raise TypeError(f"{name} can be an iterator or a Dask collection only if x is one too")
    if is_instance(keys, "pandas", "MultiIndex"):
        return keys.to_numpy()
    if is_instance(keys, "pandas", "Series", "Index"):
        return keys.to_numpy() if isinstance(keys.dtype, np.dtype) else keys.array
    if len(shape := getattr(keys, "shape", (0,))) > 1:
        raise ValueError(f"{name} must have one dimension, but has shape {shape}")
    if not shape or not (hasattr(keys, "__getitem__") and hasattr(keys, "__len__")):
        raise TypeError(f"{name} must be an array, list or column, not {type(keys).__name__}")
    return keys


def canonical(keys: list[Any]) -> list[Any]:
    """Return `keys` in Python's own types, with None for every kind of missing key."""
    if _PLAIN_TYPES.issuperset(map(type, keys)):
        return keys
    plain = (
        k.item() if isinstance(k, np.generic) and k.dtype.kind not in "mM" else k for k in keys
    )
    return [None if is_missing(key) else numpy_time(key) if has_zone(key) else key for key in plain]


def has_zone(key: Any) -> bool:
    """Whether `key` is a time in a zone. Python takes those of an hour that repeats for equal."""
    return isinstance(key, datetime.datetime) and key.tzinfo is not None


def ranks_of(keys: Sequence[Any]) -> Ints:
    """Return the place of each of some distinct keys in ascending order, with None last."""
    present = [position for position, key in enumerate(keys) if key is not None]
    try:
        ordered = sorted(present, key=keys.__getitem__)
    except TypeError:
        ordered = sorted(present, key=lambda i: (type(keys[i]).__name__, repr(keys[i])))
    ranks = np.full(len(keys), len(ordered))
    ranks[ordered] = np.arange(len(ordered))
    return ranks


def stable_hashes(keys: Array) -> Ints:
    """Return a number for each key that every process agrees on, as `hash` does not."""

    def number(key: Any) -> int:
        if type(key) is int and -(2**63) <= key < 2**63:
            return key
        if type(key) is not str:  # Adding zero turns -0.0 into 0.0, its equal.
            key = str(key + 0.0 if isinstance(key, float) else numpy_time(key))
        return zlib.crc32(key.encode(errors="replace"))

    if keys.dtype == np.int64:
        return keys
    return np.fromiter(map(number, keys.tolist()), np.int64, keys.size)


def as_array(keys: Sequence[Any]) -> Array:
    """Return `keys` as an array of a type that pandas, Polars and Arrow all know, if one fits."""
    if not _PLAIN_TYPES.issuperset(map(type, keys)):
        keys = [numpy_time(key) for key in keys]
    kinds = {type(key) for key in keys if key is not None}
    has_gaps = any(key is None for key in keys)
    if kinds == {int} and has_gaps and all(abs(key or 0) <= 2**53 for key in keys):
        kinds = {float}
    if kinds == {float}:
        return np.array(keys, np.float64)
    if kinds in ({int}, {bool}) and not has_gaps:
        array = np.array(keys)
        if array.dtype.kind != "f":  # NumPy rounds a mixture of signed and unsigned.
            return array
        if min(keys) >= 0:
            return np.array(keys, np.uint64)
    if kinds in ({np.datetime64}, {np.timedelta64}):
        kind = "M" if kinds == {np.datetime64} else "m"
        array = np.array(keys, f"{kind}8")
        is_day = array.dtype == "M8[D]"
        return array if is_day else array.astype(np.result_type(array, f"{kind}8[ms]"))
    return np.fromiter(keys, object, len(keys))


def numpy_time(item: Any) -> Any:
    """Return a date or a duration as NumPy's, in UTC if it has a zone, and all else as it is."""
    if not isinstance(item, datetime.date | datetime.timedelta):
        return item
    if hasattr(item, "to_numpy"):  # Those of pandas have nanoseconds.
        return item.to_numpy()
    if isinstance(item, datetime.datetime) and item.tzinfo is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item) if isinstance(item, datetime.date) else np.timedelta64(item)


def is_missing(key: Any) -> bool:
    """Whether `key` is None, NaN, NaT or NA."""
    return key is None or type(key).__name__ == "NAType" or bool(key != key)
