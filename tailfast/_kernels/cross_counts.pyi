# The stub of src/core/cross_counts.pyx, which says what each does.

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Codes, Ints

def cross_count(firsts: Codes, seconds: Codes, classes: NDArray[np.uint8], table: Ints) -> None: ...
