import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailfast as tf
from tests.decisions.simulated import run

RNG = np.random.default_rng
BEFORE, AFTER = run(RNG(0), 50_000), run(RNG(1), 50_000)


@pytest.mark.parametrize(
    ("after", "status", "words"),
    [
        (1.41 * BEFORE, 3, "p99 rose by 41% (3"),
        (AFTER, 0, "p99 is within 10%. Holds"),
        (0.5 * BEFORE, 0, "p99 fell by 50% (4"),
        (1.1 * BEFORE, 4, "p99 rose by 10% ("),
        (AFTER[:300], 4, "cannot tell: p99 is between"),
    ],
)
def test_the_first_line_is_the_verdict(after, status, words):
    change = tf.compare(BEFORE, after, q=0.99, tolerance=0.1)
    assert (change.status, bool(change)) == (status, status == 0)
    assert str(change).startswith(words)
    assert str(pickle.loads(pickle.dumps(change))) == str(change)


def test_without_a_tolerance_there_is_no_outcome_and_a_wide_interval_says_so():
    change = tf.compare(BEFORE, 3 * AFTER)
    assert (change.outcome, change.status, bool(change), change.heavier) == (None, None, True, True)
    text = str(tf.compare(BEFORE[:300], AFTER[:300], q=0.99))
    assert (text.startswith("cannot tell"), "no change" in text) == (True, False)


def test_independent_values_pay_little():
    ratios = []
    for a, b in RNG(0).lognormal(0, 1, (60, 2, 10_000)):
        ends = [
            tf.compare(a, b, q=0.99, dependent=d).quantile_ratio_interval for d in (None, False)
        ]
        ratios.append(np.divide(*np.diff(np.log(ends))[:, 0]))
    assert min(ratios) >= 1
    assert np.mean(ratios) < 1.1


def test_drift_raises_few_alarms_and_a_slowdown_is_still_found():
    rng = RNG(0)
    pairs = [(run(rng, drift=0.2), run(rng, drift=0.2)) for _ in range(200)]
    careful, plain = (
        [tf.compare(*pair, q=0.99, dependent=d) for pair in pairs] for d in (None, False)
    )
    assert np.mean([change.heavier for change in careful]) <= 0.08  # 5%, and two standard errors.
    assert np.mean([change.heavier for change in plain]) > 0.15
    assert np.mean([change.quantile_ratio_interval.low > 1 / 2 for change in careful]) > 0.85


def test_a_warm_up_that_both_sides_share_is_no_noise():
    ramp = np.linspace(3, 1, 8000)
    change = tf.compare(ramp * BEFORE[:8000], 1.5 * ramp * AFTER[:8000], q=0.99)
    assert 1.15 < change.quantile_ratio_interval.low < 1.5


def test_a_slow_mode_is_no_cap_to_look_under():
    rng = RNG(0)
    x, y = (
        np.where(rng.random(50_000) < 0.02, 4000 * rng.lognormal(0, 0.15, 50_000), own)
        for own in (BEFORE, AFTER)
    )
    assert tf.compare(x, y, q=0.99).q == 0.99
    capped = tf.compare(np.minimum(BEFORE, 50), np.minimum(AFTER, 50), q=0.99)
    assert (capped.q, "p99 lies at one cap" in str(capped)) == (0.84, True)


def frames(slowed=(), routes=3, n=9000, seed=0):
    rng, route = RNG(seed), np.tile(np.arange(routes), n)
    before, after = (pd.DataFrame({"ms": run(rng, route.size), "route": route}) for _ in "ab")
    after.loc[after.route.isin(slowed), "ms"] *= 2
    return before, after


def test_many_groups_do_not_multiply_the_false_alarms():
    alarms = [
        tf.compare(*frames(routes=40, n=500, seed=seed), column="ms", by="route", q=0.9).heavier
        for seed in range(60)
    ]
    assert sum(alarms) <= 8  # 5% of 60, and three standard deviations. Uncorrected, it is 40.


def test_a_table_has_a_row_for_each_group_of_either_side():
    before, after = frames(slowed=[1], routes=4)
    table = tf.compare(
        before[before.route != 3], after, column="ms", by="route", q=0.99, tolerance=0.25
    )
    assert table["outcome"].tolist() == ["holds", "fails", "holds", "undecided"]
    assert table["error"].tolist() == ["", "", "", "it has no values before"]
    assert (table.outcome, table.status, bool(table), table.heavier) == ("fails", 3, False, True)
    assert [change and change.quantile_ratio for change in table.results[2:3]] == [
        table["quantile_ratio"][2]
    ]
    assert table.results[3] is None
    assert [len(kind(table)) for kind in (pd.DataFrame, pl.DataFrame, pa.table)] == [4] * 3
    assert pickle.loads(pickle.dumps(table)).to_dict() == table.to_dict()
    assert str(table).startswith(
        "Fails, at a tolerance of 25%. Of 4 groups, 1 fails, 1 is undecided"
    )


def test_a_group_of_few_distinct_values_is_compared_by_counting():
    x, keys = RNG(0).integers(1, 4, 4000), np.arange(4000) % 2
    table = tf.compare(x, np.where(keys, 3 * x, x), by=(keys, keys), q=0.99, tolerance=0.1)
    assert table["outcome"].tolist() == ["holds", "fails"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tolerance": -0.1}, "at least 0"),
        ({"tolerance": "10%"}, "must be a number"),
        ({"failed": BEFORE > 70}, "or be a pair"),
        ({"n_failed": 3}, "must be a pair"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tf.compare(BEFORE, AFTER, **keywords)


def test_a_tolerance_is_answered_where_no_tail_can_be_fitted():
    before, after = np.random.default_rng(0).integers(0, 4, (2, 5000))
    assert tf.compare(before, after, q=0.99, tolerance=0.1).outcome == "holds"
    change = tf.compare(before, 2 * after, q=0.99, tolerance=0.1)
    assert (change.outcome, change.quantile_ratio, change.to_dict()["a"]) == ("fails", 2, None)
    with pytest.raises(ValueError, match="too few distinct values"):
        tf.compare(before, after, q=0.99)


@pytest.mark.parametrize("code", [2**31 - 1, 2**32 - 1])
def test_a_tolerance_does_not_hold_on_values_that_were_left_out(code):
    before, after = np.random.default_rng(0).lognormal(3, 0.5, (2, 5000))
    after[::30] = code
    change = tf.compare(before, after, q=0.99, tolerance=0.5)
    assert (change.outcome, "error codes" in change.to_dict()["reason"]) == ("undecided", True)
    before[::30] = code
    assert tf.compare(before, after, q=0.99, tolerance=0.5).outcome == "holds"
