"""JSON text of any size as Python's values, of which only a megabyte or two is held.

A value that ends within the text at hand is decoded whole, by the standard library. A longer
object or array comes as `Members` or `Items`, which can be gone through once.
"""

import codecs
import json
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, NoReturn, TypeAlias

from tailfast._io.streams import text

MAX_DEPTH = 100

Hook: TypeAlias = Callable[[dict[str, Any]], dict[str, Any]]

_COMMENT = r"(?://|#|```)[^\r\n]*+[\r\n]|/\*(?s:.{0,10000}?)\*/|\x1b\[[\d;]*m"
_BLANK = re.compile(rf"(?:[\s\ufeff\x1a]++|{_COMMENT})*+")
_STRING = r'"(?:(?s:\\.)|[^"\\]++)*+"?'
_STRING_OR_EXTRA = re.compile(rf"({_STRING})|{_COMMENT}|,(?={_BLANK.pattern}[\]}}])")
_AFTER_EXTRA = "]}/#`\x1b"  # Where decoding stops at a last comma, a comment or a colour code.
# The start of a word such as "true", of an escape or of a comment.
_LAST_SCRAP = re.compile(r"[\w.+/\\-]{0,9}\s*|/\*(?s:.{0,10000})")
_JOINT = 200  # Characters of an item that help to find where a later one begins.


class Members:
    """A long object, as its names and values in turn."""

    def __init__(self, members: Iterator[tuple[str, Any]]) -> None:
        self.parts = members


class Items:
    """A long array, as runs of its items. An item that is long too has a run to itself."""

    def __init__(self, runs: Iterator[list[Any]], *, are_whole: bool = False) -> None:
        self.parts, self.are_whole = runs, are_whole  # If so, only an item that is cut is long.


class CutShort(ValueError):
    """The text ends within a value."""


def is_long(value: Any) -> bool:
    """Whether a value is yet to be read."""
    return isinstance(value, Members | Items)


def members_of(value: Any) -> Iterator[tuple[str, Any]]:
    """Go through an object, long or not."""
    return value.parts if isinstance(value, Members) else iter(value.items())


def in_full(value: Any) -> Any:
    """Read all of a value, long or not."""
    if isinstance(value, Members):
        return {name: in_full(member) for name, member in value.parts}
    if isinstance(value, Items):
        return [in_full(item) for run in value.parts for item in run]
    return value


def exact_decoder(hook: Hook | None = None) -> json.JSONDecoder:
    """Return a decoder whose numbers are bytes, so that keys and times stay as they are written."""
    written = str.encode
    return json.JSONDecoder(
        object_hook=hook,
        parse_int=written,
        parse_float=written,
        parse_constant=written,
        strict=False,
    )


def repaired(source: str) -> str:
    """Blank the comments, and any comma before a closing bracket. Lines keep their numbers."""
    return _STRING_OR_EXTRA.sub(
        lambda found: found[1] or "\n" * found[0].count("\n") or " ", source
    )


def with_invalid_bytes_escaped(source: str) -> str:
    """Double the backslash that decoding gave an invalid byte, as JSON has no such escape."""
    return re.sub(r"(\\\\)|\\(?=x[89a-f])", r"\\\\", source) if "\\x" in source else source


class Scanner:
    """Reads the values that follow one another in blocks of UTF-8.

    The items of arrays whose names are in `whole` are never long, up to the limit of a line.
    """

    def __init__(
        self, blocks: Iterator[bytes], decoder: json.JSONDecoder, whole: Collection[str] = ()
    ) -> None:
        self._blocks, self._decoder, self._whole = blocks, decoder, whole
        self._utf8 = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self._text, self._at, self._lines_before = "", 0, 0
        self._has_ended = self._is_repaired = False
        self._may_join = True

    def runs(self) -> Iterator[list[Any]]:
        """Yield the outermost values, as `Items` does."""
        return self._runs("", 0, is_whole=False)

    def _runs(self, closer: str, depth: int, *, is_whole: bool) -> Iterator[list[Any]]:
        run: list[Any] = []
        source = self._text
        try:
            while self._next() != closer:
                item = self._value(depth, is_whole=is_whole)
                if run and (is_long(item) or self._text is not source):
                    yield run
                    run = []
                source = self._text
                if is_long(item):
                    yield [item]
                    _finish(item)
                else:
                    run.append(item)
                    if closer and self._may_join:
                        run += self._many_more()
                self._past_comma(closer)
        except CutShort:
            yield from [run] * bool(run)  # The start of a file may be all that is wanted.
            raise
        self._at += len(closer)
        if run:
            yield run

    def _many_more(self) -> list[Any]:
        """Decode at once the items up to the last place that looks like the next one's start.

        If that place is within an item or a string, the decoding fails and nothing is lost.
        """
        source, at = self._text, self._at
        if not source.startswith(",", at):
            return []
        start = re.match(r',\s*(?:\{\s*"[^"]*"?|\[|")?', source[at : at + _JOINT])
        assert start is not None
        self._may_join = False
        try:
            items, end = self._decoder.raw_decode(
                f"[{source[at + 1 : (cut := source.rfind(start[0], at))]}]"
            )
        except (ValueError, RecursionError):
            return []
        self._at = min(at + end - 1, cut)  # The array itself may have closed before the cut.
        return list(items)

    def _members(self, depth: int) -> Iterator[tuple[str, Any]]:
        while (first := self._next()) != "}":
            if first != '"':
                self._fail("Expecting a name in double quotes")
            name = self._value(depth)
            if self._next() != ":":
                self._fail("Expecting ':'")
            self._at += 1
            value = self._value(depth, has_whole_items=name in self._whole)
            yield name, value
            _finish(value)
            self._past_comma("}")
        self._at += 1

    def _value(self, depth: int, *, is_whole: bool = False, has_whole_items: bool = False) -> Any:
        if depth > MAX_DEPTH:
            self._too_deep()
        first = self._next()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except RecursionError:
                self._too_deep()
            except json.JSONDecodeError as error:
                if self._repair(error.pos):
                    continue
                if first in ("[", "{") and not (is_whole and not self._has_ended):
                    break
                if self._has_ended or not (is_whole or first == '"'):
                    self._fail(error.msg, error.pos, is_cut="Unterminated" in error.msg)
            else:
                if end < len(self._text) or self._has_ended:
                    self._at = end
                    return value
            if len(self._text) - self._at > text.MAX_LINE:
                raise ValueError(
                    f"line {self._line(self._at):,} has a value that is damaged, or longer than "
                    f"the limit of {text.MAX_LINE >> 20} MiB"
                )
            self._read_more(2 * (len(self._text) - self._at))
        self._at += 1
        if first == "{":
            return Members(self._members(depth + 1))
        self._may_join = True
        return Items(
            self._runs("]", depth + 1, is_whole=has_whole_items), are_whole=has_whole_items
        )

    def _repair(self, at: int) -> bool:
        if self._is_repaired or self._text[at : at + 1] not in (*_AFTER_EXTRA, ","):
            return False
        self._text = self._text[: self._at] + repaired(self._text[self._at :])
        self._is_repaired = self._may_join = True
        return True

    def _past_comma(self, closer: str) -> None:
        if (found := self._next()) == ",":
            self._at += 1
        elif closer and found != closer:
            self._fail(f"Expecting ',' or '{closer}'")

    def _next(self) -> str:
        """Move to the next token, with much text after it, and return it; "" at the end."""
        for _ in range(2 + text.MAX_LINE // (text.CHUNK // 2)):
            self._at = _BLANK.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._has_ended or len(self._text) - self._at >= text.CHUNK // 2:
                return self._text[self._at : self._at + 1]
            self._read_more(text.CHUNK)
        raise ValueError(
            f"over {text.MAX_LINE >> 20} MiB of the JSON are blank, which is the limit"
        )

    def _read_more(self, least: int) -> None:
        self._lines_before += self._text.count("\n", 0, self._at)
        pieces = [self._text[self._at :]]
        while sum(map(len, pieces)) < least and not self._has_ended:
            block = next(self._blocks, None)
            self._has_ended = block is None
            more = self._utf8.decode(b"\n" if block is None else block, self._has_ended)
            pieces.append(with_invalid_bytes_escaped(more))
        self._text, self._at = "".join(pieces), 0
        self._is_repaired, self._may_join = False, True

    def _line(self, at: int) -> int:
        return self._lines_before + self._text.count("\n", 0, at) + 1

    def _too_deep(self) -> NoReturn:
        raise ValueError(f"line {self._line(self._at):,} nests deeper than {MAX_DEPTH} levels")

    def _fail(self, problem: str, at: int | None = None, *, is_cut: bool = False) -> NoReturn:
        at = self._at if at is None else at
        if self._has_ended and (is_cut or _LAST_SCRAP.fullmatch(self._text, at)):
            line = self._line(len(self._text.rstrip()))
            raise CutShort(f"line {line:,} is not valid JSON: the text is cut short")
        raise ValueError(
            f"line {self._line(at):,} is not valid JSON ({problem}, at "
            f"{self._text[at : at + 20]!r}); the file must hold objects, or one array"
        ) from None


def _finish(value: Any) -> None:
    """Pass over what the caller has left of a long value."""
    if is_long(value):
        for _ in value.parts:
            pass
