"""Checks of the parameters that the published methods share."""

from tailfast._arguments import as_finite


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
