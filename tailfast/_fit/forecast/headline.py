"""The quantiles that the report of a fit leads with."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._results.curves import is_past_the_data
from tailfast._results.intervals import Interval

EVERYDAY = (0.5, 0.9)  # Shown before the headline, which starts at p99.

_USUAL_NINES = (2, 3, 4)
_MOST_NINES = 14  # With more, a float could not tell q from its neighbours.
_SURE_FACTOR = 2
_REACH_STEP, _REACH_PAST_DATA = 0.05, math.log(1e4)  # In hazard.


class HeadlineQuantile(NamedTuple):
    """A quantile with its 95% interval, in the data's units."""

    q: float
    value: float
    interval: Interval
    is_extrapolated: bool


def headline_quantiles(curve: ForecastCurve) -> list[HeadlineQuantile]:
    """Return p99 to p99.99, and three rows of nines of which the last lies past the data."""
    # An open bucket hides the end of the sample.
    rarest = max(curve.last_seen_hazard, math.log(curve.data.n))
    last = min(math.ceil((rarest + math.log(3)) / math.log(10)), _MOST_NINES)
    nines = sorted({*_USUAL_NINES[: max(last - 1, 2)], *range(max(last - 2, 1), last + 1)})
    return known_quantiles(curve, [float("0." + "9" * count) for count in nines])


def known_quantiles(curve: ForecastCurve, shares: Sequence[float]) -> list[HeadlineQuantile]:
    """Return the quantiles at those of `shares` that lie on the curve, and not among zeros."""
    q = np.array(shares, float)
    q = q[-np.log1p(-q) >= curve.first_hazard]
    hazards = -np.log1p(-q)
    with np.errstate(over="ignore", divide="ignore"):
        values, *ends = (
            curve.data.orientation.restore(curve.level(hazards, side)).tolist()
            for side in (0, -1, 1)
        )
    intervals = (Interval(*sorted(pair)) for pair in zip(*ends, strict=True))
    is_past = is_past_the_data(hazards, curve.last_seen_hazard)
    return list(map(HeadlineQuantile, q.tolist(), values, intervals, is_past.tolist()))


def most_extreme(curve: ForecastCurve) -> float | None:
    """Return the value furthest out in the tail, error codes aside, if the summary knows it."""
    data = curve.data
    if data.at_limit or (data.histogram is not None and data.lows[0] < data.highs[0]):
        return None
    return data.orientation.restore(data.highs.item(0))


def sure_reach(curve: ForecastCurve) -> float | None:
    """Return the N up to which the 95% interval at 1 value in N spans at most a factor of 2.

    The search runs from p90 to 10,000 times the sample's size. N is None if the interval is wider
    at its start, and infinite if it never is.
    """
    start = max(curve.first_hazard, math.log(10))
    end = max(math.log(curve.data.n), curve.last_seen_hazard) + _REACH_PAST_DATA
    hazards = np.arange(start, end, _REACH_STEP)
    is_sure = curve.log_level(hazards, 1) - curve.log_level(hazards, -1) <= math.log(_SURE_FACTOR)
    if not is_sure[0]:
        return None
    return math.inf if is_sure.all() else math.exp(hazards[is_sure.argmin() - 1])
