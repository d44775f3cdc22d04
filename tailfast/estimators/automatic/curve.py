"""The curve that `fit`'s answers are read from: the data's own, then the averaged models'."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailfast._kernels.averaging import Shape
from tailfast._kernels.segments import edges_below
from tailfast._types import Floats
from tailfast.estimators.automatic.posterior import POWER
from tailfast.estimators.automatic.priors import POWER_TAILS, WIDENING
from tailfast.estimators.automatic.stretch import Stretch
from tailfast.results.curves import DEPTHS, Trace
from tailfast.results.intervals import normal_score

_BEYOND = DEPTHS[20::20]  # Where the models are followed past the data, in log(rank).
_LEEWAY = 2.5  # Standard errors by which the curve may leave the data.
_POINTS_PER_LOG_RANK = 100


@dataclass(frozen=True, eq=False)
class AveragedCurve:
    """A fitted tail. Nothing is computed until a question is asked."""

    stretch: Stretch
    cutoff: int
    codes: int  # Top cells that are left out.
    headroom: float | None  # With a cap, how far above the largest value it may lie, in logs.
    clustering: float  # How many values count as one, in fixing a quantile of the data.

    def trace(self, side: int = 0, level: float = 0.95) -> Trace:
        """Return the fit (`side` 0), or the lower (-1) or upper (1) edge of its band at `level`."""
        fitted, rise, model_sd, depth_sd = self._fit
        if not side:
            return fitted
        z = side * normal_score(level)
        # The data's noise moves the curve sideways. The root of a count has a steady variance.
        depths = fitted.depths - 2 * np.log(np.maximum(1 + z * depth_sd / 2, 0.05))
        # The doubt about a slope is a factor, so the band reaches further up than down.
        by_model = rise * np.expm1(np.minimum(z * model_sd / np.maximum(rise, 1e-12), 10))
        by_data = abs(z) * depth_sd * fitted.last_slope
        levels = fitted.log_levels + side * (np.hypot(by_data, by_model) - by_data)
        return Trace(_rising(np.maximum(depths, 0)), np.maximum.accumulate(levels))

    @cached_property
    def _fit(self) -> tuple[Trace, Floats, Floats, Floats]:
        """The trace, the modelled part of its height, the sd of that, and the sd of its depth."""
        ranks, levels, n, last_step = self._data()
        if self.headroom is None:
            k = min(float(self.stretch.ranks[self.cutoff + 1]), last_step)
            log_ranks = np.r_[np.log(ranks), math.log(ranks[-1]) - _BEYOND]
            rise, sd = self._modelled_rise(np.r_[math.log(k), log_ranks])
            rise, sd = np.maximum(rise[1:] - rise[0], 0), np.maximum(sd[1:] - sd[0], 0)
            levels = _kept_near_data(ranks, levels, k, rise)
        else:
            k = 1.0
            log_ranks = np.log(np.r_[ranks, 0.5, 0.05, 0.005])
            top = math.log(self.stretch.survival.highs[self.codes])
            levels = np.r_[levels, top, top + self.headroom, top + self.headroom]
            rise = np.maximum(levels - top, 0)
            sd = rise / 1.5
        anchors = np.maximum(np.exp(log_ranks), k)
        depth_sd = np.sqrt(self.clustering * np.maximum(1 / anchors - 1 / n, 0))
        return Trace(_rising(math.log(n) - log_ranks), levels), rise, sd, depth_sd

    def _data(self) -> tuple[Floats, Floats, int, float]:
        """Return falling ranks, the log level that so many exceed, n, and the last step's rank.

        A value that repeats far more often than its rank's noise is a step. Between other values
        the curve slopes.
        """
        survival, first = self.stretch.survival, self.codes
        left_out = int(survival.ranks[first - 1]) if first else 0
        lows, highs = survival.lows[first:], survival.highs[first:]
        ranks = (survival.ranks[first:] - left_out).astype(np.float64)
        above = np.r_[0, ranks[:-1]]
        is_step = (lows == highs) & (ranks - above > 3 * np.sqrt(ranks * self.clustering))
        is_step[: self.stretch.first - first] = True
        # Each cell has a point at its lower end. Those beside a step have one at each side of it.
        is_sharp = is_step | np.r_[is_step[1:], False]
        levels = np.where(is_sharp, lows, edges_below(lows, highs))
        progress = np.floor((np.log(ranks) - np.log(levels)) * _POINTS_PER_LOG_RANK)
        moves = np.diff(progress, prepend=-np.inf, append=np.inf) > 0
        kept = np.c_[np.r_[False, is_sharp[:-1]], moves[:-1] | moves[1:] | is_sharp].ravel()
        points = np.c_[above, ranks].ravel()[kept], np.c_[highs, levels].ravel()[kept]
        steps = above[is_step & (above > 0)]
        last_step = float(steps[0]) if steps.size else math.inf
        return points[0][::-1], np.log(points[1][::-1]), survival.n - left_out, last_step

    def _modelled_rise(self, log_ranks: Floats) -> tuple[Floats, Floats]:
        """Return the mean and sd of the log level's height over the threshold's."""
        segments = self.stretch.segments()
        table = POWER.components(segments)
        weights = np.exp(table[:, 0] - np.nanmax(table[:, 0]))
        table, weights = table[weights > 1e-4], weights[weights > 1e-4]
        weights /= weights.sum()
        tails, cutoffs = POWER_TAILS[table[:, 1].astype(int)], table[:, 2].astype(int)
        means = table[:, 3:6]
        covariances = table[:, [[6, 7, 8], [7, 9, 10], [8, 10, 11]]]

        # Segments from far beyond the data down to the threshold, and both axes at their middles.
        stop = self.cutoff + 1
        cuts = np.log(self.stretch.ranks[: stop + 1])
        ends = np.r_[cuts[0] - _BEYOND[::-1], cuts]
        outside = (ends[: _BEYOND.size] + ends[1 : _BEYOND.size + 1]) / 2 - cuts[:2].mean()
        xi = math.exp(weights @ means[:, 0])
        axes = np.c_[segments[:2, :1] + outside * [[1], [xi]], segments[:2]]
        axis = axes[(tails[:, 0] == Shape.LEVEL_POWER).astype(int)]
        at_cutoff = np.take_along_axis(axis, cutoffs[:, None] + _BEYOND.size, 1)
        axis = axis[:, : ends.size - 1]
        x = np.exp(tails[:, 1:2] * np.minimum(axis - at_cutoff, 0))
        terms = np.stack([np.ones_like(x), x, x * x], axis=-1)

        in_tail = axis <= at_cutoff
        lengths = np.exp(np.einsum("csi,ci->cs", terms, means)) * np.diff(ends) * in_tail
        observed = np.r_[np.zeros(_BEYOND.size), -np.diff(np.log(self.stretch.edges[: stop + 1]))]
        rises = np.cumsum(np.where(in_tail, lengths, observed)[:, ::-1], axis=1)
        gradients = np.cumsum((lengths[..., None] * terms)[:, ::-1], axis=1)
        within = weights @ np.einsum("csi,cij,csj->cs", gradients, covariances, gradients)
        rise = weights @ rises
        between, bend = weights @ (rises - rise) ** 2, weights @ means[:, 2] ** 2 * rise**2
        sd = np.sqrt(WIDENING @ [within, between, bend])
        heights = -ends[::-1]
        return (
            np.interp(-log_ranks, heights, np.r_[0, rise]),
            np.interp(-log_ranks, heights, np.r_[0, sd]),
        )


def _rising(depths: Floats) -> Floats:
    """Part equal depths by a hair, so that a jump is a steep piece like any other."""
    hairs = 1e-12 * np.arange(depths.size)
    return np.asarray(np.maximum.accumulate(depths) + hairs)


def _kept_near_data(ranks: Floats, levels: Floats, k: float, rise: Floats) -> Floats:
    """Follow the data up to rank `k`, then `rise`, but never leave what the data allow."""
    margin = _LEEWAY * np.sqrt(ranks)
    floors = np.interp(-(ranks + margin + 1), -ranks, levels).tolist()
    ceilings = np.interp(-(ranks - margin), -ranks, levels, right=np.inf).tolist()
    steps = np.diff(rise, prepend=0).tolist()
    curve = levels[ranks >= k].tolist()
    steps[len(curve)] += max(np.interp(-k, -ranks, levels) - curve[-1], 0)
    for i in range(len(curve), len(steps)):
        height = curve[-1] + steps[i]
        curve.append(min(max(height, floors[i]), ceilings[i]) if i < len(floors) else height)
    return np.array(curve)
