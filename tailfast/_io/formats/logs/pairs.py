"""The ``key=value`` fields of a log's lines."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from tailfast._io.arrow.cells import Mask, filtered
from tailfast._io.arrow.strings import divided, last_bytes, lengths, occurrences, patched
from tailfast._io.formats.logs.patterns import PARTS_OF_DURATION, Found, Pattern

_BEFORE = r"[\s,;|(\[{]"  # Not ? or &, so the query of a URL has no fields.
_KEY = r"[A-Za-z_@][\w.@/-]{0,99}"
_WORD = r"[\wµμ./:+-]"
_INSIDE_QUOTES = r'(?:[^"\\]|\\.)*'
# A unit may stand apart, as in "time=12 ms". nginx lists the times of retries as "0.100, 0.012".
_SECOND_WORD = (
    r"(?: (?:[nuµμm]?s|[num]?secs?|(?:nano|micro|milli)?seconds?|millis|min|minutes?|hours?"
    r"|[kKMGT]i?B)|(?:(?:,| :) (?:\d+\.\d{3}|-))+)"
)
_VALUE = rf"""(?P<value>"{_INSIDE_QUOTES}"|'[^']*'|{PARTS_OF_DURATION}|\S*?{_SECOND_WORD}?)"""
_AFTER = r"(?:[,;|](?:[\w.-]+=|\"[\w.-]+\":)|\]\[|(?:/?>|[)\]}]*)[,;.|]?(?:\s|$))"
_QUOTATION_OR_KEY = re.compile(rf'"(?:[^"\\]|\\.)*+"?|(?:^|(?<={_BEFORE}))({_KEY})=(?!=)')
_TIMED_KEY = re.compile(rf"(?:^|(?<={_BEFORE}))({_KEY}): *+[\d.]++ ?[nuµμm]?s\b")
_LONE_WORD = Pattern(r"^(?P<value>(?:[\wµμ/:+-]|\.\w)+)(?:$| [\w.-]+=)")
_MAY_PRECEDE = np.array([bool(re.match(_BEFORE, chr(code), re.ASCII)) for code in range(256)])
_MOST_SCANNED = 10_000  # Characters of a line in which keys are looked for by default.


class Pair(Pattern):
    """The value of one key. A key within quotes, as in ``msg="a=1"``, is none."""

    def __init__(self, key: str, separator: str = "=") -> None:
        start = rf"\Q{key}\E=" if separator == "=" else rf'(?:\Q{key}\E|"\Q{key}\E"): *'
        super().__init__(f"(?:^|{_BEFORE}){start}{_VALUE}{_AFTER}")
        outside = rf'^(?:[^"]|"{_INSIDE_QUOTES}")*?'
        quoted = rf'{outside}"{_INSIDE_QUOTES}{_BEFORE}{start}'
        not_a_word = rf"{_WORD}*(?:[^\s{_WORD[1:]}|\.(?:\s|$)|{_SECOND_WORD}{_AFTER})"
        self.key, self.names = key, [key]
        self.start = f"{key}=" if separator == "=" else None
        # Each of these is several times slower than the next, and is used only where it is needed.
        self._unquoted, self._needs_unquoted = Pattern(outside + self.expression), Pattern(quoted)
        self._any = Pattern(self.expression)
        self._needs_more = Pattern(
            f"{quoted}|(?:^|{_BEFORE}){start}(?:{not_a_word}|{PARTS_OF_DURATION})"
        )
        self._word = Pattern(f"(?:^|{_BEFORE}){start}(?P<value>{_WORD}*)")

    def extract(self, lines: Any, names: Collection[str]) -> Found:
        """Return which lines have the key, and its values without their quotes."""
        if self.start is None or not len(lines):
            found, values = self._searched(lines)
            return found, {self.key: values}
        # Mostly the key's first mention is the field, and its value one word before the next key.
        has_key, heads, rests = divided(lines, self.start)
        found, cells = _LONE_WORD.extract(rests, ["value"])
        values = cells["value"]
        found &= _MAY_PRECEDE[last_bytes(heads)] | (lengths(heads) == 0)
        found &= (occurrences(heads, '"') % 2 == 0) & (occurrences(heads, "\\") == 0)
        if (unsure := has_key & ~found).any():
            found[unsure], others = self._searched(filtered(lines, unsure))
            values = patched(values, unsure, others)
        return found, {self.key: values}

    def _searched(self, lines: Any) -> tuple[Mask, Any]:
        pattern = self._word
        if self._needs_more.matches(lines).any():
            pattern = self._unquoted if self._needs_unquoted.matches(lines).any() else self._any
        found, cells = pattern.extract(lines, ["value"])
        return found, pc.ascii_trim(cells["value"], "\"'")


def pair_in(lines: Any, key: str) -> Pair | None:
    """Find a key that was asked for, which may also be written as in ``duration: 12 ms``."""
    pairs = (Pair(key, separator) for separator in "=:")
    return next((pair for pair in pairs if pair.matches(lines).any()), None)


def keys_in(lines: Iterable[str]) -> list[str]:
    """Return the keys of these lines, in the order in which they first appear."""
    found = (_QUOTATION_OR_KEY.findall(line[:_MOST_SCANNED]) for line in lines if "=" in line)
    return list(dict.fromkeys(key for keys in found for key in keys if key))


def timed_keys_in(lines: Iterable[str]) -> list[str]:
    """Return the keys that are written as in ``duration: 12 ms``."""
    found = (_TIMED_KEY.findall(line[:_MOST_SCANNED]) for line in lines)
    return list(dict.fromkeys(key for keys in found for key in keys))


def is_key(name: str) -> bool:
    """Whether a key could have this name."""
    return bool(re.fullmatch(_KEY, name))
