"""`sweep`: run an estimator of the tail index for each k in a range."""

from typing import Any, NamedTuple

import numpy as np

from tailfast._analysis.registry import ESTIMATORS, METHODS, Need
from tailfast._base.arguments import as_count, check_choice
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._summaries.source import Source
from tailfast._summaries.summary import read_only

_STEPS = 50
_FIRST_K = 20


@versioned
class Sweep(NamedTuple):
    """Read-only arrays with one entry for each k; `low` and `high` are the interval's ends."""

    k: Ints
    alpha: Floats
    stderr: Floats
    low: Floats
    high: Floats


def sweep(
    x: Data,
    method: str,
    k: Data | None = None,
    *,
    confidence_level: float = 0.95,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **options: Any,
) -> Sweep:
    """Run an estimator at many values of k, reducing the data once.

    `path` is faster for Hill's estimator, and gives every k.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    method : str
        The estimator's name, such as ``"feuerverger-hall"``.
    k : sequence of int, optional
        By default, about 50 values from 20 to half of what `x` holds, evenly spaced in log(k).
    confidence_level : float, optional
        Of the intervals.
    **options
        The estimator's own keywords.

    Returns
    -------
    Sweep
        The arrays ``(k, alpha, stderr, low, high)``.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.sweep([1, 2, 4, 8], "hill", k=[2, 3]).alpha.round(3)
    array([0.962, 0.721])
    """
    takes_k = [name for name, able in METHODS.items() if able.k is not Need.REFUSED]
    check_choice("method", method, takes_k)
    whole = Source(x, tail, endpoint, counts, nan_policy, workers).first()
    if k is None:
        last = max(whole.k // 2, min(whole.k, _FIRST_K))
        k = np.unique(np.geomspace(min(_FIRST_K, last), last, _STEPS).round().astype(np.int64))
    if np.ndim(k) != 1 or not len(k):
        raise TypeError(f"k must be a sequence of one or more integers, not {k!r:.60}")
    depths = [as_count("k", depth) for depth in k]
    results = (ESTIMATORS[method](whole, depth, **options) for depth in depths)
    rows = [(r.alpha, r.stderr, *r.confidence_interval(confidence_level)) for r in results]
    return Sweep(read_only(np.array(depths, np.int64)), *read_only(np.array(rows).T))
