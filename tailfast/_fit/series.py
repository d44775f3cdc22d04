"""One fit, with what the order of the values adds: bursts and drift."""

import dataclasses

import numpy as np

from tailfast._diagnostics.bursts import Exceedances, bursts_note, locate
from tailfast._fit.assembly import fit_survival
from tailfast._fit.dependent import MOST_LOCATED, fit_dependent, level_below
from tailfast._fit.result import FitResult
from tailfast._kernels.passes import Trail
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.source import Source
from tailfast._summaries.survival import Survival, survival_of

_LARGE_SHARE = 0.05  # The values among which bursts are sought.


def fit_source(source: Source, dependent: bool) -> FitResult:
    """Read `source` and fit it."""
    survival = survival_of(source, takes_weights=True)
    trail, survival = survival.trail, survival._replace(trail=None)  # No result should hold it.
    if dependent:
        return fit_dependent(survival, source.series())
    result = fit_survival(survival)
    if trail is not None:
        notes = bursts_note(_large_values(source, survival, trail))
        result = dataclasses.replace(result, notes=result.notes + notes) if notes else result
    return result


def _large_values(source: Source, survival: Survival, trail: Trail) -> Exceedances:
    """Locate the top values: from the pass's trail, unless ties or rising data kept them off it."""
    depth = min(_LARGE_SHARE * survival.n, DEFAULT_K - 1)
    cell = min(int(np.searchsorted(survival.ranks, depth, side="right")), survival.ranks.size - 1)
    is_tied = cell == 0 or survival.ranks[cell - 1] < depth / 4
    if not is_tied and (found := trail.above(survival.highs[cell])):
        return Exceedances(*found, survival.n)
    level = level_below(survival, depth) if is_tied else survival.highs[cell]
    large = locate(source.series(), level, MOST_LOCATED // 4)
    return large._replace(size=min(large.size, survival.n))
