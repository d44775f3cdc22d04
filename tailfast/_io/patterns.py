"""Regular expressions over the lines of a log. Arrow's RE2 runs them, in linear time."""

import functools
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailfast._io.cells import Mask, after_first, as_mask, kept, texts
from tailfast._io.text import Chunk

# The bracket that opens a group, and all that may hold a bracket that opens none.
_TOKEN = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*+\]|(\((?:\?P?<(\w+)>|(?!\?)))", re.S
)
_FIELD = r'"(?:[^"\\]|\\.)*"|[^"\s]\S*'
_MOST_FIELDS = 200
_PLAIN = re.compile(r"""(?:[\w =:"/,;<>@#%&'-](?![*+?{])){2,}""")
# Assertions see what lies before them, and a repeat reaches past flags and empty quotations.
_REACHING_BACK = re.compile(r"\\[bBAQ]|\(\?[a-zA-Z-]*\)")


class Pattern:
    """An expression whose groups are columns. One that has no name goes by its number."""

    def __init__(self, expression: str) -> None:
        self.expression = expression
        self._groups = [token for token in _TOKEN.finditer(expression) if token[1]]
        self.names = [group[2] or str(number) for number, group in enumerate(self._groups, 1)]
        self._opening = _opening_of(expression)

    def matches(self, lines: Any) -> Mask:
        """Tell which lines hold a match."""
        return as_mask(pc.match_substring_regex(lines, self._capturing(())))

    def extract(self, lines: Any, names: Collection[str]) -> tuple[Mask, dict[str, Any]]:
        """Return which lines match, and the text of these groups, which is null in the others."""
        if not names:
            return self.matches(lines), {}
        expression = self._capturing(names)
        found = self._from_opening(lines, expression) if self._opening and len(lines) else None
        found = pc.extract_regex(lines, expression) if found is None else found
        chosen = (name for name in self.names if name in names)
        return as_mask(found.is_valid()), dict(zip(chosen, found.flatten(), strict=True))

    def _from_opening(self, lines: Any, expression: str) -> Any:
        """Match just after the first opening of each line, or return None if a later one counts.

        RE2 reads a line three times to search it, and once to match at a known place.
        """
        has_opening, rests = after_first(lines, self._opening)
        found = pc.extract_regex(rests, "^" + expression[len(self._opening) :])
        failed = has_opening & ~as_mask(found.is_valid())
        return None if failed.any() and self.matches(kept(lines, failed)).any() else found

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

    def extract(self, lines: Any, names: Collection[str]) -> tuple[Mask, dict[str, Any]]:
        """Return which lines have the field, and its text without its quotes."""
        found, cells = super().extract(lines, names)
        return found, {name: pc.ascii_trim(own, '"') for name, own in cells.items()}


def _opening_of(expression: str) -> str:
    """Return the plain text with which every match begins, if the rest is independent of it."""
    opening = _PLAIN.match(expression)
    outline = _TOKEN.sub(lambda token: "(" if token[1] else ".", expression)
    if opening is None or "^" in outline or _REACHING_BACK.search(expression):
        return ""
    depth = 0
    for sign in outline:
        depth += (sign == "(") - (sign == ")")
        if sign == "|" and not depth:
            return ""
    return opening[0]


@functools.lru_cache(8)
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
    """Return the lines, without their ends, as an Arrow array. A stray byte becomes an escape."""
    data = chunk.data
    if not data.isascii():
        data = data.decode(errors="backslashreplace").encode()
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    offsets = np.zeros(ends.size + 1, np.int32)
    offsets[1:] = ends - np.arange(ends.size)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data.replace(b"\n", b""))]
    return pa.Array.from_buffers(pa.string(), ends.size, buffers)
