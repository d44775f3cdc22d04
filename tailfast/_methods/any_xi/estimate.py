"""What the estimators for a xi of either sign share."""

import dataclasses
import math
from typing import NamedTuple

from tailfast._base.arguments import FIT, as_count, as_finite
from tailfast._base.errors import DataError
from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.sample import MAX_COUNT
from tailfast._diagnostics.ties import all_equal
from tailfast._results.excesses import Excesses
from tailfast._results.gpd_curve import GpdCurve
from tailfast._results.intervals import XiLaw
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import Chosen, CommonFields, K, Selection
from tailfast._summaries.shifted import Shifted, SignedTop, raising
from tailfast._summaries.summary import Summary
from tailfast._summaries.tail import Tail


class Placed(NamedTuple):
    """Data for a method that a shift does not move, raised above zero if need be."""

    x: Data
    threshold: float | None = None  # X(k+1) in the data's units, if a shift may have rounded it.

    def exact(self, result: XiResult) -> XiResult:
        """Give `result` the threshold that the data have."""
        if self.threshold is None:
            return result
        return dataclasses.replace(result, threshold=self.threshold)


def placed(
    x: Data,
    k: K | None,
    threshold: float | None,
    tail: TailName | None,
    endpoint: float | None,
    counts: Data | None,
    nan_policy: NanPolicy,
) -> Placed:
    """Let the top `k + 1` values, or those from `threshold` on, lie on either side of zero.

    Summaries hold only positive values, and the rules for k read only those, so both stay as is.
    """
    is_ruled, is_asked_once = isinstance(k, str), (k is None) != (threshold is None)
    if isinstance(x, Summary) or is_ruled or not is_asked_once:
        return Placed(x)
    orientation = Orientation.of(tail, endpoint)
    if orientation.tail not in ("upper", "negative"):
        return Placed(x)
    if threshold is not None:
        if (level := orientation.orient(as_finite("threshold", threshold))) > 0:
            return Placed(x)
        found = SignedTop.of(x, orientation, counts, nan_policy, MAX_COUNT, level)
        if not found.top().depth:
            raise ValueError(f"none of the {found.n:,} values reaches threshold={threshold}")
        return Placed(Shifted(found, raising(orientation, found.top(), level), True))
    depth = as_count("k", k.k if isinstance(k, Selection) else k) + 1
    found = SignedTop.of(x, orientation, counts, nan_policy, min(depth, MAX_COUNT))
    top = found.top()
    level = float(top.values[-1]) if top.depth else math.inf
    shifted = Shifted(found, raising(orientation, top, level), top.depth == found.n)
    return Placed(shifted, orientation.restore(level))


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
        raise DataError(
            f"too many of the top {fields['k']:,} values equal the threshold to fix a scale; "
            "choose another k, or use ",
            FIT,
            ", which allows for rounding",
        )
    return XiResult(
        method=method,
        alpha=law.alpha,
        scale=scale * excesses.largest,
        _law=law,
        _curve=GpdCurve(level, share, fields["k"], scale, excesses.binned(), law),
        **fields,
    )
