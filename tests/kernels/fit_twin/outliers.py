"""Values at the top of a sample that are not part of its tail: error codes, stalls, timeouts."""

import math

import numpy as np

from tailfast._fit.estimate import Outliers
from tailfast._kernels.caps import top_outliers
from tailfast._summaries.survival import SurvivalCurve
from tests.kernels.fit_twin.filled import is_filled_in

_MOST_GROUPS = 4
_MOST_MISSING = 10  # Values that chance may keep from passing the top bucket.
_JITTER_MARGIN = 1.15  # A jittered mass frays at its lower end, so a little more goes with it.


def find_outliers(survival: SurvivalCurve) -> tuple[Outliers, Outliers, float]:
    """Return the outliers without and with a mass that is in doubt, and the latter's weight."""
    survival = _in_whole_ranks(survival)
    found, bins = Outliers(), (survival.lows, survival.highs, survival.ranks)
    for _ in range(_MOST_GROUPS):
        sentinels, far, mass, log_lr = top_outliers(*bins, found.bins, 6)
        if sentinels:
            found = Outliers(sentinels, sentinels)
        elif far:
            stop = found.bins + far
            found = Outliers(found.sentinels, stop, float(survival.lows[stop - 1]))
        elif found.bins == found.sentinels and _is_overfull_bucket(survival, found.bins):
            found = Outliers(
                found.sentinels, found.sentinels + 1, float(survival.highs[found.sentinels])
            )
            break
        elif not (mass and (with_mass := _with_point_mass(survival, found, mass))):
            break
        elif log_lr < 10:
            return found, with_mass, (log_lr - 6) / 4 * (found.bins == found.sentinels)
        elif (found := with_mass).is_filled:
            break
    return found, found, 0


def _with_point_mass(survival: SurvivalCurve, found: Outliers, mass: int) -> Outliers | None:
    ranks, stop = survival.ranks, found.bins + mass
    above = ranks[found.bins - 1] if found.bins else 0
    size = ranks[stop - 1] - above
    middle = int(np.searchsorted(ranks, above + size / 2))
    level = float(survival.lows[middle])
    if found.bins == found.sentinels and is_filled_in(survival, found.sentinels, middle):
        return Outliers(found.sentinels, middle + 1, level, is_filled=True)
    if survival.lows[stop - 1] < level:
        stop = int(np.searchsorted(ranks, above + _JITTER_MARGIN * size)) + 1
    stop = min(stop, ranks.size - 1)
    is_lone_value = mass == 1 and found.bins == found.sentinels
    is_pile = is_lone_value or _has_tail_below(survival, level, stop)
    return Outliers(found.sentinels, stop, level) if is_pile else None


def _in_whole_ranks(survival: SurvivalCurve) -> SurvivalCurve:
    """Count sampled values by their weights, or a sampling rule's step would look like a mass."""
    if (weights := survival.weights) is None:
        return survival
    top = min(int(survival.ranks.searchsorted(10)), survival.ranks.size - 1)
    unit = max(weights.ranks[top] / survival.ranks[top], weights.ranks[-1] / 2.0**62)
    counts = np.maximum(np.rint(np.diff(weights.ranks, prepend=0) / unit), 1)
    return survival._replace(ranks=counts.astype(np.int64).cumsum(), weights=None)


def _has_tail_below(survival: SurvivalCurve, level: float, stop: int) -> bool:
    """Whether the values under the first `stop` bins thin out towards them, and lie far below."""
    ranks, lows = survival.ranks[stop - 1 :], survival.lows[stop - 1 :]
    quartiles = ranks[0] + (ranks[-1] - ranks[0]) * np.array([0, 0.25, 0.5])
    top, upper, median = np.interp(quartiles, ranks, np.log(lows))
    return bool(top - upper > upper - median and top - median > math.log(level) - top)


def _is_overfull_bucket(survival: SurvivalCurve, first: int) -> bool:
    """Whether bin `first` is a closed bucket, past which the slope below would put many values."""
    lows, high = survival.lows[first : first + 4], survival.highs[first]
    is_histogram = survival.lows[0] < survival.highs[0]  # Other summaries know their top value.
    if not is_histogram or lows.size < 4 or high == math.inf:
        return False
    ranks = survival.ranks[first : first + 4] - (survival.ranks[first - 1] if first else 0)
    alpha = math.log(ranks[2] / ranks[0]) / math.log(lows[0] / lows[2])
    return bool(ranks[0] * (lows[0] / high) ** alpha > _MOST_MISSING)
