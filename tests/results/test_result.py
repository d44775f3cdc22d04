import dataclasses
import json
import pickle

import numpy as np
import pytest

import tailfast as tf
from tailfast._results.figures import level_figures
from tailfast._results.result import as_json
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


def test_the_moments_of_a_capped_tail_are_not_called_infinite():
    x = pareto(100_000, 0.8)
    assert "moments     the mean and the variance are infinite" in str(tf.fit(x))
    assert "moments     without the cap, the mean" in str(tf.fit(np.minimum(x, 340)))


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((102.166, 80.5, 130.25), ("102", "80 to 130")),
        ((3.6025, 2.5127, 14.583), ("3.6", "2.5 to 15")),
        ((125_993_050, 1.2e8, 1.33e8), ("126,000,000", "120,000,000 to 133,000,000")),
        ((999.99992, 999.99991, 999.99994), ("999.99992", "999.99991 to 999.99994")),
        ((-5000.003, -5000.004, -5000.002), ("-5000.003", "-5000.004 to -5000.002")),
        ((34_000.0, 34_000.0, 34_000.0), ("34,000", "34,000 to 34,000")),
        ((np.inf, np.inf, np.inf), ("inf", "inf to inf")),
    ],
)
def test_the_ends_of_an_interval_are_told_apart(numbers, expected):
    assert level_figures(*numbers) == expected


def test_every_report_wraps_its_notes():
    report = str(tf.hill_weibull(pareto(5000).round(), "hall-welsh"))
    assert "[ties]" in report
    assert max(map(len, report.splitlines())) <= 88
