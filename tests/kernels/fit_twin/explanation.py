"""Average over the explanations of a survival curve: cut off, lumpy, bumpy and rounded, or not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from tailfast._kernels.segments import roughness
from tailfast._summaries.contents import DEFAULT_K
from tests.kernels.fit_twin.bumps import Bridged, Bump, bumps_of
from tests.kernels.fit_twin.posterior import (
    FEWEST_HIDDEN,
    HEAVY,
    LIGHT,
    Posterior,
    mixture,
    power,
    weighted,
    with_any_hidden,
)
from tests.kernels.fit_twin.stretch import Stretch

CUT_OFF, LUMPS, BUMPS, PILE = range(4)
_DOUBT = 3
_SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is under this are not lumpy.
_FEWEST_LUMPS = 50  # However lumpy, a sample counts as at least this many values.
_FEWEST_SEGMENTS = 10  # In fewer, neither noise nor a cut-off can be told from shape.
# How many units whole values may lie below a smooth tail, and the prior of each.
_ROUNDINGS = ((0, 0.6), (0.5, 0.15), (-0.5, 0.1), (0.75, 0.05), (1, 0.05), (1.25, 0.05))
_FINE_ROUNDINGS = (
    *_ROUNDINGS[:3],
    *((eighths / 8, 0.15 / 7) for eighths in (3, 5, 6, 7, 8, 9, 10)),
)
_FEWEST_FOR_FINE = 500_000


class Division(NamedTuple):
    added: float = 0.0
    feature: int = CUT_OFF
    log_xi_with: float = math.nan
    log_xi_without: float = math.nan
    variance: float = math.nan


class Reading(NamedTuple):
    log_xi: float
    variance: float
    log_odds_light: float
    cell: int
    hidden: float
    fitted_n: float
    dispersion: float
    bump: tuple[float, float] = math.nan, math.nan
    division: Division = Division()


def pooled(without: Reading, having: Reading, weight: float, feature: int) -> Reading:
    main, weights = having if weight > 0.5 else without, np.array([1 - weight, weight])
    log_xi, variance, odds = weights @ [without[:3], having[:3]]
    added = weights @ (np.array([without.log_xi, having.log_xi]) - log_xi) ** 2
    added = min(added, (max(abs(without.log_xi - log_xi), abs(having.log_xi - log_xi)) / 1.96) ** 2)
    if 0 < weight < 1 and added > main.division.added:
        division = Division(added, feature, having.log_xi, without.log_xi, main.variance)
        main = main._replace(division=division)
    return main._replace(log_xi=log_xi, variance=variance + added, log_odds_light=odds)


def explain(stretch: Stretch, timed_out: int) -> Reading:
    """Fit `stretch`, whose dropped values include `timed_out` that a timeout may have lowered."""
    plain, (bumps, weight) = _with_any_lumps(stretch, (), timed_out), bumps_of(stretch)
    if not bumps:
        return plain
    bumpy = _with_any_lumps(stretch, bumps, timed_out)
    excess = sum(bump.excess for bump in bumps)
    bumpy = bumpy._replace(bump=(bumps[0].low, bumps[0].high), fitted_n=bumpy.fitted_n + excess)
    return pooled(plain, bumpy, weight, BUMPS)


def _weight(log_odds: float) -> float:
    return float(np.interp(log_odds, [-_DOUBT, _DOUBT], [0, 1]))


def _with_any_lumps(whole: Stretch, bumps: tuple[Bump, ...], timed_out: int) -> Reading:
    stretch = Bridged(whole, bumps) if bumps else whole
    (smooth, gain), (noise, log_odds) = (
        _with_any_cap(stretch, timed_out),
        _lumps(stretch, timed_out),
    )
    while log_odds > -_DOUBT and noise > 1:
        coarse = Stretch(whole.survival, whole.first, noise * whole.dispersion, whole.share)
        if bumps and coarse.ranks.size > _FEWEST_SEGMENTS:
            coarse = Bridged(coarse, bumps)
        if coarse.ranks.size > _FEWEST_SEGMENTS:
            lumpy, own_gain = _with_any_cap(coarse, timed_out)
            return pooled(smooth, lumpy, _weight(log_odds + own_gain - gain), LUMPS)
        noise /= 2
    return smooth


def _with_any_cap(stretch: Stretch, timed_out: int) -> tuple[Reading, float]:
    """Return the reading, and what the chance of hidden values adds to the log evidence."""
    segments = stretch.segments(timed_out)
    plain, light = power(segments, timed_out), LIGHT.average(segments).log_evidence
    evidence = np.logaddexp(plain.log_evidence, light)

    def reading(p: Posterior) -> Reading:
        odds = max(light, LIGHT.average(stretch.segments(p.hidden)).log_evidence - 2)
        cell, odds = int(stretch.cells[p.cutoff + 1]), odds - p.log_evidence
        found = Reading(p.log_xi, p.variance, odds, cell, p.hidden, stretch.n, stretch.dispersion)
        return _with_any_rounding(stretch, found) if stretch.unit else found

    if timed_out:
        # A pile is usually the tail beyond a timeout, but some or all of it may be something else.
        rivals = [weighted(plain, 0.8), weighted(power(stretch.segments(), 0), 0.1)]
        capped = mixture([*rivals, weighted(with_any_hidden(stretch, -math.inf), 0.1)])
        return reading(capped), np.logaddexp(capped.log_evidence, light) - evidence
    if not _may_be_cut_off(stretch, plain, light):
        return reading(plain), 0
    capped = with_any_hidden(stretch, evidence + math.log(200) - _DOUBT)
    log_odds = capped.log_evidence - evidence - math.log(200)
    gain = np.logaddexp(log_odds, 0) if log_odds > -_DOUBT else 0
    return pooled(reading(plain), reading(capped), _weight(log_odds), CUT_OFF), gain


def _may_be_cut_off(stretch: Stretch, plain: Posterior, light: float) -> bool:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    top = stretch.survival.highs[stretch.first]
    if top == math.inf or stretch.ranks.size <= _FEWEST_SEGMENTS:
        return False
    if stretch.ranks[plain.cutoff + 1] < 0.02 * stretch.n:
        return True
    cut = min(plain.cutoff + 1, _FEWEST_SEGMENTS)  # High up, where the tail no longer bends.
    beyond = stretch.ranks[cut] * (stretch.edges[cut] / top) ** math.exp(-plain.log_xi)
    return bool(light > plain.log_evidence or beyond > FEWEST_HIDDEN * stretch.dispersion)


def _with_any_rounding(stretch: Stretch, reading: Reading) -> Reading:
    parts = [
        weighted(power(stretch.segments(reading.hidden, loss * stretch.unit), 0), prior)
        for loss, prior in (_FINE_ROUNDINGS if stretch.n >= _FEWEST_FOR_FINE else _ROUNDINGS)
    ]
    nearest, mixed = parts[0], mixture(parts)
    odds = _rounded_lognormal(stretch, reading.hidden) - mixed.log_evidence
    return reading._replace(
        log_xi=reading.log_xi + mixed.log_xi - nearest.log_xi,
        variance=reading.variance * mixed.variance / nearest.variance,
        log_odds_light=np.logaddexp(reading.log_odds_light, odds),
    )


def _rounded_lognormal(stretch: Stretch, hidden: float) -> float:
    survival, n = stretch.survival, stretch.n + hidden
    if survival.weights is None and survival.is_complete and not survival.orientation.is_bounded:
        n += survival.n - survival.ranks[-1]
    shares, evidence = (stretch.ranks + hidden) / n, []
    shape = np.log(-np.diff(stats.norm.isf(shares)) / np.diff(np.log(shares)))
    for loss, _ in _ROUNDINGS[:3]:
        segments = stretch.exact_segments(hidden, loss * stretch.unit)
        y, weights = segments["log_slope"] - shape, 1 / segments["variance"]
        misfit = weights @ (y - np.average(y, weights=weights)) ** 2
        evidence.append((np.log(weights).sum() - np.log(weights.sum()) - misfit) / 2)
    return float(special.logsumexp(evidence)) - 2


def _lumps(stretch: Stretch, hidden: float) -> tuple[float, float]:
    """Return the factor on the noise that explains the slopes best, and its log odds."""
    segments = stretch.segments(hidden)
    if roughness(segments) < _SMOOTH_STEPS:
        return 1, 0
    most = stretch.ranks[-1] / stretch.dispersion / _FEWEST_LUMPS
    noises, evidence = [1.0], [HEAVY.average(segments).log_evidence]
    while 4 * noises[-1] <= most and evidence[-1] > max(evidence) - 0.15 * segments.size:
        noises.append(4 * noises[-1])
        evidence.append(HEAVY.average(segments, noises[-1]).log_evidence)
    peak = max(range(1, len(noises)), key=evidence.__getitem__, default=0)
    prior = _lumpy_log_odds(stretch)
    if not peak or evidence[peak] - evidence[0] + prior < -_DOUBT - 1:
        return 1, 0
    noise = noises[peak]
    if peak + 1 < len(noises) and evidence[peak] > evidence[peak - 1]:
        before, at, after = evidence[peak - 1 : peak + 2]
        noise *= 4 ** ((after - before) / (4 * at - 2 * before - 2 * after))  # A parabola's top.
    smooth, lumpy = (
        special.logsumexp([models.average(segments, f).log_evidence for models in (HEAVY, LIGHT)])
        for f in (1, noise)
    )
    return noise, lumpy + prior - smooth


def _lumpy_log_odds(stretch: Stretch) -> float:
    """Raise them if top values outnumber the next lower ones by more than chance would leave."""
    ranks = stretch.survival.ranks[stretch.first :]
    counts = np.diff(ranks[ranks <= DEFAULT_K], prepend=stretch.dropped)
    ratio = 2 * np.sum(np.diff(counts).clip(max=0) ** 2) / max(np.sum(counts[1:] + counts[:-1]), 1)
    return float(np.interp(ratio, [1, 5], [-3, 2]))
