"""A sheet of an .xlsx workbook, which is read as the text table that it would be saved as."""

import csv
import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

from tailfast._io.findings import Findings
from tailfast._io.formats.tables.delimited import read_delimited
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import folded, listed
from tailfast._io.rows.batches import Part
from tailfast._io.streams.source import ByteStream
from tailfast._io.streams.text import read_chunks

MOST_SHARED_TEXT = 256 << 20  # Bytes. A workbook's strings are held while its rows are read.

_MOST_ROWS = 1 << 20  # As in Excel.
_FIRST_ROWS = 100
_ROWS_AT_ONCE = 1000


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is an .xlsx."""
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(file: IO[bytes], options: Options, findings: Findings) -> Iterator[Part]:
    """Yield the batches of the sheet that `metric` names, or of the first that has the column."""
    import openpyxl

    options.refuse("a workbook", "pattern", "delimiter", "encoding")
    members = zipfile.ZipFile(file).infolist()
    if sum(m.file_size for m in members if "/worksheets/" not in m.filename) > MOST_SHARED_TEXT:
        raise ValueError(
            f"the workbook has over {MOST_SHARED_TEXT >> 20} MiB beside its sheets, which is the "
            "limit; save the sheet as CSV"
        )
    with _reading():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.metric in sheets:
        sheet, options = sheets[options.metric], replace(options, metric=None)
    else:
        sheet = _likely_sheet(sheets, options, findings)
    options = replace(options, delimiter=",", encoding="utf-8")
    chunks = read_chunks(ByteStream(_SheetText(sheet, options.decimal or ".")), options, findings)
    yield from read_delimited(next(chunks), chunks, options, findings)


class _SheetText:
    """A sheet as a stream of CSV, with a line for each row, so that messages give its number."""

    def __init__(self, sheet: Any, decimal: str) -> None:
        self._rows, self._unread = _rows(sheet, decimal), io.BytesIO()
        self._width = max(map(len, itertools.islice(_rows(sheet), _FIRST_ROWS)), default=0)

    def read(self, size: int) -> bytes:
        if data := self._unread.read(size):
            return data
        text = io.StringIO()
        rows = itertools.islice(self._rows, _ROWS_AT_ONCE)
        # Cells to the right of all the first rows belong to no column.
        even = ((row + [""] * self._width)[: self._width] if row else [] for row in rows)
        csv.writer(text, lineterminator="\n").writerows(even)
        self._unread = io.BytesIO(text.getvalue().encode(errors="replace"))
        return self._unread.read(size)


def _likely_sheet(sheets: dict[str, Any], options: Options, findings: Findings) -> Any:
    tops = {
        title: {folded(cell) for row in itertools.islice(_rows(sheet), _FIRST_ROWS) for cell in row}
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    if not (filled := [title for title, cells in tops.items() if cells]):
        raise ValueError("the workbook has no sheet with cells in its first rows")
    wanted = None if options.column is None else folded(options.column)
    title = next((title for title in filled if wanted in tops[title]), filled[0])
    if len(filled) > 1:
        others = listed(other for other in filled if other != title)
        findings.remark(
            "sheet",
            f"The sheet {listed([title])} was read, and not {others}; "
            f"{options.spell('metric')} names another.",
        )
    return sheets[title]


def _rows(sheet: Any, decimal: str = ".") -> Iterator[list[str]]:
    """Yield each row's cells as text, without the empty ones at its end."""
    sheet.reset_dimensions()  # Some programs declare a size that is too small.
    rows = sheet.iter_rows(values_only=True)
    for _ in range(0, _MOST_ROWS + _ROWS_AT_ONCE, _ROWS_AT_ONCE):
        with _reading():
            block = [
                [_as_text(cell, decimal) for cell in row]
                for row in itertools.islice(rows, _ROWS_AT_ONCE)
            ]
        if not block:
            return
        for cells in block:
            while cells and not cells[-1]:
                cells.pop()
            yield cells
    raise ValueError(f"the sheet has over {_MOST_ROWS:,} rows, which no workbook may have")


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"{_as_text(cell.total_seconds(), decimal)}s"
    if isinstance(cell, float):  # Only numbers that were typed as text may part thousands.
        return (str(cell) + "0" * notation.is_ambiguous(str(cell))).replace(".", decimal)
    return "" if cell is None else " ".join(str(cell).splitlines())


@contextmanager
def _reading() -> Iterator[None]:
    """Silence openpyxl's warnings about styles, and report damage, for which it raises anything."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"the workbook is damaged: {error!s:.200}") from None
