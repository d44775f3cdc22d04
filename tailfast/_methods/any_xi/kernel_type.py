"""The kernel-type estimator of the extreme value index."""

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._methods.any_xi.estimate import xi_result
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source

_POWER = 0.6  # Of the rank, in the weights. Over 1/2, so that the variance is finite.


@lists_keywords
def kernel_type(
    x: Data,
    k: K,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> XiResult:
    """Estimate a xi of either sign from biweight sums of the spacings, smoothly in `k` [1]_.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection
        How many values to use, or the rule that chooses it. The bandwidth is k / n.

    Returns
    -------
    Result
        Also with `xi_stderr`, `xi_interval` and `scale`.

    References
    ----------
    .. [1] Groeneboom, Lopuhaä and de Wolf (2003), Annals of Statistics 31.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> round(tf.kernel_type(x, k=500).xi, 1)
    0.5
    """
    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    require_spread(chosen.ranked, 4)
    spacings = chosen.ranked.spacings
    ranks = np.arange(1.0, spacings.size + 1)
    t = ranks / spacings.size
    kernel, slope = 15 / 8 * (1 - t**2) ** 2, -15 / 2 * t * (1 - t**2)
    power = t**_POWER
    weights = np.array([t * kernel, power * kernel, power * ((1 + _POWER) * kernel + t * slope)])
    positive, first, second = (weights @ (spacings / ranks)).tolist()
    xi = positive - 1 + second / first
    return xi_result("kernel-type", chosen, xi, *_errors(weights, ranks, positive, xi))


def _errors(weights: Floats, ranks: Floats, positive: float, xi: float) -> tuple[float, float]:
    """Return the variance, from the pull of each of Rényi's exponentials, and the bias."""
    bend = min(xi - positive, 0)
    terms = weights * (ranks / ranks.size) ** -bend / ranks
    totals = terms.sum(axis=1)
    pulls = positive * terms[0] / totals[0]
    pulls += (terms[2] - totals[2] / totals[1] * terms[1]) / totals[1]
    # In a bounded tail, each exponential also shrinks all the spacings above it.
    variance = float(((pulls + bend * pulls.cumsum() / ranks) ** 2).sum())
    # The sums stand for integrals, whose part before the first rank shrinks only as k^-0.6.
    return variance, float(totals[2] / totals[1] - 1 - bend)
