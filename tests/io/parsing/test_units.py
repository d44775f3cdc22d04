"""A unit converts and never relabels, and a duration is read whole."""

import json

import pyarrow as pa
import pytest

from tailfast._io.conditions import Condition
from tests.io.formats.test_columnar import as_parquet
from tests.io.tool_files import FILES

W3C = "#Fields: date time {} time-taken\n2025-03-14 09:00:00 x 1500\n"
K6 = "metric_name,timestamp,metric_value\n"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("latency_s\n1.5\n", {}, 1500),
        ("Time (us)\n1500\n", {}, 1.5),
        ("host,rtt\n,(s)\na,1.5\n", {}, 1500),
        ('{"tookMicros": 1500}\n' * 2, {}, 1.5),
        ("at=x took_s=1.5\n", {}, 1500),
        ("metric,value\nwait_seconds,1.5\n", {}, 1500),
        (FILES["hey"].text(), {"column": "Response-delay"}, 10),
        (FILES["ghz"].text(), {"unit": "s"}, 0.012),
        (
            K6 + "browser_web_vital_lcp,1,1500\n",
            {"metric": "browser_web_vital_lcp", "unit": "s"},
            1.5,
        ),
        (
            "#Software: Microsoft Internet Information Services 10.0\n" + W3C.format("s-ip"),
            {"unit": "s"},
            1.5,
        ),
        (W3C.format("x-edge-location"), {}, 1_500_000),
        (W3C.format("s-ip"), {}, 1500),
        ("latency\n1.5\n", {}, 1.5),
    ],
    ids=range(13),
)
def test_a_known_unit_is_converted(values, content, options, expected):
    assert values(content, **{"unit": "ms"} | options)[0] == expected


def test_files_and_groups_in_several_units_are_converted(reader, values):
    assert values("rtt_ms\n12\n", "rtt_s\n1.5\n", column="1", unit="ms") == [12, 1500]
    (batch,) = reader("op,t,unit\na,12,ms\nb,1.5,s\n", by="op", unit="ms")
    assert batch.values.tolist() == [12, 1500]


@pytest.mark.parametrize(
    "content",
    ["latency_s\n0.5\n1.5\n", as_parquet(pa.table({"latency_s": [0.5, 1.5]}))],
    ids=["csv", "parquet"],
)
def test_a_condition_on_converted_values_is_in_their_new_unit(values, content):
    for condition in "latency_s>1000", "latency_s>1s":
        where = (Condition.parse(condition),)
        assert values(content, unit="ms", where=where) == [1500]


@pytest.mark.parametrize("options", [{}, {"pattern": r"took=(\S+)"}], ids=["key", "pattern"])
@pytest.mark.parametrize(
    ("written", "seconds"),
    [("1m 59s", 119), ("1h 2m 3.5s", 3723.5), ("2 min 5 s", 125), ("1s 250ms", 1.25), ("2s 3s", 2)],
)
def test_a_duration_in_several_parts(values, options, written, seconds):
    log = f"job=a took=45s\njob=b took={written}\njob=c took={written} rows=x\n"
    assert values(log, unit="s", **options) == [45, seconds, seconds]


def test_such_a_duration_may_come_late(values, small_chunks):
    log = "done in 45s\n" * 1000 + "done in 1m 59s\n"
    assert values(log, pattern=r"in (\S+)")[-1] == 119


@pytest.mark.parametrize(
    "options", [{"pattern": r"took (\S+)"}, {"pattern": r"took ([\d.]+)"}, {"column": "3"}], ids=str
)
def test_the_unit_after_a_match_belongs_to_it(values, options):
    log = "the took 12.5 ms\nthe took 1.25 s at the most\nthe took 7.5 ms or so\n"
    assert values(log, unit="ms", **options) == [12.5, 1250, 7.5]


def test_a_lone_m_is_minutes_only_among_times(values):
    pods = "NAME    CPU(cores)   MEMORY(bytes)\ncart-1  31m          64Mi\ncart-2  250m   64Mi\n"
    with pytest.raises(ValueError, match=r"line 2: the m of '31m'.*millicores"):
        values(pods, column="2")
    assert values("31m\n", unit="min") == [31]
    assert values("duration\n2m\n") == values("2m\n0s\n")[:1] == [120]


def access(*timers):
    line = FILES["nginx"].row.partition(" {x}")[0].format(i=0)
    return "".join(f"{line} {own}\n" for own in timers)


@pytest.mark.parametrize(
    ("timers", "request_time", "upstream_time"),
    [
        (["0.020", "0.057, 0.115", "0.057 : 0.115", "0.057, -"], [0.02, 0.172, 0.172, 0.057], None),
        (["0.020, 0.018", "0.180, 0.172"], [0.02, 0.18], None),
        (["0.020 0.018", "0.180 0.057, 0.115"], [0.02, 0.18], [0.018, 0.172]),
        (
            ["0.020 0.001 0.009 0.018", "0.180 0.000, 0.000 -, 0.050 0.057, 0.115", "0.003 - - -"],
            [0.02, 0.18, 0.003],
            [0.018, 0.172],
        ),
        (
            ["0.001 0.005 0.020 0.010", "- - 0.003 -", "0.001 - 0.300 0.290"],
            [0.02, 0.003, 0.3],
            None,
        ),
        (['"0.057, 0.115" "a 9.999" 0.180', '"-" "b" 0.003'], [0.18, 0.003], None),
    ],
    ids=["tries", "commas", "two", "four", "third", "quoted"],
)
def test_nginxs_timers(values, timers, request_time, upstream_time):
    assert values(access(*timers)) == request_time
    if upstream_time:
        assert values(access(*timers), column="upstream_time") == upstream_time


def test_an_upstream_time_in_doubt_is_refused(values):
    with pytest.raises(ValueError, match="no column is named 'upstream_time'"):
        values(access("0.020 0.018 0.001", "0.030 0.028 0.001"), column="upstream_time")


def test_tries_may_come_late_and_in_json(reader, values, small_chunks):
    assert values(access(*["0.020"] * 400, "0.057, 0.115"))[-1] == 0.172
    cells = ["0.020", "0.057, 0.115", "0.057 : 0.115", "-"]
    lines = "".join(json.dumps({"upstream_response_time": cell}) + "\n" for cell in cells)
    assert values(lines, unit="ms") == [20, 172, 172]


def test_haproxys_early_times_get_a_note(reader):
    records = reader(FILES["haproxy"].text().replace("/2/", "/2/+")).records()
    assert records.values.tolist() == [12, 250, 7]
    assert "end at the response's headers" in records.notes[0].message
