"""Normalise cells that name a group or are tested for equality."""

import re
import unicodedata
from typing import Any

import pyarrow as pa

from tailfast._io.arrow.cells import Cells, as_arrow, filtered, texts
from tailfast._io.arrow.strings import is_trimmed_ascii, patched

# 200.0 is 200, as pandas writes whole numbers beside missing ones. But version 1.10 is not 1.1.
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))\.0+")


def as_key(cell: object) -> str:
    """Return a cell as the name of a group. A missing one is ""."""
    return "" if cell is None else unicodedata.normalize("NFC", str(cell).rstrip("\0").strip())


def as_keys(cells: Cells, prefix: str = "") -> Any:
    """Return an Arrow array of each cell as the name of a group."""
    cells = as_arrow(cells)
    if pa.types.is_integer(cells.type):
        cells = cells.cast(pa.string())
    if prefix or cells.type != pa.string() or not len(cells):
        return _one_by_one(cells, prefix)
    if not (is_odd := ~is_trimmed_ascii(cells)).any():
        return cells
    return patched(cells, is_odd, _one_by_one(filtered(cells, is_odd)))


def _one_by_one(cells: Any, prefix: str = "") -> Any:
    encoded = cells.dictionary_encode(null_encoding="encode")
    names = [prefix + as_key(cell) for cell in encoded.dictionary.to_pylist()]
    return texts(names).take(encoded.indices)


def comparable(cell: object) -> str:
    """Return a cell as = and != see it."""
    text = as_key(cell)
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    return text.lower() if text.lower() in ("true", "false") else text
