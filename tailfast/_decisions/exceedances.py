"""Likelihood-ratio tests on the counts of values that exceed some levels.

A line of counts has a number of rows, and then how many of them lie beyond each level. Evidence is
a log likelihood ratio, which is half the square of a normal score.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats
from tailfast._results.intervals import normal_score

_BLOCK = 1 << 16  # These values stay in the cache while each level is tried.


def count_passed(values: Floats, levels: Floats) -> NDArray[np.uint8]:
    """Return how many of a few `levels` each value lies beyond."""
    counts = np.zeros(values.size, np.uint8)
    for start in range(0, values.size, _BLOCK):
        block, own = values[start : start + _BLOCK], counts[start : start + _BLOCK]
        for level in levels:
            own += (block > level).view(np.uint8)
    return counts


def level_beyond(ordered: Floats, share: float) -> float:
    """Return the level that about a `share` of some rising values exceed.

    A pile of ties, such as timeouts, lies wholly beyond it if too few values would else.
    """
    wanted = share * ordered.size
    level = float(ordered[max(ordered.size - 1 - int(wanted + 1e-6), 0)])
    over = ordered.size - ordered.searchsorted(level, "right")
    from_it = ordered.size - ordered.searchsorted(level)
    if 4 * over * from_it >= wanted**2 or from_it in (ordered.size, over + 1):
        return level
    return math.nextafter(min(level, 1e300), -math.inf)


def evidence_for(chance: float) -> float:
    """Return the evidence that arises with this `chance` where nothing differs."""
    return normal_score(1 - 2 * min(chance, 0.25)) ** 2 / 2


def evidence_of(counts: Floats, references: Floats, weights: Floats | float = 1) -> Floats:
    """Return the evidence that each line has a larger share beyond each level than its reference.

    It is that of the G-test, with Yates's correction. A reference may have `weights` by level.
    """
    from scipy.special import xlogy

    size, other = counts[:, :1], references[:, :1] * weights
    beyond = counts[:, 1:] + references[:, 1:] * weights
    expected = beyond * size / np.maximum(size + other, 1)
    excess = counts[:, 1:] - expected - 0.5
    found = np.zeros(excess.shape)
    lines, levels = np.nonzero((excess > 0) & (other > 0))
    expected, excess, beyond = (own[lines, levels] for own in (expected, excess, beyond))
    size, other = size[lines, 0], np.broadcast_to(other, found.shape)[lines, levels]
    cells = expected, beyond - expected, size - expected, other - beyond + expected
    seen = np.maximum(np.array(cells) + np.outer([1, -1, -1, 1], excess), 0)
    found[lines, levels] = xlogy(seen, seen / np.maximum(cells, 1e-300)).sum(axis=0)
    return found


def dispersion_of(counts: Floats) -> Floats:
    """Return how many values beyond each level count as one, from a line for each block of time.

    It compares neighbours, so a fault that begins halfway is not taken for bursts.
    """
    counts = counts[counts[:, 0] > 0]
    if len(counts) < 3:
        return np.ones(counts.shape[1] - 1)
    sizes, rates = counts[:, :1], counts[:, 1:].sum(axis=0) / counts[:, 0].sum()
    steps = np.diff(counts[:, 1:] / sizes, axis=0) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])
    found = steps.mean(axis=0) / np.maximum(rates * (1 - rates), 1e-12)
    # Its standard error is taken off, so that independent values seldom pay for it.
    return np.asarray(np.maximum(found - math.sqrt(3 / len(steps)), 1))
