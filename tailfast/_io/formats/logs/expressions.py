"""The structure of an expression in RE2's syntax: its groups, and where plain text divides it."""

import re
from typing import NamedTuple

# The bracket that opens a group, and all that may hold a bracket that opens none.
_TOKEN = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*+\]|(\((?:\?P?<(\w+)>|(?!\?)))", re.S
)
_PLAIN = re.compile(r"""(?:(?:[\w =:"/,;<>@#%&'-]|\\[][().|{}])(?![*+?{]))+""")
# Assertions see both sides of a cut, and a repeat reaches past flags and empty quotations.
_UNDIVIDED = re.compile(r"\\[bBACQz]|\(\?[a-zA-Z-]*\)")
_GAP = re.compile(r"\.\*\??|\.\+\??")
_ANY_START = re.compile(r"\^?\.\*\?")
_ANY_END = re.compile(r"\.\*\??\$?\Z")


class Division(NamedTuple):
    """An expression that is a `head`, any text, some plain `text`, and a `rest`."""

    head: str
    text: str
    rest: str
    is_greedy: bool  # The last `text` in a line is tried first.


def groups_of(expression: str) -> list[re.Match[str]]:
    """Return the opening of each group that captures. Its group 2 is the name, if any."""
    return [token for token in _TOKEN.finditer(expression) if token[1]]


def end_of_group(expression: str, start: int) -> int:
    """Return where the group closes whose content begins at `start`."""
    depth = 1
    for end, character in enumerate(_flattened(expression)[start:], start):
        if not (depth := depth + (character == "(") - (character == ")")):
            return end
    raise ValueError("a group of the pattern does not close")


def trimmed(expression: str) -> str:
    """Drop a ``.*?`` that opens the expression and a ``.*`` that ends it, which change no group."""
    if (outline := _outline(expression)) is None:
        return expression
    start, end = _ANY_START.match(outline), _ANY_END.search(outline)
    return expression[start.end() if start else 0 : end.start() if end else None]


def division_of(expression: str) -> Division | None:
    """Divide an expression at plain text after its last ``.*``, or else at its start."""
    if (outline := _outline(expression)) is None:
        return None
    gaps = [(gap.start(), gap.end(), gap[0]) for gap in _GAP.finditer(outline)]
    for start, end, gap in (*gaps[-1:], (0, 0, "?")):
        plain = _PLAIN.match(expression, end)
        if plain and "$" not in outline[:start] and "^" not in outline[end:]:
            head = expression[:start] + "." * ("+" in gap)
            text = plain[0].replace("\\", "")
            return Division(head, text, expression[plain.end() :], not gap.endswith("?"))
    return None


def _flattened(expression: str) -> str:
    return _TOKEN.sub(lambda token: ("(" if token[1] else "").ljust(len(token[0]), "_"), expression)


def _outline(expression: str) -> str | None:
    """Blank escapes, classes and groups but for their anchors; or None if no cut is safe."""
    if _UNDIVIDED.search(expression):
        return None
    depth, characters = 0, []
    for character in _flattened(expression):
        depth += (character == "(") - (character == ")")
        characters.append("_" if depth and character not in "^$" else character)
    return None if "|" in characters else "".join(characters)
