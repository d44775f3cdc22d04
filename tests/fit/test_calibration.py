"""Intervals hold the truth as often as they say, on laws that the networks were not shown."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tailfast._base.orientation import UPPER
from tailfast._fit.estimate import Outliers
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._summaries.survival import SurvivalCurve
from tests.support import pareto
from tools.training import calibration, samples
from tools.training.calibration import LEVELS, Misses
from tools.training.forecast_laws import KINDS, level_at, random_law

LAWS = 1500
# The six quantiles of one sample count as about two, which gives these three standard errors.
# Half as much again allows for the networks' own error. At 0.95, a band that is 15% too narrow
# covers 0.90, and one that is 20% too wide 0.98.
SLACK = 4.5 * np.sqrt(LEVELS * (1 - LEVELS) / (2 * LAWS))


@cache
def misses_of(kind):
    rng = np.random.default_rng(list(KINDS).index(kind))
    return calibration.misses(rng, round(LAWS * KINDS[kind][1]), kind)


def test_every_level_is_calibrated_on_both_sides():
    found = Misses(*np.concatenate([misses_of(kind) for kind in KINDS], axis=1))
    assert (abs(found.coverage() - LEVELS) < SLACK).all()
    for side in found:
        assert (abs(np.nanmean(side, axis=(0, 2)) - (1 - LEVELS) / 2) < SLACK).all()


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_law_is_covered(kind):
    _, at_80, at_95, _ = misses_of(kind).coverage()
    assert at_95 >= 0.85
    assert at_80 < 0.93  # No kind's intervals are as wide as those of the next level.


@pytest.mark.parametrize(
    "options",
    [{"sizes": (20, 100)}, {"sizes": (1e7, 1e12)}, {"fit": calibration.fit_buckets}],
    ids=["tiny", "huge", "histograms"],
)
def test_any_size_is_calibrated(options):
    found = calibration.misses(np.random.default_rng(9), LAWS // 4, **options)
    assert (abs(found.coverage() - LEVELS) < 2 * SLACK).all()


def test_huge_samples_are_calibrated_inside_their_bins():
    # Sampling noise alone would cover almost never here: a bin holds millions of values.
    rng, held = np.random.default_rng(3), []
    for _ in range(300):
        law, hazards = random_law(rng), rng.uniform(1, 10, 6)
        cells = samples.draw_sketch(rng, law, 10**12)
        curve = ForecastCurve(SurvivalCurve(*cells, 10**12, True, UPPER), Outliers())
        truth = level_at(law, hazards)
        low, high = (curve.log_level(hazards, side, 0.8) for side in (-1, 1))
        held.append((low - 1e-9 < truth) & (truth < high + 1e-9))
    assert np.mean(held) == pytest.approx(0.8, abs=2 * SLACK[1] + 0.03)


@pytest.mark.parametrize(
    "law", [stats.pareto(1.5), stats.lomax(2), stats.t(3), stats.gamma(2), stats.lognorm(1)]
)
def test_textbook_laws_are_covered_within_the_data_and_beyond(law):
    q, rng = np.array([0.9, 0.999, 1 - 0.1 / 20_000]), np.random.default_rng(1)
    ends = np.array(
        [tf.fit(law.rvs(20_000, random_state=rng)).quantile_interval(q) for _ in range(100)]
    )
    coverage = np.mean((ends[:, 0] < law.ppf(q)) & (law.ppf(q) < ends[:, 1]), axis=0)
    assert (coverage >= 0.88).all()  # Three standard errors under the stated level.
    # Within the data, no wider than the interval from order statistics.
    ranks = stats.binom(20_000, 0.001).ppf([0.025, 0.975]) + np.array([0, 1])
    plain = np.log(np.divide(*law.isf(ranks / 20_000)))
    assert np.median(np.log(ends[:, 1, 1] / ends[:, 0, 1])) < 1.05 * plain


def test_a_clean_power_law_keeps_its_sharp_answer():
    found = [tf.fit(pareto(100_000, 1.5, seed)).quantile(1 - 1e-6) for seed in range(200)]
    assert np.sqrt(np.mean(np.log(np.divide(found, 1e4)) ** 2)) <= 0.08


def test_a_lognormal_is_not_taken_for_a_power_law():
    rng, truth = np.random.default_rng(0), stats.lognorm(2).ppf(0.9999)
    results = [tf.fit(rng.lognormal(0, 2, 100_000)) for _ in range(100)]
    low, high = np.array([result.quantile_interval(0.9999) for result in results]).T
    assert np.mean((low < truth) & (truth < high)) >= 0.9
    # A power law is 1.46 times too high. The median of 100 has a standard error of 1.5%.
    assert np.median([r.quantile(0.9999) for r in results]) == pytest.approx(truth, rel=0.06)


def test_values_rounded_down_are_extrapolated():
    rng = np.random.default_rng(0)
    results = [tf.fit(np.floor(1 + rng.pareto(2.5, 200_000))) for _ in range(60)]
    low, high = np.array([result.quantile_interval(1 - 1e-6) for result in results]).T
    assert np.mean((low <= 251) & (high >= 251)) >= 0.9
    assert np.median([r.quantile(1 - 1e-6) for r in results]) == pytest.approx(251, rel=0.2)


def test_repeated_values_count_once():
    rng, q = np.random.default_rng(0), 1 - np.array([0.1, 0.01, 1e-3])
    truth = stats.lognorm(1).ppf(q)
    results = [tf.fit(np.repeat(rng.lognormal(0, 1, 3000), 6)) for _ in range(150)]
    low, high = np.array([result.quantile_interval(q, 0.8) for result in results]).swapaxes(0, 1)
    # Counted six times, they would be covered in 40%.
    assert np.mean((low < truth) & (truth < high)) == pytest.approx(0.8, abs=0.08)
