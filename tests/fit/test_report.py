import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tests.support import pareto

X = np.random.default_rng(0).lognormal(0, 1, 50_000)


def test_the_report_leads_with_quantiles_from_inside_the_data_to_past_them():
    lines = str(tf.fit(pareto(50_000))).splitlines()
    names = ["p99", "p99.9", "p99.99", "p99.999", "p99.9999", "reach", "tail", "verdict"]
    assert [line.split()[0] for line in lines[1:9]] == names
    assert [line.endswith("extrapolated") for line in lines[1:6]] == [False] * 3 + [True] * 2


@pytest.mark.parametrize("n", [20, 999, 10**6, 10**12, 10**17])
def test_the_headline_is_what_the_methods_answer(n):
    x = pareto(min(n, 1000))
    result = tf.fit(x, counts=np.full(x.size, n // x.size))
    items = json.loads(json.dumps(result.to_dict(), allow_nan=False))["headline_quantiles"]
    assert 3 <= len(items) <= 6
    assert items[0]["q"] <= 0.99
    assert 1 - items[-1]["q"] < max(1 / n, 2e-14)
    for item in items:
        q = item["q"]
        assert item == {
            "q": q,
            "value": pytest.approx(result.quantile(q)),
            "interval": pytest.approx(list(result.quantile_interval(q))),
        }


def test_a_summary_of_the_very_top_leads_with_what_it_holds():
    items = tf.fit(tf.Tail(X, 100)).to_dict()["headline_quantiles"]
    assert items[0]["q"] == 0.999


def test_the_reach_is_where_the_interval_grows_past_a_factor_of_two():
    result = tf.fit(X)
    reach = float(re.search(r"out to 1 value in ([\d,]+)", str(result))[1].replace(",", ""))
    low, high = result.quantile_interval(1 - np.array([1.2, 0.8]) / reach)
    assert high[0] / low[0] < 2 < high[1] / low[1]
    assert "already spans more than a factor of 2" in str(tf.fit(pareto(25, 0.7)))
    assert "far past the data" in str(tf.fit(10**6 + X))


def test_a_lower_tail_has_its_intervals_in_order():
    for item in tf.fit(-X, tail="negative").to_dict()["headline_quantiles"]:
        assert item["interval"][0] < item["value"] < item["interval"][1] < 0


def test_the_picture_marks_the_same_quantiles():
    result = tf.fit(X)
    figure = result.plot(figure=Figure((10, 8)))
    bars = [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == "|"]
    for bar, item in zip(bars, result.to_dict()["headline_quantiles"], strict=True):
        low, high = item["interval"]
        assert bar == pytest.approx(np.c_[[low, item["value"], high], [1 - item["q"]] * 3])
    assert figure.texts[1].get_text() == "p99"


def test_compare_uses_the_forecast():
    a, b = tf.fit(X), tf.fit(2 * X)
    low, high = a.quantile_interval(0.99999)
    value = a.quantile(0.99999)
    reach = np.hypot(np.log(value / low), np.log(high / value))
    found = tf.compare(a, b, q=0.99999).quantile_ratio_interval
    assert found == pytest.approx(2 * np.exp([-reach, reach]))


def test_the_report_counts_the_zeros_that_no_tail_holds():
    x = np.r_[X[:3000], np.zeros(1000)]
    sketch = tf.Sketch()
    sketch.update(x)
    for data in x, sketch:
        assert "zeros and negative values: 1,000 (25%)" in str(tf.fit(data))
    assert "zeros: 1,000 (25%)" in str(tf.fit(-x, tail="abs"))
    assert "left out" not in str(tf.fit(X)) + str(tf.fit(tf.Tail(X, 100)))
