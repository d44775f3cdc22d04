# The stub of src/fit/segments.pyx, which says what each does.

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints

SEGMENT: np.dtype[np.void]

def choose_cuts(
    lows: Floats, highs: Floats, ranks: Ints, first: int, dispersion: float
) -> tuple[Ints, Floats, Floats, Floats]: ...
def slopes(
    levels: Floats,
    ranks: Ints | Floats,
    gaps: Floats,
    n: float,
    truncated: float,
    dispersion: float,
    squares: Floats | None = None,
) -> NDArray[np.void]: ...
def roughness(segments: NDArray[np.void]) -> float: ...
