import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import zeta

import tailfast as tf
from tests.support import codes, covers, pareto, real_data

X = pareto(3000) + 1
WHOLE = np.random.default_rng(0).zipf(2.2, 5000) + 1


@pytest.mark.parametrize(
    ("name", "discrete", "xmin", "exponent", "digits", "k"),
    [
        ("words.txt", True, 7, 1.95, 2, 2958),
        ("terrorism.txt", True, 12, 2.4, 1, 547),
        ("blackouts.txt", False, 230_000, 2.3, 1, 59),
        ("cities.txt", False, 52_457, 2.37, 2, 580),
        ("fires.txt.gz", False, 6324, 2.2, 1, 521),
        ("flares.txt", False, 323, 1.79, 2, 1711),
        ("quakes-magnitude.txt", False, 10**2.9, 1.64, 2, 11_697),
        ("surnames.txt", False, 111_919, 2.5, 1, 239),
        ("weblinks-degree-counts.csv", False, 3684, 2.336, 3, 28_986),
    ],
)
def test_clauset_shalizi_and_newmans_table(name, discrete, xmin, exponent, digits, k):
    data = real_data(f"csn-{name}")
    if "magnitude" in name:
        data["x"] = 10 ** data["x"]
    result = tf.ks_fit(**data, discrete=discrete)
    assert result.threshold == pytest.approx(xmin, rel=1e-5)
    assert (round(result.density_exponent, digits), result.k) == (exponent, k)


@pytest.mark.parametrize(("x", "discrete"), [(X, False), (WHOLE, True)])
def test_it_is_plfit_at_a_threshold(x, discrete):
    igraph = pytest.importorskip("igraph")
    method = "discrete" if discrete else "continuous"
    expected = igraph.power_law_fit(x.tolist(), xmin=6, method=method, p_precision=0.4)
    result = tf.ks_fit(x, threshold=6, discrete=discrete)
    assert (result.density_exponent, result.distance) == pytest.approx(
        (expected.alpha, expected.D), rel=1e-4 if discrete else 1e-10
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("x", "discrete"), [(X, False), (WHOLE, True)])
def test_it_is_powerlaw_at_a_threshold(x, discrete):
    powerlaw = pytest.importorskip("powerlaw")
    peer = powerlaw.Fit(x, xmin=6, discrete=discrete, estimate_discrete=False, verbose=0)
    result = tf.ks_fit(x, threshold=6, discrete=discrete)
    assert result.density_exponent == pytest.approx(
        peer.power_law.alpha, rel=1e-4 if discrete else 1e-10
    )


@pytest.mark.parametrize("discrete", [False, True])
def test_the_search_finds_where_the_power_law_starts(discrete):
    rng, results = np.random.default_rng(0), []
    for seed in range(30):
        if discrete:
            tail = rng.zipf(2.5, 40_000)
            x = np.r_[tail[tail >= 6], rng.integers(1, 6, 1000)]
        else:
            x = np.r_[6 * pareto(2000, seed=seed), rng.uniform(1, 6, 1000)]
        results.append(tf.ks_fit(x, discrete=discrete))
        assert results[-1].k == np.count_nonzero(x >= results[-1].threshold)
    # Any higher threshold fits too, so the search errs upwards alone.
    lowest, median = np.quantile([result.threshold for result in results], [0, 0.5])
    assert 5.7 < lowest <= median < 7.5
    # Four standard errors of the mean of 30, each from 1,500 values.
    assert np.mean([result.alpha for result in results]) == pytest.approx(1.5, abs=0.03)


def test_the_search_is_no_worse_than_plfits():
    expected = pytest.importorskip("igraph").power_law_fit(X.tolist(), p_precision=0.4)
    assert tf.ks_fit(X).distance <= expected.D * (1 + 1e-10)


@pytest.mark.parametrize("discrete", [False, True])
def test_intervals_cover_at_a_fixed_threshold(discrete):
    rng = np.random.default_rng(1)
    samples = rng.zipf(2.5, (500, 1000)) if discrete else 1 + rng.pareto(1.5, (500, 1000))
    hits = [covers(tf.ks_fit(x, threshold=2, discrete=discrete), 1.5) for x in samples]
    assert np.mean(hits) == pytest.approx(0.95, abs=0.03)  # Three standard errors.


def test_discrete_answers_follow_the_zeta_law():
    result = tf.ks_fit(WHOLE - 1, threshold=1, discrete=True)
    s, levels = result.density_exponent, np.array([1, 2, 50, 10**4, 10**12])
    assert result.sf(levels) == pytest.approx(zeta(s, levels + 1) / zeta(s, 1), rel=1e-4, abs=0)
    low, high = result.quantile_interval(0.999)
    assert low < result.quantile(0.999) < high


def test_discrete_answers_come_in_steps():
    result = tf.ks_fit(WHOLE - 1, threshold=1, discrete=True)
    law, q, levels = stats.zipf(result.density_exponent), [0.1, 0.5, 0.9, 0.99], [1.5, 7.9]
    assert result.quantile(q) == pytest.approx(law.ppf(q))
    assert result.sf(levels) == pytest.approx(law.sf(np.floor(levels)))
    low, high = result.sf_interval([1, *levels])
    assert (low < result.sf([1, *levels])).all()
    assert (high > result.sf([1, *levels])).all()


def test_huge_whole_numbers_are_as_good_as_continuous():
    x = (X * 1e17).round()
    found, expected = tf.ks_fit(x, discrete=True), tf.ks_fit(x)
    assert found.sf(1e20) == pytest.approx(expected.sf(1e20))


def test_the_rule_and_the_fit_agree():
    result = tf.ks_fit(X)
    assert tf.select_k(X, "ks").threshold == result.threshold
    assert tf.hill(X, threshold=result.threshold).alpha == pytest.approx(result.alpha)
    assert codes(result) == ["chosen-k"]
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(
    ("x", "keywords", "message"),
    [
        (X, {"discrete": True}, "whole numbers"),
        (WHOLE, {"discrete": True, "threshold": 2.5}, "whole numbers, but found 2.5"),
        (WHOLE, {"discrete": True, "tail": "near-zero"}, "has a limit"),
        (np.r_[np.zeros(9), np.ones(30)], {}, "all equal"),
        (X, {"threshold": X.max()}, "all equal"),
        (tf.Tail(X, 50), {}, "holds 51"),
    ],
)
def test_refusals(x, keywords, message):
    with pytest.raises(ValueError, match=message):
        tf.ks_fit(x, **keywords)


def test_an_absurdly_steep_alpha_has_a_note():
    bounded = np.random.default_rng(0).normal(100, 5, 3000)
    assert "steep" in codes(tf.ks_fit(bounded))
    assert "steep" in codes(tf.ks_fit(bounded.round(), discrete=True))
    unit = pareto(3000) ** (tf.ks_fit(pareto(3000), threshold=1).alpha)  # Its alpha is 1.
    assert codes(tf.ks_fit(unit ** (1 / 10.1), threshold=1)) == ["steep"]
    assert codes(tf.ks_fit(unit ** (1 / 9.9), threshold=1)) == []
