"""A table that is printed a few rows at a time: as text, as JSON lines or as CSV."""

import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from tailfast._base.errors import printable
from tailfast._results.render.csv import columns_csv
from tailfast._results.render.text import row_text

if TYPE_CHECKING:
    from tailfast._results.document import Document

RUNNING_FORMATS = ("text", "json", "csv")

_SLACK = 2  # Characters by which a column may grow before the header has to be repeated.
_TO_THE_MINUTE = len("2025-03-03T10:00")


class RunningTable:
    """Remembers the header, which text repeats only when a column is added or widened.

    Text gives each kind of note once.
    """

    def __init__(self, form: str) -> None:
        self._form = form
        self._widths: dict[str, int] = {}
        self._time_width = _TO_THE_MINUTE
        self._has_header = False
        self._noted: set[str] = set()

    def lines(
        self, document: "Document", added: Mapping[str, Any], spell: Callable[[str], str]
    ) -> str:
        """Return the rows of a window. In JSON and CSV, each also has the `added` cells."""
        columns = dict(document.columns())
        if self._form == "text":
            return self._text(
                document, {name: columns[name][0] for name in ("start", "end")}, spell
            )
        columns |= {name: [cell] * len(columns["start"]) for name, cell in added.items()}
        if self._form == "csv":
            has_header, self._has_header = self._has_header, True
            return columns_csv(columns, with_header=not has_header)
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return "\n".join(json.dumps(row, allow_nan=False) for row in rows)

    def _text(self, document: "Document", ends: dict[str, Any], spell: Callable[[str], str]) -> str:
        report = document.report()
        names, *lines = ([printable(spell(cell)) for cell in line] for line in report.grid)
        rows = [dict(zip(names, line, strict=True)) for line in lines]
        if isinstance(ends["start"], str):  # Dates keep the finest unit that any has needed.
            self._time_width = max(self._time_width, *(len(rows[0][name]) for name in ends))
            rows = [row | {name: ends[name][: self._time_width] for name in ends} for row in rows]
        earlier = dict(self._widths)
        self._widths |= dict.fromkeys((name for name in names if name not in earlier), 0)
        for name in list(self._widths)[:-1]:
            width = max(len(name), *(len(row.get(name, "")) for row in rows))
            if width > self._widths[name]:
                self._widths[name] = width + _SLACK * (name not in ends)
        if self._widths != earlier:
            rows.insert(0, {name: name for name in self._widths})
        numeric = {names[at] for at in report.numeric}
        texts = [
            "  ".join(
                (str.rjust if name in numeric else str.ljust)(row.get(name, ""), width)
                for name, width in self._widths.items()
            ).rstrip()
            for row in rows
        ]
        notes = {row.text.rpartition("[")[2]: row for row in report.rows}  # By their codes.
        new = [
            row._replace(text=spell(row.text)) for c, row in notes.items() if c not in self._noted
        ]
        self._noted.update(notes)
        return "\n".join([*texts, *filter(None, [report.remark]), *map(row_text, new)])
