"""Parse text with one edge a line. Unlike a table's values, its labels may all be words.

Arrow parses a chunk whose lines are all alike. Python's csv module takes any other, and knows the
line of each row.
"""

import csv
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import filterfalse
from statistics import mode
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tailfast._io.arrow.cells import Place, as_mask, texts
from tailfast._io.formats.tables.layout import cells_of
from tailfast._io.options import Options
from tailfast._io.parsing.notation import is_missing, is_number
from tailfast._io.streams.text import Chunk
from tailfast._summaries.graphs import named_ends

_SAMPLE = 300
_DELIMITERS = "\t;|,"  # In order of preference, and all before spaces.
_WIDEST_EDGE = 4  # Two ends, a weight and a time.
_WIDEST_TABLE = 100
_MOST_ABOVE = 20  # Rows of titles and names.
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"\d{1,30}(\.\d{0,30})?([eE]\+?\d\d?)?")
_SPACED = re.compile(r"\s*(\d+\s+\d+(\s|$)|\S+ \S+ \{.*\}\s*$)")
# What networkx writes after an edge, and a comment there.
_AFTER_EDGE = re.compile(rb" (?:\{.*\}|#(?: .*)?) ?$", re.M)
_COMMENT = re.compile(rb"^[ \t]*(?:[#%]|//|```).*", re.M)
_SPACED_COMMENT = re.compile(rb"^[ \t]*(?:[#%]+|//|```\w*)(?:[ \t].*)?$", re.M)


class Rows(NamedTuple):
    """Some columns of a chunk as Arrow arrays of text, in which an absent cell is empty."""

    columns: list[Any]
    place: Place
    comments: int


class EdgeLines:
    """The layout of the edges that begin in `first`. If it `is_bare`, it has no header.

    The first `skipped` lines are the header and any titles above it. The `ends` are the positions
    of the sources and the targets.
    """

    def __init__(self, first: Chunk, options: Options, is_bare: bool = False) -> None:
        self._options, self._is_bare = options, is_bare
        lines = [line for line in first.lines(_SAMPLE) if line.strip()]
        self._delimiter = options.delimiter or (" " if is_bare else _delimiter_of(lines))
        # Tabs and spaces give quotes no meaning, unless whole labels are quoted.
        are_paired = all(line.count('"') % 2 == 0 for line in lines)
        self._has_quotes = self._delimiter not in "\t " or (are_paired and '"' in "".join(lines))
        self._header: list[str] | None = None
        rows = self._split(self._cleaned(first.part(0, _SAMPLE))[0], first.first_line, False)
        self._width = mode(len(cells) for _, cells in rows) if rows else 2
        self.skipped = 0
        if rows and not is_bare:
            self._find_header(rows, first)
        self.ends = named_ends(self._header or ()) or (0, 1)
        below = [cells for line, cells in rows if line >= first.first_line + self.skipped]
        labels = [cells[at] for cells in below for at in self.ends if at < len(cells)]
        self._are_numbers = _mostly(_NUMBER.fullmatch, [*filterfalse(is_missing, labels)])

    def parse(self, chunk: Chunk, positions: Sequence[int]) -> Rows:
        """Take these columns, the ends first, from a chunk that lies below the header."""
        rows = self._rows(chunk, positions)
        if self._are_numbers and not self._is_bare:
            rows.columns[:2] = map(_as_whole_numbers, rows.columns[:2])
        return rows

    def _rows(self, chunk: Chunk, positions: Sequence[int]) -> Rows:
        data, comments = self._cleaned(chunk)
        if (columns := self._by_arrow(data, positions)) is not None:
            return Rows(columns, lambda row: _place_of(row, data, chunk.first_line), comments)
        rows = [row for row in self._split(data, chunk.first_line) if row[1] != self._header]
        for line, cells in rows:
            self._check_width(line, cells)
        columns = [texts([(*cells, "", "")[at] for _, cells in rows]) for at in positions]
        return Rows(columns, lambda row: f"line {rows[row][0]:,}", comments)

    def _find_header(self, rows: list[tuple[int, list[str]]], first: Chunk) -> None:
        table = [cells for _, cells in rows]
        count = 0 if self._options.header is False else _count_above_edges(table)
        if count := max(count, bool(self._options.header)):
            self._header = max(table[:count], key=lambda cells: bool(named_ends(cells)))
            self.skipped = rows[count - 1][0] + 1 - first.first_line
        cells = self._header or []
        is_square = first.is_last and len(rows) == self._width > _WIDEST_EDGE
        is_wide = (is_square or self._width > _WIDEST_TABLE) and not named_ends(cells)
        if is_wide and all(map(is_number, rows[-1][1][1:])):
            raise ValueError(
                f"the lines have {self._width:,} numbers, as an adjacency matrix has; list one "
                "edge a line, or pass degrees() a sparse matrix"
            )

    def _cleaned(self, chunk: Chunk) -> tuple[bytes, int]:
        """Return the lines with their comments blanked, and the number of those."""
        data, comments = chunk.data, 0
        if b"#" in data or b"%" in data or b"//" in data or b"`" in data:
            # Between other delimiters, a label may be a hashtag.
            data, comments = (_COMMENT if self._delimiter == " " else _SPACED_COMMENT).subn(
                b"", data
            )
        if self._delimiter == " ":
            data = data.replace(b"\t", b" ")
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            if b"{" in data or b"#" in data:
                data = _AFTER_EDGE.sub(b"", data)
            data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        return data, comments

    def _by_arrow(self, data: bytes, positions: Sequence[int]) -> list[Any] | None:
        if self._width <= max(positions) or f'{self._delimiter} "'.encode() in data:
            return None
        used = [str(at) for at in positions]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(self._width))),
                    use_threads=False,
                    block_size=len(data) + 1,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter, quote_char=self._has_quotes and '"'
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(used, pa.string()), include_columns=used
                ),
            )
        except pa.ArrowInvalid:
            return None
        if b'"' in data and table.num_rows != len(re.findall(rb"[^\n]\n", data)):
            return None  # A quotation runs over several lines, perhaps by mistake.
        columns = [column.combine_chunks() for column in table.columns]
        if self._delimiter != " " and (b" " in data or not data.isascii()):
            columns = list(map(pc.utf8_trim_whitespace, columns))
        if self._header and pc.index(columns[0], texts(self._header)[self.ends[0]]).as_py() >= 0:
            return None  # The header comes again, as in files that were joined.
        return columns

    def _split(
        self, data: bytes, first_line: int, is_strict: bool = True
    ) -> list[tuple[int, list[str]]]:
        """Return the rows that hold anything, each with the number of its line."""
        reader = csv.reader(
            (line + "\n" for line in data.decode(errors="backslashreplace").split("\n")),
            delimiter=self._delimiter,
            quoting=csv.QUOTE_MINIMAL if self._has_quotes else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=is_strict,
        )
        rows, line = [], first_line
        try:
            for cells in reader:
                if any(cells := [cell.strip() for cell in cells]):
                    rows.append((line, cells))
                line = first_line + reader.line_num
        except csv.Error:
            raise ValueError(f"line {line:,} has an unmatched quote") from None
        return rows

    def _check_width(self, line: int, cells: list[str]) -> None:
        """Only a weight or a time may be on some lines and not on others."""
        if len(cells) >= self._width > max(self.ends) and not any(cells[self._width :]):
            return
        is_short = 2 <= len(cells) <= _WIDEST_EDGE >= self._width and self.ends == (0, 1)
        if is_short and all(map(is_number, cells[2:])):
            return
        usual = f"the others have {self._width}" if self._width > 1 else "an edge needs two"
        remedy = f"; if another character parts them, pass {self._options.spell('delimiter')}"
        raise ValueError(
            f"line {line:,} has {len(cells)} cell{'s' * (len(cells) > 1)}, but {usual}: "
            f"{self._delimiter.join(cells)!r:.60}{remedy * (not self._is_bare)}"
        )


def _delimiter_of(lines: list[str]) -> str:
    """Choose the character that parts the most lines. Labels may hold spaces."""
    lines = [line for line in lines if not _SPACED_COMMENT.match(line.encode())]
    if 2 * sum(bool(_SPACED.match(line)) for line in lines) > len(lines) and not _has_gaps(lines):
        return " "
    parted = {mark: sum(len(cells_of(line, mark)) > 1 for line in lines) for mark in _DELIMITERS}
    best = max(parted, key=parted.__getitem__)
    return best if 2 * parted[best] > len(lines) else " "


def _has_gaps(lines: list[str]) -> bool:
    """Whether tabs part a table whose cells may be empty or hold spaces."""
    return len({line.count("\t") for line in lines}) == 1 and not any(
        _SPACED.match(line.partition("\t")[0]) or "\t" not in line for line in lines
    )


def _count_above_edges(rows: list[list[str]]) -> int:
    """Return how many of the first rows are titles, names and units."""
    count = next((at + 1 for at, cells in enumerate(rows[:_MOST_ABOVE]) if named_ends(cells)), 0)
    if sum(all(cells[:2]) and len(cells) > 1 for cells in rows[:count]) > _MOST_ABOVE // 4:
        count = 0  # Those are edges, of which one joins two words such as "from" and "to".
    while count < min(_MOST_ABOVE, len(rows)) and _is_heading(rows[count], rows[count + 1 :]):
        count += 1
    return count


def _is_heading(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row is no edge between labels like those below it."""
    below = [row for row in below if row != cells]  # Files that were joined repeat their header.
    labels = {end for row in below for end in row[:2]} - {""}
    if any(map(is_number, cells[:2])) or not labels.isdisjoint(cells[:2]):
        return False
    for at, cell in enumerate(cells):
        column = [row[at] for row in below if at < len(row) and not is_missing(row[at])]
        for test in is_number, _DIGIT.search:
            if not (test(cell) or is_missing(cell)) and _mostly(test, column):
                return True
    return _are_names(cells[:2]) and not any(_are_names(row[:2]) for row in below[:1])


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > 0.9 * len(cells)


def _as_whole_numbers(labels: Any) -> Any:
    """Spell each number in one way, and empty each cell that says that it is missing.

    pandas writes 7.0 in a column that has gaps, and R writes 1e+05 and NA.
    """
    if as_mask(pc.ascii_is_decimal(labels)).all():
        return labels

    def plain(label: str) -> str:
        number = Decimal(label) if _NUMBER.fullmatch(label) else None
        if number is not None and number == int(number):
            return label if label.isascii() and label.isdecimal() else str(int(number))
        return "" if is_missing(label) else label

    encoded = labels.dictionary_encode()
    return texts(list(map(plain, encoded.dictionary.to_pylist()))).take(encoded.indices)


def _are_names(cells: list[str]) -> bool:
    """Whether two cells are like ``node_1, node_2``, ``user_a, user_b`` or ``u, v``."""
    pair = " ".join(cells).lower()
    return bool(re.fullmatch(r"(\w{2,}?)[ _.]?1 \1[ _.]?2|(\w+)[ _.]a \2[ _.]b|u v|i j", pair))


def _place_of(row: int, data: bytes, first_line: int) -> str:
    lines = [number for number, line in enumerate(data.split(b"\n"), first_line) if line]
    return f"line {lines[row]:,}"
