"""How a call names the columns of a frame, and how pandas columns are paired."""

import inspect

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import tailfast as tf
from tests.analysis.rows import assert_same
from tests.support import pareto

X = pareto(3000)
KEYS = np.arange(X.size) % 3
TABLE = pa.table({"ms": X, "host": KEYS, "zone": KEYS % 2})
FRAMES = {
    "pandas": lambda table: table.to_pandas(),
    "polars": pl.from_arrow,
    "arrow": lambda table: table,
    "polars lazy": lambda table: pl.from_arrow(table).lazy(),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
    "arrow reader": lambda table: table.to_reader(),
}
NEEDED = {
    "check": {"budgets": {0.99: 50}},
    "bootstrap": {"method": "hill", "k": 99, "rng": 0, "n_resamples": 30},
    "hill_censored": {"k": 99, "censored": KEYS == 0},
    "ks_test": {"threshold": 9, "rng": 0, "n_resamples": 9},
    "likelihood_ratio_test": {"against": "exponential", "threshold": 9},
    "parametric_tail": {"k": 99, "distribution": stats.pareto},
    "select_k": {"rule": "hall-welsh"},
    "sweep": {"method": "hill", "k": [50, 99]},
}
METHODS = [
    name
    for name in tf.__all__
    if inspect.isfunction(function := getattr(tf, name))
    and next(iter(inspect.signature(function).parameters), "") == "x"
    and name not in ("explain", "fit_groups", "fit_windows")  # These need a second column.
]


@pytest.mark.parametrize("name", [*METHODS, "Tail"])
def test_every_method_takes_a_frame_of_one_column(name):
    function = getattr(tf, name)
    k = inspect.signature(function).parameters.get("k")
    is_needed = k is not None and (k.default is None or k.default is k.empty)
    keywords = NEEDED.get(name, {"k": 99} if is_needed else {})
    whole = repr(function(X, **keywords))
    assert "0x" not in whole
    for engine in ("pandas", "arrow reader", "polars lazy"):
        assert repr(function(FRAMES[engine](TABLE.select(["ms"])), **keywords)) == whole


@pytest.mark.parametrize("engine", FRAMES)
def test_dependent_takes_the_rows_in_their_order(engine):
    x = np.repeat(X, 40)
    for call in (tf.fit, lambda x, **dependent: tf.hill(x, 4000, **dependent)):
        assert call(FRAMES[engine](pa.table({"ms": x})), dependent=True) == call(x, dependent=True)


@pytest.mark.parametrize("engine", FRAMES)
@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda f: tf.fit(f, column="m"), ValueError, "column='m' names no column of x, which has"),
        (lambda f: tf.fit(f), ValueError, "one dimension, but is a frame with"),
        (lambda f: tf.hill(f, 9), ValueError, "one dimension, but is a frame with"),
        (lambda f: tf.fit(f, column="ms", counts="n"), ValueError, "counts='n' names no .* has"),
        (lambda f: tf.fit_groups(f, ["host", "z"], column="ms"), ValueError, "by='z' .* has"),
        (lambda f: tf.fit_windows(f, "at", 5, column="ms"), ValueError, "times='at' .* has"),
        (lambda f: tf.Sketch().update(f, column="ms", sample_weight="w"), ValueError, "'w' .* has"),
    ],
)
def test_a_wrong_name_lists_the_columns(engine, call, error, message):
    with pytest.raises(error, match=f"{message} the columns 'ms', 'host', 'zone'"):
        call(FRAMES[engine](TABLE))


@pytest.mark.parametrize(
    ("x", "keywords", "error", "message"),
    [
        (X, {"column": "ms"}, TypeError, "but x is a numpy.ndarray"),
        (tf.Sketch(), {"column": "ms"}, TypeError, "but x is a tailfast.Sketch"),
        (iter([X]), {"column": "ms"}, TypeError, "x yields ndarray"),
        (iter([{"ms": X}, {"s": X}]), {"column": "ms"}, ValueError, "later frame .* no column"),
        (TABLE, {"column": ["ms"]}, TypeError, "name of one column, not list"),
        (pl.LazyFrame({"a": X}), {"column": pl.col("a")}, TypeError, "one column, not Expr"),
        (TABLE, {"column": "ms", "axis": 0}, TypeError, "column cannot name one"),
        (pl.LazyFrame({"a": X}), {"axis": 0}, TypeError, "axis needs x in memory"),
        (pl.LazyFrame({"a": X}), {"counts": KEYS}, TypeError, "counts must be the name"),
        (pa.table([X, X], ["a", "a"]), {"column": "a"}, ValueError, "names 2 columns"),
        (pl.LazyFrame({"a": ["1", "2"]}), {}, TypeError, "holds text"),
    ],
)
def test_other_mistakes(x, keywords, error, message):
    with pytest.raises(error, match=message):
        tf.fit(x, **keywords)


def test_by_may_name_columns_or_hold_keys():
    frame = TABLE.to_pandas()
    named = tf.fit_groups(frame, ["zone", "host"], column="ms")
    assert_same(named, tf.fit_groups(X, {"zone": KEYS % 2, "host": KEYS}))
    for keys in (KEYS, KEYS.tolist(), list(map(str, KEYS)), frame["host"]):
        assert_same(tf.fit_groups(frame, keys, column="ms"), tf.fit_groups(X, keys))
    with pytest.raises(ValueError, match="different columns"):
        tf.fit_groups(frame, ["host", "host"], column="ms")


def test_names_that_are_not_text():
    assert tf.fit(pd.DataFrame(np.c_[KEYS, X]), column=1) == tf.fit(X)
    assert tf.fit(pd.DataFrame({("a", "ms"): X, ("a", "b"): 0}), column=("a", "ms")) == tf.fit(X)
    assert tf.fit(np.rec.fromarrays([X, KEYS], names="ms,k"), column="ms") == tf.fit(X)


def test_axis_still_fits_each_column():
    assert tf.fit(TABLE.to_pandas(), axis=0)["key"].tolist() == TABLE.column_names
    assert tf.fit(TABLE.select(["ms"]), axis=0).results == (tf.fit(X),)


def test_pandas_columns_pair_by_label():
    x, keys = pd.Series(X), pd.Series(KEYS)
    shuffled = x.sample(frac=1, random_state=0)
    assert_same(tf.fit_groups(shuffled, keys), tf.fit_groups(X, KEYS))
    assert_same(tf.fit_groups(shuffled, keys.to_frame("key")), tf.fit_groups(X, KEYS))
    assert_same(tf.fit_windows(shuffled, keys, 1), tf.fit_windows(X, KEYS, 1))
    for keyword in ("counts", "sample_weight"):
        assert tf.fit(shuffled, **{keyword: keys}).alpha == tf.fit(X, **{keyword: KEYS}).alpha
    censored = tf.hill_censored(shuffled, 99, censored=keys == 0)
    assert censored == tf.hill_censored(X, 99, censored=KEYS == 0)


@pytest.mark.parametrize("labels", [np.arange(X.size) + 1, KEYS, np.arange(X.size).astype(str)])
def test_other_labels_pair_by_position(labels):
    x = pd.Series(X, np.arange(X.size)[::-1])
    assert_same(tf.fit_groups(x, pd.Series(KEYS, labels)), tf.fit_groups(X, KEYS))


def test_no_quantile_takes_the_place_of_a_key():
    frame = {"ms": [1.0, 2.0], "p99_low": ["a", "b"], "at": [0, 1]}
    with pytest.raises(ValueError, match="its own column 'p99_low'"):
        tf.fit_groups(frame, "p99_low", column="ms", quantiles=[0.99])
    with pytest.raises(ValueError, match="its own column 'p99_low'"):
        tf.fit_windows(frame, "at", 1, by="p99_low", column="ms", quantiles=[0.99])
    table = tf.fit_groups(frame, "p99_low", column="ms", quantiles=None)
    assert table["p99_low"].tolist() == ["a", "b"]


def test_the_rows_of_an_arrow_table_keep_their_nulls():
    columns = {"a": [1.0, None], "b": [2.0, 3.0]}
    table = pa.table({name: pa.array(x).dictionary_encode() for name, x in columns.items()})
    assert tf.fit_groups(table, axis=1, nan_policy="omit")["n"].tolist() == [2, 1]
