"""The automatic estimate. docs/fit.md explains the model."""

import dataclasses
import math
from typing import TYPE_CHECKING, cast, overload

import numpy as np

from tailfast._arguments import lists_keywords
from tailfast._kernels.passes import Trail
from tailfast._types import Data, NanPolicy, TailName
from tailfast.diagnostics.bursts import (
    FEWEST_LARGE,
    Dependence,
    Exceedances,
    bursts_note,
    dependence_of,
    locate,
    series_of,
)
from tailfast.diagnostics.strays import Strays, strays_of
from tailfast.estimators.automatic.curve import AveragedCurve
from tailfast.estimators.automatic.notes import cap_notes, limit_notes, lumpy_note
from tailfast.estimators.automatic.posterior import FEWEST_HIDDEN, explain
from tailfast.estimators.automatic.stretch import Stretch
from tailfast.estimators.automatic.verdict import judge
from tailfast.results.fit_result import FitResult
from tailfast.results.intervals import LogNormalLaw
from tailfast.summaries.contents import DEFAULT_K
from tailfast.summaries.sample import Sample
from tailfast.summaries.survival import Survival, survival_of

if TYPE_CHECKING:
    from tailfast.analysis.table import ResultTable

_FEWEST_VALUES = 20
_BURSTY_SHARE = 0.4
_LARGE_SHARE = 0.05  # The values among which bursts are sought.
_MOST_LOCATED = 1 << 18  # Bounds the memory that the study of bursts takes.


@overload
def fit(
    x: Data,
    *,
    dependent: bool = ...,
    axis: None = ...,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    counts: Data | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
) -> FitResult: ...
@overload
def fit(
    x: Data,
    *,
    axis: int,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    counts: Data | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
) -> "ResultTable": ...
@lists_keywords
def fit(
    x: Data,
    *,
    dependent: bool = False,
    axis: int | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> "FitResult | ResultTable":
    """Estimate the tail index, and where the tail starts, with no tuning.

    A model of the tail is averaged over every cutoff, so that both its bias and the doubt about
    the threshold reach the interval.

    Parameters
    ----------
    x : array_like, Sketch or Tail
        The observations: an array, a list, or a pandas, Polars or Arrow column. Durations are
        read in seconds. Zeros and negatives count in n and are never a threshold.
    dependent : bool, optional
        Whether `x` is a series in time order whose large values may come in bursts. If so, the
        intervals come from blocks, whose length is chosen from the data.
    axis : int, optional
        For a two-dimensional `x`: 0 fits each column and 1 each row, as `fit_groups` does.
    tail : {"upper", "negative", "abs", "near-zero", "endpoint"}, optional
        Large values (the default, or a summary's own tail), large negative values, large
        magnitudes, the approach to zero from above, or the approach to `endpoint` from below.
    endpoint : float, optional
        The upper limit of the data, for ``tail="endpoint"``.
    counts : array_like, optional
        How many times each value occurred.
    nan_policy : {"raise", "omit"}, optional
        What to do with NaN, nulls and masked entries.
    workers : int, optional
        How many threads read the data, or -1 for one on each processor. The result is the same.

    Returns
    -------
    FitResult
        Or a `ResultTable`, with `axis`.

    Raises
    ------
    ValueError
        If the data are empty, constant, too few or not finite.
    TypeError
        If they are not real numbers.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> result = tf.fit(np.random.default_rng(0).pareto(1.5, 1_000_000))
    >>> low, high = result.confidence_interval(0.95)
    >>> low < 1.5 < high
    True
    """
    if axis is not None:
        from tailfast.analysis.groups import fit_groups

        if dependent:
            raise TypeError("dependent=True takes one series; call fit() on each row or column")
        return fit_groups(
            x,
            axis=axis,
            tail=tail,
            endpoint=endpoint,
            counts=counts,
            nan_policy=nan_policy,
            workers=workers,
        )
    survival = survival_of(x, tail, endpoint, counts, nan_policy, workers)
    trail, survival = survival.trail, survival._replace(trail=None)  # No result should hold it.
    result = fit_survival(survival)
    if dependent:
        series = series_of(x, survival.orientation, counts, nan_policy)
        # The bottom of a sample says little about bursts at its top.
        depth = max(min(result.k, survival.ranks[-1] // 4, _MOST_LOCATED), 5 * FEWEST_LARGE)
        result = fit_survival(survival, dependence_of(series, _level_below(survival, depth)))
    elif trail is not None:
        notes = bursts_note(_large_values(x, survival, trail, nan_policy))
        result = dataclasses.replace(result, notes=result.notes + notes) if notes else result
    return result


def fit_survival(survival: Survival, dependence: Dependence | None = None) -> FitResult:
    """Fit a survival curve that is already reduced."""
    strays = strays_of(survival)
    if not (stretch := Stretch(survival, strays.cells)).can_be_fitted:
        strays, stretch = Strays(), Stretch(survival)
    _check_size(stretch)
    if (lumpiness := max(survival.lumpiness, dependence.of_alpha if dependence else 1)) > 1:
        # The bulk of a bursty series is a sum of many steps, whose shape misleads about its tail.
        share = _BURSTY_SHARE if dependence and dependence.of_alpha > 2 else 1.0
        stretch = Stretch(survival, strays.cells, lumpiness, share)
        _check_size(stretch)
    left_out = int(survival.ranks[strays.codes - 1]) if strays.codes else 0
    # Values that rounding put at a bounded tail's limit are missing from its top, as timeouts are.
    at_limit = survival.at_limit if survival.at_limit >= FEWEST_HIDDEN else 0
    explanation = explain(stretch, stretch.dropped - left_out + at_limit)
    fitted, (_, log_xi, variance, cutoff, hidden), _ = explanation
    if not (abs(log_xi) < 100 and variance > 0):
        raise ValueError("the survival curve jumps too wildly for any tail to fit it; check counts")

    cap, notes = cap_notes(explanation, strays)
    if fitted.lumpiness > stretch.lumpiness:
        notes.append(lumpy_note(fitted.lumpiness))
    alpha, cell = math.exp(-log_xi), min(fitted.cells[cutoff + 1], survival.ranks.size - 2)
    headroom = 0.0 if strays.cells > strays.codes else 1 / (alpha * hidden) if hidden else None
    clustering = max(fitted.lumpiness, 1 if dependence is None else dependence.of_count)
    method = "model averaging" + ("" if dependence is None else f", with {dependence.name}")
    verdict, reason = judge(explanation)
    return FitResult(
        method="fit",
        alpha=alpha,
        n=survival.n,
        k=int(survival.ranks[cell]),
        threshold=survival.orientation.restore(float(survival.highs[cell + 1])),
        verdict=verdict,
        reason=reason,
        cap=cap,
        notes=(*notes, *limit_notes(survival)),
        _law=LogNormalLaw(alpha, math.sqrt(variance), method),
        _orientation=survival.orientation,
        _curve=AveragedCurve(fitted, cutoff, strays.codes, headroom, clustering),
    )


def equally_lumpy(result: FitResult, other: FitResult) -> FitResult:
    """Fit `result` again with the lumpiness of `other`, if only that one was found to be lumpy."""
    own, theirs = (cast(AveragedCurve, r._curve).stretch for r in (result, other))
    if not own.lumpiness == 1 < theirs.lumpiness:
        return result
    try:
        again = fit_survival(own.survival._replace(lumpiness=theirs.lumpiness))
    except ValueError:  # Too few values are left.
        return result
    bursts = [note for note in result.notes if note.code == "dependent"]
    lumpy = [note for note in other.notes if note.code == "lumpy"]
    if any(note.code == "lumpy" for note in again.notes):
        lumpy = []
    return dataclasses.replace(again, notes=(*again.notes, *lumpy, *bursts))


def _check_size(stretch: Stretch) -> None:
    survival = stretch.survival
    size, side = int(survival.ranks[-1]), survival.orientation.side
    if size < _FEWEST_VALUES:
        raise ValueError(
            f"the sample is too small: a fit needs at least {_FEWEST_VALUES} values that are "
            f"{side}, and found {size} among {survival.n:,}"
        )
    if stretch.can_be_fitted:
        return
    if stretch.lumpiness > 1:
        raise ValueError(
            f"the sample is too small to show a tail: its {size:,} values count as only "
            f"{size / stretch.lumpiness:.0f} independent ones"
        )
    raise ValueError(
        f"the sample has too few distinct values, or too narrow a range, to show a tail: the "
        f"{size:,} that are {side} fall into only {survival.ranks.size:,} groups"
    )


def _level_below(survival: Survival, depth: float) -> float:
    """Return the highest oriented level that at least `depth` values exceed, or the lowest."""
    cell = int(np.searchsorted(survival.ranks, depth)) + 1
    return float(survival.highs[min(cell, survival.highs.size - 1)])


def _large_values(x: Data, survival: Survival, trail: Trail, nan_policy: NanPolicy) -> Exceedances:
    """Locate the top values: from the pass's trail, unless ties or rising data kept them off it."""
    depth = min(_LARGE_SHARE * survival.n, DEFAULT_K - 1)
    cell = min(int(np.searchsorted(survival.ranks, depth, side="right")), survival.ranks.size - 1)
    is_tied = cell == 0 or survival.ranks[cell - 1] < depth / 4
    if not is_tied and (found := trail.above(survival.highs[cell])):
        return Exceedances(*found, survival.n)
    level = _level_below(survival, depth) if is_tied else survival.highs[cell]
    large = locate(Sample(x, survival.orientation, None, nan_policy), level, _MOST_LOCATED // 4)
    return large._replace(size=min(large.size, survival.n))
