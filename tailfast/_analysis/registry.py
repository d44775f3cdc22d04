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
from tailfast._methods.any_xi.moment import moment
from tailfast._methods.any_xi.pickands import pickands
from tailfast._methods.feuerverger_hall.estimate import feuerverger_hall
from tailfast._methods.hill.bayes import hill_bayes
from tailfast._methods.hill.corrected import hill_corrected
from tailfast._methods.hill.hill import hill
from tailfast._methods.hill.trimmed import hill_trimmed
from tailfast._methods.hill.weibull import hill_weibull
from tailfast._methods.hill.weighted import hill_weighted
from tailfast._methods.ks.estimate import ks_fit
from tailfast._methods.rank_size import rank_size
from tailfast._methods.truncated_pareto import truncated_pareto
from tailfast._results.result import Result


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


def _hill(form: str, takes_ties: bool = False) -> Method:
    estimate = partial(hill, form=form)  # type: ignore[arg-type]
    return Method(estimate, Need.OR_THRESHOLD, allows_dependence=True, takes_ties=takes_ties)


def _rank_size(**options: Any) -> Method:
    return Method(partial(rank_size, **options), allows_dependence=True)


METHODS = {
    "fit": Method(fit, Need.REFUSED, allows_dependence=True, takes_weights=True),
    "hill": Method(hill, allows_dependence=True, takes_weights=True),
    "hill-joint": _hill("joint"),
    "hill-threshold": _hill("threshold", takes_ties=True),
    "hill-gls": _hill("gls"),
    "hill-weighted": Method(hill_weighted),
    "hill-bayes": Method(hill_bayes, Need.OR_THRESHOLD),
    "hill-weibull": Method(hill_weibull, Need.OR_THRESHOLD),
    "feuerverger-hall": Method(feuerverger_hall),
    "feuerverger-hall-ls1": Method(partial(feuerverger_hall, criterion="ls1")),
    "feuerverger-hall-ls2": Method(partial(feuerverger_hall, criterion="ls2")),
    "feuerverger-hall-exploratory": Method(partial(feuerverger_hall, criterion="exploratory")),
    "rank-size": _rank_size(),
    "rank-size-dual": _rank_size(form="dual"),
    "rank-size-harmonic": _rank_size(form="harmonic"),
    "rank-size-harmonic-dual": _rank_size(form="harmonic-dual"),
    "qq": _rank_size(form="dual", shift=0),
    "moment": Method(moment),
    "pickands": Method(pickands),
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
