from tailfast._base.types import Floats

TABULATED_SCORES: Floats
KNOT_RANKS: Floats
LINE_RANKS: Floats
LINE_WIDTHS: Floats
