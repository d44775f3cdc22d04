"""A histogram's buckets as the bins of a survival curve."""

import numpy as np

from tailfast._base.types import Floats, Ints

_BOTTOM_REACH = 1000  # A bucket that starts at zero or below is taken to span this factor.


def bucket_bins(edges: Floats, counts: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the ends and ranks of the occupied buckets above zero, from the top down."""
    occupied = np.flatnonzero((counts > 0) & (edges[1:] > 0))[::-1]
    lows, highs = edges[occupied], edges[occupied + 1]
    if occupied.size and lows[-1] <= 0:
        lows[-1] = highs[-1] / _BOTTOM_REACH
    return lows, highs, np.cumsum(counts[occupied])
