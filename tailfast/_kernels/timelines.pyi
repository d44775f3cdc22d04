from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Codes, Floats, Ints, Numbers

LARGEST: int

class Timelines:
    capacity: int
    has_times: bool
    def __init__(self, capacity: int, has_times: bool) -> None: ...
    def __len__(self) -> int: ...
    def extend(self, size: int) -> None: ...
    def expect(self, number: int, rows: int, floor: float) -> None: ...
    def add(
        self,
        values: Numbers,
        numbers: Codes | None = None,
        times: Floats | None = None,
        failed: NDArray[np.uint8] | None = None,
    ) -> None: ...
    def rows(self) -> tuple[Floats, Codes, Floats, Ints]: ...
    def load(
        self, numbers: Codes, states: Floats, owners: Codes, events: Floats, counts: Ints
    ) -> None: ...
    def take(self, rows: Any) -> tuple[Floats, float, Floats, Ints, Floats]: ...
