"""Checks of arguments, with errors that say what was found and what would do."""

import functools
import math
import numbers
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

from tailfast._base.errors import DataError, Option

P = ParamSpec("P")
T = TypeVar("T")


def lists_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Make a misspelt keyword's error list the valid ones."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    valid = [name for name in names if name not in ("self", "cls")]

    @functools.wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        for keyword in keywords:
            if keyword not in valid:
                raise TypeError(
                    f"{function.__qualname__.removesuffix('.__init__')}() has no argument "
                    f"{keyword!r}; the valid ones are {', '.join(valid)}"
                )
        return function(*args, **keywords)

    return checked


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a `value` that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        given = Option(name, value, words=f"{name}={value!r}")
        raise DataError(given, f" is not one of {', '.join(map(repr, choices))}")


def as_count(name: str, value: object, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def as_finite(name: str, value: object) -> float:
    """Return `value` as a finite float."""
    if type(value) is float and math.isfinite(value):
        return value
    # NumPy's durations pass for integers, in whatever unit they happen to have.
    is_duration = getattr(getattr(value, "dtype", None), "kind", None) == "m"
    if isinstance(value, bool) or is_duration or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def as_level(value: object, name: str = "confidence_level") -> float:
    """Return `value` as a probability strictly between 0 and 1."""
    level = as_finite(name, value)
    if not 0 < level < 1:
        raise ValueError(f"{name} must lie between 0 and 1, as 0.95 does, not {value}")
    return level
