"""The generalised Pareto curve, which extrapolates a tail whose xi may have either sign."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._base.types import Floats
from tailfast._results.curves import HAZARDS, STEEPEST, Polyline
from tailfast._results.excesses import Excesses
from tailfast._results.intervals import XiDistribution, normal_score

LEAST_REGULAR_XI = -0.5  # From here down, the likelihood's information is infinite.
_MIXES = (-1, -0.9, -0.7, -0.4, 0, 0.4, 0.7, 0.9, 1)  # Places in xi's interval.


@dataclass(frozen=True)
class GpdCurve:
    """The level ``threshold + scale * ((share / p)^xi - 1) / xi``.

    The scale maximises the likelihood at the given xi, whichever estimator gave that. The band
    finds it again across xi's interval.
    """

    threshold: float  # Oriented.
    share: float
    k: int
    scale: float  # As a fraction of the largest excess.
    excesses: Excesses
    distribution: XiDistribution

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        """Return the estimate (`side` 0), or its lower (-1) or upper (1) confidence bound."""
        xi = self.distribution.xi
        log_levels = self._log_levels(xi, self.scale)
        if side:
            z = normal_score(confidence)
            # Under -1 the best law of any xi ends at the largest value.
            low, high = np.clip(
                self.distribution.xi_interval(confidence), min(xi, 0) - 1, STEEPEST
            ).tolist()
            # The more of the error that xi takes, the less is left for the scale.
            mixes = [
                self._moved(low + (high - low) * (1 + t) / 2, side * z * math.sqrt(1 - t * t))
                for t in _MIXES
            ]
            of_fit = (side * (np.array(mixes) - log_levels)).max(axis=0, initial=0)
            of_share = z * np.gradient(log_levels, HAZARDS) / math.sqrt(self.k)
            log_levels += side * np.hypot(of_fit, of_share)
        return Polyline.beyond(self.share, log_levels)

    def _moved(self, xi: float, score: float) -> Floats:
        """Return the curve at another `xi`, with its best scale off by a normal `score`."""
        log_sd = math.sqrt((1 + 2 * min(max(xi, LEAST_REGULAR_XI + 0.05), self.k)) / self.k)
        scale = self.excesses.best_scale(xi) or self.scale
        return self._log_levels(xi, scale * math.exp(score * log_sd))

    def _log_levels(self, xi: float, scale: float) -> Floats:
        size = max(abs(xi), 1e-12)
        with np.errstate(divide="ignore"):
            growth = max(xi, 0) * HAZARDS + np.log(-np.expm1(-size * HAZARDS) / size)
        excess = math.log(scale) + math.log(self.excesses.largest) + growth
        return np.asarray(np.logaddexp(math.log(self.threshold), excess))
