"""The twin writes each model as one dense Gaussian, with no running sums and no Kalman pass."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import logsumexp

from tailfast._fit.priors import (
    BODIES,
    LIGHT_TAILS,
    LOGNORMAL_TAILS,
    POWER_TAILS,
    SHIFTED_TAILS,
)
from tailfast._kernels.averaging import Models, Shape
from tailfast._kernels.segments import SEGMENT
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.kernels.fit_twin.segmented import Segmented

FIELDS = ("log_evidence", "log_xi", "within", "between", "curvature", "threshold")


def columns(segments):
    return [segments[name] for name in ("log_share", "log_drop", "log_slope", "variance")]


def terms(shape, power, t, log_drop, threshold):
    """Return the two terms at each segment, continued along their tangents below the threshold."""
    axis = log_drop if shape == Shape.LEVEL_POWER else t
    around = [threshold - 1, min(threshold + 1, t.size - 1)]
    rate = power * np.diff(axis[around])[0] / np.diff(t[around])[0]
    inside, below = np.minimum(t, t[threshold]), np.maximum(t - t[threshold], 0)
    x = np.exp(power * np.minimum(axis - axis[threshold], 0))
    if shape == Shape.WEIBULL:
        return np.c_[below / (1 - t[threshold]) - np.log(1 - inside), x + rate * below]
    if shape == Shape.LOGNORMAL:
        z = stats.norm.isf(np.exp(inside))
        mills = np.exp(inside) / stats.norm.pdf(z)
        return np.c_[np.log(mills) + (1 - z * mills) * below, x + rate * below]
    if shape == Shape.BOUNDED:
        return np.c_[t, x + rate * below]
    return np.c_[x + rate * below, x**2 + 2 * rate * below]


def dense_model(measured, threshold, tail, body, design=None):
    t, log_drop, y, variance = measured
    shape, power, mean1, mean2, sd1, sd2, correlation, threshold_power, bonus, by_body = tail
    level, trend, height_jump, trend_jump = BODIES[body]
    design = terms(shape, power, t, log_drop, threshold) if design is None else design
    below = np.maximum(t - t[threshold], 0)
    prior = np.outer([sd1, sd2], [sd1, sd2]) * [[1, correlation], [correlation, 1]]
    near, far = np.minimum.outer(below, below), np.maximum.outer(below, below)
    walk = level**2 * near + trend**2 * near**2 * (3 * far - near) / 6
    jump = height_jump**2 * (near > 0) + trend_jump**2 * near * far
    covariance = np.diag(variance + 1e-8) + design @ prior @ design.T + walk + jump
    y, precision = y - design @ [mean1, mean2], np.linalg.inv(covariance)
    information = precision.sum()
    mean = precision.sum(0) @ y / information
    misfit = (y - mean) @ precision @ (y - mean)
    log_likelihood = -(misfit + np.linalg.slogdet(covariance)[1] + np.log(information)) / 2
    log_prior = by_body[body] + threshold_power * t[threshold] + bonus * (threshold == t.size - 1)
    first, second = [mean1, mean2] + prior @ design.T @ precision @ (y - mean)
    return log_likelihood + log_prior, threshold, mean, 1 / information, first, second


def dense_components(segments, tails, noise=1):
    t, log_drop, y, variance = columns(segments)
    thresholds = range(2, segments.size)
    return np.array(
        [
            dense_model((t, log_drop, y, noise * variance), c, tail, body)
            for tail in tails
            for c in thresholds
            for body in range(3)
        ]
    ).T


def make_segments(size, curvature):
    rng = np.random.default_rng(size)
    t = -np.cumsum(rng.uniform(0.15, 0.35, size))[::-1]
    variance = 0.3 * np.exp(t[0] - t)
    y = -0.4 + curvature * np.exp(t) + rng.normal(0, np.sqrt(variance))
    return np.rec.fromarrays([t, np.cumsum(np.exp(y)) / 4, y, variance], SEGMENT)


def dense_average(components):
    log_weight, threshold, mean, variance, _, second = components
    weight = np.exp(log_weight - logsumexp(log_weight))
    centre = np.average(mean, weights=weight / np.sqrt(variance))
    median = np.searchsorted(np.bincount(threshold.astype(int), weight).cumsum(), 0.5)
    return (
        logsumexp(log_weight),
        centre,
        weight @ variance,
        weight @ (mean - centre) ** 2,
        weight @ second**2,
        median,
    )


@pytest.mark.parametrize("size", [3, 4, 12, 30])
@pytest.mark.parametrize(("curvature", "noise"), [(0, 1), (1.5, 3)])
@pytest.mark.parametrize(
    "tails", [POWER_TAILS, LIGHT_TAILS, LOGNORMAL_TAILS], ids=["power", "light", "lognormal"]
)
def test_average_matches_dense_twin(tails, size, curvature, noise):
    segments = make_segments(size, curvature)
    expected = dense_average(dense_components(segments, tails, noise))
    assert_allclose(Models(tails, BODIES).average(segments, noise), expected, rtol=1e-6, atol=1e-8)


def shifted_components(segments, levels, threshold, tail):
    """Find the best shift with SciPy, from the edges themselves, and linearise by differences."""
    t, log_drop, y, variance = columns(segments)
    mean1, sd1, sd2 = tail["mean1"], tail["sd1"], tail["sd2"]
    top, inside = levels[: threshold + 2] - levels[threshold + 1], slice(threshold + 1)

    def offsets(log_low):  # Of the threshold's lower edge, once shifted.
        lengths = np.diff(np.log(levels[: threshold + 2])) / np.diff(np.log(top + np.exp(log_low)))
        return np.log(lengths)

    def term(log_low):
        change = offsets(log_low + 1e-5) - offsets(log_low - 1e-5)
        return change / change[-1]

    def residuals(point):
        log_xi, log_low, second = point
        misfit = y[inside] - log_xi - offsets(log_low) - second * term(log_low) ** 2
        priors = (offsets(log_low)[-1] - mean1) / sd1, second / sd2
        return np.r_[misfit / np.sqrt(variance[inside] + 1e-8), priors]

    log_low = optimize.least_squares(residuals, [0, np.log(levels[threshold + 1]), 0]).x[1]
    offset, x = offsets(log_low), term(log_low)
    around, below = (
        [threshold - 1, min(threshold + 1, t.size - 1)],
        t[threshold + 1 :] - t[threshold],
    )
    slope = np.diff(log_drop[around])[0] / np.diff(t[around])[0]
    rate = slope * np.exp(-offset[-1])
    design = np.c_[np.r_[x, 1 + rate * below], np.r_[x**2, 1 + 2 * rate * below]]
    rest = y - np.r_[offset, offset[-1] + (slope - rate) * below] + offset[-1] * design[:, 0]
    for body in range(3):
        log_weight, _, mean, within, first, second = dense_model(
            (t, log_drop, rest, variance), threshold, tail, body, design
        )
        log_weight -= (np.exp(-mean) / 10) ** 2 + np.log1p(first**-4)
        yield log_weight, threshold, mean, within, first, second


@pytest.mark.parametrize("n", [2000, 200_000])
@pytest.mark.parametrize(("alpha", "delay"), [(1.5, 0), (5, 0), (5, 0.2), (3, 8)])
@pytest.mark.parametrize("floor", [0, 0.6], ids=["whole", "above a body"])
def test_shifted_tail_matches_dense_twin(n, alpha, delay, floor):
    x = np.random.default_rng(n).pareto(alpha, n)
    start = np.quantile(x, floor)
    x = delay + np.where(x < start, (x + start) / 2, x)
    curve = Segmented(survival_of(Source(x)))
    segments, (tail,) = curve.segments(), SHIFTED_TAILS
    thresholds = np.flatnonzero(segments["log_share"] >= -tail["power"])
    rows = [row for c in thresholds for row in shifted_components(segments, curve.levels, c, tail)]
    evidence, log_xi, within, between, _, threshold = dense_average(np.array(rows).T)
    found = Models(SHIFTED_TAILS, BODIES).average(segments)
    # The kernel stops short of the best shift, by what moves log(xi) a ninth of its error.
    assert found.log_evidence == pytest.approx(evidence, abs=0.3)
    assert found.log_xi == pytest.approx(log_xi, abs=np.sqrt(within) / 9)
    assert found.within + found.between == pytest.approx(within + between, rel=0.25)
    assert found.threshold == threshold


@pytest.mark.parametrize("n", [10**6, 10**12])
@pytest.mark.parametrize(
    "tails", [POWER_TAILS, SHIFTED_TAILS, LIGHT_TAILS], ids=["power", "shifted", "light"]
)
def test_rounding_never_makes_a_fit_better_than_perfect(tails, n):
    values = np.unique(np.geomspace(1, n**0.75, 3000).round())
    counts = np.random.default_rng(0).poisson(n * -np.diff((values + 1) ** -1.3, append=0))
    curve = Segmented(survival_of(Source(values, counts=counts)))
    for truncated in np.geomspace(1, n, 300):
        segments = curve.segments(truncated)
        perfect = -np.log(segments["variance"] + 1e-8).sum() / 2
        assert Models(tails, BODIES).average(segments).log_evidence < perfect


@pytest.mark.parametrize("body", range(len(BODIES)))
@pytest.mark.parametrize("row", range(len(POWER_TAILS)))
def test_each_tail_and_body_alone_matches_dense_twin(row, body):
    # In the whole average, a model of little weight could be wrong unseen.
    segments, tails = make_segments(15, 1), POWER_TAILS[[row]]
    tails["log_prior"] = np.where(np.arange(len(BODIES)) == body, 0, -1e4)
    expected = dense_average(dense_components(segments, tails))
    found = Models(tails, BODIES).average(segments)
    assert_allclose([getattr(found, name) for name in FIELDS], expected, rtol=1e-6, atol=1e-9)


def test_the_kernel_refuses_tables_of_another_layout():
    with pytest.raises(ValueError, match="dtype mismatch"):
        Models(BODIES, BODIES)
    with pytest.raises(ValueError, match="one body for each"):
        Models(POWER_TAILS, BODIES[:2])


@pytest.mark.parametrize("offset", [-5000, -480, -390, 390, 480, 5000])
def test_log_weights_past_the_range_of_a_float_are_summed_again(offset):
    segments, tails = make_segments(12, 1), np.r_[POWER_TAILS, LIGHT_TAILS, LOGNORMAL_TAILS]
    tails["log_prior"] += offset
    tails["log_prior"][1] -= 900  # One tail's scale then differs from the others'.
    expected = dense_average(dense_components(segments, tails))
    found = Models(tails, BODIES).average(segments)
    assert found.log_evidence == pytest.approx(expected[0], abs=1e-6)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-8)


def test_a_second_round_counts_the_shifted_tail_once():
    segments = Segmented(survival_of(Source(np.random.default_rng(0).pareto(5, 5000)))).segments()
    tails = np.r_[POWER_TAILS, SHIFTED_TAILS]
    expected = Models(tails, BODIES).average(segments)
    assert expected.log_evidence > Models(POWER_TAILS, BODIES).average(segments).log_evidence + 1
    tails["log_prior"] -= 5000
    found = Models(tails, BODIES).average(segments)
    assert_allclose(found._replace(log_evidence=found.log_evidence + 5000), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "hazards", [(2e-7, 1e-3), (1e-3, 44), (44, 148)], ids=["bottom", "any sample", "top"]
)
def test_the_table_of_mills_ratios_holds_to_its_ends(hazards):
    segments = make_segments(12, 1)
    segments["log_share"] = -np.geomspace(*hazards, segments.size)[::-1]
    z = stats.norm.isf(np.exp(segments["log_share"]))
    segments["log_slope"] += segments["log_share"] - stats.norm.logpdf(z)
    expected = dense_average(dense_components(segments, LOGNORMAL_TAILS))
    assert_allclose(Models(LOGNORMAL_TAILS, BODIES).average(segments), expected, rtol=1e-5)


@pytest.mark.parametrize("hazards", [(1e-300, 1e-7), (149, 1e4)], ids=["bottom", "top"])
def test_past_its_ends_the_table_of_mills_ratios_is_flat(hazards):
    segments = make_segments(3, 1)  # With no body, a constant term can only move log(xi).
    segments["log_share"] = -np.geomspace(*hazards, segments.size)[::-1]
    tails = LOGNORMAL_TAILS.copy()
    tails["power"], tails["sd2"] = 0, 1e-9
    t = -np.exp(-16.0 if hazards[0] < 1 else 5.0)
    log_mills = t - stats.norm.logpdf(stats.norm.isf(np.exp(t)))
    mean = np.average(segments["log_slope"], weights=1 / segments["variance"])
    found = Models(tails, BODIES).average(segments)
    assert found.log_xi == pytest.approx(mean - tails["mean1"][0] * log_mills, abs=1e-4)


@cache
def long_case(size):
    """Return segments, tails and the twin's average. The last threshold has all the weight."""
    rng, t = np.random.default_rng(size), np.linspace(-43, -0.2, size)
    y = rng.normal(-0.4, 0.1, size) - np.log(1 - t)
    segments = np.rec.fromarrays([t, np.cumsum(np.exp(y)) / 4, y, np.full(size, 0.01)], SEGMENT)
    tails = np.r_[POWER_TAILS[:1], LIGHT_TAILS[:1], LOGNORMAL_TAILS]
    tails["no_body_bonus"] = 300
    rows = [dense_model(columns(segments), size - 1, tail, b) for tail in tails for b in range(3)]
    return segments, tails, dense_average(np.array(rows).T)


@pytest.mark.parametrize("size", [7, 8, 9, 198, 199])
def test_sizes_around_the_padding_and_the_most_cuts(size, instruction_set):
    segments, tails, expected = long_case(size)
    assert_allclose(Models(tails, BODIES).average(segments), expected, rtol=1e-6, atol=1e-8)
