"""Measure how many rows arrive in a unit of time, from the column that `--time` names."""

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._cli.failures import UsageError

if TYPE_CHECKING:
    from tailfast._io.rows.batches import Batch

_ENDS = 64  # So many of the earliest times are kept, and of the latest.
_STRAY_GAP, _STRAY_SHARE = 10, 0.01  # Spans of the rest that part a stray from them; most rows.


class Clock:
    """Watches batches go by, and finds the span of their times without the strays."""

    def __init__(self, column: str) -> None:
        self.column = column
        self.count = 0.0  # Of the values that the rows stand for.
        self._ends, self._rows = np.empty(0), np.empty(0)  # Distinct times, and each one's rows.
        self._row_count, self._are_dates = 0, False

    def watch(self, batch: "Batch") -> None:
        """Take in the times of one batch."""
        assert batch.times is not None
        factors = [column for column in (batch.counts, batch.weights) if column is not None]
        self.count += float(np.prod(factors, 0, float).sum()) if factors else batch.values.size
        self._row_count += batch.values.size
        self._are_dates = batch.times.dtype.kind == "M"
        times, places = np.unique(np.r_[self._ends, as_seconds(batch.times)], return_inverse=True)
        rows = np.bincount(places, np.r_[self._rows, np.ones(batch.times.size)])
        kept = np.r_[:_ENDS, -_ENDS:0] if times.size > 2 * _ENDS else slice(None)
        self._ends, self._rows = times[kept], rows[kept].astype(float)

    @property
    def span(self) -> tuple[float, float]:
        """The earliest time and the latest, but for a few that lie far from all the others."""
        first, last, most = 0, self._ends.size - 1, _STRAY_SHARE * self._row_count
        early = min(int(self._rows.cumsum().searchsorted(most, "right")), _ENDS - 1)
        late = min(int(self._rows[::-1].cumsum().searchsorted(most, "right")), _ENDS - 1)
        gaps, rest = np.diff(self._ends), self._ends[last - late] - self._ends[early]
        for at in np.flatnonzero((gaps > _STRAY_GAP * rest) & (rest > 0)).tolist():
            first, last = (at + 1, last) if at < early else (first, min(at, last))
        return float(self._ends[first]), float(self._ends[last])

    @property
    def seconds(self) -> float:
        """The length of the `span`."""
        first, last = self.span
        if not last > first:
            raise ValueError(
                f"all rows have the same time in {self.column!r}, so they have no rate"
            )
        return last - first

    @property
    def rate(self) -> float:
        """The values a second."""
        return self.count / self.seconds

    def notes(self) -> list[Note]:
        """Name a stray time, if there is one."""
        first, last = self.span
        if not (is_stray := (self._ends < first) | (self._ends > last)).any():
            return []
        time = self._ends[is_stray][0]
        shown = np.datetime64(round(time), "s") if self._are_dates else f"{time:.12g}"
        message = (
            f"Times far from all the others, such as {shown}, do not count towards the rate. Rows "
            f"that have one: {self._rows[is_stray].sum():,.0f}."
        )
        return [Note("times", message)]


def clock_of(flags: argparse.Namespace) -> Clock | None:
    """Return a clock if `--worst-of` needs a rate, and refuse a `--time` that nothing would use."""
    if flags.time is None:
        return None
    if flags.window is None and not flags.dependent and flags.worst_of is None:
        raise UsageError(
            "--time and --window go together, unless --dependent or --worst-of uses the times"
        )
    return Clock(flags.time) if isinstance(flags.worst_of, str) else None


def as_seconds(times: NDArray[Any]) -> Floats:
    """Return dates as seconds since 1970. Plain numbers are seconds already."""
    if times.dtype.kind in "mM":
        return np.asarray(times.astype(f"{times.dtype.kind}8[us]").view(np.int64) / 1e6)
    return times.astype(float)
