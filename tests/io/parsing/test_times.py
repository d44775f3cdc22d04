import numpy as np
import pyarrow as pa
import pytest

from tailfast._io.conditions import Condition
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing.times import TimeColumn
from tailfast._io.rows import day_order

SECOND = 1_741_942_800  # 2025-03-14T09:00Z


def read(*cells, name="t", **options):
    return TimeColumn(name, Options(**options), Findings()).read(pa.array(cells), str)


def table(times):
    return "t,ms\n" + "".join(f"{time},1\n" for time in times)


def times_of(reader):
    return np.concatenate([batch.times for batch in reader])


@pytest.mark.parametrize(
    "text",
    [
        "2024/01/03 09:05",
        "3.1.2024 9:05:00",
        "3-Jan-2024 09:05",
        "January 3, 2024 09:05",
        "03/Jan/2024:02:05:00 -0700",
        "[03/Jan/2024:09:05:00 +0000]",
        "2024-01-03 09:05:00 UTC",
        "2024-01-03 09:05:00,000",
        "2024-01-03 10:05:00.000000001 +0100 CET m=+0.000123",
        "2024-01-03 14:50:00 +0545 +0545",
        "2024-01-03T10:05+01:00[Europe/Paris]",
        "Wed, 03 Jan 2024 09:05:00 GMT",
        "Wed, 3 Jan 2024 04:05:00 EST",
        "Wed Jan  3 09:05:00 2024",
        "Wed Jan  3 01:05:00 PST 2024",
        "Wed Jan 03 2024 10:05:00 GMT+0100 (Central European Standard Time)",
        "Jan 3, 2024 @ 09:05:00.000",
        "January 3rd 2024, 09:05:00.000",
        "Jan 3, 2024, 9:05:00\N{NARROW NO-BREAK SPACE}AM",
        "2024-01-03 12:05 am -0900",
        "2024-01-03 12:05:00 p.m. +03:00",
        "3 Jan 2024 9:05 PM +1200",
    ],
)
def test_dates_with_one_reading(text):
    assert read(text) == np.datetime64("2024-01-03T09:05")


@pytest.mark.parametrize(
    "text",
    [
        "3.1.24",
        "1/13/24",
        "13/13/2024",
        "3 Jan 2024 13:05 PM",
        "3 Jan 2024 9:05 CST",
        "1,500",
        "1e999",
    ],
)
def test_other_times_are_refused(text):
    with pytest.raises(ValueError, match=r"is not a time.*time_format="):
        read(text)


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("form", ["%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M"])
def test_a_late_row_settles_the_order_of_day_and_month(reader, monkeypatch, form):
    times = np.datetime64("2025-03-03T00:00") + np.arange(900) * 30
    content = table(time.strftime(form) for time in times.tolist())
    np.testing.assert_equal(times_of(reader(content, time="t")), times.astype("M8[ns]"))
    monkeypatch.setattr(day_order, "MOST_HELD", 100)
    with pytest.raises(ValueError, match="whether the day or the month comes first"):
        list(reader(content, time="t"))


def test_an_order_that_nothing_settles_needs_a_format(reader):
    content = table(["01/02/2025", "02/02/2025"])
    with pytest.raises(ValueError, match=r"in 2 rows, no date shows.*time_format="):
        list(reader(content, time="t"))
    found = times_of(reader(content, time="t", time_format="%d/%m/%Y"))
    np.testing.assert_equal(found, np.array(["2025-02-01", "2025-02-02"], "M8[ns]"))
    after = (Condition.parse("t>2025-02-01"),)
    assert reader(content, where=after, time_format="%d/%m/%Y").sample().size == 1
    with pytest.raises(ValueError, match="no date shows"):
        reader(content, where=after).sample()


def test_both_orders_in_one_file_are_refused(reader):
    with pytest.raises(ValueError, match="line 3: '02/13/2025' is not a time"):
        list(reader(table(["13/02/2025", "02/13/2025"]), time="t"))


@pytest.mark.parametrize(
    ("cell", "time_format", "expected"),
    [
        (
            "25/03/14 10:00:00.123456789 +0100",
            "%y/%m/%d %H:%M:%S.%f %z",
            "2025-03-14T09:00:00.123456",
        ),
        ("Feb 29 09:00", "%b %d %H:%M", "2000-02-29T09:00"),
        (250314, "%y%m%d", "2025-03-14"),
        (SECOND + 0.5, "%s", "2025-03-14T09:00:00.5"),
    ],
)
def test_a_format_names_any_other_form(cell, time_format, expected):
    assert read(cell, time_format=time_format) == np.datetime64(expected)
    with pytest.raises(ValueError, match="'soon' is not a time that fits time_format="):
        read("soon", time_format=time_format)


@pytest.mark.parametrize(
    "number", [SECOND * 10**3, SECOND * 10**6, SECOND * 10**9, 2025031409, 20250314090000]
)
def test_numbers_become_dates_only_under_a_duration(number):
    assert read(number, needs_seconds=True) == np.datetime64("2025-03-14T09:00")
    assert read(number).tolist() == [number]


@pytest.mark.parametrize("numbers", [(SECOND, SECOND + 0.5), (20250301, 20250399), (0, 1e9)])
def test_seconds_stay_numbers(numbers):
    assert read(*numbers, needs_seconds=True).tolist() == list(numbers)


@pytest.mark.parametrize(("name", "number"), [("t", 5e13), ("t_ns", SECOND * 10**6), ("t_ms", 5)])
def test_a_clock_that_did_not_start_in_1970_is_no_date(name, number):
    with pytest.raises(ValueError, match="do not seem to be seconds"):
        read(number, name=name, needs_seconds=True)


@pytest.mark.usefixtures("small_chunks")
def test_day_numbers_are_noted_and_must_go_on_being_dates(reader):
    days = reader(table([20250228, 20250301]), time="t", needs_seconds=True)
    np.testing.assert_equal(times_of(days), np.array(["2025-02-28", "2025-03-01"], "M8[ns]"))
    assert "YYYYMMDD." in days.findings.notes[0].message
    with pytest.raises(ValueError, match="line 2,002: 20250230 is not a date like those before"):
        list(reader(table([20250228] * 2000 + [20250230]), time="t", needs_seconds=True))
