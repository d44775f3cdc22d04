"""The twin writes each model as one dense Gaussian, with no running sums and no Kalman pass."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from tailfast._kernels.averaging import Models, Shape
from tailfast.estimators.automatic.priors import BODIES, LIGHT_TAILS, POWER_TAILS


def terms(shape, power, t, descent, cutoff):
    """Return the two terms at each segment, continued along their tangents below the cutoff."""
    axis = descent if shape == Shape.LEVEL_POWER else t
    around = [cutoff - 1, min(cutoff + 1, t.size - 1)]
    rate = power * np.diff(axis[around])[0] / np.diff(t[around])[0]
    inside, depth = np.minimum(t, t[cutoff]), np.maximum(t - t[cutoff], 0)
    x = np.exp(power * np.minimum(axis - axis[cutoff], 0))
    if shape == Shape.LOG_DEPTH:
        return np.c_[depth / (1 - t[cutoff]) - np.log(1 - inside), x + rate * depth]
    if shape == Shape.DEPTH:
        return np.c_[t, x + rate * depth]
    return np.c_[x + rate * depth, x**2 + 2 * rate * depth]


def dense_model(segments, cutoff, tail, body):
    t, descent, y, variance = segments
    shape, power, mean1, mean2, sd1, sd2, correlation, cutoff_power, bonus, *by_body = tail
    level, trend, level_jump, trend_jump = BODIES[body]
    design, depth = terms(shape, power, t, descent, cutoff), np.maximum(t - t[cutoff], 0)
    prior = np.outer([sd1, sd2], [sd1, sd2]) * [[1, correlation], [correlation, 1]]
    near, far = np.minimum.outer(depth, depth), np.maximum.outer(depth, depth)
    walk = level**2 * near + trend**2 * near**2 * (3 * far - near) / 6
    jump = level_jump**2 * (near > 0) + trend_jump**2 * near * far
    covariance = np.diag(variance + 1e-8) + design @ prior @ design.T + walk + jump
    y, precision = y - design @ [mean1, mean2], np.linalg.inv(covariance)
    information = precision.sum()
    mean = precision.sum(0) @ y / information
    misfit = (y - mean) @ precision @ (y - mean)
    log_likelihood = -(misfit + np.linalg.slogdet(covariance)[1] + np.log(information)) / 2
    log_prior = by_body[body] + cutoff_power * t[cutoff] + bonus * (cutoff == t.size - 1)
    second = mean2 + prior[1] @ design.T @ precision @ (y - mean)
    return log_likelihood + log_prior, cutoff, mean, 1 / information, second


def dense_components(segments, tails):
    cutoffs = range(2, segments.shape[1])
    return np.array(
        [
            dense_model(segments, c, tail, body)
            for tail in tails
            for c in cutoffs
            for body in range(3)
        ]
    ).T


def make_segments(size, curvature):
    rng = np.random.default_rng(size)
    t = -np.cumsum(rng.uniform(0.15, 0.35, size))[::-1]
    variance = 0.3 * np.exp(t[0] - t)
    y = -0.4 + curvature * np.exp(t) + rng.normal(0, np.sqrt(variance))
    return np.array([t, np.cumsum(np.exp(y)) / 4, y, variance])


@pytest.mark.parametrize("size", [3, 4, 12, 30])
@pytest.mark.parametrize(("curvature", "noise"), [(0, 1), (1.5, 3)])
@pytest.mark.parametrize("tails", [POWER_TAILS, LIGHT_TAILS], ids=["power", "light"])
def test_average_matches_dense_twin(tails, size, curvature, noise):
    segments = make_segments(size, curvature)
    log_weight, cutoff, mean, variance, second = dense_components(
        segments * np.c_[[1, 1, 1, noise]], tails
    )
    weight = np.exp(log_weight - logsumexp(log_weight))
    centre = np.average(mean, weights=weight / np.sqrt(variance))
    median = np.searchsorted(np.bincount(cutoff.astype(int), weight).cumsum(), 0.5)
    expected = (
        logsumexp(log_weight),
        centre,
        weight @ variance,
        weight @ (mean - centre) ** 2,
        weight @ second**2,
        median,
    )
    assert_allclose(Models(tails, BODIES).average(segments, noise), expected, rtol=1e-6, atol=1e-8)


def test_components_match_dense_twin():
    segments = make_segments(15, 1)
    log_weight, *expected = dense_components(segments, POWER_TAILS)
    table = Models(POWER_TAILS, BODIES).components(segments)
    assert_allclose(table[:, 0] - table[0, 0], log_weight - log_weight[0], atol=1e-6)
    assert_allclose(table[:, [2, 3, 6, 5]].T, expected, rtol=1e-6, atol=1e-9)
