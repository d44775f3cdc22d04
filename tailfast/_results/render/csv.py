"""Columns as CSV, whose text stays text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from tailfast._base.errors import printable

# Where a spreadsheet would start a formula. In many locales it parts cells at semicolons.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)|-Infinity")


def columns_csv(columns: Mapping[str, Sequence[Any]], *, with_header: bool = True) -> str:
    """Write a header and the rows."""
    rows, text = (
        [*[list(columns)] * with_header, *zip(*columns.values(), strict=True)],
        io.StringIO(),
    )
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue().removesuffix("\n")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return _FORMULA.sub("'", printable(cell))
