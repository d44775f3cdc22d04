import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._analysis.windows import fit_windows
from tests.analysis.rows import assert_rows, assert_same, sketched
from tests.support import pareto, slow_hill

X = pareto(9000)
SECONDS = np.random.default_rng(1).integers(-1800, 1800, X.size)
DATES = np.datetime64("2025-03-01T12:00:00", "us") + SECONDS.astype("m8[s]")
ZONED = pd.Series(DATES).dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")
HILL = {"method": "hill", "k": 20}


@pytest.mark.parametrize(("window", "step"), [(600, 600), (600, 200), (700, 300), (100, 450)])
def test_windows_are_those_of_polars(window, step):
    rows = pl.DataFrame({"t": SECONDS + 2000, "x": X}).sort("t")
    expected = rows.group_by_dynamic("t", every=f"{step}i", period=f"{window}i").agg("x")
    table = fit_windows(X, SECONDS + 2000, window, step, **HILL)
    assert_array_equal(table["start"], expected["t"])
    assert_array_equal(table["end"], expected["t"] + window)
    assert_allclose(table["alpha"], [slow_hill(x, 20) for x in expected["x"].to_list()])


@pytest.mark.parametrize(("window", "step"), [(1800, 900), (2000.5, 1250.25)])
def test_each_row_is_the_fit_of_its_window(window, step):
    table = fit_windows(X, SECONDS, window, step)
    assert table["start"].tolist() == [step * i for i in range(-2, 2)]
    samples = [X[(start <= SECONDS) & (start + window > SECONDS)] for start in table["start"]]
    assert_rows(table, [tf.fit(sketched(x)) for x in samples])


@pytest.mark.parametrize(
    "times",
    [
        DATES.astype("M8[s]"),
        DATES.astype("M8[ns]"),
        DATES.tolist(),
        pd.DatetimeIndex(DATES),
        ZONED,
        ZONED.tolist(),
        ZONED.astype(pd.ArrowDtype(pa.timestamp("us", "Asia/Kolkata"))),
        pa.chunked_array([pa.array(ZONED[:9]), pa.array(ZONED[9:])]),
        pl.from_pandas(ZONED),
    ],
    ids=lambda times: type(times).__name__,
)
def test_any_form_of_dates(times):
    table = fit_windows(X, times, "1h", **HILL)
    assert table["start"].tolist() == [datetime.datetime(2025, 3, 1, hour) for hour in (11, 12)]
    assert_rows(table, [tf.hill(X[SECONDS < 0], 20), tf.hill(X[SECONDS >= 0], 20)])


@pytest.mark.parametrize(
    "window",
    [
        "1.5min",
        "1m 30s",
        "90000ms",
        datetime.timedelta(seconds=90),
        np.timedelta64(90, "s"),
        pd.Timedelta("90s"),
    ],
)
@pytest.mark.parametrize("times", [DATES, SECONDS, SECONDS.astype("m8[s]")], ids=["M", "i", "m"])
def test_any_form_of_window(times, window):
    assert_array_equal(fit_windows(X, times, window, **HILL)["n"], np.bincount(SECONDS // 90 + 20))


def test_decimal_steps_fall_where_they_are_written():
    table = fit_windows(X[:100], np.arange(100) / 10, 0.3, 0.1, **HILL)
    assert_array_equal(table["start"], np.arange(100) / 10)
    assert table["n"].tolist() == [3] * 98 + [2, 1]


def test_integer_times_are_never_rounded():
    table = fit_windows(X[:4], 1_740_830_400 * 10**9 + np.arange(-1, 3), 2, **HILL)
    assert table["n"].tolist() == [1, 2, 1]


def test_a_stray_time_adds_one_row():
    times = np.r_[DATES[1:], np.datetime64("1970-01-01")]
    assert fit_windows(X, times, "30min", **HILL)["n"].size == 3


def test_windows_within_groups():
    by = np.where(np.arange(X.size) % 3, "b", "a")
    table = fit_windows(X, DATES, "40min", "20min", by=by, **HILL)
    for key in "ab":
        alone = fit_windows(X[by == key], DATES[by == key], "40min", "20min", **HILL)
        for name in alone:
            assert_array_equal(table[name][table["key"] == key], alone[name])


def test_chunks_change_nothing():
    cuts = [0, 10, 4000]
    table = fit_windows(iter(np.split(X, cuts)), iter(np.split(DATES, cuts)), "30min", "20min")
    assert_same(table, fit_windows(X, DATES, "30min", "20min"))


@pytest.mark.parametrize("form", [list, pd.Series, pl.Series, pa.array])
@pytest.mark.parametrize("times", [DATES, SECONDS])
def test_missing_times_follow_nan_policy(times, form):
    gapped = form([None, *times[1:].tolist()])
    with pytest.raises(ValueError, match="1 of the 9,000 values in times is NaN or missing"):
        fit_windows(X, gapped, "1h")
    table = fit_windows(X, gapped, "1h", nan_policy="omit", **HILL)
    assert_same(table, fit_windows(X[1:], times[1:], "1h", **HILL))


@pytest.mark.parametrize(
    ("times", "window", "step", "error", "message"),
    [
        (DATES, 300, None, TypeError, "window needs a unit"),
        (DATES, "5min", 60, TypeError, "step needs a unit"),
        (DATES, "1M", None, ValueError, "not a duration"),
        (DATES, "0.5us", None, ValueError, "whole number of microseconds"),
        (DATES, np.timedelta64(1, "M"), None, TypeError, "no length in seconds"),
        (DATES, "0s", None, ValueError, "must be positive"),
        (DATES, "1d", "1us", ValueError, "at most 10,000,000 steps"),
        (DATES, "1s", "1us", ValueError, "over 10,000,000 windows"),
        (DATES[1:], "5min", None, ValueError, "times has 8,999"),
        (DATES.astype(str), "5min", None, TypeError, "text"),
        (None, "5min", None, TypeError, "times must be"),
        (SECONDS, -1, None, ValueError, "must be positive"),
        (SECONDS, np.inf, None, ValueError, "finite"),
        (SECONDS, 2**65, 2**59, ValueError, "too far from zero"),
        (SECONDS * 1e30, 1, None, ValueError, "too far from zero"),
        (np.r_[SECONDS[1:], np.inf], 1, None, ValueError, "infinite"),
    ],
)
def test_a_bad_call_is_refused(times, window, step, error, message):
    with pytest.raises(error, match=message):
        fit_windows(X, times, window, step)


def test_windows_that_would_take_hours_to_merge_are_refused():
    times = np.arange(3600).astype("M8[s]")
    with pytest.raises(ValueError, match="limit is 1,000,000,000; take a longer step"):
        tf.fit_windows(np.arange(1.0, 3601), times, "1h", "1ms")


def test_windows_that_hold_the_same_rows_share_one_fit():
    x, times = pareto(60), np.arange(60) * 1000
    table = tf.fit_windows(x, times, 40_500, 1, quantiles=[0.99])
    assert table["start"].tolist() == list(range(59_001))
    assert len(set(map(id, table.results))) < 120
    for start in (0, 1, 500, 501, 1000, 1001, 30_000):
        whole = tf.fit(sketched(x[(times >= start) & (times < start + 40_500)]))
        assert (table.results[start], table["alpha"][start]) == (whole, whole.alpha)
        assert table["p99"][start] == pytest.approx(whole.quantile(0.99))
    assert pickle.loads(pickle.dumps(table)).results[501] == table.results[501]


@pytest.mark.parametrize(
    ("gap", "message"), [("7200ms", "over 10,000,000 windows"), ("1s", "overlap too much")]
)
def test_a_step_that_is_far_too_short_is_refused(gap, message):
    times = pd.date_range("2025-03-14", periods=2000, freq=gap)
    with pytest.raises(ValueError, match=message):
        tf.fit_windows(pareto(2000), times, "1h", "1ms")
