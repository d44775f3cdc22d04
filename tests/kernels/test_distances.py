import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import zeta

from tailfast._kernels.distances import least_distance, zeta_moments
from tests.support import pareto


def slow_continuous(x, v):
    tail = np.sort(x[x >= v])
    alpha = 1 / np.log(tail / v).mean()
    return np.abs(1 - (tail / v) ** -alpha - np.arange(tail.size) / tail.size).max(), alpha


def slow_discrete(x, v):
    tail = np.sort(x[x >= v])
    mean = np.log(tail).mean()
    s = minimize_scalar(
        lambda s: np.log(zeta(s, v)) + s * mean, bounds=(1.01, 60), options={"xatol": 1e-10}
    ).x
    every = np.arange(v, tail[-1] + 2)
    seen = 1 - np.searchsorted(tail, every) / tail.size
    return np.abs(zeta(s, every) / zeta(s, v) - seen).max(), s - 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("digits", "discrete"), [(9, False), (1, False), (0, True)])
def test_the_search_is_exhaustive(seed, digits, discrete):
    x = (3 * pareto(600, seed=seed) + seed - 2).round(digits)
    values, counts = (array[::-1].copy() for array in np.unique(x, return_counts=True))
    fits = [(slow_discrete if discrete else slow_continuous)(x, v) for v in values[1:]]
    index, alpha, distance = least_distance(values, counts.cumsum(), 1, discrete)
    assert index == 1 + fits.index(min(fits))
    assert (distance, alpha) == pytest.approx(min(fits), rel=1e-5)  # The twin's optimiser.


@pytest.mark.parametrize("alpha", [0.05, 1.5, 9, 40])
@pytest.mark.parametrize("v", [1, 7, 30, 10**6])
def test_zeta_is_scipys(alpha, v):
    total, variance = zeta_moments(alpha, v)
    assert total == pytest.approx(zeta(alpha + 1, v) * float(v) ** (alpha + 1), rel=1e-11)
    step = min(alpha, 3) / 300
    low, middle, high = np.log(zeta(alpha + 1 + np.array([-step, 0, step]), v))
    assert variance == pytest.approx((low - 2 * middle + high) / step**2, rel=1e-4, abs=1e-10)


def test_the_search_starts_at_first():
    values, ranks = np.sort(pareto(300) + 3)[::-1].copy(), np.arange(1, 301)
    first = least_distance(values, ranks, 1, False)[0] + 1
    distances = [slow_continuous(values, v)[0] for v in values[first:]]
    assert least_distance(values, ranks, first, False)[0] == first + np.argmin(distances)
