import json

import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto

X = np.repeat(pareto(2000), 3)
AT = np.datetime64("2025-03-01") + np.arange(X.size) * np.timedelta64(500, "ms")  # 2 a second.


@pytest.fixture(autouse=True)
def _file(save):
    order = np.random.default_rng(0).permutation(X.size)
    save("a.csv", ms=X[order], at=AT[order], host=np.where(order % 3, "b", "a"), w=[5] * X.size)


def answer(tailfast, flags):
    status, out, _ = tailfast(f"fit a.csv --column ms --json {flags}")
    assert status == 0
    return json.loads(out)


def test_a_count_is_what_python_answers(tailfast):
    found, result = answer(tailfast, "--worst-of 1e6")["worst_of"], tf.fit(X)
    assert (found["m"], found["duration"]) == (10**6, None)
    assert [found["value"], *found["interval"]] == pytest.approx(
        [result.worst_of(10**6), *result.worst_of_interval(10**6)]
    )


@pytest.mark.parametrize(
    ("flags", "rate"), [("", 2), ("--counts w", 10), ("--sample-weight w", 10)]
)
def test_a_duration_is_counted_at_the_datas_rate(tailfast, flags, rate):
    found = answer(tailfast, f"--time at --worst-of 30d {flags}")["worst_of"]
    assert (found["m"], found["rate"]) == pytest.approx((rate * 30 * 86_400, rate), rel=0.001)


def test_the_report_says_how_a_duration_was_counted(tailfast):
    out = tailfast("fit a.csv --column ms --time at --worst-of 1h")[1]
    assert "1h, or 7,201 values at the data's own rate of 2.0003 a second" in " ".join(out.split())


def test_the_times_put_the_rows_in_order(tailfast):
    found = answer(tailfast, "--time at --worst-of 1d --dependent")
    assert found["extremal_index"] == tf.fit(X, dependent=True).extremal_index < 0.5
    assert answer(tailfast, "--dependent")["extremal_index"] == found["extremal_index"]


def test_a_stray_time_does_not_stretch_the_span(tailfast, save):
    save("a.csv", ms=X, at=np.r_[AT[:99], np.datetime64(0, "ms"), AT[100:]])
    found = answer(tailfast, "--time at --worst-of 30d")
    assert found["worst_of"]["m"] == pytest.approx(2 * 30 * 86_400, rel=0.001)
    assert any("1970-01-01" in note["message"] for note in found["notes"])


def test_each_group_and_window_has_its_own_rate(tailfast):
    groups = answer(tailfast, "--time at --worst-of 1h --by host")
    assert groups["worst_of"] == pytest.approx([2400, 4800], rel=0.001)
    assert groups["worst"][0] == pytest.approx(tf.fit(X[::3]).worst_of(2400))
    windows = answer(tailfast, "--time at --worst-of 1h --window 30min")  # The last is not full.
    assert windows["worst_of"] == pytest.approx([7200, 7200], rel=0.001)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--worst-of 30d", 2, "name the column of times"),
        ("--worst-of 0", 2, "expected a count"),
        ("--worst-of 2.5", 2, "expected a count"),
        ("--worst-of soon", 2, "expected a count"),
        ("--worst-of 1ms --time at", 1, "holds no value"),
        ("--worst-of 1d --time w", 1, "the same time"),
    ],
)
def test_refusals(tailfast, flags, status, cause):
    found, _, errors = tailfast(f"fit a.csv --column ms {flags}")
    assert (found, cause in errors) == (status, True)
