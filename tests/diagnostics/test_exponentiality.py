import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tailfast._diagnostics.exponentiality import critical_values
from tests.support import pareto

X = pareto(500)


@pytest.mark.parametrize("k", [10, 29, 200])
def test_critical_values_hold_their_level(k):
    u = np.random.default_rng(k).standard_exponential((10_000, k))
    null = {"H": k * u.var(axis=1) / u.mean(axis=1) ** 2, "K": k * np.log(u).var(axis=1)}
    for name, values in null.items():
        size = np.mean(values > critical_values(name, np.array(k), 0.05))
        # Three standard errors, and as much again for matching only three moments.
        assert size == pytest.approx(0.05, abs=0.013)


def test_hall_and_welshs_statistic():
    u = tf.path(X, 80).spacings
    found = tf.exponentiality_test(X, 80, statistic="hall-welsh")
    assert found == pytest.approx(((u**2).sum() / u.mean() ** 2, tf.exponentiality_test(X, 80)[1]))


def test_chi_square_gives_up_one_degree_of_freedom_for_the_mean():
    u, cuts = tf.path(X, 80).spacings, [0.2, 0.5, 1]
    edges = np.r_[0, cuts, np.inf]
    shares = np.diff(stats.expon.cdf(edges, scale=u.mean()))
    expected = stats.chisquare(np.histogram(u, edges)[0], 80 * shares, ddof=1)
    found = tf.exponentiality_test(X, 80, statistic="chi-square", cuts=cuts)
    assert found == pytest.approx(tuple(expected))


def test_ties_are_refused_by_k_alone():
    rounded = np.round(X)
    assert tf.exponentiality_test(rounded, 200, statistic="chi-square").pvalue < 1e-6
    with pytest.raises(ValueError, match="ties make"):
        tf.exponentiality_test(rounded, 200, statistic="K")
    with pytest.raises(ValueError, match="ties make"):
        tf.select_k(rounded, "exponentiality", statistic="K", min_k=100)
