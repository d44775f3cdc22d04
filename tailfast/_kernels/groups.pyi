# The stub of src/core/groups.pyx, which says what each does.

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints, Numbers

class _Rows(Protocol):
    numbers: Ints
    starts: Ints
    stops: Ints

class GroupValues:
    def __init__(self, depth: int, is_binned: bool, parts: int = 1) -> None: ...
    def extend(self, group_count: int) -> None: ...
    def add(
        self,
        numbers: NDArray[np.int32],
        values: Numbers,
        counts: Ints | None = None,
        part: int = 0,
        parts: int = 1,
    ) -> int: ...
    def sizes(self, rows: _Rows) -> Ints: ...
    def survival_curves(
        self, rows: _Rows
    ) -> tuple[Floats, Floats, Ints, Ints, Ints, NDArray[np.uint8]]: ...
    def take(self, rows: _Rows) -> tuple[Floats, int, float, tuple[Floats, Floats, Ints]]: ...
    def tops(self, rows: _Rows) -> tuple[Floats, Ints, Ints, Ints]: ...
    def rows(self) -> tuple[NDArray[np.int32], Floats, Ints]: ...
