import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import pareto
from tools.training import series as drift

RNG = np.random.default_rng


@pytest.mark.parametrize(("episodes", "least"), [(0, 0.85), (0.4, 0.77)])
def test_a_stretch_of_a_drifting_series_predicts_the_rest(episodes, least):
    rng, held = RNG(1), {False: [], True: []}
    for _ in range(120):
        series = drift.random_series(rng, 3000, episodes)
        for row in 3, 11:
            truth, q = drift.quantiles_elsewhere(series, row), 1 - drift.RANKS / 3000
            for flag, own in held.items():
                low, high = tf.fit(series[row], dependent=flag).quantile_interval(q)
                own.append((low <= truth * (1 + 1e-9)) & (truth <= high * (1 + 1e-9)))
    # Drift slower than a stretch holds it to about 90%, and episodes that no stretch shows to 82%.
    # The stretches of 120 series err by 2%.
    assert least < np.mean(held[True]) < 0.97
    assert np.mean(held[False]) < np.mean(held[True]) - 0.15


def test_independent_values_pay_little():
    q, ratios = [0.9, 0.99, 0.9999, 1 - 1e-6], []
    for seed in range(30):
        x = RNG(seed).lognormal(0, 1, 100_000)
        plain, careful = (tf.fit(x, dependent=flag) for flag in (False, True))
        assert (plain.quantile(q) == careful.quantile(q)).all()
        widths = [np.diff(np.log(r.quantile_interval(q)), axis=0)[0] for r in (plain, careful)]
        ratios.append(widths[1] / widths[0])
    assert np.min(ratios) > 1 - 1e-6
    assert (np.median(ratios, axis=0) < 1.7).all()


def test_bursts_are_covered_within_the_data():
    rng, q, held, found = RNG(0), np.array([0.9, 0.99, 0.999]), [], []
    for _ in range(100):
        x = np.exp(drift.persistent_noise(rng, 30_000, 10))
        result = tf.fit(x, dependent=True)
        low, high = result.quantile_interval(q)
        found.append((low, result.quantile(q), high))
        held.append((low < stats.lognorm(1).ppf(q)) & (stats.lognorm(1).ppf(q) < high))
    assert (np.mean(held, axis=0) >= 0.88).all()  # Three standard errors under the stated level.
    lows, levels, highs = np.log(found).transpose(1, 0, 2)
    # The band also allows for drift, which these bursts resemble but lack. That costs most far out.
    assert (np.median(highs - lows, axis=0) / (2 * 1.96 * levels.std(axis=0)) < [2.7, 4, 5]).all()


def test_the_widened_band_is_still_coherent():
    x = pareto(20_000) * np.exp(drift.persistent_noise(RNG(0), 20_000, 3000))
    result, q = tf.fit(x, dependent=True), 1 - np.geomspace(0.9, 1e-10, 200)
    inner, outer = (np.log(result.quantile_interval(q, level)) for level in (0.5, 0.95))
    edges = np.array([outer[0], inner[0], np.log(result.quantile(q)), inner[1], outer[1]])
    assert (np.diff(edges, axis=0) > -1e-9).all()
    assert (np.diff(edges, axis=1) > -1e-9).all()
    assert result.sf_interval(np.exp(outer[1, 100])).high == pytest.approx(1 - q[100], rel=1e-4)


def test_a_timeout_does_not_drift():
    x = np.minimum(pareto(50_000) * np.exp(drift.persistent_noise(RNG(0), 50_000, 3000)), 60)
    assert tf.fit(x, dependent=True).quantile_interval(0.9999).high == pytest.approx(60, rel=0.01)
