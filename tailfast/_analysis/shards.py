"""Fit groups on the Spark executors that hold their summaries, and join the partial tables."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from tailfast._data.chunks import Columns, fold, fold_by_key, is_sharded, unwatched
from tailfast._data.columns import Array
from tailfast._data.engines.steps import Splittable
from tailfast._data.key_forms import as_list
from tailfast._data.keys import canonical
from tailfast._data.numbering import KeyIndex
from tailfast._data.sample import EmptySampleError
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast._summaries.source import Source

Results = Sequence[Result | None]

# A result weighs as much as a sketch, so only those of a few groups come with their table.
_FEW_IN_ALL, _FEW_IN_A_SHARD = 256, 8


class Tabulator(Splittable, Protocol):
    """A reducer of groups or of windows."""

    def table(self) -> ResultTable:
        """Fit every row."""


class _Shard(NamedTuple):
    columns: dict[str, Array]
    results: Results | None


def table_of(start: Callable[[], Tabulator], source: Source, in_order: bool = False) -> ResultTable:
    """Reduce `source`, with its rows `in_order` if need be, and fit its groups or windows."""
    start()  # A bad keyword should fail here, not on a worker.
    if not is_sharded(source.columns):
        table = fold(start, source.columns, in_order).table()
        source.report_done()
        return table
    columns, results = _run(start, source.columns, wants_results=False)
    if results is None:
        return ResultTable(columns, _SecondRun(start, unwatched(source.columns)[0], columns))
    return ResultTable(columns, results)


class _SecondRun:
    """Fetch the results that stayed on the executors. A pickle cannot hold their query."""

    def __init__(self, start: Callable[[], Tabulator], query: Columns, table: dict[str, Array]):
        self._start, self._query, self._table = start, query, table
        self.when_pickled = partial(left_on_cluster)

    def __call__(self) -> Results:
        columns, results = _run(self._start, self._query, wants_results=True)
        if not all(
            np.array_equal(columns[name], self._table[name], equal_nan=True)
            for name in ("n", "alpha")
        ):
            raise ValueError("results runs the query again, and its rows have changed since")
        assert results is not None
        return results


def left_on_cluster() -> Results:
    """Refuse the results of a table that was pickled without them."""
    raise ValueError("this table was pickled without its results, which stayed with Spark")


def _run(start: Callable[[], Tabulator], columns: Columns, wants_results: bool) -> _Shard:
    finish = partial(_finish, wants_results)
    shards = [shard for shard in fold_by_key(start, columns, finish) if shard is not None]
    if not shards:
        raise EmptySampleError
    parts = {name: [shard.columns[name] for shard in shards] for name in shards[0].columns}
    names, index = list(itertools.takewhile("n".__ne__, parts)), KeyIndex()
    numbers = index.number([joined_keys(parts.pop(name)) for name in names])
    groups, _ = index.in_order()
    order = numbers.argsort()[groups]
    table = index.columns(names, groups) | {n: np.concatenate(p)[order] for n, p in parts.items()}
    if any(shard.results is None for shard in shards):
        return _Shard(table, None)
    results = [result for shard in shards for result in shard.results or ()]
    return _Shard(table, [results[row] for row in order])


def _finish(wants_results: bool, reducer: Tabulator, shard_count: int) -> _Shard | None:
    try:
        table = reducer.table()
    except EmptySampleError:
        return None
    is_small = len(table["n"]) <= _FEW_IN_A_SHARD + _FEW_IN_ALL // shard_count
    return _Shard(dict(table), table.results if wants_results or is_small else None)


def joined_keys(parts: list[Array]) -> Array:
    """Join columns of keys. In a shard that has a missing key, whole numbers became floats."""
    if len({part.dtype for part in parts}) == 1:
        return np.concatenate(parts)
    keys = canonical([key for part in parts for key in as_list(part)])
    if {int, float} <= set(map(type, keys)):
        keys = [int(key) if type(key) is float else key for key in keys]
    return np.fromiter(keys, object, len(keys))
