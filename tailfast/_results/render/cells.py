"""The cells of a table of results, which text and HTML both show."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._results.figures import name_text


class ShownColumn(NamedTuple):
    """A column's first and last cells."""

    name: str
    cells: list[str]
    is_numeric: bool


def shown_columns(table: Mapping[str, NDArray[Any]], most_rows: int) -> list[ShownColumn]:
    """Return the first and last rows as text, without the columns that are blank."""
    size, keys = table["n"].size, list(table)[: list(table).index("n")]
    shown = np.arange(size)
    if size > most_rows:
        shown = np.r_[: most_rows // 2, size - most_rows // 2 : size]
    columns = []
    for name, column in table.items():
        cells = [cell(item, is_key=name in keys) for item in _in_one_unit(column[shown])]
        if any(cells):
            columns.append(ShownColumn(name, cells, column.dtype.kind in "iuf"))
    return columns


def cell(item: Any, is_key: bool) -> str:
    """Write a value on one line. A key is never rounded."""
    if isinstance(item, float) and not is_key:
        return "-" if math.isnan(item) else f"{item:.{3 if abs(item) < 100 else 6}g}"
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, "auto"))
    return name_text(item)


def key_cells(column: NDArray[Any]) -> list[str]:
    """Write a column of keys."""
    return [cell(item, is_key=True) for item in _in_one_unit(column)]


def _in_one_unit(column: NDArray[Any]) -> NDArray[Any]:
    """Write times as text, all as finely as the finest needs."""
    if column.dtype.kind != "M":
        return column
    units = (u for u in ("D", "m", "s", "ms", "us") if _is_whole(column[~np.isnat(column)], u))
    return np.datetime_as_string(column.astype(f"M8[{next(units, 'ns')}]"))


def _is_whole(times: NDArray[Any], unit: str) -> bool:
    return bool((times.astype(f"M8[{unit}]") == times).all())
