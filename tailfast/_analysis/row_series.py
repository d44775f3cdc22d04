"""Tabulate fits that allow for time order or slow failures, which change few rows as a rule."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tailfast._analysis.row_fits import Slab, slabs_of, tabulate_fits
from tailfast._base.threads import map_ahead
from tailfast._data.columns import Array
from tailfast._fit.dependent import UNORDERED, allowing_for_order
from tailfast._fit.series import fit_runs
from tailfast._fit.unevenness import unevenness
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast._results.tabulation import tabulate
from tailfast._summaries.failures import Failures
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Rows
from tailfast._summaries.run import Run
from tailfast._summaries.timelines import timeline_of


def tabulate_series(
    keys: dict[str, Array],
    grouped: Grouped,
    rows: Rows,
    workers: int,
    shares: Sequence[float],
    is_ordered: bool,
) -> ResultTable:
    """Make the plain table, and then fit again the rows that are uneven or that failures change."""
    plain = tabulate_fits(keys, grouped, rows, workers, shares)
    columns = {name: column if name in keys else column.copy() for name, column in plain.items()}
    profile, failures = grouped.profile(rows), grouped.failures(rows, plain["n"])
    if is_ordered:
        bare = np.flatnonzero((profile.stretches == 0) & (plain["k"] > 0))
        columns["notes"][bare] = [
            f"{own} {UNORDERED.code}".lstrip() for own in plain["notes"][bare]
        ]
    is_failing = (failures.count > 0) & ((grouped.policy == "slow") | (plain["n"] == 0))
    changed = np.flatnonzero(is_failing | (unevenness(profile) > 0) & (plain["k"] > 0))
    slabs = [changed[where] for where in slabs_of(grouped, rows[changed])]
    fit_slab = partial(_fit_slab, grouped, is_ordered, shares)
    done = map_ahead(fit_slab, map(rows.__getitem__, slabs), workers)
    for slab, table in zip(slabs, done, strict=True):
        for name, column in table.items():
            columns[name][slab] = column
    return ResultTable(columns, partial(_results, grouped, is_ordered, rows))


def _results(grouped: Grouped, is_ordered: bool, rows: Rows) -> list[Result | None]:
    tables = (_fit_slab(grouped, is_ordered, (), rows[where]) for where in slabs_of(grouped, rows))
    return [result for table in tables for result in table.results]


def _fit_slab(
    grouped: Grouped, is_ordered: bool, shares: Sequence[float], rows: Rows
) -> ResultTable:
    slab = Slab(grouped, rows)
    estimates, sizes = slab.estimates(), slab.curves.n
    failures = grouped.failures(rows, sizes)

    def fit_row(row: int) -> Result:
        timeline = timeline_of(grouped.timelines, rows[row])
        if failures.count[row] or slab.curves.flaws[row]:
            own = Failures._make(field[row] for field in failures)
            run = Run(grouped.summary(rows[row]), timeline, own)
            return fit_runs([run], is_ordered, grouped.policy)
        plain = slab.result(row, estimates.item(row))
        return allowing_for_order(plain, timeline) if is_ordered else plain

    return tabulate({}, range(len(rows)), fit_row, sizes.item, 1, shares)
