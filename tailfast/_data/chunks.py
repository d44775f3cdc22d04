"""Reduce data that come in pieces: an iterator in turn, and a Dask collection as a tree."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from tailfast._base.types import Data

Columns = dict[str, Data]  # By name, starting with "x". One that the caller left out is None.

_BATCH = 1 << 15  # Of the items of an iterator that yields single values.
_FAN_IN = 8
_END = object()


class Reducer(Protocol):
    """A picklable summary that grows in place."""

    def add(self, chunk: Columns) -> None:
        """Take in one chunk of each column."""

    def merge(self, other: Self) -> None:
        """Take in all that `other` has seen. It keeps its meaning, as Dask may use it again."""


R = TypeVar("R", bound=Reducer)


def is_chunked(x: Data) -> bool:
    """Whether `x` is an iterator or a Dask collection."""
    return type(x) is not np.ndarray and (isinstance(x, Iterator) or _is_dask(x))


def fold(start: Callable[[], R], columns: Columns) -> R:
    """Reduce columns of any kind. `start` makes an empty reducer, and must be picklable."""
    given = {name: column for name, column in columns.items() if column is not None}
    absent = dict.fromkeys(columns)
    if _is_dask(columns["x"]):
        return _fold_tree(start, given, absent)
    reducer = start()
    for chunk in _in_step(given) if is_chunked(columns["x"]) else [given]:
        reducer.add(absent | chunk)
    return reducer


def _is_dask(x: Data) -> bool:
    return hasattr(type(x), "__dask_graph__") and hasattr(type(x), "to_delayed")


def _in_step(columns: Columns) -> Iterator[Columns]:
    for name, column in columns.items():
        if not isinstance(column, Iterator):
            raise TypeError(f"x is an iterator, so {name} must be an iterator of matching chunks")
    if len(set(map(id, columns.values()))) < len(columns):
        raise ValueError(f"{' and '.join(columns)} cannot share an iterator; use itertools.tee")
    for parts in itertools.zip_longest(*map(_batched, columns.values()), fillvalue=_END):
        chunk = dict(zip(columns, parts, strict=True))
        if ended := [name for name, part in chunk.items() if part is _END]:
            raise ValueError(f"{ended[0]} ran out of chunks before the other iterators")
        yield chunk


def _batched(items: Iterator[Data]) -> Iterator[Data]:
    """Pass arrays on as they are, and gather single values into lists."""
    for item in items:
        is_chunk = hasattr(item, "__len__") and not isinstance(item, str | bytes)
        yield item if is_chunk else [item, *itertools.islice(items, _BATCH - 1)]


def _fold_tree(start: Callable[[], R], given: Columns, absent: Columns) -> R:
    import dask

    reduce = partial(_reduce_parts, start, absent, list(given))
    blocks = _series_blocks if hasattr(given["x"], "map_partitions") else _array_blocks
    level = blocks(reduce, given)
    merge = dask.delayed(partial(_merge_all, start))
    while len(level) > 1:
        level = [merge(*level[i : i + _FAN_IN]) for i in range(0, len(level), _FAN_IN)]
    reduced: R = level[0].compute()
    return reduced


def _array_blocks(reduce: Callable[..., Any], columns: Columns) -> list[Any]:
    import dask.array as da

    x, arguments = columns["x"], []
    for name, column in columns.items():
        if is_chunked(column) and not isinstance(column, da.Array):
            raise TypeError(f"x is a Dask array, so {name} must be an array too")
        array = column if is_chunked(column) else da.from_array(np.asanyarray(column), chunks=-1)
        if array.ndim != 1:
            raise ValueError(f"{name} must have one dimension, but has shape {array.shape}")
        if abs(array.size - x.size) > 0:  # A size that Dask does not know yet is NaN.
            raise ValueError(f"x has {x.size:,} values but {name} has {array.size:,}")
        arguments += [array, "i"]
    # Dask lines the chunks up, and fuses each reduction with the task that makes its chunk.
    reduced = da.blockwise(reduce, "i", *arguments, meta=np.empty(0, object))
    return list(reduced.to_delayed())


def _series_blocks(reduce: Callable[..., Any], columns: Columns) -> list[Any]:
    import dask
    import dask.dataframe as dd

    for name, column in columns.items():
        if not isinstance(column, dd.Series):
            raise TypeError(f"{name} must be a Dask series here, not {type(column).__name__}")
    # As one frame, because Dask may give separate series different partitions when it optimises.
    frame = columns["x"].to_frame("x").assign(**{n: c for n, c in columns.items() if n != "x"})
    reduce_frame = dask.delayed(partial(_reduce_frame, reduce, list(columns)))
    return [reduce_frame(partition) for partition in frame.to_delayed()]


def _reduce_frame(reduce: Callable[..., R], names: list[str], frame: Any) -> R:
    return reduce(*(frame[name] for name in names))


def _reduce_parts(start: Callable[[], R], absent: Columns, names: list[str], *parts: Data) -> R:
    reducer = start()
    reducer.add(absent | dict(zip(names, parts, strict=True)))
    return reducer


def _merge_all(start: Callable[[], R], *reducers: R) -> R:
    total = start()
    for reducer in reducers:
        total.merge(reducer)
    return total
