"""Tell whether quantiles are within their budgets."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tailfast._base.arguments import as_finite, as_level, lists_keywords
from tailfast._base.durations import NANOSECONDS, SHORT_UNITS
from tailfast._base.errors import DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.times import Length
from tailfast._decisions.budgets import Budget, Checks
from tailfast._decisions.collect import Collected, collect
from tailfast._decisions.gate import Gate
from tailfast._summaries.inputs import Input
from tailfast._summaries.outcomes import FailurePolicy


@lists_keywords
def check(
    x: Data,
    budgets: Mapping[float, Any],
    *,
    column: Hashable | None = None,
    by: Data | None = None,
    times: Data | None = None,
    window: Any = None,
    step: Any = None,
    confidence_level: float = 0.95,
    dependent: bool | None = None,
    failed: Data | None = None,
    n_failed: int | None = None,
    failures: FailurePolicy = "slow",
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
) -> Gate:
    """Tell whether quantiles are shown to be within their budgets, shown not to be, or neither.

    The quantile is that of a typical run. Its interval allows for bursts and drift, for how `Runs`
    differ, and for the number of budgets, groups and windows.

    Parameters
    ----------
    x : array_like, frame, summary, Records or Runs
        The observations, in any form that `fit` takes.
    budgets : dict
        For each quantile, such as 0.99, the level that it must lie below. That is a number in the
        data's unit or, if the data name their unit, a duration such as ``"250ms"``.
    column : str, optional
        Which column of a frame to check. The other keywords may then name columns too.
    by : array_like or the names of columns, optional
        Keys, as for `fit_groups`. Every group must hold.
    times, window, step : optional
        When each value was recorded, and any windows of time, as for `fit_windows`.
    confidence_level : float, optional
        A lower level decides sooner, and is wrong more often.
    dependent : bool or None, optional
        By default, the values are a series in time wherever they have an order: that of `times`,
        or else of the rows. False takes them as independent.
    failed, n_failed, failures : optional
        As for `fit`, but by default a failed request is over every budget.
    tail, endpoint, counts, sample_weight, nan_policy, workers, progress : optional
        As for `fit`.

    Returns
    -------
    Gate

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> latency = np.random.default_rng(0).lognormal(3, 0.5, 20_000)  # Its p99 is 64.
    >>> [tf.check(latency, {0.99: budget}).outcome for budget in (100, 64, 50)]
    ['holds', 'undecided', 'fails']
    """
    confidence_level = as_level(confidence_level)
    if not isinstance(budgets, Mapping) or not budgets:
        raise TypeError(f"budgets must be a dict such as {{0.99: 250}}, not {budgets!r:.60}")
    pairs = [(as_level(q, "a budget's quantile"), _as_level(below)) for q, below in budgets.items()]
    if step is not None and window is None:
        raise TypeError("step needs window")
    refuse_low_tail(Orientation.of(tail, endpoint))
    shared = column, tail, endpoint, nan_policy, workers, dependent, times
    given = Input(x, *shared, failed, n_failed, failures, counts, sample_weight, by, progress)
    collected = collect(given, window, step)
    converted = [Budget(q, _in_unit(below, collected.unit)) for q, below in pairs]
    return gate_of(collected, converted, confidence_level, failures, dependent is not False)


def gate_of(
    collected: Collected,
    budgets: Sequence[Budget],
    confidence_level: float,
    policy: FailurePolicy,
    expects_order: bool,
) -> Gate:
    """Hold every row against every budget."""
    refuse_low_tail(collected.side.samples.orientation)  # A stored sketch has its own tail.
    checks = Checks(collected, budgets, confidence_level, policy, expects_order)
    keys, _, unit, notes = collected
    return Gate(checks, checks.outcomes, checks.margins, keys, confidence_level, unit, notes)


def refuse_low_tail(orientation: Orientation) -> None:
    """Refuse a tail whose rare values no upper limit can bound."""
    if not orientation.rises:
        raise DataError(
            "a budget limits large values, but the rare values of ",
            *orientation.parts,
            " are small ones; check their magnitudes or reciprocals instead",
        )


def _as_level(below: object) -> float | Length:
    if isinstance(below, str | datetime.timedelta | np.timedelta64):
        return Length.of("budget", below)
    return as_finite("a budget", below)


def _in_unit(below: float | Length, unit: str | None) -> float:
    if isinstance(below, float):
        return below
    if unit not in SHORT_UNITS:
        found = f"the data are in {unit}" if unit else "the unit of the data is unknown"
        remedy = "; give it as a plain number, or name the unit with ", Option("unit")
        raise DataError(f"a budget is a duration, but {found}", *remedy[: 2 * (unit is None)])
    return float(below.amount * 10**9 / NANOSECONDS[unit])
