"""One series of a Prometheus histogram at each step in time, put together from its buckets."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._summaries.buckets.common_edges import on_common_edges
from tailfast._summaries.buckets.falls import without_falls
from tailfast._summaries.buckets.prometheus import prometheus_buckets
from tailfast._summaries.histogram import Histogram

MOST_CELLS = 10_000_000  # Of one series: its buckets times its steps.
TOO_LONG = f"a series has over {MOST_CELLS:,} counts, which is the limit; use a longer step"


class StepTable(NamedTuple):
    """A row for each time, and a column for each bucket."""

    edges: Floats
    counts: Floats  # Each bucket's own.
    falls: Floats  # By how much its cumulative count was raised, to that of a lower edge.


class Steps:
    """One series' buckets at each time.

    If it `is_one_process`, then ``le="1"`` and ``le="1.0"`` are one counter that was renamed, as by
    the upgrade to Prometheus 3. In a sum they are those of different processes.
    """

    def __init__(self, *, is_one_process: bool) -> None:
        self.is_one_process = is_one_process
        self._pieces: dict[str, list[Floats]] = defaultdict(list)  # Rows of a time and a count.
        self._exported: set[str] = set()
        self._native: dict[float, Histogram] = {}

    def __contains__(self, bound: str | None) -> bool:
        return bool(self._native) if bound is None else bound in self._pieces

    def add_bucket(self, bound: str, points: Iterable[Any], *, are_exported: bool = False) -> None:
        """Take some of the times and counts of one ``le`` or ``vmrange``.

        Samples that `are_exported` may differ at one time, if several scrapers wrote them.
        """
        try:
            list(map(float, bound.split("...")))
        except ValueError:
            raise ValueError(f"{bound!r:.40} is not the edge or the range of a bucket") from None
        try:
            rows = np.array([(float(t), float(n)) for t, n in points if n is not None])
            rows = rows.reshape(-1, 2)
            if (np.abs(rows) >= 2.0**63).any() or np.isnan(rows[:, 0]).any():
                raise ValueError
        except ValueError:
            raise ValueError(f"the bucket {bound!r:.40} has a point that is no count") from None
        self._pieces[bound].append(rows[~np.isnan(rows[:, 1])])  # NaN and null mark a stale series.
        self._exported.update([bound] * are_exported)

    def add_native(self, points: Iterable[tuple[float, Histogram]]) -> None:
        """Take a native histogram at each of some times."""
        for time, histogram in points:
            if not abs(float(time)) < 2.0**63:
                raise ValueError(f"{time!r:.40} is not the time of a histogram")
            known = self._native.setdefault(float(time), histogram)
            if not np.array_equal(*(np.r_[one.edges, one.counts] for one in (known, histogram))):
                raise ValueError("a series comes twice, with different counts; keep one answer")

    @cached_property
    def times(self) -> Floats:
        """All the times that have a count, in seconds and in order."""
        pieces = (piece[:, 0] for own in self._pieces.values() for piece in own)
        return np.unique(list(self._native) or np.concatenate([[], *pieces]))

    @cached_property
    def table(self) -> StepTable:
        """The counts on the edges that all the times share."""
        times = self.times
        if self._native:  # Where a series has both kinds, the native one is finer.
            found = [self._native[time] for time in times.tolist()]
            edges, rows = on_common_edges([h.edges for h in found], [h.counts for h in found])
            counts = np.array(rows, np.float64)
            return StepTable(edges, counts, np.zeros_like(counts))
        if times.size * len(self._pieces) > MOST_CELLS:
            raise ValueError(TOO_LONG)
        columns = self._columns(times)
        # The layout puts the buckets in order: give each its number, from 1, as its count.
        numbered = {bound: number for number, bound in enumerate(columns, 1)}
        edges, numbers, is_cumulative = prometheus_buckets(numbered, None)
        table = np.column_stack([np.zeros(times.size), *columns.values()])
        table = table[:, np.asarray(numbers, int)]
        if not is_cumulative:
            return StepTable(edges, np.nan_to_num(table), np.zeros_like(table))
        # Buckets may be added or dropped with a release. Those of all times are enough.
        kept = ~np.isnan(table).any(axis=0)
        if not kept[-1]:
            raise ValueError("the bucket le='+Inf' is missing at some of the times")
        table, falls = without_falls(table[:, kept])
        return StepTable(edges[np.r_[True, kept]], np.diff(table, prepend=0), falls)

    def _columns(self, times: Floats) -> dict[str, Floats]:
        """Return each bucket's count at these times, or NaN, with all its spellings as one."""
        columns: dict[str, Floats] = {}
        for bound in self._pieces:
            column = self._column(bound, times)
            edge = "...".join(str(float(end) + 0) for end in bound.split("..."))
            if (other := columns.get(edge)) is not None:
                larger, both = np.fmax(column, other), column + other
                column = np.where(self.is_one_process | np.isnan(both), larger, both)
            columns[edge] = column
        return columns

    def _column(self, bound: str, times: Floats) -> Floats:
        own, counts = np.concatenate(self._pieces[bound]).T
        if own.tobytes() == times.tobytes():
            return np.asarray(counts)
        column, rows = np.full(times.size, np.nan), np.searchsorted(times, own)
        np.fmax.at(column, rows, counts)  # As VictoriaMetrics picks among those of one time.
        if bound not in self._exported and (column[rows] != counts).any():
            raise ValueError(
                f"the bucket {bound!r:.40} of a series comes twice, with different counts; keep "
                "one answer"
            )
        return column
