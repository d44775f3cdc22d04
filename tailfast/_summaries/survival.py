"""The empirical survival curve, at the levels where a summary knows it exactly."""

from typing import NamedTuple

from tailfast._base.errors import DataError
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.sample import CHANGED, Sample
from tailfast._kernels.bins import cells
from tailfast._kernels.trails import Trail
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

_TRAIL_CAPACITY = 1 << 16  # Rising data can need more, and are then read again.


class Survival(NamedTuple):
    """Cells of neighbouring positive oriented values, from the top down."""

    lows: Floats  # The smallest value in each cell,
    highs: Floats  # the largest,
    ranks: Ints  # and how many observations lie in or above it.
    n: int
    is_complete: bool  # The cells hold every positive value.
    orientation: Orientation
    trail: Trail | None = None  # Where the top values lay, if the data were one column.
    lumpiness: float = 1.0  # A fit should count at least this many values as one.
    weights: Weights | None = None  # Unless all are equal. `ranks` and `n` count the values seen.
    histogram: Histogram | None = None  # If the cells are its buckets.

    @property
    def shares(self) -> Floats:
        """The share of the population that lies in or above each cell."""
        if self.weights is None:
            return self.ranks / self.n
        return self.weights.ranks / self.weights.total

    def share_from(self, cell: int) -> float:
        """Return the share of the population that lies in or above `cell`."""
        if self.weights is None:
            return int(self.ranks[cell]) / self.n
        return float(self.weights.ranks[cell] / self.weights.total)

    @property
    def at_limit(self) -> int:
        """How many values lie at or past the limit of a bounded tail."""
        is_known = self.is_complete and self.orientation.is_bounded
        return self.n - int(self.ranks[-1]) if is_known else 0


def survival_of(source: Source, *, takes_weights: bool = False) -> Survival:
    """Reduce data, or read a summary. Only a caller that `takes_weights` gets a sketch's."""
    summary, orientation = source.summary, source.orientation
    if summary is None:
        sample = source.sample()
        has_order = sample.counts is None and sample.chunks is None
        trail = Trail(min(sample.values.size, _TRAIL_CAPACITY)) if has_order else None
        contents = Contents(DEFAULT_K).adding(sample, trail)
        check_any_weight(sample, contents.n)
        return survival_of_contents(contents, orientation, trail)
    if isinstance(summary, Sketch):
        survival = survival_of_contents(contents_of(summary), orientation)
        if survival.weights is not None and not takes_weights:
            raise DataError(*NEEDS_EQUAL_WEIGHTS)
        return survival
    if isinstance(summary, Histogram):
        lows, highs, ranks, n, lumpiness = buckets_of(summary)
        return Survival(lows, highs, ranks, n, True, UPPER, lumpiness=lumpiness, histogram=summary)
    top, n, is_complete, _ = ranked_of(summary).known
    held = Sample(top.values, UPPER, None if top.ranks is None else top.counts(), "raise")
    return Survival(*_cells(Contents(DEFAULT_K).adding(held)), n, is_complete, orientation)


def cells_of(summary: Summary) -> Survival | None:
    """Return the cells of a summary, even if no tail can be fitted to them. There may be none."""
    if isinstance(summary, Histogram):
        return Survival(*counted_buckets(summary), True, UPPER, histogram=summary)
    if not isinstance(summary, Sketch):
        top, n, is_complete, _ = ranked_of(summary).known
        ranks = top.counts().cumsum()
        return Survival(top.values, top.values, ranks, n, is_complete, built_for(summary))
    contents = contents_of(summary)
    if contents.uneven_weighing is not None:
        return None
    found = _cells(contents) if contents.counts.size else contents[3:6]
    return Survival(*found, contents.n, True, built_for(summary))


def survival_of_contents(
    contents: Contents, orientation: Orientation, trail: Trail | None = None
) -> Survival:
    """Read what a sketch knows."""
    check_spread(contents.known_top(), orientation)
    lows, highs, ranks = _cells(contents)
    weights = None
    if (weighing := contents.uneven_weighing) is not None:
        last_single = max(contents.top[: DEFAULT_K + 1][-1], lows[-1])
        weights = weighing.of_cells(ranks, int((lows > last_single).sum()))
    return Survival(lows, highs, ranks, contents.n, True, orientation, trail, weights=weights)


def _cells(contents: Contents) -> tuple[Floats, Floats, Ints]:
    if not contents.counts.size:
        raise ValueError("every value is under 3.5e-310, too small to count; rescale them")
    # A deeper sketch must fit as the data do.
    found = cells(contents.top[: DEFAULT_K + 1], contents.lows, contents.highs, contents.counts)
    if not found[0].size:  # The top values and the bins contradict each other.
        raise ValueError(CHANGED)
    return found
