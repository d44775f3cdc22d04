# The stub of src/core/text_cells.pyx, which says what each does.

import numpy as np
from numpy.typing import NDArray

SPARE: int

def copy_lines(text: bytes, offsets: NDArray[np.int32], out: NDArray[np.uint8]) -> int: ...
def find_ends(text: bytes, delimiter: int, has_quotes: bool, ends: NDArray[np.int32]) -> int: ...
def copy_column(
    text: bytes,
    ends: NDArray[np.int32],
    column: int,
    width: int,
    has_quotes: bool,
    offsets: NDArray[np.int32],
    out: NDArray[np.uint8],
) -> bool: ...
def read_decimals(
    offsets: NDArray[np.int32], text: NDArray[np.uint8], are_whole: bool, out: NDArray[np.float64]
) -> bool: ...
def find_unusual(
    text: NDArray[np.uint8], before: bytes, or_quote: bool, places: NDArray[np.int32]
) -> int: ...
