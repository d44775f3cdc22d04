"""Prepare a survival curve for the forecast's kernel, and drop values from its top."""

import math
from typing import Any

import numpy as np

from tailfast._base.types import Floats
from tailfast._kernels.forecast import EmpiricalCurve, Network
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.survival import SurvivalCurve
from tailfast._summaries.weighing import Weights

_WIDEST_BIN = 1 + 1 / 64
_NEIGHBOURS, _MOST_MIXING = 1000, 20
_TYPICAL_TOP = 12  # Weights are in the unit that makes about this rank as sure as a count would be.


def empirical_curve(survival: SurvivalCurve, buckets: Network) -> EmpiricalCurve:
    """Hand the bins to the kernel, with the network that fills in `buckets`."""
    survival = _with_point_mass_apart(survival)
    bins = survival.lows, survival.highs, survival.ranks
    if (weights := survival.weights) is None:
        return EmpiricalCurve(*bins, survival.n, buckets)
    errors = np.sqrt(np.r_[0, weight_variances(survival, weights)])
    steps = np.diff(weights.ranks, prepend=0) / np.maximum(errors[:-1] + errors[1:], 1e-300)
    roots = np.cumsum(np.clip(steps, 1e-9, np.sqrt(np.diff(survival.ranks, prepend=0)) * np.pi))
    above = np.maximum(errors[1:] ** 2, weights.squares)
    is_enough = weights.ranks**2 >= _TYPICAL_TOP * above
    top = int(is_enough.argmax()) if is_enough.any() else -1
    unit = above[top] / weights.ranks[top]
    return EmpiricalCurve(*bins, weights.total / unit, buckets, weights.ranks / unit, roots)


def weight_variances(survival: SurvivalCurve, weights: Weights) -> Floats:
    """Return the variance of the weight in or above each bin, for a given total."""
    sums, seen = weights.ranks, survival.ranks
    # Where heavy and light weights mingle, the top few values may lack the heavy ones by chance.
    # Neighbours show how much they mingle, whatever the weights' trend with the level.
    means = (np.diff(sums, prepend=0) / np.diff(seen, prepend=0))[:_NEIGHBOURS]
    means = means / means.max()
    spread = (means[1:] @ means[1:] + means[:-1] @ means[:-1]) / 2
    mixing = spread / max(means[1:] @ means[:-1], spread / _MOST_MIXING, 1e-300)
    above = np.maximum(weights.squares, mixing * sums * (sums / seen))
    # The weights of values that are not positive are known only by their sum.
    rest = max(weights.total - sums[-1], 0) ** 2 / max(survival.n - int(seen[-1]), 1)
    below, shares = weights.squares[-1] - weights.squares + rest, sums / weights.total
    return np.asarray((1 - shares) ** 2 * above + shares**2 * below)


def without_top(survival: SurvivalCurve, bins: int) -> SurvivalCurve:
    """Return the curve of the values under the top `bins`."""
    if not bins:
        return survival
    seen, weights = int(survival.ranks[bins - 1]), survival.weights
    if weights is not None:
        ranks, squares = (sums[bins:] - sums[bins - 1] for sums in weights[:2])
        weights = Weights(ranks, squares, weights.total - weights.ranks[bins - 1])
    return survival._replace(
        lows=survival.lows[bins:],
        highs=survival.highs[bins:],
        ranks=survival.ranks[bins:] - seen,
        n=survival.n - seen,
        weights=weights,
    )


def without_repeats(survival: SurvivalCurve, index: int) -> SurvivalCurve:
    """Return the curve that holds the value of `index` only once."""
    count = int(np.diff(survival.ranks, prepend=0)[index])
    is_below, weights = np.arange(survival.ranks.size) >= index, survival.weights
    if weights is not None:
        lost, squares = (np.diff(sums, prepend=0)[index] * (1 - 1 / count) for sums in weights[:2])
        weights = Weights(
            weights.ranks - lost * is_below,
            weights.squares - squares * is_below,
            weights.total - lost,
        )
    ranks = survival.ranks - (count - 1) * is_below
    return survival._replace(ranks=ranks, n=survival.n - count + 1, weights=weights)


def hides_a_point_mass(low: Any, high: Any, count: Any) -> Any:
    """Whether a top bin, or each of several, is a sketch's bin that holds all of its top."""
    return (count > DEFAULT_K + 1) & (low < high) & (high < _WIDEST_BIN * low)


def _with_point_mass_apart(survival: SurvivalCurve) -> SurvivalCurve:
    """Give the largest value a bin of its own, if a sketch holds nothing else of its top.

    Such a point mass shares a bin with the values just under it. The next bin shows their number.
    """
    lows, highs, ranks, weights = survival.lows, survival.highs, survival.ranks, survival.weights
    if not hides_a_point_mass(lows.item(0), highs.item(0), ranks.item(0)):
        return survival
    others = 1.0
    if ranks.size > 1:
        others += (ranks[1] - ranks[0]) * ((highs[0] - lows[0]) / (lows[0] - lows[1]))
    mass = max(int(ranks[0]) - int(others), DEFAULT_K + 1)
    if weights is not None:
        sums, squares = (np.r_[sums[0] * (mass / ranks[0]), sums] for sums in weights[:2])
        weights = Weights(sums, squares, weights.total)
    return survival._replace(
        lows=np.r_[highs[0], lows],
        highs=np.r_[highs[0], math.nextafter(highs[0], 0), highs[1:]],
        ranks=np.r_[mass, ranks],
        weights=weights,
    )
