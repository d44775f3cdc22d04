"""The empirical survival curve, at the levels where a summary knows it exactly."""

from typing import NamedTuple

from tailfast._base.errors import DataError
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._data.sample import CHANGED, Sample
from tailfast._kernels.passes import Trail, cells
from tailfast._summaries.contents import DEFAULT_K, Contents
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import NEEDS_EQUAL_WEIGHTS, Sketch
from tailfast._summaries.summary import Summary, check_any_weight, check_spread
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


def survival_of(
    x: Data,
    tail: TailName | None,
    endpoint: float | None,
    counts: Data | None,
    nan_policy: NanPolicy,
    workers: int = 1,
    weights: Data | None = None,
    *,
    takes_weights: bool = False,
) -> Survival:
    """Reduce data, or read a summary. Only a caller that `takes_weights` gets a sketch's."""
    threads = thread_count(workers)
    if not isinstance(x, Summary):
        orientation = Orientation.of(tail, endpoint)
        sample = Sample(x, orientation, counts, nan_policy, threads=threads, weights=weights)
        has_order = counts is None and sample.chunks is None
        trail = Trail(min(sample.values.size, _TRAIL_CAPACITY)) if has_order else None
        contents = Contents(DEFAULT_K).adding(sample, trail)
        check_any_weight(sample, contents.n)
        return survival_of_contents(contents, orientation, trail)
    x._check_keywords(tail, endpoint, counts, nan_policy, weights)
    if isinstance(x, Sketch):
        survival = survival_of_contents(x._contents, x._orientation)
        if survival.weights is not None and not takes_weights:
            raise DataError(*NEEDS_EQUAL_WEIGHTS)
        return survival
    if isinstance(x, Histogram):
        return Survival(
            *x._cells(), x._evidence, True, UPPER, lumpiness=x._lumpiness(), histogram=x
        )
    top, n, is_complete, _ = x._known_top()
    held = Sample(top.values, UPPER, None if top.ranks is None else top.counts(), "raise")
    return Survival(*_cells(Contents(DEFAULT_K).adding(held)), n, is_complete, x._orientation)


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
