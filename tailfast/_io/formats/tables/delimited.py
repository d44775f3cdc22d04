"""Columns of numbers, and tables parted by commas, tabs, semicolons, bars or spaces.

A kernel, or else Arrow, parses each chunk in which every line is a regular row or empty. Any other
chunk goes to Python's csv module, which knows the line that each row came from.
"""

import csv
import itertools
import math
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tailfast._io.arrow.cells import Cells, Place, as_list
from tailfast._io.arrow.strings import as_numbers, columns_of, lengths
from tailfast._io.findings import Findings
from tailfast._io.formats.tables import percentiles
from tailfast._io.formats.tables.footers import is_summary, without_footer
from tailfast._io.formats.tables.layout import COMMENT, NO_DELIMITER, Layout, cells_of, find_layout
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.rows.batches import Batch, Batcher, Part
from tailfast._io.rows.implicit import FileColumns, with_implicit_columns
from tailfast._io.rows.selection import select
from tailfast._io.streams.parallel import parsed_ahead
from tailfast._io.streams.text import ANY_COMMENT, Chunk, past_comments
from tailfast._io.tools.schema import Schema
from tailfast._io.tools.tables import schema_of

_MOST_LINES_ABOVE_HEADER = 20
_START_OF_NUMBER = re.compile(r" *[-+]?\d[\d.,:TZ+/ -]*[^\W\d]?[-+]?")  # Or of a time.
_ENOUGH_OF_HEADER = 2000  # Characters, by which to know it again.
_MOST_MISSES = 3  # Chunks that the kernel gave up on.
_FEWEST_SUMMED = 20  # In a shorter column, the last value may equal the sum by chance.
_SUM_TOLERANCE = 1e-6  # A spreadsheet adds the values before it rounds them.


def read_delimited(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what a text table holds, whatever its layout."""
    first = past_comments(first, rest, findings)
    layout = find_layout(first.lines(), options)
    if percentiles.is_locust(layout, options):
        return percentiles.read_locust_table(
            _body(first, rest, layout, findings), layout, options, findings
        )
    return read_table(first, rest, layout, options, findings, schema_of(layout.names))


def read_table(
    first: Chunk,
    rest: Iterator[Chunk],
    layout: Layout,
    options: Options,
    findings: Findings,
    schema: Schema | None,
) -> Iterator[Batch]:
    """Yield the batches of a table with this layout, and with a known tool's `schema`."""
    if first.is_last and not layout.has_rows and not options.required:
        return iter(())  # There is nothing to choose a column by.
    table = _Table(first, layout, options, findings, schema)
    return table.batches(map(table.without_end, _body(first, rest, layout, findings)))


def _body(
    first: Chunk, rest: Iterator[Chunk], layout: Layout, findings: Findings
) -> Iterator[Chunk]:
    """Return the chunks of rows, and count the lines above them."""
    header = range(layout.header.position, layout.start) if layout.header else ()
    for position, line in enumerate(first.lines(layout.start)):
        if position not in header and re.search(r"\w", line):
            findings.leave_out("comment" if re.match(ANY_COMMENT, line) else "title")
    return itertools.chain([first.part(layout.start, first.line_count)], rest)


class _Rows(NamedTuple):
    """The cells of a chunk as text, and how many of its lines are comments."""

    cells: dict[str, Cells]
    place: Place
    comments: int


class _Table:
    def __init__(
        self,
        first: Chunk,
        layout: Layout,
        options: Options,
        findings: Findings,
        schema: Schema | None,
    ) -> None:
        self.layout = layout
        self._findings, self._misses = findings, 0
        is_known, schema = schema is not None, schema or Schema()
        options = schema.applied(layout.names, options)
        schema.announce(findings)
        self._has_quotes, self._ends_in_prose = schema.has_quotes, schema.ends_in_prose
        free = set(layout.names) - {*options.by, options.run, options.time, options.counts}
        default = next((name for name in schema.values if name in free), None)
        is_one_row = len(layout.columns[0]) == 1 and len(layout.candidates) > 9
        if is_one_row and options.column is None and default is None:
            raise ValueError("the numbers stand in one row; put one value a line")
        if options.column is None and default is None and layout.candidates:
            percentiles.check_not_percentiles(layout, layout.candidates[-1], options, Findings())
        numeric = [] if options.column or default else layout.candidates
        first_cells = layout.columns.__getitem__
        self._positions = select(layout.names, numeric, options, findings, first_cells, default)
        percentiles.check_not_percentiles(layout, self._positions["column"], options, findings)
        available = FileColumns(layout.names, first_cells)
        schema = schema._replace(units={**layout.units, **schema.units})
        self._positions, schema = with_implicit_columns(self._positions, available, schema, options)
        self._labels = {
            self._positions.get(role) for role in (*options.keys, "run", "time", "metric")
        }
        names = {role: layout.names[i] for role, i in self._positions.items()}
        self._batcher = Batcher(names, options, findings, schema)
        for role, numbers in self._batcher.numbers.items():
            cells = layout.columns[self._positions[role]]
            if layout.delimiter == ";":  # A spreadsheet may have saved it again.
                numbers.of_list = None
            elif is_known:
                numbers.infer_decimal(
                    [] if schema.units.get(names[role]) == "bytes" and numbers.of_list else cells
                )
                numbers.decimal = numbers.decimal or "."
            numbers.infer_decimal(cells)
            if numbers.decimal is None:
                numbers.nearby_decimal = notation.common_decimal(layout.columns)
            numbers.point_is_usual = layout.delimiter != ";"
            if (
                not options.required
                and not is_known
                and (len(layout.names) > 1 or not layout.header)
            ):
                numbers.doubtful_rows = _MOST_LINES_ABOVE_HEADER

        ignored = [COMMENT, rf"[ \t{re.escape(layout.delimiter)}]*$"]
        if layout.hash_is_comment:
            ignored.append(r"#(?!N/A|\S+[!?]|[A-Z]+$)")  # But not a spreadsheet's errors.
        if layout.header and (len(layout.names) > 1 or options.column):  # Files joined by cat.
            header = "\n".join(first.lines(layout.header.stop)[layout.header.position :]).strip()
            end = "[ \t]*$" * (len(header) <= _ENOUGH_OF_HEADER)
            ignored.append(f"(?:\ufeff)? *{re.escape(header[:_ENOUGH_OF_HEADER])}{end}")
        self._ignored = re.compile("|".join(ignored))
        self._any_ignored = re.compile(rf"\n(?!\Z)(?:{self._ignored.pattern})".encode(), re.M)

    def batches(self, chunks: Iterator[Chunk]) -> Iterator[Batch]:
        first = next(chunks)
        # The threads need the decimal mark, unless the numbers are whole.
        if not all(n.decimal for n in self._batcher.numbers.values()) and not self._typed(first):
            cells, place, _ = self._texts(first)
            for role, numbers in self._batcher.numbers.items():
                numbers.decide_decimal(as_list(cells[role]), place)
        total, size = 0.0, 0
        for chunk, typed in parsed_ahead(self._typed, itertools.chain([first], chunks)):
            cells, place, comments = (typed, _lines_of(chunk), 0) if typed else self._texts(chunk)
            self._findings.leave_out("comment", comments)
            batch = self._batcher.batch(cells, place)
            with np.errstate(over="ignore", invalid="ignore"):
                total, size = total + float(batch.values.sum()), size + batch.values.size
            if chunk.is_last and size > _FEWEST_SUMMED and _ends_in_sum(batch, total):
                self._findings.remark(
                    "total",
                    f"The last value, {batch.values[-1]:g}, is the sum of all the others, "
                    "and was left out as a total.",
                )
                self._findings.used -= 1
                self._findings.failed -= batch.failed is not None and bool(batch.failed[-1])
                self._findings.leave_out("total")
                batch = batch.rows(np.arange(batch.values.size) < batch.values.size - 1)
                chunk = chunk.part(0, chunk.data.rstrip().count(b"\n"))
            if chunk.first_line == first.first_line:
                self._note_totals(chunk)
            yield batch

    def without_end(self, chunk: Chunk) -> Chunk:
        """Leave out what ends the file and is no data: an unfinished line, or a summary."""
        if not chunk.is_last:
            return chunk
        if chunk.is_cut and chunk.line_count > 1 and self._is_unfinished(chunk):
            self._findings.leave_out("unfinished")
            chunk = chunk.part(0, chunk.line_count - 1)
        return without_footer(chunk, self._ignored, self._findings)

    def _is_unfinished(self, chunk: Chunk) -> bool:
        """Whether the last line, which has no end, could be the start of a row and is not one."""
        line, delimiter = chunk.ending().lines()[-1], self.layout.delimiter
        cells = cells_of(line, delimiter)
        if self._ignored.match(line) or is_summary(line) or len(cells) > len(self.layout.names):
            return False
        is_short = len(cells) < len(self.layout.names) or cells[-1].endswith("\n")
        if not is_short and not _START_OF_NUMBER.fullmatch(cells[-1]):
            return False
        whole = chunk.part(0, chunk.line_count - 1)
        if chunk.data.count(b'"') % 2 == 0 and line.count('"') % 2:
            return False  # It closes a quotation of several lines.
        return is_short or (self._is_readable(whole.ending()) > self._is_readable(chunk.ending()))

    def _is_readable(self, chunk: Chunk) -> bool:
        try:
            return self._batcher.accepts(self._texts(chunk).cells)
        except ValueError:
            return False

    def _note_totals(self, chunk: Chunk) -> None:
        """Warn of a few rows of totals. They stay, for "total" may be a category."""
        if b"total" not in chunk.data.lower():
            return
        ends = re.escape(self.layout.delimiter)
        label = re.compile(rf'(?i)(?:^|[{ends}"\s])((?:sub-?)?total):?[" ]*(?:[{ends}(]|$)')
        rows = itertools.filterfalse(self._ignored.match, chunk.lines())
        labels = [match[1] for match in map(label.search, rows) if match]
        if 0 < len(labels) < chunk.line_count / 10:
            self._findings.remark(
                "total",
                f"Rows labelled {labels[0]!r} were read as values. If they add others up, "
                "remove them.",
            )

    def _typed(self, chunk: Chunk) -> dict[str, Cells] | None:
        """Parse a chunk whose numbers are all plain."""
        numbers = {self._positions[role]: n.decimal for role, n in self._batcher.numbers.items()}
        marks = set(filter(None, numbers.values()))
        if len(marks) > 1 or numbers.keys() & self._labels:
            return None
        # Until the decimal mark is known, only whole numbers are safe.
        types = {i: pa.float64() if mark else pa.int64() for i, mark in numbers.items()}
        decimal = marks.pop() if marks else "."
        if (cells := self._by_arrow(chunk, types, decimal)) is None:
            return None
        if None in numbers.values() and _may_have_hexadecimal(chunk.data):
            floats = dict.fromkeys(types, pa.float64())  # As integers, Arrow takes 0xFF too.
            if self._by_arrow(chunk, floats, decimal) is None:
                return None
        is_suspect = cells["column"].null_count or b"#" in chunk.data
        return None if is_suspect and self._any_ignored.search(b"\n" + chunk.data) else cells

    def _texts(self, chunk: Chunk) -> _Rows:
        cells = None if self._any_ignored.search(b"\n" + chunk.data) else self._by_arrow(chunk, {})
        if cells is not None:
            return _Rows(cells, _lines_of(chunk), 0)
        try:
            return self._by_python(chunk, quoted=self._has_quotes)
        except csv.Error as error:
            if self.layout.delimiter not in ("\t", NO_DELIMITER):
                raise ValueError(str(error)) from None
        return self._by_python(chunk, quoted=False)  # Strict TSV gives quotes no meaning.

    def _by_arrow(
        self, chunk: Chunk, types: dict[int, Any], decimal: str = "."
    ) -> dict[str, Cells] | None:
        delimiter = self.layout.delimiter
        data = _single_spaced(chunk.data) if delimiter == " " else chunk.data
        used = {str(i): types.get(i, pa.string()) for i in self._positions.values()}
        if pa.string() in used.values() and b'"' in data and f'{delimiter} "'.encode() in data:
            return None  # Arrow would keep these quotes.
        if (columns := self._by_kernel(chunk._replace(data=data), types, decimal)) is not None:
            return {role: columns[i] for role, i in self._positions.items()}
        names = list(map(str, range(len(self.layout.names))))
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=self._has_quotes and '"'),
                pyarrow.csv.ConvertOptions(
                    column_types=used,
                    include_columns=list(used),
                    null_values=notation.MISSING,
                    decimal_point=decimal,
                ),
            ).combine_chunks()
        except pa.ArrowInvalid:
            return None
        if table.num_rows != chunk.line_count and not _lacks_only_empty_lines(
            table.num_rows, chunk.data
        ):
            return None
        return {role: table[str(i)].chunk(0) for role, i in self._positions.items()}

    def _by_kernel(
        self, chunk: Chunk, types: dict[int, Any], decimal: str
    ) -> dict[int, Any] | None:
        """Parse simple cells faster than Arrow does. A short file is not worth a cast's import."""
        if chunk.is_last or decimal != "." or self._misses >= _MOST_MISSES:
            return None
        delimiter, width = self.layout.delimiter, len(self.layout.names)
        positions = set(self._positions.values())
        columns = columns_of(chunk, delimiter, width, positions, has_quotes=self._has_quotes)
        # Arrow skips an empty line and a byte-order mark.
        if (
            columns
            and (width > 1 or lengths(columns[0]).all())
            and not chunk.data.startswith(BOM_UTF8)
        ):
            with suppress(pa.ArrowInvalid):
                for cells in () if chunk.data.isascii() else columns.values():
                    cells.validate(full=True)
                return columns | {i: as_numbers(columns[i], kind) for i, kind in types.items()}
        self._misses += 1
        return None

    def _by_python(self, chunk: Chunk, *, quoted: bool) -> _Rows:
        delimiter, width = self.layout.delimiter, len(self.layout.names)
        if delimiter == " ":
            chunk = chunk._replace(data=_single_spaced(chunk.data))
        pending: list[tuple[int, str]] = []  # The lines of the row that is being read.
        comments = []

        def lines() -> Iterator[str]:
            for number, line in chunk.numbered():
                if pending or not self._ignored.match(line):
                    pending.append((number, line))
                    yield line + "\n"
                elif re.match(ANY_COMMENT, line):
                    comments.append(number)

        reader = csv.reader(
            lines(),
            delimiter=delimiter,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=True,
        )
        rows, numbers = [], []
        try:
            for row in reader:
                number, line = pending[0]
                pending.clear()
                if self._ends_in_prose and len(row) > width:
                    row[width - 1 :] = [delimiter.join(row[width - 1 :])]
                if len(row) == width or (len(row) > width and not "".join(row[width:]).strip()):
                    rows.append(row)
                    numbers.append(number)
                elif line.startswith("#"):
                    comments.append(number)
                else:
                    raise ValueError(
                        f"line {number:,} has {len(row)} cell{'s' * (len(row) != 1)}, "
                        f"but the table has {width} columns: {line!r:.80}"
                    )
        except csv.Error:
            number, line = pending[0]
            raise csv.Error(f"line {number:,} has an unmatched quote: {line!r:.80}") from None
        cells = {role: [row[i] for row in rows] for role, i in self._positions.items()}
        return _Rows(cells, lambda row: f"line {numbers[row]:,}", len(comments))


def _lacks_only_empty_lines(row_count: int, data: bytes) -> bool:
    is_end = np.frombuffer(data, np.uint8) == ord("\n")
    return 0 < row_count == int(np.count_nonzero(is_end[1:] & ~is_end[:-1]))


def _may_have_hexadecimal(data: bytes) -> bool:
    return any(letter in data and b"0" + letter in data for letter in (b"x", b"X"))


def _lines_of(chunk: Chunk) -> Place:
    return lambda row: f"line {[n for n, line in chunk.numbered() if line][row]:,}"


def _ends_in_sum(batch: Batch, total: float) -> bool:
    if batch.counts is not None or not batch.values.size or not total > 0:
        return False
    return math.isclose(total, 2 * float(batch.values[-1]), rel_tol=_SUM_TOLERANCE)


def _single_spaced(data: bytes) -> bytes:
    """Leave one space between cells, and none at the ends of a line."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    is_space = codes == ord(" ")
    is_spare = is_space[1:] & (is_space | (codes == ord("\n")))[:-1]
    return bytes(codes[1:][~is_spare].data).replace(b" \n", b"\n")
