"""One fit, with what the order of the values adds: bursts and drift."""

from tailfast._base.orientation import UPPER
from tailfast._base.threads import threads_for
from tailfast._data.sample import SMALLEST_SLAB
from tailfast._diagnostics.bursts import Exceedances, bursts_note, locate
from tailfast._fit.assembly import fit_survival
from tailfast._fit.dependent import MOST_LOCATED, fit_dependent
from tailfast._fit.result import FitResult
from tailfast._kernels.array_cells import array_cells, large_cells
from tailfast._kernels.trails import Trail
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.source import Source
from tailfast._summaries.survival import Survival, survival_of


def fit_source(source: Source, dependent: bool) -> FitResult:
    """Read `source` and fit it."""
    survival, large = _read_plain_array(source) or _read(source, locates=not dependent)
    if dependent:
        return fit_dependent(survival, source.series())
    return fit_survival(survival, () if large is None else bursts_note(large))


def _read_plain_array(source: Source) -> tuple[Survival, Exceedances] | None:
    """Do as `_read` does in one kernel call, unless the data need more care or more threads."""
    x = source.plain_array
    if x is None or threads_for(x.size, source.threads, SMALLEST_SLAB) > 1:
        return None
    if (found := array_cells(x, DEFAULT_K + 1)) is None:
        return None
    return Survival(*found[:3], x.size, True, UPPER), Exceedances(*found[3:])


def _read(source: Source, locates: bool) -> tuple[Survival, Exceedances | None]:
    """Return the survival curve and, if the data have an order, where its large values lie."""
    survival = survival_of(source, takes_weights=True)
    trail, survival = survival.trail, survival._replace(trail=None)  # No result should hold it.
    if trail is None or not locates:
        return survival, None
    return survival, _large_values(source, survival, trail)


def _large_values(source: Source, survival: Survival, trail: Trail) -> Exceedances:
    """Locate the top values: from the pass's trail, unless rising data kept them off it."""
    cell = large_cells(survival.ranks, survival.n, DEFAULT_K + 1)
    level, count = survival.highs[cell], survival.ranks[cell - 1] if cell else 0
    if found := trail.above(level, count, survival.n):
        return Exceedances(*found)
    large = locate(source.series(), level, MOST_LOCATED // 4)
    return large._replace(size=min(large.size, survival.n))
