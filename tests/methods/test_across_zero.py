"""Methods that a shift does not move take a threshold of either sign."""

import pickle

import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import tailfast as tf
from tests.support import pareto

SCORES = np.random.default_rng(0).normal(-10, 1, 10_000)
Q = np.array([0.96, 0.999, 0.99999])


@pytest.mark.parametrize("method", [tf.gpd, tf.pickands])
@pytest.mark.parametrize("x", [SCORES, SCORES + 8, pareto(10_000, 3) - 15], ids=range(3))
def test_the_fit_is_that_of_shifted_values_shifted_back(method, x):
    low, high = method(x, 500), method(x + 20, 500)
    assert (low.n, low.k, low.threshold) == (10_000, 500, np.sort(x)[-501])
    assert_allclose(
        [low.xi, low.scale, *low.xi_interval()], [high.xi, high.scale, *high.xi_interval()], 1e-5
    )
    levels = low.quantile(Q)
    assert_allclose(levels + 20, high.quantile(Q), 1e-4)
    assert_allclose(low.expected_shortfall(Q) + 20, high.expected_shortfall(Q), 1e-4)
    assert_allclose(low.sf(levels), 1 - Q, 1e-6)
    # A band adds its two errors in logarithms, so any shift moves its ends a little.
    for name in "quantile_interval", "expected_shortfall_interval":
        assert_allclose(np.add(getattr(low, name)(Q), 20), getattr(high, name)(Q), 0.01)
    assert_allclose(low.sf_interval(levels[0]), high.sf_interval(levels[0] + 20), 0.01)
    assert f"{low.threshold:.5g}" in str(low)
    assert pickle.loads(pickle.dumps(low)).quantile(0.999) == low.quantile(0.999)


@pytest.mark.parametrize("threshold", [-0.5, 0])
def test_a_given_threshold_agrees_with_scipy(threshold):
    x = SCORES + 8.5
    xi, _, scale = stats.genpareto.fit(x[x >= threshold], floc=threshold)
    result = tf.gpd(x, threshold=threshold)
    assert (result.xi, result.scale) == pytest.approx((xi, scale), abs=1e-3)
    assert (result.threshold, result.sf(threshold)) == (
        threshold,
        pytest.approx(np.mean(x >= threshold)),
    )


@pytest.mark.parametrize("choice", [{"k": 500}, {"threshold": -0.4}])
def test_every_kind_of_input(choice):
    x = (SCORES + 8).round(2)
    expected = tf.gpd(x, **choice).quantile(Q)
    values, counts = np.unique(x, return_counts=True)
    for result in (
        tf.gpd(iter(np.array_split(np.sort(x), 30)), **choice),
        tf.gpd(da.from_array(x, chunks=700), **choice),
        tf.gpd(values, counts=counts, **choice),
        tf.gpd(np.r_[x, np.nan], nan_policy="omit", **choice),
    ):
        assert_allclose(result.quantile(Q), expected, 1e-3)


def test_the_low_end_of_positive_values():
    assert_allclose(
        tf.gpd(-SCORES, 500, tail="negative").quantile(Q), -tf.gpd(SCORES, 500).quantile(Q)
    )


def test_the_plot_shows_the_values_in_their_own_units():
    ax = tf.gpd(SCORES, 500).plot(SCORES, figure=Figure((10, 7))).axes[0]
    label = ax.xaxis.get_major_formatter()(ax.lines[0].get_xdata().max(), 0)
    assert float(label) == pytest.approx(SCORES.max(), abs=1e-4)


@pytest.mark.parametrize(
    ("x", "choice", "message"),
    [
        (SCORES, {"threshold": -1}, "none of the 10,000 values reaches"),
        (SCORES[:9], {"k": 9}, "k can be at most 8"),
        ([-3.0] * 9, {"k": 4}, "all 9 values are equal"),
        ([-1, -2, np.nan], {"k": 1}, "NaN"),
        ([-1, -2, -np.inf], {"k": 1}, "infinite"),
        ([1e308, 0, -1e308], {"k": 2}, "too wide a range"),
    ],
)
def test_refusals(x, choice, message):
    with pytest.raises(ValueError, match=message):
        tf.gpd(x, **choice)
