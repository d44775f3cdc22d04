import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import tailfast as tf
from tests.support import pareto

X = pareto(20_000, 2.5)
Q = 1 - np.geomspace(0.01, 1e-9, 40)
TAILS = {
    "upper": (X, {}),
    "negative": (-X, {"tail": "negative"}),
    "near-zero": (1 / X, {"tail": "near-zero"}),
    "endpoint": (3 - 1 / X, {"tail": "endpoint", "endpoint": 3}),
}
ESTIMATORS = {"fit": tf.fit, "hill": lambda x, **keywords: tf.hill(x, 500, **keywords)}


@pytest.fixture(params=[(method, tail) for method in ESTIMATORS for tail in TAILS], ids="-".join)
def result(request):
    x, keywords = TAILS[request.param[1]]
    return ESTIMATORS[request.param[0]](x, **keywords)


def test_hill_answers_are_weissmans():
    result = tf.hill(X, 500)
    expected = result.threshold * (501 / 20_001 / (1 - Q)) ** result.xi
    assert_allclose(result.quantile(Q), expected)
    assert_allclose(result.expected_shortfall(Q), expected / (1 - result.xi))


def test_answers_are_monotone_and_consistent(result):
    outwards = -1 if result.tail in ("negative", "near-zero") else 1
    levels, shortfalls = result.quantile(Q), result.expected_shortfall(Q)
    assert (outwards * np.diff(levels) > 0).all()
    assert (outwards * (shortfalls - levels) > 0).all()
    assert_allclose(result.sf(levels), 1 - Q, rtol=1e-6)
    # The shortfall is the mean quantile. Hazards past 30 add under 1e-6 of it.
    mean, _ = quad(
        lambda s: result.quantile(1 - 0.01 * np.exp(-s)) * np.exp(-s), 0, 30, epsrel=1e-4
    )
    assert result.expected_shortfall(0.99) == pytest.approx(mean, rel=2e-4)


def test_intervals_hold_their_estimates_and_invert_each_other(result):
    levels = result.quantile(Q)
    for name, at in [("quantile", Q), ("expected_shortfall", Q), ("sf", levels)]:
        low, high = getattr(result, f"{name}_interval")(at, 0.9)
        estimate = getattr(result, name)(at)
        assert ((low < estimate) & (estimate < high)).all()
    for end in result.quantile_interval(0.9999):
        assert pytest.approx(1e-4) in result.sf_interval(end)


def test_scalars_give_floats_and_arrays_keep_their_shape(result):
    assert type(result.quantile(0.999)) is type(result.sf_interval(result.quantile(0.999)).low)
    assert type(result.expected_shortfall(0.999)) is float
    assert result.quantile(Q.reshape(5, 8)).shape == (5, 8)


def test_hill_intervals_cover():
    results = [tf.hill(pareto(2000, 3, seed), 200) for seed in range(1000)]
    level = 1e5 ** (1 / 3)
    for name, at, truth in [
        ("quantile", 1 - 1e-5, level),
        ("sf", level, 1e-5),
        ("expected_shortfall", 1 - 1e-5, 1.5 * level),
    ]:
        low, high = np.array([getattr(r, f"{name}_interval")(at) for r in results]).T
        # Three standard errors.
        assert np.mean((low < truth) & (truth < high)) == pytest.approx(0.95, abs=0.021)


def test_a_mean_that_does_not_exist_is_infinite():
    result = tf.hill(-pareto(20_000, 0.8), 2000, tail="negative")
    assert result.expected_shortfall(0.999) == -np.inf
    assert "the mean and the variance are infinite" in str(result)
    assert "the mean is finite; the variance is infinite" in str(tf.hill(pareto(20_000), 2000))


def test_nothing_lies_beyond_infinity_or_an_endpoint():
    assert tf.hill(X, 500).sf(np.inf) == 0
    assert list(tf.hill(3 - 1 / X, 500, tail="endpoint", endpoint=3).sf([3, 4])) == [0, 0]


@pytest.mark.parametrize(
    ("name", "at", "message"),
    [
        ("quantile", 99.9, "between 0 and 1"),
        ("quantile", [0.999, 1], "between 0 and 1"),
        ("quantile", np.nan, "NaN"),
        ("expected_shortfall", 0.5, "starts at q=0.97"),
        ("sf", 1.5, "outside the fitted tail"),
        ("sf", -1, "outside the fitted tail"),
    ],
)
def test_questions_outside_the_tail_are_refused(name, at, message):
    with pytest.raises(ValueError, match=message):
        getattr(tf.hill(X, 500), name)(at)
