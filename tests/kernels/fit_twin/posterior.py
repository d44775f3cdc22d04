"""The posterior of the tail index, for any number of top values that a cap may have truncated."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._fit.priors import (
    BODIES,
    LIGHT_TAILS,
    LOGNORMAL_TAILS,
    POWER_TAILS,
    SHIFTED_TAILS,
    WIDENING,
)
from tailfast._kernels.averaging import Models
from tests.kernels.fit_twin.segmented import Segmented, Segments

POWER = Models(POWER_TAILS, BODIES)
# The shifted tail comes last, so that it can give up as soon as it falls far behind.
HEAVY = Models(np.concatenate([POWER_TAILS, SHIFTED_TAILS]), BODIES)
LIGHT = Models(np.concatenate([LIGHT_TAILS, LOGNORMAL_TAILS]), BODIES)
_WITHIN, _BETWEEN, _CURVATURE = WIDENING.tolist()

FEWEST_TRUNCATED = 6  # A truncation of fewer cannot be told from chance.


class Posterior(NamedTuple):
    """What the power-law models make of a curve."""

    log_evidence: float
    log_xi: float
    variance: float
    threshold: int  # The median last segment of the tail.
    truncated: float  # How many values of the tail a cap removed.


def power(segments: Segments, truncated: float, models: Models = HEAVY) -> Posterior:
    average = models.average(segments)
    variance = (
        _WITHIN * average.within + _BETWEEN * average.between + _CURVATURE * average.curvature
    )
    return Posterior(average.log_evidence, average.log_xi, variance, average.threshold, truncated)


def weighted(posterior: Posterior, prior: float) -> Posterior:
    return posterior._replace(log_evidence=posterior.log_evidence + math.log(prior))


def mixture(parts: list[Posterior]) -> Posterior:
    best = max(parts)
    weights = [math.exp(part.log_evidence - best.log_evidence) for part in parts]
    total = sum(weights)
    pairs = list(zip(weights, parts, strict=True))
    mean = sum(w * part.log_xi for w, part in pairs) / total
    variance = sum(w * (part.variance + (part.log_xi - mean) ** 2) for w, part in pairs) / total
    return Posterior(
        best.log_evidence + math.log(total), mean, variance, best.threshold, best.truncated
    )


def integrate_truncated(curve: Segmented, to_beat: float) -> Posterior:
    """Average over the number of truncated values, on a log grid refined around its peak."""

    def at(log_truncated: float) -> Posterior:
        # The shifted tail is left out: its steps at every node would slow the fit by a fifth.
        return power(curve.segments(math.exp(log_truncated)), math.exp(log_truncated), POWER)

    low = math.log(FEWEST_TRUNCATED * curve.dispersion)
    span = max(math.log(max(curve.n / 2, 2 * curve.dropped)) - low, 0.5)
    steps = math.ceil(span / 1.5)
    start = [*np.linspace(low, low + span, steps + 1), *_guessed_log_truncated(curve, low, span)]
    nodes = {x: at(x) for x in map(float, start)}
    for _ in range(30):
        grid = sorted(nodes)
        peak = max(range(len(grid)), key=lambda i: nodes[grid[i]])
        height = nodes[grid[peak]].log_evidence
        drop, far = max(
            (height - nodes[x].log_evidence, x) for x in grid[max(peak - 1, 0) : peak + 2]
        )
        if drop < 1 or height + drop < to_beat:
            break
        nodes[(grid[peak] + far) / 2] = at((grid[peak] + far) / 2)
    grid = sorted(nodes)
    ends = zip(grid, [grid[0], *grid], [*grid[1:], grid[-1]], strict=False)
    return mixture([weighted(nodes[x], (after - before) / 2 / span) for x, before, after in ends])


def _guessed_log_truncated(curve: Segmented, low: float, span: float) -> list[float]:
    """Guess at peaks too narrow for a grid: put the top and two cuts on one straight line."""
    grid = np.linspace(low, low + span, 50)
    heights = np.log(curve.survival.highs[curve.first]) - np.log(curve.levels)
    lower = np.arange(curve.ranks.size - 4, 15, -4)
    cuts = np.array([lower - 6, lower])
    near, far = np.log1p(curve.ranks[cuts][..., None] / np.exp(grid))
    return [
        float(np.interp(found, ratios, grid))
        for ratios, found in zip(far / near, heights[lower] / heights[lower - 6], strict=True)
        if ratios[0] < found < ratios[-1]
    ]
