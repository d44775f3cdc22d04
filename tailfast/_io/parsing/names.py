"""Match the names of columns as people vary them, and list names in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_LABEL_NAME = re.compile(
    r"(.*[ .@])?(id|index|status|code|port|year|date|timestamp|ts|epoch)|#|no\.?|row"
)
_ANY_VALUE_NAME = re.compile(r"(.*[ .])?(value|val)")
_MOST_LISTED = 30


def find(wanted: str, names: Sequence[str]) -> int | None:
    """Find a column by its exact name, by its name in any case and spacing, or by its number.

    Numbers run from 1, and back from -1.
    """
    if wanted not in names and re.fullmatch(r"-\d{1,9}", wanted):
        return len(names) + int(wanted) if -len(names) <= int(wanted) < 0 else None
    for form in (str, folded):
        matches = [i for i, name in enumerate(names) if form(name) == form(wanted)]
        if len(matches) > 1:
            numbers = ", ".join(str(i + 1) for i in matches)
            raise ValueError(f"columns {numbers} are all named {wanted!r}; choose by number")
        if matches:
            return matches[0]
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else None


def is_position(wanted: str) -> bool:
    """Whether a column is asked for by its number."""
    return wanted.removeprefix("-").isdecimal()


def folded(name: str) -> str:
    """Drop what people vary in a name: case, accents' form, how words are parted, a leading #."""
    if name.isascii() and name.replace(".", "").isalnum():
        return name.lower()
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"^#(?=.)|[\s_()\[\]-]+", " ", plain).strip()


def is_label(name: str) -> bool:
    """Whether a name is that of identifiers, codes or times, which are not the values to fit."""
    return bool(_LABEL_NAME.fullmatch(folded(name)))


def is_any_value(name: str) -> bool:
    """Whether a name, such as ``value``, leaves open what is measured."""
    return bool(_ANY_VALUE_NAME.fullmatch(folded(name)))


def listed(names: Iterable[str]) -> str:
    """List names from the data, safely and briefly."""
    shown = [n if re.fullmatch(r"[\w./:-]{1,100}", n) else repr(n[:100]) for n in names]
    more = len(shown) - _MOST_LISTED
    return ", ".join(shown[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)
