"""The conditions of `where`, such as ``status=200`` and ``bytes>=1000``."""

import re
from typing import NamedTuple

# A name may hold any character but these, and a value any at all.
_CONDITION = re.compile(r"([^=!<>]+)(==|!=|<=|>=|=|<|>)(.*)", re.DOTALL)


class Condition(NamedTuple):
    """A test that a row must pass. The `operator` is one of = != < <= > >=."""

    column: str
    operator: str
    value: str

    def __str__(self) -> str:
        return "".join(self)

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read a condition as it is typed."""
        parts = _CONDITION.fullmatch(text)
        if not parts or not parts[1].strip() or parts[3].startswith(("~", "=", "<", ">")):
            raise ValueError(
                "a condition is a column, one of = != < <= > >=, and a value, as in "
                f"'status=200'; {text!r} is not"
            )
        column, value = unquoted(parts[1].strip()), unquoted(parts[3].strip())
        condition = cls(column, parts[2].replace("==", "="), value)
        if condition.is_ordering and not value:
            raise ValueError(f"the condition {text!r} has nothing to compare with")
        return condition

    @property
    def is_ordering(self) -> bool:
        """Whether it needs numbers or times, where = and != take any text."""
        return self.operator not in ("=", "!=")


def unquoted(text: str) -> str:
    """Drop the quotes around all of `text`."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text
