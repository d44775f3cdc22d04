"""The automatic fit of every row of a table, in the kernels. Results are made only on request."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._fit.assembly import result_of
from tailfast._fit.estimate import ESTIMATE, Estimate, estimate_of
from tailfast._fit.forecast.evidence import hides_a_pile
from tailfast._fit.forecast.trained import trained
from tailfast._fit.priors import PRIORS
from tailfast._fit.result import FitResult
from tailfast._kernels.estimate import Finding, estimate_rows
from tailfast._kernels.forecast import row_levels
from tailfast._results.intervals import normal_score
from tailfast._results.table import LEVEL, ResultTable, Row
from tailfast._results.tabulation import with_quantiles
from tailfast._summaries.grouped import Grouped, RowCells
from tailfast._summaries.rows import Rows
from tailfast._summaries.survival import Survival, survival_of_contents

# A slab's cells stay in the cache from their making to their forecast, and are then dropped.
_SLAB, _LEAST_COST, _MOST_COST = 1 << 16, 16, 1 << 13


def tabulate_fits(
    keys: dict[str, Array], grouped: Grouped, rows: Rows, workers: int, shares: Sequence[float]
) -> ResultTable:
    """Fit each of `rows`, with the quantiles at `shares`."""
    depths = -np.log1p(-np.array(shares, float))
    slabs = (rows[slab] for slab in _slabs(grouped, rows))
    parts = map_ahead(partial(_fit_slab, grouped, depths), slabs, workers)
    estimates, facts, levels = map(np.concatenate, zip(*parts, strict=True))
    fits = _RowFits(grouped, rows, estimates)
    columns = _numbers(estimates, facts[:, 0], grouped) | fits.words(facts)
    with np.errstate(over="ignore", divide="ignore"):
        lower, median, upper = grouped.orientation.restore(levels).T
    known = np.stack([median, np.minimum(lower, upper), np.maximum(lower, upper)], axis=1)
    return with_quantiles(ResultTable(keys | columns, fits), shares, known, fits.result_at)


class _RowFits:
    """The estimates of some rows, and the groups from which their cells can be read again."""

    def __init__(self, grouped: Grouped, rows: Rows, estimates: NDArray[np.void]) -> None:
        self.grouped, self.rows, self.estimates = grouped, rows, estimates

    def __call__(self) -> list[FitResult | None]:
        slabs = _slabs(self.grouped, self.rows)
        outcomes = (outcome for slab in slabs for outcome in self._outcomes(slab))
        return [None if isinstance(outcome, str) else outcome for outcome in outcomes]

    def result_at(self, row: int) -> FitResult | None:
        """Return the result of one row, if it has one."""
        (outcome,) = self._outcomes(slice(row, row + 1))
        return None if isinstance(outcome, str) else outcome

    def words(self, facts: Ints) -> dict[str, Array]:
        """Return the columns of text. One row is worded for all that must have its words."""
        firsts: dict[tuple[int, ...], int] = {}
        kinds = zip(*_kinds(self.estimates, facts).tolist(), strict=True)
        models = np.fromiter(map(firsts.setdefault, kinds, range(len(facts))), np.int64)
        columns = {name: np.empty(len(facts), object) for name in ("verdict", "notes", "error")}
        for row in firsts.values():
            (outcome,) = self._outcomes(slice(row, row + 1))
            worded = Row(0, error=outcome) if isinstance(outcome, str) else Row.of(outcome)
            for name, column in columns.items():
                column[row] = getattr(worded, name)
        return {name: column[models] for name, column in columns.items()}

    def _outcomes(self, slab: slice) -> Iterator[FitResult | str]:
        """Yield the result of each row, or why it has none."""
        rows = self.rows[slab]
        cells = self.grouped.cells(rows)
        for row, fields in enumerate(self.estimates[slab].tolist()):
            try:
                yield result_of(_survival_at(self.grouped, rows, cells, row), Estimate(*fields))
            except ValueError as error:
                yield str(error)


def _slabs(grouped: Grouped, rows: Rows) -> list[slice]:
    costs = grouped.sizes(rows).clip(_LEAST_COST, _MOST_COST).cumsum()
    starts = np.flatnonzero(np.diff(costs // _SLAB, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*starts, len(rows)])]


def _survival_at(grouped: Grouped, rows: Rows, cells: RowCells, row: int) -> Survival:
    n = cells.n.item(row)
    if flaw := cells.flaws.item(row):
        raise ValueError(grouped.refusal(flaw, n))
    if grouped.is_weighted:
        return survival_of_contents(grouped.contents(rows[row]), grouped.orientation)
    own = slice(cells.starts.item(row), cells.starts.item(row + 1))
    lows, highs, ranks = cells.lows[own], cells.highs[own], cells.ranks[own]
    return Survival(lows, highs, ranks, n, True, grouped.orientation)


def _fit_slab(
    grouped: Grouped, depths: Floats, rows: Rows
) -> tuple[NDArray[np.void], Ints, Floats]:
    """Return the estimates; each row's n, flaw, cells and values in them; and the levels."""
    cells, estimates = grouped.cells(rows), np.empty(len(rows), ESTIMATE)
    estimate_rows(PRIORS, cells, grouped.orientation, estimates)
    counts = np.diff(cells.starts)
    sizes = np.zeros_like(counts)
    sizes[counts > 0] = cells.ranks[cells.starts[1:][counts > 0] - 1]
    facts = np.stack([cells.n, cells.flaws, counts, sizes], axis=1)
    if grouped.is_weighted:
        for row in np.flatnonzero(counts).tolist():
            estimates[row] = estimate_of(_survival_at(grouped, rows, cells, row))
    if grouped.is_weighted or not depths.size:
        return estimates, facts, np.full((len(rows), depths.size, 3), np.nan)
    networks, codes = trained(), _codes_of_plain_rows(cells, estimates)
    levels = row_levels(cells, codes, networks.buckets, networks.tail, depths, normal_score(LEVEL))
    return estimates, facts, levels


def _codes_of_plain_rows(cells: RowCells, estimates: NDArray[np.void]) -> Ints:
    """Return each row's code cells, or -1 if it has no forecast or one that takes a result."""
    is_fitted = (estimates["finding"] < Finding.TOO_FEW) & (estimates["is_filled"] == 0)
    codes = np.where(is_fitted, estimates["code_cells"], -1)
    top = (cells.starts[:-1] + codes)[is_fitted]
    counts = cells.ranks[top] - np.where(codes[is_fitted], cells.ranks[top - 1], 0)
    codes[np.flatnonzero(is_fitted)[hides_a_pile(cells.lows[top], cells.highs[top], counts)]] = -1
    return codes


def _numbers(estimates: NDArray[np.void], n: Ints, grouped: Grouped) -> dict[str, Array]:
    alpha, log_sd = estimates["alpha"], estimates["log_sd"]
    # As LogNormalLaw does. NumPy's own exp differs from it in the last bit on some processors.
    exponents = np.minimum(normal_score(LEVEL) * log_sd, 700).tolist()
    factor = np.fromiter(map(math.exp, exponents), float)
    with np.errstate(over="ignore"):
        return {
            "n": n.copy(),
            "alpha": alpha.copy(),
            "stderr": alpha * log_sd,
            "low": alpha / factor,
            "high": alpha * factor,
            "k": estimates["k"].copy(),
            "threshold": grouped.orientation.restore(estimates["threshold"].copy()),
        }


def _kinds(estimates: NDArray[np.void], facts: Ints) -> Ints:
    """Return, with a column for each row, all that its verdict, note codes and error depend on."""
    finding, codes = estimates["finding"], estimates["code_cells"]
    signs = [codes, estimates["stray_cells"] - codes, facts[:, 0] - facts[:, 3]]
    signs += [estimates[name] for name in ("is_filled", "hidden", "is_lumpy")]
    kind = finding + 16 * sum((sign != 0) << bit for bit, sign in enumerate(signs))
    # That error quotes the row's own weights.
    kind = np.where(finding == Finding.TOO_UNEVEN, -1 - np.arange(kind.size), kind)
    return np.vstack([kind, facts.T * (finding >= Finding.TOO_FEW)])
