# The stub of src/core/timelines.pyx, which says what each does.

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Codes, Floats, Ints, Numbers

LARGEST: int

class Timelines:
    capacity: int
    has_times: bool
    def __init__(self, capacity: int, has_times: bool, parts: int = 1) -> None: ...
    def __len__(self) -> int: ...
    def extend(self, size: int) -> None: ...
    def expect(self, rows: int, floor: float, lowest: float, highest: float) -> None: ...
    def add(
        self,
        values: Numbers,
        numbers: Codes | None = None,
        times: Floats | None = None,
        failed: NDArray[np.uint8] | None = None,
        part: int = 0,
        parts: int = 1,
    ) -> None: ...
    def rows(self) -> tuple[Floats, Codes, Floats, Ints]: ...
    def load(
        self, numbers: Codes, states: Floats, owners: Codes, events: Floats, counts: Ints
    ) -> None: ...
    def take(self, rows: Any) -> tuple[Floats, float, Floats, Ints]: ...
    def times_of_top(self, rows: Any, count: int) -> Floats: ...
