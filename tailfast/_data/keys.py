"""Number the distinct keys in columns of any type."""

import datetime
import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tailfast._base.types import Data, Ints
from tailfast._data.columns import Array, is_instance
from tailfast._kernels.keys import number_keys

Label = tuple[Hashable, ...]  # A group's key in each column. A missing key is None.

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


def number_rows(columns: Sequence[Data]) -> tuple[Ints, list[Label]]:
    """Return a number for each row of `columns`, and the keys that each number stands for.

    Equal keys may come under several numbers, and missing ones in any form: see `canonical`.
    """
    codes, firsts = number_keys(_as_integers(columns[0]))
    for column in columns[1:]:
        more, distinct = number_keys(_as_integers(column))
        codes, firsts = number_keys(codes * distinct.size + more)
    return codes, list(zip(*(_pick(column, firsts) for column in columns), strict=True))


def canonical(label: Label) -> Label:
    """Return `label` in Python's own types, with None for every kind of missing key."""
    if _PLAIN_TYPES.issuperset(map(type, label)):
        return label
    plain = (
        k.item() if isinstance(k, np.generic) and k.dtype.kind not in "mM" else k for k in label
    )
    return tuple(None if is_missing(key) else key for key in plain)


def in_order(labels: Sequence[Label]) -> list[int]:
    """Return the positions of `labels` in ascending order, with missing keys last."""
    width = len(labels[0]) if labels else 0  # zip(*labels) would make an iterator for each.
    ranks = [_ranks([label[i] for label in labels]) for i in range(width)]
    return list(np.lexsort(ranks[::-1]).tolist()) if ranks else []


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


def _as_integers(keys: Data) -> Ints:
    """Return integers that are equal only where the keys are."""
    if type(keys) is np.ndarray and keys.dtype.kind in "biufmM" and keys.itemsize <= 8:
        return np.ascontiguousarray(keys.view(f"i{keys.itemsize}"), np.int64)
    if is_instance(keys, "pandas.api.extensions", "ExtensionArray"):
        return _as_integers(keys.factorize()[0])
    if is_instance(keys, "pyarrow", "ChunkedArray"):
        is_coded = hasattr(keys.type, "index_type")
        keys = (keys.cast(keys.type.value_type) if is_coded else keys).combine_chunks()
    if is_instance(keys, "pyarrow", "Array") and not keys.type.num_fields:
        return _as_integers(keys.dictionary_encode().indices.cast("int64").fill_null(-1).to_numpy())
    if is_instance(keys, "polars", "Series"):
        import polars as pl

        plain = (keys.cast(pl.Categorical) if keys.dtype == pl.String else keys).to_physical()
        if plain.dtype.is_numeric() and not plain.null_count() and plain.dtype != pl.Int128:
            return _as_integers(plain.to_numpy())
        if plain.dtype == pl.UInt32:
            return _as_integers(plain.cast(pl.Int64).fill_null(-1).to_numpy())
    seen: dict[Hashable, int] = {}
    try:
        firsts = map(seen.setdefault, _as_list(keys), itertools.count())
        return np.fromiter(firsts, np.int64, len(keys))
    except TypeError as error:
        raise TypeError(
            f"by holds a key that cannot name a group ({error}); for several columns of keys, "
            "pass a dict of them"
        ) from None


def _pick(keys: Data, positions: Ints) -> list[Any]:
    if is_instance(keys, "pyarrow", "Array", "ChunkedArray"):
        is_view = str(keys.type) == "string_view"  # Arrow cannot take from these.
        return _as_list((keys.cast("large_string") if is_view else keys).take(positions))
    if isinstance(keys, Sequence):
        return [keys[position] for position in positions.tolist()]
    return _as_list(keys[positions])


def _as_list(keys: Data) -> list[Any]:
    if isinstance(keys, np.ndarray) and keys.dtype.kind in "mM":
        return list(np.ma.filled(keys, keys.dtype.type("NaT")))  # tolist gives some as integers.
    for method in ("to_pylist", "tolist", "to_list"):  # pandas 2 warns of to_list.
        if hasattr(keys, method):
            return list(getattr(keys, method)())
    return list(keys)


def is_missing(key: Any) -> bool:
    """Whether `key` is None, NaN, NaT or NA."""
    return key is None or type(key).__name__ == "NAType" or bool(key != key)


def _ranks(keys: Sequence[Any]) -> list[int]:
    distinct = set(keys) - {None}
    try:
        ordered = sorted(distinct)
    except TypeError:
        ordered = sorted(distinct, key=lambda key: (type(key).__name__, repr(key)))
    rank = {key: position for position, key in enumerate([*ordered, None])}
    return [rank[key] for key in keys]
