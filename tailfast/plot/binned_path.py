"""The sums behind Hill's estimate, as far down as a survival curve's cells reach."""

import numpy as np

from tailfast._types import Floats
from tailfast.summaries.survival import Survival


def binned_path(survival: Survival) -> tuple[Floats, Floats]:
    """Return k at the end of each cell, and the sum of the first k log-spacings.

    The sum is the area under rank against log level. It is exact while each cell holds one
    distinct value; across a wider cell, the ranks are taken to follow a power law. Values in an
    open top bucket are censored at its edge: they add to the area below it, and not to k.
    """
    lows, highs, ranks = survival.lows, survival.highs, survival.ranks.astype(np.float64)
    counts, is_open = np.diff(survival.ranks, prepend=0), highs[0] == np.inf
    mean_ranks = np.r_[ranks[0] / 2, counts[1:] / np.log1p(counts[1:] / ranks[:-1])]
    widths = np.log(highs) - np.log(lows)
    if is_open:
        widths[0] = 0
    gaps = np.log(lows[:-1]) - np.log(highs[1:])
    sums = np.cumsum((mean_ranks * widths)[:-1] + ranks[:-1] * gaps)
    k = ranks[:-1] - is_open * ranks[0]
    is_defined = (k > 0) & (sums > 0)
    return k[is_defined], sums[is_defined]
