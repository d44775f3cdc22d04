# The stub of src/fit/peaks.pyx, which says what each does.

from tailfast._base.types import Floats

def find_peaks(
    levels: Floats, ranks: Floats, variances: Floats, last_rank: float, least_log_lr: float
) -> list[tuple[float, int, int]]: ...
