import numpy as np
import pytest

import tailfast as tf
from tests.support import codes, pareto, real_data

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
