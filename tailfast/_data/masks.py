"""Read a column of True and False, such as the one that says which requests failed."""

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Data
from tailfast._data.arrow_types import decoded
from tailfast._data.columns import is_instance


def as_mask(data: Data, name: str) -> NDArray[np.bool_]:
    """Return booleans, or zeros and ones, as an array. Status codes and positions are refused."""
    if isinstance(data, str):
        raise TypeError(f"{name}={data!r} names a column, but x is no frame; pass a mask")
    if is_instance(data, "pyarrow", "Array", "ChunkedArray"):
        data = decoded(data)
    cells = np.asarray(data)
    if cells.ndim != 1:
        found = f"an array of shape {cells.shape}" if cells.ndim else type(data).__name__
        raise TypeError(f"{name} must hold True or False for each value, not {found}")
    if is_instance(data, "numpy.ma", "MaskedArray") and np.ma.is_masked(data):
        cells = np.where(np.ma.getmaskarray(data), np.array(None), cells)
    if cells.dtype.kind == "b":
        return cells
    if cells.dtype.kind in "iuf":
        is_valid = (cells == 0) | (cells == 1)
    else:
        is_valid = np.fromiter(map(_is_flag, cells), bool, cells.size)
    if not is_valid.all():
        at = int(is_valid.argmin())
        raise ValueError(
            f"{name} must hold True or False for each value, but has {cells.item(at)!r:.40} at "
            f"position {at:,}; pass a condition that is never missing, such as status >= 500"
        )
    return cells.astype(bool)


def _is_flag(cell: object) -> bool:
    return isinstance(cell, int | float | np.bool_ | np.integer) and cell in (0, 1)
