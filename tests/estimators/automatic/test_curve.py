import pickle

import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import pareto, real_data

RNG = np.random.default_rng(0)
SAMPLES = {
    "spliced": lambda: np.r_[RNG.uniform(1, 20, 9000), 20 * pareto(1000, 2)],
    "curved": lambda: RNG.pareto(3, 200_000),
    "mostly zeros": lambda: pareto(20_000, 2) * (RNG.random(20_000) < 0.3),
    "light": lambda: RNG.exponential(size=50_000),
    "seattle": lambda: real_data("seattle-rtt.csv.gz", "rtt_s")["x"],
    "planetlab": lambda: real_data("planetlab-rtt-ms.txt.gz")["x"],
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_curve_lies_on_the_data(name):
    x = SAMPLES[name]()
    top = np.sort(x)[::-1]
    ranks = np.geomspace(20, 0.9 * np.count_nonzero(x), 200)
    levels = tf.fit(x).quantile(1 - ranks / x.size)
    # Three standard errors of a rank, and a bin's width or the data's rounding.
    slack = np.maximum(0.02 * levels, 0.01)
    assert (levels <= top[(ranks - 3 * ranks**0.5).astype(int) - 1] + slack).all()
    assert (levels >= top[(ranks + 3 * ranks**0.5).astype(int) + 1] - slack).all()


@pytest.mark.parametrize("law", [stats.pareto(1.5), stats.lomax(2), stats.t(3)])
def test_intervals_cover_within_the_data_and_beyond(law):
    q, rng = np.array([0.9, 0.999, 1 - 0.1 / 20_000]), np.random.default_rng(1)
    ends = np.array(
        [tf.fit(law.rvs(20_000, random_state=rng)).quantile_interval(q) for _ in range(100)]
    )
    coverage = np.mean((ends[:, 0] < law.ppf(q)) & (law.ppf(q) < ends[:, 1]), axis=0)
    assert (coverage >= 0.88).all()  # The target, three standard errors under the stated level.
    assert np.median(ends[:, 1, 2] / ends[:, 0, 2]) < 4


def test_answers_survive_pickling():
    result = tf.fit(pareto(10_000))
    assert pickle.loads(pickle.dumps(result)).quantile(0.99999) == result.quantile(0.99999)


def test_small_whole_numbers_are_steps():
    x = np.random.default_rng(0).zipf(2.5, 100_000)
    result, levels = tf.fit(x), np.array([1, 2, 2.5, 3, 6])
    assert result.sf(levels) == pytest.approx((x > levels[:, None]).mean(axis=1))
    assert result.quantile([0.5, 0.8, 0.9]) == pytest.approx(np.quantile(x, [0.5, 0.8, 0.9]))
    low, high = result.sf_interval(levels, 0.999)
    assert ((low < stats.zipf(2.5).sf(levels)) & (stats.zipf(2.5).sf(levels) < high)).all()
