"""Hill's estimator as a weighted mean of the log-spacings."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tailfast._base.arguments import lists_keywords
from tailfast._base.parameters import as_numbers
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import GammaDistribution
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source


@lists_keywords
def hill_weighted(
    x: Data,
    k: K,
    *,
    weights: ArrayLike | Callable[[Floats], ArrayLike] | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> PivotalResult:
    """Estimate the tail index from a weighted mean of the top `k` log-spacings.

    Weights that fall with rank trade variance for bias, and make the estimate smooth in `k`.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    weights : array_like or callable, optional
        One weight for each spacing from the top down, or a function of ``t = i / (k + 1)`` that
        gives them. Their scale is free. The default is ``1 - t``.

    Returns
    -------
    Result
        Also with `test`.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill_weighted([1, 2, 4, 8], k=3, weights=[3, 2, 1]).alpha, 3)
    0.866
    """
    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    spacings = chosen.ranked.spacings
    t = np.arange(1, spacings.size + 1) / (spacings.size + 1)
    given = 1 - t if weights is None else weights(t) if callable(weights) else weights
    shares = as_numbers("weights", given)
    if shares.size != spacings.size:
        raise ValueError(f"k={spacings.size:,} needs as many weights, not {shares.size:,}")
    if shares.min() < 0 or shares.max() == 0:
        raise ValueError("weights must not be negative, nor all zero")
    shares /= shares.max()
    shares /= shares.sum()
    if (xi := float((shares * spacings).sum())) == 0:
        raise ValueError("the top values that have weight are all equal; use more of the sample")
    effective_k = 1 / float((shares**2).sum())
    return PivotalResult(
        method="hill-weighted",
        alpha=1 / xi,
        _distribution=GammaDistribution(
            effective_k, effective_k * xi, "gamma, by Satterthwaite's approximation"
        ),
        **chosen.fields(),
    )
