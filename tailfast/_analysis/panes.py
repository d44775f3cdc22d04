"""Reduce rows by window of time, through panes: the spans between windows' starts and ends.

The starts and ends of the windows cut each step into at most two *panes*. The rows are reduced by
pane, once, and a window merges its panes. So overlap costs nothing for each row.
"""

import copy
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import check_key_names
from tailfast._base.types import Data, Ints
from tailfast._data.chunks import Columns
from tailfast._data.columns import Array
from tailfast._data.keys import named_keys, sliceable
from tailfast._data.sample import WEIGHTS, EmptySampleError, check_nan
from tailfast._data.times import Length, Scale, common_scale, read_times
from tailfast._kernels.panes import find_panes
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast._summaries.rows import Rows
from tailfast._summaries.source import by_columns

_MOST_WINDOWS = 10**7
_MOST_MERGES = 10**9  # Of a pane into a window. So many take about a minute.
_NO_PANE = np.iinfo(np.int64).min


class Grid(NamedTuple):
    """Window i runs from ``i * step`` to ``(i + whole_steps) * step + remainder``."""

    step: Fraction
    whole_steps: int
    remainder: Fraction

    @property
    def is_whole(self) -> bool:
        return self.step.denominator == self.remainder.denominator == 1 and self.step < 2**62

    def at(self, steps: Ints, offset: Fraction = Fraction()) -> Array:
        """Return the time that lies `offset` after the start of these steps."""
        if self.is_whole:
            return steps * int(self.step) + int(offset)
        # One rounding, so that three steps of 0.1 give 0.3.
        scale = self.step.denominator * offset.denominator
        return (steps * float(self.step * scale) + float(offset * scale)) / float(scale)

    def panes(self, times: Array) -> Ints:
        """Return the pane of each time. Those of step i are 2i and 2i + 1."""
        if self.is_whole and times.dtype.kind in "iu":
            if times.dtype == np.uint64:
                self._check_reach(float(times.max(initial=0)), 61)
            panes, ticks = np.empty(times.size, np.int64), np.require(times, np.int64, ["C", "A"])
            earliest, latest = find_panes(ticks, int(self.step), int(self.remainder), panes)
            self._check_reach(float(max(-earliest, latest, 0)), 61)
            return panes
        self._check_reach(max(-float(times.min(initial=0)), float(times.max(initial=0))), 52)
        steps = np.floor(times.astype(np.float64) / float(self.step)).astype(np.int64)
        # Where the division rounds across a start, agree with the start that is reported.
        steps -= times < self.at(steps)
        steps += times >= self.at(steps + 1)
        if not self.remainder:
            return 2 * steps + 1
        return 2 * steps + (times >= self.at(steps, self.remainder))

    def openings(self, panes: Any) -> Any:
        """Return the first window that holds each pane."""
        return (panes + 1) // 2 - self.whole_steps

    def windows(
        self, panes: Ints, is_new: NDArray[np.bool_], earliest: int, most: int
    ) -> tuple[Ints, Ints, Ints]:
        """Return each window that holds any pane, and where its panes start and stop.

        The panes ascend within each series, whose first `is_new`. No window starts before the step
        of the pane that is `earliest`.
        """
        # A pane lies in the windows from its opening up to its closing.
        openings = np.maximum(self.openings(panes), earliest // 2)
        closings = panes // 2 + 1
        unseen = np.where(is_new, openings, np.maximum(openings, np.roll(closings, 1)))
        counts = closings - unseen  # The windows in which each pane is the first.
        if counts.sum() > most:
            raise ValueError(f"there are over {most:,} windows; take a longer step")
        if (merges := int((closings - openings).sum())) > _MOST_MERGES:
            raise ValueError(
                f"the windows overlap too much: together they span {merges:,} steps that have "
                f"rows, and the limit is {_MOST_MERGES:,}; take a longer step"
            )
        shifts = closings - counts.cumsum()  # From a row of the table to its window.
        starts = np.arange(panes.size).repeat(counts)
        rows = np.arange(starts.size)
        return rows + shifts[starts], starts, (openings - shifts).searchsorted(rows, "right")

    def owners(self, hashes: Ints, windows: Ints, shard_count: int) -> Ints:
        """Return the shard of each window. If they overlap, runs keep a pane in two at most."""
        run = 4 * (self.whole_steps + 1) if self.whole_steps + bool(self.remainder) > 1 else 1
        return (hashes + windows // run) % shard_count

    def _check_reach(self, reach: float, bits: int) -> None:
        end = reach + (self.whole_steps + 2) * float(self.step)
        if end >= 2**63 or reach / self.step > 2**bits:
            raise ValueError(
                f"the windows end near {end:g}, too far from zero for steps of {float(self.step):g}"
            )


class _Share(NamedTuple):
    """The windows that one of several shards fits."""

    number: int
    shard_count: int
    earliest: int  # The first pane of all shards.


class Windows:
    """What `fit_windows` builds: feed it batches with `update`, then ask for the `table`."""

    def __init__(
        self,
        plan: Plan,
        window: Any,
        step: Any = None,
        names: Sequence[str] = (),
        most: int = _MOST_WINDOWS,
        *,
        is_table: bool = True,
    ):
        if is_table or {"start", "end"} & set(names):
            check_key_names(names, plan, "start", "end")
        self._plan, self._names, self._most = plan, names, most
        self._window = Length.of("window", window)
        self._step = self._window if step is None else Length.of("step", step)
        if self._window.amount > _MOST_WINDOWS * self._step.amount:
            raise ValueError(f"window can be at most {_MOST_WINDOWS:,} steps long")
        self.grouped = plan.grouped()
        self._scale: Scale | None = None
        self._share: _Share | None = None
        self._row_count = self._untimed_count = 0

    def __len__(self) -> int:
        return len(self.grouped)

    def update(
        self,
        x: Data,
        times: Data,
        by: Data | None = None,
        counts: Data | None = None,
        weights: Data | None = None,
    ) -> None:
        """Add a batch of rows."""
        keys = {} if by is None else named_keys(by)
        self.add({"x": x, "counts": counts, WEIGHTS: weights, "times": times} | by_columns(keys))

    def add(self, chunk: Columns) -> None:
        """Add a batch of rows, as `fold` passes it."""
        keys = {name: column for name, column in chunk.items() if name.startswith("by")}
        times = sliceable(chunk["times"], "times")
        self.grouped.add(chunk, keys | {"times": _Panes(self, times)})

    def merge(self, other: Self) -> None:
        """Add all that `other` has seen."""
        self._count_times(other._scale, other._row_count, other._untimed_count)
        self.grouped.merge(other.grouped)
        if other._share is not None:
            self._share = min(other._share, self._share or other._share)

    def split(self, count: int) -> Iterator[Self]:
        """Deal the windows into `count` shards, each with the panes that it needs."""
        timed = panes = first = last = np.empty(0, np.int64)
        if self._scale is not None and len(self):
            panes, grid = self.grouped.keys.keys()[-1], self._grid(self._scale)
            timed = np.flatnonzero(panes != _NO_PANE)
            panes, hashes = panes[timed], self.grouped.keys.hashes(len(self._names))[timed]
            first = grid.owners(hashes, grid.openings(panes), count)
            last = grid.owners(hashes, panes // 2, count)
        earliest = int(panes.min(initial=np.iinfo(np.int64).max))
        needed = (timed[(first == number) | (last == number)] for number in range(count))
        for number, grouped in enumerate(self.grouped.split(needed)):
            shard = copy.copy(self)
            shard.grouped, shard._share = grouped, _Share(number, count, earliest)
            yield shard

    def table(self) -> ResultTable:
        """Fit every window. Call it last: the table may read the panes again."""
        keys, rows = self.rows()
        is_new = (np.diff(rows.starts, prepend=-1) != 0) | (np.diff(rows.stops, prepend=-1) != 0)
        if is_new.all():
            return self._plan.tabulate_groups(keys, rows, self.grouped)
        # Where steps are shorter than the gaps between rows, neighbours hold the same panes.
        distinct = self._plan.tabulate_groups({}, rows[np.flatnonzero(is_new)], self.grouped)
        places = is_new.cumsum() - 1
        columns = keys | {name: column[places] for name, column in distinct.items()}
        return ResultTable(columns, partial(repeated_results, distinct, places))

    def rows(self) -> tuple[dict[str, Array], Rows]:
        """Return the keys and the ends of the windows that have any rows, and their panes."""
        check_nan(self._plan.nan_policy, self._untimed_count, self._row_count, "times")
        if self._scale is None:
            raise EmptySampleError
        grid = self._grid(self._scale)
        starts, rows = self._rows(grid)
        ends = {"start": grid.at(starts), "end": grid.at(starts + grid.whole_steps, grid.remainder)}
        if self._scale != "number":
            ends = {name: ticks.view(self._scale) for name, ticks in ends.items()}
        return self.grouped.keys.columns(self._names, rows.numbers[rows.starts]) | ends, rows

    def _rows(self, grid: Grid) -> tuple[Ints, Rows]:
        """Return the number of each window that has any rows, and its panes' groups."""
        order, ranks = self.grouped.keys.in_order()
        if not order.size or not (is_timed := ranks[-1] != _NO_PANE).any():
            raise EmptySampleError
        *keys, panes = (rank[is_timed] for rank in ranks)
        is_new = np.arange(panes.size) == 0
        for key in keys:
            is_new[1:] |= key[1:] != key[:-1]
        share = self._share or _Share(0, 1, int(panes.min()))
        windows, starts, stops = grid.windows(panes, is_new, share.earliest, self._most)
        rows = Rows(order[is_timed], starts, stops)
        if share.shard_count > 1:
            hashes = self.grouped.keys.hashes(len(self._names))[rows.numbers[starts]]
            own = np.flatnonzero(grid.owners(hashes, windows, share.shard_count) == share.number)
            windows, rows = windows[own], rows[own]
        if not rows:
            raise EmptySampleError
        return windows, rows

    def _grid(self, scale: Scale) -> Grid:
        step = self._step.on(scale)
        return Grid(step, *divmod(self._window.on(scale), step))

    def _panes(self, times: Data) -> Ints:
        numbers, is_missing, scale = read_times(times)
        missing = int(np.count_nonzero(is_missing))
        self._count_times(scale if missing < numbers.size else None, numbers.size, missing)
        if not missing:
            return self._grid(scale).panes(numbers)
        panes = np.full(numbers.size, _NO_PANE)
        if missing < numbers.size:
            panes[~is_missing] = self._grid(scale).panes(numbers[~is_missing])
        return panes

    def _count_times(self, scale: Scale | None, row_count: int, untimed_count: int) -> None:
        self._scale = common_scale(self._scale, scale)
        self._row_count += row_count
        self._untimed_count += untimed_count


def repeated_results(distinct: ResultTable, places: Ints) -> list[Result | None]:
    """Return the result of each window."""
    return [distinct.results[place] for place in places.tolist()]


class _Panes:
    """A column of keys that turns times into panes a slice at a time."""

    def __init__(self, windows: Windows, times: Data) -> None:
        self._windows, self._times = windows, times

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, where: slice) -> Ints:
        return self._windows._panes(self._times[where])
