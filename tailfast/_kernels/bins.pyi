# The stub of src/core/bins.pyx, which says what each does.

from tailfast._base.types import Floats, Ints

class BinCounts:
    def add(self, lows: Floats, highs: Floats, counts: Ints) -> None: ...
    def occupied(self) -> tuple[Floats, Floats, Ints]: ...

def survival_bins(
    top: Floats, lows: Floats, highs: Floats, counts: Ints
) -> tuple[Floats, Floats, Ints]: ...
