import re

import numpy as np
import pytest

import tailfast as tf
from tests.support import codes, pareto, real_data
from tools.training import index_laws as laws

LIGHT = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "normal": lambda rng, n: rng.normal(size=n),
    "narrow normal": lambda rng, n: rng.normal(1000, 1, n),
    "uniform": lambda rng, n: rng.random(n),
    "gamma": lambda rng, n: rng.gamma(2, size=n),
    "weibull": lambda rng, n: rng.weibull(0.6, n),
    "poisson": lambda rng, n: rng.poisson(4, n),
    "lognormal": lambda rng, n: rng.lognormal(0, 1, n),
    "lognormal with a timeout": lambda rng, n: np.minimum(rng.lognormal(0, 1, n), 25),
}


@pytest.mark.parametrize("law", LIGHT)
def test_light_tails_are_not_called_power_laws(law):
    rng = np.random.default_rng(0)
    verdicts = [tf.fit(LIGHT[law](rng, 100_000)).verdict for _ in range(20)]
    assert verdicts.count("power-law") <= 1  # The target of 5%.


def test_power_laws_are():
    rng = np.random.default_rng(0)
    verdicts = [tf.fit(rng.f(3, 5, 100_000)).verdict for _ in range(20)]
    assert verdicts.count("power-law") >= 16  # The target of 80%.


@pytest.mark.parametrize(
    ("draw", "verdict"),
    [
        (lambda rng: rng.pareto(5, 100_000), "power-law"),
        (lambda rng: 0.3 + rng.pareto(6, 100_000), "power-law"),
        (lambda rng: rng.exponential(size=100_000), "not-power-law"),
        (lambda rng: rng.lognormal(0, 1, 100_000), "not-power-law"),
        (lambda rng: rng.lognormal(0, 2, 10_000), "not-power-law"),
    ],
)
def test_a_steep_shifted_power_law_is_told_from_its_light_neighbours(draw, verdict):
    rng = np.random.default_rng(0)
    # If 95% are right, fewer than 25 of 30 has a chance of 0.3%.
    assert sum(tf.fit(draw(rng)).verdict == verdict for _ in range(30)) >= 25


def test_a_wide_lognormal_is_doubtful_while_the_sample_is_small():
    rng = np.random.default_rng(0)
    verdicts = [tf.fit(rng.lognormal(0, 2, 1000)).verdict for _ in range(100)]
    # At the target of 5%, more than 12 of 100 has a chance of 0.2%.
    assert verdicts.count("power-law") <= 12
    assert verdicts.count("doubtful") > 50


def test_a_small_sample_is_doubtful():
    assert tf.fit(pareto(25)).verdict == "doubtful"


def test_the_report_of_a_light_tail_does_not_call_its_slope_an_index():
    result = tf.fit(np.random.default_rng(0).random(100_000))
    assert "power law?  no. The tail keeps getting steeper" in str(result)
    assert "tail index" not in str(result)
    assert result.to_dict()["verdict"] == "not-power-law"


def test_a_road_network_is_not_a_power_law():
    result = tf.fit(**real_data("roads-ca-degree-counts.csv"))
    assert (result.verdict, codes(result)) == ("not-power-law", [])


def test_repeated_downloads_do_not_decide_the_fit():
    result = tf.fit(**real_data("nasa-http-sizes.csv.gz", "bytes"))
    assert result.k > 400
    assert "lumpy" in codes(result)


def test_the_few_degrees_of_a_planar_network_are_not_a_power_law():
    counts = [30_000, 20_000, 100_000, 45_000, 1200, 200, 14, 3, 1]
    result = tf.fit(np.arange(1, 10), counts=counts)
    assert (result.verdict, codes(result)) == ("not-power-law", [])


BELLS = {
    "normal": lambda rng, n: rng.normal(100, 10, n),
    "rounded normal": lambda rng, n: rng.normal(100, 10, n).round(),
    "gamma": lambda rng, n: rng.gamma(100, size=n),
    "lognormal": lambda rng, n: rng.lognormal(3, 0.1, n),
}


@pytest.mark.parametrize("law", BELLS)
@pytest.mark.parametrize("n", [100, 300, 1000])
def test_the_peak_of_a_bell_is_no_timeout_on_a_heavy_tail(law, n):
    rng = np.random.default_rng(n)
    assert sum(tf.fit(BELLS[law](rng, n)).alpha < 2 for _ in range(200)) <= 2  # The target of 1%.


@pytest.mark.parametrize("n", [25, 50, 300])
def test_a_bell_is_not_told_that_its_variance_may_be_infinite(n):
    rng = np.random.default_rng(n)
    assert not any("infinite" in str(tf.fit(rng.normal(100, 20, n))) for _ in range(50))


def test_a_doubtful_heavy_tail_is_told_on_what_its_moments_depend():
    assert "if it is a power law, the mean" in str(tf.fit(pareto(40, 0.8)))


@pytest.mark.parametrize("rounding", [np.ceil, np.round, np.floor])
@pytest.mark.parametrize("centre", [0, 1])
def test_a_rounded_lognormal_is_no_power_law(rounding, centre):
    rng = np.random.default_rng(0)
    verdicts = [tf.fit(rounding(rng.lognormal(centre, 1, 50_000))).verdict for _ in range(40)]
    assert verdicts.count("power-law") <= 2  # The target of 5%.


@pytest.mark.parametrize("rounding", [np.ceil, np.round, np.floor])
def test_a_rounded_shifted_power_law_still_is_one(rounding):
    rng = np.random.default_rng(0)
    verdicts = [tf.fit(rounding(8 * rng.pareto(2.5, 50_000))).verdict for _ in range(40)]
    assert verdicts.count("power-law") >= 32  # The target of 80%.


@pytest.mark.parametrize(("alpha", "lack"), [(5, "is too short"), (0.8, "has too few values")])
def test_a_small_tail_is_given_its_size_and_span(alpha, lack):
    x = pareto(30, alpha)
    result = tf.fit(x)
    figures = f"its {result.k} values span {np.log10(x.max() / result.threshold):.2g} decades"
    assert f"{lack} to show a steady slope: {figures}" in result.reason


def test_a_rough_tail_is_given_its_independent_values():
    result = tf.fit(pareto(150, 3) + 2, counts=np.full(150, 50))
    worth = re.search(r"too rough .* count as only (\d+) independent", result.reason)
    assert 1 / 2.5 < int(worth[1]) / (result.k / 50) < 2.5  # A dozen slopes fix it no better.


def test_the_values_that_might_decide_do_so_about_half_the_time():
    rng, decided = np.random.default_rng(0), []
    for kind in laws.HEAVY_KINDS * 12:
        law, n = laws.heavy_law(rng, kind), round(laws.between(rng, 50, 1000))
        if more := re.search(r"about ([\d,]+) more", tf.fit(law.draw(rng, n)).reason):
            n += int(more[1].replace(",", ""))
            decided.append(tf.fit(law.draw(rng, n)).verdict != "doubtful")
    # The share has a standard error of 4%.
    assert len(decided) > 150
    assert 0.35 < np.mean(decided) < 0.65
