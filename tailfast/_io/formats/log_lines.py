"""Logs, whose columns are the groups of a pattern, a known tool's fields, and key=value fields."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from tailfast._io import spelling, tools
from tailfast._io.batches import Batch, Batcher
from tailfast._io.cells import Cells, Mask, Place, as_floats, first_bytes, kept
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.pairs import Pair, is_key, keys_in, pair_in, timed_keys_in
from tailfast._io.parallel import parsed_ahead
from tailfast._io.patterns import Field, Pattern, lines_of
from tailfast._io.selection import find, is_label, is_position, listed, select
from tailfast._io.text import ANY_COMMENT, Chunk

_SAMPLE = 300
_MOST_KEYS = 200  # Of those that are offered unasked.
_CLOCK_TICK = 0.0045  # Seconds by which nginx's coarse clock can make a part exceed the whole.
_COMMENT = Pattern(ANY_COMMENT)
_COMMENT_STARTS = np.frombuffer(b" \t#/-;%<`R", np.uint8)


def read_log(
    first: Chunk,
    rest: Iterator[Chunk],
    options: Options,
    findings: Findings,
    known: tools.Log | None = None,
) -> Iterator[Batch]:
    """Yield the batches of the lines that have a value."""
    log = _Log(first, known, options, findings)
    chunks = map(log.without_unfinished_line, itertools.chain([first], rest))
    for _, rows in parsed_ahead(log.parse, chunks):
        findings.leave_out("comment", rows.comments)
        findings.leave_out("unmatched", rows.unmatched)
        yield log.batcher.batch(rows.cells, rows.place)
    findings.why_empty = findings.why_empty or log.why_empty


class _Rows(NamedTuple):
    """The cells of a chunk's lines, and how many lines gave none."""

    cells: dict[str, Cells]
    place: Place
    comments: int
    unmatched: int


class _Columns:
    """The columns that the first lines show: where each comes from, and its first cells."""

    def __init__(self, sample: Any) -> None:
        self._sample = sample
        self.sources: dict[str, Pattern] = {}
        self.cells: dict[str, list[str]] = {}

    def add(self, pattern: Pattern, *, even_if_absent: bool = False) -> None:
        """Add a pattern's groups, unless their names are taken."""
        if names := [name for name in pattern.names if name not in self.sources]:
            for name, found in pattern.extract(self._sample, names)[1].items():
                cells = [spelling.tidy(cell) for cell in found.to_pylist() if cell is not None]
                if cells or even_if_absent:
                    self.sources[name], self.cells[name] = pattern, cells

    def prefer_larger(self, whole: Pattern, *parts: Pattern) -> None:
        """Take these in place of their namesakes, if that makes the whole larger, never less."""
        (name,) = whole.names
        if name not in self.sources:
            return
        old, new = (
            as_floats(pattern.extract(self._sample, [name])[1][name])
            for pattern in (self.sources[name], whole)
        )
        if (new > old + _CLOCK_TICK).any() and not (new < old).any():
            for pattern in whole, *parts:
                self.sources.pop(pattern.names[0], None)
                self.add(pattern)

    def duration_units(self) -> dict[str, str]:
        """Return the unit of each column's durations. By number they are a table's, in seconds."""
        return {
            name: spelling.unit_of_durations(cells)
            for name, cells in self.cells.items()
            if cells and not isinstance(self.sources[name], Field)
        }

    def is_numeric(self, name: str) -> bool:
        """Whether a column may be meant as the values, even if it cannot be read as it is."""
        cells = [cell for cell in self.cells[name] if not spelling.is_missing(cell)]
        return 2 * sum(map(spelling.is_amount, cells)) >= max(len(cells), 1)

    def is_usual(self, name: str) -> bool:
        """Whether most lines have the column."""
        return 2 * len(self.cells.get(name, ())) >= max(len(self._sample), 1)


class _Log:
    def __init__(
        self, first: Chunk, known: tools.Log | None, options: Options, findings: Findings
    ) -> None:
        self._findings, self._spans = findings, known.spans if known else {}
        self._own = None if options.pattern is None else Pattern(options.pattern)
        self._known = Pattern(known.line) if known else None
        columns = self._find_columns(first, known, options)
        schema = known.schema if known else tools.Schema()
        names = list(columns.sources)
        options = replace(schema.applied(names, options), duration_units=columns.duration_units())
        numeric = [i for i, name in enumerate(names) if columns.is_numeric(name)]
        default = None if options.column else self._default(columns, schema, options)
        chosen = select(names, numeric, options, findings, default=default)
        self._names = {role: names[i] for role, i in chosen.items()}
        self._sources = columns.sources
        self._gates = self._find_gates(known)
        self.batcher = Batcher(self._names, options, findings, _stated_units(schema, columns))
        schema.announce(findings)
        for role, numbers in self.batcher.numbers.items():
            numbers.of_list = schema.lists.get(self._names[role])
            if known and type(self._sources[self._names[role]]) is Pattern and not self._own:
                cells = "".join(columns.cells[self._names[role]])
                numbers.decimal = numbers.decimal or (
                    "," if "," in cells and "." not in cells else "."
                )
        values = self._names["column"]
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

    def _find_columns(self, first: Chunk, known: tools.Log | None, options: Options) -> _Columns:
        lines = lines_of(first)
        is_comment = _comments(lines)
        gate = self._own or self._known
        matches = gate.matches(lines) if gate else np.ones(len(lines), bool)
        # What a pattern finds only in comments, as in MySQL's slow log, is meant.
        self._has_comments = not matches.any() or bool((matches & ~is_comment).any())
        sample = kept(lines, matches & ~is_comment if self._has_comments else matches)[:_SAMPLE]
        columns = _Columns(sample)
        if self._own:
            columns.add(self._own, even_if_absent=True)
        keys = keys_in(sample.to_pylist())[:_MOST_KEYS]
        for expression in (known.line, *known.fields) if known else ():
            columns.add(Pattern(expression))
        if known and known.reversed:
            columns.prefer_larger(*map(Pattern, known.reversed))
        aliases = known.schema.aliases if known else {}
        for key in itertools.filterfalse(aliases.__contains__, keys):
            # A field that is named beats one that is told by its place.
            if key in columns.sources and not columns.is_usual(key) and not self._own:
                del columns.sources[key]
            columns.add(Pair(key))
        for key in timed_keys_in(sample.to_pylist())[:_MOST_KEYS] if not gate else ():
            columns.add(Pair(key, ":"))
        for name, (end, _) in self._spans.items():
            if end in columns.sources:
                columns.sources[name], columns.cells[name] = (
                    columns.sources[end],
                    columns.cells[end],
                )
        for role, name in options.wanted.items():
            if is_position(name) and not self._own:
                columns.add(Field(name), even_if_absent=True)
            elif is_key(name) and name not in aliases and find(name, list(columns.sources)) is None:
                if role == "column":
                    may_come = not gate and (options.is_one_of_several or not first.is_last)
                else:  # It stands on the lines that have the values.
                    may_come = columns.cells.get(options.column or "") == []
                if pair := pair_in(lines, name) or (Pair(name) if may_come else None):
                    columns.add(pair, even_if_absent=True)
        return columns

    def _default(self, columns: _Columns, schema: tools.Schema, options: Options) -> str | None:
        """Name the values, where the pattern or the tool leaves no doubt of them."""
        if self._own and self._own.names:
            groups = [name for name in self._own.names if name not in options.wanted.values()]
            if len(groups) > 1:
                groups = list(filter(columns.is_numeric, groups)) or groups
            unnamed = list(filter(str.isdecimal, groups))
            if len(groups) == 1 or len(unnamed) == 1:
                return (unnamed or groups)[0]
            raise ValueError(
                f"choose a column with {options.spell('column')}; the pattern's groups are: "
                f"{listed(self._own.names)}"
            )
        if len(columns.sources) == 1 and is_label(only := next(iter(columns.sources))):
            raise ValueError(
                f"choose the values with {options.spell('pattern')} or {options.spell('column')}; "
                f"the only key is {only!r}, which seems to hold labels"
            )
        default = next(filter(columns.is_usual, schema.values), None)
        # Sizes are the values only for want of any other number, such as a time under a new name.
        others = [n for n, it in columns.sources.items() if isinstance(it, Pair) or n == "last"]
        if default == "bytes" and any(map(columns.is_numeric, filter(columns.is_usual, others))):
            return None
        return default

    def _find_gates(self, known: tools.Log | None) -> list[Pattern]:
        """Return the patterns that a line must match to be a row."""
        source = self._sources[self._names["column"]]
        is_known = source is not self._own and not isinstance(source, Pair)
        gates = [self._own, self._known if is_known else None, source]
        return list({gate.expression: gate for gate in gates if gate}.values())

    def without_unfinished_line(self, chunk: Chunk) -> Chunk:
        """Leave out a last line that has no end and cannot be read, as while a log is written."""
        if not chunk.is_cut or chunk.line_count < 2:
            return chunk
        whole = chunk.part(0, chunk.line_count - 1)
        before, after = self.parse(whole.ending()), self.parse(chunk.ending())
        is_stump = after.unmatched > before.unmatched == 0
        if not is_stump and self.batcher.accepts(after.cells) >= self.batcher.accepts(before.cells):
            return chunk
        self._findings.leave_out("unfinished")
        return whole

    def parse(self, chunk: Chunk) -> _Rows:
        """Take the cells of each role from the lines that pass the gates."""
        lines = lines_of(chunk)
        is_comment = _comments(lines) if self._has_comments else np.zeros(len(lines), bool)
        is_row = ~is_comment
        cells: dict[str, Cells] = {}
        needed = {part for name in self._names.values() for part in self._spans.get(name, [name])}
        patterns = {p.expression: p for p in (*self._gates, *map(self._sources.get, needed)) if p}
        for number, (expression, pattern) in enumerate(patterns.items()):
            names = [name for name in needed if self._sources[name].expression == expression]
            found, own = pattern.extract(lines, names)
            cells |= own
            if number < len(self._gates):
                is_row &= found
        if not is_row.all():
            cells = {name: kept(own, is_row) for name, own in cells.items()}
        for name, (end, start) in self._spans.items():
            if name in self._names.values():
                cells[name] = pc.subtract(cells[end].cast("int64"), cells[start].cast("int64"))
        by_role = {role: cells[name] for role, name in self._names.items()}
        if "time" in by_role and self._names["time"] == "uptime":
            by_role["time"] = pc.replace_substring(by_role["time"], ",", ".")
        return _Rows(
            by_role,
            lambda row: f"line {chunk.first_line + np.flatnonzero(is_row)[row]:,}",
            int(np.count_nonzero(is_comment)),
            int(np.count_nonzero(~is_row & ~is_comment & (first_bytes(lines) > 0))),
        )


def _stated_units(schema: tools.Schema, columns: _Columns) -> dict[str, str]:
    """Whole numbers under the name of one of nginx's timers are not from nginx."""
    return {
        name: unit
        for name, unit in schema.units.items()
        if unit != "s" or any("." in cell for cell in columns.cells.get(name, ()))
    }


def _comments(lines: Any) -> Mask:
    is_comment = np.isin(first_bytes(lines), _COMMENT_STARTS)
    if is_comment.any():
        is_comment[is_comment.copy()] = _COMMENT.matches(kept(lines, is_comment))
    return is_comment
