"""What every estimator of the five papers promises."""

import inspect
import json
import pickle

import numpy as np
import pytest

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS, METHODS, Need
from tests.support import codes, covers, pareto

X = pareto(5000)
NAMES = [name for name in ESTIMATORS if name.startswith(("hill", "feuerverger", "rank", "qq"))]


@pytest.mark.parametrize("name", NAMES)
def test_any_form_of_data_and_any_tail(name):
    estimate = ESTIMATORS[name]
    result = estimate(X, 800)
    assert result.method == json.loads(json.dumps(result.to_dict(), allow_nan=False))["method"]
    assert (result.method, name in str(result)) == (name, True)
    assert pickle.loads(pickle.dumps(result)) == result
    assert name == "hill-weibull" or covers(result, 1.5, 0.999)
    assert result.quantile_interval(0.99, 0.999).low < 100 ** (1 / 1.5)
    assert result.quantile_interval(0.99, 0.999).high > 100 ** (1 / 1.5)
    top = tf.Tail(X, None if METHODS[name].needs_every_value else 900)
    for other in estimate(top, 800), estimate(X, 800, counts=np.ones(X.size)):
        assert other.quantile(0.999) == pytest.approx(result.quantile(0.999))
    bounded = estimate(3 - 1 / X, 800, tail="endpoint", endpoint=3)
    assert 1 / (3 - bounded.quantile(0.999)) == pytest.approx(result.quantile(0.999))
    assert "chosen-k" in codes(estimate(X, "amse"))
    with pytest.raises(ValueError, match="equal"):
        estimate(np.minimum(X, 2), 100)


def test_a_sweep_is_the_estimator_at_each_k():
    found = tf.sweep(X, "feuerverger-hall", rho=2)
    last = tf.feuerverger_hall(X, 2499, rho=2)
    assert [column[-1] for column in found] == [
        2499,
        last.alpha,
        last.stderr,
        *last.confidence_interval(),
    ]


@pytest.mark.parametrize("name", ["fit", "ks"])
def test_a_method_that_chooses_its_own_k_cannot_be_swept(name):
    with pytest.raises(ValueError, match="is not one of 'hill'"):
        tf.sweep(X, name)


@pytest.mark.parametrize("name", METHODS)
def test_the_declared_abilities_are_the_real_ones(name):
    method = METHODS[name]
    keywords = inspect.signature(method.estimate).parameters
    assert (method.k is Need.REFUSED) == ("k" not in keywords)
    assert method.k is not Need.OR_THRESHOLD or "threshold" in keywords
    assert method.allows_dependence == ("dependent" in keywords)
    k = {} if method.k is Need.REFUSED else {"k": 500}
    try:
        takes_weights = bool(method.estimate(X, sample_weight=1 + np.arange(X.size) % 2, **k))
    except TypeError:
        takes_weights = False
    assert method.takes_weights == takes_weights
