import inspect
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS
from tailfast._results.figures import levels_in
from tailfast._results.report import ReportRow
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tailfast.plot.binned_path import binned_path
from tailfast.plot.page import SIZE, page
from tests.support import pareto, slow_hill

X = pareto(20_000)


def draw(result, *data, **options):
    return result.plot(*data, figure=Figure((10, 7)), **options)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_binned_path_is_hills():
    k, sums = binned_path(survival_of(Source(X)))
    assert (k / sums)[:1000:50] == pytest.approx([slow_hill(X, i) for i in range(1, 1000, 50)])
    # A value is placed within a bin 1% wide, and thousands of those errors average out.
    assert k / sums == pytest.approx(tf.path(X).alpha[k.astype(int) - 1], rel=1e-3)


def test_an_open_bucket_is_censored():
    edges = 2.0 ** np.arange(10)
    histogram = tf.Histogram(np.r_[edges, np.inf], -np.diff(2**20 // edges**2, append=0))
    k, sums = binned_path(survival_of(Source(histogram)))
    assert k / sums == pytest.approx([2] * 8)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_draws_its_own_quantiles(method):
    x = np.ceil(1e7 * X[:3000])
    k = {"k": 300} if "k" in inspect.signature(ESTIMATORS[method]).parameters else {}
    result = ESTIMATORS[method](x, **k)
    drawn = lines(draw(result, x).axes[0])
    level, share = drawn["extrapolation"][-1]
    assert level == pytest.approx(result.quantile(1 - share))
    assert drawn["data"][0].tolist() == [x.max(), 1 / 3000]


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (-X, {"tail": "negative"}),
        (1 / X, {"tail": "near-zero"}),
        (5 - 1 / X, {"tail": "endpoint", "endpoint": 5}),
        (np.r_[X, [2.0**32 - 1] * 20], {}),
    ],
)
def test_fit_needs_no_data(x, options):
    result = pickle.loads(pickle.dumps(tf.fit(x, **options)))
    figure = draw(result)
    curve, hill, _ = figure.axes
    assert lines(curve)["data"][0] == pytest.approx([X.max(), 1 / X.size])
    assert hill.lines[0].get_xydata()[99] == pytest.approx([100, slow_hill(X, 100)])
    assert any(result.reason in text.get_text() for text in figure.texts)


def test_other_results_ask_for_their_own_data():
    result = tf.hill(X, 100)
    assert "needs the data" in draw(result).axes[1].texts[0].get_text()
    with pytest.raises(ValueError, match="20,000 values, but x has 500"):
        draw(result, X[:500])
    with pytest.raises(TypeError, match="Figure"):
        result.plot(figure="tail.png")


def test_a_unit_and_further_rows_are_drawn_as_they_are_written():
    result, unit = tf.hill([1, 2, 4, 8, 16], k=3), r"$\per$"  # As mathtext, it would not parse.
    with levels_in(unit):
        figure = page(result, None, None, None, Figure(SIZE), [ReportRow("read", "5 rows")])
    figure.draw_without_rendering()
    texts, curve = [text.get_text() for text in figure.texts], figure.axes[0]
    assert texts[2].endswith(f"above 2 {unit}")
    assert texts[-2:] == ["read", "5 rows"]
    assert curve.get_xlabel() == f"x ({unit})"
    assert curve.get_legend().get_texts()[-1].get_text() == f"threshold 2 {unit}"
