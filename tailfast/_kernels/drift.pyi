# The stub of src/forecast/drift.pyx, which says what each does.

from tailfast._base.types import Floats

def moved_bound(
    hazards: Floats,
    log_levels: Floats,
    grid: Floats,
    shifts: Floats,
    scale: float,
    start: float,
    timeout: float,
) -> tuple[Floats, Floats]: ...
