"""Read arrays, lists, and pandas, Polars and Arrow columns as numbers, a slice at a time."""

import datetime
import decimal
import numbers
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Data, Ints
from tailfast._data.arrow_types import from_arrow, from_polars

Array = NDArray[Any]

_NATIVE = np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.int64)
_SECOND = np.timedelta64(1, "s")
_NOT_NUMBERS = {
    "b": "booleans",
    "c": "complex numbers",
    "M": "dates; take their differences to get durations",
    "S": "text; convert it to numbers first",
    "T": "text; convert it to numbers first",
    "U": "text; convert it to numbers first",
    "V": "records; pass one field",
}


class Column:
    """One-dimensional data. Reads give real numbers: durations in seconds, nulls as NaN."""

    def __init__(self, data: Data, name: str = "x") -> None:
        self.name = name
        self._data, self._to_numpy = _adapt(data, name)
        self.size = len(self._data)

    def __getitem__(self, where: slice | Ints) -> Array:
        return _as_real(self._to_numpy(self._data[where]), self.name)

    @property
    def is_array(self) -> bool:
        """Whether scattered positions can be read cheaply."""
        return isinstance(self._data, np.ndarray)

    @property
    def is_native(self) -> bool:
        """Whether the kernels can read the memory as it is."""
        return self._to_numpy is np.asarray and is_native(self._data)


def is_native(data: Data) -> bool:
    """Whether `data` is a plain array that the kernels can read as it is."""
    if type(data) is not np.ndarray or data.ndim != 1:
        return False
    flags = data.flags
    return bool(data.dtype in _NATIVE and flags.c_contiguous and flags.aligned)


def _adapt(data: Data, name: str) -> tuple[Any, Callable[[Any], Array]]:
    """Return something to slice, and how to turn a slice of it into an array."""
    if type(data) is np.ndarray and data.ndim == 1:
        return data, np.asarray
    _refuse_graph(data, name)
    shape = getattr(data, "shape", None)
    if isinstance(shape, tuple) and len(shape) > 1:
        if shape[1:] == (1,) and not isinstance(data, np.ndarray) and (names := names_of(data)):
            return _adapt(data[names[0]], name)
        _refuse_shape(shape, name)
    if is_instance(data, "numpy.ma", "MaskedArray") and data.ndim == 1:
        return data, _from_masked
    if is_instance(data, "pandas", "Series", "Index") and not isinstance(data.dtype, np.dtype):
        data = data.array
    if is_instance(data, "pandas.arrays", "ArrowExtensionArray"):
        data = data.__arrow_array__()
    if is_instance(data, "pandas.api.extensions", "ExtensionArray"):
        return data, _from_pandas
    if is_instance(data, "polars", "Series"):
        is_plain = data.dtype.is_float() or data.dtype.is_integer()
        if is_plain and data.n_chunks() == 1 and not data.null_count():
            return from_polars(data), np.asarray
        return data, from_polars
    if is_instance(data, "pyarrow", "ChunkedArray") and data.num_chunks == 1:
        data = data.chunk(0)
    if is_instance(data, "pyarrow", "Array", "ChunkedArray"):
        if is_instance(data, "pyarrow", "NumericArray") and not data.null_count:
            return from_arrow(data), np.asarray
        return data, from_arrow
    return _from_sequence(data, name), np.asarray


def is_instance(data: Data, module: str, *classes: str) -> bool:
    """Test a type without an import: a library that is not loaded cannot have made the data."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(data, getattr(loaded, c)) for c in classes)


def names_of(data: Data) -> list[Hashable] | None:
    """Return the names of a frame in memory, whose columns can be taken by name at no cost."""
    if isinstance(data, np.ndarray):
        return None if data.dtype.names is None else list(data.dtype.names)
    if isinstance(data, Mapping):
        return list(data)
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return list(data.column_names)
    is_frame = is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame")
    return list(data.columns) if is_frame else None


def is_sparse(data: Data) -> bool:
    """Whether `data` is a sparse matrix or array of SciPy."""
    return is_instance(data, "scipy.sparse", "sparray", "spmatrix")


def _refuse_graph(data: Data, name: str) -> None:
    """NumPy would read a graph as the labels of its nodes, and its views as pairs or as labels."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if is_sparse(data) and data.ndim == 1:
        raise TypeError(f"{name} is a sparse array; for its values, pass {name}.toarray()")
    if is_sparse(data):
        found = "a sparse matrix"
    elif graph_libraries := libraries & {"networkx", "igraph"}:
        found = f"{graph_libraries.pop()}'s {type(data).__name__}"
    else:
        return
    raise TypeError(
        f"{name} is {found}, not a sample; for the degrees of a graph, pass tf.degrees(graph)"
    )


def _refuse_shape(shape: tuple[int, ...], name: str) -> None:
    raise ValueError(
        f"{name} must have one dimension, but has {len(shape)} dimensions, of shape {shape}; "
        "pass one column, or flatten it if all its values belong to one sample"
        + "; for the degrees of a graph or of its edges, use tf.degrees()"
        * (shape[1:] == (2,))
    )


def _from_masked(part: Any) -> Array:
    values = part.data
    if values.dtype.kind == "O":
        return np.where(np.ma.getmaskarray(part), np.nan, values)
    return np.where(np.ma.getmaskarray(part), np.nan, _as_real(values, "the masked array"))


def _from_pandas(part: Any) -> Array:
    if part.dtype.kind in "iuf" and part.isna().any():
        return np.asarray(part.to_numpy(dtype=np.float64, na_value=np.nan))
    return np.asarray(part.to_numpy())


def _from_sequence(data: Data, name: str) -> Array:
    if isinstance(data, str | bytes):
        raise TypeError(f"{name} is text, not an array of numbers: {data[:40]!r}")
    if isinstance(data, Mapping):
        raise TypeError(
            f"{name} is a mapping; for a frequency table, pass its keys and counts=its values; "
            "if each key has one observation, such as a node's degree, pass a list of its values "
            "or use tf.degrees()"
        )
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} must have one dimension, but holds nested sequences") from None
    if array.ndim == 0 and not isinstance(data, Sequence):
        raise TypeError(
            f"{name} must be an array, list or column of numbers, not {type(data).__name__}"
        )
    if array.ndim != 1:
        _refuse_shape(array.shape, name)
    return array


def _as_real(values: Array, name: str) -> Array:
    kind = values.dtype.kind
    if kind in "fiu":
        return values
    if kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic"):
            raise TypeError(f"{name} holds {values.dtype}, which has no length in seconds")
        return np.asarray(values / _SECOND)
    if kind == "O":
        return np.fromiter((as_float(item, name) for item in values), np.float64, values.size)
    raise TypeError(f"{name} must hold real numbers, but holds {_NOT_NUMBERS[kind]}")


def as_float(item: Any, name: str) -> float:
    """Read one item as a `Column` would."""
    if isinstance(item, float) or (type(item) is int and item.bit_length() < 1000):
        return float(item)
    if item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return np.nan
    if isinstance(item, datetime.timedelta):
        return item / datetime.timedelta(seconds=1)
    if isinstance(item, np.timedelta64):
        return float(item / _SECOND)
    if isinstance(item, numbers.Real | decimal.Decimal) and not isinstance(item, bool):
        try:
            return float(item)
        except OverflowError:
            return np.inf
    found = "text" if isinstance(item, str | bytes) else type(item).__name__
    raise TypeError(f"{name} must hold real numbers, but holds {found}: {item!r:.40}")
