"""What is known about alpha, as laws that give a standard error and intervals."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Interval(NamedTuple):
    """The ends of a confidence interval.

    Examples
    --------
    >>> import tailfast as tf
    >>> low, high = tf.hill([1, 2, 4, 8, 16], k=4).confidence_interval(0.9)
    >>> round(low, 2), round(high, 2)
    (0.2, 1.12)
    """

    low: float
    high: float


class AlphaLaw(Protocol):
    """The uncertainty of an estimate of alpha."""

    @property
    def name(self) -> str:
        """The method behind the intervals."""

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""

    def interval(self, level: float) -> Interval:
        """Return the central interval for alpha."""


def normal_score(level: float) -> float:
    """Return the z for which a standard normal lies within +-z with probability `level`."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - level) / 2)


@dataclass(frozen=True)
class GammaLaw:
    """alpha times `rate` has a gamma law of this `shape`."""

    shape: float
    rate: float
    name: str = "exact gamma"

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""
        return math.sqrt(self.shape) / self.rate

    def interval(self, level: float) -> Interval:
        """Return the central interval for alpha."""
        from scipy.special import gammainccinv, gammaincinv

        outside = (1 - level) / 2
        low, high = gammaincinv(self.shape, outside), gammainccinv(self.shape, outside)
        return Interval(float(low) / self.rate, float(high) / self.rate)


@dataclass(frozen=True)
class LogNormalLaw:
    """log(alpha) is normal."""

    alpha: float
    log_sd: float
    name: str

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""
        return self.alpha * self.log_sd

    def interval(self, level: float) -> Interval:
        """Return the central interval for alpha."""
        factor = math.exp(min(normal_score(level) * self.log_sd, 700))
        return Interval(self.alpha / factor, self.alpha * factor)
