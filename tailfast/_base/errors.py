"""Errors that carry their remedy, so that Python and the command can each spell it their way."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Option(NamedTuple):
    """A keyword that would help, with its value, or None to name the keyword alone."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Remediable(Exception):
    """An error whose message is text and `Option`s in turn, as in ("pass ", Option("k", 5))."""

    def __init__(self, *parts: str | Option) -> None:
        super().__init__("".join(map(str, parts)))
        self.parts = parts

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    def spelt(self, spell: Callable[[Option], str]) -> str:
        """Return the message with each option as `spell` writes it. The text stays as it is."""
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)


class DataError(Remediable, ValueError):
    """The data or a value cannot be used as they are."""


class KeywordError(Remediable, TypeError):
    """The keywords of a call do not go together."""
