"""The automatic fit of every row of a table, in the kernels. Results are made only on request."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._fit.assembly import result_of
from tailfast._fit.estimate import ESTIMATE, Estimate, estimate_of
from tailfast._fit.forecast.empirical import hides_a_point_mass
from tailfast._fit.forecast.trained import trained
from tailfast._fit.priors import PRIORS
from tailfast._fit.result import FitResult
from tailfast._kernels.estimate import Diagnosis, estimate_rows
from tailfast._kernels.forecast import row_levels
from tailfast._results.intervals import normal_score
from tailfast._results.table import LEVEL, ResultTable, Row
from tailfast._results.tabulation import quantile_columns, read_quantiles
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Rows
from tailfast._summaries.survival import SurvivalCurve, survival_of_contents

# A slab's bins stay in the cache from their making to their forecast, and are then dropped.
_SLAB, _LEAST_COST, _MOST_COST = 1 << 16, 16, 1 << 13
_WORDS = "verdict", "notes", "error"

Kind = tuple[int, ...]  # All that a row's words depend on.


class _Kept(NamedTuple):
    """What a table keeps of a slab, so that its results need no second fit."""

    rows: Rows
    fitted: Ints  # Which of those rows,
    estimates: NDArray[np.void]  # and their estimates.


def tabulate_fits(
    keys: dict[str, Array], grouped: Grouped, rows: Rows, workers: int, shares: Sequence[float]
) -> ResultTable:
    """Fit each of `rows`, with the quantiles at `shares`."""
    costs = grouped.sizes(rows).clip(_LEAST_COST, _MOST_COST).cumsum()
    starts = np.flatnonzero(np.diff(costs // _SLAB, prepend=-1)).tolist()
    slabs = [slice(*ends) for ends in pairwise([*starts, len(rows)])]
    done = map_ahead(partial(_fit_slab, grouped, shares, {}), map(rows.__getitem__, slabs), workers)
    columns: dict[str, Array] = {}
    kept = []
    for slab, (parts, own) in zip(slabs, done, strict=True):
        columns = columns or {name: np.empty(len(rows), part.dtype) for name, part in parts.items()}
        for name, part in parts.items():
            columns[name][slab] = part
        kept.append(own)
    return ResultTable(keys | columns, partial(_results, grouped, kept))


def _fit_slab(
    grouped: Grouped, shares: Sequence[float], worded: dict[Kind, Row], rows: Rows
) -> tuple[dict[str, Array], _Kept]:
    slab = _Slab(grouped, rows)
    estimates = slab.estimates()
    fitted = np.flatnonzero(estimates["diagnosis"] < Diagnosis.TOO_FEW)
    words, quantiles = slab.words(estimates, worded), slab.quantiles(estimates, fitted, shares)
    for row in fitted[np.isnan(quantiles[:, 0, fitted]).any(axis=0)].tolist():
        result = slab.result(row, estimates.item(row))
        words["error"][row] = read_quantiles(result, shares, quantiles[:, :, row])
    columns = slab.numbers(estimates) | quantile_columns(shares, quantiles) | words
    return columns, _Kept(rows, fitted, estimates[fitted])


def _results(grouped: Grouped, kept: list[_Kept]) -> list[FitResult | None]:
    results: list[FitResult | None] = []
    for rows, fitted, estimates in kept:
        slab = _Slab(grouped, rows)
        fields = dict(zip(fitted.tolist(), estimates.tolist(), strict=True))
        results += (slab.result(i, fields[i]) if i in fields else None for i in range(len(rows)))
    return results


class _Slab:
    """The bins of some neighbouring rows."""

    def __init__(self, grouped: Grouped, rows: Rows) -> None:
        self._grouped, self._rows, self._curves = grouped, rows, grouped.survival_curves(rows)

    def estimates(self) -> NDArray[np.void]:
        """Fit each row."""
        estimates = np.empty(len(self._rows), ESTIMATE)
        estimate_rows(PRIORS, self._curves, self._grouped.orientation, estimates)
        if self._grouped.is_weighted:  # The bins lack the weights.
            for row in np.flatnonzero(self._curves.flaws == 0).tolist():
                estimates[row] = estimate_of(self._survival(row))
        return estimates

    def result(self, row: int, fields: Any) -> FitResult:
        """Return the result that the `fields` of an estimate give, or raise why there is none."""
        return result_of(self._survival(row), Estimate(*fields))

    def numbers(self, estimates: NDArray[np.void]) -> dict[str, Array]:
        """Return the columns that are numbers."""
        alpha, log_sd = estimates["alpha"], estimates["log_sd"]
        # As a result does. NumPy's exp differs from its own in the last bit on some processors.
        exponents = np.minimum(normal_score(LEVEL) * log_sd, 700).tolist()
        factor = np.fromiter(map(math.exp, exponents), float)
        with np.errstate(over="ignore"):
            return {
                "n": self._curves.n,
                "alpha": alpha,
                "stderr": alpha * log_sd,
                "low": alpha / factor,
                "high": alpha * factor,
                "k": estimates["k"],
                "threshold": self._grouped.orientation.restore(estimates["threshold"]),
            }

    def words(self, estimates: NDArray[np.void], worded: dict[Kind, Row]) -> dict[str, Array]:
        """Return the columns of text. Only a row of a kind that is not yet `worded` is worded."""
        firsts: dict[Kind, int] = {}
        kinds = zip(*self._kinds(estimates).tolist(), strict=True)
        models = np.fromiter(map(firsts.setdefault, kinds, range(estimates.size)), np.int64)
        texts = np.empty((len(_WORDS), estimates.size), object)
        for kind, row in firsts.items():
            if (own := worded.get(kind)) is None or kind[0] < 0:
                own = worded[kind] = self._row(row, estimates.item(row))
            texts[:, row] = own.verdict, own.notes, own.error
        return dict(zip(_WORDS, texts[:, models], strict=True))

    def quantiles(
        self, estimates: NDArray[np.void], fitted: Ints, shares: Sequence[float]
    ) -> Floats:
        """Return what `quantile_columns` takes, with NaN where only a row's result can tell."""
        if self._grouped.is_weighted or not shares:
            return np.full((len(shares), 3, estimates.size), np.nan)
        curves, networks, own = self._curves, trained(), estimates["sentinel_bins"][fitted]
        top = curves.starts[fitted] + own
        counts = curves.ranks[top] - np.where(own, curves.ranks[top - 1], 0)
        is_plain = ~hides_a_point_mass(curves.lows[top], curves.highs[top], counts)
        is_plain &= estimates["is_filled"][fitted] == 0
        codes = np.full(estimates.size, -1, np.int64)
        codes[fitted[is_plain]] = own[is_plain]
        hazards, z = -np.log1p(-np.array(shares, float)), normal_score(LEVEL)
        levels = row_levels(curves, codes, networks.buckets, networks.tail, hazards, z)
        with np.errstate(over="ignore", divide="ignore"):
            lower, median, upper = self._grouped.orientation.restore(levels).T
        return np.stack([median, np.minimum(lower, upper), np.maximum(lower, upper)], axis=1)

    def _survival(self, row: int) -> SurvivalCurve:
        grouped, curves = self._grouped, self._curves
        if flaw := curves.flaws.item(row):
            raise ValueError(grouped.refusal(flaw, curves.n.item(row)))
        if grouped.is_weighted:
            return survival_of_contents(grouped.contents(self._rows[row]), grouped.orientation)
        own = slice(curves.starts.item(row), curves.starts.item(row + 1))
        lows, highs, ranks = curves.lows[own], curves.highs[own], curves.ranks[own]
        return SurvivalCurve(lows, highs, ranks, curves.n.item(row), True, grouped.orientation)

    def _row(self, row: int, fields: Any) -> Row:
        try:
            return Row.of(self.result(row, fields))
        except ValueError as error:
            return Row(0, error=str(error))

    def _kinds(self, estimates: NDArray[np.void]) -> Ints:
        """Return a column for each row. One that starts below zero shares its words with none."""
        curves, finding, codes = self._curves, estimates["diagnosis"], estimates["sentinel_bins"]
        counts = np.diff(curves.starts)
        sizes = np.zeros_like(counts)
        sizes[counts > 0] = curves.ranks[curves.starts[1:][counts > 0] - 1]
        signs = [codes, estimates["outlier_bins"] - codes, curves.n - sizes]
        signs += [estimates[name] for name in ("is_filled", "truncated", "is_overdispersed")]
        notes = sum((sign != 0) << bit for bit, sign in enumerate(signs))
        # That error quotes the row's own weights.
        finding = np.where(finding == Diagnosis.TOO_UNEVEN, -1 - np.arange(finding.size), finding)
        is_refused = estimates["diagnosis"] >= Diagnosis.TOO_FEW
        quoted = (figure * is_refused for figure in (curves.n, curves.flaws, counts, sizes))
        return np.stack([finding, notes, *quoted])
