"""Reduce an endless stream by window of time, and hand each window on as it closes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.panes import Grid, Windows
from tailfast._analysis.watermark import NEAR, Watermark
from tailfast._base.types import Data, Floats, Ints
from tailfast._data.chunks import Columns
from tailfast._data.times import Scale, common_scale, read_times
from tailfast._summaries.rows import Rows

_BEFORE_ALL, _AFTER_ALL = -(2**62), 2**62  # As numbers of windows.
_MOST_STRAY_PANES = 100
RESTART_ROWS = 1000  # So many in a row, all far behind, show that the clock was set back.


class OneWindow(Windows):
    """A reducer that is given the panes of one window, and has a row for each of its groups."""

    number = 0

    def grid(self, scale: Scale) -> Grid:
        """Return where the windows lie among times of this scale."""
        return self._grid(scale)

    def _rows(self, grid: Grid) -> tuple[Ints, Rows]:
        order, (*keys, _) = self.grouped.keys.in_order()
        is_new = np.arange(order.size) == 0
        for key in keys:
            is_new[1:] |= key[1:] != key[:-1]
        starts = np.flatnonzero(is_new)
        return np.full(starts.size, self.number), Rows(order, starts, np.r_[starts[1:], order.size])


class _Arrivals(NamedTuple):
    """Rows that have times."""

    chunk: Columns
    rows: Ints
    times: Floats
    panes: Ints


class OpenWindows:
    """Holds the panes of the windows that are still open, and nothing else.

    `close` is given each window that has rows. `set_aside` is given the rows that are *late*, for a
    window that holds them has closed.
    """

    def __init__(
        self,
        plan: Plan,
        window: Any,
        step: Any,
        names: Sequence[str],
        close: Callable[[OneWindow], None],
        set_aside: Callable[[Columns], None],
    ) -> None:
        self._start = partial(OneWindow, plan, window, step, names, is_table=False)
        self._empty, self._close, self._set_aside = self._start(), close, set_aside
        self._scale: Scale | None = None
        self._panes: dict[int, OneWindow] = {}
        self._next = self._earliest = _BEFORE_ALL  # The first window that is open, and of all.
        self._behind = 0
        self.untimed_count = self.stray_count = self.restart_count = 0

    def __len__(self) -> int:
        return sum(map(len, self._panes.values()))

    def spans_an_end(self, times: Data) -> bool:
        """Whether a window ends between two of these times. Nothing is taken in."""
        numbers, is_missing, scale = read_times(times)
        grid = self._empty.grid(scale)
        return np.unique(grid.openings(grid.panes(numbers[~is_missing]))).size > 1

    def add(self, chunks: Sequence[Columns]) -> None:
        """Take in a batch. The first chunk is in order of arrival, and others lay among it."""
        if not (timed := [own for own in map(self._timed, chunks) if own.rows.size]):
            return
        first, *others = timed
        marks = self._first_open(self._watermark.after_each(first.times))
        # A row comes before the window that it closes is gone.
        states = [np.r_[self._next, marks[:-1]]]
        states += [self._grid.openings(own.panes).clip(self._next, marks[-1]) for own in others]
        for state, parts in _by_state(timed, states):
            self._close_before(state)
            for part in parts:
                self._place(part)
        self._close_before(int(marks[-1]))
        self._watch_for_restart(first.times)

    def rest(self) -> None:
        """Close what the last row would, now that no other has come to confirm its time."""
        if self._scale is not None:
            self._watermark.trust_last()
            self._close_before(int(self._first_open(np.array([self._watermark.time]))[0]))

    def close_all(self) -> None:
        """Close the windows that are open."""
        self._close_before(_AFTER_ALL)

    def _timed(self, chunk: Columns) -> _Arrivals:
        numbers, is_missing, scale = read_times(chunk["times"])
        rows = np.flatnonzero(~is_missing)
        self.untimed_count += numbers.size - rows.size
        if not rows.size:
            return _Arrivals(chunk, rows, np.empty(0), rows)
        if self._scale is None:
            self._grid = self._empty.grid(scale)
            self._length = float(self._grid.step * max(self._grid.whole_steps, 1))
            self._watermark = Watermark(self._length)
        self._scale = common_scale(self._scale, scale)
        return _Arrivals(chunk, rows, numbers[rows].astype(float), self._grid.panes(numbers[rows]))

    def _first_open(self, marks: Floats) -> Ints:
        """Return the first window that is open at each watermark."""
        found, is_known = np.full(marks.size, self._next), marks > -np.inf
        found[is_known] = self._grid.openings(self._grid.panes(marks[is_known]))
        return np.asarray(np.maximum(found, self._next))

    def _place(self, part: _Arrivals) -> None:
        openings, closings = self._grid.openings(part.panes), part.panes // 2 + 1
        if (is_late := openings < np.minimum(closings, self._next)).any():
            self._set_aside(_taken(part.chunk, part.rows[is_late]))
        is_wanted = closings > np.maximum(openings, self._next)
        for pane, own in _runs(part.panes[is_wanted]):
            if pane not in self._panes:
                self._panes[pane] = self._start()
            self._panes[pane].add(_taken(part.chunk, part.rows[is_wanted][own]))
            if len(self._panes) > 4 * (self._grid.whole_steps + 1) + _MOST_STRAY_PANES:
                self.stray_count += self._panes.pop(max(self._panes)).grouped.total

    def _close_before(self, stop: int) -> None:
        while self._panes:
            oldest = min(self._panes)
            # As in a table, no window starts before the step of the earliest row.
            earliest = oldest // 2 if self._earliest == _BEFORE_ALL else self._earliest
            number = max(self._next, self._grid.openings(oldest), earliest)
            if number >= stop:
                break
            window = self._start()
            for pane in sorted(self._panes):
                if self._grid.openings(pane) <= number:
                    window.merge(self._panes[pane])
                if pane // 2 <= number:
                    del self._panes[pane]
            window.number, self._next, self._earliest = number, number + 1, earliest
            self._close(window)
        self._next = max(self._next, stop)

    def _watch_for_restart(self, times: Floats) -> None:
        near = np.flatnonzero(times >= self._watermark.time - NEAR * self._length)
        self._behind = int(times.size - 1 - near[-1]) if near.size else self._behind + times.size
        if self._behind >= RESTART_ROWS:
            self.restart_count += 1
            self.close_all()
            self._next = self._earliest = _BEFORE_ALL
            self._behind, self._watermark = 0, Watermark(self._length)


def _by_state(
    timed: Sequence[_Arrivals], states: Sequence[Ints]
) -> Iterator[tuple[int, list[_Arrivals]]]:
    """Yield each of the rising `states`, with the rows that arrived in it."""
    found: dict[int, list[_Arrivals]] = {}
    for (chunk, rows, times, panes), own in zip(timed, states, strict=True):
        for state, at in _runs(own):
            found.setdefault(state, []).append(_Arrivals(chunk, rows[at], times[at], panes[at]))
    yield from sorted(found.items())


def _runs(numbers: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each distinct number in rising order, with its places."""
    order = numbers.argsort(kind="stable")
    distinct, starts = np.unique(numbers[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def _taken(chunk: Columns, rows: Ints) -> Columns:
    """Return these rows of NumPy's or Arrow's arrays."""
    return {role: own.take(rows) if hasattr(own, "take") else own for role, own in chunk.items()}
