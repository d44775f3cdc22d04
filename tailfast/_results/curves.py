"""Fitted quantile functions, as log level against cumulative hazard, -log(share beyond).

Every quantile, probability and shortfall of a result is read from one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats
from tailfast._results.intervals import SamplingDistribution, normal_score

# Where to sample a smooth curve: log(share / p), densely at first, then to the smallest float.
HAZARDS = np.expm1(np.linspace(0, math.log(750), 1200))

STEEPEST = 1e6  # Stands in for an infinite xi.


class Polyline(NamedTuple):
    """A curve that is straight between its points on log-log axes, and continues its last piece.

    Quantiles, probabilities and shortfalls are all exact for such a curve, so they agree.
    """

    hazards: Floats  # -log(p), rising.
    log_levels: Floats  # The log of the oriented level exceeded with probability p; never falling.

    @classmethod
    def beyond(cls, share: float, log_levels: Floats) -> "Polyline":
        """Join levels at `HAZARDS` past a threshold that has this `share` beyond it."""
        return cls(HAZARDS - math.log(share), np.maximum.accumulate(log_levels))

    @property
    def last_slope(self) -> float:
        """The xi at which the curve runs on."""
        rise, run = self.log_levels[-1] - self.log_levels[-2], self.hazards[-1] - self.hazards[-2]
        return float(rise / run)

    def log_level(self, hazard: Floats) -> Floats:
        """Return the curve's height at `hazard`."""
        beyond = np.maximum(hazard - self.hazards[-1], 0)
        return np.asarray(
            np.interp(hazard, self.hazards, self.log_levels) + self.last_slope * beyond
        )

    def hazard(self, log_level: Floats) -> Floats:
        """Return the last hazard at which the curve is at or under `log_level`."""
        piece = np.searchsorted(self.log_levels, log_level, side="right") - 1
        piece = np.clip(piece, 0, self.hazards.size - 2)
        rise = log_level - self.log_levels[piece]
        slope = (np.diff(self.log_levels) / np.diff(self.hazards))[piece]
        with np.errstate(divide="ignore", invalid="ignore"):
            run = np.where(rise < 0, 0, np.where(slope > 0, rise / slope, np.inf))
        return np.asarray(self.hazards[piece] + run)

    def mean_beyond(self, hazard: Floats, orientation: Orientation) -> Floats:
        """Return the mean of the values beyond `hazard`, in the data's units."""
        # A bounded tail's values are linear in the reciprocal of the oriented level.
        power = -1 if orientation.is_bounded else 1
        decay = 1 - power * self.last_slope
        if decay <= 0:
            return orientation.restore(np.full(np.shape(hazard), np.inf))
        heights = power * self.log_levels - self.hazards
        pieces = _log_integral(heights[:-1], heights[1:], np.diff(self.hazards))
        onwards = np.logaddexp.accumulate(np.r_[pieces, heights[-1] - math.log(decay)][::-1])[::-1]
        start = power * self.log_level(hazard) - hazard
        end = np.minimum(np.searchsorted(self.hazards, hazard, side="right"), self.hazards.size - 1)
        run = np.maximum(self.hazards[end] - hazard, 0)
        inside = np.logaddexp(_log_integral(start, heights[end], run), onwards[end])
        log_mean = np.where(run > 0, inside, start - math.log(decay)) + hazard
        return orientation.restore(np.exp(power * log_mean))


def _log_integral(start: Floats, end: Floats, run: Floats) -> Floats:
    """Return the log of the integral of exp(h), where h goes straight from `start` to `end`."""
    drop = np.maximum(np.abs(start - end), 1e-300)
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(start, end) + np.log(-np.expm1(-drop) / drop * run))


def is_past_the_data(hazard: Floats, last_seen: float) -> NDArray[np.bool_]:
    """Return whether `hazard` is extrapolated: past `last_seen`, by more than q's rounding."""
    return np.greater(hazard, last_seen + 0.01)


class Curve(Protocol):
    """A fitted tail with its uncertainty."""

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        """Return the estimate (`side` 0), or its lower (-1) or upper (1) confidence bound."""


@dataclass(frozen=True)
class ParetoCurve:
    """Weissman's extrapolation: a straight line of slope alpha from the threshold."""

    threshold: float  # Oriented.
    share: float  # Of the sample, beyond the threshold.
    effective_k: float  # The independent values that fix the threshold's place.
    alpha: float
    distribution: SamplingDistribution

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        """Return the estimate (`side` 0), or its lower (-1) or upper (1) confidence bound."""
        xi = 1 / self.alpha
        log_levels = math.log(self.threshold) + xi * HAZARDS
        if side:
            low, high = self.distribution.interval(confidence)
            xi_error = 1 / max(low if side > 0 else high, 1 / STEEPEST) - xi
            log_levels += side * self._reach(normal_score(confidence), xi_error * HAZARDS)
        return Polyline.beyond(self.share, log_levels)

    def _reach(self, score: float, rise_error: Floats) -> Floats:
        """Add the error of the threshold, at this normal `score`, to that of the rise from it."""
        return np.hypot(score * (1 / self.alpha) / math.sqrt(self.effective_k), rise_error)
