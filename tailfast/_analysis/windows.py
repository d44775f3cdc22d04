"""One fit for each window of time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import by_columns
from tailfast._analysis.panes import Windows
from tailfast._base.arguments import lists_keywords
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.chunks import fold
from tailfast._data.keys import named_keys
from tailfast._data.sample import WEIGHTS
from tailfast._results.table import ResultTable


@lists_keywords
def fit_windows(
    x: Data,
    times: Data,
    window: Any,
    step: Any = None,
    *,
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
) -> ResultTable:
    """Estimate the tail in every window of time, in one pass over the rows.

    Windows start at multiples of `step`, counted from zero or from 1970 in UTC. Each includes its
    start and not its end. The first starts in the step of the earliest time, and those with no
    rows are left out.

    Parameters
    ----------
    x : array_like
        The observations, in any form that `fit` takes except a summary.
    times : array_like
        When each was made, in any order: dates, durations or numbers.
    window : str, timedelta or number
        The length of a window, such as ``"5min"``. If `times` are numbers, a number is in their
        unit, and a duration takes them as seconds.
    step : str, timedelta or number, optional
        The time between starts. By default, `window`.
    by : array_like, or a dict or data frame of them, optional
        Keys, for separate windows in each group.
    method, k, quantiles, tail, endpoint, counts, sample_weight, nan_policy, workers : optional
        As for `fit_groups`. `nan_policy` also applies to missing times.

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
    is_weighted = sample_weight is not None
    plan = Plan.of(method, k, tail, endpoint, nan_policy, workers, is_weighted, quantiles)
    keys = {} if by is None else named_keys(by)
    start = partial(Windows, plan, window, step, list(keys))
    start()  # A bad keyword should fail here, not on a worker.
    columns = {"x": x, "counts": counts, WEIGHTS: sample_weight, "times": times}
    return fold(start, columns | by_columns(keys)).table()
