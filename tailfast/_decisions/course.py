"""A series as a table of histograms: one for each stretch of time, or for each run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailfast._base.types import Floats, Ints
from tailfast._data.times import Scale
from tailfast._fit.samples import fit_summary
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.pooling import pooled_summary
from tailfast._summaries.run import Run
from tailfast._summaries.summary import Summary
from tailfast._summaries.survival import SurvivalCurve, unchecked_survival
from tailfast._summaries.timelines import Stretches

_BINS_PER_OCTAVE = 32  # As in a timeline.
_OPEN_BUCKET = 2  # A bucket with no upper end is taken to span this factor.


@dataclass(frozen=True)
class Course:
    """Consecutive histograms of oriented values, which share their bins.

    The first bin holds the values that are not positive, and the last the failures that count as
    beyond every level.
    """

    lows: Floats  # The smallest value that each bin can hold,
    highs: Floats  # and the largest.
    counts: Floats  # By stretch and bin.
    starts: Floats  # Of each stretch, on `scale`. They are NaN if there are no times.
    length: float = 0.0
    scale: Scale | None = None
    runs: Sequence[Run] = ()  # If each stretch is one.

    @classmethod
    def of_timeline(cls, stretches: Stretches, summary: Summary, counts_failures: bool) -> "Course":
        """Read a timeline. The `summary` of the same values narrows the bins of rounded ones."""
        starts, length, scale, edges, table = stretches
        counts = np.roll(table, -1, axis=1).astype(float)
        counts[:, -1] *= counts_failures
        starts, counts = starts[is_used := counts.any(axis=1)], counts[is_used]
        # A bin is a 32nd of its octave.
        ends = edges + np.ldexp(0.5 / _BINS_PER_OCTAVE, np.frexp(edges)[1])
        lows, highs = _narrowed(edges, ends, [_curve(summary)])
        starts = starts if scale else np.full(starts.size, np.nan)
        return cls(lows, highs, counts, starts, length, scale)

    @classmethod
    def of_runs(cls, runs: Sequence[Run], counts_failures: bool) -> "Course":
        """Count each run's summary in one set of bins. Runs with no values are left out."""
        runs = [run for run in runs if run.summary.n or (counts_failures and run.failures.count)]
        curves = [_curve(run.summary) for run in runs]
        levels = np.log2(np.concatenate([(), *(np.r_[own.lows, own.highs] for own in curves)]))
        low, high = (levels.min(), levels.max()) if levels.size else (0, 0)
        steps = np.arange(np.floor(low * _BINS_PER_OCTAVE) - 1, high * _BINS_PER_OCTAVE + 2)
        edges = np.exp2(steps / _BINS_PER_OCTAVE)
        counts = np.zeros((len(runs), edges.size + 1))
        for line, own, run in zip(counts, curves, runs, strict=True):
            line[:-1] = -np.diff(np.r_[own.n, _counts_from(edges, own)])
            if counts_failures and (share := run.failures.share):
                line[-1] = own.n * share / (1 - share) if own.n else run.failures.count
        lows, highs = _narrowed(edges[:-1], edges[1:], curves)
        return cls(lows, highs, counts, np.full(len(runs), np.nan), runs=runs)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def rows(self) -> Floats:
        """How many values lie before each stretch, and then how many there are in all."""
        return np.concatenate([[0], self.counts.sum(axis=1).cumsum()])

    def gap_before(self, stretch: int) -> tuple[float, float]:
        """Return when the stretch before this one ended, and when this one began."""
        ends = np.r_[self.starts[0], self.starts + self.length]
        return ends[stretch], self.starts[stretch] if stretch < len(self) else ends[-1]

    def joined(self, borders: Ints | Sequence[int]) -> Floats:
        """Return a histogram of the stretches between each of some rising borders and the next."""
        return np.add.reduceat(self.counts[: borders[-1]], borders[:-1])

    def places(self, histograms: Floats, shares: Floats) -> Floats:
        """Return where each histogram has these shares of its values beyond, in bins from 0."""
        below = histograms.cumsum(axis=1)
        wanted = below[:, -1:] * np.clip(1 - shares, 1e-12, 1)
        bins = np.stack([(below < own[:, None]).sum(axis=1) for own in wanted.T], axis=1)
        reached, held = (np.take_along_axis(own, bins, axis=1) for own in (below, histograms))
        return np.asarray(
            bins + np.minimum(1 - (reached - wanted) / np.maximum(held, 1e-300), 0.999)
        )

    def levels(self, places: Floats) -> Floats:
        """Return the values at some `places`."""
        bins = places.astype(np.int64)
        widths = np.r_[self.highs[:-1] - self.lows[:-1], 0]
        return np.asarray(self.lows[bins] + (places - bins) * widths[bins])

    def logs(self, places: Floats) -> Floats:
        """Return the logarithms of `levels`, with zeros and failures just outside the others."""
        least, most = (self.lows[1] / 2, self.highs[-2] * 2) if self.lows.size > 2 else (1, 2)
        return np.asarray(np.log(np.clip(self.levels(places), least, most)))

    def alpha(self, start: int, stop: int) -> float:
        """Return the tail index of some stretches together, or NaN if they have none."""
        try:
            if self.runs:
                summary = pooled_summary([run.summary for run in self.runs[start:stop]])
            else:
                counts = self.counts[start:stop, :-1].sum(axis=0)
                summary = Histogram(np.r_[-1, 0, self.highs[1:-1]], counts.astype(np.int64))
            return fit_summary(summary).alpha
        except ValueError:
            return np.nan


def _curve(summary: Summary) -> SurvivalCurve:
    """Return the survival curve of a summary, with ends that have logarithms."""
    if (curve := unchecked_survival(summary)) is None:
        raise ValueError("changes need values of equal weight, but these have sample weights")
    highs = np.where(curve.highs < np.inf, curve.highs, _OPEN_BUCKET * curve.lows)
    return curve._replace(lows=np.where(curve.lows > 0, curve.lows, highs / 2), highs=highs)


def _counts_from(edges: Floats, curve: SurvivalCurve) -> Floats:
    """Return how many values lie at or above each edge, if they are even within a bin."""
    if not curve.ranks.size:
        return np.zeros(edges.size)
    levels = np.c_[np.nextafter(curve.highs, np.inf), curve.lows].ravel()[::-1]
    ranks = np.c_[np.r_[0, curve.ranks[:-1]], curve.ranks].ravel()[::-1]
    return np.asarray(np.interp(edges, np.maximum.accumulate(levels), ranks))


def _narrowed(
    starts: Floats, ends: Floats, curves: Sequence[SurvivalCurve]
) -> tuple[Floats, Floats]:
    """Return the ends of all the bins, drawn in to the values that the curves show there."""
    lows, highs = np.full(starts.size, np.inf), np.zeros(starts.size)
    for own in curves:
        rising_lows, rising_highs = np.r_[own.lows[::-1], np.inf], np.r_[0, own.highs[::-1]]
        lows = np.minimum(lows, rising_lows[rising_highs[1:].searchsorted(starts)])
        highs = np.maximum(highs, rising_highs[rising_lows.searchsorted(ends)])
    is_empty = (lows >= ends) | (highs < starts)
    lows = np.where(is_empty, starts, np.maximum(lows, starts))
    highs = np.where(is_empty, np.nextafter(ends, 0), np.minimum(highs, np.nextafter(ends, 0)))
    return np.r_[0, lows, np.inf], np.r_[0, highs, np.inf]
