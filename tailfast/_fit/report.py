"""The report of a fit: the rare values first, and then alpha and the verdict."""

import math
from typing import TYPE_CHECKING

from tailfast._fit.forecast.coarse import limiting_bucket
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.headline import headline_quantiles, sure_reach
from tailfast._results.render.text import (
    alpha_figures,
    basis_row,
    closing_rows,
    quantile_row,
    row,
    rows_on_power_law,
)

if TYPE_CHECKING:
    from tailfast._fit.result import FitResult


def report(result: "FitResult") -> str:
    """Return the text that printing `result` shows."""
    curve = result._curve
    lines = [f"Rare values, from a sample of {result.n:,}"]
    for q, value, interval, is_extrapolated in headline_quantiles(curve):
        lines.append(quantile_row(q, value, *interval, ", extrapolated" * is_extrapolated))
    lines.append(row("reach", _reach(curve)))
    if curve.data.histogram is not None and (advice := limiting_bucket(curve)):
        lines.append(row("buckets", advice))
    if objection := result._objection():
        slope = f"the largest values fall as if {alpha_figures(result)}; rarer ones fall faster"
        lines += [row("local slope", slope), row("verdict", objection), basis_row(result)]
    else:
        lines.append(row("tail index", alpha_figures(result)))
        lines += [row("verdict", f"{result.verdict}. {result.reason}"), *rows_on_power_law(result)]
    return "\n".join([*lines, *closing_rows(result)])


def _reach(curve: ForecastCurve) -> str:
    reach = sure_reach(curve)
    if reach is None:
        return "the interval already spans more than a factor of 2 where the tail begins"
    if reach == math.inf:
        return "the interval stays within a factor of 2 far past the data"
    rounded = float(f"{reach:.2g}")
    return f"the interval stays within a factor of 2 out to 1 value in {rounded:,.0f}"
