"""Find the columns that a call names in a frame, and pair pandas columns by their labels."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tailfast._base.types import Data
from tailfast._data.columns import is_instance, names_of
from tailfast._data.engines import iterators, spark, streams
from tailfast._data.engines.dask import is_dask
from tailfast._data.engines.query import Query, QueryColumn
from tailfast._data.engines.steps import Columns

_MOST_LISTED = 100
_QUERIES: list[tuple[str, str, Callable[[Any], Query]]] = [
    ("pyspark.sql", "DataFrame", spark.SparkFrame),
    ("polars", "LazyFrame", streams.PolarsQuery),
    ("duckdb", "DuckDBPyRelation", streams.DuckDBRelation),
    ("pyarrow.dataset", "Dataset", streams.ArrowDataset),
    ("pyarrow.dataset", "Scanner", lambda scanner: streams.ArrowStream(scanner.to_reader())),
]


class Frame:
    """Named columns, in memory or behind a query."""

    def __init__(self, source: Data, names: Sequence[Hashable]) -> None:
        self._source, self.names = source, list(names)

    @classmethod
    def of(cls, x: Data, is_expected: bool) -> "Frame | None":
        """Return `x` as a frame, or None if it is none and no column of it is named."""
        if isinstance(x, Frame):
            return x
        read = _query_type(x)
        if read is None and is_expected and isinstance(x, Iterator):
            read = iterators.Frames
        if read is None and is_expected and _is_column_of_structs(x):
            read = streams.ArrowStream
        if read is not None:
            query = read(x)
            return cls(query, query.names)
        # With no column named, a mapping is more likely a frequency table, and has its own error.
        if not is_expected and isinstance(x, Mapping | np.ndarray):
            return None
        names = list(x.columns) if is_dask(x) and hasattr(x, "iterrows") else names_of(x)
        if names is None and is_expected:
            kind = f"{type(x).__module__.partition('.')[0]}.{type(x).__name__}"
            raise TypeError(
                f"column names a column of a frame, but x is a {kind.removeprefix('builtins.')}"
            )
        return None if names is None else cls(x, names)

    @classmethod
    def expected(cls, data: Data, expectation: str) -> "Frame":
        """Return `data` as a frame, or refuse it with words that say what was expected."""
        try:
            frame = cls.of(data, is_expected=True)
        except TypeError:
            raise TypeError(f"{expectation}, not {type(data).__name__}") from None
        assert frame is not None
        return frame

    def columns(self, column: Hashable | None, others: Columns) -> Columns:
        """Return x and the `others` by role, with every name replaced by its column.

        Those of a frame in memory are its own, not copies. Those of a query are `QueryColumn`s.
        """
        found = {role: self._beside(role, other) for role, other in others.items()}
        if column is None:
            column = self._only_column([other for other in others.values() if _is_name(other)])
        return {"x": self._column("column", column)} | found

    def key_names(self, by: Data) -> dict[str, Data] | None:
        """Return `by` under the names of a table's key columns, if it names columns."""
        if _is_name(by):
            return {str(by): by}
        if not (isinstance(by, list | tuple) and by and all(map(_is_name, by))):
            return None
        are_different = len(set(map(str, by))) == len(by)
        if not (are_different and set(by) <= set(self.names)) and len(by) == self._row_count():
            return None  # A key for each row.
        if not are_different:
            raise ValueError(
                f"by must name different columns, or hold a key for each row, but is {by!r:.80}"
            )
        return {str(name): name for name in by}

    def _row_count(self) -> int | None:
        is_held = self.names and not (isinstance(self._source, Query) or is_dask(self._source))
        return len(self._source[self.names[0]]) if is_held else None

    def _only_column(self, taken: list[Hashable]) -> Hashable:
        """Return the name of the one column that no keyword has taken."""
        if len(left := [name for name in self.names if name not in taken]) != 1:
            raise ValueError(
                f"x must have one dimension, but is a frame with {self._listing()}; select one, "
                "or name it with column= in fit(), fit_groups(), fit_windows() or Sketch.update()"
            )
        return left[0]

    def _column(self, role: str, name: Hashable) -> Data:
        if not (_is_name(name) or type(name) is tuple or type(name) in map(type, self.names)):
            raise TypeError(f"{role} must be the name of one column, not {type(name).__name__}")
        if (found := self.names.count(name)) != 1:
            problem = f"names {found} columns" if found else "names no column"
            raise ValueError(f"{role}={name!r} {problem} of x, which has {self._listing()}")
        if isinstance(self._source, Query):
            return QueryColumn(self._source, self.names.index(name))
        return self._source[name]

    def _beside(self, role: str, other: Data) -> Data:
        """Return the column that another keyword names, or else holds."""
        if _is_name(other):
            return self._column(role.partition("[")[0], other)
        if other is not None and isinstance(self._source, Query):
            raise TypeError(
                f"x is read batch by batch, so {role} must be the name of one of its columns, "
                f"not {type(other).__name__}; it has {self._listing()}"
            )
        return other

    def _listing(self) -> str:
        listed = ", ".join(map(repr, self.names[:_MOST_LISTED]))
        if (more := len(self.names) - _MOST_LISTED) > 0:
            listed += f" and {more:,} more"
        return f"the column{'s' * (len(self.names) > 1)} {listed}" if listed else "no columns"


def is_lazy(x: Data) -> bool:
    """Whether `x` is a frame whose rows cost a run of its engine. This runs nothing."""
    return _query_type(x) is not None


def paired(columns: Columns) -> Columns:
    """Put pandas columns in the order of x, where both indexes hold the same unique labels."""
    x = columns["x"]
    if not is_instance(x, "pandas", "Series"):
        return columns
    return {role: _in_order_of(x.index, column) for role, column in columns.items()}


def _in_order_of(index: Any, column: Data) -> Data:
    if not is_instance(column, "pandas", "Series", "DataFrame") or column.index.equals(index):
        return column
    is_alike = len(column) == len(index) and column.index.nlevels == index.nlevels
    if not (is_alike and index.is_unique and column.index.is_unique):
        return column
    positions = column.index.get_indexer(index)
    return column.take(positions) if positions.min() >= 0 else column


def _is_column_of_structs(x: Data) -> bool:
    if is_instance(x, "pyarrow", "ChunkedArray"):
        return is_instance(x.type, "pyarrow", "StructType")
    return is_instance(x, "polars", "Series") and is_instance(x.dtype, "polars", "Struct")


def _is_name(value: object) -> bool:
    return isinstance(value, str | int | np.integer) and not isinstance(value, bool)


def _query_type(x: Data) -> Callable[[Any], Query] | None:
    """Return the class of `Query` that reads `x`, or None."""
    if isinstance(x, np.ndarray | list):
        return None
    for module, name, query_type in _QUERIES:
        if is_instance(x, module, name):
            return query_type
    kind = type(x)
    if not hasattr(kind, "__arrow_c_stream__") or is_dask(x) or names_of(x) is not None:
        return None
    is_column = hasattr(kind, "__array__") and hasattr(kind, "__len__")
    return None if is_column and not hasattr(kind, "columns") else streams.ArrowStream
