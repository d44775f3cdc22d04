"""Columns of keys from any library, in the few forms that the kernels can number."""

import datetime
import enum
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tailfast._base.types import Data, Ints
from tailfast._data.arrow_types import decoded, is_view, without_views
from tailfast._data.columns import Array, is_instance
from tailfast._kernels.texts import ArrowTexts, FixedTexts

_ARROW_TEXT = ("string", "large_string", "string_view")
_ROWS_PER_LOOKUP = 100  # Decoding so many rows costs as much as looking one code up in Python.
_NULL = 0x7FF8_A5A5_5A5A_A5A5  # Stands for a null among the bits of keys, unless one has them.


class Form(enum.Enum):
    """How rows spell their keys. A library's own type is a form too: the bits of its items."""

    INTEGER = enum.auto()  # As themselves, in int64.
    TEXT = enum.auto()  # In UTF-8.
    OBJECT = enum.auto()  # As an array of Python's objects.
    CODED = enum.auto()  # As int64 codes, which may mean other keys in the next batch.


def readable(keys: Data) -> tuple[Hashable, Any]:
    """Return a form, and `keys` in it. Rows that are spelt alike have equal keys."""
    if type(keys) is np.ndarray:
        return _from_numpy(keys)
    if is_instance(keys, "pandas.arrays", "ArrowExtensionArray"):
        return _from_arrow(keys.__arrow_array__())
    if is_instance(keys, "pandas", "Categorical"):
        if _ROWS_PER_LOOKUP * len(keys.categories) > len(keys) and keys.categories.dtype == "str":
            return readable(keys.categories.array.take(keys.codes, allow_fill=True))
        return _coded(keys.codes)
    if is_instance(keys, "pandas.arrays", "StringArray"):
        return Form.OBJECT, np.asarray(keys, object)
    if is_instance(keys, "pandas.api.extensions", "ExtensionArray"):
        if keys.dtype.kind in "iu" and not keys.isna().any():
            return _from_numpy(keys.to_numpy(getattr(keys.dtype, "numpy_dtype", None)))
        return _coded(keys.factorize()[0])
    if is_instance(keys, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(keys)
    if is_instance(keys, "polars", "Series"):
        return _from_polars(keys)
    return _objects(keys)


def is_unique(form: Hashable) -> bool:
    """Whether equal keys are always spelt alike in this form, which 0.0 and -0.0 are not."""
    return form.kind in "SUu" if isinstance(form, np.dtype) else form in (Form.INTEGER, Form.TEXT)


def spelt_keys(form: Hashable, spellings: Any) -> Array:
    """Return the keys that a table holds in a unique form, as an array that has that form."""
    if form is Form.INTEGER:
        return np.asarray(spellings)
    if isinstance(form, np.dtype):
        bits = spellings if form.kind == "u" else b"".join(spellings)
        return np.frombuffer(bits, form)
    texts = (None if text is None else text.decode() for text in spellings)
    return np.fromiter(texts, object, len(spellings))


def pick(keys: Data, positions: Ints) -> list[Any]:
    """Return the keys at some ascending positions, as Python's objects."""
    if is_instance(keys, "pandas.arrays", "ArrowExtensionArray") and keys.dtype.kind in "OU":
        keys = keys.__arrow_array__()
    if is_instance(keys, "pyarrow", "ChunkedArray"):  # Its `take` would first join the chunks.
        edges = np.cumsum([0, *map(len, keys.chunks)])
        cuts = np.split(positions, positions.searchsorted(edges[1:]))
        parts = zip(keys.chunks, edges, cuts, strict=False)
        return [key for chunk, start, own in parts if own.size for key in pick(chunk, own - start)]
    if is_instance(keys, "pyarrow", "Array"):
        if hasattr(keys, "run_ends"):  # Arrow cannot take from runs.
            keys = decoded(keys)
        if not is_view(keys):
            return as_list(keys.take(positions))
        if 50 * positions.size < len(keys):
            return [keys[position].as_py() for position in positions.tolist()]
        return as_list(without_views(keys).take(positions))
    if isinstance(keys, Sequence):
        return [keys[position] for position in positions.tolist()]
    return as_list(keys[positions])


def as_list(keys: Data) -> list[Any]:
    """Return every key as an object."""
    if is_instance(keys, "pyarrow", "Array") and hasattr(keys, "dictionary"):
        keys = decoded(keys)  # Python reads plain values many times faster.
    if is_instance(keys, "pyarrow", "MonthDayNanoIntervalArray"):
        return [key and _from_interval(*key) for key in keys.to_pylist()]
    if _has_nanoseconds(keys):  # Python's own times have none.
        keys = np.asarray(keys)
    if isinstance(keys, np.ndarray) and keys.dtype.kind in "mM":
        missing: Any = np.array("NaT", keys.dtype)
        return list(np.ma.filled(keys, missing))  # tolist gives some as integers.
    for method in ("to_pylist", "tolist", "to_list"):  # pandas 2 warns of to_list.
        if hasattr(keys, method):
            return list(getattr(keys, method)())
    return list(keys)


def _from_interval(months: int, days: int, nanoseconds: int) -> Hashable:
    """Return a duration if one can stand for it. Arrow's own tuple cannot be pickled."""
    if months or nanoseconds % 1000:
        return months, days, nanoseconds
    return datetime.timedelta(days, microseconds=nanoseconds // 1000)


def _has_nanoseconds(keys: Data) -> bool:
    if is_instance(keys, "pyarrow", "Array", "ChunkedArray"):
        return str(keys.type).startswith(("timestamp[ns", "duration[ns"))
    return is_instance(keys, "polars", "Series") and getattr(keys.dtype, "time_unit", "") == "ns"


def _from_numpy(keys: Data) -> tuple[Hashable, Any]:
    kind, width = keys.dtype.kind, keys.itemsize
    if kind == "i" or (kind == "u" and width < 8):
        return Form.INTEGER, _as_integers(keys)
    if kind in "bufmM" and width <= 8:
        return keys.dtype, _as_integers(keys.view(f"i{width}"))
    if kind in "SU":
        return keys.dtype, FixedTexts(keys)
    return (Form.OBJECT, keys) if kind == "O" else _objects(keys)


def _from_arrow(keys: Data) -> tuple[Hashable, Any]:
    import pyarrow as pa

    if isinstance(keys, pa.Array):
        keys = pa.chunked_array([keys])
    if pa.types.is_run_end_encoded(keys.type):
        keys = decoded(keys)
    if isinstance(keys.type, pa.BaseExtensionType) and not keys.type.storage_type.num_fields:
        stored = keys.combine_chunks().storage  # As for UUIDs and JSON.
        return _coded(_indices(stored.dictionary_encode()))
    if str(keys.type) in _ARROW_TEXT and hasattr(keys, "__arrow_c_stream__"):
        return Form.TEXT, ArrowTexts(keys)
    if pa.types.is_integer(keys.type) and not keys.null_count:
        return _from_numpy(keys.to_numpy())
    if pa.types.is_primitive(keys.type) and keys.type.bit_width in (32, 64):
        same_width = pa.int64() if keys.type.bit_width == 64 else pa.int32()
        bits = keys.combine_chunks().view(same_width).cast(pa.int64()).fill_null(_NULL).to_numpy()
        if np.count_nonzero(bits == _NULL) == keys.null_count:
            return ("arrow", keys.type), _as_integers(bits)
    if pa.types.is_dictionary(keys.type):
        if _ROWS_PER_LOOKUP * sum(len(chunk.dictionary) for chunk in keys.chunks) > len(keys):
            return _from_arrow(decoded(keys))
        # Each chunk may have its own dictionary, so each gets its own range of codes.
        starts = np.cumsum([0, *(len(chunk.dictionary) + 1 for chunk in keys.chunks)])
        codes = [_indices(chunk) + start for chunk, start in zip(keys.chunks, starts, strict=False)]
        return _coded(np.concatenate(codes))
    if keys.type.num_fields:
        return _objects(keys)
    return _coded(_indices(keys.combine_chunks().dictionary_encode()))


def _from_polars(keys: Data) -> tuple[Hashable, Any]:
    import polars as pl

    if keys.dtype == pl.String and hasattr(keys, "__arrow_c_stream__"):
        return Form.TEXT, ArrowTexts(keys)
    plain = (keys.cast(pl.Categorical) if keys.dtype == pl.String else keys).to_physical()
    is_wide = str(plain.dtype).endswith("Int128")
    if keys.dtype in (pl.Categorical, pl.Enum):
        if _ROWS_PER_LOOKUP * (plain.max() or 0) > len(keys) and hasattr(
            keys, "__arrow_c_stream__"
        ):
            return Form.TEXT, ArrowTexts(keys.cast(pl.String))
    elif keys.dtype.is_temporal() or (plain.dtype in (pl.Int32, pl.Int64) and plain.null_count()):
        bits = plain.cast(pl.Int64).fill_null(_NULL).to_numpy()
        if np.count_nonzero(bits == _NULL) == keys.null_count():
            return ("polars", str(keys.dtype)), _as_integers(bits)
    if plain.dtype.is_numeric() and not plain.null_count() and not is_wide:
        form, rows = _from_numpy(plain.to_numpy())
        return form if plain.dtype == keys.dtype else Form.CODED, rows
    if plain.dtype in (pl.UInt8, pl.UInt16, pl.UInt32):
        return _coded(plain.cast(pl.Int64).fill_null(-1).to_numpy())
    return _objects(keys)


def _indices(coded: Data) -> Ints:
    return _as_integers(coded.indices.cast("int64").fill_null(-1).to_numpy())


def _coded(codes: Data) -> tuple[Form, Ints]:
    return Form.CODED, _as_integers(codes)


def _objects(keys: Data) -> tuple[Form, Any]:
    return Form.OBJECT, np.fromiter(as_list(keys), object, len(keys))


def _as_integers(keys: Data) -> Ints:
    return np.require(keys, np.int64, ["C", "A"])
