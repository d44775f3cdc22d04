"""What the estimators for a xi of either sign share."""

import math

from tailfast.results.gpd_curve import GpdCurve, best_scale
from tailfast.results.intervals import XiLaw
from tailfast.results.xi_result import XiResult
from tailfast.summaries.tail import Tail
from tailfast.thresholds.selection import Chosen


def require_spread(top: Tail, least_k: int) -> None:
    """Refuse a top that is too short or too tied to show how its spacings change with rank."""
    if top.k < least_k:
        raise ValueError(f"this method needs k of at least {least_k}, not {top.k}")
    values = top._known.top.first(top.k).values
    if values[0] == values[-1]:
        raise ValueError(f"the top {top.k:,} values are all equal; use more of the sample")


def xi_result(method: str, chosen: Chosen, xi: float, variance: float) -> XiResult:
    """Return the result for an estimate of xi with this `variance`."""
    top, law = chosen.top, XiLaw(xi, math.sqrt(variance))
    level = float(top._known.top.values[-1])
    scale = best_scale(top._known.top.first(top.k), level, xi)
    return XiResult(
        method=method,
        alpha=law.alpha,
        scale=scale,
        _law=law,
        _curve=GpdCurve(level, (top.k + 1) / (top.n + 1), top.k, scale, law),
        **chosen.fields(),
    )
