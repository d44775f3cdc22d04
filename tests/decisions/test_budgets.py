import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from examples.alarms import with_limits
from examples.make_access_log import requests, true_quantile
from tests.support import pareto


def checked(x, q, below, level=0.95):
    return tf.check(x, {q: below}, confidence_level=level).to_dict()["checks"][0]


def outcomes(samples, q, below, level=0.95):
    return [tf.check(x, {q: below}, confidence_level=level).outcome for x in samples]


def test_a_budget_at_the_truth_is_seldom_settled_but_not_never():
    found = outcomes((pareto(3000, seed=seed) for seed in range(400)), 0.99, 100 ** (2 / 3), 0.5)
    # A level of 50% allows 100 of each. Under 5 would mean limits far wider than they say.
    assert 5 <= found.count("holds") <= 100
    assert 5 <= found.count("fails") <= 100


def test_a_law_that_turns_heavier_where_the_sample_ends_seldom_passes():
    rng, q = np.random.default_rng(0), 1 - 5 / 10_000
    found = outcomes((requests(rng, 10_000)[1] for _ in range(600)), q, true_quantile(q))
    assert found.count("holds") <= 15  # 2.5%. A plain 99% interval passes about 25.


def test_twice_and_half_the_truth_are_settled():
    samples = [pareto(100_000, seed=seed) for seed in range(20)]
    for below, outcome in (200, "holds"), (50, "fails"):
        assert set(outcomes(samples, 0.999, below)) == {outcome}


def test_a_quantile_at_the_edge_of_a_gap_is_bounded_by_counting():
    rng = np.random.default_rng(0)
    for _ in range(20):  # The slowest 1% are a mode of their own, so p99 is where the rest end.
        x = rng.uniform(1, 2, 2500) * np.where(rng.random(2500) < 0.01, 10, 1)
        ranks = stats.binom.isf(0.025, x.size, 0.01) + 1, stats.binom.ppf(0.025, x.size, 0.01)
        low, high = np.sort(x)[-np.array(ranks, int)]
        found = tf.Interval(*checked(x, 0.99, 2)["interval"])
        assert found.low <= low < high <= found.high


def test_failing_allows_for_the_number_of_checks_and_holding_need_not():
    samples, truth = [pareto(3000, seed=seed) for seed in range(100)], 100 ** (2 / 3)
    alone = [checked(x, 0.99, truth, 0.5) for x in samples]
    keys = np.repeat(np.arange(100), 3000)
    together = tf.check(np.concatenate(samples), {0.99: truth}, by=keys, confidence_level=0.5)
    assert "fails" in {check["outcome"] for check in alone}
    assert together.outcome == "undecided"
    highs = [
        [check["interval"][1] for check in own] for own in (alone, together.to_dict()["checks"])
    ]
    assert highs[0] == pytest.approx(highs[1])


@pytest.mark.parametrize("below", [125, 80])
def test_the_values_asked_for_are_about_those_needed(below):
    budget = 0.999, below
    asked = [checked(pareto(5000, seed=seed), *budget)["more_values"] for seed in range(40)]
    n = 5000 + int(np.median([more for more in asked if more]))
    few, many = (
        outcomes((pareto(size, seed=s) for s in range(20)), *budget).count("undecided")
        for size in (n // 5, n * 5)
    )
    assert many < 10 < few


def test_the_example_of_alarms_raises_as_many_as_wanted():
    minutes = pareto(200_000).reshape(100, -1)
    alarms = sum((values > limit).sum() for values, limit in with_limits(minutes, 1e-3))
    assert 140 - 36 < alarms < 140 + 36  # Three standard deviations, for 70 minutes of 2,000.
