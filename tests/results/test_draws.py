import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import pareto

X = np.random.default_rng(0).lognormal(0, 1, 50_000)


def test_a_fit_draws_from_its_whole_curve():
    draws = tf.fit(X).rvs(20_000, rng=0)
    # The sample's own error and that of the draws together exceed this once in 1,000.
    assert stats.kstest(draws, stats.lognorm(1).cdf).statistic < 0.0165


def test_draws_go_past_the_data_as_the_curve_does():
    result = tf.fit(pareto(1000))
    draws, level = result.rvs(400_000, rng=0), result.quantile(0.9999)
    assert draws.max() > pareto(1000).max()
    assert 20 < np.sum(draws > level) < 60  # 40, give or take three standard errors.


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "negative")])
def test_values_that_no_tail_holds_are_drawn_as_zeros(sign, tail):
    x = sign * np.r_[X, np.zeros(100_000), -X]
    draws = tf.fit(x, tail=tail).rvs(20_000, rng=0)
    assert np.mean(draws == 0) == pytest.approx(0.75, abs=0.01)
    assert np.median(draws[draws != 0]) == pytest.approx(sign, rel=0.06)


def test_whole_numbers_and_timeouts_are_drawn_as_they_were_seen():
    x = np.minimum(np.floor(pareto(50_000)), 20)
    draws = tf.fit(x).rvs(20_000, rng=0)
    assert set(draws) == set(x)
    assert np.mean(draws == 1) == pytest.approx(np.mean(x == 1), abs=0.012)


def test_a_result_that_knows_only_the_tail_draws_beyond_its_start():
    result = tf.hill(pareto(10_000), 500)
    law = stats.pareto(result.alpha, scale=result.threshold)
    assert stats.kstest(result.rvs(5000, rng=0), law.cdf).pvalue > 0.01
    assert tf.fit(tf.Tail(X, 500)).rvs(1000, rng=0).min() >= np.sort(X)[-501]


def test_the_shape_and_the_seed():
    result = tf.fit(X)
    assert result.rvs((2, 3), rng=1).shape == (2, 3)
    assert result.rvs(0).size == 0
    assert (result.rvs(5, rng=1) == result.rvs(5, rng=np.random.default_rng(1))).all()


@pytest.mark.parametrize("size", [-1, 2.5, "3", None, (2, -1)])
def test_a_size_that_is_no_count_is_refused(size):
    with pytest.raises(ValueError, match="size must be a whole number"):
        tf.fit(X).rvs(size)
