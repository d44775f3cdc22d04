"""The generalised Hill estimator."""

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import MOMENT, DataError
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._methods.any_xi.estimate import xi_result
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source


@lists_keywords
def hill_generalized(
    x: Data,
    k: K,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> XiResult:
    """Estimate a xi of either sign by Hill's method on X(i+1) times the mean log excess [1]_.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection
        How many values to use, or the rule that chooses it. They give k - 1 log ratios.

    Returns
    -------
    Result
        Also with `xi_stderr`, `xi_interval` and `scale`.

    References
    ----------
    .. [1] Beirlant, Vynckier and Teugels (1996), Bernoulli 2.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> round(tf.hill_generalized(x, k=500).xi, 1)
    0.5
    """
    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    ranked = chosen.ranked
    require_spread(ranked, 2)
    if ranked.sums[0] == 0:
        raise DataError(
            "the two largest values are equal, which leaves the generalised Hill estimate "
            "undefined; use ",
            MOMENT,
        )
    logs = np.log(ranked.oriented[1:]) + np.log(ranked.sums / np.arange(1, ranked.k + 1))
    xi = float(logs[:-1].mean() - logs[-1])
    spread = 1 + xi**2 if xi >= 0 else (1 - xi) * (1 + xi + 2 * xi**2) / (1 - 2 * xi)
    return xi_result("hill-generalized", chosen, xi, spread / (ranked.k - 1))
