"""One fit, with what the order of the values adds: bursts and drift."""

import dataclasses

from tailfast._diagnostics.bursts import Exceedances, bursts_note, locate
from tailfast._fit.assembly import fit_survival
from tailfast._fit.dependent import MOST_LOCATED, fit_dependent
from tailfast._fit.result import FitResult
from tailfast._kernels.array_cells import large_cells
from tailfast._kernels.passes import Trail
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.source import Source
from tailfast._summaries.survival import Survival, survival_of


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
    """Locate the top values: from the pass's trail, unless rising data kept them off it."""
    cell = large_cells(survival.ranks, survival.n, DEFAULT_K + 1)
    level, count = survival.highs[cell], survival.ranks[cell - 1] if cell else 0
    if found := trail.above(level, count, survival.n):
        return Exceedances(*found)
    large = locate(source.series(), level, MOST_LOCATED // 4)
    return large._replace(size=min(large.size, survival.n))
