"""A result as a few lines of plain text."""

import math
import re
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailfast.results.result import Result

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
    low, high = result.confidence_interval(0.95)
    digits = _digits_to_tell_apart(low, high)
    alpha = f"{result.alpha:.{digits}g}"
    law = _LAWS[result.tail].format(
        alpha=alpha, threshold=level(result.threshold), endpoint=result._orientation.endpoint
    )
    interval = f"95% interval {low:.{digits}g} to {high:.{digits}g}"
    basis = ("rests on", f"the top k = {result.k:,} of n = {result.n:,} values")
    if objection := result._objection():
        headline = textwrap.fill(objection, _WIDTH)
        slope = f"the most extreme values fall as if alpha = {alpha} ({interval}); rarer ones will"
        rows = [("local slope", f"{slope} fall faster, so extrapolated quantiles are too extreme")]
        rows.append(basis)
    else:
        headline = f"Tail index alpha = {alpha}, {interval}"
        names = f"xi = {result.xi:.3g}, density exponent = {result.density_exponent:.3g}"
        rows = [("tail", law), basis, ("also called", names)]
        if not result._orientation.is_bounded:
            rows.append(("moments", _moments(low, high)))
    rows += [
        *result._details(),
        ("method", f"{result.method}; interval: {result.interval_method}"),
        *(("note", f"{note.message} [{note.code}]") for note in result.notes),
    ]
    return "\n".join([headline, *(row(label, text) for label, text in rows)])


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
    if not 0 < low < high < math.inf:
        return 3
    return min(max(3, 2 + math.ceil(math.log10(high / (high - low)) - 0.5)), 8)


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
