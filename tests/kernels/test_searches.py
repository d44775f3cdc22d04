import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.kernels import paper_twins
from tests.support import codes, pareto


def sample(seed, n=200):
    rng = np.random.default_rng(seed)
    x = [pareto(n, seed=seed), 1 / rng.gamma(1.5, size=n), np.round(pareto(n, seed=seed), 2)]
    return np.sort(x[seed % 3])[::-1]


@pytest.mark.parametrize("rule", ["sum-plot", "sum-plot-cumulative", "zipf-plot"])
@pytest.mark.parametrize("seed", range(12))
def test_f_search_matches_refitting_at_every_step(rule, seed):
    top, start, level = sample(seed), 4 + 3 * seed, [0.05, 0.001][seed % 2]
    k, trace = paper_twins.f_search(top, rule, start, level)
    found = tf.select_k(top, rule, min_k=start, significance=level)
    assert (found.k, found.trace["k"].tolist()) == (k, list(trace))
    np.testing.assert_allclose(found.trace["f"], list(trace.values()), rtol=1e-6, atol=1e-9)
    assert codes(found) == ["barely-adapts"] * (rule == "sum-plot")


def test_zipf_search_keeps_its_digits_over_many_points():
    top = np.sort(pareto(100_000))[::-1]
    found = tf.select_k(top, "zipf-plot", min_k=top.size - 2)
    f = paper_twins.f_search(top, "zipf-plot", top.size - 2)[1][top.size - 1]
    assert found.trace["f"][0] == pytest.approx(f, rel=1e-5)


@pytest.mark.parametrize("rho", [0.5, 1, 2])
@pytest.mark.parametrize("n", [200, 202])
def test_amse_rules_match_a_regression_at_each_k(rho, n):
    top = sample(1, n)
    spacings, k = paper_twins.spacings_of(top), np.arange(3, n)
    b, g = np.array(
        [np.polyfit((np.arange(1, j + 1) / (j + 1)) ** rho, spacings[:j], 1) for j in k]
    ).T
    errors = (b / (1 + rho)) ** 2 + g**2 / k
    found = tf.select_k(top, "amse", rho=rho, min_k=3)
    np.testing.assert_allclose(found.trace["amse"], errors, rtol=1e-8)
    assert found.k == k[errors.argmin()]
    best = ((1 + rho) ** 2 * g**2 * (k + 1) ** (2 * rho) / (2 * rho * b**2)) ** (1 / (2 * rho + 1))
    assert tf.select_k(top, "amse-median", rho=rho).k == int(np.median(best[k <= n // 2]))


@pytest.mark.parametrize("statistic", ["H", "K"])
@pytest.mark.parametrize("seed", [1, 4, 7])
def test_exponentiality_stops_before_the_first_rejection(statistic, seed):
    top = tf.Tail(sample(seed))
    tests = [tf.exponentiality_test(top, k, statistic=statistic) for k in range(20, 200)]
    first = next((i for i, test in enumerate(tests) if test.pvalue < 0.05), len(tests))
    found = tf.select_k(top, "exponentiality", statistic=statistic, min_k=20)
    assert found.k == max(19 + first, 20)
    np.testing.assert_allclose(found.trace["statistic"], [t.statistic for t in tests[: first + 1]])


def test_chi_square_search_tests_at_fixed_cuts():
    x = sample(1, 3000)
    found = tf.select_k(x, "exponentiality", statistic="chi-square", significance=1e-4)
    cuts = stats.expon.ppf([0.25, 0.5, 0.75]) / tf.hill(x, 60).alpha
    last = tf.exponentiality_test(x, found.trace["k"][-1], statistic="chi-square", cuts=cuts)
    assert found.trace["statistic"][-1] == pytest.approx(last.statistic)
    assert (last.pvalue < 1e-4, found.k, codes(found)) == (True, found.trace["k"][-2], ["thinned"])
