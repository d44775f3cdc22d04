import numpy as np
import pytest
from scipy import integrate, stats

import tailfast as tf
from bench.papers.hill import CITIES
from tests.support import codes, pareto

X = pareto(4000)


def test_gls_slope_and_known_threshold():
    assert tf.hill(CITIES, 29, form="gls").xi == pytest.approx(0.738388, abs=1e-6)  # Matrix GLS.
    tied = [1, 2, 2, 2, 4, 16]
    assert tf.hill(tied, 3, form="threshold").alpha == tf.hill(tied, threshold=2).alpha
    assert tf.hill(tied, threshold=2).c == pytest.approx(5 / 6 * 2 ** (5 / np.log(16)))


def test_c_interval_covers_in_any_units():
    ends = np.array([tf.hill(50 * pareto(600, 1, s), 200).c_interval() for s in range(600)])
    assert np.mean((ends[:, 0] < 50) & (ends[:, 1] > 50)) == pytest.approx(0.95, abs=0.027)  # 3 se.


def test_exact_tests_and_pooling():
    a, b = tf.hill(X, 40), tf.hill(pareto(500, 3, 1), 60)
    assert a.test(a.confidence_interval(0.9).low, "greater").pvalue == pytest.approx(0.05)
    assert a.test_against(b, "less").pvalue == pytest.approx(stats.f.sf(a.xi / b.xi, 80, 120))
    assert a.pool(b).alpha == pytest.approx(100 / (40 * a.xi + 60 * b.xi))
    assert a.pool(b).stderr == pytest.approx(a.pool(b).alpha / 10)


def test_weights():
    equal, plain = tf.hill_weighted(X, 90, weights=np.ones(90)), tf.hill(X, 90)
    assert equal.confidence_interval() == pytest.approx(plain.confidence_interval())
    mean = np.average(tf.path(X, 90).spacings, weights=np.arange(90, 0, -1))
    assert tf.hill_weighted(X, 90).xi == pytest.approx(mean)


def test_posterior_against_quadrature():
    top = X[X >= 20]
    result = tf.hill_bayes(X, threshold=20, prior=(4, 2), share_prior=(2, 3))

    def mean(f):
        def density(a):
            return stats.gamma.pdf(a, 4, scale=0.5) * np.prod(4 * a * (20 / top) ** a)

        return integrate.quad(lambda a: f(a) * density(a), 0, 9, points=[1.5], epsabs=0)[0]

    assert result.share == (top.size + 2) / 4005
    expected = mean(lambda a: a), result.share * mean(lambda a: 20**a)
    assert (result.alpha, result.c) == pytest.approx(np.array(expected) / mean(lambda a: 1))
    tabulated = tf.hill_bayes(X, threshold=20, prior=stats.gamma(4, scale=0.5))
    assert tabulated.confidence_interval() == pytest.approx(result.confidence_interval(), 1e-5)
    assert tf.hill_bayes(1e40 * X, threshold=2e41).c == np.inf


def test_weibull_type_tails():
    x = 3 * np.random.default_rng(0).weibull(0.7, 20_000)
    transformed = tf.hill(np.exp(x**0.7), 5000).alpha
    assert tf.hill_weibull(x, 5000, shape=0.7).scale ** -0.7 == pytest.approx(transformed)
    free = tf.hill_weibull(x, 5000)
    assert abs(free.shape - 0.7) < 3 * free.shape_stderr < 0.15
    assert abs(free.scale - 3) < 3 * free.scale_stderr < 1.5
    assert (codes(free), codes(tf.hill_weibull(X, 1000))) == ([], ["power-law"])


def test_conditional_likelihood():
    fit, joint = (
        tf.parametric_tail(X, stats.pareto, 200, fixed={"loc": 0}),
        tf.hill(X, 200, form="joint"),
    )
    assert (fit.parameters["b"], fit.stderr["b"]) == pytest.approx(
        (joint.alpha, joint.alpha / 201**0.5), 1e-3
    )
    assert fit.parameters["scale"] ** joint.alpha == pytest.approx(joint.c, 1e-4)
    x = np.random.default_rng(0).normal(-1, 2, 2000)
    left = tf.parametric_tail(x, stats.norm, threshold=-3, tail="negative")
    censored = stats.norm.fit(stats.CensoredData.right_censored(np.minimum(x, -3), x > -3))
    assert tuple(left.parameters.values()) == pytest.approx(censored, abs=1e-3)
