# The stub of src/methods/distances.pyx, which says what each does.

from tailfast._base.types import Floats, Ints

def least_distance(
    values: Floats, ranks: Ints, first: int, discrete: bool
) -> tuple[int, float, float]: ...
def zeta_moments(alpha: float, v: float) -> tuple[float, float]: ...
