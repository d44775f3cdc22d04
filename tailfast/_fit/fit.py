"""The automatic estimate. docs/fit.md explains the model."""

from collections.abc import Hashable
from functools import partial
from typing import overload

from tailfast._base.arguments import lists_keywords
from tailfast._base.progress import Meter, Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.lanes import Lane
from tailfast._fit.result import FitResult
from tailfast._fit.series import fit_source
from tailfast._results.table import ResultTable
from tailfast._results.tabulation import tabulate
from tailfast._summaries.source import Source, lanes_along, settings_of


@overload
def fit(
    x: Data,
    *,
    column: Hashable | None = ...,
    dependent: bool = ...,
    axis: None = ...,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    counts: Data | None = ...,
    sample_weight: Data | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
    progress: Progress | None = ...,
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
    progress: Progress | None = ...,
) -> ResultTable: ...
@lists_keywords
def fit(
    x: Data,
    *,
    column: Hashable | None = None,
    dependent: bool = False,
    axis: int | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
) -> FitResult | ResultTable:
    """Predict the rare values, and estimate the tail index and its threshold, with no tuning.

    A model of the tail is averaged over every cutoff, so that both its bias and the doubt about
    the threshold reach the interval for alpha. The quantiles do not assume a power law.

    Parameters
    ----------
    x : array_like, frame, Sketch or Tail
        The observations: an array, a list, or a pandas, Polars or Arrow column. Durations are
        read in seconds. Zeros and negatives count in n and are never a threshold.
    column : str, optional
        Which column of a frame to fit, unless it has only one. The frame may be of pandas, Polars,
        Arrow, DuckDB, Dask or Spark, or anything with ``__arrow_c_stream__``. A lazy one is run
        once, in bounded memory. `counts` and `sample_weight` may then name its columns too.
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
    progress : callable, optional
        Called with ``(done, total)``: rows, or the tasks of Dask or Spark. The total is None while
        it is unknown, and equals `done` at the end. An exception from it ends the run.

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
        # A mistake in a keyword is no fault of each lane.
        threads = settings_of(tail, endpoint, nan_policy, workers).threads
        alike = partial(fit, tail=tail, endpoint=endpoint, nan_policy=nan_policy)
        table = tabulate(
            *lanes_along(x, axis, counts, sample_weight, column, progress),
            lambda lane: alike(lane.x, counts=lane.counts, sample_weight=lane.weights),
            Lane.size,
            threads,
        )
        Meter(progress).finish()
        return table
    source = Source(
        x,
        tail,
        endpoint,
        counts,
        nan_policy,
        workers,
        sample_weight,
        column=column,
        progress=progress,
    )
    if dependent:
        source.gather()
    result = fit_source(source, dependent)
    source.report_done()
    return result
