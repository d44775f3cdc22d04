"""The rows that a fit adds to a printed report: its quantiles, its power law and its bursts."""

import math

from tailfast._base.orientation import Orientation
from tailfast._fit.forecast.coarse import limiting_bucket
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.headline import (
    EVERYDAY,
    headline_quantiles,
    known_quantiles,
    most_extreme,
    sure_reach,
)
from tailfast._fit.power_law import PowerLaw, log_constant_of
from tailfast._fit.power_law_search import departure
from tailfast._results.figures import level, quantile_name
from tailfast._results.report import ReportRow, quantile_row
from tailfast._summaries.survival import SurvivalCurve

_LEFT_OUT = {
    "upper": "zeros and negative values",
    "negative": "zeros and positive values",
    "abs": "zeros",
}
_AMONG_LEFT_OUT = {"upper": "0 or less", "negative": "0 or more", "abs": "0"}
# For each tail: the event, the power without a shift, and what a shift is added to.
_FORMULAS = {
    "upper": ("X > x", "x^-", "x"),
    "negative": ("X < x", "(-x)^-", "-x"),
    "abs": ("|X| > x", "x^-", "x"),
    "near-zero": ("X < x", "x^", "1/x"),
    "endpoint": ("X > x", "({} - x)^", "1/({} - x)"),
}
_ROUNDING = 0.03  # By which a figure as it is printed may change a law's shares.


def rare_value_rows(curve: ForecastCurve) -> list[ReportRow]:
    """State the quantiles, how far they can be trusted, and what would sharpen them."""
    data = curve.data
    # Values at a bounded tail's limit are not on the curve, and would move its common quantiles.
    everyday = [] if data.at_limit else known_quantiles(curve, EVERYDAY)
    rows = _rows_among_zeros(data, EVERYDAY[: len(EVERYDAY) - len(everyday)])
    quantiles = {own.q: own for own in everyday + headline_quantiles(curve)}  # Both may have p90.
    rows += (
        quantile_row(q, value, *interval, is_extrapolated)
        for q, value, interval, is_extrapolated in quantiles.values()
    )
    if (extreme := most_extreme(curve)) is not None:
        name = "maximum" if data.orientation.rises else "minimum"
        rows.append(
            ReportRow(name, level(extreme) + ", error codes aside" * bool(curve.outliers.sentinels))
        )
    rows.append(ReportRow("reach", _reach(curve)))
    if curve.data.histogram is not None and (advice := limiting_bucket(curve)):
        rows.append(ReportRow("buckets", advice))
    return rows


def law_row(law: PowerLaw | None, data: SurvivalCurve) -> ReportRow:
    """State the law and its range, and whether the largest values leave it."""
    if law is None:
        return ReportRow("tail", "no stretch of the data follows a power law with this alpha")
    text = f"{_formula(law, data.orientation)} from {level(law.start)} to {level(law.end)}"
    if side := departure(law, data):
        text += f". Further out, the data have {side} values than this law"
    return ReportRow("tail", text)


def left_out_rows(survival: SurvivalCurve, n: int) -> list[ReportRow]:
    """Count those of the `n` values that no tail can hold. A bounded tail has a note for them."""
    count = (survival.n - int(survival.ranks[-1])) * n // survival.n  # A histogram may be scaled.
    if not (count and survival.is_complete) or survival.orientation.is_bounded:
        return []
    kind = _LEFT_OUT[survival.orientation.tail]
    share = f"{100 * count / n:.3g}%"
    text = f"{kind}: {count:,} ({share}). They count in n and in the quantiles, but not in the tail"
    return [ReportRow("left out", text)]


def burst_rows(extremal_index: float | None) -> list[ReportRow]:
    """State the extremal index, if the fit has one."""
    if extremal_index is None:
        return []
    size = 1 / extremal_index
    manner = "singly" if size < 1.05 else f"in bursts of about {size:,.{0 if size >= 10 else 1}f}"
    return [
        ReportRow("bursts", f"extremal index = {extremal_index:.2g}: large values come {manner}")
    ]


def _formula(law: PowerLaw, orientation: Orientation) -> str:
    event, power, base = (form.format(orientation.endpoint) for form in _FORMULAS[orientation.tail])
    lowest, highest = (orientation.orient(end) + law.shift for end in (law.start, law.end))
    if law.shift:
        shift = _to_within(abs(law.shift), _ROUNDING * lowest / law.alpha)
        power = f"({base} {'+' if law.shift > 0 else '-'} {shift})^-"
    alpha = _to_within(law.alpha, _ROUNDING / max(abs(math.log(lowest)), abs(math.log(highest))))
    constant = f"{law.constant:.3g}"
    if not 1e-300 < law.constant < math.inf:
        constant = f"exp({log_constant_of(law):.2f})"
    return f"P({event}) = {constant} {power}{alpha}"


def _to_within(value: float, error: float) -> str:
    """Format `value` with three digits, or as many as keep it within `error`."""
    texts = (f"{value:.{digits}g}" for digits in range(3, 18))
    return next(text for text in texts if abs(float(text) - value) <= error)


def _rows_among_zeros(data: SurvivalCurve, shares: tuple[float, ...]) -> list[ReportRow]:
    """State quantiles that lie below the curve, if only values that no tail holds lie there."""
    text = _AMONG_LEFT_OUT.get(data.orientation.tail)
    return [ReportRow(quantile_name(q), text) for q in shares] if text and data.is_complete else []


def _reach(curve: ForecastCurve) -> str:
    reach = sure_reach(curve)
    if reach is None:
        return "the interval already spans more than a factor of 2 where the tail begins"
    if reach == math.inf:
        return "the interval stays within a factor of 2 far past the data"
    rounded = float(f"{reach:.2g}")
    return f"the interval stays within a factor of 2 out to 1 value in {rounded:,.0f}"
