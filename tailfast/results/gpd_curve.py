"""The generalised Pareto curve, which extrapolates a tail whose xi may have either sign."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._types import Floats
from tailfast.results.curves import DEPTHS, Trace
from tailfast.results.intervals import XiLaw, normal_score
from tailfast.summaries.reduction import Top

LEAST_REGULAR_XI = -0.5  # From here down, the likelihood's information is infinite.


@dataclass(frozen=True)
class GpdCurve:
    """The level ``threshold + scale * ((share / p)^xi - 1) / xi``.

    The scale maximises the likelihood at the given xi. Its own error is then uncorrelated with
    that of xi, whichever estimator gave xi.
    """

    threshold: float  # Oriented.
    share: float
    k: int
    scale: float
    law: XiLaw

    def trace(self, side: int = 0, level: float = 0.95) -> Trace:
        """Return the fit (`side` 0), or the lower (-1) or upper (1) edge of its band at `level`."""
        xi = self.law.xi
        log_levels = self._log_levels(xi, 0)
        if side:
            z, regular = normal_score(level), max(xi, LEAST_REGULAR_XI + 0.05)
            moves = [
                side * (self._log_levels(end, (xi - end) / (1 + regular)) - log_levels)
                for end in self.law.xi_interval(level)
            ]
            scale_error = side * z * math.sqrt((1 + 2 * regular) / self.k)
            of_scale = self._log_levels(xi, scale_error) - log_levels
            of_share = z * np.gradient(log_levels, DEPTHS) / math.sqrt(self.k)
            log_levels += side * np.sqrt(np.max(moves, axis=0) ** 2 + of_scale**2 + of_share**2)
        return Trace(DEPTHS - math.log(self.share), np.maximum.accumulate(log_levels))

    def _log_levels(self, xi: float, log_factor: float) -> Floats:
        size = max(abs(xi), 1e-12)
        with np.errstate(divide="ignore"):
            growth = max(xi, 0) * DEPTHS + np.log(-np.expm1(-size * DEPTHS) / size)
        excess = math.log(self.scale) + log_factor + growth
        return np.asarray(np.logaddexp(math.log(self.threshold), excess))


def best_scale(top: Top, threshold: float, xi: float) -> float:
    """Return the scale that makes the excesses of `top` most likely at this `xi`."""
    from scipy.optimize import brentq

    largest = float(top.values[0]) - threshold
    excesses, shares = (top.values - threshold) / largest, top.counts() / top.depth
    least = max(-xi, 0)  # Any smaller scale would end the law below the largest value.
    offsets = least + xi * excesses

    def score(log_room: float) -> float:
        return (1 + xi) * float(shares @ (excesses / (math.exp(log_room) + offsets))) - 1

    lowest = math.log(excesses[excesses > 0][-1]) - 30
    if lowest < -700:
        raise ValueError("the top values span too wide a range for a scale; use hill()")
    if score(lowest) > 0:
        return largest * (least + math.exp(brentq(score, lowest, math.log(2 + abs(xi)))))
    if xi < 0:
        return largest * least
    raise ValueError(
        f"too many of the top {top.depth:,} values equal the threshold to fix a scale; "
        "choose another k, or use fit(), which allows for rounding"
    )
