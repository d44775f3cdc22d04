"""Numbers as reports and notes write them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_UNIT: ContextVar[str | None] = ContextVar("unit", default=None)


@contextmanager
def levels_in(unit: str | None) -> Iterator[None]:
    """Name the data's `unit` in the reports, notes and pictures that are made meanwhile.

    Results are plain numbers, and only the caller that read the data can know their unit.
    """
    token = _UNIT.set(unit)
    try:
        yield
    finally:
        _UNIT.reset(token)


def with_unit(text: str, form: str = "{} {}") -> str:
    """Return `text` with the data's unit, if that is known."""
    return form.format(text, unit) if (unit := _UNIT.get()) else text


def quantile_name(q: float) -> str:
    """Name a quantile as a percentile, such as p99.9."""
    return f"p{100 * q:.14g}"


def figures(value: float, low: float, high: float) -> tuple[str, str]:
    """Format an estimate and its interval, with enough digits to tell the ends apart."""
    digits = _digits_to_tell_apart(low, high)
    return f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"


def level_figures(value: float, low: float, high: float) -> tuple[str, str]:
    """Format a level in the data's units and its interval, as `figures` does."""
    shown, ends = plain(value), f"{plain(low)} to {plain(high)}"
    if plain(low) == plain(high) and _digits_to_tell_apart(low, high) > 5:
        shown, ends = figures(value, low, high)
    return with_unit(shown), with_unit(ends)


def level(value: float) -> str:
    """Format a value in the data's units."""
    return with_unit(plain(value))


def plain(value: float) -> str:
    """Format a number as `level` does, without the unit."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"


def _digits_to_tell_apart(low: float, high: float) -> int:
    if not 0 < high - low < math.inf:
        return 3
    ratio = max(abs(low), abs(high)) / (high - low)
    return min(max(3, 2 + math.ceil(math.log10(ratio) - 0.5)), 12)
