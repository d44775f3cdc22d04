from tailfast._base.types import Floats, Ints, Numbers

TRAIL_CAPACITY: int

def array_cells(
    values: Numbers, depth: int
) -> tuple[Floats, Floats, Ints, Ints, Floats, int] | None: ...
def large_cells(ranks: Ints, n: int, depth: int) -> int: ...
