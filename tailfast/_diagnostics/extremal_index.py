"""The extremal index: one over the mean number of large values in a burst."""

import numpy as np

from tailfast._base.types import Floats


def intervals_estimate(positions: Floats) -> float:
    """Return Ferro and Segers's (2003) estimate, from the rising positions of large values.

    Between bursts the gaps are exponential, and within one they are next to nothing. So the first
    two moments of the gaps give the share that lie between bursts, with no run length to choose.
    """
    gaps = np.maximum(np.diff(positions), 1)
    if gaps.size == 0 or gaps.max() <= 2:  # Their formula for such gaps always exceeds 1.
        return 1.0
    return min(float(2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2))), 1.0)
