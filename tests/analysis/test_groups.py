import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import Groups, fit_groups
from tailfast._analysis.registry import ESTIMATORS
from tests.analysis.rows import assert_rows, assert_same, sketched
from tests.support import pareto, slow_hill

CODES = np.random.default_rng(1).choice(3, 12_000, p=[0.6, 0.3, 0.1])
X = pareto(CODES.size) ** (1 + CODES / 2)
WORDS = np.array(["a", "b", "é"])[CODES]
DAYS = np.datetime64("2025-03-01") + CODES
GAPPED = [None if code == 2 else "ab"[code] for code in CODES]
GAPPED_NUMBERS = [None if code == 2 else int(code) for code in CODES]
KEYS = {
    "int8": (CODES.astype(np.int8) - 1, [-1, 0, 1]),
    "big-endian": (CODES.astype(">i4"), [0, 1, 2]),
    "uint64": (
        CODES.astype(np.uint64) + np.uint64(2**63 - 1),
        np.array([2**63 - 1, 2**63, 2**63 + 1], np.uint64),
    ),
    "strided": (np.repeat(CODES, 2)[::2], [0, 1, 2]),
    "floats": (
        np.array([0.0, 0.5, np.nan])[CODES] * np.where(X > 2, -1, 1) ** (CODES != 1),
        [0, 0.5, np.nan],
    ),
    "text": (WORDS, ["a", "b", "é"]),
    "bytes": (np.array([b"a", b"b", b"c"])[CODES], [b"a", b"b", b"c"]),
    "dates": (DAYS, np.unique(DAYS)),
    "nanoseconds": (DAYS.astype("M8[ns]"), np.unique(DAYS)),
    "date objects": (DAYS.tolist(), np.unique(DAYS)),
    "masked": (np.ma.masked_equal(CODES, 2), [0, 1, np.nan]),
    "list": (GAPPED, ["a", "b", None]),
    "list of NumPy scalars": (list(CODES), [0, 1, 2]),
    "mixed types": ([(1, "1", None)[code] for code in CODES], np.array([1, "1", None], object)),
    "decimals": ([decimal.Decimal(int(code)) for code in CODES], [0, 1, 2]),
    "pandas": (pd.Series(CODES, index=np.arange(CODES.size)[::-1]), [0, 1, 2]),
    "pandas text": (pd.Series(GAPPED), ["a", "b", None]),
    "pandas objects": (pd.Series(GAPPED, dtype=object), ["a", "b", None]),
    "pandas nullable": (pd.Series(GAPPED_NUMBERS, dtype="Int64"), [0, 1, np.nan]),
    "pandas categories": (pd.Categorical(GAPPED, ["z", "b", "a"]), ["a", "b", None]),
    "arrow": (pa.array(GAPPED_NUMBERS), [0, 1, np.nan]),
    "arrow chunks": (pa.chunked_array([GAPPED[:50], GAPPED[50:]]), ["a", "b", None]),
    "arrow views": (pa.array(GAPPED, pa.string_view()), ["a", "b", None]),
    "arrow dictionaries": (
        pa.chunked_array([pa.array(part).dictionary_encode() for part in (GAPPED[:5], GAPPED[5:])]),
        ["a", "b", None],
    ),
    "polars": (pl.Series(GAPPED_NUMBERS), [0, 1, np.nan]),
    "polars text": (pl.Series(GAPPED), ["a", "b", None]),
    "polars enum": (pl.Series(GAPPED, dtype=pl.Enum(["b", "a"])), ["a", "b", None]),
    "polars dates": (pl.Series(DAYS), np.unique(DAYS)),
}


@pytest.mark.parametrize("kind", KEYS)
def test_any_key_type(kind):
    by, expected = KEYS[kind]
    table = fit_groups(X, by, method="hill", k=50)
    assert_array_equal(table["key"], expected)
    assert_allclose(table["alpha"], [slow_hill(X[code == CODES], 50) for code in range(3)])


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_several_key_columns(frame):
    is_odd = np.arange(X.size) % 2 == 1
    table = fit_groups(X, frame({"x": WORDS, "odd": is_odd}), method="hill", k=50)
    pairs = [(word, odd) for word in "abé" for odd in (False, True)]
    assert list(zip(table["x"], table["odd"], strict=True)) == pairs
    assert_rows(table, [tf.hill(X[(w == WORDS) & (is_odd == odd)], 50) for w, odd in pairs])


def test_tuples_are_keys():
    table = fit_groups(X, [(word, 1) for word in WORDS.tolist()], method="hill", k=50)
    assert table["key"].tolist() == [("a", 1), ("b", 1), ("é", 1)]


@pytest.mark.parametrize("x", [X, np.floor(10 * X), X - 2], ids=["plain", "tied", "signed"])
def test_each_row_is_the_fit_of_its_group(x):
    assert_rows(fit_groups(x, CODES), [tf.fit(sketched(x[code == CODES])) for code in range(3)])
    expected = [tf.hill(x[code == CODES], 400) for code in range(3)]
    assert_rows(fit_groups(x, CODES, method="hill", k=400), expected)


@pytest.mark.parametrize("method", sorted(set(ESTIMATORS) - {"fit"}))
@pytest.mark.parametrize("k", [200, "hall-welsh"])
def test_every_method(method, k):
    try:
        expected = [ESTIMATORS[method](X[code == CODES] - 1.1, k=k) for code in range(3)]
    except TypeError:
        with pytest.raises(TypeError, match="k"):
            fit_groups(X - 1.1, CODES, method=method, k=k)
    else:
        assert_rows(fit_groups(X - 1.1, CODES, method=method, k=k), expected)


@pytest.mark.parametrize(
    ("x", "keywords"),
    [(-X, {"tail": "negative"}), (5 - 1 / X, {"tail": "endpoint", "endpoint": 5})],
)
def test_other_tails(x, keywords):
    expected = [tf.hill(x[code == CODES], 50, **keywords) for code in range(3)]
    assert_rows(fit_groups(x, CODES, method="hill", k=50, **keywords), expected)


@pytest.mark.parametrize("keywords", [{}, {"method": "hill", "k": 50}])
def test_counts_batches_and_workers_change_nothing(keywords):
    counts = np.arange(X.size) % 3
    x, by = np.repeat(X, counts), np.repeat(WORDS, counts)
    expected = fit_groups(x, by, **keywords)
    assert_same(fit_groups(X, WORDS, counts=counts, **keywords), expected)
    assert_same(fit_groups(x, by, workers=-1, **keywords), expected)
    cuts = [0, 1, 5000]
    assert_same(fit_groups(iter(np.split(x, cuts)), iter(np.split(by, cuts)), **keywords), expected)
    assert_same(fit_groups(iter(x.tolist()), iter(by.tolist()), **keywords), expected)
    groups = Groups(Plan.of(**keywords))
    groups.update(x[900:], pa.array(by[900:]))
    groups.update(x[:900], by[:900])
    assert len(groups) == 3
    assert_same(groups.table(), expected)


def test_more_rows_than_one_block():
    x, by = pareto(2_200_000), np.arange(2_200_000) // 800_000
    assert_rows(fit_groups(x, by), [tf.fit(sketched(x[by == key])) for key in range(3)])


@pytest.mark.parametrize("keywords", [{}, {"method": "hill", "k": 30}])
def test_a_bad_group_gets_a_reason_and_the_others_go_on(keywords):
    samples = {
        "all 99 values are equal": np.full(99, 7.0),
        "empty": [np.nan],
        "infinite": np.r_[X[:99], np.inf],
        "is infinite": np.r_[X[:99], -np.inf],
        "none of the 99 values is positive": -X[:99],
        "too small": [3.0],
    }
    x = np.concatenate([X, *samples.values()])
    by = np.repeat(["", *samples], [X.size, *map(len, samples.values())])
    table = fit_groups(x, by, nan_policy="omit", **keywords)
    assert table["error"][0] == ""
    assert table["alpha"][0] == fit_groups(X, 0 * CODES, **keywords)["alpha"][0]
    assert all(key in error for key, error in zip(table["key"], table["error"], strict=True))
    assert np.isnan(table["alpha"][1:]).all()
    assert table["n"].tolist() == [X.size, 99, 0, 100, 100, 99, 1]
    assert table.results[1:] == (None,) * 6


@pytest.mark.parametrize("form", [np.asarray, np.ma.asarray, pd.DataFrame, np.ndarray.tolist])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_axis(form, axis):
    rows = X[:1500].reshape(3, 500)
    table = fit_groups(form(rows.T if axis == 0 else rows), axis=axis)
    assert table["key"].tolist() == [0, 1, 2]
    assert_rows(table, [tf.fit(row) for row in rows])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_axis_names_the_columns_of_a_frame(frame):
    table = fit_groups(frame({"rtt": X, "ttl": 0 * CODES + 64}), axis=0, method="hill", k=50)
    assert table["key"].tolist() == ["rtt", "ttl"]
    assert table.results == (tf.hill(X, 50), None)
    assert table["n"].tolist() == [X.size, X.size]


def test_axis_with_counts():
    rows, counts = X[:1500].reshape(3, 500), 1 + CODES[:1500].reshape(3, 500)
    for given in (counts, counts[0]):
        pairs = zip(rows, np.broadcast_to(given, rows.shape), strict=True)
        expected = [tf.hill(row, 50, counts=weights) for row, weights in pairs]
        assert_rows(fit_groups(rows, axis=1, counts=given, method="hill", k=50), expected)


@pytest.mark.parametrize(
    ("x", "keywords", "error", "message"),
    [
        (X, {}, TypeError, "one of by and axis"),
        (X, {"by": "host"}, TypeError, r"pass table\['host'\]"),
        (X, {"by": 3}, TypeError, "not int"),
        (X, {"by": iter(CODES)}, TypeError, "only if x is one too"),
        (iter([X]), {"by": CODES}, TypeError, "by must be an iterator"),
        (X, {"by": CODES[1:]}, ValueError, "12,000 values but by has 11,999"),
        (X, {"by": CODES.reshape(2, -1)}, ValueError, "one dimension"),
        (X[:2], {"by": [[1], [2]]}, TypeError, "pass a dict"),
        (X, {"by": {}}, ValueError, "must have columns"),
        (X, {"by": {"alpha": CODES}}, ValueError, "own column 'alpha'"),
        ([], {"by": []}, ValueError, "empty"),
        ([1, np.nan], {"by": [1, 2]}, ValueError, "1 of the 2 values in x is NaN"),
        (X, {"by": CODES, "method": "hil"}, ValueError, "'hil' is not one of"),
        (X, {"by": CODES, "method": "hill"}, TypeError, "needs k"),
        (X, {"by": CODES, "k": 5}, TypeError, "chooses its own k"),
        (X, {"by": CODES, "method": "hill", "k": "best"}, ValueError, "'best' is not one of"),
        (X, {"by": CODES, "method": "hill", "k": 0}, ValueError, "at least 1"),
        (X, {"by": CODES, "workers": 0}, ValueError, "workers must be at least 1"),
        (X, {"by": CODES, "counts": X}, ValueError, "whole numbers"),
        (X, {"by": CODES, "counts": CODES << 60}, ValueError, "add up to more"),
        (
            X,
            {"by": CODES, "counts": CODES << 30, "method": "hill", "k": "hall-welsh"},
            ValueError,
            "too many to keep",
        ),
        (X, {"axis": 0}, ValueError, "two dimensions"),
        ([X], {"axis": 2}, ValueError, "axis must be 0 or 1"),
        ([X], {"axis": 1, "counts": [1]}, ValueError, "counts has 1"),
        ([X], {"axis": 1, "counts": X}, ValueError, "whole numbers"),
        ([np.r_[X, np.nan]], {"axis": 1}, ValueError, "NaN"),
        ([X], {"by": [1]}, ValueError, "one dimension"),
    ],
)
def test_a_bad_call_is_refused_whole(x, keywords, error, message):
    with pytest.raises(error, match=message):
        fit_groups(x, **keywords)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_blocks_that_grow_with_the_groups_lose_no_row(monkeypatch, dtype):
    monkeypatch.setattr("tailfast._summaries.grouped._BLOCK", 7)
    x, keys = np.arange(1, 5001, dtype=dtype), np.arange(5000) // 500
    table = fit_groups(x, keys, method="hill", k=499)
    assert table["n"].tolist() == [500] * 10
    assert table["threshold"].tolist() == list(range(1, 5001, 500))


@pytest.mark.parametrize(
    "call",
    [
        lambda **more: fit_groups(X[:6000], np.arange(6000) // 3000, **more),
        lambda **more: fit_groups(X[:6000].reshape(2, -1), axis=1, **more),
        lambda **more: tf.fit_windows(X[:6000], np.arange(6000), 3000, **more),
    ],
)
def test_quantiles_add_three_columns_each(call):
    table, alone = call(quantiles=[0.99, 0.999]), tf.fit(X[3000:6000])
    added = [name for name in table if name not in call()]
    assert added == ["p99", "p99_low", "p99_high", "p99.9", "p99.9_low", "p99.9_high"]
    expected = alone.quantile(0.999), *alone.quantile_interval(0.999)
    assert [table[name][1] for name in added[3:]] == pytest.approx(expected)
    with pytest.raises(ValueError, match="quantiles must lie between 0 and 1"):
        call(quantiles=[99.9])
