"""The public function `fit`, which sends each kind of input its way."""

from collections.abc import Hashable
from functools import partial
from typing import overload

from tailfast._base.arguments import lists_keywords
from tailfast._base.progress import Meter, Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.axis import AxisSlice
from tailfast._data.columns import is_native
from tailfast._data.records import Records
from tailfast._fit.assembly import fit_source, fit_survival, reduce_array
from tailfast._fit.result import FitResult
from tailfast._fit.series import fit_array, fit_input
from tailfast._results.table import ResultTable
from tailfast._results.tabulation import tabulate
from tailfast._summaries.inputs import Input
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.runs import Runs
from tailfast._summaries.sketch import Sketch, failure_counts
from tailfast._summaries.source import Source, settings_of, slices_along


@overload
def fit(
    x: Data,
    *,
    column: Hashable | None = ...,
    dependent: bool | None = ...,
    times: Data | None = ...,
    failed: Data | None = ...,
    n_failed: int | None = ...,
    failures: FailurePolicy = ...,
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
    dependent: bool | None = False,
    times: Data | None = None,
    failed: Data | None = None,
    n_failed: int | None = None,
    failures: FailurePolicy = "keep",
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

    A model of the tail is averaged over every threshold, so that both its bias and the doubt about
    that choice reach the interval for alpha. The quantiles do not assume a power law.

    Parameters
    ----------
    x : array_like, frame, summary, Records or Runs
        The observations: an array, a list, or a pandas, Polars or Arrow column. Durations are
        read in seconds. Zeros and negatives count in n and are never a threshold. `Runs` are
        pooled, and the intervals allow for how they differ.
    column : str, optional
        Which column of a frame to fit, unless it has only one. The frame may be of pandas, Polars,
        Arrow, DuckDB, Dask or Spark, or anything with ``__arrow_c_stream__``. A lazy one is run
        once, in bounded memory. `counts` and `sample_weight` may then name its columns too.
    dependent : bool or None, optional
        Whether to allow for bursts and drift, by how unevenly the large values fall over time.
        Sorted values, summaries and frequency tables have no order, and get the note `unordered`.
    times : array_like or str, optional
        When each value was recorded, for `dependent`. By default, the rows are in time order;
        those of Spark have none.
    failed : array_like of bool, or str, optional
        Which requests failed. One that failed needs no value.
    n_failed : int, optional
        How many more failed, and have no row.
    failures : {"keep", "drop", "slow"}, optional
        Whether failed requests count with their recorded value, not at all, or as beyond every
        level. The note `failed` states their share.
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
    is_series = times is failed is n_failed is None and failures == "keep"
    is_plain = is_series and dependent is False
    if axis is not None:
        if not is_plain:
            raise TypeError("axis takes independent values alone; call fit() on each row or column")
        # A mistake in a keyword is no fault of each slice.
        threads = settings_of(tail, endpoint, nan_policy, workers).threads
        alike = partial(fit, tail=tail, endpoint=endpoint, nan_policy=nan_policy)
        table = tabulate(
            *slices_along(x, axis, counts, sample_weight, column, progress),
            lambda own: alike(own.x, counts=own.counts, sample_weight=own.weights),
            AxisSlice.size,
            threads,
        )
        Meter(progress).finish()
        return table
    is_bare = tail is None and column is endpoint is counts is sample_weight is progress is None
    is_bare = is_bare and nan_policy == "raise" and type(workers) is int and workers == 1
    if is_plain and is_bare and is_native(x) and (reduced := reduce_array(x)):
        return fit_survival(*reduced)
    if is_series and dependent is True and is_bare and is_native(x) and (series := fit_array(x)):
        return series
    has_more = isinstance(x, Runs | Records) or (isinstance(x, Sketch) and any(failure_counts(x)))
    if is_plain and not has_more:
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
        result = fit_source(source)
        source.report_done()
        return result
    if times is not None and dependent is False:
        raise TypeError("times give the order for dependent=True; pass both, or neither")
    shared = column, tail, endpoint, nan_policy, workers, dependent, times
    failing = failed, n_failed, failures
    given = Input(x, *shared, *failing, counts, sample_weight, progress=progress)
    return fit_input(given.with_all_rows() if isinstance(x, Runs) else given)
