"""Quantiles describe the population, however the values were kept."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tests.support import pareto

# The chance of keeping a value.
RULES = {
    "by size": lambda x: np.minimum(1, x / 3000),
    "slow ones": lambda x: np.where(x > 300, 1, 1 / 500),
    "hardly any slow ones": lambda x: np.where(x > 10_000, 1, 1 / 500),
    "many slow ones": lambda x: np.where(x > 30, 1, 1 / 50),
    "two rates": lambda x: np.where(np.arange(x.size) % 2, 0.02, 0.002),
}
P = np.array([0.1, 0.01, 1e-3, 3e-4, 1e-4, 1e-5])  # 300 is exceeded with probability 1.9e-4.


def sampled(rng, rule, n=10**6):
    """Keep some of n Pareto values, without drawing the many that no rule would keep."""
    top = 60 * rng.random(rng.binomial(n, 60**-1.5)) ** (-1 / 1.5)
    rest = rng.uniform(60**-1.5, 1, rng.binomial(n - top.size, 0.02)) ** (-1 / 1.5)
    if rule == "many slow ones":
        rest = rest[rest <= 30]
        top = 30 * rng.random(rng.binomial(n, 30**-1.5)) ** (-1 / 1.5)
    x, drawn = np.r_[top, rest], np.r_[np.ones(top.size), np.full(rest.size, 0.02)]
    chances = RULES[rule](x)
    is_kept = rng.random(x.size) < chances / drawn
    return x[is_kept], 1 / chances[is_kept]


@pytest.mark.parametrize("rule", RULES)
def test_quantiles_are_covered_on_both_sides_of_the_step(rule):
    rng, truth = np.random.default_rng(0), P ** (-1 / 1.5)
    results = [tf.fit(x, sample_weight=w) for x, w in (sampled(rng, rule) for _ in range(300))]
    ends = np.array([[r.quantile_interval(1 - P, level) for r in results] for level in (0.95, 0.8)])
    at_95, at_80 = np.mean((ends[:, :, 0] < truth) & (truth < ends[:, :, 1]), axis=1)
    assert (at_95 >= 0.9).all()
    # Just under a step, one sampled value decides an end, and the interval can err only upwards.
    assert at_95.mean() <= 0.99
    assert 0.75 < at_80.mean() < 0.9


def test_equal_weights_change_nothing():
    x = pareto(5000)
    assert tf.fit(x, sample_weight=np.full(5000, 37.5)).to_dict() == tf.fit(x).to_dict()


@pytest.mark.parametrize("rule", RULES)
def test_a_step_in_the_sampling_neither_shifts_nor_ends_the_law(rule):
    whole = 0
    for x, weights in (sampled(np.random.default_rng(seed), rule) for seed in range(20)):
        result = tf.fit(x, sample_weight=weights)
        whole += result.power_law.shift == 0 and "Further out" not in " ".join(str(result).split())
    assert whole >= 17


def test_the_picture_shows_the_population():
    x, weights = sampled(np.random.default_rng(0), "slow ones")
    curve, hill, _ = tf.fit(x, sample_weight=weights).plot(figure=Figure((10, 8))).axes
    assert curve.lines[0].get_xydata()[0] == pytest.approx([x.max(), 1 / weights.sum()])
    assert hill.lines[0].get_ydata()[-1] == pytest.approx(1.5, abs=0.15)


def test_the_step_of_a_sampling_rule_is_no_cap():
    rng, caps = np.random.default_rng(0), []
    for _ in range(20):
        x = rng.lognormal(0, 0.5, 200_000)
        chances = np.where(x > 4, 1, 1 / 200)
        is_kept = rng.random(x.size) < chances
        caps.append(tf.fit(x[is_kept], sample_weight=1 / chances[is_kept]).cap)
    assert caps.count(None) >= 19


@pytest.mark.parametrize("spread", [1, 10, 100])
@pytest.mark.parametrize("seed", range(5))
def test_wild_weights_still_give_a_curve(spread, seed):
    x, q = pareto(3000, seed=seed), 1 - np.geomspace(0.9, 1e-9, 50)
    try:
        result = tf.fit(x, sample_weight=np.random.default_rng(seed).lognormal(0, spread, x.size))
    except ValueError as error:
        assert spread > 1, error  # noqa: PT017  (One value may outweigh all the others.)
        return
    low, high = result.quantile_interval(q)
    assert (np.diff(np.log([low, result.quantile(q), high]), axis=0) > -1e-9).all()
    assert str(result).startswith("Rare values")
