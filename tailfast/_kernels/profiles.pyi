# The stub of src/fit/profiles.pyx, which says what each does.

from typing import Any

from tailfast._base.types import Floats, Ints
from tailfast._kernels.timelines import Timelines

PARTS: int
FEWEST_BEYOND: int

def profiles(
    timelines: Timelines, rows: Any, hazards: Floats, ks: Ints, least_score: float
) -> tuple[Floats, Floats]: ...
