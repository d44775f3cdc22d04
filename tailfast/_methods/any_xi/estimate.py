"""The steps that the estimators of an extreme value index of either sign share."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailfast._base.arguments import as_finite
from tailfast._base.errors import FIT, DataError
from tailfast._base.types import Floats
from tailfast._data.sample import MAX_COUNT
from tailfast._kernels.spacings import count_ties
from tailfast._methods.rows import RowEstimates, columns_of_distributions
from tailfast._results.excesses import Excesses
from tailfast._results.gpd_curve import GpdCurve
from tailfast._results.intervals import XiDistribution
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import Chosen, CommonFields, K, depth_for
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.shifted import SignedTop
from tailfast._summaries.source import Source

_MOST_KEPT = 300  # A longer top weighs more than its result, so a table makes that at once.


class Placed(NamedTuple):
    """Data for a method that a shift does not move, raised above zero if need be."""

    source: Source
    threshold: float | None = None  # X(k+1) in the data's units, if a shift may have rounded it.

    def exact(self, result: XiResult) -> XiResult:
        """Give `result` the threshold that the data have."""
        if self.threshold is None:
            return result
        return dataclasses.replace(result, threshold=self.threshold)


def placed(source: Source, k: K | None, threshold: float | None) -> Placed:
    """Let the top `k + 1` values, or those from `threshold` on, lie on either side of zero.

    Summaries hold only positive values, and the rules for k read only those, so both stay as is.
    """
    is_ruled, is_asked_once = isinstance(k, str), (k is None) != (threshold is None)
    if source.summary is not None or is_ruled or not is_asked_once:
        return Placed(source)
    orientation = source.orientation
    if orientation.tail not in ("upper", "negative"):
        return Placed(source)
    if threshold is not None:
        if (level := orientation.orient(as_finite("threshold", threshold))) > 0:
            return Placed(source)
        found = SignedTop.of(source.sample(), MAX_COUNT, level)
        if not found.top().depth:
            raise ValueError(f"none of the {found.n:,} values reaches threshold={threshold}")
        return Placed(Source(found.raised(level, True)))
    found = SignedTop.of(source.sample(), depth_for(k))
    top = found.top()
    level = float(top.values[-1]) if top.depth else math.inf
    shifted = Source(found.raised(level, top.depth == found.n))
    return Placed(shifted, orientation.restore(level))


def xi_result(
    method: str, chosen: Chosen, xi: float, variance: float, bias: float = 0.0
) -> XiResult:
    """Return the result for an estimate of xi with this `variance`, and a known `bias`."""
    ranked, distribution = chosen.ranked, XiDistribution(xi, math.sqrt(variance), bias=bias)
    level = ranked.level
    excesses = Excesses.of(ranked.top.first(ranked.k), level)
    return with_scale(method, distribution, excesses, level, ranked.share, chosen.fields())


def xi_rows(tops: Ragged, xi: Floats, variance: Callable[[float, int], float]) -> RowEstimates:
    """Return the estimates of a table's rows, given their `xi` and its `variance` at each k."""
    k = tops.sizes - 1
    # `with_scale` finds a scale if (1 + xi) times the share of excesses above zero exceeds xi.
    with np.errstate(invalid="ignore"):
        has_scale = (1 + xi) * count_ties(tops)[1] > (xi + 1e-9) * (1 + 1e-9) * k
    is_plain = (has_scale | (xi < 0)) & (tops.at(0) * 1e-250 < tops.at(k)) & (k <= _MOST_KEPT)
    rows = zip(xi.tolist(), k.tolist(), is_plain.tolist(), strict=True)
    distributions = (
        XiDistribution(xi, math.sqrt(variance(xi, k))) if plain else None for xi, k, plain in rows
    )
    return RowEstimates(columns_of_distributions(distributions))


def with_scale(
    method: str,
    distribution: XiDistribution,
    excesses: Excesses,
    level: float,
    share: float,
    fields: CommonFields,
) -> XiResult:
    """Return the result whose quantiles follow the `excesses` of a `share` beyond `level`."""
    if not (scale := excesses.best_scale(distribution.xi)):
        raise DataError(
            f"too many of the top {fields['k']:,} values equal the threshold to fix a scale; "
            "choose another k, or use ",
            FIT,
            ", which allows for rounding",
        )
    return XiResult(
        method=method,
        alpha=distribution.alpha,
        scale=scale * excesses.largest,
        _distribution=distribution,
        _curve=GpdCurve(level, share, fields["k"], scale, excesses.binned(), distribution),
        **fields,
    )
