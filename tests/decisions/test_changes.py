"""`changes`, on series whose changes are known."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailfast as tf
from tests.decisions.simulated import P99, SIGMA, run, sketch

N, AT = 40_000, 25_100
START = np.datetime64("2025-03-03T10:00:00", "us")


def series(seed=0, factor=1, start=AT, stop=N, n=N):
    x = 20 * np.random.default_rng(seed).lognormal(0, SIGMA, n)
    x[start:stop] *= factor
    return x


def test_a_row_has_the_figures_of_both_sides():
    x = series(factor=2)
    table = tf.changes(x)
    (row,) = pd.DataFrame(table).to_dict("records")
    sides = np.split(x, [row["index"]])
    assert row["earliest_index"] <= AT <= row["latest_index"] < row["earliest_index"] + N / 20
    assert [row["n_before"], row["n_after"]] == [own.size for own in sides]
    expected = [np.quantile(own, 0.99) for own in sides]
    assert [row["before"], row["after"]] == pytest.approx(expected, rel=0.02)  # Bins are 3% wide.
    assert row["low"] < 2 < row["high"]
    assert str(pickle.loads(pickle.dumps(table))).startswith("p99 rose from 6")


def test_the_range_and_the_interval_are_calibrated():
    tables = [tf.changes(series(seed, 1.5)) for seed in range(60)]
    rows = pd.concat([pd.DataFrame(own) for own in tables if own["index"].size == 1])
    assert len(rows) >= 54
    # At 95%, nine misses in 60 come once in 300 times.
    assert ((rows.low > 1.5) | (rows.high < 1.5)).sum() <= 8
    assert ((rows.earliest_index > AT) | (rows.latest_index < AT)).sum() <= 8
    # The scatter of 60 ratios is known to 9%, and Student's law widens the interval by a fifth.
    reach = np.log(rows.high / rows.low).mean() / 2
    assert 0.75 < reach / (1.96 * np.log(rows.ratio).std()) < 1.6


def test_false_changes_are_rare_in_values_that_come_in_bursts():
    def bursty(rng):
        return rng.lognormal(0, SIGMA, N) * rng.choice([1, 4], N // 200, p=[0.95, 0.05]).repeat(200)

    found = [tf.changes(bursty(np.random.default_rng(seed)))["index"].size for seed in range(60)]
    assert np.count_nonzero(found) <= 8  # As above.


def test_a_burst_is_a_note_and_an_episode_is_a_rise_and_a_fall():
    burst = tf.changes(series(factor=10, stop=AT + 300))
    assert (burst["index"].size, [note.code for note in burst.notes]) == (0, ["burst"])
    episode = tf.changes(series(factor=3, stop=AT + 4000))
    assert episode["index"] == pytest.approx([AT, AT + 4000], abs=200)
    assert episode["ratio"] == pytest.approx([3, 1 / 3], rel=0.15)


def test_the_body_alone_is_no_change_and_the_tail_alone_is_one():
    x, is_late = series(), np.arange(N) >= AT
    assert not tf.changes(np.where(is_late & (x < np.quantile(x, 0.9)), x / 2, x))["index"].size
    stalls = is_late & (np.random.default_rng(1).random(N) < 0.02)
    assert tf.changes(x + P99 * stalls)["index"] == pytest.approx([AT], abs=N / 40)


def test_a_ramp_is_one_gradual_change():
    table = tf.changes(series() * np.interp(np.arange(N), [10_000, 30_000], [1, 3]))
    assert table["gradual"].tolist() == [True]
    ends = [*table["earliest_index"], *table["latest_index"]]
    assert ends == pytest.approx([10_000, 30_000], abs=3000)


def test_times_may_come_in_any_order_and_in_chunks():
    frame = pd.DataFrame({"ms": series(factor=2), "at": START + np.arange(N).astype("m8[s]")})
    table = tf.changes(frame, column="ms", times="at")
    assert table["earliest_time"] <= frame["at"].to_numpy()[AT] <= table["latest_time"]
    shuffled = frame.sample(frac=1, random_state=0)
    chunks = (shuffled[start : start + 7000] for start in range(0, N, 7000))
    assert str(tf.changes(chunks, column="ms", times="at")) == str(table)


def test_each_group_is_searched_on_its_own():
    route = np.array(list("abc"))[np.arange(N) % 3]
    table = tf.changes(np.where(route == "b", series(factor=2), series()), by={"route": route})
    assert table["route"].tolist() == ["b"]
    assert table["index"] == pytest.approx([AT / 3], abs=200)


def test_missing_values_do_not_move_the_index():
    x = series(factor=3)
    x[:20_000:2] = np.nan
    assert tf.changes(x, nan_policy="omit")["index"] == pytest.approx([AT], abs=100)


@pytest.mark.parametrize("store", [np.asarray, sketch])
def test_a_series_of_runs_names_the_build(store):
    rng = np.random.default_rng(0)
    nights = [run(rng, between=0.03) for _ in range(16)]
    assert not tf.changes(list(map(store, nights)))["index"].size
    builds = {f"build {at}": store(own * (1 + (at >= 11))) for at, own in enumerate(nights)}
    table = tf.changes(tf.Runs(builds))
    assert (table["run"].tolist(), table["index"].tolist()) == (["build 11"], [11])


def test_failures_count_as_slow_on_request():
    failed = (np.arange(N) >= AT) & (np.arange(N) % 20 == 0)
    assert not tf.changes(series(), failed=failed)["index"].size
    table = tf.changes(series(), failed=failed, failures="slow")
    assert (table["index"], table["after"]) == (pytest.approx([AT], abs=400), np.inf)


def test_it_says_when_it_cannot_tell():
    assert "Too few values" in str(tf.changes(series(n=500)))
    assert "in 4 runs" in str(tf.changes([series(0), series(1)]))
    assert str(tf.changes(np.ones(N))).startswith("No lasting change")


@pytest.mark.parametrize(
    ("x", "keywords", "words"),
    [
        (np.sort(series()), {}, "sorted"),
        (sketch(series()), {}, "does not keep"),
        (-series(), {}, "no value is positive"),
        (np.empty(0), {}, "no values|empty"),
        (np.r_[series(), np.nan], {}, "NaN"),
        (series(), {"times": np.arange(9)}, "times"),
        (series(), {"by": {"ratio": np.arange(N) % 2}}, "rename"),
    ],
)
def test_refusals(x, keywords, words):
    with pytest.raises(ValueError, match=words):
        tf.changes(x, **keywords)
