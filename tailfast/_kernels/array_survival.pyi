# The stub of src/core/array_survival.pyx, which says what each does.

from tailfast._base.types import Floats, Ints, Numbers

RECORDER_CAPACITY: int

def array_survival(
    values: Numbers, depth: int
) -> tuple[Floats, Floats, Ints, Ints, Floats, int] | None: ...
def exceedance_bins(ranks: Ints, n: int, depth: int) -> int: ...
