"""`totals` gives what a dict of lists does, on every engine."""

import math
import pickle
from collections import defaultdict

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailfast as tf
from tailfast._data.columns import Column
from tailfast._summaries import tally
from tests.data.test_engines import FRAMES
from tests.support import codes

RNG, N = np.random.default_rng(0), 80_000
PACKETS = {
    "src": np.char.add("10.0.0.", (RNG.zipf(1.5, N) % 3000).astype(str)),
    "port": RNG.integers(0, 5, N),
    "ms": RNG.lognormal(0, 3, N),
}


def twin(columns, per, column=None):
    groups = defaultdict(list)
    values = columns[column].tolist() if column else [1] * len(columns[per[0]])
    for *key, value in zip(*(columns[name].tolist() for name in per), values, strict=True):
        groups[tuple(key)].append(value)
    return sorted(map(math.fsum, groups.values()), reverse=True)


CALLS = [(["src"], None), (["src", "port"], "ms"), (["port"], "port")]
EXPECTED = [twin(PACKETS, *call) for call in CALLS]


@pytest.mark.parametrize("engine", FRAMES)
def test_every_engine_gives_the_same_bits(engine):
    for (per, column), expected in zip(CALLS, EXPECTED, strict=True):
        found = tf.totals(FRAMES[engine](pa.table(PACKETS)), per=per, column=column)
        assert found.tolist() == expected
        assert found.dtype == (np.float64 if column else np.int64)


@pytest.mark.parametrize("form", [np.asarray, np.uint64, lambda keys: keys.astype("U7")])
@pytest.mark.parametrize("spread", ["few", "many", "few at first"])
def test_threads_do_not_change_the_result(spread, form, monkeypatch):
    monkeypatch.setattr(tally, "_BLOCK", 20_000)
    monkeypatch.setattr(tally, "_SHARED_BLOCK", 140_000)
    rng, n = np.random.default_rng(1), 200_000
    most = {"few": 9, "many": n, "few at first": np.where(np.arange(n) < 0.6 * n, 9, n)}[spread]
    columns = {"a": form(rng.integers(0, most, n)), "b": np.arange(n) % 2, "x": rng.pareto(1, n)}
    expected = twin(columns, ["a", "b"], "x")
    for workers in 1, 2, 3:
        assert tf.totals(columns, ["a", "b"], column="x", workers=workers).tolist() == expected


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame, pa.table, dict])
def test_rows_without_a_value_or_any_key_follow_nan_policy(kind):
    frame = kind(
        {
            "src": ["a", "a", "b", None, None, "c"],
            "port": [1, 1, 2, None, 7, 3],
            "bytes": [5, None, None, 100, 8, 0],
        }
    )
    with pytest.raises(ValueError, match=r"2 of the 6 values in column 'bytes'.*omit"):
        tf.totals(frame, "src", column="bytes")
    with pytest.raises(ValueError, match="no key"):
        tf.totals(frame, ["src", "port"])
    assert tf.totals(frame, "src", nan_policy="omit").tolist() == [2, 1, 1]
    both = tf.totals(frame, ["src", "port"], column="bytes", nan_policy="omit")
    assert both.tolist() == [8, 5, 0]


def test_a_key_that_is_missing_only_in_part_is_a_key():
    assert tf.totals({"a": [None, None, "x"], "b": [1, 1, None]}, ["a", "b"]).tolist() == [2, 1]


def test_a_tally_goes_on_after_a_pickle_and_a_merge():
    first, second = tally.Tally(has_values=True), tally.Tally(has_values=True)
    first.add({"key": ["a", "b", "c"]}, Column([1.0, np.nan, np.nan]))
    second.add({"key": ["b", "a", "d"]}, Column([2.0, 4.0, np.nan]))
    first = pickle.loads(pickle.dumps(first))
    first.merge(pickle.loads(pickle.dumps(second)))
    first.add({"key": ["e", "a"]}, Column([-1.0, 8.0]))
    assert (first.totals().tolist(), first.nan_count, first.row_count) == ([13, 2, -1], 3, 8)


def test_durations_are_added_in_seconds_and_no_rows_give_no_totals():
    frame = pd.DataFrame({"k": [1, 1], "t": pd.to_timedelta([250, 500], "ms")})
    assert tf.totals(frame, "k", column="t").tolist() == [0.75]
    assert tf.totals(frame[:0], "k").size == 0


def test_categories_that_no_row_has_make_no_total():
    keys = pd.Categorical(["a", "c", None, "a"], categories=[*"abcd"])
    assert tf.totals({"k": keys}, "k", nan_policy="omit").tolist() == [2, 1]


def test_totals_have_no_order_in_time():
    clients = np.repeat(np.arange(20_000), np.random.default_rng(0).zipf(2.5, 20_000))
    assert "dependent" not in codes(tf.fit(tf.totals({"client": clients}, "client")))


@pytest.mark.parametrize(
    ("frame", "asked", "error", "words"),
    [
        (PACKETS, {"per": "dst"}, ValueError, "per='dst' names no column.*'src', 'port'"),
        (PACKETS, {"per": []}, TypeError, "per must name"),
        (PACKETS, {"per": PACKETS["src"]}, TypeError, "per must name"),
        (PACKETS, {"per": "port", "column": "src"}, TypeError, "holds text"),
        (PACKETS["ms"], {"per": "src"}, TypeError, "takes a frame.*not ndarray"),
        ({"k": [1, 2], "x": [1]}, {"per": "k", "column": "x"}, ValueError, "same number of rows"),
        ({"k": [1, 2], "x": [1, np.inf]}, {"per": "k", "column": "x"}, ValueError, "infinite"),
        ({"k": [1, 1], "x": [1e308] * 2}, {"per": "k", "column": "x"}, ValueError, "overflows"),
    ],
)
def test_bad_input_is_named(frame, asked, error, words):
    with pytest.raises(error, match=words):
        tf.totals(frame, **asked)
