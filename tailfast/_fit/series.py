"""One fit, with what the order of the values adds: bursts and drift."""

import dataclasses

import numpy as np

from tailfast._diagnostics.bursts import (
    FEWEST_LARGE,
    Exceedances,
    bursts_note,
    dependence_of,
    locate,
)
from tailfast._fit.assembly import fit_survival
from tailfast._fit.forecast.drift import drift_of
from tailfast._fit.result import FitResult
from tailfast._kernels.passes import Trail
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.source import Source
from tailfast._summaries.survival import Survival, survival_of

_LARGE_SHARE = 0.05  # The values among which bursts are sought.
_MOST_LOCATED = 1 << 18  # Bounds the memory that the study of bursts takes.


def fit_source(source: Source, dependent: bool) -> FitResult:
    """Read `source` and fit it."""
    survival = survival_of(source, takes_weights=True)
    trail, survival = survival.trail, survival._replace(trail=None)  # No result should hold it.
    result = fit_survival(survival)
    if dependent:
        # The bottom of a sample says little about bursts at its top.
        depth = max(min(result.k, survival.ranks[-1] // 4, _MOST_LOCATED), 5 * FEWEST_LARGE)
        dependence = dependence_of(source.series(), _level_below(survival, depth))
        depth = max(min(survival.ranks[-1] // 4, _MOST_LOCATED), 5 * FEWEST_LARGE)
        drift = drift_of(locate(source.series(), _level_below(survival, depth)))
        result = fit_survival(survival, dependence, drift)
    elif trail is not None:
        notes = bursts_note(_large_values(source, survival, trail))
        result = dataclasses.replace(result, notes=result.notes + notes) if notes else result
    return result


def _level_below(survival: Survival, depth: float) -> float:
    """Return the highest oriented level that at least `depth` values exceed, or the lowest."""
    cell = int(np.searchsorted(survival.ranks, depth)) + 1
    return float(survival.highs[min(cell, survival.highs.size - 1)])


def _large_values(source: Source, survival: Survival, trail: Trail) -> Exceedances:
    """Locate the top values: from the pass's trail, unless ties or rising data kept them off it."""
    depth = min(_LARGE_SHARE * survival.n, DEFAULT_K - 1)
    cell = min(int(np.searchsorted(survival.ranks, depth, side="right")), survival.ranks.size - 1)
    is_tied = cell == 0 or survival.ranks[cell - 1] < depth / 4
    if not is_tied and (found := trail.above(survival.highs[cell])):
        return Exceedances(*found, survival.n)
    level = _level_below(survival, depth) if is_tied else survival.highs[cell]
    large = locate(source.series(), level, _MOST_LOCATED // 4)
    return large._replace(size=min(large.size, survival.n))
