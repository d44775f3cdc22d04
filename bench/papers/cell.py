"""One printed figure beside ours."""

import math
from typing import NamedTuple

_RERUN_SAMPLES = 1000  # The fewest behind a figure of the independent simulation.


class Caveat(NamedTuple):
    """Why a printed figure is known not to reproduce, and what ours is held to in its place."""

    reason: str
    expected: float
    tolerance: float


class Cell(NamedTuple):
    label: str
    printed: float
    measured: float
    tolerance: float
    caveat: Caveat | None = None

    @property
    def agrees(self):
        """Whether our figure is the printed one."""
        return abs(self.measured - self.printed) <= self.tolerance

    @property
    def holds(self):
        """Whether our figure is the one that it should be."""
        if self.caveat is None:
            return self.agrees
        return abs(self.measured - self.caveat.expected) <= self.caveat.tolerance

    @property
    def verdict(self):
        if self.caveat is None:
            return "agrees" if self.agrees else "differs: UNEXPLAINED"
        reason, expected, tolerance = self.caveat
        bound = f"{expected:.4g} +- {tolerance:.2g}"
        if not self.holds:
            return f"UNEXPLAINED: it should be {bound}"
        return "agrees" if self.agrees else f"differs, but is {bound}: {reason}"


def widened(tolerance, sd, samples):
    """Add three standard errors of our own simulation to the tolerance of the paper's."""
    return math.hypot(tolerance, 3 * sd / math.sqrt(samples))


def rerun(reason, expected, sd, samples):
    """Hold a figure to that of an independent simulation of the paper's formulas.

    `sd` is the standard error for one sample. With four standard errors of the difference, a run
    of some eighty such cells fails by chance less than once in a hundred.
    """
    return Caveat(reason, expected, 4 * sd * math.sqrt(1 / samples + 1 / _RERUN_SAMPLES))
