"""Where a sample can be read in two ways, alpha lies between them and its interval spans both."""

import re

import numpy as np
import pytest

import tailfast as tf
from tests.support import covers, pareto, shared_file

RNG = np.random.default_rng
READINGS = re.compile(r"divided: alpha is ([\d.]+) if (.+), and ([\d.]+) if not")


def cut_off(seed):
    return np.sort(pareto(3000, seed=seed))[: -RNG(seed).integers(20, 150)]


def jittered_timeout(seed):
    return np.minimum(pareto(3000, seed=seed), RNG(seed).normal(15, 1.5, 3000))


def repeated(seed):
    return np.repeat(np.r_[RNG(seed).lognormal(0, 0.5, 1500), 3 * pareto(30, seed=seed)], 2)


def bumped(seed):
    return np.r_[pareto(5000, seed=seed), RNG(seed).lognormal(4.2, 0.12, 25)]


@pytest.mark.parametrize(
    ("draw", "feature"),
    [(cut_off, "cut off"), (jittered_timeout, "pile up"), (repeated, "lumps"), (bumped, "bump")],
)
def test_the_reason_names_both_readings_and_the_interval_holds_them(draw, feature):
    named = 0
    for result in (tf.fit(draw(seed)) for seed in range(200)):
        if found := READINGS.search(result.reason):
            low, high = result.confidence_interval()
            least, most = sorted(map(float, found.group(1, 3)))
            # The reason has three digits.
            assert 0.99 * low <= least <= 1.01 * result.alpha <= 1.02 * most <= 1.03 * high
            named += feature in found[2]
    assert named


def test_a_plain_power_law_is_hardly_ever_in_doubt():
    results = [tf.fit(pareto(5000, seed=seed)) for seed in range(200)]
    assert sum("divided" in result.reason for result in results) <= 2


@pytest.mark.parametrize("seed", range(8))
def test_alpha_never_jumps_as_a_cut_off_moves_down(seed):
    x = np.sort(RNG(seed).pareto(1.5, 30_000))
    results = [tf.fit(x[:-hidden]) for hidden in range(2, 200, 2)]
    assert (results[0].cap, results[-1].cap) == (None, x[-199])
    lows, highs = np.transpose([result.confidence_interval() for result in results])
    assert (np.maximum(lows[1:], lows[:-1]) < np.minimum(highs[1:], highs[:-1])).all()


def test_dropping_a_hundredth_of_a_network_with_a_second_mode_leaves_its_alpha():
    degrees, counts = np.load(shared_file("networks.npz"))["TwitterMPI_in"].T
    whole = tf.fit(degrees, counts=counts)
    for seed in range(10):
        assert covers(whole, tf.fit(degrees, counts=RNG(seed).binomial(counts, 0.99)).alpha)
