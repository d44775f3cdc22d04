# The stub of src/methods/moments.pyx, which says what each does.

from tailfast._base.types import Floats
from tailfast._kernels.spacings import Ragged

def moment_estimates(tops: Ragged, path: Floats | None = None) -> Floats: ...
def rank_size_lines(spacings: Ragged, log_ranks: Floats, dual: bool) -> Floats: ...
