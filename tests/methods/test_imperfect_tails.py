"""The estimators for tails that are bent, spoilt by outliers, censored or truncated."""

import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import assert_calibrated, codes, covers, pareto, quantiles, slow_hill

X = pareto(5000)
SEEDS = range(200)


def alphas(results):
    return [(r.alpha, *r.confidence_interval()) for r in results]


@pytest.mark.parametrize("draw", [lambda e: e, lambda e: 1 / -np.log1p(-1 / e), lambda e: e - 1])
def test_corrected_covers(draw):
    results = [tf.hill_corrected(draw(pareto(5000, 1, seed)), 400) for seed in SEEDS]
    assert_calibrated(alphas(results), 1)


def test_corrected_removes_the_bias_of_a_burr_law():
    x = pareto(200_000, 1) - 1  # rho = beta = 1
    result = tf.hill_corrected(x, 40_000)
    assert (result.rho, result.beta) == pytest.approx((1, 1), abs=0.2)  # Biased, as k is near n.
    assert result.alpha == pytest.approx(
        slow_hill(x, 40_000) / (1 - result.beta * 0.2**result.rho / (1 + result.rho))
    )
    assert abs(result.alpha - 1) < abs(slow_hill(x, 40_000) - 1)
    given = tf.hill_corrected(tf.Tail(x, 40_000), 40_000, rho=1, beta=1)
    assert given.alpha == pytest.approx(slow_hill(x, 40_000) / 0.9)
    with pytest.raises(ValueError, match="needs the top 197,574 values"):
        tf.hill_corrected(tf.Tail(x, 40_000), 40_000)


def test_trimming_ignores_the_sizes_of_the_top():
    assert tf.hill_trimmed(X, 500, trim=0).alpha == pytest.approx(slow_hill(X, 500))
    spoilt = np.sort(X)
    spoilt[-7:] *= 1e6
    result = tf.hill_trimmed(spoilt, 500)
    assert (result.trim, codes(result)) == (7, ["trimmed"])
    assert result.alpha == pytest.approx(tf.hill_trimmed(X, 500, trim=7).alpha)
    assert tf.hill_trimmed(np.r_[spoilt[:-20], [2.0**32 - 1] * 20], 500).trim == 20
    assert tf.hill_trimmed(pareto(50_000).round(), 20_000).trim == 0
    with pytest.raises(ValueError, match="leaves none"):
        tf.hill_trimmed(X, 5, trim=5)


def test_trimming_raises_false_alarms_at_its_stated_rate():
    results = [tf.hill_trimmed(pareto(400, seed=seed), 200) for seed in range(1000)]
    assert np.mean([r.trim > 0 for r in results]) == pytest.approx(0.05, abs=0.021)  # 3 errors.
    assert np.mean([covers(r, 1.5) for r in results]) == pytest.approx(0.95, abs=0.021)


def test_without_censoring_it_is_hill():
    result = tf.hill_censored(X, 500, censored=np.zeros(X.size, bool))
    assert result.quantile(0.999) == pytest.approx(tf.hill(X, 500).quantile(0.999))


@pytest.mark.parametrize("limit", [lambda seed: pareto(2000, 0.7, 999 + seed), lambda seed: 6])
def test_censored_covers(limit):
    pairs = [(pareto(2000, seed=seed), limit(seed)) for seed in SEEDS]
    results = [tf.hill_censored(np.minimum(x, c), 400, censored=x > c) for x, c in pairs]
    assert_calibrated(alphas(results), 1.5)
    assert_calibrated(quantiles(results, 0.999), 100)


def test_censored_tables_and_bad_flags():
    table = tf.hill_censored([1, 2, 2, 5, 9], 8, censored=[0, 0, 1, 1, 0], counts=[9, 4, 2, 3, 1])
    x, flags = np.repeat([[1, 2, 2, 5, 9], [0, 0, 1, 1, 0]], [9, 4, 2, 3, 1], axis=1)
    plain = tf.hill_censored(x, 8, censored=flags)
    assert table.n_censored == plain.n_censored == 5
    assert table.quantile(0.99) == pytest.approx(plain.quantile(0.99))
    with pytest.raises(ValueError, match="all censored"):
        tf.hill_censored(X, 50, censored=X > 2)
    with pytest.raises(ValueError, match="censored has 2"):
        tf.hill_censored(X, 50, censored=[True, False])
    with pytest.raises(TypeError, match="True or False"):
        tf.hill_censored(X, 50, censored=X)


def test_truncated_finds_the_index_and_the_limit():
    law = stats.truncpareto(1.2, 6)
    result = tf.truncated_pareto(law.rvs(50_000, random_state=0), 40_000)
    assert covers(result, 1.2, 0.999)
    assert (result.limit, result.pvalue) == pytest.approx((6, 0), abs=0.01)
    assert "moments" not in str(result)
    results = [tf.truncated_pareto(law.rvs(2000, random_state=seed), 1500) for seed in SEEDS]
    assert_calibrated(alphas(results), 1.2)
    q = [0.9, 0.9999]
    assert_calibrated(quantiles(results, q), law.ppf(q))
    with pytest.raises(ValueError, match="do not thin out"):
        tf.truncated_pareto(np.arange(1, 1000), 900)


def test_the_test_for_a_limit_holds_its_level():
    pvalues = [tf.truncated_pareto(pareto(600, seed=seed), 500).pvalue for seed in range(1000)]
    assert np.mean(np.less(pvalues, 0.05)) == pytest.approx(0.05, abs=0.021)


def test_truncated_keeps_its_digits_between_near_ties():
    steps = np.arange(400.0) ** 2 // 4000
    far, near = (tf.truncated_pareto(at + steps, 300).alpha / at for at in (1e15, 1e9))
    assert far == pytest.approx(near, rel=1e-5)


def test_a_large_correction_is_noted():
    x = pareto(10_000, 1) - 1  # The relative bias is about k / 2n.
    assert codes(tf.hill_corrected(x, 7000)) == ["large-correction"]
    assert codes(tf.hill_corrected(x, 1000)) == []


def test_a_limit_found_by_chance_does_not_cap_the_interval():
    results = [tf.truncated_pareto(pareto(2000, seed=seed), 500) for seed in SEEDS]
    assert_calibrated(quantiles(results, 0.9999), 10_000 ** (1 / 1.5))


def test_corrected_sees_the_whole_of_each_group():
    table = tf.fit_groups(X - 1, by=np.zeros(X.size), method="hill-corrected", k=300)
    assert table["alpha"][0] == tf.hill_corrected(X - 1, 300).alpha


def test_censored_starts_from_kaplan_and_meiers_share():
    x, limit = pareto(60), pareto(60, 0.7, seed=1)
    seen, flags = np.minimum(x, limit), x > limit
    result = tf.hill_censored(seen, 20, censored=flags)
    # One more value that outlasts them all gives Weissman's (k + 1) / (n + 1).
    data = stats.CensoredData.right_censored(np.r_[seen, 1e9], np.r_[flags, True])
    expected = stats.ecdf(data).sf.evaluate(result.threshold)
    assert result.sf(result.threshold) == pytest.approx(expected)


def test_corrected_counts_the_error_of_its_own_correction():
    results = [tf.hill_corrected(pareto(1000, seed=seed), 900, rho=1) for seed in range(400)]
    # So deep, beta's error doubles that of alpha. 400 samples fix an sd to 3.5%.
    spread = np.std([result.alpha for result in results])
    assert np.median([result.stderr for result in results]) == pytest.approx(spread, rel=0.12)
