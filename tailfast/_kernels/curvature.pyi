# The stub of src/methods/curvature.pyx, which says what each does.

from tailfast._base.types import Floats
from tailfast._kernels.spacings import Ragged

def quadrature(terms: Floats, steepness: float) -> Floats: ...
def minimise(
    terms: Ragged, squares: bool, tied: bool, log_rhos: Floats
) -> tuple[Floats, Floats]: ...
