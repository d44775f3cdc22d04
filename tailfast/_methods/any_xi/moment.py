"""The moment estimator, at one k and at every k."""

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.parameters import as_max_k
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._kernels.moments import moment_estimates
from tailfast._methods.any_xi.estimate import xi_result, xi_rows
from tailfast._methods.rows import RowEstimates
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.source import Source


@lists_keywords
def moment(
    x: Data,
    k: K,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> XiResult:
    """Estimate a xi of either sign from two moments of the log excesses [1]_.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.

    Returns
    -------
    Result
        Also with `xi_stderr`, `xi_interval` and `scale`.

    References
    ----------
    .. [1] Dekkers, Einmahl and de Haan (1989), Annals of Statistics 17.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> round(tf.moment(x, k=500).xi, 1)
    0.5
    """
    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    require_spread(chosen.ranked, 2)
    xi = moment_estimates(Ragged.of(chosen.ranked.oriented)).item()
    return xi_result("moment", chosen, xi, _variance(xi, chosen.ranked.k))


def moment_rows(tops: Ragged) -> RowEstimates:
    """Estimate every row of a table."""
    return xi_rows(tops, moment_estimates(tops), _variance)


def _variance(xi: float, k: int) -> float:
    if xi < 0:
        return (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2) / (1 - 3 * xi) / (1 - 4 * xi) / k
    return (1 + xi**2) / k


@lists_keywords
def moment_path(
    x: Data,
    max_k: int | None = None,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Floats:
    """Compute the moment estimate of xi at every k.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    max_k : int, optional
        Where to stop. By default, as far as `x` allows.

    Returns
    -------
    ndarray
        xi at k = 1, 2, 3, ... It is undefined, and NaN, while the top k values are all equal.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.moment_path([1, 2, 4, 8]).round(2)
    array([  nan, -2.96, -1.11])
    """
    ranked = Source(x, tail, endpoint, counts, nan_policy, workers).first(as_max_k(max_k))
    estimates = np.empty(ranked.k)
    moment_estimates(Ragged.of(ranked.oriented), estimates)
    return estimates
