"""Checks of the parameters that the published methods share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailfast._base.arguments import as_count, as_finite
from tailfast._base.types import Floats


def as_positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = as_finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def as_rho(value: object, *modes: str) -> float | str:
    """Return the second-order exponent: a positive number, or one of `modes`."""
    if not isinstance(value, str):
        return as_positive("rho", value)
    if value not in modes:
        valid = ", ".join(["a positive number", *map(repr, modes)])
        raise ValueError(f"rho={value!r} is not one of: {valid}")
    return value


def as_pair(name: str, value: Any, meaning: str) -> tuple[float, float]:
    """Return `value` as two finite floats, which the error calls `meaning`."""
    if np.ndim(value) != 1 or len(value) != 2:
        raise TypeError(f"{name} must be a pair {meaning}, not {value!r:.60}")
    return as_finite(name, value[0]), as_finite(name, value[1])


def as_numbers(name: str, values: ArrayLike) -> Floats:
    """Return `values` as a one-dimensional array of finite floats."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.ndim != 1:
        raise TypeError(f"{name} must be a list or array of numbers, not {values!r:.60}")
    if not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold one or more numbers, all finite, not {values!r:.60}")
    return array.astype(np.float64)


def as_max_k(value: object) -> int | None:
    """Return the last k of a path or a plot, or None for as far as the data allow."""
    return None if value is None else as_count("max_k", value)
