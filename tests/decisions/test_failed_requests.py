import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfast as tf
from tailfast._summaries.failures import Failures, chance_of_rise
from tests.decisions.simulated import first, run, sketch
from tests.support import codes

RNG = np.random.default_rng
GOOD = run(RNG(0), 20_000)


def with_failures(share, seed=1, x=GOOD):
    """Return values of which a share are instant errors, and which those are."""
    failed = RNG(seed).random(x.size) < share
    return np.where(failed, 0.5, x), failed


X, FAILED = with_failures(0.3)
FORMS = {
    "mask": lambda: (X, {"failed": FAILED}),
    "column": lambda: (pd.DataFrame({"ms": X, "bad": FAILED}), {"column": "ms", "failed": "bad"}),
    "chunks": lambda: (iter(np.split(X, 4)), {"failed": iter(np.split(FAILED, 4))}),
    "records": lambda: (tf.Records(X, failed=FAILED), {}),
    "sketch": lambda: (sketch(X, failed=FAILED), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_fit_keeps_their_times_and_states_the_quantile_without_them(form):
    x, keywords = FORMS[form]()
    result, clean = tf.fit(x, **keywords), tf.fit(X[~FAILED])
    assert result.quantile(0.99) == tf.fit(X).quantile(0.99)
    (message,) = (note.message for note in result.notes if note.code == "failed")
    assert message.startswith(f"{FAILED.sum():,} of 20,000 requests failed (30%)")
    assert f"p99 is {clean.quantile(0.99):.1f}" in message
    x, keywords = FORMS[form]()
    assert tf.fit(x, **keywords, failures="drop").quantile(0.99) == clean.quantile(0.99)


@pytest.mark.parametrize("form", FORMS)
def test_a_gate_counts_them_as_over_budget_and_says_so(form):
    outcomes = []
    for policy in "slow", "drop", "keep":
        x, keywords = FORMS[form]()
        outcomes.append(first(tf.check(x, {0.99: 250}, **keywords, failures=policy)))
    assert [own["outcome"] for own in outcomes] == ["fails", "holds", "holds"]
    assert outcomes[0]["reason"].endswith("requests failed (30%), and count as over budget")
    assert (outcomes[0]["value"], outcomes[0]["n"]) == ("Infinity", 20_000)


def test_as_slow_they_push_the_quantile_outwards():
    x, failed = with_failures(0.005)
    exact = np.quantile(np.where(failed, 1e9, x), 0.99)
    result = tf.fit(x, failed=failed, failures="slow")
    assert result.quantile(0.99) == pytest.approx(exact, rel=0.02)
    assert first(tf.check(x, {0.99: 250}, failed=failed))["value"] == pytest.approx(exact, rel=0.02)
    assert result.quantile(0.999) == np.inf
    assert result.sf(1e6) == pytest.approx(failed.mean(), rel=0.01)
    assert "failed" in str(result)


def test_a_few_failures_leave_a_roomy_budget_alone():
    assert tf.check(GOOD, {0.99: 250}, n_failed=20)
    assert tf.check(GOOD, {0.99: 250}, n_failed=200).outcome == "undecided"
    assert tf.check(GOOD, {0.99: 250}, n_failed=400).outcome == "fails"


def test_a_budget_at_the_truth_is_seldom_settled():
    rng, truth = RNG(0), stats.lognorm(0.5, scale=20).isf(0.005 / 0.995)
    statuses = [
        tf.check(run(rng), {0.99: truth}, failed=rng.random(4000) < 0.005).status
        for _ in range(200)
    ]
    assert max(statuses.count(0), statuses.count(3)) <= 11  # 2.5%, and three standard deviations.


@pytest.mark.parametrize("failed", [np.arange(20_000) > 18_000, np.ones(20_000, bool)])
def test_an_outage_fails_though_it_is_one_burst(failed):
    assert tf.check(np.where(failed, np.nan, GOOD), {0.99: 250}, failed=failed).status == 3


def test_each_group_counts_its_own():
    keys = np.arange(20_000) % 2
    failed = FAILED & (keys == 1)
    gate = tf.check(np.where(failed, np.nan, GOOD), {0.99: 250}, by=keys, failed=failed)
    found = [(check["outcome"], check["failed"], check["n"]) for check in gate.to_dict()["checks"]]
    assert found == [("holds", 0, 10_000), ("fails", failed.sum(), 10_000)]
    table = tf.fit_groups(tf.Records(GOOD, failed=failed), keys)
    assert (table["failed"].tolist(), codes(table.results[1])) == ([0, failed.sum()], ["failed"])
    with pytest.raises(ValueError, match="no group or window can count them"):
        tf.check(GOOD, {0.99: 250}, by=keys, n_failed=5)


@pytest.mark.parametrize("by", [None, np.zeros(20_000, int)])
def test_their_share_is_by_sample_weight(by):
    _, failed = with_failures(0.05)  # But every failure was kept, and 1 success in 100.
    weights = np.where(failed, 1, 100)
    assert tf.check(GOOD, {0.99: 250}, failed=failed, sample_weight=weights, by=by)
    assert not tf.check(GOOD, {0.99: 250}, failed=failed, by=by)


@pytest.mark.parametrize("share", [0.01, 0.9, 1])
def test_a_rise_in_failures_is_heavier_and_never_lighter(share):
    x, failed = with_failures(share)
    change = tf.compare(GOOD, x, q=0.99, tolerance=0.5, failed=(None, failed))
    assert (change.heavier, change.failures_rose, change.status) == (True, True, 3)
    assert str(change).startswith("Fails: failures rose from 0% to ")
    assert change.to_dict()["failed"] == {"a": 0, "b": failed.sum()}
    assert tf.compare(GOOD, GOOD, n_failed=(0, int(20_000 * share))).heavier


def test_the_policy_overrides_that():
    dropped = tf.compare(GOOD, X, q=0.99, failed=(None, FAILED), failures="drop")
    assert (dropped.heavier, dropped.b.n) == (False, np.count_nonzero(~FAILED))
    assert tf.compare(GOOD, X, q=0.99, failed=(None, FAILED), failures="keep").b.n == 20_000
    slow = tf.compare(GOOD, X, q=0.99, failed=(None, FAILED), failures="slow")
    assert (slow.quantile_ratio, slow.quantile_rose) == (np.inf, True)
    assert not tf.compare(X, GOOD, q=0.99, failed=(FAILED, None)).heavier


def test_bursts_of_failures_raise_few_alarms_and_do_not_pass_either():
    rng, x = RNG(0), GOOD[:5000]
    masks = (rng.random((200, 2, 100)) < 0.05).repeat(50, axis=2)
    careful, plain = (
        [tf.compare(x, x, q=0.9, tolerance=1, failed=pair, dependent=flag) for pair in masks]
        for flag in (None, False)
    )
    assert np.mean([change.failures_rose for change in careful]) <= 0.06  # 2.5%, and three errors.
    assert np.mean([change.failures_rose for change in plain]) > 0.3
    assert not any(own for own, other in zip(careful, plain, strict=True) if other.failures_rose)


def test_runs_that_differ_in_their_failures_raise_few_alarms():
    rng = RNG(0)

    def side():
        shares = rng.lognormal(-4, 0.7, 4)
        return tf.Runs([tf.Records(GOOD[:4000], failed=rng.random(4000) < p) for p in shares])

    assert sum(tf.compare(side(), side(), q=0.9).failures_rose for _ in range(100)) <= 7


@pytest.mark.parametrize(("old", "new"), [(0, 6), (10, 25), (400, 470), (1000, 1080)])
def test_the_test_of_a_rise_is_close_to_fishers(old, new):
    exact = stats.fisher_exact([[new, 2000 - new], [old, 2000 - old]], "greater").pvalue
    found = chance_of_rise(Failures.of(old, 2000), Failures.of(new, 2000), 1.0)
    assert found == pytest.approx(exact, rel=0.1)


def test_the_limits_of_a_share_are_clopper_and_pearsons():
    exact = stats.binomtest(30, 2000).proportion_ci(0.95)
    assert [Failures.of(30, 2000).limit(side, 0.025) for side in (-1, 1)] == pytest.approx(exact)


def test_the_report_words_a_quantile_among_the_failures():
    report = str(tf.fit(X, failed=FAILED, failures="slow"))
    assert "p99         beyond every level" in report
    assert " inf " not in report
