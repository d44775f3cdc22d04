# The stub of src/fit/averaging.pyx, which says what each does.

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

class Shape(IntEnum):
    RANK_POWER = 0
    LEVEL_POWER = 1
    WEIBULL = 2
    BOUNDED = 3
    SHIFTED = 4
    LOGNORMAL = 5

class Average(NamedTuple):
    log_evidence: float
    log_xi: float
    within: float  # The variance of log(xi) within the models,
    between: float  # and between them.
    curvature: float  # The mean square of the second term's coefficient.
    threshold: int  # The median last segment of the tail.

class Models:
    def __init__(self, tails: NDArray[np.void], bodies: NDArray[np.void]) -> None: ...
    def average(self, segments: NDArray[np.void], noise: float = 1) -> Average: ...
