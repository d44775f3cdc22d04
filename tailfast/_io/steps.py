"""A series of histograms over time, as one histogram of the values in that time."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._io.scrapes import Labels, Metric
from tailfast._summaries.buckets.common_edges import on_common_edges
from tailfast._summaries.buckets.prometheus import prometheus_buckets
from tailfast._summaries.histogram import Histogram, term_of

MOST_CELLS = 10_000_000  # Of one series: its buckets times its steps.

_MOST_FALLS = 0.1  # Of the steps. Totals fall only at a restart, and increases about half the time.
_FEWEST_CHANGES = 30
_LEAST_SCATTER = 0.5  # Of that of independent counts.


class Steps:
    """One series' buckets at each time."""

    def __init__(self) -> None:
        self._buckets: dict[str, tuple[Floats, Floats]] = {}
        self._native: dict[float, Histogram] = {}

    def add_bucket(self, bound: str, points: Sequence[Any]) -> None:
        """Take the times and counts of one ``le`` or ``vmrange``."""
        if bound in self._buckets:
            raise ValueError(f"the bucket {bound!r:.40} of a series comes twice; keep one answer")
        try:
            list(map(float, bound.split("...")))
        except ValueError:
            raise ValueError(f"{bound!r:.40} is not the edge or the range of a bucket") from None
        try:
            times, counts = np.array([(float(t), float(n)) for t, n in points]).reshape(-1, 2).T
            if (np.abs(counts) >= 2.0**63).any():
                raise ValueError
        except ValueError:
            raise ValueError(f"the bucket {bound!r:.40} has a point that is no count") from None
        self._buckets[bound] = times[~np.isnan(counts)], counts[~np.isnan(counts)]

    def add_native(self, points: Sequence[tuple[float, Histogram]]) -> None:
        """Take a native histogram at each time."""
        if self._native:
            raise ValueError("a series comes twice; keep one answer")
        self._native = {float(time): histogram for time, histogram in points}

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """The times, the edges, and a row of each bucket's own counts for each time."""
        if self._native:  # Where a series has both kinds, the native one is finer.
            found = [self._native[time] for time in sorted(self._native)]
            edges, rows = on_common_edges([h.edges for h in found], [h.counts for h in found])
            return np.array(sorted(self._native)), edges, np.array(rows, np.float64)
        times = np.unique(np.concatenate([[], *(own for own, _ in self._buckets.values())]))
        if times.size * len(self._buckets) > MOST_CELLS:
            raise ValueError(
                f"a series has over {MOST_CELLS:,} counts, which is the limit; use a longer step"
            )
        # The layout puts the buckets in order: give each its number, from 1, as its count.
        numbered = {bound: number for number, bound in enumerate(self._buckets, 1)}
        edges, numbers, is_cumulative = prometheus_buckets(numbered, None)
        table = np.full((times.size, len(numbered) + 1), np.nan if is_cumulative else 0.0)
        for number, (own, counts) in enumerate(self._buckets.values(), 1):
            table[np.searchsorted(times, own), number] = counts
        table = table[:, np.asarray(numbers, int)]
        if not is_cumulative:
            return times, edges, table
        # Buckets may be added or dropped with a release. Those of all times are enough.
        kept = ~np.isnan(table).any(axis=0)
        if not kept[-1]:
            raise ValueError("the bucket le='+Inf' is missing at some of the times")
        edges, table = edges[np.r_[True, kept]], table[:, kept]
        # increase() extrapolates each bucket alone. histogram_quantile mends the falls so too.
        if times.size > 1 or (table != np.rint(table)).any():
            table = np.maximum.accumulate(table, axis=1)
        return times, edges, np.diff(table, prepend=0)

    def last(self) -> Histogram:
        """Return the histogram of an instant."""
        _, edges, counts = self.table
        rows = counts[-1:].sum(axis=0)
        return term_of(edges, rows.cumsum(), cumulative=True)


def over_the_range(series: Mapping[Labels, Steps], *, are_raw: bool) -> Metric:
    """Return the increase of running totals or, if they are not such, the sum of the steps.

    An answer does not repeat its query, so only counts that `are_raw` are surely totals.
    """
    tables = [steps.table[2] for steps in series.values()]
    times = np.unique(np.concatenate([steps.table[0] for steps in series.values()]))
    falls = np.concatenate([_falls(counts) for counts in tables])
    are_whole = all((counts == np.rint(counts)).all() for counts in tables)
    rises = any(np.diff(counts, axis=0).any() for counts in tables)
    if times.size > 1 and (are_raw or (are_whole and rises and falls.mean() <= _MOST_FALLS)):
        message = f"The counts are running totals; their rise over {times.size:,} steps was read."
        if falls.any():
            left = "counted from zero" if are_raw else "left out"
            message += f" Steps with a restart were {left}: {falls.sum():,}."
        found = {k: partial(_rise, one, are_raw=are_raw) for k, one in series.items()}
        return Metric(dict(found), are_totals=False, notes=[Note("range", message)])
    message = (
        f"The {times.size:,} steps were added up, which is right for increase() over a range as "
        "long as the step."
    )
    if _are_smooth(tables):
        message += (
            " These vary too little for that: ranges that overlap make the intervals too narrow, "
            "and rate() makes them too wide. Ask an instant query for the increase() of the whole."
        )
    sums = {labels: partial(_sum, steps) for labels, steps in series.items()}
    return Metric(dict(sums), are_totals=False, notes=[Note("range", message)] * (times.size > 1))


def _falls(counts: Floats) -> Any:
    return (np.diff(counts, axis=0) < 0).any(axis=1)


def _rise(steps: Steps, *, are_raw: bool) -> Histogram:
    _, edges, counts = steps.table
    rises, falls = np.diff(counts, axis=0), _falls(counts)
    # In a sum of several processes, one's restart hides how much the others rose.
    rises[falls] = counts[1:][falls] if are_raw else 0
    return term_of(edges, rises.sum(axis=0))


def _sum(steps: Steps) -> Histogram:
    _, edges, counts = steps.table
    return term_of(edges, counts.sum(axis=0))


def _are_smooth(tables: Sequence[Floats]) -> bool:
    """Whether neighbouring steps differ less than separate counts must, by Poisson's law."""
    scatter = []
    for counts in tables:
        rare = counts[:, counts.sum(axis=0) <= counts.sum() / 10]  # A load test fixes the total.
        both = rare[1:] + rare[:-1]
        scatter.append(np.diff(rare, axis=0)[both > 0] ** 2 / both[both > 0])
    ratios = np.concatenate(scatter)
    return ratios.size >= _FEWEST_CHANGES and bool(ratios.mean() < _LEAST_SCATTER)
