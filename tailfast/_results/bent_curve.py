"""The quantile function of Feuerverger and Hall's second-order model of a tail."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._base.types import Floats
from tailfast._results.curves import HAZARDS, Polyline
from tailfast._results.intervals import normal_score


@dataclass(frozen=True)
class BentCurve:
    """The log-log slope is xi exp(d exp(-rho s)), where s is the hazard past the threshold."""

    threshold: float  # Oriented.
    share: float  # Of the sample, beyond the threshold.
    k: int
    xi: float
    d: float
    rho: float
    mode: str  # "fixed", "free" or "tied".
    log_sd: float  # Of xi. It scales the whole covariance, for criteria other than likelihood.

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        """Return the estimate (`side` 0), or its lower (-1) or upper (1) confidence bound."""
        middles = (HAZARDS[:-1] + HAZARDS[1:]) / 2
        x = np.exp(-self.rho * middles)
        rises = self.xi * np.exp(self.d * x) * np.diff(HAZARDS)
        heights = np.r_[0, rises.cumsum()]
        if side:
            basis = _directions(self.d, self.rho, self.mode) @ [np.ones(x.size), x, -middles * x]
            gradients = (basis * rises).cumsum(axis=1) / heights[1:]
            covariance = unit_covariance(self.d, self.rho, self.mode)
            variances = ((covariance @ gradients) * gradients).sum(axis=0) / covariance[0, 0]
            score = normal_score(confidence)
            reach = np.minimum(score * self.log_sd * np.sqrt(np.maximum(variances, 0)), 50)
            threshold_error = score * self.xi * math.exp(self.d) / math.sqrt(self.k)
            heights += side * np.hypot(threshold_error, heights * np.expm1(side * np.r_[0, reach]))
        return Polyline.beyond(self.share, math.log(self.threshold) + heights)


def unit_covariance(d: float, rho: float, mode: str) -> Floats:
    """Return k times the covariance of the likelihood's estimates; log(xi) is the first."""
    a, b = 1 / (1 + rho), 1 / (1 + 2 * rho)
    # The mean products of 1, x and x log(i / k), over the ranks i.
    products = np.array([[1, a, -a * a], [a, b, -b * b], [-a * a, -b * b, 2 * b**3]])
    directions = _directions(d, rho, mode)
    return np.asarray(np.linalg.inv(directions @ products @ directions.T), np.float64)


def _directions(d: float, rho: float, mode: str) -> Floats:
    """Return how each parameter moves the log slope, in terms of 1, x and x log(i / k)."""
    if mode == "free":
        return np.eye(3)
    return np.array([[1, 0, d * rho if mode == "tied" else 0], [0, 1, 0]], np.float64)
