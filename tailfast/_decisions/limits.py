"""Confidence limits for a quantile of each group, allowing for runs, time order and failures."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import Spread
from tailfast._kernels.estimate import FEWEST_VALUES
from tailfast._results.intervals import normal_score
from tailfast._summaries.failures import Failures

_COUNTED_RANK = 20  # From this many values beyond a quantile, counting them costs little power.


class Risk(NamedTuple):
    """The chance that one limit is wrong."""

    error: float
    caution: float = 1  # A fitted band is read so that it leaves this many times less room.

    @property
    def score(self) -> float:
        """The normal score of the limit."""
        return normal_score(min(1 - 2 * self.error, 1 - 1e-15))

    @property
    def cautious_score(self) -> float:
        """The normal score at which the band is read."""
        return Risk(self.error / self.caution).score


class Limits(NamedTuple):
    """A quantile of each row, oriented. All are NaN where nothing is known of it."""

    value: Floats
    low: Floats
    high: Floats
    allowances: (
        Floats  # The parts of the two reaches, in log level, that longer runs do not shrink.
    )


def limits_of(
    side: Side, shares: Floats, risks: tuple[Risk, Risk], spread: Spread, slow: Failures | None
) -> Limits:
    """Bound the level that a share of each row exceeds, at a lower and an upper risk.

    The `slow` failures count as beyond every level.
    """
    if slow is None or not slow.count.any():
        found = _sampling_limits(side, -np.log(shares), risks)
        if spread.is_nil:
            return Limits(found[0], found[1], found[2], np.zeros((shares.size, 2)))
        return _widened(found, risks, spread, [0 * shares] * 2)
    least, most = (slow.limit(sign, risk.error) for sign, risk in zip((-1, 1), risks, strict=True))
    most = np.where(slow.count > 0, most, 0)
    is_over = slow.share >= shares
    hazards = [
        _hazard_of_successes(shares, f) for f in (np.where(is_over, least, slow.share), least, most)
    ]
    at_share = np.where(np.isinf(hazards[0]), -np.log(shares), hazards[0])
    thrice = side.taken(np.tile(np.arange(shares.size), 3))
    lines = np.concatenate([at_share, *np.minimum(hazards[1:], 700)])
    found, *others = np.hsplit(_sampling_limits(thrice, lines, risks), 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        reaches = [np.nan_to_num(np.abs(np.log(own[0] / found[0]))) for own in others]
    value, low, high, allowances = _widened(found, risks, spread, reaches)
    beyond = (is_over, least > shares, most >= shares)
    value, low, high = (
        np.where(own, np.inf, x) for own, x in zip(beyond, (value, low, high), strict=True)
    )
    return Limits(value, np.where(is_over & np.isnan(low), 0, low), high, allowances)


def _hazard_of_successes(shares: Floats, failed: Floats) -> Floats:
    """Return the hazard of the quantile among the successes: infinite if the failures reach it."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log(np.maximum(shares - failed, 0) / np.maximum(1 - failed, 1e-300)))


def _sampling_limits(side: Side, hazards: Floats, risks: tuple[Risk, Risk]) -> Floats:
    """Return the quantile and its limits for independent values, as three lines."""
    samples, (lower, upper) = side.samples, risks
    scores = [0, -lower.cautious_score, upper.cautious_score]
    found = samples.levels(side.wholes, hazards, scores).T
    is_bare = np.isnan(found[0])
    if not (lower.caution > 1 or is_bare.any()):
        return found
    n, shares = samples.independent_sizes(side.wholes), np.exp(-hazards)
    is_counted = (lower.caution > 1) & (n * shares >= _COUNTED_RANK - 0.01)
    if not (rows := np.flatnonzero(np.where(is_bare, n >= FEWEST_VALUES, is_counted))).size:
        return found
    ranks = _bounding_ranks(n[rows], shares[rows], lower.error, upper.error)
    lows, highs = (ends.T for ends in samples.order_statistics(side.wholes[rows], ranks))
    # A smooth curve can cut the corner of a gap or a tie, so it must reach the order statistics
    # that bound the quantile of any law. Within a bin or a bucket, it decides.
    value, low, high = found[:, rows]
    fitted = value, np.fmin(low, highs[1]), np.fmax(high, lows[2])
    middle = np.where(highs[0] < np.inf, lows[0] / 2 + highs[0] / 2, lows[0])
    found[:, rows] = np.where(is_bare[rows], (middle, lows[1], highs[2]), fitted)
    return found


def _bounding_ranks(n: Floats, shares: Floats, low_error: float, high_error: float) -> Floats:
    """Return the ranks from the top of the quantile, and of a lower and an upper limit on it."""
    from scipy.special import bdtrik

    cases, places = np.unique(n + 1j * shares, return_inverse=True)
    errors = np.array([[1 - low_error], [high_error]])
    lower, upper = np.ceil(np.nan_to_num(bdtrik(errors, cases.real, cases.imag)))[:, places]
    upper = np.where(n * np.log1p(-shares) > math.log(high_error), 0, upper)
    return np.stack([np.floor(n * shares) + 1, lower + 1, upper], axis=1)


def _widened(
    found: Floats, risks: tuple[Risk, Risk], spread: Spread, others: list[Floats]
) -> Limits:
    """Centre the limits on a typical run, and add its deviation and any `others` in quadrature."""
    value, allowances = found[0], []
    ends: list[Floats] = []
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for sign, risk, end, other in zip((-1, 1), risks, found[1:], others, strict=True):
            allowances.append(allowance := spread.allowance(sign, risk.score))
            cautious = sign * np.log(end / value)
            own = spread.reach(sign, risk.score, cautious * (risk.score / risk.cautious_score))
            least = np.where(spread.is_carried, cautious, own * (risk.cautious_score / risk.score))
            reach = np.maximum(np.hypot(own, allowance), least)
            moved = value * np.exp(spread.offset + sign * np.hypot(reach, other))
            # A quantile of zero has no logarithm, and an end that stays must keep its last digit.
            moved = np.where(value > 0, moved, end * np.exp(sign * allowance))
            ends.append(
                np.where(
                    (reach != cautious) | (spread.offset != 0) | (other > 0) | (value == 0),
                    moved,
                    end,
                )
            )
    return Limits(value * np.exp(spread.offset), ends[0], ends[1], np.stack(allowances, axis=1))
