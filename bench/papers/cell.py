"""One printed figure beside ours."""

import math
from typing import NamedTuple


class Cell(NamedTuple):
    label: str
    printed: float
    measured: float
    tolerance: float
    caveat: str = ""  # Why the printed figure is known not to reproduce.

    @property
    def agrees(self):
        return abs(self.measured - self.printed) <= self.tolerance

    @property
    def verdict(self):
        return "agrees" if self.agrees else f"differs: {self.caveat or 'UNEXPLAINED'}"


def widened(tolerance, sd, samples):
    """Add three standard errors of our own simulation to the tolerance of the paper's."""
    return math.hypot(tolerance, 3 * sd / math.sqrt(samples))
