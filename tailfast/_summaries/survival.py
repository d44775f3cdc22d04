"""The empirical survival curve, at the levels where a summary knows it exactly."""

from typing import NamedTuple

from tailfast._base.errors import DataError
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.sample import CHANGED, Sample
from tailfast._kernels.bins import survival_bins
from tailfast._kernels.exceedances import ExceedanceRecorder
from tailfast._summaries.contents import DEFAULT_K, Contents
from tailfast._summaries.histogram import Histogram, buckets_of, counted_buckets
from tailfast._summaries.sketch import NEEDS_EQUAL_WEIGHTS, Sketch, contents_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import (
    Summary,
    built_for,
    check_any_weight,
    check_spread,
    ranked_of,
)
from tailfast._summaries.weighing import Weights


class SurvivalCurve(NamedTuple):
    """The positive oriented values in bins, from the top down.

    Each distinct value near the top has a bin of its own. A histogram's bins are its buckets.
    """

    lows: Floats  # The smallest value in each bin,
    highs: Floats  # the largest,
    ranks: Ints  # and how many observations lie in or above it.
    n: int
    is_complete: bool  # The bins hold every positive value.
    orientation: Orientation
    dispersion: float = 1.0  # A fit should count at least this many values as one.
    weights: Weights | None = None  # Unless all are equal. `ranks` and `n` count the values seen.
    histogram: Histogram | None = None  # If the bins are its buckets.

    @property
    def shares(self) -> Floats:
        """The share of the population that lies in or above each bin."""
        if self.weights is None:
            return self.ranks / self.n
        return self.weights.ranks / self.weights.total

    def share_from(self, index: int) -> float:
        """Return the share of the population that lies in or above `index`."""
        if self.weights is None:
            return int(self.ranks[index]) / self.n
        return float(self.weights.ranks[index] / self.weights.total)

    @property
    def at_limit(self) -> int:
        """How many values lie at or past the limit of a bounded tail."""
        is_known = self.is_complete and self.orientation.is_bounded
        return self.n - int(self.ranks[-1]) if is_known else 0


def survival_of(source: Source, *, takes_weights: bool = False) -> SurvivalCurve:
    """Reduce data, or read a summary. Only a caller that `takes_weights` gets a sketch's."""
    summary, orientation = source.summary, source.orientation
    if summary is None:
        return survival_of_sample(source.sample())
    if isinstance(summary, Sketch):
        survival = survival_of_contents(contents_of(summary), orientation)
        if survival.weights is not None and not takes_weights:
            raise DataError(*NEEDS_EQUAL_WEIGHTS)
        return survival
    if isinstance(summary, Histogram):
        lows, highs, ranks, n, dispersion = buckets_of(summary)
        return SurvivalCurve(
            lows, highs, ranks, n, True, UPPER, dispersion=dispersion, histogram=summary
        )
    top, n, is_complete, _ = ranked_of(summary).known
    held = Sample(top.values, UPPER, None if top.ranks is None else top.counts(), "raise")
    return SurvivalCurve(*_bins(Contents(DEFAULT_K).adding(held)), n, is_complete, orientation)


def unchecked_survival(summary: Summary) -> SurvivalCurve | None:
    """Return the bins of a summary, even if no tail can be fitted to them. There may be none."""
    if isinstance(summary, Histogram):
        return SurvivalCurve(*counted_buckets(summary), True, UPPER, histogram=summary)
    if not isinstance(summary, Sketch):
        top, n, is_complete, _ = ranked_of(summary).known
        ranks = top.counts().cumsum()
        return SurvivalCurve(top.values, top.values, ranks, n, is_complete, built_for(summary))
    contents = contents_of(summary)
    if contents.uneven_weighing is not None:
        return None
    found = _bins(contents) if contents.counts.size else contents[3:6]
    return SurvivalCurve(*found, contents.n, True, built_for(summary))


def survival_of_sample(sample: Sample, recorder: ExceedanceRecorder | None = None) -> SurvivalCurve:
    """Reduce data in one pass, from which a `recorder` learns where the largest lie."""
    contents = Contents(DEFAULT_K).adding(sample, recorder)
    check_any_weight(sample, contents.n)
    return survival_of_contents(contents, sample.orientation)


def survival_of_contents(contents: Contents, orientation: Orientation) -> SurvivalCurve:
    """Read what a sketch knows."""
    check_spread(contents.known_top(), orientation)
    lows, highs, ranks = _bins(contents)
    weights = None
    if (weighing := contents.uneven_weighing) is not None:
        last_single = max(contents.top[: DEFAULT_K + 1][-1], lows[-1])
        weights = weighing.of_bins(ranks, int((lows > last_single).sum()))
    return SurvivalCurve(lows, highs, ranks, contents.n, True, orientation, weights=weights)


def _bins(contents: Contents) -> tuple[Floats, Floats, Ints]:
    if not contents.counts.size:
        raise ValueError("every value is under 3.5e-310, too small to count; rescale them")
    # A deeper sketch must fit as the data do.
    found = survival_bins(
        contents.top[: DEFAULT_K + 1], contents.lows, contents.highs, contents.counts
    )
    if not found[0].size:  # The top values and the bins contradict each other.
        raise ValueError(CHANGED)
    return found
