# The stub of src/methods/searches.pyx, which says what each does.

from collections.abc import Callable
from enum import IntEnum

from tailfast._base.types import Floats, Ints
from tailfast._kernels.spacings import Ragged

class Plot(IntEnum):
    SUM = 0
    CUMULATIVE_SUM = 1
    ZIPF = 2

def linearity_search(
    spacings: Ragged, first_k: Ints, plot: Plot, critical: Callable[[int], float], out: Floats
) -> Ints: ...
def first_excess(
    terms: Floats, relative: bool, knots: Ints, limits: Floats, out: Floats
) -> int: ...
def bias_regressions(spacings: Floats, rho: float, drift: bool, out: Floats) -> None: ...
