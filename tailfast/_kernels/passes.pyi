# The stub of src/core/passes.pyx, which says what each does.

from tailfast._base.types import Floats, Ints, Numbers
from tailfast._kernels.bins import BinCounts
from tailfast._kernels.exceedances import ExceedanceRecorder

class TopValues:
    lowest: float
    nan_count: int
    def __init__(
        self,
        depth: int,
        floor: float = 0.0,
        recorder: ExceedanceRecorder | None = None,
        position: int = 0,
    ) -> None: ...
    def take(self) -> Floats: ...

def merge_descending(first: Floats, second: Floats, depth: int) -> Floats: ...
def probe_floor(values: Numbers, depth: int) -> float: ...
def scan(values: Numbers, top: TopValues, bins: BinCounts | None = None) -> None: ...
def spread_positions(n: int, out: Ints) -> None: ...
