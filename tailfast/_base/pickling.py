"""Pickles that name their class by its public name, and say which layout their state has."""

from importlib import import_module
from typing import Any, SupportsIndex, TypeVar

# Raise this when a private class or field that pickles hold changes, and bridge it in _released.
VERSION = 2

_Class = TypeVar("_Class", bound=type)


def versioned(kind: _Class) -> _Class:
    """Make the pickles of a class and its subclasses carry `VERSION`."""
    kind.__reduce_ex__ = _reduce  # type: ignore[assignment]
    return kind


def blank(version: int, kind: str | type, *arguments: Any) -> Any:
    """Make the object that a pickle then fills. Pickles name this function, so it never moves.

    It runs before the state is read, so a later layout is refused before its names are looked up.
    """
    if version > VERSION:
        raise ValueError(
            f"this pickle has version {version}, and this tailfast reads up to {VERSION}; "
            "upgrade tailfast"
        )
    if version < VERSION:
        import_module("tailfast._released.pickles")
    found: Any = getattr(import_module("tailfast"), kind) if isinstance(kind, str) else kind
    return found.__new__(found, *arguments)


def _reduce(self: Any, protocol: SupportsIndex) -> tuple[Any, ...]:
    kind = type(self)
    is_public = getattr(import_module("tailfast"), kind.__name__, None) is kind
    items = self if isinstance(self, tuple) else ()
    return blank, (VERSION, kind.__name__ if is_public else kind, *items), self.__getstate__()
