"""Exceptions and messages that name keywords, which Python and the command spell differently."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

EMPTY = "the sample is empty: there are no values to fit"


class Option(NamedTuple):
    """A keyword that would help, with its value, or None to name the keyword alone.

    Python's messages give it as ``name=value``, or else in its `words`.
    """

    name: str
    value: object = None
    words: str = ""

    def __str__(self) -> str:
        return self.words or (self.name if self.value is None else f"{self.name}={self.value!r}")


FIT, HILL, MOMENT = (Option("method", name, f"{name}()") for name in ("fit", "hill", "moment"))


class Message(str):
    """Text and `Option`s in turn, as in ("pass ", Option("k", 5)). It reads as Python spells it."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(p for part in parts for p in getattr(part, "parts", [part]))
        return message

    def __str__(self) -> Self:
        return self  # So that str(error) keeps the parts.

    def __reduce__(self) -> tuple[Any, ...]:
        return str, ("".join(self),)  # Stored results hold plain text.

    def spelt(self, spell: Callable[[Option], str]) -> str:
        """Return the message with each option as `spell` writes it. The text stays as it is."""
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)


class Remediable(Exception):
    """An error whose text is a `Message` of these parts."""

    def __init__(self, *parts: str | Option) -> None:
        super().__init__(message := Message(*parts))
        self.parts = message.parts

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts


class DataError(Remediable, ValueError):
    """The data or a value cannot be used as they are."""


class KeywordError(Remediable, TypeError):
    """The keywords of a call do not go together."""


def printable(text: str) -> str:
    """Escape whatever in `text` a terminal would obey rather than show."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    )
