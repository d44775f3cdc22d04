# The stub of src/core/weights.pyx, which says what each does.

from tailfast._base.types import Floats, Ints
from tailfast._kernels.bins import BinCounts
from tailfast._kernels.exceedances import ExceedanceRecorder

BAND_BITS: int
BAND_OF_ONE: int
LIMB_BITS: int

class WeightSums:
    floor: float
    n: int
    nan_count: int
    has_negative_infinity: bool
    def __init__(
        self,
        depth: int,
        floor: float = 0.0,
        bins: BinCounts | None = None,
        recorder: ExceedanceRecorder | None = None,
        position: int = 0,
    ) -> None: ...
    def extend(self, group_count: int) -> None: ...
    def add(
        self,
        values: Floats,
        weights: Floats,
        counts: Ints | None = None,
        groups: Ints | None = None,
    ) -> bool: ...
    def merge(
        self, number: int, weighing: tuple[float, float, Ints, Ints, Floats, Floats, Ints]
    ) -> None: ...
    def take(self, number: int) -> tuple[float, float, Ints, Ints, Floats, Floats, Ints]: ...
