"""Reduce Dask arrays and series: a task for each chunk, and a tree of merges."""

import copy
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tailfast._base.progress import Meter
from tailfast._base.types import Data
from tailfast._data.engines.steps import FAN_IN, Columns, R, given, merge_all, reduce_chunks


def is_dask(x: Data) -> bool:
    """Whether `x` is a Dask collection."""
    return hasattr(type(x), "__dask_graph__") and hasattr(type(x), "to_delayed")


def fold_dask(start: Callable[[], R], columns: Columns, meter: Meter, in_order: bool) -> R:
    """Reduce the columns on the current scheduler: side by side, or else `in_order`."""
    import dask

    present = given(columns)
    blocks = _series_blocks if hasattr(columns["x"], "map_partitions") else _array_blocks
    first: Any = _Chunk if in_order else start
    level = leaves = blocks(
        partial(_reduce_parts, first, dict.fromkeys(columns), list(present)), present
    )
    if in_order:
        chain, step = dask.delayed(start, pure=False)(), dask.delayed(_continued)
        leaves = [chain := step(chain, leaf) for leaf in leaves]
        level = [chain]
    merge = dask.delayed(partial(merge_all, start))
    while len(level) > 1:
        level = [merge(level[i : i + FAN_IN]) for i in range(0, len(level), FAN_IN)]
    reduced: R = _watched(level[0], leaves, meter) if meter.is_watched else level[0].compute()
    return reduced


class _Chunk:
    """Stands for a reducer, and holds its one chunk until the chunks before it are reduced."""

    def add(self, chunk: Columns) -> None:
        self.columns = chunk


def _continued(reducer: R, chunk: _Chunk) -> R:
    reducer = copy.deepcopy(reducer)  # Dask may run a task again.
    reducer.add(chunk.columns)
    return reducer


def _watched(root: Any, leaves: list[Any], meter: Meter) -> Any:
    """Compute `root`, and report the tasks that are done."""
    from dask.base import get_scheduler
    from dask.callbacks import Callback

    def report(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
        total = sum(len(state[stage]) for stage in ("waiting", "ready", "running", "finished"))
        meter.report(len(state["finished"]), total)

    distributed, client = sys.modules.get("distributed"), getattr(get_scheduler(), "__self__", None)
    if distributed is None or not isinstance(client, distributed.Client):
        with Callback(posttask=report):
            return root.compute()
    result, *parts = client.compute([root, *leaves])
    try:
        for done, _ in enumerate(distributed.as_completed(parts), 1):
            meter.report(done, len(parts))
        return result.result()
    finally:
        client.cancel([result, *parts])


def _array_blocks(reduce: Callable[..., Any], columns: Columns) -> list[Any]:
    import dask.array as da

    x, arguments = columns["x"], []
    for name, column in columns.items():
        if not isinstance(column, da.Array) and (is_dask(column) or isinstance(column, Iterator)):
            raise TypeError(f"x is a Dask array, so {name} must be an array too")
        array = column if is_dask(column) else da.from_array(np.asanyarray(column), chunks=-1)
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


def _reduce_parts(start: Callable[[], R], absent: Columns, roles: list[str], *parts: Data) -> R:
    return reduce_chunks(start, [absent | dict(zip(roles, parts, strict=True))])
