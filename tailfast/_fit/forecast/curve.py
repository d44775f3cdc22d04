"""A fit's quantile function: the kernel's forecast, widened for drift, repeats and failures."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tailfast._base.lazy import lazy
from tailfast._base.types import Floats
from tailfast._fit.estimate import Outliers
from tailfast._fit.forecast.allowance import Allowance
from tailfast._fit.forecast.empirical import empirical_curve, without_repeats, without_top
from tailfast._fit.forecast.trained import trained
from tailfast._kernels.forecast import Forecast
from tailfast._results.curves import STEEPEST, Polyline
from tailfast._results.intervals import normal_score
from tailfast._summaries.failures import Failures
from tailfast._summaries.survival import SurvivalCurve

_TIMEOUT_JITTER = 1.02
_PAST_FAILURES = 12  # In hazard: from here on, the successes are too few to matter.


@dataclass(frozen=True, eq=False)
class ForecastCurve:
    """A sample's tail and its forecast. Nothing is computed until a question is asked."""

    survival: SurvivalCurve
    outliers: Outliers
    dispersion: float = 1.0  # With which alpha was fitted.
    drift: Allowance | None = None
    failures: Failures | None = None  # If they count as beyond every level.

    @lazy
    def data(self) -> SurvivalCurve:
        """The sample without its error codes."""
        return without_top(self.survival, self.outliers.sentinels)

    @lazy
    def first_hazard(self) -> float:
        """Where the curve starts: -log(share) of the values that it describes."""
        share = self.data.share_from(-1)
        return -math.log(
            share if self.failures is None else share + self.failures.share * (1 - share)
        )

    @property
    def last_seen_hazard(self) -> float:
        """The hazard past which the curve is extrapolated."""
        data = self.data
        known = 1 if data.highs[0] == math.inf else data.ranks[0] / self._forecast.repetition
        return -math.log(data.share_from(0) / max(known, 1))

    def with_drift(self, drift: Allowance) -> "ForecastCurve":
        """Return this curve with a wider band. It keeps the forecast that it has made."""
        curve = object.__new__(ForecastCurve)
        vars(curve).update(vars(self), drift=drift)
        return curve

    def level(self, hazard: Floats, side: int = 0, confidence: float = 0.95) -> Floats:
        """Return the oriented level at `hazard`: at a step or a bucket's edge, that very number."""
        log_levels = np.ravel(self.log_level(hazard, side, confidence))
        return self._forecast.exact_levels(log_levels).reshape(hazard.shape)

    def quick_levels(self, q: float, sides: tuple[int, ...], confidence: float) -> list[float]:
        """Do as `level` does at one quantile; return nothing if it is outside or failures count."""
        if not 0 < q < 1 or self.failures is not None:
            return []
        if (hazard := _hazard_of(q)) < self.first_hazard:
            return []
        if not self._is_unwidened(sides[0]):
            one = np.array([hazard])
            levels = [self._bound(side, confidence, hazard).log_level(one) for side in sides]
            return list(self._forecast.exact_levels(np.concatenate(levels)).tolist())
        z, at = normal_score(confidence), self._forecast.level
        return [at(hazard, side * z) for side in sides]

    def log_level(self, hazard: Floats, side: int = 0, confidence: float = 0.95) -> Floats:
        """Return what `polyline` has at `hazard`, as a rule without its vertices."""
        if self.failures is not None:
            return self.polyline(side, confidence).log_level(hazard)
        if not self._is_unwidened(side):
            return self._bound(side, confidence, hazard.min(initial=math.inf)).log_level(hazard)
        levels = self._forecast.log_levels(hazard.ravel(), side * normal_score(confidence))
        return levels.reshape(hazard.shape)

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        """Return the estimate (`side` 0), or its lower (-1) or upper (1) confidence bound."""
        bound = self._bound(side, confidence)
        if self.failures is None:
            return bound
        share = self.failures.limit(side, (1 - confidence) / 2) if side else self.failures.share
        return _under_failures(bound, min(float(share), 1 - 1e-6))

    def _bound(self, side: int, confidence: float, least: float = -math.inf) -> Polyline:
        """Return a bound of the successes. It may be wrong under the `least` hazard."""
        if not side:
            return self._median
        z, start = side * normal_score(confidence), -math.inf
        if self.drift is not None and not self.outliers.is_filled and least < math.inf:
            start = self.drift.start_for(least, self._forecast, z)
        bound = Polyline(*self._forecast.vertices(z, start))
        if self.outliers.is_filled:  # The repeats may be real, or stand in for ordinary values.
            index = self.outliers.bins - self.outliers.sentinels - 1
            other = Polyline(*_forecast(without_repeats(self.data, index)).vertices(z))
            bound = _outer(bound, other, side)
        return bound if self.drift is None else self.drift.moved(bound, z, start, self._log_timeout)

    def _is_unwidened(self, side: int) -> bool:
        """Whether that bound is as the kernel gives it."""
        is_plain = not side or (self.drift is None and not self.outliers.is_filled)
        return is_plain and self.failures is None

    @lazy
    def _forecast(self) -> Forecast:
        return _forecast(self.data)

    @lazy
    def _median(self) -> Polyline:
        return Polyline(*self._forecast.vertices(0))

    @property
    def _log_timeout(self) -> float:
        """A timeout stays where it is, however the rest drifts. A wider mass is a slow mode."""
        top, outliers = self.data.highs.item(0), self.outliers
        is_timeout = outliers.is_capped and top < _TIMEOUT_JITTER * outliers.cap_level
        return math.log(top) if is_timeout else math.inf


@lru_cache(maxsize=16)
def _hazard_of(q: float) -> float:
    return -float(np.log1p(-q))  # NumPy's, for the bits that an array of quantiles gets.


def _forecast(data: SurvivalCurve) -> Forecast:
    networks = trained()
    return Forecast(empirical_curve(data, networks.buckets), networks.tail)


def _under_failures(successes: Polyline, share: float) -> Polyline:
    """Return the curve of all requests, of which this `share` lies beyond every level."""
    last = max(-math.log(share), successes.hazards[0]) + _PAST_FAILURES
    own = np.union1d(successes.hazards, np.arange(successes.hazards[0], last, 0.05))
    own = own[own <= last]
    hazards, firsts = np.unique(-np.log(share + (1 - share) * np.exp(-own)), return_index=True)
    levels = successes.log_level(own[firsts])
    return Polyline(np.r_[hazards, hazards[-1] + 1e-12], np.r_[levels, STEEPEST])


def _outer(one: Polyline, other: Polyline, side: int) -> Polyline:
    """Return the higher (`side` 1) or the lower (-1) of two curves, at each corner of either."""
    hazards = np.union1d(one.hazards, other.hazards)
    outer = np.maximum if side > 0 else np.minimum
    return Polyline(hazards, outer(one.log_level(hazards), other.log_level(hazards)))
