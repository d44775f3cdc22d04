"""Tell how to read text that is neither JSON nor metrics: as a table or as a log, and whose."""

import re
from collections.abc import Iterator

from tailfast._io.findings import Findings
from tailfast._io.formats.tables import percentiles
from tailfast._io.formats.tables.delimited import read_delimited, read_table
from tailfast._io.formats.tables.layout import Layout, find_layout
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import find, folded, is_position
from tailfast._io.rows.batches import Part
from tailfast._io.streams.text import ANY_COMMENT, Chunk, past_comments
from tailfast._io.tools.logs import LOGS, Log
from tailfast._io.tools.tables import FIO_RATES, SUMMARIES, TABLES, ZEEK, Table, w3c_schema

_SAMPLE = 300
_ZEEK_HEADER = re.compile(r"(?m)^#fields\t(.+)\n(?:#types\t(.+))?")
_W3C_HEADER = re.compile(r"(?m)^#Fields: +(\S.*)")
_MESSAGE = re.compile(r"[a-zA-Z]{2}:? [a-zA-Z]{2}")
_FIO_KIND = re.compile(r"_(bw|iops|slat|clat|lat)\.(\d+\.)?log[^/]*$")


def read_lines(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what the lines of a table or a log hold."""
    if options.pattern is not None:
        options.refuse("the lines that a pattern matches", "delimiter", "header")
        return _read_log(first, rest, options, findings, _known_log(first))
    head = first.data[: 1 << 15].decode(errors="replace")
    if zeek := _ZEEK_HEADER.search(head):
        return _read_zeek(zeek, first, rest, options, findings)
    if (w3c := _W3C_HEADER.search(head)) and options.header is None:
        delimiter = options.delimiter or ("\t" if "\t" in head[w3c.end() :] else " ")
        layout = Layout(first.lines(), delimiter, options, names=w3c[1].split())
        return read_table(first, rest, layout, options, findings, w3c_schema(head))
    if percentiles.is_ab_report(first):
        return percentiles.read_ab_report(first, options, findings)
    if percentiles.is_locust_report(first):
        return percentiles.read_locust_report(first, options, findings)
    first = past_comments(first, rest, findings)
    lines = first.lines()
    # A flag that speaks of cells asks for a table.
    may_be_log = options.delimiter is None and options.header is None
    if may_be_log:
        by_place = any(map(is_position, options.required.values()))
        known = _known_log(first)
        if known and not options.layout_cache.get(
            ("a table", known.line, first.punctuation),
            lambda: _is_table(lines, options, by_place=by_place, known=known),
            lambda is_table: is_table,
        ):
            return _read_log(first, rest, options, findings, known)
        if options.column is None:
            _refuse_summary(head)
        may_be_key = not is_position(options.column) if options.column else not by_place
        if may_be_key and _has_pairs(first, lines, options):
            return _read_log(first, rest, options, findings, None)
    rows = _first_rows(lines)
    if tool := _known_rows(rows, options, is_cut=first.is_cut and len(lines) <= _SAMPLE):
        if "direction" in tool.names and (kind := _FIO_KIND.search(options.file or "")):
            tool = _fio_log(tool, kind[1], findings)
        layout = Layout(lines, ",", options, names=tool.names)
        return read_table(first, rest, layout, options, findings, tool.schema)
    is_prose = _is_prose(rows)
    if is_prose and may_be_log and (_lacks_key(first, options) or _counts_words(lines, options)):
        return _read_log(first, rest, options, findings, None)
    return _read_unknown(first, rest, options, findings, is_prose=is_prose)


def _lacks_key(first: Chunk, options: Options) -> bool:
    """Whether the values are asked for by a name that only other files may mention."""
    if options.column is None or not options.is_one_of_several:
        return False
    text = folded(first.data[: 1 << 15].decode(errors="replace"))
    return not is_position(options.column) and folded(options.column) not in text


def _counts_words(lines: list[str], options: Options) -> bool:
    """Whether the values are asked for by their place among words of varying number."""
    if options.column is None or not is_position(options.column):
        return False
    layout = _layout(lines, options)
    return layout is not None and layout.delimiter == " " and not layout.is_regular


def _read_unknown(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings, *, is_prose: bool
) -> Iterator[Part]:
    try:
        yield from read_delimited(first, rest, options, findings)
    except ValueError as error:
        if not is_prose:
            raise
        pattern = options.spell("pattern", "took ([0-9.]+ ?ms)")
        raise ValueError(f"{error}; in a log, pick the values as in {pattern}") from None


def _first_rows(lines: list[str]) -> list[str]:
    rows = map(str.strip, lines[:_SAMPLE])
    return [row for row in rows if row and not re.match(ANY_COMMENT, row)]


def _is_prose(rows: list[str]) -> bool:
    """Whether most lines are messages, and not the rows of a table."""
    is_message = [bool(_MESSAGE.search(row[:1000])) for row in rows]
    is_parted = any(all(row.count(c) == rows[0].count(c) > 0 for row in rows) for c in ",;\t|")
    return 2 * sum(is_message) > len(rows) and not is_parted


def _refuse_summary(head: str) -> None:
    for pattern, advice in SUMMARIES.items():
        if re.search(pattern, head, re.MULTILINE):
            raise ValueError(f"the file has no sample, for it is {advice}")


def _read_log(
    first: Chunk,
    rest: Iterator[Chunk],
    options: Options,
    findings: Findings,
    known: Log | None,
) -> Iterator[Part]:
    from tailfast._io.formats.logs.lines import read_log  # Only logs pay for Arrow's functions.

    return read_log(first, rest, options, findings, known)


def _read_zeek(
    header: re.Match[str], first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Part]:
    names, types = header[1].split(), (header[2] or "").split()
    seconds = {name: "s" for name, kind in zip(names, types, strict=False) if kind == "interval"}
    schema = ZEEK._replace(units={**ZEEK.units, **seconds})
    layout = Layout(first.lines(), "\t", options, names=names)
    return read_table(first, rest, layout, options, findings, schema)


def _known_log(first: Chunk) -> Log | None:
    """Return the kind of log that most lines are of, if any line is."""
    if not (possible := [log for log in LOGS if log.needle in first.data]):
        return None
    from tailfast._io.formats.logs.patterns import Pattern, lines_of

    lines = lines_of(first)[: 10 * _SAMPLE]
    matches = [Pattern(log.line).matches(lines).sum() for log in possible]
    return possible[matches.index(max(matches))] if max(matches) else None


def _known_rows(rows: list[str], options: Options, *, is_cut: bool) -> Table | None:
    """Return the tool that writes all these rows, with no header."""
    if options.header or options.delimiter not in (None, ","):
        return None
    rows = [row[:1000] for row in rows[: -1 if is_cut else None]]
    for tool in TABLES:
        # A message within quotes may take several lines.
        if (
            tool.row
            and rows
            and re.fullmatch(tool.row, rows[0])
            and all(re.fullmatch(tool.row, row) or not re.match(r"\d+,", row) for row in rows)
        ):
            return tool
    return None


def _fio_log(tool: Table, kind: str, findings: Findings) -> Table:
    """Go by the `kind` in the file's name, for fio's logs all look alike."""
    if findings.metric not in (None, kind):
        raise ValueError(
            f"it is fio's log of {kind}, and an earlier file that of {findings.metric}; slat, clat "
            "and lat time the submission, the completion and the whole of the same operations, so "
            "name the files of one, as in *_lat.*.log"
        )
    findings.name_metric(kind)
    return FIO_RATES if kind in ("bw", "iops") else tool


def _has_pairs(first: Chunk, lines: list[str], options: Options) -> bool:
    """Whether the values are those of a key, as in ``took=12ms``."""
    name = options.column
    if b"=" not in first.data and (
        name is None or not re.search(re.escape(name).encode(errors="replace") + b'"?:', first.data)
    ):
        return False
    from tailfast._io.formats.logs.pairs import is_key, keys_in, pair_in
    from tailfast._io.formats.logs.patterns import lines_of

    sample = _first_rows(lines)
    are_usual = 2 * sum(bool(keys_in([line])) for line in sample) > len(sample)
    if options.column is not None:
        is_there = are_usual or folded(options.column) in map(folded, keys_in(sample))
        if not is_there and is_key(options.column):
            is_there = pair_in(lines_of(first), options.column) is not None
        return is_there and not _is_table(lines, options)
    if not are_usual or _is_table(lines, options):
        return False
    # Numbers that have no key may be the values too, and then the table's error lists them all.
    layout = _layout(lines, options)
    if layout is None or not layout.is_regular:
        return True
    has_one_reading = layout.delimiter != " " or len(layout.candidates) == 1
    return not any(map(_is_plain, layout.columns if has_one_reading else layout.columns[:1]))


def _is_table(
    lines: list[str], options: Options, *, by_place: bool = False, known: Log | None = None
) -> bool:
    """Whether the lines are a table with the wanted columns, in which log lines are only cells."""
    if known and known.line.startswith("^"):
        return False
    layout = _layout(lines, options)
    if layout is None or not layout.is_regular:
        return False
    if (
        known
        and layout.header
        and not by_place
        and re.search(known.line, lines[layout.header.position][:1000])
    ):
        return False  # A line of the log that mentions the name is no header.
    if by_place:  # A log's fields have the same numbers as a table's that spaces part.
        return layout.delimiter != " " or layout.header is not None
    if options.column is not None:
        return layout.header is not None and find(options.column, layout.names) is not None
    return len(layout.names) == 1 or (layout.header is not None and layout.delimiter != " ")


def _layout(lines: list[str], options: Options) -> Layout | None:
    try:
        return find_layout(lines, options)
    except ValueError:
        return None


def _is_plain(cells: list[str]) -> bool:
    present = [cell for cell in cells if not notation.is_missing(cell)]
    return bool(present) and all(map(notation.is_number, present))
