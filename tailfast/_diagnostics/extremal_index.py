"""The extremal index: one over the mean number of large values in a burst."""

import numpy as np

from tailfast._base.types import Floats


def intervals_estimate(positions: Floats) -> float:
    """Return Ferro and Segers's (2003) estimate, from the rising positions of large values.

    Between bursts the gaps are exponential, and within one they are next to nothing. So the first
    two moments of the gaps give the share that lie between bursts, with no run length to choose.
    """
    waits = np.maximum(positions[1:] - positions[:-1] - 1, 0)
    total = float(np.add.reduce(waits))
    spread = waits.size * (float(waits.dot(waits)) - total)
    # With no gap over 2 there is no spread. Their formula for such gaps always exceeds 1.
    return min(2 * total**2 / spread, 1.0) if spread > 0 else 1.0
