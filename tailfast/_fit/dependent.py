"""The fit of a series in time order, whose large values may come in bursts and may drift."""

import dataclasses
import math

import numpy as np

from tailfast._data.sample import Sample
from tailfast._diagnostics.bursts import FEWEST_LARGE, Exceedances, dependence_among, locate
from tailfast._diagnostics.extremal_index import intervals_estimate
from tailfast._fit.assembly import METHOD, fit_survival, result_of
from tailfast._fit.estimate import estimate_of
from tailfast._fit.forecast.drift import drift_of
from tailfast._fit.result import FitResult
from tailfast._summaries.survival import Survival

MOST_LOCATED = 1 << 18  # Bounds the memory that the study of bursts takes.
_FEWEST_LOCATED = 5 * FEWEST_LARGE
_BURSTY_SHARE = 0.4


def fit_dependent(survival: Survival, series: Sample) -> FitResult:
    """Fit the `survival` curve of `series`, which is read once more to locate its large values."""
    # The bottom of a sample says little about bursts at its top.
    deepest = min(int(survival.ranks[-1]) // 4, MOST_LOCATED)
    # The variance of alpha is that of the values on which it rests, which only a fit can tell.
    tail_depth = min(fit_survival(survival).k, deepest)
    large = locate(series, level_below(survival, max(deepest, _FEWEST_LOCATED)))
    dependence = dependence_among(large, level_below(survival, max(tail_depth, _FEWEST_LOCATED)))
    # The bulk of a bursty series is a sum of many steps, whose shape misleads about its tail.
    share = _BURSTY_SHARE if dependence.of_alpha > 2 else 1.0
    estimate = estimate_of(survival._replace(lumpiness=dependence.of_alpha), share)
    result = result_of(survival, estimate, (), f"{METHOD}, with {dependence.name}", drift_of(large))
    return dataclasses.replace(result, extremal_index=_extremal_index(large))


def level_below(survival: Survival, depth: float) -> float:
    """Return the highest oriented level that at least `depth` values exceed, or the lowest."""
    cell = int(np.searchsorted(survival.ranks, depth)) + 1
    return float(survival.highs[min(cell, survival.highs.size - 1)])


def _extremal_index(large: Exceedances) -> float:
    """Estimate it from the top 4 sqrt(n) values: ever more of them, and ever rarer ones."""
    count = min(round(4 * math.sqrt(large.size)), large.values.size)
    lowest = np.partition(large.values, -count)[-count]
    return intervals_estimate(large.positions[large.values >= lowest])
