# The stub of src/forecast/forecast.pyx, which says what each does.

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints

class Network:
    def __init__(self, tables: Iterable[NDArray[np.float32]]) -> None: ...

class EmpiricalCurve:
    def __init__(
        self,
        lows: Floats,
        highs: Floats,
        seen: Ints,
        n: float,
        buckets: Network,
        weights: Floats | None = None,
        roots: Floats | None = None,
    ) -> None: ...

class Forecast:
    def __init__(self, empirical: EmpiricalCurve, tail: Network) -> None: ...
    @property
    def repetition(self) -> float: ...
    def log_levels(self, hazards: Floats, z: float) -> Floats: ...
    def level(self, hazard: float, z: float) -> float: ...
    def exact_levels(self, log_levels: Floats) -> Floats: ...
    def vertices(self, z: float, start: float = 0) -> tuple[Floats, Floats]: ...

def row_levels(
    bins: Any, sentinels: Ints, buckets: Network, tail: Network, hazards: Floats, scores: Floats
) -> Floats: ...
