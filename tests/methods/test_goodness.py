import copy
import pickle
import threading

import numpy as np
import pytest
from scipy import stats
from scipy.special import zeta

import tailfast as tf
from tailfast._methods.ks.goodness import draw_discrete
from tests.support import pareto, real_data

X = pareto(500) + 1


@pytest.mark.parametrize(
    ("name", "discrete", "published"),
    [("blackouts", False, 0.62), ("terrorism", True, 0.68), ("cities", False, 0.76)],
)
def test_the_published_p_values(name, discrete, published):
    found = tf.ks_test(**real_data(f"csn-{name}.txt"), discrete=discrete, n_resamples=400, rng=0)
    assert found.pvalue == pytest.approx(published, abs=0.09)  # Three errors of the difference.


def test_p_is_uniform_at_a_fixed_threshold():
    pvalues = [
        tf.ks_test(pareto(200, seed=seed), threshold=1.5, n_resamples=40, rng=seed).pvalue
        for seed in range(60)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


@pytest.mark.parametrize("discrete", [False, True])
def test_p_is_uniform_when_the_threshold_is_searched_for(discrete):
    rng = np.random.default_rng(0)
    samples = rng.zipf(2.2, (50, 300)) if discrete else 1 + rng.pareto(1.2, (50, 300))
    pvalues = [tf.ks_test(x, discrete=discrete, n_resamples=20, rng=rng).pvalue for x in samples]
    # Three standard errors. Replicates that skipped the search would lie farther, and raise p.
    assert np.mean(pvalues) == pytest.approx(0.5, abs=0.13)


def test_a_lognormal_is_rejected():
    x = np.random.default_rng(0).lognormal(0, 1, 3000)
    assert tf.ks_test(x, threshold=1, n_resamples=40, rng=0).pvalue < 0.05


@pytest.mark.parametrize("level", [1, 4])
def test_discrete_draws_follow_the_zeta_law(level):
    drawn = draw_discrete(1.2, level, 50_000, np.random.default_rng(0))
    shares = -np.diff(zeta(2.2, level + np.arange(10)) / zeta(2.2, level), append=0)
    seen = np.bincount(np.minimum(drawn - level, 9).astype(int))
    assert stats.chisquare(seen, 50_000 * shares).pvalue > 0.001


def test_workers_change_nothing_and_progress_is_told():
    calls = []
    found = tf.ks_test(X, n_resamples=40, rng=1, workers=2, progress=lambda *a: calls.append(a))
    assert found == tf.ks_test(X, n_resamples=40, rng=1)
    assert calls == [(done, 40) for done in range(1, 41)]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_ends_the_run(workers):
    def interrupt(done, total):
        raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        tf.ks_test(X, n_resamples=10**12, workers=workers, progress=interrupt)
    assert threading.active_count() == threads


def test_p_does_not_depend_on_the_units():
    found = [tf.ks_test(X * unit, n_resamples=40, rng=0).pvalue for unit in (1, 2.0**1015)]
    assert 0 < found[0] == found[1] < 1
    with pytest.raises(ValueError, match="too large for a float"):
        tf.ks_test(np.geomspace(1e-300, 1e300, 500), threshold=1e-300)


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    x = pareto(100)
    tests = [tf.ks_test(x, threshold=1, n_resamples=20, rng=seed) for seed in range(60)]
    assert [test.seed for test in tests] == list(range(60))
    spread = np.std([test.pvalue for test in tests], ddof=1)
    # The standard deviation of 60 values has a relative error of 9%.
    assert np.mean([test.monte_carlo_error for test in tests]) == pytest.approx(spread, rel=0.27)


def test_a_pvalue_of_zero_is_not_called_exact():
    found = tf.ks_test(range(1, 1001), threshold=100, n_resamples=50, rng=np.random.default_rng(0))
    assert (found.pvalue, found.seed, found.method) == (0, None, "parametric bootstrap")
    assert 0.5 / 50 < found.monte_carlo_error < 1 / 50


def test_a_resampled_test_is_still_a_pair_and_keeps_its_account():
    found = tf.ks_test(X, n_resamples=5, rng=np.int64(7))
    for test in found, pickle.loads(pickle.dumps(found)), copy.deepcopy(found):
        statistic, pvalue = test
        assert test == (statistic, pvalue) == (found.statistic, found.pvalue)
        assert (test.method, test.n_resamples, test.seed) == ("semiparametric bootstrap", 5, 7)
        assert "seed=7" in repr(test)
    with pytest.raises(AttributeError, match="read-only"):
        found.seed = 8
    exact = tf.hill(X, 50).test(1)
    assert (exact.method, exact.monte_carlo_error, exact.seed) == (None, None, None)
