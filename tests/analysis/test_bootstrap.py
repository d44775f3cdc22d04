import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.support import pareto

X = pareto(5000)


@pytest.mark.parametrize("repeats", [1, 16])
def test_the_spread_is_that_of_the_independent_values(repeats):
    found = tf.bootstrap(np.repeat(X, repeats), "hill", threshold=3, rng=0)
    exact = tf.hill(X, threshold=3)
    assert found.alpha == pytest.approx(exact.alpha)
    # 400 replicates of a few hundred blocks fix a standard error to about 7%.
    assert found.stderr == pytest.approx(exact.stderr, rel=0.2)
    assert found.confidence_interval() == pytest.approx(exact.confidence_interval(), rel=0.02)


@pytest.mark.parametrize("form", ["counts", "a column of counts", "sorted"])
def test_values_with_no_order_are_drawn_one_by_one(form):
    degrees = np.sort(np.random.default_rng(0).zipf(2.5, 5000))[::-1]
    values, counts = np.unique(degrees, return_counts=True)
    x, given = {
        "counts": (values, {"counts": counts}),
        "a column of counts": (pd.DataFrame({"x": values, "n": counts}), {"counts": "n"}),
        "sorted": (degrees, {}),
    }[form]
    found = tf.bootstrap(x, "ks-discrete", threshold=2, rng=0, **given)
    exact = tf.ks_fit(degrees, threshold=2, discrete=True)
    assert (found.alpha, found.block_length) == (exact.alpha, 1)
    # 400 replicates fix a standard error to 3.5%, and 1,200 values their own spread to 4%.
    assert found.stderr == pytest.approx(exact.stderr, rel=0.16)


def test_counts_are_never_expanded():
    values = np.arange(1, 200)
    found = tf.bootstrap(values, "hill", threshold=2, counts=10**15 // values**3, n_resamples=10)
    assert 0 < found.stderr < 1e-6


def test_the_interval_spans_the_middle_of_the_replicates():
    found = tf.bootstrap(X, "hill", threshold=3, n_resamples=200, rng=0)
    low, high = found.confidence_interval(0.8)
    centred = found.replicates * found.alpha / np.median(found.replicates)
    # Two replicates either way allow for how a quantile is rounded.
    assert (np.sum(centred < low), np.sum(centred > high)) == pytest.approx((20, 20), abs=2)


def test_replicates_repeat_the_procedure_on_whole_blocks():
    seen = []

    def spy(x, **options):
        seen.append((x, options))
        return tf.hill(x, **options)

    tf.bootstrap(np.arange(1.0, 101), spy, threshold=3, block_length=10, n_resamples=20, rng=0)
    assert [options for _, options in seen] == [{"threshold": 3}] * 21
    assert all((np.diff(x.reshape(10, 10)) % 100 == 1).all() for x, _ in seen)


def test_each_value_keeps_its_sample_weight():
    x = pareto(100_000)
    weights = np.where(x > 5, 1, 20)
    kept = np.random.default_rng(1).random(x.size) * weights < 1
    keywords = {"threshold": 2, "sample_weight": weights[kept]}
    found, exact = tf.bootstrap(x[kept], "hill", rng=0, **keywords), tf.hill(x[kept], **keywords)
    # Parted from their weights, the values would give an alpha near 0.7.
    assert np.median(found.replicates) == pytest.approx(exact.alpha, abs=exact.stderr / 2)
    assert found.stderr == pytest.approx(exact.stderr, rel=0.2)


def test_weights_in_pandas_are_found_as_the_estimator_finds_them():
    frame = pd.DataFrame({"x": X, "w": 1 + np.arange(X.size) % 3})
    for x, weights in (frame, "w"), (frame["x"], frame["w"][::-1]):
        found = tf.bootstrap(x, "hill", k=300, sample_weight=weights, n_resamples=10, rng=0)
        assert found.estimate == tf.hill(X, 300, sample_weight=frame["w"].to_numpy())


def test_each_value_keeps_its_censoring():
    def checked(x, censored):
        assert_array_equal(censored, x > 20)
        return tf.hill_censored(x, 500, censored=censored)

    found = tf.bootstrap(X, checked, censored=list(X > 20), n_resamples=10, rng=0)
    assert found.replicates.size == 10


def test_failed_replicates_are_counted():
    # A resample misses the one value over the threshold with probability 1 / e.
    found = tf.bootstrap(X, "hill", threshold=X.max() - 1, block_length=1, rng=0)
    assert found.n_failed == pytest.approx(400 / np.e, abs=30)  # Three standard errors.
    assert found.replicates.size + found.n_failed == 400
    assert f"{found.n_failed} could not be fitted" in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["n_failed"] == found.n_failed


def test_the_seed_fixes_the_result():
    first, second = (tf.bootstrap(-X, tail="negative", n_resamples=10, rng=5) for _ in range(2))
    assert_array_equal(first.replicates, second.replicates)


@pytest.mark.parametrize(
    ("x", "keywords", "error", "message"),
    [
        (tf.Tail(X), {}, ValueError, "time order"),
        (X, {"counts": np.ones(5000), "block_length": 2}, ValueError, "time order"),
        (X, {"counts": np.full(5000, 0.5)}, ValueError, "whole numbers"),
        (X, {"counts": [1, 2]}, ValueError, "counts has 2"),
        (X, {"method": "hil"}, ValueError, "'hil' is not one of"),
        (X, {"method": np.mean}, TypeError, "must return a tailfast Result"),
        (X, {"block_length": 4000}, ValueError, "over half"),
        (X, {"block_lenght": 4}, TypeError, "'block_lenght'"),
    ],
)
def test_refusals(x, keywords, error, message):
    with pytest.raises(error, match=message):
        tf.bootstrap(x, **keywords)


def test_a_pile_at_the_top_still_gives_a_block_length():
    assert "[capped]" in str(tf.bootstrap(np.minimum(X, 2), n_resamples=10, rng=0))


def test_the_report_of_a_light_tail_leads_with_that():
    x = np.random.default_rng(0).random(20_000)
    assert str(tf.bootstrap(x, n_resamples=10, rng=0)).startswith("Not a power law")
