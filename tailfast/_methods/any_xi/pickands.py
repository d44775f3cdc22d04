"""Pickands's estimator."""

import math

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import MOMENT, DataError
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._methods.any_xi.estimate import placed, xi_result
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source


@lists_keywords
def pickands(
    x: Data,
    k: K,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> XiResult:
    """Estimate a xi of either sign from X(m), X(2m) and X(4m), where m = k // 4 [1]_.

    A shift of the data does not move it, so the values may have either sign, but it is the
    noisiest of the estimators.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection
        How many values to use, or the rule that chooses it. Other packages call m "k".

    Returns
    -------
    Result
        Also with `xi_stderr`, `xi_interval` and `scale`.

    References
    ----------
    .. [1] Pickands (1975), Annals of Statistics 3.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.pickands(range(1, 101), k=40).xi
    -1.0
    """
    data = placed(Source(x, tail, endpoint, counts, nan_policy, workers), k, None)
    chosen = choose_k(data.source, k)
    require_spread(chosen.ranked, 4)
    m, top = chosen.ranked.k // 4, chosen.ranked.top
    high, middle, low = (float(top.first(rank).values[-1]) for rank in (m, 2 * m, 4 * m))
    if middle in (high, low):
        raise DataError(
            f"two of the values at ranks {m:,}, {2 * m:,} and {4 * m:,} are equal, which leaves "
            "Pickands's estimate undefined; choose another k, or use ",
            MOMENT,
        )
    xi = math.log2((high - middle) / (middle - low))
    growth = xi * math.log(2)
    slope = growth / math.expm1(growth) if growth else 1.0
    spread = (slope**2 + 2 * (slope + growth) ** 2) / (4 * math.log(2) ** 4)
    return data.exact(xi_result("pickands", chosen, xi, spread / m))
