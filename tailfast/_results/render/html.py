"""Reports and tables for a notebook. All text is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from numpy.typing import NDArray

from tailfast._results.render.cells import shown_columns
from tailfast._results.report import Report

# Notebooks typeset what lies between dollar signs, except in these classes.
_OPEN = '<div class="tex2jax_ignore mathjax_ignore">'


def report_html(report: Report) -> str:
    """Lay out a report."""
    parts = [f"<p><strong>{escape(report.headline)}</strong></p>"]
    if report.grid:
        parts.append(_grid(report.grid, ["left"] * len(report.grid[0])))
    if report.remark:
        parts.append(f"<p>{escape(report.remark)}</p>")
    rows = (f"<tr>{_cell('th', row.label)}{_cell('td', row.text)}</tr>" for row in report.rows)
    return f"{_OPEN}{''.join(parts)}<table>{''.join(rows)}</table></div>"


def table_html(table: Mapping[str, NDArray[Any]], most_rows: int) -> str:
    """Lay out the first and last rows of a table of results."""
    size, columns = table["n"].size, shown_columns(table, most_rows)
    lines = list(zip(*([column.name, *column.cells] for column in columns), strict=True))
    if size > most_rows:
        lines.insert(1 + most_rows // 2, ("...",) * len(columns))
    sides = ["right" if column.is_numeric else "left" for column in columns]
    return f"{_OPEN}{_grid(lines, sides)}<p>{size:,} row{'s' * (size != 1)}</p></div>"


def _grid(lines: Sequence[Sequence[str]], sides: Sequence[str]) -> str:
    def line(tag: str, texts: Iterable[str]) -> str:
        cells = (_cell(tag, text, side) for text, side in zip(texts, sides, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", texts) for texts in lines[1:])
    return f"<table><thead>{line('th', lines[0])}</thead><tbody>{body}</tbody></table>"


def _cell(tag: str, text: str, side: str = "left") -> str:
    return f'<{tag} style="text-align: {side}; vertical-align: top">{escape(text)}</{tag}>'
