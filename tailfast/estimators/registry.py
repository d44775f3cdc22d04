"""Every estimator, by the name that `method=` and `--method` accept."""

from collections.abc import Callable

from tailfast._arguments import check_choice
from tailfast.estimators.fit import fit
from tailfast.estimators.hill import hill
from tailfast.results.result import Result

# Each takes the data, then `k` unless it chooses its own, then the shared keywords.
ESTIMATORS: dict[str, Callable[..., Result]] = {
    "fit": fit,
    "hill": hill,
}


def estimator(method: str) -> Callable[..., Result]:
    """Look up `method`, or list the valid names."""
    check_choice("method", method, ESTIMATORS)
    return ESTIMATORS[method]
