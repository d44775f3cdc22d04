"""The forecast is one coherent curve, which lies on the data."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailfast as tf
from tests.support import pareto, real_data
from tools.training.forecast_laws import KINDS, level_at, random_law

RNG = np.random.default_rng
SAMPLES = {
    "spliced": lambda: np.r_[RNG(0).uniform(1, 20, 9000), 20 * pareto(1000, 2)],
    "curved": lambda: RNG(1).pareto(3, 200_000),
    "mostly zeros": lambda: pareto(20_000, 2) * (RNG(2).random(20_000) < 0.3),
    "light": lambda: RNG(3).exponential(size=50_000),
    "far mode": lambda: np.r_[RNG(4).normal(10, 1, 50_000), RNG(5).normal(900, 50, 200)],
    "rounded nines": lambda: np.repeat((0.1 * pareto(30_000, 2)).round(2), 9),
    "seattle": lambda: real_data("seattle-rtt.csv.gz", "rtt_s")["x"],
    "planetlab": lambda: real_data("planetlab-rtt-ms.txt.gz")["x"],
}
IN_NINES = {"rounded nines", "seattle"}  # Each value comes about nine times.


def from_the_prior(seed):
    rng = RNG(seed)
    law = random_law(rng, list(KINDS)[seed % len(KINDS)])
    return np.exp(level_at(law, rng.standard_exponential(rng.choice([40, 700, 30_000]))))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_curve_lies_on_the_data(name):
    x = SAMPLES[name]()
    top = np.sort(x)[::-1]
    ranks = np.geomspace(20, 0.9 * np.count_nonzero(x), 200)
    levels = tf.fit(x).quantile(1 - ranks / x.size)
    # Three standard errors of a rank, and a bin's width or the data's rounding.
    slack = np.maximum(0.02 * levels, 0.01)
    margins = 3 * np.sqrt(ranks * (9 if name in IN_NINES else 1))
    assert (levels <= top[np.maximum(ranks - margins, 1).astype(int) - 1] + slack).all()
    assert (levels >= top[(ranks + margins).astype(int) + 1] - slack).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_curve_rises_and_its_intervals_nest(seed):
    x = from_the_prior(seed)
    result, q = tf.fit(x), 1 - np.geomspace(0.9, 1e-14, 400)
    intervals = [result.quantile_interval(q, level) for level in (0.1, 0.5, 0.7, 0.95, 0.9999)]
    lows, highs = np.swapaxes(intervals, 0, 1)
    edges = np.log([*lows[::-1], result.quantile(q), *highs])
    assert (np.diff(edges, axis=0) > -1e-12).all()
    assert (np.diff(edges, axis=1) > -1e-12).all()


@pytest.mark.parametrize("seed", range(30))
def test_sf_inverts_the_quantile_except_at_ties_and_caps(seed):
    x = from_the_prior(seed)
    result, p = tf.fit(x), np.geomspace(0.9, 1e-3 / x.size, 200)
    levels = result.quantile(1 - p)
    is_free = np.log(result.quantile(1 - 0.999 * p) / levels) > 1e-9
    assert is_free.sum() > 10
    assert_allclose(result.sf(levels)[is_free], p[is_free], rtol=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_other_units_barely_move_an_answer(seed):
    x = from_the_prior(seed)
    q, result = 1 - np.geomspace(0.2, 0.01 / x.size, 12), tf.fit(x)
    low, high = np.log(result.quantile_interval(q))
    for scale in 1e-3, 0.77, 6e200:
        moves = np.log(tf.fit(scale * x).quantile(q) / scale / result.quantile(q))
        assert (abs(moves) <= (high - low) / 8 + 1e-9).all()  # Half a standard error.


def test_a_sketch_answers_exactly_as_its_values_do():
    x, q, sketch = SAMPLES["curved"](), 1 - np.geomspace(0.5, 1e-9, 30), tf.Sketch()
    for part in np.array_split(x, 7):
        sketch.update(part)
    one, other = tf.fit(x), tf.fit(tf.Sketch.from_bytes(sketch.to_bytes()))
    assert_array_equal(one.quantile_interval(q), other.quantile_interval(q))
    assert one.to_dict() == other.to_dict()


@pytest.mark.parametrize(
    ("turn", "options"),
    [
        (np.negative, {"tail": "negative"}),
        (np.reciprocal, {"tail": "near-zero"}),
        (lambda x: 3 - 1 / x, {"tail": "endpoint", "endpoint": 3}),
    ],
)
def test_every_tail_has_the_same_forecast(turn, options):
    x, q = RNG(0).lognormal(0, 1, 5000), 1 - np.geomspace(0.5, 1e-6, 10)
    expected = np.sort(turn(np.array(tf.fit(x).quantile_interval(q))), axis=0)
    assert_allclose(tf.fit(turn(x), **options).quantile_interval(q), expected, rtol=1e-5)


def test_answers_survive_pickling():
    result = tf.fit(pareto(10_000))
    asked = result.quantile(0.99999), result.sf(1e4)
    again = pickle.loads(pickle.dumps(result))
    assert (again.quantile(0.99999), again.sf(1e4)) == asked


def test_small_whole_numbers_are_steps():
    x = np.random.default_rng(0).zipf(2.5, 100_000)
    result, levels = tf.fit(x), np.array([1, 2, 2.5, 3, 6])
    assert result.sf(levels) == pytest.approx((x > levels[:, None]).mean(axis=1))
    assert result.quantile([0.5, 0.8, 0.9]).tolist() == np.quantile(x, [0.5, 0.8, 0.9]).tolist()
    low, high = result.sf_interval(levels, 0.999)
    assert ((low < stats.zipf(2.5).sf(levels)) & (stats.zipf(2.5).sf(levels) < high)).all()


@pytest.mark.parametrize("law", [stats.expon(), stats.lognorm(1), stats.norm(10), stats.beta(2, 4)])
def test_the_shortfall_of_a_light_tail_is_finite_and_right(law):
    truth = law.expect(lb=law.ppf(0.999), conditional=True)
    results = [tf.fit(law.rvs(30_000, random_state=RNG(seed))) for seed in range(30)]
    low, high = np.array([result.expected_shortfall_interval(0.999) for result in results]).T
    assert np.isfinite(high).all()
    assert np.sum((low < truth) & (truth < high)) >= 26  # Fewer has a chance of 2% at 0.95.
    # The mean of 30 values errs by 6% for the lognormal, and the median of 30 means by 1.4%.
    assert np.median([r.expected_shortfall(0.999) for r in results]) == pytest.approx(truth, 0.05)


def test_the_shortfall_of_a_tail_with_no_mean_is_infinite():
    assert tf.fit(pareto(100_000, 0.8)).expected_shortfall(0.999) == np.inf


@pytest.mark.parametrize("ratio", [1.1, 1.2, 2])
def test_values_on_a_geometric_grid_are_no_repeats(ratio):
    for seed in range(5):
        x = ratio ** np.floor(np.log(pareto(300_000, 0.8, seed)) / np.log(ratio))
        q = [0.9, 0.99, 0.999]
        assert tf.fit(x).quantile(q) == pytest.approx(np.quantile(x, q), rel=ratio - 0.999)


@pytest.mark.parametrize("options", [{}, {"sample_weight": np.r_[1.01, np.ones(99_999)]}])
def test_many_repeats_answer_as_the_distinct_values_do(options):
    x, q = pareto(1000), [0.9, 0.999, 0.99999]
    expected = np.log(tf.fit(x).quantile_interval(q))
    found = np.log(tf.fit(np.repeat(x, 100), **options).quantile_interval(q))
    assert (abs(found - expected) < np.diff(expected, axis=0) / 5).all()


@pytest.mark.parametrize("size", [26, 30, 35, 60])
def test_a_far_pile_near_the_top_holds_the_quantiles_that_lie_in_it(size):
    result = tf.fit(np.r_[RNG(0).lognormal(3, 0.4, 10_000), np.full(size, 3e4)])
    assert result.quantile_interval(0.9993) == (3e4, 3e4)
