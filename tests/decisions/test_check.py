import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import tailfast as tf
from tests.decisions.simulated import P99, first, run, sketch

RNG = np.random.default_rng
X = run(RNG(0), 20_000)


@pytest.mark.parametrize(
    ("factor", "outcome", "status"), [(1.5, "holds", 0), (1, "undecided", 4), (0.7, "fails", 3)]
)
def test_a_gate_is_true_only_if_it_holds(factor, outcome, status):
    gate = tf.check(X, {0.99: factor * P99})
    assert (gate.outcome, gate.status, bool(gate)) == (outcome, status, status == 0)
    assert repr(gate).lower().startswith(outcome)
    again = pickle.loads(pickle.dumps(gate))
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(gate.to_dict())


@pytest.mark.parametrize(
    ("x", "below", "outcome"),
    [
        (RNG(0).integers(0, 4, 50_000), 100, "holds"),
        (RNG(0).integers(0, 4, 50_000), 2.5, "fails"),
        (np.full(1000, 7), 8, "holds"),
        (np.full(1000, 7), 6, "fails"),
        (np.zeros(1000), 1, "holds"),
        (np.r_[np.zeros(9990), X[:10]], 1, "holds"),
        (-X, -1000, "undecided"),
        (np.full(100, 7), 8, "undecided"),  # 1 value in 100 may lie anywhere.
        (X[:5], 1000, "undecided"),
        (tf.Histogram([0, 5, 10], [5000, 0]), 6, "holds"),
        (tf.Histogram([0, 5, np.inf], [0, 5000]), 4, "fails"),
    ],
)
def test_a_plain_case_gets_a_plain_answer(x, below, outcome):
    gate = tf.check(x, {0.99: below})
    assert gate.outcome == outcome
    assert str(gate)


def test_too_few_equal_values_ask_for_as_many_as_bound_the_quantile():
    # The largest of n values bounds p99 once 0.99^n < 2.5%, which is at n = 368.
    assert first(tf.check(np.full(100, 7), {0.99: 8}, dependent=False))["more_values"] == 270
    assert [tf.check(np.full(n, 7), {0.99: 8}).outcome for n in (367, 368)] == [
        "undecided",
        "holds",
    ]


def test_drift_does_not_settle_a_budget_at_the_truth():
    rng = RNG(0)
    samples = [run(rng, drift=0.3) for _ in range(200)]
    wrong = {
        flag: np.mean([tf.check(x, {0.99: P99}, dependent=flag).status != 4 for x in samples])
        for flag in (None, False)
    }
    # Both sides together may err 5% of the time, which 200 runs measure to 1.5 points.
    assert wrong[None] <= 0.095
    assert wrong[False] > 0.3
    assert np.mean([bool(tf.check(x, {0.99: 3 * P99})) for x in samples]) > 0.95


def test_the_default_is_never_narrower_than_for_independent_values():
    rng = RNG(1)
    for drift in np.tile([0, 0.05, 0.4], 10):
        x = run(rng, drift=drift)
        inner, outer = (
            first(tf.check(x, {0.99: 1}, dependent=d))["interval"] for d in (False, None)
        )
        assert outer[0] <= inner[0] < inner[1] <= outer[1]


@pytest.mark.parametrize("form", [np.sort, sketch])
def test_values_with_no_order_say_what_is_assumed(form):
    found, plain = (
        first(tf.check(form(X), {0.99: 70})),
        first(tf.check(X, {0.99: 70}, dependent=False)),
    )
    assert found["interval"] == plain["interval"]
    assert ([note["code"] for note in found["notes"]], plain["notes"]) == (["unordered"], [])


def test_times_give_the_order():
    x = run(RNG(2), 8192, drift=0.3)
    order = x.argsort()
    expected = first(tf.check(x, {0.99: 70}))["interval"]
    assert first(tf.check(x[order], {0.99: 70}, times=order))["interval"] == expected
    with pytest.raises(ValueError, match="values in times is NaN"):
        tf.check(x, {0.99: 70}, times=np.r_[np.nan, order[1:]])


def test_each_group_and_window_is_checked_as_it_would_be_alone():
    x, at = run(RNG(3), 40_000, drift=0.3), np.arange(40_000) / 7
    frame = pd.DataFrame({"ms": x, "host": RNG(0).choice(["a", "b"], x.size), "at": at})
    windows = {"times": "at", "window": 3000, "step": 1500}
    for keywords in {}, windows:
        gate = tf.check(frame, {0.99: 70}, column="ms", by="host", **keywords)
        for check in gate.to_dict()["checks"]:
            group = check["group"]
            own = frame[(frame.host == group["host"]) & (at >= group.get("start", 0))]
            own = own[own["at"] < group.get("end", np.inf)]
            alone = first(tf.check(own, {0.99: 70}, column="ms", times=keywords.get("times")))
            assert (check["n"], check["interval"][1]) == pytest.approx(
                (len(own), alone["interval"][1])
            )


def test_a_group_with_no_usable_value_is_undecided():
    frame = {"ms": np.r_[X, np.full(200, np.nan)], "route": ["/"] * X.size + ["/pay"] * 200}
    gate = tf.check(frame, {0.99: 500}, column="ms", by="route", nan_policy="omit")
    found = [(c["group"]["route"], c["outcome"], c["reason"]) for c in gate.to_dict()["checks"]]
    assert found == [("/", "holds", None), ("/pay", "undecided", "it has no usable value")]
    with pytest.raises(ValueError, match="200 of the 20,200 values"):
        tf.check(frame, {0.99: 500}, column="ms", by="route")


def test_a_long_table_starts_with_a_summary_and_the_worst_rows():
    keys = np.arange(200).repeat(2000)
    x = run(RNG(0), keys.size) * np.select([keys == 150, keys == 7], [5, 3], 1)
    lines = str(tf.check(x, {0.99: 2 * P99}, by=keys)).splitlines()
    assert "Of 200 checks, 2 fail," in lines[0]
    assert [line.split()[0] for line in lines[2:4]] == ["150", "7"]
    assert len(lines) < 25


def test_a_duration_needs_data_that_name_their_unit():
    for budget in "0.1s", datetime.timedelta(milliseconds=100):
        assert first(tf.check(sketch(X, unit="ms"), {0.99: budget}))["below"] == 100
        assert first(tf.check((X * 1000).astype("m8[us]"), {0.99: budget}))["below"] == 0.1
    with pytest.raises(ValueError, match="the unit of the data is unknown"):
        tf.check(X, {0.99: "100ms"})


def test_a_gate_never_holds_on_values_that_were_left_out():
    found = first(tf.check(np.r_[X, np.full(400, 2.0**32 - 1)], {0.99: 500}))
    assert (found["outcome"], "error codes" in found["reason"]) == ("undecided", True)
    assert tf.check(np.r_[X, np.full(4, 2.0**32 - 1)], {0.99: 500})


@pytest.mark.parametrize(
    ("budgets", "keywords", "message"),
    [
        ({}, {}, "must be a dict"),
        (250, {}, "must be a dict"),
        ({99: 250}, {}, "between 0 and 1"),
        ({0.99: np.nan}, {}, "must be finite"),
        ({0.99: 1}, {"tail": "negative"}, "limits large values"),
        ({0.99: 1}, {"window": 10}, "window needs times"),
        ({0.99: 1}, {"step": 10}, "step needs window"),
        ({0.99: 1}, {"dependent": "no"}, "True, False or None"),
        ({0.99: 1}, {"failures": "ignore"}, "not one of"),
        ({0.99: 1}, {"times": [1, 2]}, "times has 2"),
    ],
)
def test_mistakes_are_named(budgets, keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tf.check(X, budgets, **keywords)
