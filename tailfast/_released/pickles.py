"""Teach today's modules the private names that the pickles of 2e89367 and 2fc00cf hold.

The first such pickle imports this module, so no other code needs to know those names. When you move
or rename a class that they hold, tests/released fails until its old name is added here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailfast._analysis import row_fits
from tailfast._analysis.fitting import Plan
from tailfast._fit import estimate
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._methods import truncated_pareto
from tailfast._methods.any_xi import gpd
from tailfast._results import curves, intervals
from tailfast._results.gpd_curve import GpdCurve
from tailfast._results.result import Result
from tailfast._results.tabulation import attempt
from tailfast._summaries import survival
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Members

_FIELDS = {
    "_law": "_distribution",
    "law": "distribution",
    "strays": "outliers",
    "lumpiness": "dispersion",
}


def _set_renamed_fields(self: Any, state: dict[str, Any]) -> None:
    vars(self).update({_FIELDS.get(name, name): value for name, value in state.items()})


class _Survival:
    """Loads as a `SurvivalCurve`, without the seventh field, which was always None."""

    def __new__(cls, *fields: Any) -> Any:
        return survival.SurvivalCurve(*fields[:6], *fields[7:])


def _results_of_rows(grouped: Grouped, slabs: list[row_fits.FittedRows]) -> Any:
    """Add the fields that estimates have gained since. Of those, only `at_limit` is still read."""
    completed = []
    for rows, fitted, old in slabs:
        new = np.array([estimate.Estimate(*fields) for fields in old.tolist()], estimate.ESTIMATE)
        if grouped.orientation.is_bounded:
            found = grouped.survival_curves(rows)
            new["at_limit"] = found.n[fitted] - found.ranks[found.starts[fitted + 1] - 1]
        completed.append(row_fits.FittedRows(rows, fitted, new))
    return row_fits.results_of_rows(grouped, completed)


def _results_of_plan(plan: Plan, grouped: Grouped, rows: Sequence[Members]) -> Any:
    """Fit the rows of a table again, as those releases did when its results were read."""

    def fit_one(members: Members) -> Result:
        return plan.estimate(grouped.summary(members))

    return [attempt(fit_one, grouped.size, members)[1] for members in rows]


vars(curves).update(Trace=curves.Polyline)
vars(estimate).update(Strays=estimate.Outliers)
vars(gpd).update(_ProfileLaw=vars(gpd)["_ProfileDistribution"])
vars(row_fits).update(_Kept=row_fits.FittedRows, _results=_results_of_rows)
vars(survival).update(Survival=_Survival)
for family in "Gamma", "LogNormal", "Normal", "Tabulated", "Xi":
    vars(intervals)[f"{family}Law"] = vars(intervals)[f"{family}Distribution"]
_TRUNCATED = vars(truncated_pareto)["_TruncatedCurve"]
for kind in Result, ForecastCurve, curves.ParetoCurve, GpdCurve, _TRUNCATED:
    kind.__setstate__ = _set_renamed_fields  # type: ignore[union-attr]
setattr(Plan, "_results", _results_of_plan)  # noqa: B010
