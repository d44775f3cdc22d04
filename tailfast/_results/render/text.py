"""Reports and tables as plain text."""

import textwrap
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from tailfast._results.render.cells import ShownColumn, cell, shown_columns
from tailfast._results.report import Report, ReportRow

_WIDTH = 88


def report_text(report: Report) -> str:
    """Lay out a report."""
    widths = [max(map(len, column)) for column in zip(*report.grid, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in report.grid]
    if report.remark:
        lines.append(textwrap.indent(textwrap.fill(report.remark, _WIDTH - 2), "  "))
    return "\n".join([report.headline, *lines, *map(row_text, report.rows)])


def row_text(row: ReportRow) -> str:
    """Lay out one row of a report."""
    return textwrap.fill(
        row.text,
        _WIDTH,
        initial_indent=f"  {row.label:<11} ",
        subsequent_indent=" " * 14,
        break_on_hyphens=False,
    )


def table_text(table: Mapping[str, NDArray[Any]], most_rows: int) -> str:
    """Lay out the first and last rows of a table of results."""
    columns = map(_aligned, shown_columns(table, most_rows))
    lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    if (hidden := table["n"].size - most_rows) > 0:
        lines.insert(1 + most_rows // 2, f"... {hidden:,} more rows")
    return "\n".join(lines)


def _aligned(column: ShownColumn) -> list[str]:
    lines = [cell(column.name, is_key=True), *column.cells]
    pad, width = str.rjust if column.is_numeric else str.ljust, max(map(len, lines))
    return [pad(line, width) for line in lines]
