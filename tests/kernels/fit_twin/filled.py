"""Top values that a tool made up, and that would pass for a cap."""

import math

import numpy as np

from tailfast._summaries.survival import SurvivalCurve

_NEAR, _FAR = 30, 300  # The ranks under a mass at which the tail is measured.
_SURPLUS = 5  # A timeout's mass is about as large as the tail that it cut off, not this many times.
_LEAST_REACH = 0.003  # Expected values past a level that the tail can have reached by itself.
_RAMP_BINS, _MOST_RAMPS = 12, 4
_SPARSE = 8  # Values this many buckets apart are as good as known.
_RAMP_THINNING = 5  # How much more thinly than the body a ramp lies. An even grid is no ramp.


def is_filled_in(survival: SurvivalCurve, first: int, index: int) -> bool:
    """Whether `index` is a value repeated within a tail that goes on, from the bin `first` down.

    A timeout gathers the tail beyond it. A stuck gauge or a default gathers nothing: about as many
    values lie beyond it as the slope below predicts.
    """
    lows, level = survival.lows, float(survival.lows[index])
    start, before, after = np.r_[0, survival.ranks][[first, index, index + 1]].tolist()
    beyond, repeats = before - start, after - before
    ranks = survival.ranks[index + 1 :] - after
    if level < survival.highs[index] or ranks[-1] < 4 * _NEAR:
        return False
    near, far = np.searchsorted(ranks, [_NEAR, min(_FAR, ranks[-1] / 2)]).tolist()
    if near == far:
        return False
    upper, lower = lows[index + 1 + near], lows[index + 1 + far]
    near_rank, far_rank = ranks[[near, far]] + beyond + 1
    alpha = math.log(far_rank / near_rank) / math.log(upper / lower)
    expected = near_rank * (upper / level) ** alpha
    if not _LEAST_REACH * 10 ** min(beyond, 2) < expected < 5 + 2 * beyond:
        return False
    # With nothing beyond it, it could as well be a timeout for hung calls, but people choose those.
    is_chosen = not beyond and _is_round(abs(survival.orientation.restore(level)))
    return bool(repeats > _SURPLUS * expected and not is_chosen)


def _is_round(value: float) -> bool:
    """Whether `value` is, or is one short of, a power of two or a number of two digits."""
    return any(
        math.frexp(near)[0] == 0.5 or math.isclose(near, float(f"{near:.2g}"), rel_tol=1e-7)
        for near in (value, value + 1)
    )


def ramp_step(survival: SurvivalCurve, first: int) -> float:
    """Return the step by which the values descend from the bin `first`, if it is even, or 0.

    A correction for coordinated omission follows each stall with such a ramp.
    """
    stop = first + 2 * _RAMP_BINS
    if survival.ranks.size < 2 * stop or survival.orientation.is_bounded:
        return 0.0
    lows, ranks = survival.lows[first:stop].tolist(), survival.ranks[first:stop].tolist()
    width = survival.highs.item(first) - lows[0]
    last = _RAMP_BINS - 1
    spacing = (lows[0] - lows[last]) / (ranks[last] - ranks[0])
    if width < spacing / _SPARSE:
        step = _step_of_values(lows, width) if ranks[last] - ranks[0] == last else 0.0
    else:
        # Buckets hide the values, but each still holds its share of them, to within one.
        errors = (lows[0] - spacing * (ranks[i] - ranks[0]) - lows[i] for i in range(last))
        step = spacing if all(abs(error) <= min(width, spacing) for error in errors) else 0.0
    if not step:
        return 0.0
    median = survival.lows[np.searchsorted(survival.ranks, survival.ranks[-1] / 2)]
    body_step = (median - survival.lows[-1]) / (survival.ranks[-1] / 2)
    return step if spacing > _RAMP_THINNING * body_step else 0.0


def _step_of_values(values: list[float], width: float) -> float:
    """Return a step that leads from each top value to another. Several ramps may interleave."""
    for other in values[1 : _MOST_RAMPS + 1]:
        step = values[0] - other
        slack = 2 * width + 1e-4 * step
        for i in range(1, _RAMP_BINS):
            wanted = values[i] - step
            if not any(abs(v - wanted) <= slack for v in values[i + 1 : i + 2 * _MOST_RAMPS]):
                break
        else:
            return step
    return 0.0
