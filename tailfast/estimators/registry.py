"""Every estimator, by the name that `method=` and `--method` accept."""

from collections.abc import Callable
from functools import partial

from tailfast._arguments import check_choice
from tailfast.estimators.feuerverger_hall import feuerverger_hall
from tailfast.estimators.fit import fit
from tailfast.estimators.hill import hill
from tailfast.estimators.hill_bayes import hill_bayes
from tailfast.estimators.hill_weibull import hill_weibull
from tailfast.estimators.hill_weighted import hill_weighted
from tailfast.estimators.rank_size import rank_size
from tailfast.results.result import Result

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
}


def estimator(method: str) -> Callable[..., Result]:
    """Look up `method`, or list the valid names."""
    check_choice("method", method, ESTIMATORS)
    return ESTIMATORS[method]
