"""Handle a histogram whose buckets are too wide to show the tail index or place a quantile."""

import math

import numpy as np

from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._results.figures import level, quantile_name
from tailfast._results.intervals import LogNormalDistribution
from tailfast._summaries.survival import SurvivalCurve

# With fewer or wider buckets at the top, simulated intervals were narrow and missed the truth.
_FEWEST_EDGES, _FEWEST_ABOVE = 4, 3
_WIDEST = 3.2
_TOP_SHARE, _FEWEST_TOP = 0.1, 30
_LEAST_LOG_SD, _MOST_LOG_SD = 0.5, 1.5  # The interval for alpha spans a factor of 7 to 360.
_NARROW = 1.1  # A bucket this narrow limits nothing.
_MOST_NEW_EDGES = 4


def why_too_coarse(survival: SurvivalCurve) -> str | None:
    """Return why these buckets cannot show the shape of a tail, if so."""
    lows, highs, ranks = survival.lows, survival.highs, survival.ranks
    top = max(_TOP_SHARE * ranks[-1], _FEWEST_TOP)
    telling = np.flatnonzero((ranks[:-1] >= _FEWEST_ABOVE) & (ranks[:-1] <= top))
    if highs[0] == np.inf and ranks[0] > top:
        return f"{ranks[0] / ranks[-1]:.0%} of the values lie in the open bucket above {lows[0]:g}"
    if telling.size < _FEWEST_EDGES:
        return (
            f"it takes {_FEWEST_EDGES} edges with {_FEWEST_ABOVE} to {top:,.0f} values above them, "
            f"and there {'is' if telling.size == 1 else 'are'} {telling.size}"
        )
    if (width := np.median(highs[telling] / lows[telling])) > _WIDEST:
        return f"the top buckets span a factor of {width:.3g}, and it takes {_WIDEST} or less"
    return None


def local_alpha(curve: ForecastCurve, index: int) -> LogNormalDistribution:
    """Return the forecast's slope from the lower edge of `index` to a decade past the top one's."""
    start = -math.log(curve.data.share_from(index) * 0.9)
    hazards = np.array([start, math.log(10) - math.log(curve.data.share_from(0))])
    low, xi, high = (
        max(float(np.diff(curve.log_level(hazards, side))[0] / np.diff(hazards)[0]), 1e-6)
        for side in (-1, 0, 1)
    )
    least = max(_MOST_LOG_SD / curve.data.ranks.size, _LEAST_LOG_SD)  # One edge shows no slope.
    log_sd = min(max(abs(math.log(high / low)) / 4, least), _MOST_LOG_SD)
    return LogNormalDistribution(1 / xi, log_sd, "the slope of the forecast across coarse buckets")


def limiting_bucket(curve: ForecastCurve) -> str | None:
    """Name the bucket that hides most of the rare values, and edges that would show them."""
    data = curve.data
    if data.highs[0] == math.inf:
        edge = float(data.lows[0])
        reach = float(curve.log_level(np.array(math.log(data.n)), 1)) - math.log(edge)
        step = min(max(reach / _MOST_NEW_EDGES, math.log(2)), math.log(4))
        edges = [edge * math.exp(step * i) for i in range(1, _MOST_NEW_EDGES + 1)]
        return (
            f"The top {100 * data.share_from(0):.2g}% of the values lie in the open bucket above "
            f"{level(edge)}, so their quantiles are extrapolated. {_advice(edges)}"
        )
    q = 0.999 if data.n >= 1000 else 0.99
    index = min(int(data.ranks.searchsorted((1 - q) * data.n)), data.ranks.size - 1)
    low, high = float(data.lows[index]), float(data.highs[index])
    if high < _NARROW * low:
        return None
    place = f"from {level(low)} to {level(high)}"
    if index == data.ranks.size - 1 and high > 100 * low:  # Its lower end may be a stand-in for 0.
        place, low = f"under {level(high)}", high / 16
    edges = np.geomspace(low, high, _MOST_NEW_EDGES + 1)[1:-1].tolist()
    return f"{quantile_name(q)} is known only through the bucket {place}. {_advice(edges)}"


def _advice(edges: list[float]) -> str:
    digits = 2 if edges[1] > 1.15 * edges[0] else 3
    *others, last = (level(float(f"{edge:.{digits}g}")) for edge in edges)
    return f"Edges at {', '.join(others)} and {last} would help."
