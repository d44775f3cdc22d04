"""How far the confidence bounds of a quantile move outwards, for bursts, drift and unlike runs."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._results.intervals import Z, student_score


class Allowance(NamedTuple):
    """The moves of the 95% band in log level, at some rising hazards."""

    hazards: Floats
    down: Floats
    up: Floats
    freedom: float = math.inf  # Of Student's law, which gives the moves at other levels.

    def shifts(self, hazards: Floats, z: float) -> Floats:
        """Return how far the bound at the normal score `z` moves, at `hazards`."""
        scale = student_score(self.freedom, z) / student_score(self.freedom, Z)
        return np.asarray(scale * np.interp(hazards, self.hazards, self.up if z > 0 else self.down))
