"""Sampling distributions of an estimate of alpha, which give its standard error and intervals."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from tailfast._base.pickling import versioned
from tailfast._base.types import Floats


@versioned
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


class SamplingDistribution(Protocol):
    """The sampling distribution of an estimate of alpha, or a posterior."""

    @property
    def name(self) -> str:
        """The method behind the intervals."""

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha."""


Z = 1.959963984540054  # The normal score of a 95% interval.


@lru_cache(maxsize=16)
def normal_score(confidence: float) -> float:
    """Return the z for which a standard normal lies within +-z with probability `confidence`."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)


@lru_cache(maxsize=256)
def student_score(freedom: float, score: float) -> float:
    """Return the quantile of Student's law that is as rare as this normal `score`."""
    return float(_student_quantiles(freedom, score))


def student_scores(freedom: Floats, score: float) -> Floats:
    """Do as `student_score` does, for many degrees of freedom that are mostly alike."""
    if (freedom == freedom.item(0)).all():
        return np.full(freedom.shape, student_score(freedom.item(0), score))
    distinct, places = np.unique(freedom, return_inverse=True)
    return _student_quantiles(distinct, score)[places]


def _student_quantiles(freedom: Floats | float, score: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(freedom, math.erfc(abs(score) / math.sqrt(2)) / 2))


def safe_exp(exponent: float) -> float:
    """Return exp(`exponent`), which is infinite where a float cannot hold it."""
    return math.exp(exponent) if exponent < 709.78 else math.inf


def _normal_pivot(z: float) -> tuple[float, float, float]:
    return z, math.erfc(-z / math.sqrt(2)) / 2, math.erfc(z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class GammaDistribution:
    """alpha times `rate` has a gamma distribution of this `shape`."""

    shape: float
    rate: float
    name: str = "exact gamma"

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""
        return math.sqrt(self.shape) / self.rate

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha."""
        from scipy.special import gammainccinv, gammaincinv

        outside = (1 - confidence) / 2
        low, high = gammaincinv(self.shape, outside), gammainccinv(self.shape, outside)
        return Interval(float(low) / self.rate, float(high) / self.rate)

    def pivot(self, alpha: float) -> tuple[float, float, float]:
        """Return the gamma variable, and its p-values against less and greater than `alpha`."""
        from scipy.special import gammainc, gammaincc

        value = alpha * self.rate
        return value, float(gammaincc(self.shape, value)), float(gammainc(self.shape, value))


@dataclass(frozen=True)
class LogNormalDistribution:
    """log(alpha) is normal."""

    alpha: float
    log_sd: float
    name: str

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""
        return self.alpha * self.log_sd

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha."""
        factor = math.exp(min(normal_score(confidence) * self.log_sd, 700))
        return Interval(self.alpha / factor, self.alpha * factor)

    def pivot(self, alpha: float) -> tuple[float, float, float]:
        """Return z, and its p-values against less and greater than `alpha`."""
        return _normal_pivot((math.log(self.alpha) - math.log(alpha)) / self.log_sd)


def interval_factors(log_sds: Floats, confidence: float) -> Floats:
    """Return the factors of many lognormal intervals. NumPy's exp may differ in the last bit."""
    exponents = np.minimum(normal_score(confidence) * log_sds, 700).tolist()
    return np.fromiter(map(math.exp, exponents), float, log_sds.size)


@dataclass(frozen=True)
class NormalDistribution:
    """alpha is normal."""

    alpha: float
    stderr: float
    name: str

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha, cut off at zero."""
        reach = normal_score(confidence) * self.stderr
        return Interval(max(self.alpha - reach, 0.0), self.alpha + reach)

    def pivot(self, alpha: float) -> tuple[float, float, float]:
        """Return z, and its p-values against less and greater than `alpha`."""
        return _normal_pivot((self.alpha - alpha) / self.stderr)


@dataclass(frozen=True, eq=False)
class TabulatedDistribution:
    """alpha lies between neighbouring `edges` with the probabilities `mass`."""

    edges: Floats
    mass: Floats
    name: str

    @property
    def mean(self) -> float:
        """The mean of alpha."""
        return float(self.mass @ self._centres)

    @property
    def stderr(self) -> float:
        """The standard deviation of alpha."""
        return math.sqrt(self.mass @ (self._centres - self.mean) ** 2)

    @property
    def _centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha."""
        shares = [(1 - confidence) / 2, (1 + confidence) / 2]
        return Interval(*np.interp(shares, np.r_[0, self.mass.cumsum()], self.edges).tolist())


@dataclass(frozen=True)
class XiDistribution:
    """xi is normal, and may have either sign. alpha is infinite where xi is not positive."""

    xi: float
    sd: float
    name: str = "normal in xi"
    bias: float = 0.0  # Of `xi`. The interval allows for it.

    @property
    def alpha(self) -> float:
        """The estimate of alpha."""
        return alpha_of(self.xi)

    @property
    def stderr(self) -> float:
        """The standard error of alpha."""
        return self.sd * self.alpha * self.alpha

    def xi_interval(self, confidence: float) -> Interval:
        """Return the central interval for xi."""
        reach = normal_score(confidence) * self.sd
        return Interval(self.xi - self.bias - reach, self.xi - self.bias + reach)

    def interval(self, confidence: float) -> Interval:
        """Return the central interval for alpha."""
        low, high = self.xi_interval(confidence)
        return Interval(alpha_of(high), alpha_of(low))


def alpha_of(xi: float) -> float:
    """Return the tail index that goes with an extreme value index of either sign."""
    return 1 / xi if xi > 0 else math.inf
