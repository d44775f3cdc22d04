import dataclasses
import json
import pickle

import numpy as np
import pytest

import tailfast as tf
from tailfast.results.result import as_json
from tests.support import pareto

RESULTS = [tf.fit(pareto(100_000)), tf.hill(pareto(100_000), 50_000)]


@pytest.mark.parametrize("result", RESULTS)
def test_results_are_frozen_and_picklable(result):
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.alpha = 2


@pytest.mark.parametrize("result", RESULTS)
def test_to_dict_is_strict_json(result):
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert stored == result.to_dict()
    assert stored["confidence_interval"] == list(result.confidence_interval(0.95))
    assert (stored["alpha"], stored["k"], stored["n"]) == (result.alpha, result.k, 100_000)


def test_json_spells_out_infinity():
    found = as_json({"ends": (np.float64("inf"), -np.inf), "note": tf.Note("a", "b")})
    assert found == {"ends": ["Infinity", "-Infinity"], "note": {"code": "a", "message": "b"}}


def test_report_labels_each_exponent_and_the_interval():
    text = str(tf.hill(np.exp([0, 2 / 3]), 1))
    for part in ("alpha = 1.5,", "xi = 0.667", "density exponent = 2.5", "interval: exact gamma"):
        assert part in text


@pytest.mark.parametrize("level", [0, 1, 95, np.nan])
def test_a_level_outside_zero_and_one_is_refused(level):
    with pytest.raises(ValueError, match="confidence_level"):
        RESULTS[0].confidence_interval(level)
