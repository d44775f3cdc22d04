"""Which columns a log has, as its first lines show, and which of them holds the values."""

import itertools
from collections import Counter
from typing import Any

import numpy as np

from tailfast._io.arrow.cells import Mask, filtered
from tailfast._io.arrow.strings import first_bytes
from tailfast._io.formats.logs.pairs import Pair, is_key, keys_in, pair_in, timed_keys_in
from tailfast._io.formats.logs.patterns import Field, Pattern, lines_of
from tailfast._io.formats.logs.timers import Timers
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import find, is_label, is_position, listed
from tailfast._io.streams.text import ANY_COMMENT, Chunk
from tailfast._io.tools.logs import Log
from tailfast._io.tools.schema import Schema

_SAMPLE = 300
_MOST_KEYS = 200  # Of those that are offered by default.
_COMMENT = Pattern(ANY_COMMENT)
_DASH = Pattern(r'" .* (?:-|"-") *$')
_MAY_OPEN_COMMENT = np.array([chr(code) in " \t#/-;%<`R" for code in range(256)])


class Columns:
    """The columns that the first lines show: where each comes from, and its first cells."""

    def __init__(self, sample: Any, *, has_comments: bool) -> None:
        self._sample, self.has_comments = sample, has_comments
        self.sources: dict[str, Pattern] = {}
        self.cells: dict[str, list[str]] = {}

    @property
    def fingerprint(self) -> tuple[tuple[str, str], ...]:
        """Where each column comes from."""
        return tuple((name, source.expression) for name, source in self.sources.items())

    def add(self, pattern: Pattern, *, even_if_absent: bool = False, lines: Any = None) -> None:
        """Add a pattern's groups, unless their names are taken. Other `lines` may show them."""
        if names := [name for name in pattern.names if name not in self.sources]:
            for name, found in pattern.extract(self._sample if lines is None else lines, names)[
                1
            ].items():
                cells = [notation.tidy(cell) for cell in found.to_pylist() if cell is not None]
                if cells or even_if_absent:
                    self.sources[name], self.cells[name] = pattern, cells

    def drop(self, *names: str) -> None:
        """Remove those of these columns that there are."""
        for name in self.sources.keys() & names:
            del self.sources[name], self.cells[name]

    def sort_out_timers(self) -> None:
        """Tell nginx's timers by their size, unless they are the request's and at most one more."""
        if "request_time" not in self.sources:
            return
        timers = Timers(self._sample)
        if timers.are_plain and timers.count == 2:
            return
        names = ["request_time"] * (not timers.are_plain)
        names += ["upstream_time"] * (timers.count > 1 and timers.end_in_upstream)
        self.drop("upstream_time", *names)
        for name, found in timers.extract(self._sample, names)[1].items():
            self.sources[name] = timers
            self.cells[name] = [f"{cell:.3f}" for cell in found.to_pylist() if cell is not None]

    def first_cells(self, name: str) -> list[str]:
        """Return a column's first cells, with one that is empty if some lines lack it."""
        return self.cells[name] + [""] * (len(self.cells[name]) < len(self._sample))

    def take_whole_durations(self, name: str) -> None:
        """Let a group or a field of values take in a unit, or more parts, that follow it."""
        source = self.sources[name]
        if source.take_whole_durations(name, self._sample):
            self.drop(name)
            self.add(source, even_if_absent=True)

    def duration_units(self) -> dict[str, str]:
        """Return the unit of each column's durations. By number they are a table's, in seconds."""
        return {
            name: notation.unit_of_durations(cells) if cells else "ms"
            for name, cells in self.cells.items()
            if not isinstance(self.sources[name], Field)
        }

    def is_numeric(self, name: str) -> bool:
        """Whether a column may be meant as the values, even if it cannot be read as it is."""
        cells = {c: n for c, n in Counter(self.cells[name]).items() if not notation.is_missing(c)}
        amounts = sum(count for cell, count in cells.items() if notation.is_amount(cell))
        return 2 * amounts >= max(sum(cells.values()), 1)

    def has_timer_or_dash(self) -> bool:
        """Whether most lines have a timer of nginx, or the dash of one that went to no upstream."""
        timers, dashes = len(self.cells.get("request_time", ())), _DASH.matches(self._sample).sum()
        return bool(timers and 2 * (timers + dashes) >= len(self._sample))

    def is_usual(self, name: str) -> bool:
        """Whether most lines have the column."""
        return 2 * len(self.cells.get(name, ())) >= max(len(self._sample), 1)


def find_columns(first: Chunk, own: Pattern | None, known: Log | None, options: Options) -> Columns:
    """Return the groups of the user's `own` pattern, a `known` tool's fields, and the keys."""
    lines = lines_of(first)
    is_comment = comments_among(lines)
    row_pattern = own or (Pattern(known.line) if known else None)
    matches = row_pattern.matches(lines) if row_pattern else np.ones(len(lines), bool)
    # What a pattern finds only in comments, as in MySQL's slow log, is meant.
    has_comments = not matches.any() or bool((matches & ~is_comment).any())
    sample = filtered(lines, matches & ~is_comment if has_comments else matches)[:_SAMPLE]
    columns = Columns(sample, has_comments=has_comments)
    if own:
        columns.add(own, even_if_absent=True)
    keys = keys_in(sample.to_pylist())[:_MOST_KEYS]
    for expression in (known.line, *known.fields) if known else ():
        pattern = Pattern(expression)  # The indicator of a rare kind of row may first come later.
        columns.add(
            pattern,
            even_if_absent=bool(
                known
                and set(pattern.names)
                <= {indicator.column for indicator in known.schema.non_requests.values()}
            ),
        )
    for expression in known.carried if known else ():
        columns.add(Pattern(expression), lines=lines[: 10 * _SAMPLE])
    if known and known.has_timers and not (own and "request_time" in own.names):
        columns.sort_out_timers()
    aliases = known.schema.aliases if known else {}
    for key in itertools.filterfalse(aliases.__contains__, keys):
        # A field that is named beats one that is told by its place.
        is_weak = not columns.is_usual(key) or key == "request_time"
        if is_weak and not own:
            columns.drop(key)
        columns.add(Pair(key))
    for key in timed_keys_in(sample.to_pylist())[:_MOST_KEYS] if not row_pattern else ():
        columns.add(Pair(key, ":"))
    for name, (end, _) in known.spans.items() if known else ():
        if end in columns.sources:
            columns.sources[name] = columns.sources[end]
            columns.cells[name] = columns.cells[end]
    for role, name in options.required.items():
        if is_position(name) and not own:
            columns.add(Field(name), even_if_absent=True)
        elif is_key(name) and name not in aliases and find(name, list(columns.sources)) is None:
            if role == "column":
                may_come = not row_pattern and (options.is_one_of_several or not first.is_last)
            else:  # It stands on the lines that have the values.
                may_come = columns.cells.get(options.column or "") == []
            if pair := pair_in(lines, name) or (Pair(name) if may_come else None):
                columns.add(pair, even_if_absent=True)
    return columns


def default_column(
    columns: Columns, own: Pattern | None, schema: Schema, options: Options
) -> str | None:
    """Name the values, where the pattern or the tool leaves no doubt of them."""
    if own and own.names:
        groups = [name for name in own.names if name not in options.required.values()]
        if len(groups) > 1:
            groups = list(filter(columns.is_numeric, groups)) or groups
        unnamed = list(filter(str.isdecimal, groups))
        if len(groups) == 1 or len(unnamed) == 1:
            return (unnamed or groups)[0]
        raise ValueError(
            f"choose a column with {options.spell('column')}; the pattern's groups are: "
            f"{listed(own.names)}"
        )
    if len(columns.sources) == 1 and is_label(only := next(iter(columns.sources))):
        raise ValueError(
            f"choose the values with {options.spell('pattern')} or {options.spell('column')}; "
            f"the only key is {only!r}, which seems to hold labels"
        )
    default = next(filter(columns.is_usual, schema.values), None)
    # A field whose decimals vary only happens to look like a timer of nginx on some lines.
    lone_numbers = set(columns.cells.get("duration", ()))
    if default == "request_time" and set(columns.cells[default]) < lone_numbers:
        return "duration"
    if default == "bytes" and columns.has_timer_or_dash():
        return "request_time"
    # Sizes are the values only for want of any other number, such as a time under a new name.
    others = [n for n, it in columns.sources.items() if isinstance(it, Pair) or n == "last"]
    if default == "bytes" and any(map(columns.is_numeric, filter(columns.is_usual, others))):
        return None
    return default


def stated_units(schema: Schema, columns: Columns) -> dict[str, str]:
    """Return the tool's units, but not for whole numbers under the name of an nginx timer."""
    return {
        name: unit
        for name, unit in schema.units.items()
        if unit != "s"
        or not isinstance(columns.sources.get(name), Pair)
        or any("." in cell for cell in columns.cells.get(name, ()))
    }


def comments_among(lines: Any) -> Mask:
    """Tell which lines are comments."""
    is_comment = _MAY_OPEN_COMMENT.take(first_bytes(lines))
    if is_comment.any():
        is_comment[is_comment.copy()] = _COMMENT.matches(filtered(lines, is_comment))
    return is_comment
