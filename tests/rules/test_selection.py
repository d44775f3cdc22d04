import json
import pickle

import numpy as np
import pytest

import tailfast as tf
from tailfast._rules.registry import RULES
from tests.support import codes, pareto

X = pareto(3000) + 1
every_rule = pytest.mark.parametrize("rule", RULES)


@every_rule
def test_an_estimator_takes_a_rule_or_its_selection(rule):
    chosen = tf.select_k(X, rule)
    assert chosen.threshold == np.sort(X)[-chosen.k - 1]
    assert tf.hill(X, rule) == tf.hill(X, chosen)
    assert tf.hill(X, rule).alpha == tf.hill(X, chosen.k).alpha
    assert codes(tf.hill(X, rule)) == ["chosen-k", *codes(chosen)]


@every_rule
def test_every_form_of_the_data_gives_the_same_k(rule):
    x = np.round(X, 3)
    values, counts = np.unique(x, return_counts=True)
    sketch = tf.Sketch(k=x.size)
    sketch.update(x)
    found = [
        tf.select_k(tf.Tail(x), rule),
        tf.select_k(sketch, rule),
        tf.select_k(values, rule, counts=counts),
        tf.select_k(-x, rule, tail="negative"),
        tf.select_k(np.r_[x, np.zeros(900), -x], rule),
    ]
    assert {chosen.k for chosen in found} == {tf.select_k(x, rule).k}


@every_rule
def test_a_selection_is_frozen_picklable_and_json(rule):
    chosen = tf.select_k(X, rule)
    assert pickle.loads(pickle.dumps(chosen)).to_dict() == chosen.to_dict()
    assert json.loads(json.dumps(chosen.to_dict(), allow_nan=False))["rule"] == rule
    assert {array.shape for array in chosen.trace.values()} == {chosen.trace["k"].shape}
    assert not any(array.flags.writeable for array in chosen.trace.values())


@every_rule
def test_too_little_data_is_named(rule):
    with pytest.raises(ValueError, match="too small"):
        tf.select_k(np.r_[np.zeros(6), 2, 9, 9], rule)
    with pytest.raises(ValueError, match="holds 6"):
        tf.select_k(tf.Tail(X, 5), rule)


def test_a_shallow_tail_serves_if_it_knows_the_size_of_its_side():
    assert tf.select_k(tf.Tail(X, 2500), "hall-welsh").k == tf.select_k(X, "hall-welsh").k
    with pytest.raises(ValueError, match="how many of the 6,000 values are positive"):
        tf.select_k(tf.Tail(np.r_[X, -X], 2500), "hall-welsh")


def test_misspellings_list_the_valid_names():
    with pytest.raises(ValueError, match=r"'hall-walsh' is not one of .*'hall-welsh'"):
        tf.hill(X, "hall-walsh")
    with pytest.raises(TypeError, match=r"no argument 'roh'.* rho, sigma"):
        tf.select_k(X, "hall-welsh", roh=1)
