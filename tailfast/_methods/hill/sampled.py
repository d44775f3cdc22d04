"""Hill's estimator for sampled data, each value of which stands for many."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.sample import MAX_COUNT, Sample
from tailfast._kernels.bins import BinCounts
from tailfast._results.curves import ParetoCurve
from tailfast._results.intervals import GammaDistribution
from tailfast._summaries.contents import Contents
from tailfast._summaries.reduction import Top, reduce_sample
from tailfast._summaries.summary import KnownTop, Ranked, check_any_weight
from tailfast._summaries.weighing import Weighing, bins_at

INTERVAL_METHOD = "gamma, from the sample weights"


class WeighedTop:
    """The top of a sample as it was seen, with the weights that the other methods cannot use."""

    def __init__(
        self, ranked: Ranked, weighing: Weighing | None, bins: tuple[Floats, Ints]
    ) -> None:
        self.ranked = ranked
        self.weighing = weighing if weighing is not None and weighing.is_uneven else None
        self._bins = bins  # The largest value and the count of each.

    @classmethod
    def of_sample(cls, sample: Sample, depth: int = MAX_COUNT, floor: float = 0.0) -> "WeighedTop":
        """Reduce `sample` to its `depth` largest values above `floor`."""
        bins = BinCounts()
        top, n, _, weighing = reduce_sample(sample, depth, floor=floor, bins=bins)
        check_any_weight(sample, n)
        lows, highs, counts = bins.occupied()
        is_constant = bool(counts.size == 1 and counts[0] == n and lows[0] == highs[0])
        known = KnownTop(top, n, top.depth == n or top.depth < depth, is_constant)
        if floor and not top.depth:  # It is the threshold that is at fault, and not the sample.
            known = known._replace(top=Top(np.array([floor])))
        return cls(Ranked(known, sample.orientation, kind="sample"), weighing, (highs, counts))

    @classmethod
    def of_contents(cls, contents: Contents, orientation: Orientation) -> "WeighedTop | None":
        """Read what a sketch holds, if it has weights."""
        if contents.weighing is None:
            return None
        ranked = Ranked(contents.known_top(), orientation, kind="Sketch")
        return cls(ranked, contents.weighing, (contents.highs, contents.counts))

    def estimate(self, k: int, level: float, has_next: bool) -> "SampledEstimate":
        """Use the top `k` values. If `has_next`, `level` is X(k+1), and otherwise a threshold."""
        assert self.weighing is not None
        above, bins = self.weighing.above(level), self.weighing.bin_weights()
        # A summary does not know which of the values that equal the threshold had which weight.
        tie_count = k - int(above.counts.sum())
        tie_weight = self._weight_at(level, above) if tie_count or has_next else 0.0
        excess = np.r_[np.log(above.values) - math.log(level), 0.0]
        weights = np.r_[above.scaled(above.weights), tie_weight]
        masses = weights * np.r_[above.counts, tie_count]
        mass = float(masses.sum())
        shares, pulls = masses / mass, weights / mass
        xi = float(shares @ excess)
        residuals = excess / xi - 1

        # Leaving a value out moves the estimate by more than its pull, if it has a large share.
        # Measured against equal weights, that gives them exactly the gamma law of shape k.
        reach = pulls * ((1 - 1 / k) / np.maximum(1 - pulls, 1 / 4)) ** 2 if k > 1 else pulls
        spread = float(shares @ residuals**2)
        variance = (
            float(shares * reach @ residuals**2) / spread if spread else float(shares @ pulls)
        )
        # The gap above X(k+1) is as wide as its weight makes it.
        edge = max(pulls[-1] ** 2 - 1 / k**2, 0.0) if has_next else 0.0
        # A value that outweighs the rest has no residual, because the estimate follows it.
        shape = 1 / (max(variance, float(pulls[shares > 0].max()) ** 2) + edge)

        share, outside = mass / bins.total, max(bins.total_squares - float(masses @ weights), 0.0)
        share_variance = float(shares @ pulls) * (1 - share) ** 2 + outside / bins.total**2 + edge
        covariance = float(shares * pulls @ residuals) * (1 - share)
        share_variance = max(share_variance, 1 / k / self.ranked.n)
        correlation = covariance * math.sqrt(shape / share_variance)
        distribution = GammaDistribution(shape, shape * xi, INTERVAL_METHOD)
        beyond = (mass + tie_weight) / (bins.total + tie_weight) if has_next else share
        curve = SampledCurve(
            level,
            min(beyond, 1.0),
            1 / share_variance,
            1 / xi,
            distribution,
            min(max(correlation, -0.95), 0.95),
        )
        return SampledEstimate(distribution, curve, math.log(share))

    def _weight_at(self, level: float, above: Weighing) -> float:
        """Return the mean weight of the values in the bin of `level` that do not exceed it."""
        (highs, counts), index = self._bins, bins_at(np.array([level]))
        lightest, heaviest = above.scaled(np.array([above.lightest, above.heaviest])).tolist()
        inside, place = bins_at(above.values) == index, np.flatnonzero(bins_at(highs) == index)
        if not place.size:  # Values under 3.5e-310 have no bin.
            return above.bin_weights().total / self.ranked.n
        mass = (
            above.bin_weights().sums[place[0]]
            - above.scaled(above.weights[inside]) @ above.counts[inside]
        )
        count = max(int(counts[place[0]] - above.counts[inside].sum()), 1)
        return float(min(max(mass / count, lightest), heaviest))


@dataclass(frozen=True)
class SampledCurve(ParetoCurve):
    """Weissman's line, where the errors of its start and its slope offset each other.

    One more heavy value just over the threshold raises the start, and steepens the fall from it.
    """

    correlation: float

    def _reach(self, score: float, rise_error: Floats) -> Floats:
        threshold_error = score / self.alpha / math.sqrt(self.effective_k)
        cross = 2 * self.correlation * threshold_error * np.abs(rise_error)
        return np.asarray(np.sqrt(threshold_error**2 + rise_error**2 + cross))


class SampledEstimate(NamedTuple):
    """What the weights make of Hill's estimate."""

    distribution: GammaDistribution
    curve: ParetoCurve
    log_share: float  # Of the population, beyond the threshold.
