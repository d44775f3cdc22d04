import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import tailfast as tf
from tests.support import codes, covers, pareto

RNG = np.random.default_rng
PROMETHEUS = np.array([0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, np.inf])


def drawn(law, n, rng, edges=PROMETHEUS):
    return tf.Histogram(edges, rng.multinomial(n, np.diff(law.cdf(edges))))


def text(result):
    return " ".join(str(result).split())


def test_default_buckets():
    result = tf.fit(drawn(stats.lognorm(0.7, scale=np.exp(-3)), 10**6, RNG(0)))
    low, high = result.quantile_interval(0.999)
    assert 0.25 < low < 0.433 < high < 0.5
    assert result.quantile(0.999) == pytest.approx(0.433, rel=0.03)
    assert (result.verdict, codes(result), result.n) == ("doubtful", ["coarse"], 10**6)
    assert "the bucket from 0.25 to 0.5. Edges at 0.3, 0.35 and 0.42 would help" in text(result)


@pytest.mark.parametrize("seed", range(40))
def test_any_two_buckets_give_an_answer(seed):
    rng = RNG(seed)
    edges = np.r_[rng.choice([-np.inf, -1, 0]), np.sort(rng.lognormal(0, 3, 5)), np.inf]
    counts = np.zeros(6, int)
    used = rng.choice(6, rng.integers(2, 5), replace=False)
    counts[used] = np.exp(rng.uniform(0, rng.choice([1, 8, 30]), used.size))
    result = tf.fit(tf.Histogram(edges, counts))
    q = 1 - np.geomspace(0.9, 1e-9, 50)
    curves = np.array([result.quantile(q), *result.quantile_interval(q)])[[1, 0, 2]]
    assert np.isfinite(curves).all()
    assert (np.diff(np.log(curves), axis=0) > -1e-12).all()
    assert (np.diff(np.log(curves), axis=1) > -1e-12).all()
    assert result.verdict == "doubtful"
    assert np.divide(*result.confidence_interval()) < 1 / 7
    assert result.to_dict()["headline_quantiles"]
    assert "too coarse to show alpha" in text(result)
    if seed < 6:
        assert result.plot(figure=Figure((10, 8))).axes


@pytest.mark.parametrize("seed", range(40))
def test_a_quantile_that_surely_lies_in_a_bucket_stays_there(seed):
    rng = RNG(seed)
    law = stats.lognorm(rng.uniform(0.2, 1.5), scale=np.exp(rng.uniform(-4, -1)))
    histogram = drawn(law, n := rng.choice([3000, 30_000, 10**7]), rng)
    ranks, p = np.r_[n, n - histogram.counts.cumsum()], np.geomspace(0.9, 0.1 / n, 300)
    # The counts past both edges are so unlikely for another bucket that the odds are 100,000 to 1.
    is_sure = (stats.binom.sf(ranks[:-1, None] - 1, n, p) < 1e-5) & (
        stats.binom.cdf(ranks[1:, None], n, p) < 1e-5
    )
    buckets, asked = np.nonzero(is_sure)
    low, high = tf.fit(histogram).quantile_interval(1 - p[asked])
    assert asked.size > 30
    assert (low >= PROMETHEUS[buckets]).all()
    assert (high <= PROMETHEUS[buckets + 1]).all()


def test_the_open_bucket_is_extrapolated():
    rng, held, errors, edge_errors = RNG(0), [], [], []
    for _ in range(200):
        law = [stats.lognorm, stats.lomax, stats.fisk][rng.integers(3)](rng.uniform(1, 2.2))
        law = law.dist(*law.args, scale=10 / law.isf(rng.uniform(0.002, 0.02)))
        result, truth = tf.fit(drawn(law, 100_000, rng)), law.ppf(0.9995)
        low, high = result.quantile_interval(0.9995)
        held.append(10 <= low < truth < high)
        errors.append(np.log([result.quantile(0.9995) / truth, high / low]))
        edge_errors.append(np.log(truth / 10))
    error, width = np.median(np.abs(errors), axis=0)
    assert np.mean(held) >= 0.9
    assert error < np.median(edge_errors) / 5  # Prometheus answers with the last edge.
    assert width < 1.5 * np.median(edge_errors)
    assert "lie in the open bucket above 10, so their quantiles are extrapolated" in text(result)


@pytest.mark.parametrize("ratio", [4, 10, 100])
def test_alpha_from_coarse_buckets_is_wide_enough(ratio):
    rng, held = RNG(ratio), []
    for _ in range(150):
        alpha = np.exp(rng.uniform(np.log(0.7), np.log(3)))
        law = [stats.pareto, stats.lomax, stats.fisk][rng.integers(3)](alpha)
        edges = np.r_[0, law.ppf(rng.uniform(0.3, 0.99)) * ratio ** np.arange(rng.integers(1, 5.0))]
        result = tf.fit(drawn(law, 10 ** rng.integers(3, 7), rng, np.r_[edges, np.inf]))
        held.append(covers(result, alpha))
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize(
    ("edges", "counts", "cause"),
    [
        (10.0 ** np.arange(7), 10 ** np.arange(7, 1, -1), "span a factor of 10,"),
        (
            [*range(9), np.inf],
            [100] * 8 + [200],
            "20% of the values lie in the open bucket above 8",
        ),
        ([0, 1, 2], [900, 3], "it takes 4 edges with 3 to 90 values above them, and there is 1"),
    ],
)
def test_the_note_says_why_alpha_cannot_be_seen(edges, counts, cause):
    assert cause in tf.fit(tf.Histogram(edges, counts)).notes[0].message


@pytest.mark.parametrize("factor", [20, 1.0169])
def test_scaled_counts_answer_as_the_values_seen(factor):
    counts, edges = np.histogram(pareto(50_000, 1.3), 2.0 ** np.arange(25))
    plain, scaled = (tf.fit(tf.Histogram(edges, counts * f)) for f in (1, factor))
    assert scaled.quantile_interval(0.9999) == plain.quantile_interval(0.9999)
    assert (scaled.n, codes(scaled)) == (round(50_000 * factor), ["scaled"])
    assert scaled.k == pytest.approx(plain.k * factor, abs=1)


@pytest.mark.parametrize("slow", [15, 20, 31, 33, 200])
def test_a_few_timeouts_in_the_open_bucket_keep_their_quantiles_there(slow):
    result = tf.fit(tf.Histogram(PROMETHEUS, [0, 0, 0, 5001, 4003, 901, 97, 0, 0, 0, 0, slow]))
    assert result.quantile(1 - 0.45 * slow / result.n) >= 10
    assert result.quantile_interval(1 - 0.1 * slow / result.n).low >= 10
    low, high = result.sf_interval(10)
    assert low < slow / result.n < high


def test_a_quantile_inside_the_data_stays_under_the_last_edge():
    assert tf.fit(tf.Histogram([0, 1, 2], [160, 5])).quantile(0.99) <= 2
