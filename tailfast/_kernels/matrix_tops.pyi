# The stub of src/core/matrix_tops.pyx, which says what each does.

from tailfast._base.types import Floats, Ints, Numbers

def row_tops(matrix: Numbers, depth: int) -> tuple[Floats, Ints, Ints]: ...
