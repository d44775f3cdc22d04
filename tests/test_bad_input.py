"""Every entry point names the cause of a refusal."""

import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto

X = pareto(20_000)
CALLS = {
    "fit": tf.fit,
    "hill": lambda x, **kw: tf.hill(x, 5, **kw),
    "path": tf.path,
    "Tail": tf.Tail,
}
ONES = np.ones(X.size)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("x", "keywords", "message"),
    [
        (np.r_[X, np.nan], {}, "1 of the 20,001 values in x is NaN"),
        (np.r_[np.inf, X], {}, "1 infinite value"),
        (np.r_[-np.inf, X, -np.inf], {"nan_policy": "omit"}, "2 infinite values"),
        (np.r_[X, np.inf], {"tail": "near-zero"}, "1 infinite value"),
        (np.r_[X, np.inf], {"tail": "negative"}, "1 infinite value"),
        (np.r_[X, -np.inf], {"tail": "endpoint", "endpoint": 1e9}, "1 infinite value"),
        ([1, 2, np.inf], {"counts": [5, 5, 1]}, "1 infinite value"),
        ([1, 2, np.nan], {"counts": [5, 5, 3]}, "3 of the 13 values in x are NaN"),
        ([], {}, "empty"),
        ([np.nan] * 3, {"nan_policy": "omit"}, "empty"),
        ([1, 2], {"counts": [0, 0]}, "empty"),
        (np.full(200, 7), {}, "all 200 values are equal"),
        (np.full(20_000, 7.5), {}, "all 20,000 values are equal"),
        ([3.0], {}, "too small"),
        (-X, {}, "none of the 20,000 values is positive; .* tail='negative'"),
        (X, {"tail": "lower"}, "tail='negative' .* tail='near-zero'"),
        (X, {"tail": "uper"}, "'uper' is not one of 'upper', 'negative'"),
        (X, {"tail": "endpoint"}, "go together"),
        (X, {"endpoint": 5}, "go together"),
        (X, {"tail": "endpoint", "endpoint": np.sort(X)[-3]}, "2 values above endpoint"),
        (np.r_[X, 5e-324], {"tail": "near-zero"}, "overflows"),
        (X, {"nan_policy": "propagate"}, "not one of 'raise', 'omit'"),
        (X, {"counts": ONES[1:]}, "20,000 values but counts has 19,999"),
        (X, {"counts": -ONES}, "whole numbers .* -1"),
        (X, {"counts": ONES / 2}, "whole numbers .* 0.5"),
        (X, {"counts": ONES * np.nan}, "whole numbers .* nan"),
        (X, {"counts": ONES * 2**60}, "add up to more"),
    ],
)
def test_bad_data(call, x, keywords, message):
    with pytest.raises(ValueError, match=message):
        CALLS[call](x, **keywords)


@pytest.mark.parametrize("call", CALLS)
def test_a_misspelt_keyword_lists_the_valid_ones(call):
    with pytest.raises(TypeError, match=r"'nanpolicy'; the valid ones are x, .*nan_policy"):
        CALLS[call](X, nanpolicy="omit")


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (5 + X[:12] / 100, "too small: a fit needs at least 20"),
        (np.r_[np.zeros(6), 2, 9, 9], "too small: .* found 3 among 9"),
        (np.tile([1, 2, 3], 500), "too few distinct values"),
    ],
)
def test_too_little_to_fit(x, message):
    with pytest.raises(ValueError, match=message):
        tf.fit(x)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must be at least 1"),
        ({"k": 20_000}, ValueError, "k can be at most 19,999"),
        ({"k": 10**30}, ValueError, "k can be at most 19,999"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"threshold": 0}, ValueError, "threshold must be positive"),
        ({"threshold": -1}, ValueError, "threshold must be positive"),
        ({"threshold": 3, "tail": "negative"}, ValueError, "threshold must be negative"),
        ({"threshold": np.nan}, ValueError, "threshold must be finite"),
        ({"threshold": 1e30}, ValueError, "none of the 20,000 values reaches"),
        ({"threshold": X.max()}, ValueError, "all equal the threshold"),
        ({}, TypeError, "one of k and threshold"),
        ({"k": 5, "threshold": 2}, TypeError, "one of k and threshold"),
    ],
)
def test_bad_k_or_threshold(keywords, error, message):
    with pytest.raises(error, match=message):
        tf.hill(X, **keywords)


def test_zero_is_never_a_threshold():
    with pytest.raises(ValueError, match="only 3 of the 9 are positive; k can be at most 2"):
        tf.hill(np.r_[np.zeros(6), 2, 9, 9], 3)


@pytest.mark.parametrize("rule", [None, "amse", "zipf-plot", "sum-plot", "exponentiality"])
def test_a_table_too_large_to_write_out_is_refused_before_allocating(rule):
    call = tf.path if rule is None else lambda x, counts: tf.select_k(x, rule, counts=counts)
    with pytest.raises(ValueError, match="too many to write out"):
        call(np.arange(1.0, 2001), counts=np.full(2000, 10**9))


def test_values_too_close_for_a_weibull_shape():
    with pytest.raises(ValueError, match="too close together"):
        tf.hill_weibull(1e12 + X[:500], k=100)


def test_groups_keep_the_ties_that_a_method_takes_in():
    x = np.round(5 * X)
    table = tf.fit_groups(x, by=np.zeros(x.size), method="hill-threshold", k=500)
    assert table["alpha"][0] == tf.hill(x, 500, form="threshold").alpha
