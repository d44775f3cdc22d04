# The stub of src/fit/posterior.pyx, which says what each does.

from tailfast._base.types import Floats
from tailfast._kernels.averaging import Models

class Priors:
    def __init__(self, models: Models, power: int, heavy: int, widening: Floats) -> None: ...
