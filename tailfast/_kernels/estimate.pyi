# The stub of src/fit/estimate.pyx, which says what each does.

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailfast._kernels.posterior import Priors

FEWEST_VALUES: int
WIDEST_LOG_SD: float

class Diagnosis(IntEnum):
    STRAIGHT = 0
    MAY_STEEPEN = 1
    ROUGH = 2
    HAS_MODE = 3
    STEEP = 4
    FEW_DISTINCT = 5
    RAMP = 6
    ABRUPT = 7
    STEEPENING = 8
    TOO_FEW = 9
    TOO_DISPERSED = 10
    TOO_NARROW = 11
    TOO_UNEVEN = 12
    TOO_WILD = 13

def estimate(priors: Priors, survival: Any, share: float = 1) -> bytes: ...
def estimate_rows(priors: Priors, bins: Any, orientation: Any, out: NDArray[np.void]) -> None: ...
def count_sentinels(survival: Any) -> int: ...
