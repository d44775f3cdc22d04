"""Run the automatic fit on every row of a table, in the kernels, with no result for any."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.orientation import Orientation
from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._fit.assembly import estimate_of
from tailfast._fit.estimate import ESTIMATE, Estimate, unpacked
from tailfast._fit.forecast.empirical import hides_a_point_mass
from tailfast._fit.forecast.trained import trained
from tailfast._fit.notes import note_codes
from tailfast._fit.priors import PRIORS
from tailfast._fit.result import FitResult, result_of
from tailfast._fit.verdict import VERDICTS, refusal
from tailfast._kernels.estimate import Diagnosis, estimate_rows
from tailfast._kernels.forecast import row_levels
from tailfast._results.intervals import interval_factors, normal_score
from tailfast._results.table import LEVEL, ResultTable
from tailfast._results.tabulation import quantile_columns, read_quantiles
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Rows
from tailfast._summaries.survival import SurvivalCurve, survival_of_contents

# A slab's bins stay in the cache from their making to their forecast, and are then dropped.
_SLAB, _LEAST_COST, _MOST_COST = 1 << 16, 16, 1 << 13
# A thread takes several slabs at a time, and runs the Python that makes their columns only once.
_MOST_SLABS, _MOST_ROWS = 8, 4096
_VERDICTS = np.array(VERDICTS, object)
_SCORES = normal_score(LEVEL) * np.array([-1.0, 0.0, 1.0])


class FittedRows(NamedTuple):
    """What a table keeps of a slab, so that its results need no second fit."""

    rows: Rows
    fitted: Ints  # Which of those rows,
    estimates: NDArray[np.void]  # and their estimates.


def tabulate_fits(
    keys: dict[str, Array], grouped: Grouped, rows: Rows, workers: int, shares: Sequence[float]
) -> ResultTable:
    """Fit each of `rows`, with the quantiles at `shares`."""
    batches = _batches(slabs_of(grouped, rows), workers)
    fit_batch = partial(_fit_batch, grouped, rows, shares, cache(partial(row_refusal, grouped)))
    columns: dict[str, Array] = {}
    kept = []
    for slabs, (parts, own) in zip(batches, map_ahead(fit_batch, batches, workers), strict=True):
        columns = columns or {name: np.empty(len(rows), part.dtype) for name, part in parts.items()}
        for name, part in parts.items():
            columns[name][slabs[0].start : slabs[-1].stop] = part
        kept += own
    return ResultTable(keys | columns, partial(results_of_rows, grouped, kept))


def slabs_of(grouped: Grouped, rows: Rows) -> list[slice]:
    """Cut `rows` into slabs."""
    costs = grouped.sizes(rows).clip(_LEAST_COST, _MOST_COST).cumsum()
    starts = np.flatnonzero(np.diff(costs // _SLAB, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*starts, len(rows)])]


def _batches(slabs: list[slice], workers: int) -> list[list[slice]]:
    """Join neighbouring slabs, and leave enough batches for the threads to end together."""
    most, batches = min(len(slabs) // (8 * workers), _MOST_SLABS), [slabs[:1]]
    for slab in slabs[1:]:
        if len(batches[-1]) >= most or slab.stop - batches[-1][0].start > _MOST_ROWS:
            batches.append([])
        batches[-1].append(slab)
    return batches


def _fit_batch(
    grouped: Grouped,
    rows: Rows,
    shares: Sequence[float],
    why_refused: Callable[[int, bytes], str],
    slabs: list[slice],
) -> tuple[dict[str, Array], list[FittedRows]]:
    hazards = -np.log1p(-np.array(shares, float))
    done = [_fit_slab(grouped, rows[own], hazards) for own in slabs]
    kept, records, *parts = zip(*done, strict=True)
    estimates = np.frombuffer(b"".join(records), ESTIMATE)  # Far faster than to concatenate.
    flaws, levels = map(np.concatenate, parts)
    fitted = _fitted(estimates)
    words = _words(estimates, fitted, flaws, why_refused)
    with np.errstate(over="ignore", divide="ignore"):
        lower, median, upper = grouped.orientation.restore(levels).T
    quantiles = np.stack([median, np.minimum(lower, upper), np.maximum(lower, upper)], axis=1)
    for row in fitted[np.isnan(median[:, fitted]).any(axis=0)].tolist():
        alone = Slab(grouped, Rows.one(rows[slabs[0].start + row]))
        result = alone.result(0, estimates.item(row))
        words["error"][row] = read_quantiles(result, shares, quantiles[:, :, row])
    columns = _numbers(estimates, grouped.orientation) | quantile_columns(shares, quantiles) | words
    return columns, list(kept)


def _fit_slab(
    grouped: Grouped, rows: Rows, hazards: Floats
) -> tuple[FittedRows, bytes, NDArray[np.uint8], Floats]:
    """Return what a table keeps, and each row's estimate, flaw and levels."""
    slab = Slab(grouped, rows)
    estimates = slab.estimates()
    fitted = _fitted(estimates)
    if grouped.is_weighted or not hazards.size:
        levels = np.full((len(rows), hazards.size, _SCORES.size), np.nan)
    else:
        levels = slab.levels(estimates, hazards[None].repeat(len(rows), 0), _SCORES)
    kept = FittedRows(rows, fitted, estimates.take(fitted))
    return kept, estimates.tobytes(), slab.curves.flaws, levels


def _fitted(estimates: NDArray[np.void]) -> Ints:
    return (estimates["diagnosis"] < Diagnosis.TOO_FEW.value).nonzero()[0]


def _numbers(estimates: NDArray[np.void], orientation: Orientation) -> dict[str, Array]:
    """Return the columns that are numbers."""
    alpha, log_sd = estimates["alpha"], estimates["log_sd"]
    factor = interval_factors(log_sd, LEVEL)
    with np.errstate(over="ignore"):
        return {
            "n": estimates["n"],
            "alpha": alpha,
            "stderr": alpha * log_sd,
            "low": alpha / factor,
            "high": alpha * factor,
            "k": estimates["k"],
            "threshold": orientation.restore(estimates["threshold"]),
        }


def _words(
    estimates: NDArray[np.void],
    fitted: Ints,
    flaws: NDArray[np.uint8],
    why_refused: Callable[[int, bytes], str],
) -> dict[str, Array]:
    """Return the columns of text."""
    verdicts, notes, errors = np.array([""], object).repeat(3 * estimates.size).reshape(3, -1)
    if fitted.size:
        own = Estimate._make(map(estimates.take(fitted).__getitem__, Estimate._fields))
        verdicts[fitted], notes[fitted] = _VERDICTS[own.diagnosis], note_codes(own)
    if fitted.size < estimates.size:
        refused = np.flatnonzero(estimates["diagnosis"] >= Diagnosis.TOO_FEW)
        records = estimates.view(f"V{ESTIMATE.itemsize}").take(refused).tolist()
        reasons = map(why_refused, flaws[refused].tolist(), records)
        errors[refused] = np.fromiter(reasons, object, refused.size)
    return {"verdict": verdicts, "notes": notes, "error": errors}


def results_of_rows(grouped: Grouped, kept: list[FittedRows]) -> list[FitResult | None]:
    """Return the results of a table, from its estimates."""
    results: list[FitResult | None] = []
    for rows, fitted, estimates in kept:
        slab = Slab(grouped, rows)
        fields = dict(zip(fitted.tolist(), estimates.tolist(), strict=True))
        results += (slab.result(i, fields[i]) if i in fields else None for i in range(len(rows)))
    return results


def row_refusal(grouped: Grouped, flaw: int, record: bytes) -> str:
    """Say why a row has no fit. Many rows have the same `record` of `ESTIMATE`."""
    estimate = unpacked(record)
    return grouped.refusal(flaw, estimate.n) if flaw else refusal(estimate, grouped.orientation)


class Slab:
    """The survival curves of some neighbouring rows."""

    def __init__(self, grouped: Grouped, rows: Rows) -> None:
        self._grouped, self._rows, self.curves = grouped, rows, grouped.survival_curves(rows)

    def estimates(self) -> NDArray[np.void]:
        """Fit each row."""
        curves, estimates = self.curves, np.empty(len(self._rows), ESTIMATE)
        if not self._grouped.is_weighted:
            estimate_rows(PRIORS, curves, self._grouped.orientation, estimates)
            return estimates
        for row, (flaw, n) in enumerate(zip(curves.flaws.tolist(), curves.n.tolist(), strict=True)):
            estimates[row] = Estimate(n=n) if flaw else estimate_of(self._survival(row))
        return estimates

    def result(self, row: int, fields: Any) -> FitResult:
        """Return the result that the `fields` of an estimate give."""
        return result_of(self._survival(row), Estimate(*fields))

    def levels(self, estimates: NDArray[np.void], hazards: Floats, scores: Floats) -> Floats:
        """Return oriented levels by row, hazard and score, or NaN if only a result can tell."""
        fitted = _fitted(estimates)
        curves, networks, own = self.curves, trained(), estimates["sentinel_bins"][fitted]
        top = curves.starts[fitted] + own
        counts = curves.ranks[top] - np.where(own, curves.ranks[top - 1], 0)
        is_plain = ~hides_a_point_mass(curves.lows[top], curves.highs[top], counts)
        is_plain &= estimates["is_filled"][fitted] == 0
        sentinels = np.full(estimates.size, -1, np.int64)
        sentinels[fitted[is_plain]] = own[is_plain]
        return row_levels(curves, sentinels, networks.buckets, networks.tail, hazards, scores)

    def _survival(self, row: int) -> SurvivalCurve:
        grouped, curves = self._grouped, self.curves
        if grouped.is_weighted:  # `curves` lack the weights.
            return survival_of_contents(grouped.contents(self._rows[row]), grouped.orientation)
        own = slice(curves.starts.item(row), curves.starts.item(row + 1))
        lows, highs, ranks = curves.lows[own], curves.highs[own], curves.ranks[own]
        return SurvivalCurve(lows, highs, ranks, curves.n.item(row), True, grouped.orientation)
