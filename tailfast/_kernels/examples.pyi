# The stub of src/forecast/examples.pyx, which says what each does.

import numpy as np
from numpy.typing import NDArray

from tailfast._kernels.forecast import EmpiricalCurve

BUCKET_PIECES: int
BUCKET_EXAMPLE: np.dtype[np.void]
TAIL_EXAMPLE: np.dtype[np.void]

def bucket_example(empirical: EmpiricalCurve, index: int, out: NDArray[np.void]) -> bool: ...
def tail_example(empirical: EmpiricalCurve, out: NDArray[np.void]) -> None: ...
