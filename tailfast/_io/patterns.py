"""Regular expressions over the lines of a log. Arrow's RE2 runs them, in linear time."""

import functools
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailfast._io.cells import Mask, as_mask, texts
from tailfast._io.text import Chunk

# The bracket that opens a group, and all that may hold a bracket that opens none.
_TOKEN = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*+\]|(\((?:\?P?<(\w+)>|(?!\?)))", re.S
)
_FIELD = r'"(?:[^"\\]|\\.)*"|[^"\s]\S*'
_MOST_FIELDS = 200


class Pattern:
    """An expression whose groups are columns. One that has no name goes by its number."""

    def __init__(self, expression: str) -> None:
        self.expression = expression
        self._groups = [token for token in _TOKEN.finditer(expression) if token[1]]
        self.names = [group[2] or str(number) for number, group in enumerate(self._groups, 1)]

    def matches(self, lines: Any) -> Mask:
        """Tell which lines hold a match."""
        return as_mask(pc.match_substring_regex(lines, self._capturing(())))

    def extract(self, lines: Any, names: Collection[str]) -> tuple[Mask, dict[str, Any]]:
        """Return which lines match, and the text of these groups, which is null in the others."""
        if not names:
            return self.matches(lines), {}
        found = pc.extract_regex(lines, self._capturing(names))
        kept = (name for name in self.names if name in names)
        return as_mask(found.is_valid()), dict(zip(kept, found.flatten(), strict=True))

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
