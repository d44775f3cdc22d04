"""Teach today's modules the private names that the pickles of 2e89367 and 2fc00cf hold.

The first such pickle imports this module, so no other code needs to know those names.
"""

from typing import Any

from tailfast._fit import estimate
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._methods import truncated_pareto
from tailfast._methods.any_xi import gpd
from tailfast._results import curves, intervals
from tailfast._results.curves import ParetoCurve
from tailfast._results.gpd_curve import GpdCurve
from tailfast._results.result import Result
from tailfast._summaries import survival

_FIELDS = {
    "_law": "_distribution",
    "law": "distribution",
    "strays": "outliers",
    "lumpiness": "dispersion",
}


def _set_renamed_fields(self: Any, state: dict[str, Any]) -> None:
    vars(self).update({_FIELDS.get(name, name): value for name, value in state.items()})


vars(curves).update(Trace=curves.Polyline)
vars(estimate).update(Strays=estimate.Outliers)
vars(gpd).update(_ProfileLaw=vars(gpd)["_ProfileDistribution"])
vars(survival).update(Survival=survival.SurvivalCurve)
for family in "Gamma", "LogNormal", "Normal", "Tabulated", "Xi":
    vars(intervals)[f"{family}Law"] = vars(intervals)[f"{family}Distribution"]
for kind in Result, ForecastCurve, ParetoCurve, GpdCurve, vars(truncated_pareto)["_TruncatedCurve"]:
    kind.__setstate__ = _set_renamed_fields  # type: ignore[union-attr]
