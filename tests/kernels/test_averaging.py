"""The twin writes each model as one dense Gaussian, with no running sums and no Kalman pass."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from tailfast._kernels.averaging import average

TAILS = np.array([[1, 1e-3, 1e-3, 2], [0.5, 0.2, 0.17, 0.4], [2, 0.5, 0.3, 0.6]])
BODIES = np.array([[0.03, 0.05, 0.015, 0.04, 0.3], [0.7, 0.6, 1.1, 0.4, 0.7]])


def dense_model(t, y, variance, cutoff, tail, body):
    rho, *bias_sd, _ = tail
    level, trend, level_jump, trend_jump, _ = body
    x, depth = np.exp(rho * np.minimum(t - t[cutoff], 0)), np.maximum(t - t[cutoff], 0)
    bias = np.stack([x + rho * depth, x**2 + 2 * rho * depth], axis=1) * bias_sd
    near, far = np.minimum.outer(depth, depth), np.maximum.outer(depth, depth)
    walk = level**2 * near + trend**2 * near**2 * (3 * far - near) / 6
    jump = level_jump**2 * (near > 0) + trend_jump**2 * near * far
    covariance = np.diag(variance) + bias @ bias.T + walk + jump
    precision = np.linalg.inv(covariance)
    information = precision.sum()
    mean = precision.sum(0) @ y / information
    misfit = (y - mean) @ precision @ (y - mean)
    log_likelihood = -(misfit + np.linalg.slogdet(covariance)[1] + np.log(information)) / 2
    return log_likelihood, mean, 1 / information


def slow_average(segments, cutoff_prior):
    cutoffs = range(2, segments.shape[1])
    models = [(tail, body) for tail in TAILS for body in BODIES]
    log_weight, mean, variance = np.transpose(
        [[dense_model(*segments, cutoff, *model) for model in models] for cutoff in cutoffs]
    )
    log_weight += cutoff_prior[2:] + np.log([[tail[-1] * body[-1]] for tail, body in models])
    evidence = logsumexp(log_weight)
    weight = np.exp(log_weight - evidence)
    centre = (weight * mean).sum()
    spread = np.sqrt((weight * (variance + (mean - centre) ** 2)).sum())
    return evidence, centre, spread, np.r_[0, 0, weight.sum(0)]


@pytest.mark.parametrize("size", [3, 4, 12, 40])
@pytest.mark.parametrize("curvature", [0, 1.5])
def test_average_matches_dense_twin(size, curvature):
    rng = np.random.default_rng(size)
    t = -np.cumsum(rng.uniform(0.15, 0.5, size))[::-1]
    variance = 0.3 * np.exp(t[0] - t)
    y = -0.4 + curvature * np.exp(t) + rng.normal(0, np.sqrt(variance))
    segments, prior = np.array([t, y, variance]), 0.4 * t
    found = average(segments, TAILS, BODIES, prior)
    for mine, expected in zip(found, slow_average(segments, prior), strict=True):
        assert_allclose(mine, expected, rtol=1e-6, atol=1e-8)
