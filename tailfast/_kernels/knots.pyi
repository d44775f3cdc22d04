# The stub of src/forecast/knots.pyx, which says what each does.

from tailfast._base.types import Floats

TABULATED_Z: Floats
KNOT_RANKS: Floats
LINE_RANKS: Floats
LINE_WIDTHS: Floats
