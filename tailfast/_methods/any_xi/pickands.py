"""Pickands's estimator."""

import math

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import MOMENT, DataError
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._methods.any_xi.estimate import placed, xi_result, xi_rows
from tailfast._methods.rows import RowEstimates
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.ragged import Ragged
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
    if math.isnan(xi := _xi(high, middle, low)):
        raise DataError(
            f"two of the values at ranks {m:,}, {2 * m:,} and {4 * m:,} are equal, which leaves "
            "Pickands's estimate undefined; choose another k, or use ",
            MOMENT,
        )
    return data.exact(xi_result("pickands", chosen, xi, _variance(xi, chosen.ranked.k)))


def pickands_rows(tops: Ragged) -> RowEstimates:
    """Estimate every row of a table."""
    m = (tops.sizes - 1) // 4
    # Under k = 4 all three are X(1), which leaves the estimate undefined.
    high, middle, low = (tops.at(np.maximum(rank - 1, 0)).tolist() for rank in (m, 2 * m, 4 * m))
    return xi_rows(tops, np.array(list(map(_xi, high, middle, low))), _variance)


def _xi(high: float, middle: float, low: float) -> float:
    """Return the estimate from X(m), X(2m) and X(4m), or NaN if two are equal."""
    return math.nan if middle in (high, low) else math.log2((high - middle) / (middle - low))


def _variance(xi: float, k: int) -> float:
    growth = xi * math.log(2)
    slope = growth / math.expm1(growth) if growth else 1.0
    return (slope**2 + 2 * (slope + growth) ** 2) / (4 * math.log(2) ** 4) / (k // 4)
