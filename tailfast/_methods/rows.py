"""What a method returns when it takes many samples at once, as the rows of a table.

Such a form of a method is a function ``method_rows(tops: Ragged) -> RowEstimates``. It shares its
kernel and its formulas with the method itself, so a row has the same bits as the sample alone. It
words no error: it leaves any doubtful row as NaN, and the method is then called on that sample.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats, Ints
from tailfast._results.intervals import (
    GammaDistribution,
    LogNormalDistribution,
    NormalDistribution,
    XiDistribution,
)
from tailfast._results.result import Result
from tailfast._results.table import LEVEL
from tailfast._rules.selection import Chosen

_UNDEFINED = (math.nan,) * 4


class RowEstimates(NamedTuple):
    """The estimates of many samples by one method."""

    columns: Floats  # Alpha, its standard error, and the two ends of its interval.
    # Makes a row's result, given only X(k+1) of its values. Without it, the table keeps the tops
    # and calls the method.
    result: Callable[[int, Chosen], Result] | None = None


def columns_of_distributions(
    distributions: Iterable[NormalDistribution | LogNormalDistribution | XiDistribution | None],
) -> Floats:
    """Return the columns for each row's distribution of alpha, if it has one."""
    rows = [
        (distribution.alpha, distribution.stderr, *distribution.interval(LEVEL))
        if distribution
        else _UNDEFINED
        for distribution in distributions
    ]
    return np.array(rows).reshape(-1, 4).T


def columns_of_gammas(alpha: Floats, shapes: Ints, rates: Floats) -> Floats:
    """Return the columns for each row's gamma distribution: those for a rate of 1, over its own."""
    distinct, places = np.unique(shapes, return_inverse=True)
    units = np.array([_unit_gamma(shape) for shape in distinct.tolist()]).reshape(-1, 3)
    return np.vstack([alpha, units[places].T / rates])


@lru_cache(maxsize=4096)
def _unit_gamma(shape: int) -> tuple[float, float, float]:
    distribution = GammaDistribution(shape, 1.0)
    return distribution.stderr, *distribution.interval(LEVEL)
