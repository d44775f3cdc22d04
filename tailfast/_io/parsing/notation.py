"""Parse one cell as a number: decimal marks, thousands, durations and missing values."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

from tailfast._base import durations
from tailfast._base.orientation import Values
from tailfast._io.options import DECIMAL_MARKS

MISSING = (
    "",
    "-",
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "-nan",
    "null",
    "NULL",
    "None",
    r"\N",
)

_MISSING = {word.casefold() for word in MISSING} | {"\N{EN DASH}", "\N{EM DASH}"}
UNITS = {name: unit for name, unit in durations.UNITS.items() if unit in durations.SHORT_UNITS}

_INVISIBLE = "\u200b\u200e\u200f\ufeff"
_PLAIN_SIGNS = str.maketrans(
    "\xa0\u202f\u2009\u2212\u2019\uff0e\uff0c\uff0d", "   -'.,-", _INVISIBLE
)
_WHOLE = {
    ".": r"\d+|[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}",
    ",": r"\d+|[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*",
}
_NUMBER = {
    mark: re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")
    for mark, whole in _WHOLE.items()
}
_AS_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_DAYS_AND_CLOCK = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")  # As pandas writes.
_CLOCK = re.compile(r"(?:(\d{1,9})[.-])?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DECIMALS = re.compile(r"(?:\d++\.\d++|-)(?:(?:, ?| : )(?:\d++\.\d++|-))++")
_WHOLE_NUMBERS = re.compile(r"\d++(?:,\d++)++")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d\d(\d)(?: ?[^\W\d]+)?")
_USUAL = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_MAY_BE_NUMBER = re.compile(r"[-+.,' ]*+\d[^:/]*+(?:\Z|(?<=\d):\d\d:[\d.]+\Z)")
_ADDRESS = re.compile(r"\d+(\.\d+){3}")
_LAST_WORD = re.compile(r"([A-Z]?[^\W\d_A-Z]+|[A-Z]+)\W*$")
_RATE = re.compile(r"(?:/ ?|(?:\b|_)(?i:per)[ _-]?|[a-z]Per)[^\W\d_]+\W*$")
_AMOUNT = re.compile(
    r"(?:[^\w\s]{1,2} ?|[-+]?[A-Z]{3} |[A-Z]{1,2}\$ ?|\w+=|00?:(?:\d\d:)?|PT)?"
    r"\d++(?:,\d++|[' ]\d{3})*(?:\.\d++(?:,\d++)?)?"
    r" ?(?:[^\d\s]{0,5}|(?i:[a-z]*(?:byte|second|minute)s?))"
)
_SIZE_UNIT = re.compile(r"[kmgt]i?b|b|bytes", re.IGNORECASE)
_LONGEST = 400  # Enough for any float64 in full, and it bounds the work on a long text.
_MANY = 20


def tidy(cell: str) -> str:
    """Trim a cell, and replace typographic signs with plain ones."""
    return (cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)).strip()


def is_missing(cell: str) -> bool:
    """Whether a tidy cell stands for no value."""
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a tidy cell is a number or a duration, with either decimal mark."""
    if len(cell) <= _LONGEST and _USUAL.fullmatch(cell):
        return True
    return bool(_MAY_BE_NUMBER.match(cell) and _marks_for(cell))


def is_infinite(cell: str) -> bool:
    """Whether a tidy cell spells an infinity."""
    return cell.lstrip("+-").casefold() in ("inf", "infinity", "\N{INFINITY}")


def is_amount(cell: str) -> bool:
    """Whether a tidy cell is a number, or an amount that is not read, as $12, 3 KB or 5% are."""
    return is_number(cell) or bool(_AMOUNT.fullmatch(cell))


def as_number(cell: str, decimal: str) -> float | None:
    """Read a tidy cell as a plain number."""
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    return float(cell.translate(_AS_PYTHON[decimal]))


def as_duration(cell: str, decimal: str, unit: str) -> float | None:
    """Read a tidy cell such as ``12ms``, ``1m30.5s`` or ``0 days 00:01:30.5``, in `unit`."""
    if len(cell) > _LONGEST:
        return None
    if clock := _DAYS_AND_CLOCK.fullmatch(cell):
        cell = f"{24 * int(clock[1]) + int(clock[2])}h{clock[3]}m{clock[4]}s"
    total, terms = 0.0, durations.terms(cell[cell.startswith(("+", "-")) :])
    for place, (written, own_unit) in enumerate(terms):
        number = as_number(written, decimal)
        if number is None or own_unit not in durations.SHORT_UNITS:
            return None
        if place and written.count(".") + written.count(",") > (decimal in written):
            return None  # Only the first part can run to thousands: 0m1,234s is under 2 seconds.
        total += rescale(number, own_unit, unit)
    return None if not terms else -total if cell[0] == "-" else total


def as_clock(cell: str, unit: str) -> float | None:
    """Read a tidy cell such as ``1:02:03.5``, in `unit`. Slurm and .NET put the days in front.

    It may be a time of day, so it does not make a column numeric.
    """
    if not (clock := _CLOCK.fullmatch(cell)):
        return None
    hours = 24 * int(clock[1] or 0) + int(clock[2])
    return as_duration(f"{hours}h{clock[3]}m{clock[4].replace(',', '.')}s", ".", unit)


def listed_numbers(cell: str, *, are_whole: bool) -> list[float]:
    """Read a tidy cell that lists several numbers, as ``0.100, 0.012 : -`` does."""
    if not (_WHOLE_NUMBERS if are_whole else _DECIMALS).fullmatch(cell):
        return []
    return [float(item) for item in re.findall(r"[\d.]+", cell)] or [math.nan]


def rescale(value: Values, unit: str, new_unit: str) -> Values:
    """Change a duration's unit, with one rounding."""
    old, new = durations.NANOSECONDS[unit], durations.NANOSECONDS[new_unit]
    return value * (old // new) if old >= new else value / (new // old)


def unit_named(word: str) -> str | None:
    """Return the unit of time or size that a word is, such as ``msec`` or ``KB``."""
    return UNITS.get(word, word if _SIZE_UNIT.fullmatch(word) else None)


def unit_of_durations(cells: Iterable[str]) -> str:
    """Return the one unit in which tidy cells are written, or milliseconds if they have several.

    The commonest would change from day to day where the writer picks a unit for each value.
    """
    worded = (cell for cell in set(cells) if cell[-1:].isalpha())
    units = {unit for cell in worded for _, unit in durations.terms(cell[:_LONGEST])}
    units &= set(durations.SHORT_UNITS)
    return "ms" if len(units) > 1 else units.pop() if units else "s"


def unit_in_name(name: str) -> str | None:
    """Return the unit that ends a name such as ``rtt_ms``, ``rttMs`` or ``Time (s)``."""
    if _RATE.search(name[-40:]):
        return None
    word = match[1].lower() if (match := _LAST_WORD.search(name[-40:])) else ""
    return None if word in ("m", "min", "h") else UNITS.get(word)  # These mean other things too.


def unambiguous_decimals(cells: Iterable[str]) -> Iterator[str]:
    """Yield the decimal mark of each cell that can be read in only one way."""
    for cell in map(tidy, cells):
        may_prove = ("." in cell or "," in cell) and not _EITHER_WAY.fullmatch(cell)
        if may_prove and len(marks := _marks_for(cell)) == 1:
            yield marks[0]


def common_decimal(columns: Iterable[Iterable[str]]) -> str | None:
    """Return the one mark that columns of many values prove. Versions such as 1.1 are few."""
    proofs = [list(itertools.islice(unambiguous_decimals(set(cells)), _MANY)) for cells in columns]
    marks = {mark for proof in proofs if len(proof) == _MANY for mark in proof}
    return marks.pop() if len(marks) == 1 else None


def is_ambiguous(cell: str) -> bool:
    """Whether a tidy cell, as ``1.234`` does, depends on which mark is the decimal one."""
    return ("." in cell or "," in cell) and bool(_EITHER_WAY.fullmatch(cell)) and is_number(cell)


def likely_decimal(cells: Iterable[str], nearby: str | None, *, point_is_usual: bool) -> str | None:
    """Choose the decimal mark of a column such as ``1.234``, ``56.789``, if the clues agree.

    One clue is `nearby`, the mark of the other columns. Another is whether whole numbers stand
    among the cells, as they do where the mark parts thousands.
    """
    distinct = set(cells)
    matches = [match for cell in distinct if (match := _EITHER_WAY.fullmatch(cell))]
    if len(marks := {match[1] for match in matches}) != 1:
        return None
    mark = marks.pop()
    other, is_usual = "," if mark == "." else ".", mark == "." and point_is_usual
    integers = sum(cell.isdecimal() and cell != "0" for cell in distinct)
    if nearby == mark:
        return mark if integers < _MANY else None
    if nearby == other:
        return other if integers or not is_usual else None
    if not integers:
        return mark if is_usual else None
    # Whatever wrote 386 for 386.000 would not write 1.760 for 1.76.
    is_padded = any(match[2] == "0" for match in matches)
    return other if integers >= _MANY and (is_padded or not is_usual) else None


def _marks_for(cell: str) -> list[str]:
    if _ADDRESS.fullmatch(cell):
        return []
    return [
        mark
        for mark in DECIMAL_MARKS
        if as_number(cell, mark) is not None or as_duration(cell, mark, "s") is not None
    ]
