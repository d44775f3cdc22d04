import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._summaries import reduction
from tests.kernels import twins
from tests.support import pareto

X = pareto(50_000)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("k", [1, 700, 12_000, None])
@pytest.mark.parametrize("name", [n for n in twins.PATTERNS if n not in ("constant", "specials")])
def test_top_is_exact_for_any_order(name, k):
    x = twins.pattern(name, 60_000)
    assert_array_equal(tf.Tail(x, k).values, twins.top_values(x, k and k + 1))


def test_a_guessed_floor_that_is_too_high_changes_nothing(monkeypatch):
    expected = tf.fit(X)
    monkeypatch.setattr(reduction, "_guess_floor", lambda sample, depth: X.max() / 2)
    assert_array_equal(tf.Tail(X, 900).values, twins.top_values(X, 901))
    assert tf.fit(X) == expected


@pytest.mark.parametrize("k", [1, 40, 60_000, None])
def test_counts_equal_their_expansion(k):
    rng = np.random.default_rng(0)
    values, counts = rng.standard_t(2, 90_000).round(3), rng.integers(0, 5, 90_000)
    table, expanded = tf.Tail(values, k, counts=counts), tf.Tail(np.repeat(values, counts), k)
    assert (table.n, table.k) == (expanded.n, expanded.k)
    assert_array_equal(table.values, expanded.values)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, [8, 5, 0.5]),
        ({"tail": "negative"}, [-9, -3, -1]),
        ({"tail": "abs"}, [9, 8, 5]),
        ({"tail": "near-zero"}, [0.25, 0.5, 5]),
        ({"tail": "endpoint", "endpoint": 10}, [8, 5, 0.5]),
    ],
)
def test_values_keep_the_units_and_sign(keywords, expected):
    top = tf.Tail([5, -1, 0.25, -9, 0, 8, -3, 0.5], 2, **keywords)
    assert_allclose(top.values, expected)
    assert (top.n, top.threshold) == (8, pytest.approx(expected[-1]))


def test_a_tail_stands_in_for_the_data_and_survives_pickling():
    top = pickle.loads(pickle.dumps(tf.Tail(-X, 5000, tail="negative")))
    assert tf.hill(top, 300) == tf.hill(-X, 300, tail="negative")
    assert tf.hill(top, threshold=-20) == tf.hill(-X, threshold=-20, tail="negative")
    assert tf.fit(tf.Tail(X)).alpha == tf.fit(X).alpha
    with pytest.raises(ValueError, match="read-only"):
        top.values[0] = 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"k": 101}, "needs the top 102 values, but this Tail holds 101"),
        ({"threshold": 2}, "top 101 values that this Tail holds"),
        ({"k": 5, "tail": "negative"}, "built with tail='upper'"),
        ({"k": 5, "counts": [1]}, "counts cannot apply to a Tail"),
    ],
)
def test_what_a_tail_cannot_answer(keywords, message):
    with pytest.raises(ValueError, match=message):
        tf.hill(tf.Tail(X, 100), **keywords)
