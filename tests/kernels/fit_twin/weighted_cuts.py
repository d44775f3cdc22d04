"""Cut the survival curve of sampled data: by the population's ranks, where enough was seen."""

from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats, Ints
from tailfast._kernels.segments import choose_cuts
from tailfast._summaries.survival import SurvivalCurve
from tailfast._summaries.weighing import Weights

_TOP_VALUES = 10  # Their mean weight is the unit in which the top of the curve is counted.
_MOST_RANKS = 2.0**62
_FEWEST = 2.75  # Values of equal weight that a segment is worth: three, if they differ a little.


class WeightedCuts(NamedTuple):
    """What `choose_cuts` returns, in a unit of weight that stands for one value of the top."""

    bins: Ints
    levels: Floats
    ranks: Floats
    gaps: Floats
    squares: Floats  # The sum of the squared weights above each cut.
    n: float


def weighted_cuts(
    survival: SurvivalCurve, weights: Weights, first: int, dispersion: float
) -> WeightedCuts:
    """Cut the bins from `first` on, so that `dispersion` values count as one."""
    dropped = int(survival.ranks[first - 1]) if first else 0
    above, above_squares = (sums[first - 1] if first else 0.0 for sums in weights[:2])
    lows, highs, seen = (
        survival.lows[first:],
        survival.highs[first:],
        survival.ranks[first:] - dropped,
    )
    ranks, squares = weights.ranks[first:] - above, weights.squares[first:] - above_squares
    top = min(int(seen.searchsorted(_TOP_VALUES)), seen.size - 1)
    unit = max(ranks[top] / seen[top], weights.ranks[-1] / _MOST_RANKS)

    whole = np.rint(ranks / unit).astype(np.int64)
    bins, levels, goals, gaps = choose_cuts(lows, highs, whole, 0, dispersion)
    # A cut inside a bin leaves out that share of its weights.
    upper = np.maximum(bins - 1, 0)
    lacking = (whole[bins] - goals) / np.maximum(whole[bins] - whole[upper], 1)
    cut_ranks, cut_squares = (s[bins] - lacking * (s[bins] - s[upper]) for s in (ranks, squares))
    levels = np.where(lacking > 0, levels, _edges_below(lows, highs, seen, ranks)[bins])

    kept = _well_seen(cut_ranks.tolist(), cut_squares.tolist(), _FEWEST * dispersion)
    unit = above / dropped if first else unit  # A mass's values are put back by their number.
    return WeightedCuts(
        bins[kept] + first,
        levels[kept],
        cut_ranks[kept] / unit,
        gaps[kept],
        cut_squares[kept] / unit / unit,
        float(ranks[-1] / unit),
    )


def _edges_below(lows: Floats, highs: Floats, seen: Ints, ranks: Floats) -> Floats:
    """Return the level that parts each bin from the next.

    The gap above a lone value is as wide as its weight makes it, so it is shared by weight.
    """
    levels, counts, sums = np.r_[(lows[:-1] + highs[1:]) / 2, lows[-1]], seen.copy(), ranks.copy()
    counts[1:] -= seen[:-1]
    sums[1:] -= ranks[:-1]
    means = np.maximum(sums, 1e-300) / counts
    shared = lows[:-1] - (lows[:-1] - highs[1:]) * (means[:-1] / (means[:-1] + means[1:]))
    np.copyto(levels[:-1], shared, where=counts[1:] == 1)
    return levels


def _well_seen(ranks: list[float], squares: list[float], fewest: float) -> list[int]:
    """Choose cuts, so that the weights between two are worth at least `fewest` equal ones."""
    kept = [0] if ranks else []
    for cut in range(1, len(ranks)):
        weight, square = ranks[cut] - ranks[kept[-1]], squares[cut] - squares[kept[-1]]
        if weight * weight >= fewest * square > 0:
            kept.append(cut)
    return kept
