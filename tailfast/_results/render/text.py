"""Reports and tables as plain text."""

import operator
import textwrap
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from tailfast._base.errors import printable
from tailfast._results.figures import name_text
from tailfast._results.render.cells import shown_columns
from tailfast._results.report import Report, ReportRow

_WIDTH = 88


def report_text(report: Report) -> str:
    """Lay out a report."""
    grid = [list(map(printable, cells)) for cells in report.grid]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    pads = [str.rjust if at in report.numeric else str.ljust for at in range(len(widths))]
    lines = ["  ".join(map(operator.call, pads, cells, widths)).rstrip() for cells in grid]
    if report.whole_grid:
        whole = Report("All rows", [], report.whole_grid, numeric=report.numeric)
        return (
            report_text(report._replace(rows=[], remark=None, whole_grid=()))
            + "\n"
            + report_text(whole._replace(rows=report.rows))
        )
    if report.remark:
        lines += textwrap.wrap(printable(report.remark), _WIDTH - 2)
    if report.headline:
        lines = [printable(report.headline), *(f"  {line}" for line in lines)]
    return "\n".join([*lines, *map(row_text, report.rows)])


def row_text(row: ReportRow) -> str:
    """Lay out one row of a report."""
    return textwrap.fill(
        printable(row.text),
        _WIDTH,
        initial_indent=f"  {row.label:<11} ",
        subsequent_indent=" " * 14,
        break_on_hyphens=False,
    )


def table_text(table: Mapping[str, NDArray[Any]], most_rows: int) -> str:
    """Lay out the first and last rows of a table of results."""
    lines = report_text(table_report(table, most_rows)).splitlines()
    if (hidden := len(next(iter(table.values()))) - most_rows) > 0:
        lines.insert(1 + most_rows // 2, f"... {hidden:,} more rows")
    return "\n".join(lines)


def table_report(table: Mapping[str, NDArray[Any]], most_rows: int) -> Report:
    """Return the first and last rows of a table of results, as a grid with no headline."""
    columns = shown_columns(table, most_rows)
    grid = list(zip(*([name_text(own.name), *own.cells] for own in columns), strict=True))
    return Report("", [], grid, numeric={at for at, own in enumerate(columns) if own.is_numeric})
