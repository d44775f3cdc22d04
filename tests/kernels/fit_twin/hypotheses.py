"""Average the fit over truncation, overdispersion, narrow modes and rounding."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from tailfast._kernels.segments import roughness
from tailfast._summaries.contents import DEFAULT_K
from tests.kernels.fit_twin.modes import Bridged, Mode, modes_of
from tests.kernels.fit_twin.posterior import (
    FEWEST_TRUNCATED,
    HEAVY,
    LIGHT,
    Posterior,
    integrate_truncated,
    mixture,
    power,
    weighted,
)
from tests.kernels.fit_twin.segmented import Segmented

TRUNCATION, OVERDISPERSION, NARROW_MODES, POINT_MASS = range(4)
_MARGIN = 3
_SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is under this are independent.
_FEWEST_EFFECTIVE = 50  # The effective sample size under any dispersion.
_FEWEST_SEGMENTS = 10  # In fewer, neither noise nor truncation can be told from shape.
# How many units whole values may lie below a smooth tail, and the prior of each.
_ROUNDINGS = ((0, 0.6), (0.5, 0.15), (-0.5, 0.1), (0.75, 0.05), (1, 0.05), (1.25, 0.05))
_FINE_ROUNDINGS = (
    *_ROUNDINGS[:3],
    *((eighths / 8, 0.15 / 7) for eighths in (3, 5, 6, 7, 8, 9, 10)),
)
_FEWEST_FOR_FINE = 500_000


class Disagreement(NamedTuple):
    added: float = 0.0
    hypothesis: int = TRUNCATION
    log_xi_with: float = math.nan
    log_xi_without: float = math.nan
    variance: float = math.nan


class TailFit(NamedTuple):
    log_xi: float
    variance: float
    log_odds_light: float
    index: int
    truncated: float
    fitted_n: float
    dispersion: float
    mode: tuple[float, float] = math.nan, math.nan
    disagreement: Disagreement = Disagreement()


def pooled(without: TailFit, having: TailFit, weight: float, hypothesis: int) -> TailFit:
    main, weights = having if weight > 0.5 else without, np.array([1 - weight, weight])
    log_xi, variance, odds = weights @ [without[:3], having[:3]]
    added = weights @ (np.array([without.log_xi, having.log_xi]) - log_xi) ** 2
    added = min(added, (max(abs(without.log_xi - log_xi), abs(having.log_xi - log_xi)) / 1.96) ** 2)
    if 0 < weight < 1 and added > main.disagreement.added:
        disagreement = Disagreement(added, hypothesis, having.log_xi, without.log_xi, main.variance)
        main = main._replace(disagreement=disagreement)
    return main._replace(log_xi=log_xi, variance=variance + added, log_odds_light=odds)


def average_hypotheses(curve: Segmented, censored: int) -> TailFit:
    """Fit `curve`, whose dropped values include `censored` that a timeout may have lowered."""
    plain, (modes, weight) = _average_over_dispersion(curve, (), censored), modes_of(curve)
    if not modes:
        return plain
    with_modes = _average_over_dispersion(curve, modes, censored)
    excess = sum(mode.excess for mode in modes)
    with_modes = with_modes._replace(
        mode=(modes[0].low, modes[0].high), fitted_n=with_modes.fitted_n + excess
    )
    return pooled(plain, with_modes, weight, NARROW_MODES)


def _weight(log_odds: float) -> float:
    return float(np.interp(log_odds, [-_MARGIN, _MARGIN], [0, 1]))


def _average_over_dispersion(whole: Segmented, modes: tuple[Mode, ...], censored: int) -> TailFit:
    curve = Bridged(whole, modes) if modes else whole
    (smooth, gain), (noise, log_odds) = (
        _average_over_truncation(curve, censored),
        _overdispersion(curve, censored),
    )
    while log_odds > -_MARGIN and noise > 1:
        coarse = Segmented(whole.survival, whole.first, noise * whole.dispersion, whole.share)
        if modes and coarse.ranks.size > _FEWEST_SEGMENTS:
            coarse = Bridged(coarse, modes)
        if coarse.ranks.size > _FEWEST_SEGMENTS:
            coarse_fit, own_gain = _average_over_truncation(coarse, censored)
            return pooled(smooth, coarse_fit, _weight(log_odds + own_gain - gain), OVERDISPERSION)
        noise /= 2
    return smooth


def _average_over_truncation(curve: Segmented, censored: int) -> tuple[TailFit, float]:
    """Return the fit, and what the chance of truncated values adds to the log evidence."""
    segments = curve.segments(censored)
    plain, light = power(segments, censored), LIGHT.average(segments).log_evidence
    evidence = np.logaddexp(plain.log_evidence, light)

    def fit(p: Posterior) -> TailFit:
        odds = max(light, LIGHT.average(curve.segments(p.truncated)).log_evidence - 2)
        index, odds = int(curve.bins[p.threshold + 1]), odds - p.log_evidence
        found = TailFit(p.log_xi, p.variance, odds, index, p.truncated, curve.n, curve.dispersion)
        return _with_any_rounding(curve, found) if curve.unit else found

    if censored:
        # A point mass is usually the tail that a timeout censors, but may be something else.
        rivals = [weighted(plain, 0.8), weighted(power(curve.segments(), 0), 0.1)]
        capped = mixture([*rivals, weighted(integrate_truncated(curve, -math.inf), 0.1)])
        return fit(capped), np.logaddexp(capped.log_evidence, light) - evidence
    if not _may_be_truncated(curve, plain, light):
        return fit(plain), 0
    capped = integrate_truncated(curve, evidence + math.log(200) - _MARGIN)
    log_odds = capped.log_evidence - evidence - math.log(200)
    gain = np.logaddexp(log_odds, 0) if log_odds > -_MARGIN else 0
    return pooled(fit(plain), fit(capped), _weight(log_odds), TRUNCATION), gain


def _may_be_truncated(curve: Segmented, plain: Posterior, light: float) -> bool:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    top = curve.survival.highs[curve.first]
    if top == math.inf or curve.ranks.size <= _FEWEST_SEGMENTS:
        return False
    if curve.ranks[plain.threshold + 1] < 0.02 * curve.n:
        return True
    cut = min(plain.threshold + 1, _FEWEST_SEGMENTS)  # High up, where the tail no longer bends.
    beyond = curve.ranks[cut] * (curve.levels[cut] / top) ** math.exp(-plain.log_xi)
    return bool(light > plain.log_evidence or beyond > FEWEST_TRUNCATED * curve.dispersion)


def _with_any_rounding(curve: Segmented, fit: TailFit) -> TailFit:
    parts = [
        weighted(power(curve.segments(fit.truncated, loss * curve.unit), 0), prior)
        for loss, prior in (_FINE_ROUNDINGS if curve.n >= _FEWEST_FOR_FINE else _ROUNDINGS)
    ]
    nearest, mixed = parts[0], mixture(parts)
    odds = _rounded_lognormal(curve, fit.truncated) - mixed.log_evidence
    return fit._replace(
        log_xi=fit.log_xi + mixed.log_xi - nearest.log_xi,
        variance=fit.variance * mixed.variance / nearest.variance,
        log_odds_light=np.logaddexp(fit.log_odds_light, odds),
    )


def _rounded_lognormal(curve: Segmented, truncated: float) -> float:
    survival, n = curve.survival, curve.n + truncated
    if survival.weights is None and survival.is_complete and not survival.orientation.is_bounded:
        n += survival.n - survival.ranks[-1]
    shares, evidence = (curve.ranks + truncated) / n, []
    shape = np.log(-np.diff(stats.norm.isf(shares)) / np.diff(np.log(shares)))
    for loss, _ in _ROUNDINGS[:3]:
        segments = curve.exact_segments(truncated, loss * curve.unit)
        y, weights = segments["log_slope"] - shape, 1 / segments["variance"]
        misfit = weights @ (y - np.average(y, weights=weights)) ** 2
        evidence.append((np.log(weights).sum() - np.log(weights.sum()) - misfit) / 2)
    return float(special.logsumexp(evidence)) - 2


def _overdispersion(curve: Segmented, truncated: float) -> tuple[float, float]:
    """Return the factor on the noise that explains the slopes best, and its log odds."""
    segments = curve.segments(truncated)
    if roughness(segments) < _SMOOTH_STEPS:
        return 1, 0
    most = curve.ranks[-1] / curve.dispersion / _FEWEST_EFFECTIVE
    noises, evidence = [1.0], [HEAVY.average(segments).log_evidence]
    while 4 * noises[-1] <= most and evidence[-1] > max(evidence) - 0.15 * segments.size:
        noises.append(4 * noises[-1])
        evidence.append(HEAVY.average(segments, noises[-1]).log_evidence)
    peak = max(range(1, len(noises)), key=evidence.__getitem__, default=0)
    prior = _overdispersed_log_odds(curve)
    if not peak or evidence[peak] - evidence[0] + prior < -_MARGIN - 1:
        return 1, 0
    noise = noises[peak]
    if peak + 1 < len(noises) and evidence[peak] > evidence[peak - 1]:
        before, at, after = evidence[peak - 1 : peak + 2]
        noise *= 4 ** ((after - before) / (4 * at - 2 * before - 2 * after))  # A parabola's top.
    smooth, coarse_fit = (
        special.logsumexp([models.average(segments, f).log_evidence for models in (HEAVY, LIGHT)])
        for f in (1, noise)
    )
    return noise, coarse_fit + prior - smooth


def _overdispersed_log_odds(curve: Segmented) -> float:
    """Raise them if top values outnumber the next lower ones by more than chance would leave."""
    ranks = curve.survival.ranks[curve.first :]
    counts = np.diff(ranks[ranks <= DEFAULT_K], prepend=curve.dropped)
    ratio = 2 * np.sum(np.diff(counts).clip(max=0) ** 2) / max(np.sum(counts[1:] + counts[:-1]), 1)
    return float(np.interp(ratio, [1, 5], [-3, 2]))
