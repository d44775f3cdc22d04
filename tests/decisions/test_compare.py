import json

import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto

BEFORE, AFTER = pareto(100_000, seed=1), pareto(100_000, seed=2)


def test_a_slowdown_moves_the_quantile_and_not_alpha():
    found = tf.compare(BEFORE, 10 * AFTER)
    assert (found.heavier, found.alpha_fell, found.quantile_rose) == (True, False, True)
    assert found.quantile_ratio_interval.low < 10 < found.quantile_ratio_interval.high
    assert str(found).startswith("p99.9 rose by 9")
    assert str(tf.compare(10 * BEFORE, AFTER)).startswith("p99.9 fell by 90%")


def test_a_smaller_alpha_is_found():
    found = tf.compare(BEFORE, AFTER ** (1.5 / 1.3))
    assert found.alpha_fell
    assert found.alpha_ratio_interval.low < 1.3 / 1.5 < found.alpha_ratio_interval.high


def test_false_alarms_keep_to_the_level():
    rng = np.random.default_rng(0)
    alarms = [tf.compare(*rng.weibull(1.5, (2, 10_000)) ** -1).heavier for _ in range(200)]
    assert np.mean(alarms) <= 0.07  # The target.


def test_the_interval_for_two_hill_results_is_close_to_the_exact_one():
    from scipy import stats

    found = tf.compare(tf.hill(BEFORE, 500), tf.hill(AFTER, 2000))
    exact = found.alpha_ratio * np.array(stats.f(4000, 1000).interval(0.95))
    assert found.alpha_ratio_interval == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("form", "tail"), [(np.negative, "negative"), (np.reciprocal, "near-zero")]
)
def test_a_ratio_over_one_means_more_extreme(form, tail):
    found = tf.compare(form(BEFORE), form(4 * BEFORE), tail=tail)
    assert (found.quantile_ratio, found.heavier) == (pytest.approx(4), True)


def test_a_small_but_clear_change_shows_in_the_ratio():
    before, after = (tf.hill(scale * pareto(100_000, 500), k=5000) for scale in (1, 1.004))
    assert "a ratio of 1.004 (95% interval 1.00" in str(tf.compare(before, after))


def test_json():
    found = tf.compare(BEFORE, AFTER, q=0.99, dependent=False)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["b"] == tf.fit(AFTER).to_dict()


def test_errors_name_the_sample():
    with pytest.raises(ValueError, match="in sample b, all 50 values are equal"):
        tf.compare(BEFORE, np.ones(50))
    with pytest.raises(ValueError, match="a has tail='abs' but b has tail='upper'"):
        tf.compare(tf.fit(BEFORE, tail="abs"), AFTER)


def test_keywords_that_a_result_would_ignore_are_refused():
    plain, blocks = tf.fit(BEFORE), tf.hill(BEFORE, 2000, dependent=True)
    with pytest.raises(ValueError, match="a was fitted with tail='upper', not with tail='abs'"):
        tf.compare(plain, plain, tail="abs")
    with pytest.raises(ValueError, match="b was fitted without dependent=True"):
        tf.compare(blocks, plain, dependent=True)
    assert not tf.compare(tf.fit(BEFORE, dependent=True), BEFORE, dependent=True).heavier


def test_a_change_behind_a_timeout_is_found():
    before = np.minimum(BEFORE, 34)
    assert tf.compare(before, np.minimum(3 * AFTER, 34)).quantile_rose
    assert not tf.compare(before, np.minimum(AFTER, 34)).heavier


def test_an_outage_is_found():
    assert tf.compare(BEFORE, np.where(BEFORE < 1.15, 1e9, AFTER)).quantile_rose


def test_a_quantile_that_overflows_is_refused():
    result = tf.hill(pareto(500, 0.02), k=100)
    with pytest.raises(ValueError, match="choose a lower q"):
        tf.compare(result, result, q=1 - 1e-9)


def test_a_slow_path_that_only_one_fit_finds_lumpy_is_no_change():
    rng, n = np.random.default_rng(0), 20_000
    draws = np.where(rng.random((100, 2, n)) < 0.01, 200, 10) * rng.lognormal(0, 0.3, (100, 2, n))
    assert sum((tf.fit(a).k > 500) != (tf.fit(b).k > 500) for a, b in draws) > 20
    # More than 10 of 100 has a chance of 1% at the stated level.
    assert sum(tf.compare(a, b).heavier for a, b in draws) <= 10
