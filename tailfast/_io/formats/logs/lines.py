"""Logs, whose columns are the groups of a pattern, a known tool's fields, and key=value fields."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from tailfast._io.arrow.cells import Cells, Mask, Place, distinct, filtered, from_codes
from tailfast._io.arrow.strings import lengths, unusual_after
from tailfast._io.findings import Findings
from tailfast._io.formats.logs.columns import (
    comments_among,
    default_column,
    find_columns,
    stated_units,
)
from tailfast._io.formats.logs.pairs import Pair
from tailfast._io.formats.logs.patterns import Field, Pattern, lines_of
from tailfast._io.options import Options
from tailfast._io.parsing.names import listed
from tailfast._io.rows.batches import Batch, Batcher
from tailfast._io.rows.implicit import FileColumns, with_implicit_columns
from tailfast._io.rows.requests import indicator_role
from tailfast._io.rows.selection import select
from tailfast._io.streams.parallel import parsed_ahead
from tailfast._io.streams.text import Chunk
from tailfast._io.tools.indicators import http_failure
from tailfast._io.tools.logs import Log
from tailfast._io.tools.schema import Schema

_MOST_HELD = 1 << 16  # Bytes.


def read_log(
    first: Chunk,
    rest: Iterator[Chunk],
    options: Options,
    findings: Findings,
    known: Log | None = None,
) -> Iterator[Batch]:
    """Yield the batches of the lines that have a value."""
    log = _Log(first, known, options, findings)
    chunks: Iterator[Chunk] = map(log.without_unfinished_line, itertools.chain([first], rest))
    if known and known.needs_next:
        chunks = _cut_before(known.needs_next, chunks)
    losses = known.losses(findings) if known and known.losses else None
    row_count = 0
    for chunk, rows in parsed_ahead(log.parse, chunks):
        if losses:
            losses.add(chunk.data)
        row_count += len(rows.cells["column"])
        findings.leave_out("comment", rows.comments)
        findings.leave_out("unmatched", rows.unmatched)
        yield log.batcher.batch(log.carried_on(rows), rows.place)
    if losses:
        losses.close()
    if options.is_one_of_several and not row_count:
        findings.remark("empty", f"In {listed([options.file or '-'])}, {log.why_empty}.")
    findings.why_empty = findings.why_empty or log.why_empty


def _cut_before(needle: bytes, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Move the end of each chunk to the next, from a late line that holds `needle`."""
    held = b""
    for chunk in chunks:
        lines = held.count(b"\n")
        chunk = chunk._replace(
            data=held + chunk.data,
            first_line=chunk.first_line - lines,
            line_count=chunk.line_count + lines,
        )
        held = b""
        if not chunk.is_last and (at := chunk.data.rfind(needle, -_MOST_HELD)) >= 0:
            start = chunk.data.rfind(b"\n", 0, at) + 1
            held = chunk.data[start:]
            chunk = chunk._replace(
                data=chunk.data[:start], line_count=chunk.line_count - held.count(b"\n")
            )
        yield chunk


def _among_usual(cells: Cells, is_unusual: Mask) -> Cells:
    """Return a cell for every line: these `cells` for the unusual ones, and 200 for the others."""
    found, own = distinct(cells)
    codes = np.full(is_unusual.size, len(found), np.int32)
    codes[is_unusual] = own
    return from_codes([*found, "200"], codes)


class _Rows(NamedTuple):
    """The cells of a chunk's lines, and how many lines gave none."""

    cells: dict[str, Cells]
    place: Place
    comments: int
    unmatched: int
    last: dict[str, Cells]  # The last cell of each carried field, by role.

    @property
    def gaps(self) -> int:
        """How many lines have no value."""
        return self.unmatched + int(self.cells["column"].null_count)


class _Log:
    def __init__(
        self, first: Chunk, known: Log | None, options: Options, findings: Findings
    ) -> None:
        self._findings, self._spans = findings, known.spans if known else {}
        self._own = None if options.pattern is None else Pattern(options.pattern)
        self._known = Pattern(known.line) if known else None
        columns = options.layout_cache.get(
            (known and known.line, first.punctuation),
            lambda: find_columns(first, self._own, known, options),
            lambda found: found.fingerprint if known and not self._own else None,
        )
        self._has_comments = columns.has_comments
        schema = known.schema if known else Schema()
        names = list(columns.sources)
        options = schema.applied(names, options)
        numeric = (i for i, name in enumerate(names) if columns.is_numeric(name))
        default = None if options.column else default_column(columns, self._own, schema, options)
        metric = next(iter(schema.metric_columns), None)
        chosen = select(names, numeric, options, findings, None, default, metric)
        source = columns.sources[values := names[chosen["column"]]]
        if source is self._own or isinstance(source, Field):
            columns.take_whole_durations(values)
        options = replace(options, duration_units=columns.duration_units())
        schema = schema._replace(units=stated_units(schema, columns))
        # An access log offers its last number under these names too.
        copies = ("last", known.guess) if known and known.guess and values != "bytes" else ()
        available = FileColumns(
            names, lambda i: columns.first_cells(names[i]), usable=lambda i: names[i] not in copies
        )
        chosen, schema = with_implicit_columns(chosen, available, schema, options)
        self._names = {role: names[i] for role, i in chosen.items()}
        self._sources = columns.sources
        self._row_patterns = self._find_row_patterns(known)
        self._statuses = self._find_statuses(known, schema)
        self._carried = known.carried if known else ()
        self._replacements = known.replacements if known else {}
        self._last: dict[str, Cells] = {}
        self.batcher = Batcher(self._names, options, findings, schema)
        schema.announce(findings)
        for role, numbers in self.batcher.numbers.items():
            if known and type(self._sources[self._names[role]]) is Pattern and not self._own:
                cells = "".join(columns.cells[self._names[role]])
                numbers.decimal = numbers.decimal or (
                    "," if "," in cells and "." not in cells else "."
                )
        self.why_empty = "no line matches the pattern"
        if not self._own:
            seen = listed(name for name in names if columns.cells[name])
            self.why_empty = (
                f"no line has the field {values!r}" + f"; the first have: {seen}" * bool(seen)
            )
        is_guess = (
            known and default == known.guess == values and type(self._sources[values]) is Pattern
        )
        if is_guess and options.unit is None and "s" not in "".join(columns.cells[values]):
            findings.remark(
                "column",
                "The number added to each line was taken for a duration. If it is Apache's %D, "
                f"pass {options.spell('unit', 'us')}.",
            )

    def _find_row_patterns(self, known: Log | None) -> list[Pattern]:
        """Return the patterns that a line must match to be a row."""
        source = self._sources[self._names["column"]]
        is_known = source is not self._own and not isinstance(source, Pair)
        # A tool's line is a request even without its value, and may have failed.
        is_request = is_known and known and known.schema.failures and not isinstance(source, Field)
        patterns = [self._own, self._known if is_known else None, None if is_request else source]
        return list({pattern.expression: pattern for pattern in patterns if pattern}.values())

    def _find_statuses(
        self, known: Log | None, schema: Schema
    ) -> dict[tuple[str, Pattern], list[str]]:
        """Return the columns that matter only at an unusual status, by the text before it."""
        indicators = {indicator_role(column) for column in schema.indicator_columns}
        others = {name for role, name in self._names.items() if role not in indicators}
        found: dict[tuple[str, Pattern], list[str]] = defaultdict(list)
        for name in set(self._names.values()) - others:
            if isinstance(source := self._sources[name], Pair):
                if source.start and http_failure(name) in schema.failures:
                    found[source.start, source].append(name)
            elif known and known.before_status and source is not self._own:
                found[known.before_status, source].append(name)
        return found

    def without_unfinished_line(self, chunk: Chunk) -> Chunk:
        """Leave out a last line that has no end and cannot be read, as while a log is written."""
        if not chunk.is_cut or chunk.line_count < 2:
            return chunk
        whole = chunk.part(0, chunk.line_count - 1)
        before, after = self.parse(whole.ending()), self.parse(chunk.ending())
        is_truncated = after.gaps > before.gaps == 0
        if not is_truncated and self.batcher.accepts(after.cells) >= self.batcher.accepts(
            before.cells
        ):
            return chunk
        self._findings.leave_out("unfinished")
        return whole

    def carried_on(self, rows: _Rows) -> dict[str, Cells]:
        """Give the first rows of the next chunk the fields that earlier lines have set."""
        cells = rows.cells | {
            role: pc.fill_null(rows.cells[role], last[0]) for role, last in self._last.items()
        }
        self._last |= rows.last
        return cells

    def parse(self, chunk: Chunk) -> _Rows:
        """Take the cells of each role from the lines that match the row patterns."""
        lines = lines_of(chunk)
        is_comment = comments_among(lines) if self._has_comments else np.zeros(len(lines), bool)
        is_row = ~is_comment
        cells: dict[str, Cells] = {}
        needed = {part for name in self._names.values() for part in self._spans.get(name, [name])}
        needed.difference_update(*self._statuses.values())
        patterns = {
            p.expression: p for p in (*self._row_patterns, *map(self._sources.get, needed)) if p
        }
        for number, (expression, pattern) in enumerate(patterns.items()):
            names = [name for name in needed if self._sources[name].expression == expression]
            found, own = pattern.extract(lines, names)
            cells |= own
            if number < len(self._row_patterns):
                is_row &= found
        for (text, source), names in self._statuses.items():
            is_unusual = unusual_after(lines, text)
            own = source.extract(filtered(lines, is_unusual), names)[1]
            cells |= {name: _among_usual(own[name], is_unusual) for name in names}
        for name in self._replacements.keys() & cells.keys():
            cells[name] = pc.replace_substring_regex(cells[name], *self._replacements[name])
        last = {}
        for name in [name for name in cells if self._sources[name].expression in self._carried]:
            cells[name] = pc.fill_null_forward(cells[name])
            if len(lines) and not cells[name][-1:].null_count:
                last[name] = cells[name][-1:]
        if not is_row.all():
            cells = {name: filtered(own, is_row) for name, own in cells.items()}
        for name, (end, start) in self._spans.items():
            if name in self._names.values():
                cells[name] = pc.subtract(cells[end].cast("int64"), cells[start].cast("int64"))
        by_role = {role: cells[name] for role, name in self._names.items()}
        return _Rows(
            by_role,
            lambda row: f"line {chunk.first_line + np.flatnonzero(is_row)[row]:,}",
            int(np.count_nonzero(is_comment)),
            int(np.count_nonzero(~is_row & ~is_comment & (lengths(lines) > 0))),
            {role: last[name] for role, name in self._names.items() if name in last},
        )
