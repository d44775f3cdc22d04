"""Every estimator, by the name that `method=` and `--method` accept."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from tailfast._base.arguments import check_choice
from tailfast._fit.fit import fit
from tailfast._methods.any_xi.generalized_hill import hill_generalized
from tailfast._methods.any_xi.gpd import gpd
from tailfast._methods.any_xi.kernel_type import kernel_type
from tailfast._methods.any_xi.moment import moment, moment_rows
from tailfast._methods.any_xi.pickands import pickands, pickands_rows
from tailfast._methods.feuerverger_hall.estimate import (
    Criterion,
    feuerverger_hall,
    feuerverger_hall_rows,
)
from tailfast._methods.hill.bayes import hill_bayes
from tailfast._methods.hill.corrected import hill_corrected
from tailfast._methods.hill.hill import Form, hill, hill_rows
from tailfast._methods.hill.trimmed import hill_trimmed
from tailfast._methods.hill.weibull import hill_weibull
from tailfast._methods.hill.weighted import hill_weighted
from tailfast._methods.ks.estimate import ks_fit
from tailfast._methods.rank_size import rank_size, rank_size_rows
from tailfast._methods.rows import RowEstimates
from tailfast._methods.truncated_pareto import truncated_pareto
from tailfast._results.result import Result
from tailfast._summaries.ragged import Ragged


class Need(Enum):
    """What a method makes of `k`."""

    REFUSED = auto()  # It chooses its own.
    REQUIRED = auto()
    OR_THRESHOLD = auto()  # It needs that or a threshold, and says so itself.


class Method(NamedTuple):
    """An estimator, and what it can do. It takes the data, any `k`, and the shared keywords."""

    estimate: Callable[..., Result]
    k: Need = Need.REQUIRED
    allows_dependence: bool = False
    takes_weights: bool = False
    needs_every_value: bool = False  # The top k + 1 are not enough, even at a fixed k.
    takes_ties: bool = False  # It uses all the values that equal its threshold.
    of_rows: Callable[[Ragged], RowEstimates] | None = None  # Its form for many samples at once.


def _hill(form: Form) -> Method:
    takes_ties = form == "threshold"
    return Method(
        partial(hill, form=form),
        Need.OR_THRESHOLD,
        allows_dependence=True,
        takes_ties=takes_ties,
        of_rows=None if takes_ties else partial(hill_rows, form=form),
    )


def _feuerverger_hall(criterion: Criterion) -> Method:
    of_rows = partial(feuerverger_hall_rows, criterion=criterion)
    return Method(partial(feuerverger_hall, criterion=criterion), of_rows=of_rows)


def _rank_size(**options: Any) -> Method:
    of_rows = partial(rank_size_rows, **options)
    return Method(partial(rank_size, **options), allows_dependence=True, of_rows=of_rows)


METHODS = {
    "fit": Method(fit, Need.REFUSED, allows_dependence=True, takes_weights=True),
    "hill": Method(hill, allows_dependence=True, takes_weights=True, of_rows=hill_rows),
    "hill-joint": _hill("joint"),
    "hill-threshold": _hill("threshold"),
    "hill-gls": _hill("gls"),
    "hill-weighted": Method(hill_weighted),
    "hill-bayes": Method(hill_bayes, Need.OR_THRESHOLD),
    "hill-weibull": Method(hill_weibull, Need.OR_THRESHOLD),
    "feuerverger-hall": Method(feuerverger_hall, of_rows=feuerverger_hall_rows),
    "feuerverger-hall-ls1": _feuerverger_hall("ls1"),
    "feuerverger-hall-ls2": _feuerverger_hall("ls2"),
    "feuerverger-hall-exploratory": Method(partial(feuerverger_hall, criterion="exploratory")),
    "rank-size": _rank_size(),
    "rank-size-dual": _rank_size(form="dual"),
    "rank-size-harmonic": _rank_size(form="harmonic"),
    "rank-size-harmonic-dual": _rank_size(form="harmonic-dual"),
    "qq": _rank_size(form="dual", shift=0),
    "moment": Method(moment, of_rows=moment_rows),
    "pickands": Method(pickands, of_rows=pickands_rows),
    "kernel-type": Method(kernel_type),
    "hill-generalized": Method(hill_generalized),
    "gpd": Method(gpd, Need.OR_THRESHOLD),
    "hill-corrected": Method(hill_corrected, needs_every_value=True),
    "hill-trimmed": Method(hill_trimmed),
    "truncated-pareto": Method(truncated_pareto),
    "ks": Method(ks_fit, Need.REFUSED),
    "ks-discrete": Method(partial(ks_fit, discrete=True), Need.REFUSED),
}
ESTIMATORS = {name: method.estimate for name, method in METHODS.items()}


def estimator(method: str) -> Callable[..., Result]:
    """Look up `method`, or list the valid names."""
    check_choice("method", method, METHODS)
    return ESTIMATORS[method]
