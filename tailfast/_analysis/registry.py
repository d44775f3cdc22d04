"""Every estimator, by the name that `method=` and `--method` accept."""

from collections.abc import Callable
from functools import partial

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

# Each takes the data, then `k` unless it chooses its own, then the shared keywords.
ESTIMATORS: dict[str, Callable[..., Result]] = {
    "fit": fit,
    "hill": hill,
    "hill-joint": partial(hill, form="joint"),
    "hill-threshold": partial(hill, form="threshold"),
    "hill-gls": partial(hill, form="gls"),
    "hill-weighted": hill_weighted,
    "hill-bayes": hill_bayes,
    "hill-weibull": hill_weibull,
    "feuerverger-hall": feuerverger_hall,
    "feuerverger-hall-ls1": partial(feuerverger_hall, criterion="ls1"),
    "feuerverger-hall-ls2": partial(feuerverger_hall, criterion="ls2"),
    "feuerverger-hall-exploratory": partial(feuerverger_hall, criterion="exploratory"),
    "rank-size": rank_size,
    "rank-size-dual": partial(rank_size, form="dual"),
    "rank-size-harmonic": partial(rank_size, form="harmonic"),
    "rank-size-harmonic-dual": partial(rank_size, form="harmonic-dual"),
    "qq": partial(rank_size, form="dual", shift=0),
    "moment": moment,
    "pickands": pickands,
    "kernel-type": kernel_type,
    "hill-generalized": hill_generalized,
    "gpd": gpd,
    "hill-corrected": hill_corrected,
    "hill-trimmed": hill_trimmed,
    "truncated-pareto": truncated_pareto,
    "ks": ks_fit,
    "ks-discrete": partial(ks_fit, discrete=True),
}

# Those for which the top k + 1 values are not enough, even at a fixed k.
NEEDS_EVERY_VALUE = frozenset({"hill-corrected"})


def estimator(method: str) -> Callable[..., Result]:
    """Look up `method`, or list the valid names."""
    check_choice("method", method, ESTIMATORS)
    return ESTIMATORS[method]
