"""Type names that every layer shares."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int32]  # The number of each row's key, or of its group.
Numbers: TypeAlias = NDArray[np.float64 | np.float32 | np.int64]  # What a pass reads as it lies.

# An array, a list, or a column of a library that tailfast does not import.
Data: TypeAlias = Any

TailName: TypeAlias = Literal["upper", "negative", "abs", "near-zero", "endpoint"]
NanPolicy: TypeAlias = Literal["raise", "omit"]

TAIL_NAMES: tuple[TailName, ...] = get_args(TailName)
NAN_POLICIES: tuple[NanPolicy, ...] = get_args(NanPolicy)
