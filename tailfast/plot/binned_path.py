"""Compute the sums behind Hill's estimate from the bins of a survival curve."""

import numpy as np

from tailfast._base.types import Floats
from tailfast._summaries.survival import SurvivalCurve


def binned_path(survival: SurvivalCurve) -> tuple[Floats, Floats]:
    """Return k at the end of each bin, and the sum of the first k log-spacings.

    The sum is the area under rank against log level. It is exact while each bin holds one
    distinct value; across a wider bin, the ranks are taken to follow a power law. Values in an
    open top bucket are censored at its edge: they add to the area below it, and not to k.
    """
    lows, highs, is_open = survival.lows, survival.highs, survival.highs[0] == np.inf
    sums_so_far = survival.ranks if survival.weights is None else survival.weights.ranks
    ranks, counts = sums_so_far.astype(np.float64), np.diff(sums_so_far, prepend=0)
    mean_ranks = np.r_[ranks[0] / 2, ranks[:-1] / _log1p_over(counts[1:] / ranks[:-1])]
    widths = np.log(highs) - np.log(lows)
    if is_open:
        widths[0] = 0
    gaps = np.log(lows[:-1]) - np.log(highs[1:])
    sums = np.cumsum((mean_ranks * widths)[:-1] + ranks[:-1] * gaps)
    k = ranks[:-1] - is_open * ranks[0]
    if survival.weights is not None:  # k stays the number seen, and the sum over it Hill's mean.
        k, sums = survival.ranks[:-1].astype(np.float64), sums / k * survival.ranks[:-1]
    is_defined = (k > 0) & (sums > 0)
    return k[is_defined], sums[is_defined]


def _log1p_over(z: Floats) -> Floats:
    """Return log(1 + z) / z, which is 1 where a weight is too small to count."""
    z = np.maximum(z, 1e-300)
    return np.asarray(np.log1p(z) / z)
