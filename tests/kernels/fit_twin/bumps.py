"""Find narrow clusters of values near the top of a long steady tail, and bridge them.

Inside a cluster the curve falls almost straight down, and below it the extra values flatten the
curve. The models see log slopes, so they would take the drop for a steep tail and all the rest for
its body. With the extra values taken out, the slopes above and below lie on one line again.
"""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._kernels.clusters import find_clusters
from tests.kernels.fit_twin.stretch import Segments, Stretch

_MOST_BUMPS = 3
_LARGEST_SHARE = 0.1  # Of the values. A cluster that reaches lower is a mode of the body.
_STEEP = 2.0  # How many times steeper than the tail a bump is,
_SHORT = 2.0  # and how many times shorter, in log level.
_FLANK = 2.0  # A bump goes on upwards while it is this many times denser than the tail.
_SURE = 6.0  # A log likelihood ratio: 3.5 standard errors, since every place is searched.
# The tail below must span this factor in rank, and is followed for at most that one.
_SHORTEST_TAIL, _LONGEST_TAIL = 10.0, 300.0
_STEADY = 2.5  # The factor within which the slopes of its three thirds agree.
_BRIDGE_VARIANCE = 0.1  # Added to its log slope, since its count is inferred from the tail below.


class Bump(NamedTuple):
    """A range of levels that holds more values than the tail around it."""

    high: float
    low: float
    excess: int  # How many more.


class Bridged(Stretch):
    """A stretch without the excess of its `bumps`, each of which one segment spans."""

    def __init__(self, whole: Stretch, bumps: tuple[Bump, ...]) -> None:
        vars(self).update(vars(whole))
        edges, ranks = whole.edges, whole.ranks
        is_kept = np.ones(edges.size, bool)
        for bump in bumps:
            is_kept &= (edges >= bump.high) | (edges <= bump.low)
            ranks = ranks - bump.excess * (edges <= bump.low)
        self.whole, self.kept = whole, np.flatnonzero(is_kept)
        self.cells, self.edges, self.ranks = whole.cells[is_kept], edges[is_kept], ranks[is_kept]
        self.n = whole.n - sum(bump.excess for bump in bumps)
        self._gaps = self._gaps[is_kept]
        shares = np.diff(self.ranks, prepend=0) / np.diff(whole.ranks[is_kept], prepend=0)
        self._is_bridge = shares[1:] < 1 - 1e-9
        if self._squares is not None:
            self._squares = np.cumsum(shares * np.diff(self._squares[is_kept], prepend=0))
        self._plain_segments = self._slopes(self.edges, 0)

    def _slopes(self, edges: Floats, hidden: float) -> Segments:
        segments = super()._slopes(edges, hidden)
        segments["variance"][self._is_bridge] += _BRIDGE_VARIANCE
        return segments


def bumps_of(stretch: Stretch) -> tuple[tuple[Bump, ...], float]:
    """Return the bumps, the clearest first, and the weight of the reading that has them."""
    bumps: tuple[Bump, ...] = ()
    bump, score = _clearest_bump(stretch, _SURE - 2)
    while len(bumps) < _MOST_BUMPS and bump:
        if any(bump.low < other.high and other.low < bump.high for other in bumps):
            break
        bumps = (*bumps, bump)
        bump = _clearest_bump(Bridged(stretch, bumps), _SURE)[0]
    return bumps, float(np.interp(score, [_SURE - 2, _SURE + 2], [0, 1]))


def _clearest_bump(stretch: Stretch, least: float) -> tuple[Bump | None, float]:
    ranks, variances = stretch.ranks.astype(np.float64), stretch.segments()["variance"].copy()
    clusters = find_clusters(stretch.edges, ranks, variances, _LARGEST_SHARE * stretch.n, least)
    for score, top, end in sorted(clusters, reverse=True):
        if bump := _measured(stretch, ranks, top, end):
            return bump, score
    return None, 0


def _measured(stretch: Stretch, ranks: Floats, top: int, end: int) -> Bump | None:
    """Return the bump around the cuts `top` to `end`, if it is short and steep on a steady tail."""
    depths, counts = -np.log(stretch.edges), np.diff(ranks)
    densities = counts / np.maximum(np.diff(depths), 1e-12)
    # The lower flank runs down to the valley, and for at least one segment.
    body = max(int(ranks.searchsorted(_LARGEST_SHARE * stretch.n)), end + 1)
    foot = end + max(int(densities[end:body].argmin()), 1)
    below = slice(foot, min(int(ranks.searchsorted(5 * ranks[foot])), ranks.size - 1))
    if below.stop < foot + 3:
        return None
    # The densities below do not depend on the excess, so they give the tail that the bump lies on.
    middles = (depths[1:] + depths[:-1]) / 2 - depths[foot]
    weights = counts[below]
    x, y = middles[below], np.log(densities[below])
    x_mean, y_mean = weights @ x / weights.sum(), weights @ y / weights.sum()
    alpha = float(weights @ ((x - x_mean) * (y - y_mean)) / (weights @ (x - x_mean) ** 2))
    width = depths[end] - depths[top]
    if not 0 < _STEEP * alpha * width < math.log(ranks[end] / ranks[top]):
        return None
    density = math.exp(y_mean - alpha * x_mean)
    while top and densities[top - 1] > _FLANK * density * math.exp(alpha * middles[top - 1]):
        top -= 1
    head = max(top - 1, 0)
    expected = -density / alpha * math.expm1(alpha * (depths[head] - depths[foot]))
    excess = int(ranks[foot] - ranks[head] - max(expected, stretch.dispersion))
    if excess <= 0 or not _is_long_and_steady(ranks[foot:] - excess, depths[foot:], width):
        return None
    high, low = stretch.edges[[head, foot]].tolist()
    return Bump(high, low, excess)


def _is_long_and_steady(ranks: Floats, depths: Floats, bump_width: float) -> bool:
    reach = min(ranks[-1] / 2 / ranks[0], _LONGEST_TAIL)  # The lower half is the body.
    if reach < _SHORTEST_TAIL:
        return False
    thirds = np.diff(
        np.interp(np.linspace(0, math.log(reach), 4), np.log(ranks / ranks[0]), depths)
    )
    return bool(thirds.max() < _STEADY * thirds.min() and thirds.sum() > _SHORT * bump_width)
