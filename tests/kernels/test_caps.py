"""The twin tests each candidate on the values themselves, with no cells and no running sums."""

import numpy as np
import pytest

from tailfast._kernels.caps import find_strays
from tests.support import pareto


def slow_pile(top):
    def excess(size):
        return np.log(top[:size] / top[size - 1]).sum()

    scores = np.zeros(top.size // 2)
    for size in range(1, scores.size):
        window = max(-(-size // 2), 20)
        outside = (
            size / (2 * size + 2 + window) * (excess(size + 1 + window) - excess(size + 1)) / window
        )
        inside = excess(size) / size - np.diff(np.log(top[size : size + 4])).max() / 2
        stragglers = np.sum(np.log(top / top[size - 1]) > 8 * inside)
        if excess(size) / size <= 0.12 and inside <= 0.75 * outside:
            pooled = (size * inside + window * outside) / (size + window)
            score = size * np.log(pooled / inside) + window * np.log(pooled / outside)
            scores[size] = score * (stragglers <= min(10, size / 10))
    return scores.argmax() if scores.max() > 8 else 0


def strays(x):
    top = np.sort(x)[::-1].copy()
    return find_strays(top, top, np.arange(1, top.size + 1), 0)


def test_piles_match_the_twin():
    rng, sizes = np.random.default_rng(0), []
    for seed in range(30):
        jitter = 1 + rng.choice([0.001, 0.03, 0.2]) * rng.standard_normal(600)
        x = np.minimum(pareto(600, seed=seed), rng.uniform(4, 25) * np.abs(jitter))
        sizes.append(slow_pile(np.sort(x)[::-1]))
        assert strays(x) == (0, sizes[-1])
    assert 5 < np.count_nonzero(sizes) < 25


@pytest.mark.parametrize(("factor", "codes"), [(0.95, 0), (1.05, 1)])
def test_codes_lie_twelve_mean_spacings_beyond_the_rest(factor, codes):
    top = np.sort(pareto(500, 1))[::-1]
    code = top[0] * np.exp(12 * factor * np.log(top[:30] / top[30]).mean())
    assert strays(np.r_[code, top]) == (codes, 0)
