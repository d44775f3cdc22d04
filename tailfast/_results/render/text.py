"""A result as a few lines of plain text."""

import itertools
import math
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailfast._base.notes import Note
    from tailfast._results.result import Result

_WIDTH = 88
_ROW = re.compile(r"\n  (\S.{10}\S*) ")
_LAWS = {
    "upper": "P(X > x) falls like x^-{alpha} above {threshold}",
    "negative": "P(X < -x) falls like x^-{alpha} below {threshold}",
    "abs": "P(|X| > x) falls like x^-{alpha} above {threshold}",
    "near-zero": "P(X < x) falls like x^{alpha} below {threshold}",
    "endpoint": "P(X > x) falls like ({endpoint} - x)^{alpha} above {threshold}",
}


def report(result: "Result") -> str:
    """Return the text that printing `result` shows."""
    headline = f"Tail index {alpha_figures(result)}"
    return "\n".join([headline, *rows_on_power_law(result), *closing_rows(result)])


def alpha_figures(result: "Result") -> str:
    """Format alpha with its interval."""
    alpha, ends = figures(result.alpha, *result.confidence_interval(0.95))
    return f"alpha = {alpha}, 95% interval {ends}"


def basis_row(result: "Result") -> str:
    """Say how much of the sample alpha rests on."""
    return row("rests on", f"the top k = {result.k:,} of n = {result.n:,} values")


def rows_on_power_law(result: "Result") -> list[str]:
    """Say what alpha means."""
    low, high = result.confidence_interval(0.95)
    law = _LAWS[result.tail].format(
        alpha=figures(result.alpha, low, high)[0],
        threshold=level(result.threshold),
        endpoint=result._orientation.endpoint,
    )
    names = f"xi = {result.xi:.3g}, density exponent = {result.density_exponent:.3g}"
    rows = [row("tail", law), basis_row(result), row("also called", names)]
    if (premise := result._premise_of_moments()) is not None:
        rows.append(row("moments", premise + _moments(low, high)))
    return rows


def closing_rows(result: "Result") -> list[str]:
    """Return a method's own rows, its name and the notes."""
    rows = [*result._details(), ("method", f"{result.method}; interval: {result.interval_method}")]
    return [*itertools.starmap(row, rows), *note_rows(result.notes)]


def quantile_name(q: float) -> str:
    """Name a quantile as a percentile, such as p99.9."""
    return f"p{100 * q:.14g}"


def quantile_row(q: float, value: float, low: float, high: float, remark: str = "") -> str:
    """Format a quantile with its 95% interval."""
    shown, ends = level_figures(value, low, high)
    return row(quantile_name(q), f"{shown} (95% interval {ends}){remark}")


def note_rows(notes: Iterable["Note"], label: str = "note") -> list[str]:
    """Format each note as a line of a report."""
    return [row(label, f"{note.message} [{note.code}]") for note in notes]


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


def _moments(low: float, high: float) -> str:
    """Say which moments exist: those of an order under alpha."""

    def state(order: int) -> str:
        return "finite" if order < low else "infinite" if order >= high else "possibly infinite"

    if state(1) == state(2):
        return f"the mean and the variance are {state(1)}"
    return f"the mean is {state(1)}; the variance is {state(2)}"


def _digits_to_tell_apart(low: float, high: float) -> int:
    if not 0 < high - low < math.inf:
        return 3
    ratio = max(abs(low), abs(high)) / (high - low)
    return min(max(3, 2 + math.ceil(math.log10(ratio) - 0.5)), 12)


def row(label: str, text: str) -> str:
    """Format one labelled line of a report."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=f"  {label:<11} ",
        subsequent_indent=" " * 14,
        break_on_hyphens=False,
    )


def sections(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Split a printed report into its headline and its rows, so that every view says the same."""
    headline, *parts = (" ".join(part.split()) for part in _ROW.split(text))
    return headline, list(zip(parts[::2], parts[1::2], strict=True))
