from itertools import product

import numpy as np
import pytest
from scipy.special import zeta

import tailfast as tf
from tests.support import pareto

X = np.random.default_rng(0).lognormal(2, 1.2, 3000)
THEIRS = {
    "lognormal": "lognormal",
    "exponential": "exponential",
    "stretched-exponential": "stretched_exponential",
    "cutoff": "truncated_power_law",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("against", "discrete"), list(product(THEIRS, [False, True]))[:-1])
def test_it_is_powerlaws(against, discrete):
    powerlaw = pytest.importorskip("powerlaw")
    x = np.ceil(X) if discrete else X
    peer = powerlaw.Fit(x, xmin=10, discrete=discrete, estimate_discrete=False, verbose=0)
    ratio, pvalue = peer.distribution_compare("power_law", THEIRS[against])
    found = tf.likelihood_ratio_test(x, against, threshold=10, discrete=discrete)
    assert found.log_ratio == pytest.approx(ratio, abs=1e-3)  # The peer's optimiser stops early.
    assert found.pvalue == pytest.approx(pvalue, rel=0.01)


def test_the_discrete_cutoff_is_a_plain_sum():
    # powerlaw agrees, but takes many seconds over it.
    x, every = np.ceil(X[X > 9]), np.arange(10.0, 50_000)
    found = tf.likelihood_ratio_test(x, "cutoff", threshold=10, discrete=True)
    s = tf.ks_fit(x, threshold=10, discrete=True).density_exponent

    def ratio(alpha, rate):
        total = (every ** -(alpha + 1) * np.exp(-rate * every)).sum()
        return ((alpha + 1 - s) * np.log(x) + rate * x + np.log(total / zeta(s, 10))).sum()

    alpha, rate = found.parameters.values()
    assert found.log_ratio == pytest.approx(ratio(alpha, rate))
    assert all(
        ratio(a * alpha, b * rate) > found.log_ratio for a, b in product([0.99, 1.01], repeat=2)
    )


def test_each_rival_recovers_its_own_law():
    rng = np.random.default_rng(1)
    for against, x, expected in [
        ("lognormal", rng.lognormal(2, 1.2, 10_000), {"mu": 2, "sigma": 1.2}),
        ("exponential", rng.exponential(4, 10_000), {"rate": 0.25}),
        ("stretched-exponential", 9 * rng.weibull(0.6, 10_000), {"shape": 0.6, "scale": 9}),
        ("cutoff", rng.gamma(2, 5, 10_000), {"alpha": -2, "rate": 0.2}),
    ]:
        found = tf.likelihood_ratio_test(x, against, threshold=1)
        assert found.parameters == pytest.approx(expected, rel=0.08)  # Some three errors.
        assert found.statistic < 0
        assert found.pvalue < 1e-6


@pytest.mark.parametrize("against", THEIRS)
def test_no_rival_beats_a_true_power_law(against):
    for seed in range(4):
        found = tf.likelihood_ratio_test(pareto(1000, seed=seed), against, threshold=1)
        assert found.statistic > 0 or found.pvalue > 0.01


def test_refusals():
    with pytest.raises(ValueError, match="not one of 'lognormal'"):
        tf.likelihood_ratio_test(X, "log-normal")
    with pytest.raises(ValueError, match="only 2 distinct"):
        tf.likelihood_ratio_test([1, 2] * 20, "cutoff")
    with pytest.raises(ValueError, match="last digits"):
        tf.likelihood_ratio_test(1e15 + np.arange(400), "lognormal")
