import numpy as np
from numpy.typing import NDArray

from tailfast._kernels.forecast import Evidence

BUCKET_PIECES: int
BUCKET_EXAMPLE: np.dtype[np.void]
TAIL_EXAMPLE: np.dtype[np.void]

def bucket_example(evidence: Evidence, cell: int, out: NDArray[np.void]) -> bool: ...
def tail_example(evidence: Evidence, out: NDArray[np.void]) -> None: ...
