"""Weigh the explanations of a survival curve: a power law or a light tail, lumpy or capped."""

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
from tailfast._kernels.segments import roughness
from tailfast._summaries.contents import DEFAULT_K
from tests.kernels.fit_twin.bumps import Bridged, Bump, bumps_of
from tests.kernels.fit_twin.stretch import Segments, Stretch

POWER = Models(POWER_TAILS, BODIES)
# The shifted tail comes last, so that it can give up as soon as it falls far behind.
HEAVY = Models(np.concatenate([POWER_TAILS, SHIFTED_TAILS]), BODIES)
LIGHT = Models(np.concatenate([LIGHT_TAILS, LOGNORMAL_TAILS]), BODIES)
_WITHIN, _BETWEEN, _BEND = WIDENING.tolist()

# The log odds of lumpiness before the slopes are seen, by whether values repeat unevenly.
_LUMPY_LOG_ODDS = {False: -3.0, True: 2.0}
_SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is under this are not lumpy.
_FEWEST_LUMPS = 50  # However lumpy, a sample counts as at least this many values.
_FEWEST_SEGMENTS = 10  # In fewer, neither noise nor a cut-off can be told from shape.
FEWEST_HIDDEN = 6  # A cut-off that hides fewer cannot be told from chance.
_CUT_OFF_LOG_PRIOR = math.log(0.03)
# How many units whole values may lie below a smooth tail, and the prior of each. Rounding to the
# nearest, down and up give the first three. Preferential attachment gives about alpha / 2.
_ROUNDINGS = ((0, 0.6), (0.5, 0.15), (-0.5, 0.1), (0.75, 0.05), (1, 0.05), (1.25, 0.05))
# Many values fix the shift to less than those steps, and would trust the nearest step too much.
_FINE_ROUNDINGS = (
    *_ROUNDINGS[:3],
    *((eighths / 8, 0.15 / 7) for eighths in (3, 5, 6, 7, 8, 9, 10)),
)
_FEWEST_FOR_FINE = 500_000


class Posterior(NamedTuple):
    """What the power-law models make of a stretch."""

    log_evidence: float
    log_xi: float
    variance: float
    cutoff: int  # The median last segment of the tail.
    hidden: float  # How many values of the tail a cap removed.


class Explanation(NamedTuple):
    """The best account of a survival curve."""

    stretch: Stretch
    posterior: Posterior
    log_odds_light: float
    bumps: tuple[Bump, ...] = ()  # The posterior is that of the curve with these bridged.


def explain(stretch: Stretch, timed_out: int) -> Explanation:
    """Fit `stretch`, whose dropped values include `timed_out` that a timeout may have lowered."""
    bumps = bumps_of(stretch)
    explanation = _with_any_rounding(_with_any_lumpiness(stretch, bumps, timed_out))
    fitted, posterior = explanation.stretch, explanation.posterior
    if not isinstance(fitted, Bridged):
        return explanation
    cutoff = int(fitted.kept[posterior.cutoff + 1]) - 1
    return explanation._replace(
        stretch=fitted.whole, posterior=posterior._replace(cutoff=cutoff), bumps=bumps
    )


def _with_any_lumpiness(whole: Stretch, bumps: tuple[Bump, ...], timed_out: int) -> Explanation:
    stretch = Bridged(whole, bumps) if bumps else whole
    best = _explain_at(stretch, timed_out)
    lumpiness = _lumpiness(stretch, best.posterior)
    while lumpiness > stretch.lumpiness:
        coarse = Stretch(stretch.survival, stretch.first, lumpiness, stretch.share)
        if bumps and coarse.ranks.size > _FEWEST_SEGMENTS:
            coarse = Bridged(coarse, bumps)
        if coarse.ranks.size > _FEWEST_SEGMENTS:
            return _explain_at(coarse, timed_out)
        lumpiness /= 2
    return best


def _with_any_rounding(explanation: Explanation) -> Explanation:
    """Move the estimate as far as averaging over the direction of rounding would."""
    stretch, posterior = explanation.stretch, explanation.posterior
    if not (unit := stretch.unit):
        return explanation
    parts = [
        _weighted(_power(stretch.segments(posterior.hidden, loss * unit), posterior.hidden), prior)
        for loss, prior in (_FINE_ROUNDINGS if stretch.n >= _FEWEST_FOR_FINE else _ROUNDINGS)
    ]
    nearest, mixed = parts[0], _mixture(parts)
    return explanation._replace(
        posterior=posterior._replace(
            log_xi=posterior.log_xi + mixed.log_xi - nearest.log_xi,
            variance=posterior.variance * mixed.variance / nearest.variance,
        )
    )


def _explain_at(stretch: Stretch, timed_out: int) -> Explanation:
    segments = stretch.segments(timed_out)
    plain, light = _power(segments, timed_out), LIGHT.average(segments).log_evidence
    if timed_out:
        # A pile is usually the tail beyond a timeout, but some or all of it may be something else.
        rivals = [_weighted(plain, 0.8), _weighted(_power(stretch.segments(), 0), 0.1)]
        posterior = _mixture([*rivals, _weighted(_with_any_hidden(stretch, -math.inf), 0.1)])
    elif _may_be_cut_off(stretch, plain, light):
        to_beat = float(np.logaddexp(plain.log_evidence, light)) - _CUT_OFF_LOG_PRIOR
        posterior = _with_any_hidden(stretch, to_beat)
        if posterior.log_evidence < to_beat:
            posterior = plain
    else:
        posterior = plain
    if posterior.hidden != timed_out:
        # A light tail may be capped too. It is not given every count, so it pays for this one.
        light = max(light, LIGHT.average(stretch.segments(posterior.hidden)).log_evidence - 2)
    return Explanation(stretch, posterior, light - posterior.log_evidence)


def _may_be_cut_off(stretch: Stretch, plain: Posterior, light: float) -> bool:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    top = stretch.survival.highs[stretch.first]
    if top == math.inf or stretch.ranks.size <= _FEWEST_SEGMENTS:
        return False
    cut = min(plain.cutoff + 1, _FEWEST_SEGMENTS)  # High up, where the tail no longer bends.
    beyond = stretch.ranks[cut] * (stretch.edges[cut] / top) ** math.exp(-plain.log_xi)
    return bool(light > plain.log_evidence or beyond > FEWEST_HIDDEN * stretch.lumpiness)


def _power(segments: Segments, hidden: float, models: Models = HEAVY) -> Posterior:
    average = models.average(segments)
    variance = _WITHIN * average.within + _BETWEEN * average.between + _BEND * average.bend
    return Posterior(average.log_evidence, average.log_xi, variance, average.cutoff, hidden)


def _weighted(posterior: Posterior, prior: float) -> Posterior:
    return posterior._replace(log_evidence=posterior.log_evidence + math.log(prior))


def _mixture(parts: list[Posterior]) -> Posterior:
    best = max(parts)
    weights = [math.exp(part.log_evidence - best.log_evidence) for part in parts]
    total = sum(weights)
    pairs = list(zip(weights, parts, strict=True))
    mean = sum(w * part.log_xi for w, part in pairs) / total
    variance = sum(w * (part.variance + (part.log_xi - mean) ** 2) for w, part in pairs) / total
    return Posterior(best.log_evidence + math.log(total), mean, variance, best.cutoff, best.hidden)


def _with_any_hidden(stretch: Stretch, to_beat: float) -> Posterior:
    """Average over the number of hidden values, on a log grid that is refined around its peak."""

    def at(log_hidden: float) -> Posterior:
        # The shifted tail is left out: its steps at every node would slow the fit by a fifth.
        return _power(stretch.segments(math.exp(log_hidden)), math.exp(log_hidden), POWER)

    low = math.log(FEWEST_HIDDEN * stretch.lumpiness)
    span = max(math.log(max(stretch.n / 2, 2 * stretch.dropped)) - low, 0.5)
    steps = math.ceil(span / 1.5)
    start = [*np.linspace(low, low + span, steps + 1), *_guessed_log_hidden(stretch, low, span)]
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
    return _mixture([_weighted(nodes[x], (after - before) / 2 / span) for x, before, after in ends])


def _guessed_log_hidden(stretch: Stretch, low: float, span: float) -> list[float]:
    """Guess at peaks too narrow for a grid: put the top and two cuts on one straight line."""
    grid = np.linspace(low, low + span, 50)
    heights = np.log(stretch.survival.highs[stretch.first]) - np.log(stretch.edges)
    lower = np.arange(stretch.ranks.size - 4, 15, -4)
    cuts = np.array([lower - 6, lower])
    near, far = np.log1p(stretch.ranks[cuts][..., None] / np.exp(grid))
    return [
        float(np.interp(found, ratios, grid))
        for ratios, found in zip(far / near, heights[lower] / heights[lower - 6], strict=True)
        if ratios[0] < found < ratios[-1]
    ]


def _lumpiness(stretch: Stretch, plain: Posterior) -> float:
    """Return how many values carry the information of one, judging by the noise in the slopes."""
    segments = stretch.segments(plain.hidden)
    if roughness(segments) < _SMOOTH_STEPS:
        return stretch.lumpiness
    most = stretch.ranks[-1] / stretch.lumpiness / _FEWEST_LUMPS
    noises = [1.0]
    evidence = [HEAVY.average(segments).log_evidence if plain.hidden else plain.log_evidence]
    while 4 * noises[-1] <= most and evidence[-1] > max(evidence) - 4:
        noises.append(4 * noises[-1])
        evidence.append(HEAVY.average(segments, noises[-1]).log_evidence)
    peak = max(range(1, len(noises)), key=evidence.__getitem__, default=0)
    if not peak or evidence[peak] + _LUMPY_LOG_ODDS[True] < evidence[0]:
        return stretch.lumpiness
    noise = noises[peak]
    if peak + 1 < len(noises) and evidence[peak] > evidence[peak - 1]:
        before, at, after = evidence[peak - 1 : peak + 2]
        noise *= 4 ** ((after - before) / (4 * at - 2 * before - 2 * after))  # A parabola's top.
    smooth, lumpy = (
        np.logaddexp(
            HEAVY.average(segments, factor).log_evidence,
            LIGHT.average(segments, factor).log_evidence,
        )
        for factor in (1, noise)
    )
    is_lumpy = lumpy + _LUMPY_LOG_ODDS[_repeats_unevenly(stretch)] > smooth
    return stretch.lumpiness * (noise if is_lumpy else 1)


def _repeats_unevenly(stretch: Stretch) -> bool:
    """Whether neighbouring top values differ in count by far more than rounding would leave."""
    ranks = stretch.survival.ranks[stretch.first :]
    counts = np.diff(ranks[ranks <= DEFAULT_K], prepend=stretch.dropped)
    return bool(np.sum(np.diff(counts) ** 2) > 3 * np.sum(counts[1:] + counts[:-1]))
