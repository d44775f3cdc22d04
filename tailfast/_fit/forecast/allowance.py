"""How far the confidence bounds of a quantile move outwards, for bursts, drift and unlike runs."""

import math
from bisect import bisect_right
from typing import NamedTuple

from tailfast._base.types import Floats
from tailfast._kernels.drift import moved_bound
from tailfast._kernels.forecast import Forecast
from tailfast._results.curves import Polyline
from tailfast._results.intervals import Z, student_score


class Allowance(NamedTuple):
    """The moves of the 95% band in log level, at some rising hazards."""

    hazards: Floats
    down: Floats
    up: Floats
    freedom: float = math.inf  # Of Student's law, which gives the moves at other levels.

    def moved(self, bound: Polyline, z: float, start: float, timeout: float) -> Polyline:
        """Move the bound at the normal score `z`, from `start` on, but not over a log `timeout`."""
        shifts = self.up if z > 0 else self.down
        return Polyline(*moved_bound(*bound, self.hazards, shifts, self._scale(z), start, timeout))

    def start_for(self, hazard: float, forecast: Forecast, z: float) -> float:
        """Return from where on a bound must be moved, to be right from this `hazard` on."""
        grid = self.hazards.tolist()
        if (last := bisect_right(grid, hazard) - 1) < 0:
            return -math.inf
        shifts = self.up.tolist()
        if z < 0 or shifts[last] >= max(shifts[: last + 1]):
            return float(grid[last])
        # An upper bound never falls, so it may keep a height that it reached earlier.
        levels, scale = forecast.log_levels(self.hazards[: last + 1], z).tolist(), self._scale(z)
        for i in range(last - 1, -1, -1):
            if levels[i] + scale * max(shifts[: i + 1]) < levels[last] + scale * shifts[last]:
                return float(grid[i])
        return -math.inf

    def _scale(self, z: float) -> float:
        """Return the move at `z` over that of the 95% band, with its sign."""
        return math.copysign(student_score(self.freedom, z) / student_score(self.freedom, Z), z)
