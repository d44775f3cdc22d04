"""The rows that only the report of a fit has."""

import math

from tailfast._fit.forecast.coarse import limiting_bucket
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.headline import headline_quantiles, sure_reach
from tailfast._results.report import ReportRow, quantile_row
from tailfast._summaries.survival import Survival

_LEFT_OUT = {
    "upper": "zeros and negative values",
    "negative": "zeros and positive values",
    "abs": "zeros",
}


def rare_value_rows(curve: ForecastCurve) -> list[ReportRow]:
    """State the headline quantiles, how far they can be trusted, and what would sharpen them."""
    rows = [
        quantile_row(q, value, *interval, is_extrapolated)
        for q, value, interval, is_extrapolated in headline_quantiles(curve)
    ]
    rows.append(ReportRow("reach", _reach(curve)))
    if curve.data.histogram is not None and (advice := limiting_bucket(curve)):
        rows.append(ReportRow("buckets", advice))
    return rows


def left_out_rows(survival: Survival, n: int) -> list[ReportRow]:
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


def _reach(curve: ForecastCurve) -> str:
    reach = sure_reach(curve)
    if reach is None:
        return "the interval already spans more than a factor of 2 where the tail begins"
    if reach == math.inf:
        return "the interval stays within a factor of 2 far past the data"
    rounded = float(f"{reach:.2g}")
    return f"the interval stays within a factor of 2 out to 1 value in {rounded:,.0f}"
