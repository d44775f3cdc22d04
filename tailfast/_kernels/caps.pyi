# The stub of src/fit/caps.pyx, which says what each does.

from tailfast._base.types import Floats, Ints

def top_outliers(
    lows: Floats, highs: Floats, ranks: Ints, first: int, least_log_lr: float
) -> tuple[int, int, int, float]: ...
