"""One fit for each window of time."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from tailfast._analysis.fitting import Plan
from tailfast._analysis.panes import Windows
from tailfast._analysis.shards import table_of
from tailfast._base.progress import Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._results.table import ResultTable
from tailfast._summaries.runs import with_valueless_rows
from tailfast._summaries.source import Source


def fit_windows(
    x: Data,
    times: Data,
    window: Any,
    step: Any = None,
    *,
    column: Hashable | None = None,
    by: Data | None = None,
    method: str = "fit",
    k: int | str | None = None,
    quantiles: Sequence[float] = (),
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
    dependent: bool | None = False,
    **options: Any,
) -> ResultTable:
    """Estimate the tail in every window of time, in one pass over the rows.

    Windows start at multiples of `step`, counted from zero or from 1970 in UTC. Each includes its
    start and not its end. The first starts in the step of the earliest time, and those with no
    rows are left out.

    Parameters
    ----------
    x : array_like or frame
        The observations, in any form that `fit` takes except a summary.
    times : array_like, or the name of a column
        When each was made, in any order: dates, durations or numbers.
    window : str, timedelta or number
        The length of a window, such as ``"5min"``. If `times` are numbers, a number is in their
        unit, and a duration takes them as seconds.
    step : str, timedelta or number, optional
        The time between starts. By default, `window`.
    column : str, optional
        Which column of a frame to fit. `times`, `by`, `counts` and `sample_weight` may name
        columns too.
    by : array_like, a dict or data frame of them, or the names of columns, optional
        Keys, for separate windows in each group.
    method, k, quantiles, tail, endpoint, counts, sample_weight, nan_policy, workers : optional
        As for `fit_groups`. `nan_policy` also applies to missing times.
    progress, dependent : optional
        As for `fit`, within each window.
    **options
        The method's own keywords.

    Returns
    -------
    ResultTable
        One row for each window, with the columns `start` and `end` after any keys.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> times = np.arange("2025-03-01", "2025-03-03", dtype="datetime64[s]")
    >>> x = 1 + np.random.default_rng(0).pareto(np.repeat([2.0, 1.0], 86_400))
    >>> tf.fit_windows(x, times=times, window="12h")["alpha"].round().tolist()
    [2.0, 2.0, 1.0, 1.0]
    """
    x, nan_policy = with_valueless_rows(x, column, nan_policy, by, times, counts, sample_weight)
    is_weighted = sample_weight is not None
    plan = Plan.of(method, k, tail, endpoint, nan_policy, workers, is_weighted, quantiles)
    source = Source(
        x,
        counts=counts,
        sample_weight=sample_weight,
        column=column,
        by=by,
        beside={"times": times, "failed": None},
        progress=progress,
    )
    if "times" not in source.columns:
        raise TypeError("times must be a column, not None")
    plan = plan.with_options(fit_windows, options).allowing(dependent, source)
    return table_of(partial(Windows, plan, window, step, source.key_names), source)
