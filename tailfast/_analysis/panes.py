"""Reduce rows by window of time.

The starts and ends of the windows cut each step into at most two *panes*. The rows are reduced by
pane, once, and a window merges its panes. So overlap costs nothing for each row.
"""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import by_columns, check_key_names, key_columns
from tailfast._analysis.times import MIXED_TIMES, Length, Scale, read_times
from tailfast._base.types import Data, Ints
from tailfast._data.chunks import Columns
from tailfast._data.columns import Array
from tailfast._data.keys import Label, in_order, named_keys, sliceable
from tailfast._data.sample import WEIGHTS, check_nan
from tailfast._results.table import ResultTable
from tailfast._summaries.rows import Members

_MOST_WINDOWS = 10**7
_NO_PANE = np.iinfo(np.int64).min


class _Grid(NamedTuple):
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
        reach = max(-float(times.min(initial=0)), float(times.max(initial=0)))
        is_exact = self.is_whole and times.dtype.kind in "iu"
        end = reach + (self.whole_steps + 2) * float(self.step)
        if end >= 2**63 or reach / self.step > 2 ** (61 if is_exact else 52):
            raise ValueError(
                f"the windows end near {end:g}, too far from zero for steps of {float(self.step):g}"
            )
        if is_exact:
            steps = times.astype(np.int64, copy=False) // int(self.step)
        else:
            steps = np.floor(times.astype(np.float64) / float(self.step)).astype(np.int64)
            # Where the division rounds across a start, agree with the start that is reported.
            steps -= times < self.at(steps)
            steps += times >= self.at(steps + 1)
        if not self.remainder:
            return 2 * steps + 1
        return 2 * steps + (times >= self.at(steps, self.remainder))

    def windows(self, panes: list[int], earliest: int) -> Iterator[range]:
        """Yield, once each, the windows from `earliest` on that hold any of the sorted `panes`."""
        for pane in panes:
            yield range(max(earliest, (pane + 1) // 2 - self.whole_steps), pane // 2 + 1)
            earliest = pane // 2 + 1

    def span(self, panes: list[int], window: int) -> slice:
        """Return which of the sorted `panes` lie in a window."""
        last = 2 * (window + self.whole_steps)
        return slice(bisect.bisect_left(panes, 2 * window), bisect.bisect_right(panes, last))


class Windows:
    """What `fit_windows` builds: feed it batches with `update`, then ask for the `table`."""

    def __init__(self, plan: Plan, window: Any, step: Any = None, names: Sequence[str] = ()):
        check_key_names(names, "start", "end")
        self._plan, self._names = plan, names
        self._window = Length.of("window", window)
        self._step = self._window if step is None else Length.of("step", step)
        if self._window.amount > _MOST_WINDOWS * self._step.amount:
            raise ValueError(f"window can be at most {_MOST_WINDOWS:,} steps long")
        self._grouped = plan.grouped()
        self._scale: Scale | None = None
        self._row_count = self._untimed_count = 0

    def __len__(self) -> int:
        return len(self._grouped)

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
        self._grouped.add(
            chunk["x"], keys | {"times": _Panes(self, times)}, chunk["counts"], chunk[WEIGHTS]
        )

    def merge(self, other: Self) -> None:
        """Add all that `other` has seen."""
        self._count_times(other._scale, other._row_count, other._untimed_count)
        self._grouped.merge(other._grouped)

    def table(self) -> ResultTable:
        """Fit every window. Call it last: the table may read the panes again."""
        check_nan(self._plan.nan_policy, self._untimed_count, self._row_count, "times")
        if self._scale is None:
            raise ValueError("the sample is empty: there are no values to fit")
        grid = self._grid(self._scale)
        labels, windows, rows = self._rows(grid)
        starts = np.array(windows, np.int64)
        ends = {"start": grid.at(starts), "end": grid.at(starts + grid.whole_steps, grid.remainder)}
        if self._scale != "number":
            ends = {name: ticks.view(self._scale) for name, ticks in ends.items()}
        keys = key_columns(self._names, labels) | ends
        return self._plan.tabulate_groups(keys, rows, self._grouped)

    def _rows(self, grid: _Grid) -> tuple[list[Label], list[int], list[Members]]:
        """Return the keys, the number and the panes' groups of each window that has any."""
        labels: list[Any] = self._grouped.labels
        order = [number for number in in_order(labels) if labels[number][-1] != _NO_PANE]
        earliest = min(labels[number][-1] for number in order) // 2
        keys: list[Label] = []
        windows: list[int] = []
        rows: list[Members] = []
        for key, run in itertools.groupby(order, lambda number: labels[number][:-1]):
            numbers = np.fromiter(run, np.int64)
            panes = [labels[number][-1] for number in numbers]
            ranges = list(grid.windows(panes, earliest))
            if len(rows) + sum(map(len, ranges)) > _MOST_WINDOWS:
                raise ValueError(f"there are over {_MOST_WINDOWS:,} windows; take a longer step")
            for window in itertools.chain.from_iterable(ranges):
                keys.append(key)
                windows.append(window)
                rows.append(numbers[grid.span(panes, window)])
        return keys, windows, rows

    def _grid(self, scale: Scale) -> _Grid:
        step = self._step.on(scale)
        return _Grid(step, *divmod(self._window.on(scale), step))

    def _panes(self, times: Data) -> Ints:
        numbers, is_missing, scale = read_times(times)
        missing = int(is_missing.sum())
        self._count_times(scale if missing < numbers.size else None, numbers.size, missing)
        if not missing:
            return self._grid(scale).panes(numbers)
        panes = np.full(numbers.size, _NO_PANE)
        if missing < numbers.size:
            panes[~is_missing] = self._grid(scale).panes(numbers[~is_missing])
        return panes

    def _count_times(self, scale: Scale | None, row_count: int, untimed_count: int) -> None:
        if scale and self._scale and scale != self._scale:
            raise TypeError(MIXED_TIMES)
        self._scale = scale or self._scale
        self._row_count += row_count
        self._untimed_count += untimed_count


class _Panes:
    """A column of keys that turns times into panes a slice at a time."""

    def __init__(self, windows: Windows, times: Data) -> None:
        self._windows, self._times = windows, times

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, where: slice) -> Ints:
        return self._windows._panes(self._times[where])
