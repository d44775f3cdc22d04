"""Likelihood-ratio tests of a power law against other laws for the same tail."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ks_distance import PowerLaw
from tailfast._kernels.distances import zeta_moments
from tailfast._methods.ks.estimate import power_law_of
from tailfast._results.intervals import safe_exp
from tailfast._summaries.source import Source

Rival = Literal["lognormal", "exponential", "stretched-exponential", "cutoff"]

_FEWEST_DISTINCT = 3
_LEAST_BEND = math.log(1e-4)  # Two of the rivals become the power law as their bend goes to zero.
_LEAST_SPREAD = 1e-9  # Of the logarithms, whose rounding error would otherwise decide the test.
_SUMMED = 1000  # Terms of a discrete normaliser, before an integral stands in for the rest.


@versioned
class LikelihoodRatio(NamedTuple):
    """A power law against a rival. Positive figures favour the power law.

    Attributes
    ----------
    statistic : float
        Vuong's normalised ratio; for "cutoff", which contains the power law, twice `log_ratio`.
    pvalue : float
        Small if the sign can be trusted.
    log_ratio : float
        The difference of the log-likelihoods.
    parameters : dict of float
        The rival's.
    """

    statistic: float
    pvalue: float
    log_ratio: float
    parameters: dict[str, float]


@lists_keywords
def likelihood_ratio_test(
    x: Data,
    against: Rival,
    *,
    threshold: float | None = None,
    discrete: bool = False,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> LikelihoodRatio:
    """Compare the power law of `ks_fit` with another law, fitted to the same values.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    against : {"lognormal", "exponential", "stretched-exponential", "cutoff"}
        The rival. "cutoff" is a power law times ``exp(-rate * x)``.
    threshold, discrete : optional
        As for `ks_fit`.

    Returns
    -------
    LikelihoodRatio
        ``(statistic, pvalue, log_ratio, parameters)``. Positive figures favour the power law.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) for rank in range(1, 1001)]
    >>> found = tf.likelihood_ratio_test(x, "exponential", threshold=1)
    >>> found.statistic > 0 and found.pvalue < 0.01
    True
    """
    check_choice("against", against, get_args(Rival))
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    fit, _ = power_law_of(source, threshold, discrete)
    rival, parameters, _log_share = fit_rival(fit, against, discrete)
    values, used = _Values(fit, discrete), fit.top.depth
    gains = values.power_law() - rival
    mean = float(values.shares @ gains)
    if against == "cutoff":
        ratio = min(used * mean, 0.0)
        return LikelihoodRatio(2 * ratio, math.erfc(math.sqrt(-ratio)), ratio, parameters)
    spread = math.sqrt(values.shares @ (gains - mean) ** 2)
    score = spread and math.sqrt(used) * mean / spread
    return LikelihoodRatio(score, math.erfc(abs(score) / math.sqrt(2)), used * mean, parameters)


class Fitted(NamedTuple):
    """A rival law, fitted to the values of a tail."""

    likelihoods: Floats  # The log of each distinct value's.
    parameters: dict[str, float]
    log_share: Callable[[Floats], Floats]  # Of the tail at or beyond levels that it can take.


def fit_rival(fit: PowerLaw, against: str, discrete: bool) -> Fitted:
    """Fit the law `against` to the values that `fit` rests on."""
    if fit.top.values.size < _FEWEST_DISTINCT:
        raise ValueError(
            f"the tail has only {fit.top.values.size} distinct values, too few to tell laws apart; "
            "pass a lower threshold"
        )
    values = _Values(fit, discrete)
    if values.unit < _LEAST_SPREAD:
        raise ValueError("the tail's values differ only in their last digits; remove their offset")
    with np.errstate(all="ignore"):  # The searches try parameters that overflow.
        rival = _RIVALS[against](values)
    if not np.isfinite(rival.likelihoods - values.power_law()).all():
        raise ValueError(f"the values span too wide a range to fit the {against} law")
    return rival


class _Values:
    """The tail's distinct values. Laws see y = log(x / start) / unit, whose mean is 1."""

    def __init__(self, fit: PowerLaw, discrete: bool) -> None:
        self.fit, self.discrete, self.x = fit, discrete, fit.top.values
        self.shares = fit.top.counts() / fit.top.depth
        self.start = fit.level - 0.5 * discrete
        self.logs = np.log(self.x) - math.log(self.start)
        self.unit = float(self.shares @ self.logs)

    def power_law(self) -> Floats:
        alpha, level = self.fit.alpha, self.fit.level
        total = zeta_moments(alpha, level)[0] if self.discrete else level / alpha
        return np.asarray(-(alpha + 1) * (np.log(self.x) - math.log(level)) - math.log(total))

    def scaled(self, levels: Floats) -> Floats:
        """Return the y from which values are at or beyond `levels`."""
        return np.asarray((np.log(levels - 0.5 * self.discrete) - math.log(self.start)) / self.unit)

    def likelihoods(
        self, log_sf: Callable[[Floats], Floats], log_pdf: Callable[[Floats], Floats]
    ) -> Floats:
        """Return log densities in x, or for discrete values the mass that rounds to each."""
        y = self.logs / self.unit
        densities = log_pdf(y) - np.log(self.x) - math.log(self.unit)
        if not self.discrete:
            return np.asarray(densities)
        below, above = (log_sf(y + np.log1p(half / self.x) / self.unit) for half in (-0.5, 0.5))
        # Where the difference would lose its digits, the density is as good.
        return np.where(below - above > 1e-5, below + np.log(-np.expm1(above - below)), densities)

    def best(
        self, law: Callable[..., Floats], start: Sequence[float], least: float = _LEAST_BEND
    ) -> list[float]:
        """Maximise the likelihood of a law of two parameters, the second being at least `least`."""
        from scipy.optimize import minimize

        def loss(point: Floats) -> float:
            mean = float(self.shares @ law(point[0], max(point[1], least)))
            return -mean + max(least - point[1], 0) ** 2 if math.isfinite(mean) else 1e300

        point = np.array(start)
        for step in 0.5, 0.05:  # A fresh simplex frees one that has collapsed in a narrow valley.
            simplex = point + step * np.array([[0, 0], [1, 0], [0, 1]])
            point = minimize(
                loss,
                point,
                method="Nelder-Mead",
                options={"xatol": 1e-6, "fatol": 1e-13, "initial_simplex": simplex},
            ).x
        return [float(point[0]), max(float(point[1]), least)]


def _exponential(values: _Values) -> Fitted:
    level = values.fit.level
    mean = float(values.shares @ (values.x - level))
    rate = math.log1p(1 / mean) if values.discrete else 1 / mean
    likelihoods = -rate * (values.x - level) - math.log(mean + values.discrete)
    return Fitted(likelihoods, {"rate": rate}, lambda levels: -rate * (levels - level))


def _lognormal(values: _Values) -> Fitted:
    """Fit a density like exp(-slope y - bend y^2 / 2)."""
    from scipy.special import log_ndtr

    def log_sf(y: Floats, slope: float, log_bend: float) -> Floats:
        root = np.exp(log_bend / 2)
        return np.asarray(log_ndtr(-slope / root - root * y) - log_ndtr(-slope / root))

    def law(slope: float, log_bend: float) -> Floats:
        root = np.exp(log_bend / 2)
        edge = slope / root
        total = log_ndtr(-edge)
        return values.likelihoods(
            lambda y: log_sf(y, slope, log_bend),
            lambda y: (log_bend - math.log(2 * math.pi) - (edge + root * y) ** 2) / 2 - total,
        )

    slope, log_bend = values.best(law, [0.5, -1.0])
    mu = math.log(values.start) - values.unit * slope * math.exp(-log_bend)
    return Fitted(
        law(slope, log_bend),
        {"mu": mu, "sigma": values.unit * math.exp(-log_bend / 2)},
        lambda levels: log_sf(values.scaled(levels), slope, log_bend),
    )


def _stretched_exponential(values: _Values) -> Fitted:
    def log_sf(y: Floats, log_slope: float, log_bend: float) -> Floats:
        return np.asarray(-np.exp(log_slope - log_bend) * np.expm1(np.exp(log_bend) * y))

    def law(log_slope: float, log_bend: float) -> Floats:
        return values.likelihoods(
            lambda y: log_sf(y, log_slope, log_bend),
            lambda y: log_slope + np.exp(log_bend) * y + log_sf(y, log_slope, log_bend),
        )

    log_slope, log_bend = values.best(law, [0.0, -2.0])
    shape = math.exp(log_bend) / values.unit
    scale = safe_exp(math.log(values.start) + (log_bend - log_slope) / shape)
    return Fitted(
        law(log_slope, log_bend),
        {"shape": shape, "scale": scale},
        lambda levels: log_sf(values.scaled(levels), log_slope, log_bend),
    )


def _cutoff(values: _Values) -> Fitted:
    from scipy.special import roots_legendre

    level, (nodes, weights) = values.fit.level, roots_legendre(256)
    logs = np.log(values.x) - math.log(level)
    whole = np.arange(_SUMMED * values.discrete)
    rest = whole.size - 0.5 * values.discrete
    # The rate is measured against the largest value, where a cut-off first shows.
    reach = float(values.x[0]) - level

    def log_total(start: float, alpha: float, rate: float) -> float:
        """Sum or integrate from `start` on, in units of the density there."""
        span = np.log1p((50 + 3 * max(-alpha, 0)) / (rate * (start + rest))) if rate else np.inf
        span = min(span, 50 / alpha) if alpha > 0 else span
        places = math.log1p(rest / start) + span * (nodes + 1) / 2
        inside = -alpha * places - rate * start * np.expm1(places)
        terms = np.r_[
            -(alpha + 1) * np.log1p(whole / start) - rate * whole,
            inside + np.log(start * weights * span / 2),
        ]
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))

    def law(alpha: float, log_rate: float) -> Floats:
        rate = np.exp(log_rate) / reach
        total = log_total(level, alpha, rate)
        return np.asarray(-(alpha + 1) * logs - rate * (values.x - level) - total)

    alpha, log_rate = values.best(law, [values.fit.alpha, -1.0], least=-20)
    found, rate = law(alpha, log_rate), math.exp(log_rate) / reach
    if values.shares @ found <= values.shares @ values.power_law() + 1e-11:
        found, alpha, rate = values.power_law(), values.fit.alpha, 0.0

    def log_share(levels: Floats) -> Floats:
        totals = np.array([log_total(start, alpha, rate) for start in levels.tolist()])
        falls = (alpha + 1) * np.log(levels / level) + rate * (levels - level)
        return np.asarray(totals - falls - log_total(level, alpha, rate))

    return Fitted(found, {"alpha": alpha, "rate": rate}, log_share)


_RIVALS: dict[str, Callable[[_Values], Fitted]] = {
    "lognormal": _lognormal,
    "exponential": _exponential,
    "stretched-exponential": _stretched_exponential,
    "cutoff": _cutoff,
}
