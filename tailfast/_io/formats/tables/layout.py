"""Work out a text table's delimiter, header and first row from its first lines."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import folded, is_position
from tailfast._io.streams.text import MAX_LINE
from tailfast._io.tools.tables import schema_of

MAX_COLUMNS = 20_000
NO_DELIMITER = "\x1f"
# Comments, code fences, and the rules and counts that Markdown and SQL shells put around rows.
COMMENT = r"[ \t]*+(?:#(?!\S)|##|```|(?=[+|: ]*---)[-+|: ]*$|\(\d+ rows?\)$|\d+ rows? in set \()"

_DELIMITERS = "\t;|," + NO_DELIMITER + " "  # In order of preference.
_COMMENT = re.compile(COMMENT)
_SAMPLE = 300
_MOST_LINES_A_ROW = 50
_CONSISTENT = 0.9
_MANY = 50
_DATE = re.compile(r"\d+[-/.:]\d+[-/.:]\d+")
# Such as 1.2.3, 1.5D+03 or "12 # slow": a value gone wrong, for it has no word to be a name.
_MALFORMED = re.compile(r"\W*\d(?:(?![^\W\d]{2})[^#])*+(?:#.*)?")
_WORD = re.compile(r"(?:# )?(?!(?i:inf))[^\W\d]{2}")
_BRACKETED = re.compile(r"[(\[].*[)\]]")

_is_number = lru_cache(4096)(notation.is_number)


class Row(NamedTuple):
    """The tidy cells of a row, which begins at `position` among the lines and ends at `stop`."""

    position: int
    stop: int
    cells: list[str]


class Layout:
    """The first lines, as one delimiter would read them.

    `names` are those of the first columns of a known table, which has no header among its rows.
    """

    def __init__(
        self, lines: list[str], delimiter: str, options: Options, names: Sequence[str] = ()
    ) -> None:
        self.delimiter, self._lines, self._options = delimiter, lines, options
        self._known_names = list(names)
        rows = ["" if line.startswith("#") else line for line in lines] if names else lines
        if names and delimiter == "\t":  # Such logs give quotes no meaning.
            rows = [line.replace('"', "'") for line in rows[: 10 * _SAMPLE]]
        self._rows = _split(rows, delimiter)
        if not self._rows:
            raise ValueError("the input is empty")
        numbered = [row for row in self._rows if any(map(_is_number, row.cells))] or self._rows
        self._usual_width = Counter(len(r.cells) for r in numbered).most_common(1)[0][0]
        if self._usual_width > MAX_COLUMNS:
            raise ValueError(
                f"a line has {self._usual_width:,} cells, and the limit is {MAX_COLUMNS:,}; "
                "put one value a line"
            )
        if delimiter == " ":
            self._rows = list(map(self._parted_at_any_space, self._rows))
        self._full = [row for row in self._rows if len(row.cells) == self._usual_width]
        self._numeric = [
            i
            for i in range(self._usual_width)
            if _share([row.cells[i] for row in self._full], _is_number) >= 0.5
        ]
        self._first = next((row for row in self._full if self._has_number(row)), None)
        self.header = None if options.header is False or names else self._find_header()

    @cached_property
    def start(self) -> int:
        """How many lines come before the data."""
        if self._known_names:
            return self._rows[0].position
        if self.header is None:
            first = self._full[0] if self._options.header is False else self._first or self._rows[0]
            return next(r for r in self._rows if r is first or self._is_like_data(r)).position
        below = next((row for row in self._rows if row.position > self.header.position), None)
        return (below if below and self._is_units(below) else self.header).stop

    @cached_property
    def names(self) -> list[str]:
        """A name for each column; its number where it has none."""
        cells = self.header.cells if self.header else self._commented_header()
        if not cells or self._known_names or self._fits(cells):
            cells = ((self._known_names or cells) + [""] * self._usual_width)[: self._usual_width]
        return [cell or str(number) for number, cell in enumerate(cells, 1)]

    @property
    def units(self) -> dict[str, str]:
        """The units of time that a row below the header gives to columns."""
        rows = [
            r for r in self._rows if self.header and self.header.position < r.position < self.start
        ]
        pairs = zip(self.names, rows[0].cells if rows else (), strict=False)
        return {name: unit for name, cell in pairs if (unit := notation.unit_in_name(cell))}

    @cached_property
    def columns(self) -> list[list[str]]:
        """The first cells of each column."""
        width = len(self.names)
        rows = [r.cells for r in self._rows if r.position >= self.start and len(r.cells) == width]
        return [[cells[i] for cells in rows] for i in range(width)]

    @cached_property
    def candidates(self) -> list[int]:
        """The columns that may be meant as the values, even if they cannot be read as they are."""
        if not self.columns[0]:
            return [0]  # There are no rows to choose by, which a later error says better.
        return [
            i
            for i, cells in enumerate(self.columns)
            if _share(cells, notation.is_amount) >= 0.1
            or (all(map(notation.is_missing, cells)) and self.names[i] != str(i + 1))
        ]

    @property
    def has_rows(self) -> bool:
        """Whether anything follows the header."""
        return self._rows[-1].position >= self.start

    @property
    def hash_is_comment(self) -> bool:
        """Whether a row that begins with # is no data, for the others begin with numbers."""
        is_plain = _share(self.columns[0], lambda cell: _is_number(cell) or _DATE.match(cell)) > 0.5
        return is_plain or len(self.names) == 1 or bool(self._known_names)

    @property
    def is_regular(self) -> bool:
        """Whether nearly all rows have the same cells, with numbers among them."""
        return self.rank[0]

    @cached_property
    def rank(self) -> tuple[bool, bool, float]:
        """How well the delimiter explains the lines; higher is better."""
        if self._first is None or (self._usual_width == 1) != (self.delimiter == NO_DELIMITER):
            return False, False, 0.0
        body = [row for row in self._rows if row.position >= self._first.position]
        regular = [row for row in body if len(row.cells) == self._usual_width]
        if self.delimiter == NO_DELIMITER:
            regular = [row for row in regular if self._is_like_data(row)]
        share = len(regular) / len(body)
        is_headed = self.header is not None and self._fits(self.header.cells)
        return share >= _CONSISTENT, is_headed and share >= 0.5, share

    def _parted_at_any_space(self, row: Row) -> Row:
        """Let no-break spaces part a header's names, if it has too few otherwise."""
        words = " ".join(row.cells).split()
        is_short = len(row.cells) < len(words) == self._usual_width
        return row._replace(cells=words) if is_short and not any(map(_is_number, words)) else row

    def _has_number(self, row: Row) -> bool:
        return any(_is_number(row.cells[i]) for i in self._numeric)

    def _is_like_data(self, row: Row) -> bool:
        """Whether a row is data, though its values may be missing or wrong."""
        if all(_is_number(cell) or notation.is_missing(cell) for cell in row.cells):
            return True
        if len(row.cells) != self._usual_width:
            return False
        if self._has_number(row):
            return True
        if any(_is_malformed(row.cells[i]) for i in self._numeric):
            # Beside several words, as in "Count,Mean,50%,99%", such cells are names too.
            cells = (row.cells[i] for i in self._numeric)
            return sum(bool(_WORD.match(c)) and not notation.is_missing(c) for c in cells) < 2
        if self._usual_width == 1:
            cell = row.cells[0]
            return notation.is_amount(cell) or notation.as_clock(cell, "s") is not None
        return any(
            _DATE.match(cell)
            or (cell and any(r.cells[i] == cell and self._has_number(r) for r in self._full))
            for i, cell in enumerate(row.cells)
        )

    def _is_units(self, row: Row) -> bool:
        cells = [cell for cell in row.cells if not notation.is_missing(cell)]
        return bool(cells) and all(
            c in notation.UNITS or c in ("B", "bytes", "%") or _BRACKETED.fullmatch(c)
            for c in cells
        )

    def _fits(self, names: list[str]) -> bool:
        """Whether there is a name for each column, but for a delimiter that ends the lines."""
        width = self._usual_width
        if len(names) >= width:
            return not any(names[width:])
        return not any(any(r.cells[len(names) :]) for r in self._full if self._has_number(r))

    def _find_header(self) -> Row | None:
        opening = itertools.takewhile(lambda row: row is not self._first, self._rows[:_MANY])
        known = (row for row in opening if schema_of(row.cells) and self._fits(row.cells))
        if named := next(known, None) or self._named_header():
            return named
        if self._first is None:
            return None if self._is_like_data(self._rows[0]) else self._rows[0]
        above = [row for row in self._rows if row.position < self._first.position]
        texts = [row for row in above if self._fits(row.cells) and not self._is_like_data(row)]
        if self._usual_width == 1:
            texts = [row for row in texts if not row.cells[0].startswith("#")]
            # Below a name, "about 12" is a bad value, which must not vanish as the header.
            names = [row for row in texts if not any(map(_is_number, row.cells[0].split()))]
            texts = [row for row in texts if " " not in row.cells[0]] or (names or texts)[-1:]
        if not texts:
            is_header = self._options.header or self._is_numeric_header(self._first)
            return self._first if is_header else None
        # Titles fill fewer cells than the header does, or stand apart from it.
        filled = max(sum(map(bool, row.cells)) for row in texts)
        header, *others = (row for row in texts if sum(map(bool, row.cells)) == filled)
        is_dated = any(map(_DATE.match, self._first.cells))
        for row in others:
            # A row of words just below may instead be data with a bad value, which must not vanish.
            if (is_dated or row.position > header.stop) and not self._is_units(row):
                header = row
        return header

    def _named_header(self) -> Row | None:
        """Return the row that holds the names that were asked for, unless data lie above it."""
        numbers = set(map(str, range(1, self._usual_width + 1)))
        wanted = {folded(name) for name in self._options.required.values()} - numbers  # -1 too.
        rows = self._rows[:1] if any(map(str.isdecimal, wanted)) else self._rows
        fold = lru_cache(None)(folded)
        named = (r for r in rows if wanted and wanted <= set(map(fold, r.cells[:MAX_COLUMNS])))
        if (first := next(named, None)) is None:
            return None
        header = next((r for r in itertools.chain([first], named) if self._fits(r.cells)), first)
        above = [r for r in self._full if r.position < header.position and self._has_number(r)]
        # Details of an export, such as "Rows,400", are pairs of a word and a value.
        are_details = all(not any(r.cells[2:]) and not _is_number(r.cells[0]) for r in above)
        return header if are_details and len(above) == len({r.cells[0] for r in above}) else None

    def _is_numeric_header(self, row: Row) -> bool:
        """Whether a row with numbers names the columns, as ``,0`` and ``ms,2024`` do."""
        if row.cells == ["", *map(str, range(self._usual_width - 1))]:
            return True
        texts = [i for i in self._numeric if re.fullmatch(r"[^\W\d].*", row.cells[i])]
        words = [i for i in texts if not notation.is_missing(row.cells[i])]
        return 2 * len(words) > len(self._numeric)

    def _commented_header(self) -> list[str]:
        """Return the names in a comment just above the data, where NumPy writes them."""
        line = self._lines[self.start - 1].lstrip() if self.start else ""
        rows = _split([line.lstrip("# ")], self.delimiter) if line.startswith("#") else []
        return rows[0].cells if rows and len(rows[0].cells) == self._usual_width > 1 else []


def find_layout(lines: list[str], options: Options) -> Layout:
    """Choose the delimiter that explains `lines` best."""

    def fingerprint(layout: Layout) -> Hashable:
        is_plain = layout.header and layout.start == 1 and layout.has_rows
        return (layout.delimiter, *layout.names) if is_plain else None

    start = lines[0], *options.required.values()
    return options.layout_cache.get(start, lambda: _best_layout(lines, options), fingerprint)


def _best_layout(lines: list[str], options: Options) -> Layout:
    declared = re.fullmatch(r'"?sep=([ -~\t])"?', lines[0], re.IGNORECASE)
    if declared:
        lines = ["", *lines[1:]]
    given = options.delimiter or (declared and declared[1])
    delimiters = given or _DELIMITERS
    if not given and options.decimal == ",":
        delimiters = delimiters.replace(",", "") + ","
    head = "".join(lines[: 10 * _SAMPLE])
    present = head + NO_DELIMITER + " " * ("\t" in head)  # Spaces stand for tabs too.
    used = [d for d in delimiters if given or d in present]
    layouts = {d: Layout(lines, d, options) for d in used if _split(lines, d, 1)}
    if not layouts or all(re.fullmatch(r"[\s,;]*", line) for line in lines):
        raise ValueError("the input is empty")
    best = max(layouts.values(), key=lambda layout: layout.rank)
    if best.rank[2] == 0:  # No numbers: take the delimiter that parts the first line most.
        return max(layouts.values(), key=lambda it: (it.delimiter != " ") * len(it.names))
    spaced = layouts.get(" ")
    if (
        best.delimiter == NO_DELIMITER
        and spaced
        and spaced.rank == best.rank
        and len(spaced.candidates) > 1
    ):
        return spaced  # Every line is like "12 345", and not like "12 ms".
    if not given:
        _check_commas(best, layouts, options)
    return best


def _check_commas(best: Layout, layouts: dict[str, Layout], options: Options) -> None:
    """Refuse lines whose commas or spaces may as well lie within numbers as between them."""
    comma, single = layouts.get(","), layouts.get(NO_DELIMITER)
    if best is comma and best.header is None:
        rivals = [it for it in (single, layouts.get(" ")) if it and it.rank >= best.rank]
        cells = [cell for it in rivals for column in it.columns for cell in column[:1]]
        is_unclear = any("," in cell[:-1] and _is_number(cell) for cell in cells)
        if numbers := set(filter(is_position, options.required.values())):
            is_unclear &= len(numbers) == 1 and _are_decimals(best.columns[-1])
    elif best is single and comma is not None and comma.rank[2] == 1:
        # A title above two columns of integers, unless the digits look like decimals.
        decimals = [cell.rpartition(",")[2] for cell in best.columns[0]]
        is_unclear = len(set(map(len, decimals))) > 1 and all(
            re.fullmatch(r"\d+,[1-9]\d*", cell) for cell in best.columns[0]
        )
        is_unclear &= options.column is None
    else:
        is_unclear = False
    if is_unclear and options.decimal is None:
        raise ValueError(
            f"line {best.start + 1}: a comma here may part two columns or be part of a number; "
            f"pass {options.spell('delimiter', ',')} or {options.spell('decimal', ',')}"
        )


def _are_decimals(cells: list[str]) -> bool:
    """Whether digits after commas look like fractions, and not like whole numbers of their own."""
    digits = {cell for cell in cells if cell.isdecimal()}
    if any(len(cell) > 1 and cell[0] == "0" for cell in digits):
        return True
    lacks_last_zeros = len(digits) > _MANY and not any(cell[-1] == "0" for cell in digits)
    return lacks_last_zeros or digits == set("0123456789")


def _is_malformed(cell: str) -> bool:
    is_error = re.fullmatch(r"#[A-Z/0]+[!?]", cell)  # A spreadsheet's, such as #DIV/0!.
    return notation.is_infinite(cell) or bool(is_error or _MALFORMED.fullmatch(cell))


def _split(lines: list[str], delimiter: str, most: int = _SAMPLE) -> list[Row]:
    """Split the first rows that hold anything."""
    rows: list[Row] = []
    position = 0
    while position < len(lines) and len(rows) < most:
        start, line = position, lines[position]
        position += 1
        if not line.strip(delimiter + " \t") or _COMMENT.match(line):
            continue
        cells = cells_of(line, delimiter)
        if cells[-1].endswith("\n"):  # A quotation runs on.
            following = lines[position : position + _MOST_LINES_A_ROW]
            position += next((i for i, more in enumerate(following, 1) if more.count('"') % 2), 0)
            cells = cells_of(" ".join(lines[start:position]), delimiter)
        tidy = str.strip if position == start + 1 and line.isascii() else notation.tidy
        rows.append(Row(start, position, [*map(tidy, cells[:MAX_COLUMNS]), *cells[MAX_COLUMNS:]]))
    return rows


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split one line. If it leaves a quotation open, the last cell ends in a line feed."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE))
    if delimiter == " ":
        line = line.replace("\t", " ").strip(" ")
    if '"' not in line and delimiter + " " not in line and line[:1] not in ("", " "):
        return line.split(delimiter)
    if delimiter == NO_DELIMITER and re.match(r'\s*"[^"]*"[^"]*[^"\s]', line):
        return [line]  # The csv module would join "1",5 into one number.
    return next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))


def _share(cells: list[str], test: Callable[[str], object]) -> float:
    """Return the share of the cells that pass `test`, among those that are not missing."""
    present = {cell: n for cell, n in Counter(cells).items() if not notation.is_missing(cell)}
    return sum(n for cell, n in present.items() if test(cell)) / max(sum(present.values()), 1)
