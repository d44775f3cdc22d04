"""Find, from the bytes alone, the few lines of a log whose HTTP status needs a closer look."""

from typing import Any

import numpy as np

from tailfast._io.cells import Mask, coded, distinct
from tailfast._io.strings import places_after, rows_at

_USUAL = "200"
_IS_QUOTE = np.array([chr(code) in "\"'" for code in range(256)])
_MAY_BEGIN = np.array([chr(code) in "0145-" for code in range(256)])


def unusual_after(lines: Any, text: str) -> Mask:
    """Tell in which lines `text` is followed by 5xx, 499, 101, 0 or -1, and in a few more."""
    data, places = places_after(lines, text)
    places += _IS_QUOTE.take(data.take(places, mode="clip"))
    places = places.compress(_MAY_BEGIN.take(data.take(places, mode="clip")))
    first, second, third = (data.take(places + i, mode="clip") for i in range(3))
    is_unusual = (first == ord("5")) | ((first == ord("-")) & (second == ord("1")))
    is_unusual |= (first == ord("0")) & (second != ord("."))
    for status in b"499", b"101":
        is_unusual |= (first == status[0]) & (second == status[1]) & (third == status[2])
    mask = np.zeros(len(lines), bool)
    mask[rows_at(lines, places[is_unusual] - 1)] = True
    return mask


def among_usual(cells: Any, is_unusual: Mask) -> Any:
    """Return a cell for every line: these `cells` for the unusual ones, and 200 for the others."""
    found, own = distinct(cells)
    codes = np.full(is_unusual.size, len(found), np.int32)
    codes[is_unusual] = own
    return coded([*found, _USUAL], codes)
