import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tailfast._results.reported import report_of
from tests.support import pareto

X = np.random.default_rng(0).lognormal(0, 1, 50_000)


def test_the_report_leads_with_quantiles_from_inside_the_data_to_past_them():
    lines = str(tf.fit(pareto(50_000))).splitlines()
    names = ["p50", "p90", "p99", "p99.9", "p99.99", "p99.999", "p99.9999", "maximum", "reach"]
    assert [line.split()[0] for line in lines[1:10]] == names
    assert [line.endswith("extrapolated") for line in lines[1:8]] == [False] * 5 + [True] * 2


def shown(result):
    return dict(report_of(result).rows)


def number_in(text):
    return float(text.split()[0].replace(",", ""))


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "negative")])
@pytest.mark.parametrize("zeros", [0, 20_000])
def test_the_everyday_figures_are_those_of_the_sample(sign, tail, zeros):
    x = np.r_[X, np.zeros(zeros)]
    rows = shown(tf.fit(sign * x, tail=tail))
    found = [number_in(rows[name]) for name in ("p50", "p90", "maximum" if sign > 0 else "minimum")]
    assert found == pytest.approx(sign * np.quantile(x, [0.5, 0.9, 1]), rel=0.01)


@pytest.mark.parametrize(
    ("others", "tail", "text"),
    [(0, "upper", "0 or less"), (-5, "upper", "0 or less"), (0, "abs", "0")],
)
def test_a_median_among_values_that_no_tail_holds_is_given_no_number(others, tail, text):
    x = np.r_[X[:3000], np.full(7000, others)]
    rows = shown(tf.fit(x, tail=tail))
    assert rows["p50"] == text
    assert number_in(rows["p90"]) == pytest.approx(np.quantile(x, 0.9), rel=0.01)


def test_only_what_a_summary_knows_is_shown():
    edges = np.r_[0, 2.0 ** np.arange(-5, 8, 0.5)]
    assert "maximum" not in shown(tf.fit(tf.Histogram(edges, np.histogram(X, edges)[0])))
    assert {"p50", "p90", "maximum"} & {*shown(tf.fit(tf.Tail(X, 100)))} == {"maximum"}
    assert not {"p50", "minimum"} & {*shown(tf.fit(np.r_[X, np.zeros(9000)], tail="near-zero"))}
    with_codes = shown(tf.fit(np.r_[X, 2**32]))["maximum"]
    assert with_codes == f"{X.max():.5g}, error codes aside"


def test_a_doubt_is_plainly_about_the_power_law():
    assert shown(tf.fit(pareto(25)))["power law?"].startswith("doubtful. ")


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


def test_a_small_sample_has_each_quantile_once():
    report = str(tf.fit(np.random.default_rng(0).lognormal(size=30)))
    assert report.count("  p90 ") == 1
