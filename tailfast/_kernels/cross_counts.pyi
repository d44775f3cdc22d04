# The stub of src/core/cross_counts.pyx, which says what each does.

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Codes, Ints

_Bytes = NDArray[np.uint8]

def cross_count(
    firsts: Codes | _Bytes, seconds: Codes | _Bytes, classes: _Bytes, table: Ints
) -> None: ...
