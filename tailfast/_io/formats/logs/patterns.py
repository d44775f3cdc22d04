"""Regular expressions over the lines of a log. Arrow's RE2 runs them, in linear time."""

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailfast._io.arrow.cells import Mask, as_mask, filtered, texts
from tailfast._io.arrow.strings import (
    divided,
    from_parts,
    last_bytes,
    lengths,
    null_unless,
    patched,
)
from tailfast._io.formats.logs.expressions import division_of, end_of_group, groups_of, trimmed
from tailfast._io.parsing.notation import is_number
from tailfast._io.streams.text import Chunk
from tailfast._kernels.text_cells import copy_lines

Found: TypeAlias = tuple[Mask, dict[str, Any]]  # Which lines match, and the text of each group.

_FIELD = r'"(?:[^"\\]|\\.)*"|[^"\s]\S*'
_UNITS = ["days?|d", "hours?|hrs?|h", "minutes?|mins?|m", "seconds?|secs?|s"]
_UNITS += [
    "milliseconds?|millis|msecs?|ms",
    "microseconds?|usecs?|[uµμ]s",
    "nanoseconds?|nsecs?|ns",
]
# Each part has a smaller unit than the first, so "12ms 30ms" are two durations.
PARTS_OF_DURATION = "|".join(
    rf"\d+ ?(?:{unit})(?:,? \d[\d.]* ?(?:{'|'.join(_UNITS[place:])})\b)+"
    for place, unit in enumerate(_UNITS[:-1], 1)
)
_UNIT = rf"(?:[hm]| ?(?:hours?|hrs?|minutes?|mins?|{'|'.join(_UNITS[3:])}))\b"
_MAY_GO_ON = np.array([chr(code) in "mnh" for code in range(256)])
_MOST_FIELDS = 200
_MOST_MISSES = 3  # Chunks in which cutting the lines was mostly in vain.


class Pattern:
    """An expression whose groups are columns. One that has no name goes by its number."""

    def __init__(self, expression: str) -> None:
        self.expression = expression
        self._groups = groups_of(expression)
        self.names = [group[2] or str(number) for number, group in enumerate(self._groups, 1)]
        self._searches: dict[str, _Search] = {}
        self._whole: Pattern | None = None  # The same, with a group that takes in a whole duration.
        self._durations, self._is_always_whole = "", False

    def take_whole_durations(self, name: str, sample: Any) -> bool:
        """Let a group take in the unit or the further parts that follow its match, as in 1m 59s.

        Return whether the `sample` has any. If not, only a match in minutes or hours is checked.
        """
        start = self._groups[self.names.index(name)].end()
        end = end_of_group(self.expression, start)
        before, group, after = (
            self.expression[:start],
            self.expression[start:end],
            self.expression[end:],
        )
        whole = Pattern(f"{before}{PARTS_OF_DURATION}|(?:{group})(?:{_UNIT})?{after}")
        whole.names = self.names
        own, longer = (Pattern.extract(it, sample, [name])[1][name] for it in (self, whole))
        pairs = zip(own.to_pylist(), longer.to_pylist(), strict=True)
        self._is_always_whole = any(
            a and b and a != b and a in b and is_number(b) for a, b in pairs
        )
        self._whole, self._durations = whole, name
        return self._is_always_whole

    def matches(self, lines: Any) -> Mask:
        """Tell which lines hold a match."""
        return as_mask(pc.match_substring_regex(lines, self._capturing(())))

    def extract(self, lines: Any, names: Collection[str]) -> Found:
        """Return which lines match, and the text of these groups, which is null in the others."""
        if not names:
            return self.matches(lines), {}
        whole = self._whole if self._durations in names else None
        if whole and self._is_always_whole:
            return whole.extract(lines, names)
        found, cells = self._extract(lines, names)
        if whole and _MAY_GO_ON[last_bytes(cells[self._durations])].any():
            return whole.extract(lines, names)
        return found, cells

    def _extract(self, lines: Any, names: Collection[str]) -> Found:
        expression = self._capturing(names)
        if expression not in self._searches:
            self._searches[expression] = _Search(expression)
        found, groups = self._searches[expression].find(lines)
        return found, {name: groups[f"g{i}"] for i, name in enumerate(self.names) if name in names}

    def _capturing(self, names: Collection[str]) -> str:
        """Capture only these groups. RE2's fast engine takes four, and Arrow only named ones."""
        parts: list[str] = []
        end = 0
        for number, (group, name) in enumerate(zip(self._groups, self.names, strict=True)):
            parts += self.expression[end : group.start()], "(?"
            parts.append(f"P<g{number}>" if name in names else ":")
            end = group.end()
        return "".join(parts) + self.expression[end:]


class Field(Pattern):
    """The field at a `position` from 1, or back from -1. Spaces part fields, except in quotes."""

    def __init__(self, position: str) -> None:
        others = abs(int(position)) - 1
        if not 0 <= others < _MOST_FIELDS:
            raise ValueError(
                f"the fields of a log are numbered from 1 to {_MOST_FIELDS}, or back from -1"
            )
        before, after = rf"^[ \t]*(?:(?:{_FIELD})[ \t]+){{{others}}}", r"(?:[ \t]|$)"
        if position.startswith("-"):
            before, after = r"(?:^|[ \t])", rf"(?:[ \t]+(?:{_FIELD})){{{others}}}[ \t]*$"
        super().__init__(f"{before}({_FIELD}){after}")
        self.names = [position]

    def extract(self, lines: Any, names: Collection[str]) -> Found:
        """Return which lines have the field, and its text without its quotes."""
        found, cells = super().extract(lines, names)
        return found, {name: pc.ascii_trim(own, '"') for name, own in cells.items()}


class _Search:
    """The groups of an expression, found the fastest way that the lines allow.

    RE2 is fast where it matches at a known place and never has to go back. So each line is cut at
    the expression's plain text, and the two sides are matched apart.
    """

    def __init__(self, expression: str) -> None:
        self._expression = trimmed(expression)
        self._division = division_of(self._expression)
        head = self._division.head if self._division else ""
        self._head = _Search(head) if head.removeprefix("^") else None
        self._misses = 0

    def find(self, lines: Any) -> Found:
        """Return which lines match, and the groups, which are null in the others."""
        if self._division is None or not len(lines) or self._misses >= _MOST_MISSES:
            return _whole(lines, self._expression)
        _, text, rest, is_greedy = self._division
        has_text, heads, rests = divided(lines, text, at_last=is_greedy)
        found, groups = _whole(rests, "^" + rest)
        if self._head is not None:
            in_head, more = self._head.find(heads)
            found &= in_head
            if not is_greedy:  # The head may rather take in this text, and go on to a later one.
                found &= lengths(divided(lines, text, at_last=True)[1]) == lengths(heads)
            groups = {name: null_unless(own, found) for name, own in (more | groups).items()}
        if (unsure := has_text & ~found).any():
            others = filtered(lines, unsure)
            if (is_match := as_mask(pc.match_substring_regex(others, self._expression))).any():
                self._misses += 2 * is_match.sum() > found.sum()
                found[unsure], cells = _whole(others, self._expression)
                groups = {name: patched(own, unsure, cells[name]) for name, own in groups.items()}
        return found, groups


def _whole(lines: Any, expression: str) -> Found:
    if not groups_of(expression):
        return as_mask(pc.match_substring_regex(lines, expression)), {}
    found = pc.extract_regex(lines, expression)
    names = (field.name for field in found.type)
    return as_mask(found.is_valid()), dict(zip(names, found.flatten(), strict=True))


def check_pattern(expression: str) -> None:
    """Refuse an expression that RE2 cannot run."""
    pattern = Pattern(expression)
    if len(set(pattern.names)) < len(pattern.names):
        raise ValueError("two groups of the pattern have one name")
    try:
        pattern.matches(texts([""]))
        pattern.extract(texts([""]), pattern.names)
    except (pa.ArrowInvalid, UnicodeError) as error:
        reason = str(error).removeprefix("Invalid regular expression: ")
        raise ValueError(
            "the pattern is not valid in RE2's syntax, which has no look-around and no "
            f"back-references: {reason:.200}"
        ) from None


def lines_of(chunk: Chunk) -> Any:
    """Return the lines, without their ends, as an Arrow array. Invalid bytes become escapes."""
    data = chunk.data
    if not data.isascii():
        data = data.decode(errors="backslashreplace").encode()
    offsets, out = np.empty(chunk.line_count + 1, np.int32), np.empty(len(data), np.uint8)
    return from_parts(offsets[: copy_lines(data, offsets, out) + 1], out)
