"""A known time column is read unasked, and never makes a file unreadable."""

import datetime
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.io.tool_files import FILES, START

UNTIMED = {"windows ping", "russian ping", "windows ping of IPv6", "ghz", "go", "cyclictest -v"}
FROM_ZERO = {"fio": 0, "hey": 0.01}


@pytest.fixture
def seconds(reader):
    """Return the name of the time column, and the times from START."""

    def seconds(content, **options):
        batches = list(read := reader(content, wants_order=True, **options))
        if all(batch.times is None for batch in batches):
            return read.findings.time, None
        times = np.concatenate([batch.times for batch in batches])
        if times.dtype.kind == "M":
            times = (times - np.datetime64(START, "s")) / np.timedelta64(1, "s")
        return read.findings.time, times.tolist()

    return seconds


@pytest.mark.parametrize("name", FILES)
def test_each_tools_times(seconds, name):
    column, times = seconds(FILES[name].text())
    if name in UNTIMED:
        assert (column, times) == (None, None)
    else:
        assert times == pytest.approx(FROM_ZERO.get(name, 0) + np.arange(3))


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("at", "2025-03-14T09:00:0{i}Z"),
        ("Timestamp (ms)", "{t}000"),
        ("startTime", "{t}.0"),
        ("created_at", "14.03.2025 10:00:0{i} CET"),
        ("time", "03/14/2025 9:00:0{i} AM"),
        ("date,time", "2025-03-14,09:00:0{i}"),
    ],
)
def test_a_column_that_is_evidently_the_time(seconds, name, form):
    table = f"{name},ms\n" + "".join(f"{form.format(i=i, t=START + i)},5\n" for i in (2, 0, 1))
    assert seconds(table, column="ms") == (name.partition(",")[0], [2, 0, 1])


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("time", "12.5"),
        ("time", "12ms"),
        ("time", "01/02/2025 09:00"),
        ("time", "soon"),
        ("expires", "2025-03-14"),
        ("response_time", str(START)),
        ("time,timestamp", f"{START},{START}"),
    ],
)
def test_other_columns_give_no_times(seconds, names, cells):
    assert seconds(f"{names},ms\n" + f"{cells},5\n" * 3, column="ms") == (None, None)


def test_the_values_are_never_the_times(seconds):
    assert seconds(f"time\n{START}\n{START + 1}\n") == (None, None)


@pytest.mark.parametrize("form", ["{t}", "2025-03-14T09:00:0{i}Z", "14/Mar/2025:09:00:0{i} +0000"])
def test_a_row_whose_time_cannot_be_read_keeps_its_value(seconds, small_chunks, form):
    cells = [form.format(i=i % 10, t=START + i % 10) for i in range(600)]
    cells[3], cells[400], cells[500] = "", "never", "17"
    _, times = seconds("ts,ms\n" + "".join(f"{cell},5\n" for cell in cells), column="ms")
    expected = np.arange(600.0) % 10
    expected[[3, 400, 500]] = np.nan
    np.testing.assert_equal(times, expected)


def test_many_different_times_keep_their_fractions(seconds):
    offsets = np.arange(1000) * 0.125
    start = datetime.datetime(2025, 3, 14, 10)
    dates = (start + datetime.timedelta(seconds=offset) for offset in offsets)
    table = "time,ms\n" + "".join(f"{date:%d/%b/%Y:%H:%M:%S.%f} +0100,5\n" for date in dates)
    assert seconds(table) == ("time", offsets.tolist())


def test_a_type_makes_a_column_the_time_whatever_its_name(seconds):
    seen = pa.array([START + 1, None, START], pa.timestamp("s"))
    table = pa.table({"seen": seen, "time": pa.array([1, 2, 3], pa.duration("s")), "ms": [1, 2, 3]})
    parquet.write_table(table, file := pa.BufferOutputStream())
    np.testing.assert_equal(
        seconds(file.getvalue().to_pybytes(), column="ms"), ("seen", [1, np.nan, 0])
    )


def test_times_in_an_array_are_taken_only_where_they_cannot_fail_to_pair(seconds):
    columns = {"ms": [1, 2, 3], "ts": [START, START + 1]}
    np.testing.assert_equal(seconds(json.dumps(columns), column="ms"), ("ts", [0, 1, np.nan]))
    assert seconds(json.dumps([columns] * 2), column="ms") == (None, None)
