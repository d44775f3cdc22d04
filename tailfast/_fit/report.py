"""The rows on rare values that lead the report of a fit."""

import math

from tailfast._fit.forecast.coarse import limiting_bucket
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.headline import headline_quantiles, sure_reach
from tailfast._results.report import ReportRow, quantile_row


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


def _reach(curve: ForecastCurve) -> str:
    reach = sure_reach(curve)
    if reach is None:
        return "the interval already spans more than a factor of 2 where the tail begins"
    if reach == math.inf:
        return "the interval stays within a factor of 2 far past the data"
    rounded = float(f"{reach:.2g}")
    return f"the interval stays within a factor of 2 out to 1 value in {rounded:,.0f}"
