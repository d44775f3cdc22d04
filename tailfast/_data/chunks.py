"""Reduce columns wherever they lie: in memory, in iterators, behind a query, or on a cluster."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from tailfast._base.progress import Meter
from tailfast._base.types import Data
from tailfast._data.columns import Column
from tailfast._data.engines.dask import fold_dask, is_dask
from tailfast._data.engines.iterators import in_step
from tailfast._data.engines.query import Projection, QueryColumn, Stream
from tailfast._data.engines.spark import SparkFrame
from tailfast._data.engines.steps import Columns as Columns
from tailfast._data.engines.steps import R, S, given, metered, reduce_chunks
from tailfast._data.frames import is_lazy

T = TypeVar("T")


class Watched(NamedTuple):
    """Stands for an `x` that comes in chunks, with the meter that `fold` reports to."""

    x: Data
    meter: Meter


def is_chunked(x: Data) -> bool:
    """Whether `x` is an iterator, a Dask collection or a lazy frame, or stands for one."""
    if type(x) is np.ndarray:
        return False
    return isinstance(x, Iterator | QueryColumn | Watched) or is_dask(x) or is_lazy(x)


def fold(start: Callable[[], R], columns: Columns, in_order: bool = False) -> R:
    """Reduce columns of any kind. `start` makes an empty reducer, and must be picklable.

    If the rows must come `in_order`, one reducer takes them all. That needs `has_row_order`.
    """
    columns, meter = unwatched(columns)
    x = columns["x"]
    if isinstance(x, QueryColumn):
        reduced = x.query.fold(start, Projection.of(columns), meter)
    elif is_dask(x):
        reduced = fold_dask(start, columns, meter, in_order)
    elif isinstance(x, Iterator):
        chunks = (dict.fromkeys(columns) | chunk for chunk in in_step(given(columns)))
        reduced = reduce_chunks(start, metered(chunks, meter))
    else:
        reduced = reduce_chunks(start, [columns])
    meter.finish()
    return reduced


def has_row_order(columns: Columns) -> bool:
    """Whether the rows come in an order of their own, which those of a cluster do not."""
    return not is_sharded(columns)


def is_sharded(columns: Columns) -> bool:
    """Whether the engine can finish groups where they lie, for `fold_by_key`."""
    x = unwatched(columns)[0]["x"]
    return isinstance(x, QueryColumn) and isinstance(x.query, SparkFrame)


def fold_by_key(start: Callable[[], S], columns: Columns, finish: Callable[[S, int], T]) -> list[T]:
    """Reduce, and return what `finish` makes of each shard of the groups and their number."""
    columns, meter = unwatched(columns)
    finished: list[T] = columns["x"].query.fold_by_key(start, Projection.of(columns), finish, meter)
    meter.finish()
    return finished


def gathered(columns: Columns) -> Columns:
    """Read the numeric columns of a `Stream` into arrays. Return any others as they are."""
    plain, meter = unwatched(columns)
    if not (isinstance(x := plain["x"], QueryColumn) and isinstance(x.query, Stream)):
        return columns
    parts = {role: [np.empty(0)] for role in given(plain)}
    for chunk in metered(x.query.chunks(Projection.of(plain)), meter):
        for role, held in parts.items():
            held.append(np.array(Column(chunk[role], role)[:]))
    meter.finish()
    return plain | {role: np.concatenate(held) for role, held in parts.items()}


def unwatched(columns: Columns) -> tuple[Columns, Meter]:
    """Return the columns without their meter, and that meter."""
    if isinstance(x := columns["x"], Watched):
        return columns | {"x": x.x}, x.meter
    return columns, Meter()
