"""The automatic estimate. docs/fit.md explains the model."""

from functools import partial
from typing import overload

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.orientation import Orientation
from tailfast._base.threads import thread_count
from tailfast._base.types import NAN_POLICIES, Data, NanPolicy, TailName
from tailfast._data.lanes import Lane, lanes_of
from tailfast._fit.result import FitResult
from tailfast._fit.series import fit_source
from tailfast._results.table import ResultTable
from tailfast._results.tabulation import tabulate
from tailfast._summaries.source import Source


@overload
def fit(
    x: Data,
    *,
    dependent: bool = ...,
    axis: None = ...,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    counts: Data | None = ...,
    sample_weight: Data | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
) -> FitResult: ...
@overload
def fit(
    x: Data,
    *,
    axis: int,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    counts: Data | None = ...,
    sample_weight: Data | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
) -> ResultTable: ...
@lists_keywords
def fit(
    x: Data,
    *,
    dependent: bool = False,
    axis: int | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> FitResult | ResultTable:
    """Predict the rare values, and estimate the tail index and its threshold, with no tuning.

    A model of the tail is averaged over every cutoff, so that both its bias and the doubt about
    the threshold reach the interval for alpha. The quantiles do not assume a power law.

    Parameters
    ----------
    x : array_like, Sketch or Tail
        The observations: an array, a list, or a pandas, Polars or Arrow column. Durations are
        read in seconds. Zeros and negatives count in n and are never a threshold.
    dependent : bool, optional
        Whether `x` is a series in time order, which may have bursts and drift. If so, the
        intervals widen by how unevenly its large values fall over time.
    axis : int, optional
        For a two-dimensional `x`: 0 fits each column and 1 each row, as `fit_groups` does.
    tail : {"upper", "negative", "abs", "near-zero", "endpoint"}, optional
        Large values (the default, or a summary's own tail), large negative values, large
        magnitudes, the approach to zero from above, or the approach to `endpoint` from below.
    endpoint : float, optional
        The upper limit of the data, for ``tail="endpoint"``.
    counts : array_like, optional
        How many times each value occurred.
    sample_weight : array_like, optional
        For sampled data, how many values each one that was kept stands for: 1 / P(kept), in any
        unit. The estimates then describe all values, and the intervals rest on those seen, which
        `n` counts. A weight of zero drops its row.
    nan_policy : {"raise", "omit"}, optional
        What to do with NaN, nulls and masked entries.
    workers : int, optional
        How many threads read the data, or -1 for one on each processor. The result is the same.

    Returns
    -------
    FitResult
        Or a `ResultTable`, with `axis`.

    Raises
    ------
    ValueError
        If the data are empty, constant, too few or not finite.
    TypeError
        If they are not real numbers.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> result = tf.fit(np.random.default_rng(0).pareto(1.5, 1_000_000))
    >>> low, high = result.confidence_interval(0.95)
    >>> low < 1.5 < high
    True
    """
    if axis is not None:
        if dependent:
            raise TypeError("dependent=True takes one series; call fit() on each row or column")
        Orientation.of(tail, endpoint)  # A mistake in a keyword is no fault of each lane.
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        alike = partial(fit, tail=tail, endpoint=endpoint, nan_policy=nan_policy)
        return tabulate(
            *lanes_of(x, axis, counts, sample_weight),
            lambda lane: alike(lane.x, counts=lane.counts, sample_weight=lane.weights),
            Lane.size,
            thread_count(workers),
        )
    return fit_source(
        Source(x, tail, endpoint, counts, nan_policy, workers, sample_weight), dependent
    )
