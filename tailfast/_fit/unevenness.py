"""How far a quantile may lie from that of a typical run, given bursts, drift and unlike runs.

One model serves `fit`, `check` and `compare`; docs/runs.md explains it, with backtests. In log
level, a run errs by its sampling error and by a deviation of its own. The eighths of its timeline
give a prior for the size of that deviation, and the scatter between runs corrects the prior.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._fit.samples import Side
from tailfast._kernels.estimate import FEWEST_VALUES
from tailfast._kernels.profiles import PARTS
from tailfast._results.intervals import Z, student_scores
from tailfast._summaries.failures import Failures
from tailfast._summaries.timelines import Profile

# A reach is the distance from an estimate to an end of its 95% interval.
CHANCE, _CERTAIN = 2.5, 4.5  # Scores of unevenness. Independent values pass 2.5 once in 25.
_PAIRED = 1.9  # The reach of a ratio, over the semi-deviation of its eighths' ratios.
_ALONE = 1.7  # The downward reach of one run, over the scatter of its eighths.
# Its upward reach allows for slow spells that it has not seen. That grows as the root of the
# scatter, unless this is slight; and with the rarity of a quantile that few values lie beyond.
_UNSEEN, _SLIGHT = 0.95, 0.04
_UNSEEN_GROWTH, _WELL_SEEN, _MOST_RARITY = 0.9, 50, 3
_FLOOR = 0.04  # Runs differ by this much, however steady each one is.
_UNEXPLAINED = 1.0  # Between even runs, the reach of a deviation over that of sampling.
_EVEN_PRIOR, _UNEVEN_PRIOR = 2, 4  # The prior's worth in runs, without and with eighths to go by.
_EVEN_CONFLICT, _UNEVEN_CONFLICT = 3, 16  # So many times the prior's variance halves that worth.
_REPEATED_SCORE, _LONE_SCORE = 2.3, 2.776  # Student's, for 8 degrees of freedom and for 4.
_FEWEST_BEYOND = 2  # Runs are compared at a commoner quantile, if they have fewer beyond this one.
_ALPHA_WOBBLE = 1.2  # Between uneven runs, a deviation of alpha over its own error.


class Spread(NamedTuple):
    """What runs and time add to the quantile of each row of one side, in log level."""

    offset: Floats  # From the quantile of all the values to that of a typical run.
    sampling: Floats  # The standard error of that typical run, downwards and upwards.
    deviation: Floats  # The scale of its further error, downwards and upwards,
    freedom: Floats  # which follows Student's law with these degrees of freedom.
    is_carried: NDArray[np.bool_]  # There is one run, or they are too short to show the quantile.

    @classmethod
    def of_one_run(cls, deviation: Floats) -> "Spread":
        """Return the spread of rows that have no other runs to go by."""
        size = len(deviation)
        freedom = np.full(size, float(_UNEVEN_PRIOR))
        return cls(np.zeros(size), np.zeros((size, 2)), deviation, freedom, np.ones(size, bool))

    @property
    def is_nil(self) -> bool:
        """Whether each row is one even run, to which nothing is added."""
        parts = self.deviation, self.offset, self.sampling, ~self.is_carried
        return not any(map(np.count_nonzero, parts))

    def allowance(self, side: int, score: float) -> Floats:
        """Return the reach of the deviation, down (-1) or up (1), at a normal `score`."""
        deviation = self.deviation[:, int(side > 0)]
        return deviation * student_scores(self.freedom, score) if deviation.any() else deviation

    def reach(self, side: int, score: float, own: Floats) -> Floats:
        """Return the reach of sampling at `score`: the runs' or the whole sample's `own`."""
        return np.maximum(
            np.where(self.is_carried, own, 0), abs(score) * self.sampling[:, int(side > 0)]
        )


class _Runs(NamedTuple):
    """The quantile of each run of a side, in log level."""

    levels: Floats
    variances: Floats  # Of sampling, downwards and upwards.
    whole: Floats  # For each row, the same quantile of all its values.
    profile: Profile
    is_carried: NDArray[np.bool_]


def spreads_of(sides: Sequence[Side], hazards: Floats) -> list[Spread]:
    """Return the spread of each of one or two `sides`, at a hazard for each row."""
    counts = [side.run_counts for side in sides]
    freedom = np.sum(counts, axis=0) - len(sides)
    evidence = np.max([unevenness_of(side) for side in sides], axis=0)
    if not (freedom.any() or evidence.any()):
        return [Spread.of_one_run(np.zeros((hazards.size, 2))) for _ in sides]
    if len(sides) == 1 and not freedom.any():
        shape = _deviations(sides[0], hazards, evidence > 0)[:, 0]
        return [lone_spread(shape, evidence, sides[0].samples.sizes[sides[0].wholes], hazards)]
    pairs = [(side, _read(side, hazards, freedom > 0, evidence > 0)) for side in sides]
    sampling = [side.mean(own.variances) for side, own in pairs]
    worth = _EVEN_PRIOR + (_UNEVEN_PRIOR - _EVEN_PRIOR) * evidence
    priors = _priors(pairs, hazards, evidence, sampling)
    if not freedom.any():
        return [Spread.of_one_run(np.sqrt(prior)) for prior in priors]

    # A scaled inverse chi-squared prior on one factor for the variance of every run.
    scatters = [
        side.total((own.levels - side.mean(own.levels)[side.rows]) ** 2) for side, own in pairs
    ]
    squares = np.zeros(hazards.size)
    for scatter, variance, prior in zip(scatters, sampling, priors, strict=True):
        squares += scatter / np.maximum((variance + prior).mean(axis=1), 1e-12)
    conflict = _EVEN_CONFLICT + (_UNEVEN_CONFLICT - _EVEN_CONFLICT) * evidence
    worth = worth / (1 + squares / np.maximum(freedom, 1) / conflict)
    factor = (worth + squares) / (worth + freedom)
    tails = np.where(freedom > 0, (1 + evidence) * worth + freedom, _UNEVEN_PRIOR)
    spreads = []
    for (side, own), scatter, variance, prior in zip(
        pairs, scatters, sampling, priors, strict=True
    ):
        # However lopsided the prior is, a stray run must not pass for a change of the typical one.
        least = scatter / (worth + freedom)
        total = np.maximum(factor[:, None] * (variance + prior), least[:, None])
        spreads.append(_typical(side, own, variance, np.maximum(total - variance, 0), tails))
    return spreads


def lone_spread(shape: Floats, evidence: Floats, n: Ints | int, hazards: Floats) -> Spread:
    """Do as `spreads_of` does for single runs of `n` values, whose eighths have this `shape`."""
    squares = evidence[:, None] * (_lone_squares(shape, n, hazards) + _FLOOR**2)
    return Spread.of_one_run(np.sqrt(squares) / _LONE_SCORE)


def unevenness(profile: Profile) -> Floats:
    """Return how surely each sample's values are not independent, from 0 to 1."""
    return np.minimum(np.maximum((profile.score - CHANCE) / (_CERTAIN - CHANCE), 0), 1) ** 2


def unevenness_of(side: Side) -> Floats:
    """Return that of the most uneven run of each row."""
    return _most(side, unevenness(side.samples.evenness(side.runs)))


def has_order(side: Side) -> NDArray[np.bool_]:
    """Return whether any run of each row has an order in time."""
    return _most(side, side.samples.evenness(side.runs).stretches) > 0


def alpha_widening(side: Side, is_verdict: bool) -> tuple[Floats, Floats]:
    """Return by what factor bursts widen each row's interval for log alpha, and what runs add.

    The second is a standard error, allowing for how few the runs are. A verdict also allows for
    a deviation of each run, for alpha moves more between real runs than inside one.
    """
    evidence, inflation = unevenness(side.samples.evenness(side.runs)), np.zeros(side.runs.size)
    has_repeats = side.runs.size > side.wholes.size
    if not (has_repeats or evidence.any()):
        return 1 + inflation, inflation
    fits = side.samples.alphas(side.runs, [0, Z])
    alpha, high, k, dispersion = np.where(np.isnan(fits), 1, fits).T
    if (uneven := np.flatnonzero(evidence)).size:
        no_hazards, ks = np.empty((uneven.size, 0)), k[uneven].astype(np.int64)
        over_time = side.samples.profile(side.runs[uneven], no_hazards, ks).excess_dispersion
        inflation[uneven] = burst_inflation(over_time, dispersion[uneven])
    inflation += is_verdict * _ALPHA_WOBBLE**2 * (1 + inflation)
    factor = np.sqrt(1 + side.mean(evidence * inflation))
    if not has_repeats:
        return factor, np.zeros(factor.size)
    is_fitted = np.isfinite(fits[:, 0]).astype(float)
    counts, logs = side.total(is_fitted), np.log(np.where(alpha < np.inf, alpha, 1))
    centre = side.total(logs) / np.maximum(counts, 1)
    freedom = np.maximum(counts - 1, 1)
    scatter = side.total(is_fitted * (logs - centre[side.rows]) ** 2) / freedom
    sampling = side.total((np.log(high / alpha) / Z) ** 2) / np.maximum(counts, 1)
    between = np.maximum(scatter - sampling, 0) / np.maximum(counts, 1)
    between *= (student_scores(freedom + _EVEN_PRIOR, Z) / Z) ** 2
    # The alpha of unlike runs together is that of a mixture, and no surer than one run's.
    between += is_verdict * (counts > 1) * side.mean(evidence) * 2 * sampling
    return factor, np.sqrt(between)


def burst_inflation(over_time: Floats, fitted: Floats | float) -> Floats:
    """Return the share by which a dispersion `over_time` exceeds the one that alpha allows for."""
    return np.maximum(over_time / fitted, 1) - 1


def failures_of(side: Side) -> Failures:
    """Return the failures of each row, with the dispersion that bursts and unlike runs show."""
    samples = side.samples
    whole = Failures(*(field[side.wholes] for field in samples.failures))
    if not whole.count.any():
        return whole
    count, total, share, _ = (field[side.runs] for field in samples.failures)
    profile = samples.evenness(side.runs)
    seen = np.maximum(whole.count, 1)
    within = side.total(count * profile.failure_dispersion) / seen
    if side.runs.size == side.wholes.size:  # No runs to differ, and so no import of SciPy.
        return whole._replace(dispersion=np.maximum(within, 1))
    # Pearson's chi-squared between the runs, with a prior of one run that is like the rest.
    expected = np.maximum(whole.share * (1 - whole.share), 1e-300)
    squares = side.total(total * (share - whole.share[side.rows]) ** 2) / expected
    freedom = side.run_counts - 1
    between = (
        squares
        / np.maximum(freedom, 1)
        * (student_scores(freedom.astype(float) + _EVEN_PRIOR, Z) / Z) ** 2
    )
    return whole._replace(dispersion=np.maximum(np.maximum(within, between), 1))


def run_levels(side: Side, hazards: Floats) -> Floats:
    """Return the quantile of each run, and the ends of its 95% interval, at its row's hazard."""
    samples, own = side.samples, hazards[side.rows]
    levels = samples.levels(side.runs, own, [0, -Z, Z])
    if (bare := np.flatnonzero(np.isnan(levels[:, 0]))).size:
        ranks = np.ceil(samples.independent_sizes(side.runs[bare]) * np.exp(-own[bare]))
        lows, highs = samples.order_statistics(side.runs[bare], ranks[:, None])
        levels[bare, 0] = (lows / 2 + highs / 2)[:, 0]
    return levels


def _deviations(side: Side, hazards: Floats, is_uneven: NDArray[np.bool_]) -> Floats:
    """Return those of a `Profile` of the runs, at each row's hazard. An even row has none."""
    found = np.zeros((side.runs.size, 1, PARTS))
    if (wanted := np.flatnonzero(is_uneven[side.rows])).size:
        lines = hazards[side.rows[wanted], None]
        found[wanted] = side.samples.profile(side.runs[wanted], lines).deviations
    return found


def _read(
    side: Side, hazards: Floats, has_repeats: NDArray[np.bool_], is_uneven: NDArray[np.bool_]
) -> _Runs:
    samples, size = side.samples, side.runs.size
    profile = samples.evenness(side.runs)._replace(deviations=_deviations(side, hazards, is_uneven))
    if not has_repeats.any():
        return _Runs(
            np.zeros(size), np.zeros((size, 2)), np.zeros(hazards.size), profile, ~has_repeats
        )
    sizes = np.maximum(samples.sizes[side.runs], 1)
    usual = np.exp(side.mean(np.log(sizes)))
    shared = np.minimum(hazards, np.log(np.maximum(usual / _FEWEST_BEYOND, 2)))
    shared = np.where(side.run_counts > 1, shared, hazards)
    wholes = Side(samples, side.wholes, side.wholes, np.arange(hazards.size))
    with np.errstate(divide="ignore", invalid="ignore"):
        own, whole = (np.log(run_levels(one, shared)) for one in (side, wholes))
        errors, pooled = (((logs[:, 1:] - logs[:, :1]) / Z) ** 2 for logs in (own, whole))
    # A run with no curve has the sampling error that its share of the whole would have.
    scaled = pooled[side.rows] * (samples.sizes[side.wholes][side.rows] / sizes)[:, None]
    variances = np.nan_to_num(np.where(np.isnan(errors), scaled, errors), posinf=1e4)
    centre = np.nan_to_num(whole[:, 0], posinf=0, neginf=0)
    # A quantile among zeros has no logarithm, and counts as far below the rest.
    levels = np.where(own[:, 0] == -np.inf, centre[side.rows] - 1, own[:, 0])
    levels = np.where(np.isfinite(levels + whole[side.rows, 0]), levels, centre[side.rows])
    typical = np.where(usual >= FEWEST_VALUES, centre, side.mean(levels))
    return _Runs(
        levels,
        variances * has_repeats[side.rows, None],
        typical,
        profile,
        (shared < hazards) | (side.run_counts == 1),
    )


def _priors(
    pairs: Sequence[tuple[Side, _Runs]], hazards: Floats, evidence: Floats, sampling: list[Floats]
) -> list[Floats]:
    """Return the variance of a run's deviation before the runs are compared, down and up."""
    counts = [side.run_counts for side, _ in pairs]
    has_repeats = np.sum(counts, axis=0) > len(pairs)
    ordered = [side.total(np.sign(own.profile.stretches)) for side, own in pairs]
    shapes = [
        side.total(own.profile.deviations[:, 0]) / np.maximum(count, 1)[:, None]
        for (side, own), count in zip(pairs, ordered, strict=True)
    ]
    squares = [
        _own_squares(*pair, shape, count, hazards)
        for pair, shape, count in zip(pairs, shapes, ordered, strict=True)
    ]
    if len(pairs) == 2:
        # What both sides do at the same point of a run, such as warming up, is no noise.
        paired = _PAIRED**2 * _semivariances(shapes[1] - shapes[0])
        paired /= (1 / counts[0] + 1 / counts[1])[:, None]
        are_ordered = (np.minimum(*ordered) > 0)[:, None]
        either = np.maximum(*squares)  # A side with no order is taken to be like the other.
        squares = [np.where(are_ordered, own, either) for own in (paired[:, ::-1], paired)]
    is_blind = has_repeats & (np.sum(ordered, axis=0) == 0)
    floor = _FLOOR**2 * np.maximum(evidence, is_blind)[:, None]
    scale = np.where(has_repeats, _REPEATED_SCORE, _LONE_SCORE)[:, None]
    return [
        (
            evidence[:, None] * own
            + floor
            + (1 - evidence[:, None]) * (_UNEXPLAINED * Z) ** 2 * noise
        )
        / scale**2
        for own, noise in zip(squares, sampling, strict=True)
    ]


def _own_squares(
    side: Side, runs: _Runs, shape: Floats, ordered: Floats, hazards: Floats
) -> Floats:
    """Return a run's squared reach, down and up, from the eighths of its own side alone."""
    profile = runs.profile
    alone = _lone_squares(shape, side.samples.sizes[side.wholes], hazards)
    if ordered.max() < 2:
        return alone
    residuals = (profile.deviations[:, 0] - shape[side.rows]) * np.sign(profile.stretches)[:, None]
    among = _PAIRED**2 * side.total(_semivariances(residuals)) / np.maximum(ordered - 1, 1)[:, None]
    return np.asarray(np.where(ordered[:, None] > 1, among, alone))


def _lone_squares(shape: Floats, n: Ints | int, hazards: Floats) -> Floats:
    """Return the squared reach, down and up, of `n` values whose eighths have this `shape`."""
    beyond = np.log(np.maximum(n, 1)) - hazards
    rarity = np.minimum(np.maximum(math.log(_WELL_SEEN) - beyond, 0), _MOST_RARITY)
    later = shape[:, 1:]  # The first eighth may be a warm-up.
    residuals = later - later.sum(axis=1, keepdims=True) / (PARTS - 1)
    scatter = np.sqrt((residuals * residuals).sum(axis=1) / (PARTS - 2))
    unseen = _UNSEEN * (1 + _UNSEEN_GROWTH * rarity) * scatter / np.sqrt(scatter + _SLIGHT)
    return np.square([_ALONE * scatter, unseen]).T


def _semivariances(deviations: Floats) -> Floats:
    """Return the mean square of the eighths that lie below the whole, and of those above."""
    below, above = np.minimum(deviations, 0), np.maximum(deviations, 0)
    return np.asarray(np.stack([(below**2).mean(axis=1), (above**2).mean(axis=1)], axis=1))


def _typical(side: Side, runs: _Runs, variance: Floats, deviation: Floats, tails: Floats) -> Spread:
    """Average the runs. A short one weighs less, as far as its error is that of sampling."""
    shortness = 1 / np.maximum(side.samples.sizes[side.runs], 1)
    shortness /= side.mean(shortness)[side.rows]
    noise, own = (part.mean(axis=1)[side.rows] for part in (variance, deviation))
    weights = 1 / ((noise + 1e-12) * shortness + own)
    weights /= side.total(weights)[side.rows]
    offset = (side.total(weights * runs.levels) - runs.whole) * (side.run_counts > 1)
    sampling = side.total(weights[:, None] ** 2 * runs.variances) * (side.run_counts > 1)[:, None]
    return Spread(
        offset,
        np.sqrt(sampling),
        np.sqrt(deviation * side.total(weights**2)[:, None]),
        tails,
        runs.is_carried,
    )


def _most(side: Side, values: Floats) -> Floats:
    if values.size == side.wholes.size:
        return values
    starts: Ints = side.rows.searchsorted(np.arange(side.wholes.size))
    return np.asarray(np.maximum.reduceat(values, starts))
