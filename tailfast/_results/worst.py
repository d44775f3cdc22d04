"""The prediction interval for the maximum of many future values, allowing for a fit's error."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from tailfast._base.types import Floats

# Both sources of doubt are laid out on normal scores. The fit's band is read at the coarse ones.
_REACH, _COARSE_STEP, _FINE_PER_COARSE = 6, 0.5, 12
_COARSE = np.arange(-_REACH, _REACH + _COARSE_STEP, _COARSE_STEP)


def hazard_of_worst(count: Floats | float, log_chance: Floats | float) -> Floats:
    """Return the hazard that all of `count` independent values stay within, with this chance."""
    return np.asarray(-np.log(-np.expm1(log_chance / count)))


def limits_of_worst(
    level_at: Callable[[Floats, int, float], Floats], count: float, confidence_level: float
) -> Floats:
    """Return the central interval of the largest of `count` independent values.

    `level_at(hazards, side, level)` reads an edge of the fit's band. Each edge is taken as one
    curve that the tail may follow, and the largest value falls at a random hazard on it.
    """
    log_chances, weights = _grid()
    hazards = hazard_of_worst(count, log_chances)
    edges = [level_at(hazards, int(np.sign(z)), math.erf(abs(z or 1) / 2**0.5)) for z in _COARSE]
    levels = _refined(np.array(edges)).ravel()
    order = levels.argsort()
    chances = np.cumsum(np.outer(weights[:-1], weights).ravel()[order])
    wanted = chances[-1] * (1 + np.array([-confidence_level, confidence_level])) / 2
    return np.asarray(levels[order[chances.searchsorted(wanted)]])


@cache
def _grid() -> tuple[Floats, Floats]:
    """Return log P(Z < z) and the density, at each fine score z."""
    scores = np.linspace(-_REACH, _REACH, (_COARSE.size - 1) * _FINE_PER_COARSE + 1)
    return np.log([math.erfc(-z / 2**0.5) / 2 for z in scores]), np.exp(-(scores**2) / 2)


def _refined(edges: Floats) -> Floats:
    """Put more curves between the `edges`, evenly in log level. A flat step stays exact."""
    lower, upper = edges[:-1, None], edges[1:, None]
    steps = np.arange(_FINE_PER_COARSE)[:, None] / _FINE_PER_COARSE
    with np.errstate(invalid="ignore"):  # At 0 or infinity, the lower edge stands in.
        return np.asarray(np.fmax(lower, lower * (upper / lower) ** steps))
