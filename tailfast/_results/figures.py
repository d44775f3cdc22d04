"""Format numbers, levels and the names of quantiles for reports and notes."""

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
    """Format a level in the data's units and its interval, to a tenth of the interval's width."""
    reaches = [reach for reach in (value - low, high - value) if 0 < reach < math.inf]
    width = high - low if math.isfinite(high - low) else sum(reaches)
    place = math.floor(math.log10(width)) - 1 if width > 0 else None
    if place is not None:  # Values that were recorded to fewer digits get no zeros after them.
        place = max(place, min(map(_last_place, (value, low, high))))
    shown, *ends = (_rounded(number, place) for number in (value, low, high))
    return with_unit(shown), with_unit(" to ".join(ends))


def share_text(share: float) -> str:
    """Format a share as a percentage, with two digits or as many as tell it from 100%."""
    digits = 2 if share < 0.95 or share >= 1 else 1 - math.floor(math.log10(1 - share))
    return f"{_rounded(float(f'{100 * share:.{digits}g}'), None)}%"


def name_text(name: object) -> str:
    """Write a name from the data on one line, so that a terminal shows it and does not obey it."""
    text = str(name)
    return text if text.isprintable() else repr(text)


def level(value: float) -> str:
    """Format a value in the data's units."""
    return with_unit(plain(value))


def plain(value: float) -> str:
    """Format a number as `level` does, without the unit."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"


def _digits_to_tell_apart(low: float, high: float) -> int:
    if not -math.inf < low < high < math.inf:
        return 3
    ratio = max(abs(low), abs(high)) / (high - low)
    return min(max(3, 2 + math.ceil(math.log10(ratio) - 0.5)), 12)


def _last_place(value: float) -> int:
    """Return the power of ten of the last digit of `value` that is not zero, or 0 if whole."""
    return -len(f"{value:.12f}".rstrip("0").partition(".")[2]) if abs(value) > 1e-6 else -400


def _rounded(value: float, place: int | None) -> str:
    """Format `value` down to the digit for 10^`place`, but with two significant digits at least."""
    if place is None or not 0 < abs(value) < math.inf:
        return plain(value)
    lead = math.floor(math.log10(abs(value)))
    place = max(min(place, lead - 1), lead - 11)
    if not -5 <= lead < 12:
        return f"{value:.{lead - place}e}"
    text = f"{round(value, -place):{',' * (lead >= 4)}.{max(-place, 0)}f}"
    # Past three digits, a last zero says less of the interval than of how the data were rounded.
    return text.rstrip("0").rstrip(".") if place < min(lead - 2, 0) else text
