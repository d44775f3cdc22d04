"""Numbers as reports and notes write them."""

import math


def quantile_name(q: float) -> str:
    """Name a quantile as a percentile, such as p99.9."""
    return f"p{100 * q:.14g}"


def figures(value: float, low: float, high: float) -> tuple[str, str]:
    """Format an estimate and its interval, with enough digits to tell the ends apart."""
    digits = _digits_to_tell_apart(low, high)
    return f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"


def level_figures(value: float, low: float, high: float) -> tuple[str, str]:
    """Format a level in the data's units and its interval, as `figures` does."""
    if level(low) == level(high) and _digits_to_tell_apart(low, high) > 5:
        return figures(value, low, high)
    return level(value), f"{level(low)} to {level(high)}"


def level(value: float) -> str:
    """Format a value in the data's units."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"


def _digits_to_tell_apart(low: float, high: float) -> int:
    if not 0 < high - low < math.inf:
        return 3
    ratio = max(abs(low), abs(high)) / (high - low)
    return min(max(3, 2 + math.ceil(math.log10(ratio) - 0.5)), 12)
