"""Hill's Bayesian posterior."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.parameters import as_pair
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._methods.observed import observe
from tailfast._results.intervals import GammaDistribution, TabulatedDistribution, safe_exp
from tailfast._results.result import Result
from tailfast._rules.selection import K
from tailfast._summaries.source import Source

_POSTERIOR = "posterior"
_GRID = 4000


@dataclass(frozen=True, kw_only=True)
class BayesResult(Result):
    """A `Result` whose `alpha`, `stderr` and interval describe the posterior.

    Attributes
    ----------
    share : float or None
        The posterior mean of the probability of reaching the threshold. None for a given `k`.
    c : float or None
        The posterior mean of C, which may be infinite and depends heavily on the data's units.
        None for a given `k`, and for a prior that is not a pair.
    """

    share: float | None
    c: float | None

    def _details(self) -> list[tuple[str, str]]:
        if self.share is None:
            return []
        return [("share", f"a value reaches the threshold with probability {self.share:.3g}")]


@lists_keywords
def hill_bayes(
    x: Data,
    k: K | None = None,
    *,
    threshold: float | None = None,
    prior: tuple[float, float] | Any = (0.0, 0.0),
    share_prior: tuple[float, float] = (1.0, 1.0),
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> BayesResult:
    """Find the posterior of the tail index, given a prior and a Pareto tail.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection, optional
        How many values to use, or the rule that chooses it. Only their ratios enter.
    threshold : float, optional
        Use the values at or beyond this level, in place of `k`. Their number enters too.
    prior : (float, float) or frozen SciPy distribution, optional
        The shape and rate of a gamma prior for alpha, or any continuous prior. The default is
        flat in log(alpha), and gives the estimate and interval of `hill`.
    share_prior : (float, float), optional
        The parameters of a beta prior for the probability of reaching `threshold`.

    Returns
    -------
    Result
        With the posterior mean as `alpha` and credible intervals; also with `share` and `c`.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill_bayes([1, 2, 4, 8], k=3, prior=(20, 10)).alpha, 3)
    1.624
    """
    successes, failures = _as_prior("share_prior", share_prior, "(a, b)")
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    seen = observe("hill_bayes", source, k, threshold)
    used, n = seen.fields["k"], seen.fields["n"]
    share = c = None
    if threshold is not None:
        share = (used + successes) / (n + successes + failures)
        seen = seen._replace(share=share)
    distribution: GammaDistribution | TabulatedDistribution
    if hasattr(prior, "logpdf"):
        distribution = _tabulate(used, seen.total(), prior)
        alpha = distribution.mean
    else:
        shape, rate = _as_prior("prior", prior, "(shape, rate), or a frozen SciPy distribution")
        distribution = GammaDistribution(used + shape, seen.total() + rate, _POSTERIOR)
        alpha = distribution.shape / distribution.rate
        if share is not None:
            tilt = math.log(seen.level) / distribution.rate
            c = math.inf if tilt >= 1 else share * safe_exp(-distribution.shape * math.log1p(-tilt))
    return BayesResult(
        method="hill-bayes",
        alpha=alpha,
        share=share,
        c=c,
        _distribution=distribution,
        _curve=seen.curve(alpha, distribution),
        **seen.fields,
    )


def _as_prior(name: str, value: object, meaning: str) -> tuple[float, float]:
    pair = as_pair(name, value, meaning)
    if min(pair) < 0:
        raise ValueError(f"{name} must not be negative, but is {pair}")
    return pair


def _tabulate(k: int, total: float, prior: Any) -> TabulatedDistribution:
    """Tabulate prior times alpha^k exp(-alpha total), closing in on where its mass lies."""
    first, last = prior.support()
    low, high = max(first, 1e-20 * k / total), min(last, 1e6 * k / total)
    if not low < high:
        raise ValueError(f"the prior, on {first:g} to {last:g}, gives no plausible alpha any mass")
    for _ in range(3):
        edges = np.geomspace(low, high, _GRID + 1)
        alphas = np.sqrt(edges[:-1] * edges[1:])
        with np.errstate(divide="ignore", over="ignore"):
            log_mass = prior.logpdf(alphas) + (k + 1) * np.log(alphas) - alphas * total
        if not np.isfinite(log_mass.max()):
            raise ValueError("the prior has no finite positive density at any plausible alpha")
        held = np.flatnonzero(log_mass > log_mass.max() - 40)
        low, high = edges[max(held[0] - 1, 0)], edges[min(held[-1] + 2, _GRID)]
    mass = np.exp(log_mass - log_mass.max())
    return TabulatedDistribution(edges, mass / mass.sum(), _POSTERIOR)
