"""A decorator for attributes that are computed at their first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """Do as `functools.cached_property` does, without the lock that Python 3.11 takes.

    Two threads may both compute the value, so the function must have no side effect.
    """

    def __init__(self, function: Callable[[Any], T], name: str = "") -> None:
        self._function, self._name = function, name or function.__name__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._name] = self._function(instance)
        return value
