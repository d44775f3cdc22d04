"""A published method on every row of a table at once. Results are made only on request."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._methods.rows import RowEstimates
from tailfast._results.result import Result
from tailfast._results.table import ResultTable, Row, columns_of
from tailfast._rules.rule import FEWEST_VALUES
from tailfast._rules.selection import Chosen, choose_rows
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.reduction import Top
from tailfast._summaries.summary import KnownTop, Ranked

# Values in a slab of rows, which stay in the cache from their reading to their estimates.
_SLAB, _LEAST_COST = 1 << 16, 32
_LONG_ROW = 1 << 14  # From this cost on, a row gains nothing from company, and is fitted alone.
_ESTIMATES = "alpha", "stderr", "low", "high"


class RowMethod(NamedTuple):
    """A method with its `k`, for many samples and for one."""

    of_rows: Callable[[Ragged], RowEstimates]
    of_one: Callable[[Ranked, int], Result]
    k: int | str
    orientation: Orientation


class Samples(NamedTuple):
    """The samples of a table's rows: groups, windows, or the rows or columns of an array."""

    costs: Ints  # About how many values each holds in memory while it is read.
    # The tops of some neighbours, and their n. One that is refused has no values.
    tops: Callable[[slice], tuple[Ragged, Ints]]
    attempt: Callable[[int], tuple[Row, Result | None]]  # Calls the method on one alone.


def tabulate_estimates(
    keys: dict[str, Array], samples: Samples, method: RowMethod, workers: int
) -> ResultTable:
    """Estimate the tail of each of `samples`."""
    size, slabs = samples.costs.size, _slabs(samples.costs)
    columns = {name: blank.repeat(size) for name, blank in columns_of([Row(0)]).items()}
    parts = map_ahead(partial(_fill, columns, samples, method, {}), slabs, workers)
    return ResultTable(keys | columns, _Results(list(parts), workers))


def _slabs(costs: Ints) -> list[slice]:
    """Cut the rows into slabs, of which each has only long rows or none."""
    is_start = np.diff(costs.clip(_LEAST_COST, _SLAB).cumsum() // _SLAB, prepend=-1) > 0
    is_start[1:] |= np.diff(costs < _LONG_ROW)
    return [slice(*ends) for ends in pairwise([*np.flatnonzero(is_start).tolist(), costs.size])]


class _Deferred(NamedTuple):
    """What the results of the rows that were taken together will be made from."""

    method: RowMethod
    n: Ints  # The slab's part of the table's columns.
    k: Ints
    notes: list[tuple[Note, ...]]  # For each kind of row.
    values: Ragged | Floats  # The tops, or only X(k+1) if `result` needs no more.
    result: Callable[[int, Chosen], Result] | None
    rows: NDArray[np.int16]  # Each one's place in the slab, its kind, and its number for `result`.

    def results(self) -> dict[int, Result]:
        return {row[0]: self._result(at, *row) for at, row in enumerate(self.rows.T.tolist())}

    def _result(self, at: int, place: int, kind: int, number: int) -> Result:
        if isinstance(self.values, Ragged):
            top = Top(self.values.row(at))
        else:
            top = Top(self.values[at : at + 1], self.k[place : place + 1] + 1)
        ranked = Ranked(KnownTop(top, self.n.item(place), False, False), self.method.orientation)
        if self.result is not None:
            return self.result(number, Chosen(ranked, self.notes[kind]))
        return dataclasses.replace(self.method.of_one(ranked, ranked.k), notes=self.notes[kind])


class _Slab(NamedTuple):
    """The results of neighbouring rows."""

    size: int
    made: dict[int, Result]
    deferred: _Deferred | None = None


class _Results:
    """Makes a table's results when they are first read, or pickled."""

    def __init__(self, slabs: list[_Slab], workers: int) -> None:
        self._slabs, self._workers = slabs, workers

    def __call__(self) -> Sequence[Result | None]:
        slabs = map_ahead(self._made, range(len(self._slabs)), self._workers)
        return [slab.made.get(place) for slab in slabs for place in range(slab.size)]

    def _made(self, number: int) -> _Slab:
        size, made, deferred = self._slabs[number]
        if deferred is not None:  # Replaced whole, which frees its tops and needs no lock.
            self._slabs[number] = _Slab(size, made | deferred.results())
        return self._slabs[number]


def _fill(
    table: dict[str, Array],
    samples: Samples,
    method: RowMethod,
    refusals: dict[tuple[int, bool], Row],
    rows: slice,
) -> _Slab:
    """Write the `rows` of `table`."""
    columns, size = {name: column[rows] for name, column in table.items()}, rows.stop - rows.start
    is_left, deferred = np.ones(size, bool), None
    if samples.costs[rows.start] < _LONG_ROW:
        tops, n = samples.tops(rows)
        columns["n"][:] = n
        deferred = _estimate(method, tops, n, columns)
        is_left[deferred.rows[0]] = False
        # The error of a sample that has too few values, all positive, says only these two things.
        fewest = FEWEST_VALUES if isinstance(method.k, str) else method.k
        short = np.flatnonzero((tops.sizes == n) & (n > 0) & (n < fewest))
        few = tops.where(short)
        kinds = zip(few.sizes.tolist(), (few.at(0) == few.at(few.sizes - 1)).tolist(), strict=True)
        for place, kind in zip(short.tolist(), kinds, strict=True):
            if kind not in refusals:
                refusals[kind] = samples.attempt(rows.start + place)[0]
            columns["error"][place] = refusals[kind].error
        is_left[short] = False
    made = {}
    for place in np.flatnonzero(is_left).tolist():
        row, result = samples.attempt(rows.start + place)
        for column, cell in zip(columns.values(), row, strict=True):
            column[place] = cell
        if result is not None:
            made[place] = result
    return _Slab(size, made, deferred)


def _estimate(method: RowMethod, tops: Ragged, n: Ints, columns: dict[str, Array]) -> _Deferred:
    """Write the rows that the method can take together."""
    chosen = choose_rows(tops, n, method.k, method.orientation)
    estimates, result = method.of_rows(chosen.tops)
    numbers = np.flatnonzero(~np.isnan(estimates[0]))
    places, tops, notes, kinds = chosen.where(numbers)
    k = tops.sizes - 1
    thresholds = tops.at(k)
    for name, column in zip(_ESTIMATES, estimates, strict=True):
        columns[name][places] = column[numbers]
    columns["k"][places] = k
    with np.errstate(over="ignore"):
        columns["threshold"][places] = method.orientation.restore(thresholds)
    codes = np.array([" ".join(note.code for note in own) for own in notes], object)
    columns["notes"][places] = codes[kinds]
    values = tops.packed() if result is None else thresholds
    rows = np.array([places, kinds, numbers], np.int16)
    return _Deferred(method, columns["n"], columns["k"], notes, values, result, rows)
