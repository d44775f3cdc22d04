"""Estimate what would settle an undecided verdict: longer runs, or more of them."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._results.result import Result, orientation_of

_SURE_RANK = 10  # With this many values beyond a quantile, its error falls as 1 / sqrt(n).
_SURE_STEPS = 40
_MOST_RUNS = 1000
_KNOWN_SCATTER = 0.6  # The share of a squared allowance that is left, once many runs have shown it.


class Advice(NamedTuple):
    """Roughly how much more would settle it, if the estimate stays where it is."""

    reason: str
    more_values: int | None = None
    more_runs: int | None = None


def advice_for(
    gap: float, reach: float, allowance: float, runs: float, n: int, needed: float | None = None
) -> Advice | None:
    """Say how a `reach` could shrink to the `gap`, or return None if it hardly could.

    Both are in log level. Longer runs shrink all of the reach but its `allowance`. A side has so
    many `runs`, and `n` values in all, of which `needed` would do if there were no allowance.
    """
    sampling = math.sqrt(max(reach**2 - allowance**2, 0)) if reach < math.inf else math.inf
    if not gap > 0:
        return None
    if allowance < min(gap, sampling):
        enough = n * (sampling / gap) ** 2 if needed is None else needed
        if not (enough := enough / (1 - (allowance / gap) ** 2)) < 1e18:
            return None
        more = int(float(f"{max(enough - n, n / 10):.2g}"))
        manner = ", in longer runs or more of them" * bool(runs > 1)
        return Advice(f"about {more:,} more values would settle it{manner}", more_values=more)
    if not (enough := runs * (sampling**2 + _KNOWN_SCATTER * allowance**2) / gap**2) < _MOST_RUNS:
        return None
    more = max(int(float(f"{math.ceil(enough - runs):.2g}")), 1)
    text = f"about {more:,} more run{'s' * (more > 1)} would settle it"
    return Advice(text + ", and longer ones would not" * bool(allowance >= gap), more_runs=more)


def values_needed(result: Result, q: float, gap: float, side: int, level: float) -> float:
    """Return how many values would bring the limit on one `side` within the `gap` of the estimate.

    With f times the values, this quantile has as many beyond it as one that is f times commoner
    has now, and about as wide an interval.
    """
    orient, share = orientation_of(result).orient, 1 - q
    commonest = max(share, min(_SURE_RANK, result.k / 2) / result.n)
    levels = 1 - np.geomspace(share, commonest, _SURE_STEPS)
    values, limits = result.quantile(levels), result.quantile_interval(levels, level)[side > 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = abs(np.log(orient(limits) / orient(values))) / gap
        needed = result.n * (1 - levels) / share * np.maximum(excess, 1) ** 2
    return float(needed[np.argmax(excess <= 1) if (excess <= 1).any() else -1])
