"""Find narrow secondary modes near the top of a long steady tail, and take their excess out."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._kernels.peaks import find_peaks
from tests.kernels.fit_twin.segmented import Segmented, Segments

_MOST_MODES = 3
_LARGEST_SHARE = 0.1  # Of the values. A lower mode belongs to the body.
_STEEP = 2.0  # How many times steeper than the tail a mode is,
_SHORT = 2.0  # and how many times shorter, in log level.
_FLANK = 2.0  # A mode goes on upwards while it is this many times denser than the tail.
_SIGNIFICANT = 6.0  # A log likelihood ratio: 3.5 standard errors, since every place is searched.
# The tail below must span this factor in rank, and is followed for at most that one.
_SHORTEST_TAIL, _LONGEST_TAIL = 10.0, 300.0
_STEADY = 2.5  # The factor within which the slopes of its three thirds agree.
_BRIDGE_VARIANCE = 0.1  # Added to its log slope, since its count is inferred from the tail below.


class Mode(NamedTuple):
    """A range of levels that holds more values than the tail around it."""

    high: float
    low: float
    excess: int  # How many more.


class Bridged(Segmented):
    """A curve without the excess of its `modes`, each of which one segment spans."""

    def __init__(self, whole: Segmented, modes: tuple[Mode, ...]) -> None:
        vars(self).update(vars(whole))
        levels, ranks = whole.levels, whole.ranks
        is_kept = np.ones(levels.size, bool)
        for mode in modes:
            is_kept &= (levels >= mode.high) | (levels <= mode.low)
            ranks = ranks - mode.excess * (levels <= mode.low)
        self.whole, self.kept = whole, np.flatnonzero(is_kept)
        self.bins, self.levels, self.ranks = whole.bins[is_kept], levels[is_kept], ranks[is_kept]
        self.n = whole.n - sum(mode.excess for mode in modes)
        self._gaps = self._gaps[is_kept]
        shares = np.diff(self.ranks, prepend=0) / np.diff(whole.ranks[is_kept], prepend=0)
        self._is_bridge = shares[1:] < 1 - 1e-9
        if self._squares is not None:
            self._squares = np.cumsum(shares * np.diff(self._squares[is_kept], prepend=0))
        self._plain_segments = self._slopes(self.levels, 0)

    def _slopes(self, levels: Floats, truncated: float) -> Segments:
        segments = super()._slopes(levels, truncated)
        segments["variance"][self._is_bridge] += _BRIDGE_VARIANCE
        return segments


def modes_of(curve: Segmented) -> tuple[tuple[Mode, ...], float]:
    """Return the modes, the clearest first, and the weight of the fit that has them."""
    modes: tuple[Mode, ...] = ()
    mode, log_lr = _clearest_mode(curve, _SIGNIFICANT - 2)
    while len(modes) < _MOST_MODES and mode:
        if any(mode.low < other.high and other.low < mode.high for other in modes):
            break
        modes = (*modes, mode)
        mode = _clearest_mode(Bridged(curve, modes), _SIGNIFICANT)[0]
    return modes, float(np.interp(log_lr, [_SIGNIFICANT - 2, _SIGNIFICANT + 2], [0, 1]))


def _clearest_mode(curve: Segmented, least: float) -> tuple[Mode | None, float]:
    ranks, variances = curve.ranks.astype(np.float64), curve.segments()["variance"].copy()
    peaks = find_peaks(curve.levels, ranks, variances, _LARGEST_SHARE * curve.n, least)
    for log_lr, top, end in sorted(peaks, reverse=True):
        if mode := _measured(curve, ranks, top, end):
            return mode, log_lr
    return None, 0


def _measured(curve: Segmented, ranks: Floats, top: int, end: int) -> Mode | None:
    """Return the mode around the cuts `top` to `end`, if it is short and steep on a steady tail."""
    log_drops, counts = -np.log(curve.levels), np.diff(ranks)
    densities = counts / np.maximum(np.diff(log_drops), 1e-12)
    # The lower flank runs down to the valley, and for at least one segment.
    body = max(int(ranks.searchsorted(_LARGEST_SHARE * curve.n)), end + 1)
    foot = end + max(int(densities[end:body].argmin()), 1)
    below = slice(foot, min(int(ranks.searchsorted(5 * ranks[foot])), ranks.size - 1))
    if below.stop < foot + 3:
        return None
    # The densities below do not depend on the excess, so they give the tail that the mode lies on.
    middles = (log_drops[1:] + log_drops[:-1]) / 2 - log_drops[foot]
    weights = counts[below]
    x, y = middles[below], np.log(densities[below])
    x_mean, y_mean = weights @ x / weights.sum(), weights @ y / weights.sum()
    alpha = float(weights @ ((x - x_mean) * (y - y_mean)) / (weights @ (x - x_mean) ** 2))
    width = log_drops[end] - log_drops[top]
    if not 0 < _STEEP * alpha * width < math.log(ranks[end] / ranks[top]):
        return None
    density = math.exp(y_mean - alpha * x_mean)
    while top and densities[top - 1] > _FLANK * density * math.exp(alpha * middles[top - 1]):
        top -= 1
    head = max(top - 1, 0)
    expected = -density / alpha * math.expm1(alpha * (log_drops[head] - log_drops[foot]))
    excess = int(ranks[foot] - ranks[head] - max(expected, curve.dispersion))
    if excess <= 0 or not _is_long_and_steady(ranks[foot:] - excess, log_drops[foot:], width):
        return None
    high, low = curve.levels[[head, foot]].tolist()
    return Mode(high, low, excess)


def _is_long_and_steady(ranks: Floats, log_drops: Floats, mode_width: float) -> bool:
    reach = min(ranks[-1] / 2 / ranks[0], _LONGEST_TAIL)  # The lower half is the body.
    if reach < _SHORTEST_TAIL:
        return False
    thirds = np.diff(
        np.interp(np.linspace(0, math.log(reach), 4), np.log(ranks / ranks[0]), log_drops)
    )
    return bool(thirds.max() < _STEADY * thirds.min() and thirds.sum() > _SHORT * mode_width)
