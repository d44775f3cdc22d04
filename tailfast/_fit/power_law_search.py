"""Find the constant, the shift and the range with which a given alpha describes a sample's tail.

With alpha fixed, share^(-1 / alpha) is a straight line in the level, so any two points of the
survival curve give a law. The one that follows the tail best is then refined by least squares.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats
from tailfast._fit.forecast.empirical import weight_variances
from tailfast._fit.power_law import PowerLaw
from tailfast._summaries.survival import SurvivalCurve

_LEEWAY = math.log(1.2)  # By which the data may differ from a law that they follow,
_CHANCE = 9  # beyond a deviance of three standard errors;
_MOST_OFF, _MANY = math.log(1.9), 30  # but never by this much, where so many values lie beyond.
_GRID = 32  # Points that the search looks at.
_MISFIT = 0.03  # Of the log share. It keeps the many low values from deciding the least squares.
_SHIFT_COST = 1  # A shift must lengthen the range by this much in log share.
_ROUGH_COST = 0.5  # So must a law through two points, to be kept over its refinement.
_FEWEST_POINTS, _LEAST_DROP = 4, math.log(10)  # That a range needs; the latter in log share.


class _Points(NamedTuple):
    """Levels at which the share beyond is known exactly, from the top down."""

    levels: Floats
    log_shares: Floats
    counts: Floats  # Of the values beyond, or what their weights are worth;
    worths: Floats  # and of as many independent ones as would fix their share as well.

    def at(self, indices: NDArray[np.intp] | slice) -> "_Points":
        return _Points(*(column[indices] for column in self))

    def follow(self, errors: Floats) -> NDArray[np.bool_]:
        """Return where the data agree with a law whose log shares have these `errors`."""
        excess = errors - np.clip(errors, -_LEEWAY, _LEEWAY)
        deviance = 2 * self.worths * (np.expm1(excess) - excess)
        return (deviance <= _CHANCE) & ((np.abs(errors) <= _MOST_OFF) | (self.counts < _MANY))


class _Laws(NamedTuple):
    """Candidates: the share of each is ((level + shift) / scale)^-alpha."""

    alpha: float
    scales: Floats
    shifts: Floats
    costs: Floats  # In log share: how much longer a range each needs to be chosen.


class _Range(NamedTuple):
    """One of some laws, and the unbroken run of points that follow it."""

    scale: float
    shift: float
    run: slice


def power_law_of(
    data: SurvivalCurve, alpha: float, threshold: float, dispersion: float
) -> PowerLaw | None:
    """Return the best law that reaches the upper half of the values over the oriented threshold."""
    points = _points_of(data, dispersion)
    if points.levels.size < _FEWEST_POINTS:
        return None
    last = max(int(np.count_nonzero(points.levels >= threshold)), 1) - 1
    half = points.log_shares[last] - math.log(2)
    unit = float(points.levels[last])  # In which no sum overflows.
    relative = points._replace(levels=points.levels / unit)
    even = np.linspace(points.log_shares[0], points.log_shares[-1], _GRID)
    grid = relative.at(np.flatnonzero(np.bincount(points.log_shares.searchsorted(even))))
    with np.errstate(all="ignore"):  # A candidate that gives NaN follows no point.
        rough = _best(_laws_through(grid, alpha), grid, half)
        scale, shift, run = _best(_with_refined(rough, grid, alpha), relative, half)
    log_shares = points.log_shares[run]
    least_drop = min(_LEAST_DROP, 0.9 * np.ptp(points.log_shares))  # A timeout may leave no more.
    if log_shares.size < _FEWEST_POINTS or np.ptp(log_shares) < least_drop:
        return None
    start, end = data.orientation.restore(points.levels[run][[-1, 0]]).tolist()
    return PowerLaw(
        alpha=alpha,
        shift=shift * unit,
        start=start,
        end=end,
        _log_constant=alpha * (math.log(scale) + math.log(unit)),
        _orientation=data.orientation,
    )


def departure(law: PowerLaw, data: SurvivalCurve) -> Literal["fewer", "more"] | None:
    """Return whether the data have fewer or more values than the law past its end, if either."""
    end = data.orientation.orient(law.end)
    above = int(np.abs(data.highs - end).argmin()) - 1  # The bin.
    expected = law.sf(data.orientation.restore(data.highs.item(above)))
    if above:
        return "fewer" if data.share_from(above - 1) < expected else "more"
    unseen = expected * data.ranks[0] / data.share_from(0)  # Past the largest value.
    return "fewer" if 2 * unseen > _CHANCE else None


def _points_of(data: SurvivalCurve, dispersion: float) -> _Points:
    counts = data.ranks[:-1].astype(np.float64)
    if (weights := data.weights) is not None:
        # The values above a heavier one may lack others like it by chance.
        sums, below = weights.ranks[:-1], np.diff(weights.ranks) / np.diff(data.ranks)
        counts = sums**2 / np.maximum(weight_variances(data, weights)[:-1], sums * below).clip(
            1e-300
        )
    log_shares = np.log(np.maximum(data.shares[:-1], 1e-300))
    return _Points(data.highs[1:], log_shares, counts, counts / dispersion)


def _laws_through(points: _Points, alpha: float) -> _Laws:
    """Return the law without a shift through each point, and the shifted one through each pair."""
    levels, heights = points.levels, np.exp(-points.log_shares / alpha)
    upper, lower = np.triu_indices(levels.size, 1)
    slopes = (levels[upper] - levels[lower]) / (heights[upper] - heights[lower])
    shifts = np.r_[np.zeros(levels.size), slopes * heights[lower] - levels[lower]]
    return _Laws(alpha, np.r_[levels / heights, slopes], shifts, _SHIFT_COST * (shifts != 0))


def _with_refined(rough: _Range, points: _Points, alpha: float) -> _Laws:
    """Return the least-squares law of the `rough` one's run, and that one. No shift stays none."""
    levels, log_shares, _, worths = points.at(rough.run)
    terms = np.c_[levels + rough.shift, np.full(levels.size, float(rough.shift != 0))]
    roots = 1 / np.sqrt(1 / worths + _MISFIT**2)
    # Each row is divided by its share^(-1 / alpha), so the errors are relative ones.
    rows = np.nan_to_num(terms * (roots * np.exp(log_shares / alpha))[:, None])
    slope, offset = np.linalg.lstsq(rows, roots, rcond=None)[0]
    shifts = rough.shift + np.array([offset / slope if rough.shift else 0, 0])
    return _Laws(alpha, np.array([1 / slope, rough.scale]), shifts, np.array([0, _ROUGH_COST]))


def _best(laws: _Laws, points: _Points, log_share: float) -> _Range:
    """Choose the longest and closest run, in log share, of those that reach up to `log_share`."""
    shifted = (points.levels + laws.shifts[:, None]) / laws.scales[:, None]
    errors = -laws.alpha * np.log(shifted) - points.log_shares
    follows = points.follow(errors) & (laws.scales > 0)[:, None]
    closeness = 1 / (1 + errors**2 / (_LEEWAY**2 + _CHANCE / points.worths))
    lengths = np.diff(points.log_shares, append=points.log_shares[-1])
    # From the bottom up, each point scores what has been gained since the last one that failed.
    gains = np.where(follows, closeness * lengths, 0)[:, ::-1].cumsum(axis=1)
    gains -= np.maximum.accumulate(np.where(follows[:, ::-1], 0, gains), axis=1)
    tops = max(int(points.log_shares.searchsorted(log_share)), 1)
    scores = np.where(follows, gains[:, ::-1] - laws.costs[:, None], -np.inf)[:, :tops]
    law, top = divmod(int(scores.argmax()), tops)
    size = int(np.append(follows[law, top:], False).argmin())
    return _Range(laws.scales.item(law), laws.shifts.item(law), slice(top, top + size))
