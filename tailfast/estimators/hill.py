"""Hill's estimator."""

from typing import cast

from tailfast._arguments import lists_keywords
from tailfast._kernels.spacings import log_excess
from tailfast._types import Data, NanPolicy, TailName
from tailfast.diagnostics.ties import ties_note
from tailfast.results.curves import ParetoCurve
from tailfast.results.intervals import GammaLaw
from tailfast.results.result import Result
from tailfast.summaries.tail import exceedances
from tailfast.thresholds.selection import K, choose_top


@lists_keywords
def hill(
    x: Data,
    k: K | None = None,
    *,
    threshold: float | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
) -> Result:
    """Estimate the tail index from the top `k` values, by Hill's method [1]_.

    The interval is exact if the tail is Pareto from the threshold on. It ignores the bias that a
    curved tail causes; `fit` allows for that.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    k : int, str or Selection, optional
        How many values to use, or the rule that chooses it. The threshold is then X(k+1).
    threshold : float, optional
        Use the values at or beyond this level, in place of `k`.
    tail, endpoint, counts, nan_policy : optional
        As for `fit`.

    Returns
    -------
    Result

    References
    ----------
    .. [1] Hill (1975), Annals of Statistics 3, 1163-1174.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill([1, 2, 4, 8], k=3).alpha, 3)
    0.721
    """
    if (k is None) == (threshold is None):
        raise TypeError("hill() needs one of k and threshold; fit() needs neither")
    if k is not None:
        summary, notes = choose_top(x, k, tail, endpoint, counts, nan_policy)
        top, n, orientation = summary._known.top, summary.n, summary._orientation
        k, level, threshold = summary.k, float(top.values[-1]), summary.threshold
        share = (k + 1) / (n + 1)
    else:
        top, level, n, orientation = exceedances(x, threshold, tail, endpoint, counts, nan_policy)
        k, share, notes = top.depth, top.depth / n, ties_note(top)
    total = log_excess(top.values, top.ranks, level)
    if total == 0:
        raise ValueError(
            f"the top {top.depth:,} values all equal the threshold, {threshold:g}; "
            "use more of the sample"
        )
    law = GammaLaw(k, total)
    return Result(
        method="hill",
        alpha=k / total,
        n=n,
        k=k,
        threshold=float(cast(float, threshold)),
        notes=notes,
        _law=law,
        _curve=ParetoCurve(level, share, k, k / total, law),
        _orientation=orientation,
    )
