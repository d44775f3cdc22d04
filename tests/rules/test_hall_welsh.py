import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto, slow_hill


@pytest.mark.parametrize("seed", range(4))
def test_matches_the_printed_formula(seed):
    n, x = 2000, pareto(2000, seed=seed) - 0.9
    s, t1, t2 = (int(n**power) for power in (0.5, 0.9, 0.95))
    a, b, c = (slow_hill(x, k) for k in (s, t1, t2))
    rho = abs(np.log(abs((b - a) / (c - a))) / np.log(t1 / t2))
    scale = abs(a / (np.sqrt(2 * rho) * (n / t1) ** rho * (b - a))) ** (2 / (2 * rho + 1))
    found = tf.select_k(x, "hall-welsh")
    assert found.details["rho"] == pytest.approx(rho)
    assert found.k == int(scale * n ** (2 * rho / (2 * rho + 1)))


def test_optimal_k():
    best = tf.optimal_k(5000, c=1, d=-0.5, rho=1)
    assert (best.k, best.bias / best.sd) == (584, pytest.approx(-(0.5**0.5), abs=0.002))
    assert tf.optimal_k(100, c=1, d=0, rho=1)[:2] == (99, 0)
