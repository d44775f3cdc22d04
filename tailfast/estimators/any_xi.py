"""What the estimators for a xi of either sign share."""

import math

from tailfast.diagnostics.ties import all_equal
from tailfast.results.excesses import Excesses
from tailfast.results.gpd_curve import GpdCurve
from tailfast.results.intervals import XiLaw
from tailfast.results.xi_result import XiResult
from tailfast.summaries.tail import Tail
from tailfast.thresholds.selection import Chosen, CommonFields


def require_spread(top: Tail, least_k: int) -> None:
    """Refuse a top that is too short or too tied to show how its spacings change with rank."""
    if top.k < least_k:
        raise ValueError(f"this method needs k of at least {least_k}, not {top.k}")
    values = top._known.top.first(top.k).values
    if values[0] == values[-1]:
        raise all_equal(top.k)


def xi_result(
    method: str, chosen: Chosen, xi: float, variance: float, bias: float = 0.0
) -> XiResult:
    """Return the result for an estimate of xi with this `variance`, and a known `bias`."""
    top, law = chosen.top, XiLaw(xi, math.sqrt(variance), bias=bias)
    level = float(top._known.top.values[-1])
    excesses = Excesses.of(top._known.top.first(top.k), level)
    return with_scale(method, law, excesses, level, (top.k + 1) / (top.n + 1), chosen.fields())


def with_scale(
    method: str, law: XiLaw, excesses: Excesses, level: float, share: float, fields: CommonFields
) -> XiResult:
    """Return the result whose quantiles follow the `excesses` of a `share` beyond `level`."""
    if not (scale := excesses.best_scale(law.xi)):
        raise ValueError(
            f"too many of the top {fields['k']:,} values equal the threshold to fix a scale; "
            "choose another k, or use fit(), which allows for rounding"
        )
    return XiResult(
        method=method,
        alpha=law.alpha,
        scale=scale * excesses.largest,
        _law=law,
        _curve=GpdCurve(level, share, fields["k"], scale, excesses.binned(), law),
        **fields,
    )
