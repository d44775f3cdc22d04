"""Compare the quantile, the tail index and the failures before and after, group by group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._decisions.limits import Limits, Risk, limits_of
from tailfast._decisions.outcomes import FAILS, HOLDS, UNDECIDED
from tailfast._fit.assembly import equally_dispersed
from tailfast._fit.result import FitResult
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import alpha_widening, failures_of, spreads_of
from tailfast._summaries.failures import Failures, chance_of_rise
from tailfast._summaries.outcomes import FailurePolicy

_SAME_CAP = 0.8
_LOWEST_Q = 0.75


class Ratios(NamedTuple):
    """After over before. A ratio has three lines: its estimate, and its lower and upper limit."""

    q: Floats  # Which quantile each row compares.
    levels: tuple[Limits, Limits]
    quantile: Floats
    alpha: Floats
    failures: tuple[Failures, Failures]
    failures_rose: NDArray[np.bool_]
    failures_may_have_risen: NDArray[np.bool_]  # Unless they come in bursts, or runs differ.
    codes_rose: NDArray[np.bool_]  # The values that the fits left out, which may be real.

    @property
    def is_heavier(self) -> NDArray[np.bool_]:
        """Whether the quantile or the failures are shown to have risen, or alpha to have fallen."""
        return np.asarray((self.quantile[1] > 1) | (self.alpha[2] < 1) | self.failures_rose)

    def outcomes(self, tolerance: float) -> Ints:
        """Return whether each row is shown to be worse by no more than `tolerance`, or by more."""
        _, low, high = self.quantile
        fails = (low > 1 + tolerance) | self.failures_rose
        holds = (high <= 1 + tolerance) & ~self.failures_may_have_risen & ~self.codes_rose
        return np.select([fails, holds], [FAILS, HOLDS], UNDECIDED)


def ratios_of(
    sides: Sequence[Side],
    q: float,
    confidence_level: float,
    policy: FailurePolicy | None,
    may_refit: bool,
) -> Ratios:
    """Compare two sides. With no `policy`, their successes and failures are compared apart."""
    before, after = failures = failures_of(sides[0]), failures_of(sides[1])
    # One alarm condemns the build, so the limits that raise one allow for the number of rows.
    error = (1 - confidence_level) / 2
    alarm = Risk(error / max(int(np.count_nonzero(before.total * after.total)), 1))
    risks = (Risk(error), alarm), (alarm, Risk(error))
    slow = failures if policy == "slow" else (None, None)
    # The limits come first, as one reading of a sample gives them and its fit. Few need another.
    old, new = _limits(sides, np.full(before.count.size, q), risks, slow)
    is_refitted = may_refit and _put_on_one_footing(sides)
    levels_q = _under_caps(sides, q)
    if (rows := np.flatnonzero((levels_q < q) | is_refitted)).size:
        again = _limits(
            [side.taken(rows) for side in sides],
            levels_q[rows],
            risks,
            [own and Failures._make(field[rows] for field in own) for own in slow],
        )
        for line, own in zip((*old, *new), (*again[0], *again[1]), strict=True):
            line[rows] = own
    alphas = [_alphas(side, own[::-1]) for side, own in zip(sides, risks, strict=True)]
    rose = may_have = np.zeros(levels_q.size, bool)
    if policy in (None, "slow") and after.count.any():
        dispersion = np.maximum(before.dispersion, after.dispersion)
        rose, may_have = (chance_of_rise(*failures, own) < alarm.error for own in (dispersion, 1))
    quantile = _ratio(np.array(new[:3]), np.array(old[:3]))
    alpha, codes_rose = _ratio(*alphas[::-1]), _codes_rose(sides, failures, error)
    return Ratios(levels_q, (old, new), quantile, alpha, failures, rose, may_have, codes_rose)


def _codes_rose(
    sides: Sequence[Side], failures: Sequence[Failures], error: float
) -> NDArray[np.bool_]:
    """Whether a larger share of each row's values was taken for error codes after than before."""
    new = sides[1].samples.codes(sides[1].wholes)[:, 0]
    if not new.any():
        return np.zeros(new.size, bool)
    old = sides[0].samples.codes(sides[0].wholes)[:, 0]
    before, after = (
        Failures(count, own.total, count / np.maximum(own.total, 1))
        for count, own in zip((old, new), failures, strict=True)
    )
    return chance_of_rise(before, after, 1) < error


def _limits(
    sides: Sequence[Side],
    q: Floats,
    risks: Sequence[tuple[Risk, Risk]],
    slow: Sequence[Failures | None],
) -> list[Limits]:
    spreads = spreads_of(sides, -np.log1p(-q))
    return list(map(limits_of, sides, [1 - q] * 2, risks, spreads, slow))


def _put_on_one_footing(sides: Sequence[Side]) -> NDArray[np.bool_]:
    """Without a power law, alpha depends on how finely the curve is cut. So cut both alike.

    Returns which rows were fitted again.
    """
    a, b = (side.samples.alphas(side.wholes, [])[:, 1] for side in sides)
    is_refitted = np.zeros(a.size, bool)
    for row in np.flatnonzero((np.minimum(a, b) == 1) & (np.maximum(a, b) > 1)).tolist():
        old, new = (side.samples.result(int(side.wholes[row])) for side in sides)
        if not (isinstance(old, FitResult) and isinstance(new, FitResult)):
            continue
        if "power-law" not in (old.verdict, new.verdict):
            for side, own, other in zip(sides, (old, new), (new, old), strict=True):
                if (again := equally_dispersed(own, other)) is not own:
                    side.samples.keep_result(int(side.wholes[row]), again)
                    is_refitted[row] = True
    return is_refitted


def _under_caps(sides: Sequence[Side], q: float) -> Floats:
    """Lower `q` in each row while one cap holds both quantiles down, and so hides any change."""
    caps = np.array([side.samples.caps(side.wholes) for side in sides])
    found, rows = np.full(caps.shape[1], q), np.flatnonzero(~np.isnan(caps).any(axis=0))
    if not rows.size or q <= _LOWEST_Q:
        return found
    choices = [q]
    while choices[-1] > _LOWEST_Q:
        choices.append(round(2 * choices[-1] - 1, 12))
    each = rows.repeat(len(choices) - 1)
    hazards = np.tile(-np.log1p(-np.array(choices[:-1])), rows.size)
    quantiles = [side.samples.levels(side.wholes[each], hazards, [0])[:, 0] for side in sides]
    levels = np.r_[caps[:, each], quantiles]
    is_held = (levels.min(axis=0) > _SAME_CAP * levels.max(axis=0)).reshape(rows.size, -1)
    found[rows] = np.array(choices)[is_held.cumprod(axis=1).sum(axis=1)]
    return found


def _alphas(side: Side, risks: Sequence[Risk]) -> Floats:
    """Return alpha, and its limits at a lower and an upper risk, as three lines."""
    scores = np.array([0, -risks[0].score, risks[1].score])
    found = side.samples.alphas(side.wholes, scores.tolist()).T[:3]
    factor, between = alpha_widening(side, is_verdict=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reaches = np.hypot(factor * np.log(found / found[0]), np.outer(scores, between))
        widened = found[0] * np.exp(np.sign(scores)[:, None] * reaches)
    return np.where((factor > 1) | (between > 0), widened, found)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Combine two independent intervals, adding their log errors in quadrature side by side."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = numerator[0] / denominator[0]
        above, below = (np.log(own[1:] / own[0]) for own in (numerator, denominator))
        ends = ratio * np.exp(np.array([[-1], [1]]) * np.hypot(above, below[::-1]))
        outer = numerator[1:] / denominator[:0:-1]  # For a level of zero, or beyond every level.
    return np.vstack([ratio, np.where((ratio > 0) & (ratio < np.inf), ends, outer)])
