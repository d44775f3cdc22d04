"""Whether a fitted quantile is shown to lie below a budget, shown not to, or neither."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from tailfast._fit.result import FitResult, forecast_of
from tailfast._results.intervals import Interval
from tailfast._results.result import Result, orientation_of

# Intervals are right on average over many laws, and a gate must be right for the one at hand. So
# it reads them at a level that leaves this many times less room for error. The upper limit needs
# more, for laws that turn heavier about where the sample ends.
_LOW_CAUTION, _HIGH_CAUTION = 4, 10
_COUNTED_RANK = 20  # From this many values beyond a quantile, counting them costs little power.
_SURE_RANK = 10  # With this many values beyond a quantile, its error falls as 1 / sqrt(n).
_SURE_STEPS = 40


class Outcome(Enum):
    """What the data show. The value is the exit status."""

    HOLDS = 0
    FAILS = 3
    UNDECIDED = 4


class Budget(NamedTuple):
    """The quantile `q` should lie `below` a level in the data's units."""

    q: float
    below: float


class Check(NamedTuple):
    """One budget held against one sample."""

    budget: Budget
    outcome: Outcome = Outcome.UNDECIDED
    value: float = math.nan
    interval: Interval = Interval(math.nan, math.nan)
    is_extrapolated: bool = False
    more_values: int | None = None  # Roughly as many as would settle it.
    reason: str | None = None  # Why it is undecided.


def check_budget(result: Result, budget: Budget, confidence_level: float, checks: int = 1) -> Check:
    """Hold `result` against `budget`, as one of so many `checks`.

    One failure fails them all, so the lower limit allows for their number. They pass only if each
    does, so the upper limit need not.
    """
    errors = (1 - confidence_level) / checks, 1 - confidence_level
    low_level = min(1 - errors[0] / _LOW_CAUTION, 1 - 1e-15)
    high_level = min(1 - errors[1] / _HIGH_CAUTION, 1 - 1e-15)
    try:
        value = result.quantile(budget.q)
    except ValueError as cause:
        return Check(budget, reason=str(cause))
    counted = _counted_limits(result, budget.q, errors[0] / 2, errors[1] / 2)
    low = min(result.quantile_interval(budget.q, low_level).low, counted.low)
    high = max(result.quantile_interval(budget.q, high_level).high, counted.high)
    check = Check(budget, Outcome.UNDECIDED, value, Interval(low, high), _is_past(result, budget.q))
    if low > budget.below:
        return check._replace(outcome=Outcome.FAILS)
    if high < budget.below:
        doubt = _doubt_about_codes(result, budget, high_level)
        return check._replace(outcome=Outcome.UNDECIDED if doubt else Outcome.HOLDS, reason=doubt)
    if _shares_a_bucket(result, value, budget.below):
        return check._replace(
            reason="the budget lies inside this quantile's bucket; add an edge there"
        )
    more = _values_to_settle(result, budget, high_level if value < budget.below else low_level)
    if more is None:
        return check._replace(
            reason="the estimate is at the budget, so more values may not settle it"
        )
    return check._replace(more_values=more, reason=f"about {more:,} more values would settle it")


def overall(checks: list[Check]) -> Outcome:
    """Return the worst outcome."""
    outcomes = {check.outcome for check in checks}
    return next(o for o in (Outcome.FAILS, Outcome.UNDECIDED, Outcome.HOLDS) if o in outcomes)


def _counted_limits(result: Result, q: float, low_error: float, high_error: float) -> Interval:
    """Return the order statistics that bound the quantile of any law, or limits that bind nothing.

    The fitted curve is smooth, so it can cut the corner of a gap or a pile in the data. Within a
    bin or a bucket the order is unknown, and the curve decides.
    """
    from scipy.special import bdtrik

    none = Interval(math.inf, -math.inf)
    if not isinstance(result, FitResult):
        return none
    data = forecast_of(result).data
    if data.weights is not None or data.n * (1 - q) < _COUNTED_RANK - 0.01:
        return none
    ranks = np.ceil(bdtrik([1 - low_error, high_error], float(data.n), 1 - q)) + np.array([1, 0])
    lower, upper = np.minimum(data.ranks.searchsorted(ranks), data.ranks.size - 1)
    restore = data.orientation.restore
    return Interval(restore(float(data.highs[lower])), restore(float(data.lows[upper])))


def _is_past(result: Result, q: float) -> bool:
    if isinstance(result, FitResult):
        return bool(forecast_of(result).extrapolates(-np.log1p(np.array(-q))))
    return result.n * (1 - q) < 0.99


def _doubt_about_codes(result: Result, budget: Budget, level: float) -> str | None:
    """Say so, if the budget holds only because the fit left out what it took for error codes."""
    if not isinstance(result, FitResult) or not (codes := forecast_of(result).strays.codes):
        return None
    survival = forecast_of(result).survival
    if survival.orientation.restore(float(survival.highs[0])) < budget.below:
        return None
    q = budget.q / (1 - survival.share_from(codes - 1))
    if q < 1 and result.quantile_interval(q, level).high < budget.below:
        return None
    return "it holds only without the values that look like error codes; remove them if they are"


def _shares_a_bucket(result: Result, value: float, below: float) -> bool:
    """Whether a histogram hides both levels in a bucket that is too full for chance to matter."""
    if not isinstance(result, FitResult) or (data := forecast_of(result).data).histogram is None:
        return False
    holds_both = (data.lows < min(value, below)) & (max(value, below) < data.highs)
    return bool((holds_both & (data.ranks >= _SURE_RANK)).any())


def _values_to_settle(result: Result, budget: Budget, level: float) -> int | None:
    """Return how many more values would bring the limit to the budget, if the estimate stays.

    With f times the values, this quantile has as many beyond it as one that is f times commoner
    has now, and about as wide an interval.
    """
    orient, share = orientation_of(result).orient, 1 - budget.q
    commonest = max(share, min(_SURE_RANK, result.k / 2) / result.n)
    q = 1 - np.geomspace(share, commonest, _SURE_STEPS)
    values, (lows, highs) = result.quantile(q), result.quantile_interval(q, level)
    limits = highs if values[0] < budget.below else lows
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = abs(np.log(orient(budget.below) / orient(values[0])))
        excess = abs(np.log(orient(limits) / orient(values))) / gap
        needed = result.n * (1 - q) / share * np.maximum(excess, 1) ** 2
    enough = float(needed[np.argmax(excess <= 1) if (excess <= 1).any() else -1])
    if not enough < 1e18:
        return None
    return int(float(f"{max(enough - result.n, result.n / 10):.2g}"))
