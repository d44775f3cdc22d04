"""Indicators: patterns of cells that mark a row, as the status 503 marks a failed request."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus
from typing import NamedTuple

import numpy as np

from tailfast._io.arrow.cells import Cells, Mask, distinct
from tailfast._io.parsing import notation
from tailfast._io.parsing.keys import comparable
from tailfast._io.parsing.names import folded, listed


class Indicator(NamedTuple):
    """Some cells of one column, as regular expressions. Case does not matter, and "" is missing."""

    column: str
    cells: str
    words: str = ""  # What the account says of them, with {} for the column.
    overruling: str | None = None  # The cells that say the opposite, whatever later indicators say.

    def __str__(self) -> str:
        return self.words.format(listed([self.column]))

    def read(self, cells: Cells) -> "Matches":
        """Tell which rows have the indicator."""
        found, codes = distinct(cells)

        def rows(pattern: str) -> Mask:
            is_match = np.array([_matches(pattern, cell) for cell in found], bool)
            if is_match.sum() == 1:
                return np.asarray(codes == int(is_match.argmax()))
            return is_match.take(codes) if is_match.any() else np.zeros(codes.size, bool)

        overrules = None if self.overruling is None else rows(self.overruling)
        return Matches(
            rows(self.cells), overrules, is_blank=all(_matches("", cell) for cell in found)
        )


class Matches(NamedTuple):
    """What an indicator says of some rows."""

    is_match: Mask
    overrules: Mask | None
    is_blank: bool  # No row has a cell.


_TRUE, _FALSE = "true|t|yes|y|1|wahr", "false|f|no|n|0|falsch"
_GOOD = "ok|success|successful|succeeded|pass|passed|done|completed?|unset"
_BAD = (
    "ko|err|error|errored|fail|failed|failure|time[ _-]?out|timed[ _-]?out|unavailable|internal"
    "|deadline[ _]?exceeded|resource[ _]?exhausted|aborted|refused|lost"
)
_HTTP_CODES = {*map(str, map(int, HTTPStatus)), "444", "499", *map(str, range(520, 531))}
_NO_ANSWER = "0+|-1"
_PHRASE = r"(?:\s[^\W\d].*)?"  # As in "503 Service Unavailable".
_HTTP_CODE = f"(?:{'|'.join(sorted(_HTTP_CODES))}|[1-5]xx){_PHRASE}"
_NO_CODE = rf"{_BAD}|\D*(?:error|exception|timed?[ _-]?out|refused|reset)\D*"
_BAD_GRPC_CODES = "4|8|10|13|14"  # Those whose names are among _BAD.
_MOST = 0.9


def http_failure(column: str) -> Indicator:
    """Match a server's error, nginx's 499 for a client that left, or no answer."""
    return Indicator(column, rf"5\d\d|499|{_NO_ANSWER}", "{} is 5xx, 499 or no answer")


def http_upgrade(column: str) -> Indicator:
    """Match a connection that became a WebSocket, and lasts as long as it is used."""
    return Indicator(column, "101")


def success_flag(column: str) -> Indicator:
    """Match a flag that is the last word on whether a request succeeded."""
    return Indicator(column, _FALSE, "{} is false", overruling=_TRUE)


def error_text(column: str) -> Indicator:
    """Match a message that is only there if something went wrong."""
    nothing = rf"(?:{_GOOD}|{_FALSE}|<?nil>?|undefined|no[ _]?errors?)$"
    return Indicator(column, rf"(?!{nothing}).*[^\W\d]{{2}}.*", "{} is not empty")


def exit_code(column: str) -> Indicator:
    """Match a process that did not end well."""
    return Indicator(column, r"-?[1-9]\d*", "{} is not 0")


def _http_outcome(column: str) -> Indicator:
    """Match as `http_failure`, however a script wrote the status, or the error in its place."""
    plain = http_failure(column)
    return plain._replace(cells=f"(?:{plain.cells}|5xx){_PHRASE}|{_NO_CODE}")


def _grpc_failure(column: str) -> Indicator:
    return Indicator(column, _BAD_GRPC_CODES, "{} is the code of a failure")


def _failure_flag(column: str) -> Indicator:
    return Indicator(column, _TRUE, "{} is true")


def _failure_word(column: str) -> Indicator:
    return Indicator(column, _BAD, "{} names a failure")


def _are(pattern: str) -> Callable[[list[str]], bool]:
    def test(cells: list[str]) -> bool:
        filled = list(filter(None, cells))
        return sum(_matches(pattern, cell) for cell in filled) > _MOST * len(filled)

    return test


def _are_http_codes(cells: list[str]) -> bool:
    answers = [cell for cell in cells if cell and not _matches(_NO_ANSWER, cell)]
    codes = [cell for cell in answers if _matches(_HTTP_CODE, cell)]
    errors = sum(_matches(_NO_CODE, cell) for cell in answers)
    # With 0 and 101 alone, they are more likely the codes with which a process exits.
    return any(code >= "2" for code in codes) and len(codes) + errors > _MOST * len(answers)


def _are_exit_codes(cells: list[str]) -> bool:
    return _are(r"-?\d{1,5}")(cells) and "200" not in cells


def _are_outcomes(cells: list[str]) -> bool:
    return 2 * sum(_matches(f"{_GOOD}|{_BAD}", cell) for cell in cells) > sum(map(bool, cells))


def _are_messages(cells: list[str]) -> bool:
    is_message = error_text("").read(list(cells)).is_match
    return not is_message.all() and not any(notation.is_number(c) for c in cells if c != "0")


_FLAG = f"{_TRUE}|{_FALSE}"
_STATUS = (
    r"(?:(?:http|response|resp|res|sc|elb|downstream|grpc) ?)*(?:status ?(?:code|class)?|code)"
)
# A column's name, a test of its first cells, and its indicator. Flags overrule, so they come first.
_EVIDENT = [
    (r"(?:is ?)?(?:success|successful|succeeded|ok|passed)", _are(_FLAG), success_flag),
    (r"(?:is ?|has ?)?(?:failed|failure|error|timeout|timed ?out)", _are(_FLAG), _failure_flag),
    (rf"{_STATUS}|return ?code|result|outcome", _are_http_codes, _http_outcome),
    (rf"{_STATUS}|result|outcome|state", _are_outcomes, _failure_word),
    (r"(?:rpc\.)?grpc[. ]?(?:status ?code|status|code)", _are(r"1?\d"), _grpc_failure),
    (r"(?:exit|return) ?(?:code|status)|exit|err(?:or)? ?code|errno", _are_exit_codes, exit_code),
    (
        r"(?:error|err|exception)(?:[. ]?(?:message|msg|type|class|kind|reason|code))?",
        _are_messages,
        error_text,
    ),
]
# What stands before such a name in a nested field. "cache.status" is of something else.
_AROUND = r"(?:.*\.(?=http))?(?:(?:http|response|resp|res|request|req|tags|attributes|fields)\.)*"


def evident_failures(
    names: Mapping[str, str], first_cells: Callable[[str], Sequence[str]]
) -> list[Indicator]:
    """Find the columns whose name and first cells leave no doubt that they tell of failures.

    `names` has each column's name without the part that it shares with the values'.
    """
    plain = {column: folded(name) for column, name in names.items()}
    found: dict[str, Indicator] = {}
    for pattern, test, indicator in _EVIDENT:
        is_named = re.compile(f"{_AROUND}(?:{pattern})").fullmatch
        for column in [column for column in plain if is_named(plain[column])]:
            if column not in found and test(_as_compared(first_cells(column))):
                found[column] = indicator(column)
    return list(found.values())


def _as_compared(cells: Sequence[str]) -> list[str]:
    plain = {cell: "" if notation.is_missing(cell) else comparable(cell) for cell in set(cells)}
    return [plain[cell] for cell in cells]


def _matches(pattern: str, cell: object) -> bool:
    return _is_match(pattern, "" if cell is None else str(cell)[:200])


@functools.lru_cache(4096)
def _is_match(pattern: str, cell: str) -> bool:
    text = comparable(cell)
    return bool(re.fullmatch(pattern, "" if notation.is_missing(text) else text, re.I | re.S))
