import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import codes, covers, pareto, real_data, slow_hill

X = pareto(20_000)

# From SOURCES.md of the reference data.
PUBLISHED = [
    ("as20000102-degrees.csv", "degree_no_loops", {125: 1.1321, 123: 1.1785}),
    ("as20000102-degrees.csv", "degree_loops_once", {125: 1.1777, 123: 1.1588}),
    ("as20000102-degrees.csv", "degree_loops_twice", {125: 1.1574, 123: 1.2032}),
    ("csn-words.txt", None, {2957: 1.0218}),
    ("csn-terrorism.txt", None, {546: 1.4496}),
    ("csn-blackouts.txt", None, {58: 1.2511}),
    ("csn-cities.txt", None, {579: 1.3676}),
    ("csn-fires.txt.gz", None, {520: 1.1614}),
    ("csn-flares.txt", None, {1710: 0.7879}),
    ("csn-surnames.txt", None, {238: 1.4870}),
    ("csn-weblinks-degree-counts.csv", None, {28985: 1.3356}),
    ("danish-fire.csv", "loss_mdkk", {109: 1.5842, 500: 1.4208}),
    ("norwegian-fire.csv", "size", {1000: 1.3188}),
    ("secura.csv", "size", {95: 3.6888}),
    ("sp500-daily-returns.csv", "log_return", {100: 2.8271}),
    ("epa-http-sizes.csv.gz", "bytes", {200: 0.9794, 1000: 1.0406, 2000: 1.3535}),
    ("nasa-http-sizes.csv.gz", "bytes", {200: 1.7070, 1000: 1.3630, 2000: 1.1995}),
    ("seattle-rtt.csv.gz", "rtt_s", {500: 2.8511, 1000: 3.6440, 5000: 1.8371}),
    ("planetlab-rtt-ms.txt.gz", None, {100: 1.5190, 1000: 3.0929, 5000: 5.3503}),
    ("philly-job-runtimes-s.txt.gz", None, {200: 1.9273, 1000: 1.4097, 5000: 0.7512}),
    ("caida-2007-degree-counts.csv", None, {100: 1.0819, 500: 1.1258}),
    ("libimseti-in-degree-counts.csv", None, {100: 2.2949, 1000: 1.6950}),
    ("skitter-degree-counts.csv", None, {1000: 1.2667, 10000: 1.3415}),
    ("twitter-www-in-degree-counts.csv", None, {1000: 2.1762, 10000: 1.6608}),
    ("roads-ca-degree-counts.csv", None, {1000: 30.4931}),
]


@pytest.mark.parametrize(("name", "column", "expected"), PUBLISHED)
def test_real_data_to_four_decimals(name, column, expected):
    data = real_data(name, column)
    assert {k: round(tf.hill(k=k, **data).alpha, 4) for k in expected} == expected


def test_real_losses_and_transformed_magnitudes():
    returns = real_data("sp500-daily-returns.csv", "log_return")["x"]
    assert round(tf.hill(returns, 100, tail="negative").alpha, 4) == 3.0946
    amplitudes = 10 ** real_data("csn-quakes-magnitude.txt")["x"]
    assert round(tf.hill(amplitudes, 11696).alpha, 4) == 0.6397


@pytest.mark.parametrize("k", [1, 200, 19_999])
def test_matches_the_definition(k):
    result = tf.hill(X, k)
    assert result.alpha == pytest.approx(slow_hill(X, k), rel=1e-12)
    assert (result.k, result.n, result.threshold) == (k, X.size, np.sort(X)[-k - 1])


@pytest.mark.parametrize("k", [30, 500, 5000])
def test_matches_the_definition_where_k_splits_a_tie(k):
    values, counts = np.unique(np.floor(X), return_counts=True)
    expected = pytest.approx(slow_hill(np.floor(X), k), rel=1e-12)
    assert tf.hill(values, k, counts=counts).alpha == expected
    assert tf.hill(np.floor(X), k).alpha == expected


def test_threshold_takes_the_values_at_or_above_it():
    result = tf.hill([1, 2, 2, 4, 16], threshold=2)
    assert (result.k, result.n, result.threshold) == (4, 5, 2)
    assert result.alpha == pytest.approx(1 / np.log(2))


def test_interval_is_the_gamma_one_and_covers():
    result = tf.hill(X, 30)
    expected = stats.gamma(30, scale=result.alpha / 30).interval(0.9)
    assert result.confidence_interval(0.9) == pytest.approx(expected)
    coverage = np.mean([covers(tf.hill(pareto(100, 2, seed), 10), 2) for seed in range(2000)])
    assert coverage == pytest.approx(0.95, abs=0.015)  # Three standard errors.


@pytest.mark.parametrize(
    ("x", "keywords", "threshold"),
    [
        (-X, {"tail": "negative"}, -5),
        (X * (-1) ** np.arange(X.size), {"tail": "abs"}, 5),
        (1 / X, {"tail": "near-zero"}, 0.2),
        (-3 - 1 / X, {"tail": "endpoint", "endpoint": -3}, -3.2),
    ],
)
def test_every_tail_maps_to_the_upper_one(x, keywords, threshold):
    assert tf.hill(x, 400, **keywords).alpha == pytest.approx(tf.hill(X, 400).alpha)
    found, upper = tf.hill(x, threshold=threshold, **keywords), tf.hill(X, threshold=5)
    assert (found.k, found.alpha) == (upper.k, pytest.approx(upper.alpha))


def test_zeros_and_negatives_count_in_n_alone():
    padded = tf.hill(np.r_[X, np.zeros(500), -X], 200)
    assert (padded.alpha, padded.n) == (tf.hill(X, 200).alpha, 40_500)


def test_a_frequency_table_is_never_expanded():
    result = tf.hill([1, 2, 4], k=2 * 10**15, counts=[10**17, 10**15, 10**15])
    assert result.alpha == pytest.approx(1 / (1.5 * np.log(2)))
    assert result.n == 102 * 10**15


def test_ties_are_noted():
    assert codes(tf.hill(np.floor(X), 500)) == ["ties"]
    assert codes(tf.hill(X, 500)) == []


@pytest.mark.parametrize("p", [0.019, 1e-3, 1e-7], ids=["at the threshold", "inside", "far out"])
def test_each_end_of_a_quantiles_interval_misses_equally_often(p):
    results = [tf.hill(pareto(1000, seed=seed), 20) for seed in range(1000)]
    low, high = np.array([result.quantile_interval(1 - p, 0.8) for result in results]).T
    # Four standard errors, since at so small a k the two errors only roughly add in squares.
    misses = np.mean(low > p ** (-1 / 1.5)), np.mean(high < p ** (-1 / 1.5))
    assert misses == pytest.approx((0.1, 0.1), abs=0.04)
