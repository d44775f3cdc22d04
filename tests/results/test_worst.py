from itertools import accumulate

import numpy as np
import pytest
from scipy import integrate, stats

import tailfast as tf
from tailfast._results.worst import limits_of_worst
from tests.support import pareto

RESULT = tf.fit(pareto(100_000, 2))


def max_autoregression(n, theta, seed=0):
    """Return a series with unit Frechet margins, whose extremal index is `theta`."""
    shocks = 1 / np.random.default_rng(seed).exponential(size=n)
    return np.array(list(accumulate(shocks.tolist(), lambda x, z: max((1 - theta) * x, theta * z))))


def test_the_estimate_is_the_quantile_that_all_stay_under_half_the_time():
    m = np.array([[1, 100], [10**4, 10**7]])
    assert RESULT.worst_of(m) == pytest.approx(RESULT.quantile(0.5 ** (1 / m)), rel=1e-8)
    assert RESULT.worst_of_interval(m).high[1, 0] == RESULT.worst_of_interval(10**4).high
    assert type(RESULT.worst_of(10**30)) is float


@pytest.mark.parametrize("doubt", [0, 0.3, 5])
def test_the_interval_joins_the_randomness_with_the_doubt(doubt):
    def level_at(hazard, side, level):  # A Pareto law, whose log scale has a normal error.
        return np.exp(hazard / 2 + side * doubt * stats.norm.isf((1 - level) / 2))

    def chance_under(x):
        def given(z):
            return max(1 - (x * np.exp(-doubt * z)) ** -2, 0) ** 1000 * stats.norm.pdf(z)

        return integrate.quad(given, -8, 8, limit=200)[0]

    # The grid's step of 1/24 in the score moves a chance of 5% by at most 0.0022.
    chances = [chance_under(x) for x in limits_of_worst(level_at, 1000, 0.9)]
    assert chances == pytest.approx([0.05, 0.95], abs=0.0025)


def test_the_interval_holds_the_future_value_itself():
    chances = []
    for seed in range(60):
        limits = tf.fit(pareto(3000, 1.5, seed)).worst_of_interval(3000, 0.9)
        chances.append((1 - np.array(limits) ** -1.5) ** 3000)
    under, over = np.mean(chances, axis=0) * [1, -1] + [0, 1]
    assert 0.02 < under < 0.08  # Each is 5%, less what the allowance for other laws takes off.
    assert 0.02 < over < 0.08


def test_a_timeout_is_the_worst():
    result = tf.fit(np.minimum(pareto(100_000), 60))
    assert result.worst_of(10**5) == result.worst_of_interval(10**5).low == 60


def test_other_tails_and_methods_answer_in_their_own_direction():
    x = pareto(20_000)
    for method in tf.fit, lambda x, **keywords: tf.hill(x, 500, **keywords):
        low, high = method(x).worst_of_interval(10**5)
        assert method(-x, tail="negative").worst_of_interval(10**5) == (-high, -low)
        near_zero = method(1 / x, tail="near-zero")
        assert near_zero.worst_of_interval(10**5) == pytest.approx((1 / high, 1 / low))
        assert 1 / high < near_zero.worst_of(10**5) < 1 / low


@pytest.mark.parametrize("m", [0, 0.5, -3, np.inf, np.nan, "30d", True])
def test_what_is_no_count_is_refused(m):
    for question in RESULT.worst_of, RESULT.worst_of_interval:
        with pytest.raises((ValueError, TypeError), match="m must"):
            question(m)


def test_too_few_values_for_the_fitted_tail_are_refused_with_enough():
    result = tf.hill(pareto(9999), 99)  # Its tail is the top 1%, and 0.99**69 is just under 0.5.
    with pytest.raises(ValueError, match="at least 69"):
        result.worst_of(68)
    assert result.worst_of(69) == pytest.approx(result.threshold, rel=0.001)


# R's evd 2.3-7.1, on the same values: exi(x, sort(x, decreasing = TRUE)[801], r = 0)
@pytest.mark.parametrize(
    ("theta", "of_evd"), [(0.1, 0.12025802086), (0.5, 0.534071060683), (1, 0.964415918875)]
)
def test_the_extremal_index_is_evds_and_near_the_truth(theta, of_evd):
    found = tf.fit(max_autoregression(40_000, theta), dependent=True).extremal_index
    assert found == pytest.approx(of_evd, rel=1e-9)
    # Its relative error is about sqrt((2 / theta - 1) / 800).
    assert found == pytest.approx(theta, rel=3 * np.sqrt((2 / theta - 1) / 800))


def test_bursts_lower_the_worst():
    x = np.repeat(pareto(30_000, 2), 4)
    plain, careful = tf.fit(x), tf.fit(x, dependent=True)
    assert plain.extremal_index is None
    assert careful.extremal_index == pytest.approx(0.25, rel=0.2)
    assert "extremal index = 0.2" in str(careful)
    # The worst of 4,000 such values is that of 1,000 independent ones.
    assert careful.worst_of(4000) == pytest.approx((1 - 0.5**0.001) ** -0.5, rel=0.2)
    assert careful.worst_of(1) == pytest.approx(careful.quantile(0.5))


def test_the_interval_holds_the_worst_of_bursts_that_die_away_slowly():
    rng, n, is_over = np.random.default_rng(0), 5000, []
    for _ in range(150):
        shocks = 0.1 / rng.exponential(size=6 * n)
        x = np.array(list(accumulate(shocks.tolist(), lambda x, z: max(0.9 * x, z))))
        is_over.append(
            x[n:].max() > tf.fit(x[:n], dependent=True).worst_of_interval(5 * n, 0.8).high
        )
    # A tenth should pass it, and the top of such a series looks light. The standard error is 0.03.
    assert 0.03 < np.mean(is_over) < 0.22
