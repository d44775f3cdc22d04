import re

import numpy as np
import pytest
from scipy import signal

import tailfast as tf
from tailfast._base.orientation import UPPER
from tailfast._data.sample import Sample
from tailfast._diagnostics.bursts import dependence_of
from tests.support import codes, covers, pareto, real_data

X = pareto(100_000)


def autoregressive(seed, n=100_000):
    steps = np.random.default_rng(seed).standard_t(1.5, n)
    return np.abs(signal.lfilter([1], [1, -0.9], steps))


def queue(seed, n=100_000):
    return signal.lfilter([1], [1, -0.9], pareto(n + 100, seed=seed))[100:]


def moving_maxima(seed, n=100_000):
    return np.lib.stride_tricks.sliding_window_view(pareto(n + 4, seed=seed), 5).max(axis=1)


def outage():
    x = np.minimum(X, 30)
    x[40_000:43_000] = 30
    return x


@pytest.mark.parametrize(
    "x", [autoregressive(0), moving_maxima(0), autoregressive(0, 2000), outage()]
)
def test_bursts_are_noted(x):
    assert "dependent" in codes(tf.fit(x))
    assert "dependent" not in codes(tf.fit(np.random.default_rng(0).permutation(x)))


@pytest.mark.parametrize("rounding", [np.asarray, np.floor, lambda x: np.minimum(x, 10)])
@pytest.mark.parametrize("order", [np.sort, lambda x: np.sort(x)[::-1], np.asarray])
def test_sorted_or_shuffled_input_is_not_a_burst(order, rounding):
    assert "dependent" not in codes(tf.fit(order(rounding(X))))


def test_clustered_volatility_is_a_burst_on_either_side():
    rng = np.random.default_rng(0)
    volatility = np.exp(signal.lfilter([0.15], [1, -0.98], rng.standard_normal(10_000)))
    returns = volatility * rng.standard_t(4, volatility.size)
    for tail in ("abs", "negative"):
        assert "dependent" in codes(tf.fit(returns, tail=tail))
        assert "dependent" not in codes(tf.fit(rng.permutation(returns), tail=tail))


def test_real_bursts():
    assert "dependent" in codes(tf.fit(**real_data("seattle-rtt.csv.gz", "rtt_s")))
    returns = real_data("sp500-daily-returns.csv", "log_return")
    assert "dependent" in codes(tf.fit(**returns, tail="abs"))


@pytest.mark.parametrize("repeats", [1, 7, 150])
def test_repeating_each_value_multiplies_the_variances_as_often(repeats):
    series = Sample(np.repeat(pareto(10_000), repeats), UPPER, None, "raise")
    index, count, block_length = dependence_of(series, 3.0)
    # Edge effects of an eighth of a block, and the noise of a few hundred blocks.
    assert (index, count) == pytest.approx((repeats, repeats), rel=0.25)
    assert block_length > repeats


@pytest.mark.parametrize(
    ("series", "widest"), [(autoregressive, 0.2), (moving_maxima, 0.1), (queue, 0.4)]
)
def test_blocks_restore_the_coverage_of_fit(series, widest):
    results = [tf.fit(series(seed), dependent=True) for seed in range(60)]
    assert np.mean([covers(result, 1.5) for result in results]) >= 0.85  # The target.
    assert np.median([result.stderr for result in results]) < widest
    assert "blocks of" in results[0].interval_method
    assert "dependent" not in codes(results[0])


def test_independent_values_lose_little_to_blocks():
    assert tf.fit(X, dependent=True).stderr == pytest.approx(tf.fit(X).stderr, rel=0.2)


@pytest.mark.parametrize(
    ("data", "kind"), [({"x": tf.Tail(X)}, "a Tail"), ({"x": X, "counts": X // X}, "a frequency")]
)
def test_the_blocks_of_hill_need_a_time_order(data, kind):
    with pytest.raises(ValueError, match=f"time order, which {kind}"):
        tf.hill(**data, k=100, dependent=True)


@pytest.mark.parametrize(
    "data",
    [{"x": tf.Tail(X)}, {"x": X, "counts": X // X}, {"x": np.sort(X)}, {"x": np.sort(X)[::-1]}],
)
def test_a_fit_with_no_order_says_what_it_assumes(data):
    plain, careful = (tf.fit(**data, dependent=flag) for flag in (False, True))
    assert codes(careful) == ["unordered"]
    assert careful.quantile_interval(0.99) == plain.quantile_interval(0.99)


def test_a_plain_fit_says_how_far_a_quantile_moves():
    x = np.random.default_rng(0).lognormal(3, 0.5, 16_000) * np.repeat([1, 1.3], 8000)
    (note,) = tf.fit(x).notes
    low, high = map(float, re.search(r"p99 moves between (\S+) and (\S+),", note.message).groups())
    eighths = np.quantile(x.reshape(8, -1), 0.99, axis=1)
    assert (low, high) == pytest.approx((eighths.min(), eighths.max()), rel=0.04)  # A bin is wider.


def test_real_returns_are_widened_and_not_stretched():
    returns = real_data("sp500-daily-returns.csv", "log_return")
    plain, careful = (tf.fit(**returns, tail="negative", dependent=flag) for flag in (False, True))
    for ask in "confidence_interval", "quantile_interval":
        inner, outer = (getattr(r, ask)(*[0.99] * (ask[0] == "q")) for r in (plain, careful))
        assert outer.low <= inner.low < inner.high <= outer.high * (1 + 1e-9 * np.sign(outer.high))
    # The worst eighth of these twenty years has a p99 loss of 6.3%.
    assert careful.quantile_interval(0.99).low > -0.07


@pytest.mark.parametrize("estimator", [tf.hill, tf.rank_size])
def test_blocks_give_repeated_values_the_interval_of_the_originals(estimator):
    x = pareto(20_000)
    blocks, originals = estimator(np.repeat(x, 9), 18_000, dependent=True), estimator(x, 2000)
    # The tolerance of the variance factor above, halved for a standard error.
    assert blocks.stderr == pytest.approx(originals.stderr, rel=0.125)
    assert blocks.quantile_interval(0.99) == pytest.approx(
        originals.quantile_interval(0.99), rel=0.02
    )
    assert "blocks of" in blocks.interval_method


@pytest.mark.parametrize("estimator", [tf.hill, tf.rank_size])
def test_blocks_restore_the_coverage_at_fixed_k(estimator):
    results = [estimator(autoregressive(seed), 2000, dependent=True) for seed in range(60)]
    assert np.mean([covers(result, 1.5) for result in results]) >= 0.85  # The target.
    # They widen for the few bursts that carry the variance, by up to a fifth over 300 series.
    # 60 series fix a spread to 9%.
    stated, spread = np.mean([r.stderr for r in results]), np.std([r.alpha for r in results])
    assert 0.8 < stated / spread < 1.65


def test_a_stretch_of_omitted_values_is_not_a_burst():
    assert codes(tf.fit(np.r_[X, np.full(900_000, np.nan)], nan_policy="omit")) == []


def test_independent_values_are_almost_never_called_bursts():
    # The note takes four standard errors. At two, it would come about 1 time in 50.
    assert not any("dependent" in codes(tf.fit(pareto(3000, seed=seed))) for seed in range(400))


def test_a_variance_that_rests_on_few_bursts_is_widened_as_students_is():
    x = np.ones(8000)
    x[400 * np.arange(1, 20, 4)[:, None] + np.arange(10)] = 9  # Five runs of ten.
    found = dependence_of(Sample(x, UPPER, None, "raise"), 3.0)
    # Each run counts as one value, and a variance from five terms gains 1.5 / 5.
    assert found.of_count == pytest.approx(10 * 1.3, rel=0.03)


def test_the_note_does_not_take_the_rows_for_time():
    # Old nodes have the large degrees, and come first.
    degrees = np.random.default_rng(0).poisson(3 * np.sqrt(20_000 / np.arange(1, 20_001)))
    (note,) = (note for note in tf.fit(degrees).notes if note.code == "dependent")
    assert "bursts" not in note.message
    assert "a graph's nodes" in note.message
