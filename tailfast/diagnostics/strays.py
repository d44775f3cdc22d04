"""Values at the top of a sample that are not part of its tail: error codes and timeouts."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._kernels.caps import find_strays
from tailfast.summaries.survival import Survival

_MOST_GROUPS = 4
_JITTER_MARGIN = 1.15  # A jittered pile frays at its lower end, so a little more goes with it.


class Strays(NamedTuple):
    """How many of a survival curve's top cells are strays."""

    codes: int = 0  # Far beyond the rest, as a timeout's or an error's stand-in value is.
    cells: int = 0  # Those, and below them any that are piled up at a cap.
    pile_level: float = math.nan  # The median of the lowest pile, oriented.


def strays_of(survival: Survival) -> Strays:
    """Look for error codes, and for piles below them."""
    found, ranks = Strays(), survival.ranks
    if survival.highs[0] == math.inf:  # An open bucket hides whatever is in it.
        return found
    if survival.lows[0] < survival.highs[0] and _expected_past_top_bucket(survival) > 10:
        return Strays(0, 1, float(survival.highs[0]))
    for _ in range(_MOST_GROUPS):
        codes, pile = find_strays(survival.lows, survival.highs, ranks, found.cells)
        if codes:
            found = Strays(found.cells + codes, found.cells + codes)
        elif pile:
            above = ranks[found.cells - 1] if found.cells else 0
            stop = found.cells + pile
            size = ranks[stop - 1] - above
            level = float(survival.lows[np.searchsorted(ranks, above + size / 2)])
            if survival.lows[stop - 1] < level:
                stop = int(np.searchsorted(ranks, above + _JITTER_MARGIN * size)) + 1
            stop = min(stop, ranks.size - 1)
            is_lone_value = pile == 1 and found.cells == found.codes
            if not (is_lone_value or _has_tail_below(survival, stop)):
                break
            found = Strays(found.codes, stop, level)
        else:
            break
    return found


def _has_tail_below(survival: Survival, stop: int) -> bool:
    """Whether the values under the first `stop` cells thin out as they rise towards them.

    If they crowd instead, those cells are no pile but the peak of data that lean to the left.
    """
    ranks, lows = survival.ranks[stop - 1 :], survival.lows[stop - 1 :]
    quartiles = ranks[0] + (ranks[-1] - ranks[0]) * np.array([0, 0.25, 0.5])
    top, upper, median = np.interp(quartiles, ranks, np.log(lows))
    return bool(top - upper > upper - median)


def _expected_past_top_bucket(survival: Survival) -> float:
    """Return how many values the slope under a top cell that is a bucket would put above it."""
    lows, ranks = survival.lows, survival.ranks
    if ranks.size < 4:
        return 0.0
    alpha = math.log(ranks[2] / ranks[0]) / math.log(lows[0] / lows[2])
    return float(ranks[0] * (lows[0] / survival.highs[0]) ** alpha)
