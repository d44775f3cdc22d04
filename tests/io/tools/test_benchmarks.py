"""The files of JMH, Go, pytest-benchmark and cyclictest, and of browsers."""

import json
import math

import pytest

from tailfast._io.conditions import Condition
from tests.io.tool_files import FILES, VALUES


def jmh(name="a.Cart.load", mode="ss", unit="ms/op", params=None, **raw):
    primary = {"score": 1.0, "scoreError": "NaN", "scoreUnit": unit} | raw
    result = {"benchmark": name, "mode": mode, "threads": 2, "primaryMetric": primary}
    return result | ({"params": params} if params else {})


def codes(records):
    return [note.code for note in records.notes]


@pytest.mark.parametrize("column", [None, "primaryMetric.rawData"])
def test_jmhs_forks_are_runs(reader, small_chunks, column):
    forks = [list(range(1, 501)), list(range(501, 1001))]
    records = reader(json.dumps([jmh(rawData=forks)], indent=4), column=column).records()
    assert (records.values.tolist(), records.unit) == (list(range(1, 1001)), "ms")
    assert (records.runs.tolist(), codes(records)) == (["1"] * 500 + ["2"] * 500, [])


def test_the_forks_of_two_files_are_different_runs(reader):
    content = json.dumps([jmh(rawData=[[1], [2]])])
    assert len(set(reader(content, content).records().runs)) == 4


def test_jmhs_samples_have_counts(reader):
    forks = [[[[1.5, 10], [9.0, 1]], [[1.5, 5]]], [[[2.0, 4]]]]
    content = json.dumps([jmh(mode="sample", rawDataHistogram=forks)])
    records = reader(content, unit="us").records()
    assert records.values.tolist() == [1500, 9000, 1500, 2000]
    assert (records.counts.tolist(), records.runs.tolist()) == ([10, 1, 5, 4], list("1112"))
    assert reader(content).sample().n == 20


def test_jmhs_means_get_a_note_and_throughput_becomes_time(reader):
    results = [jmh(mode="avgt", rawData=[[4]]), jmh(mode="thrpt", unit="ops/s", rawData=[[500]])]
    for result, time in zip(results, [(4, "ms"), (0.004, "s")], strict=True):
        records = reader(json.dumps([result])).records()
        assert ((*records.values, records.unit), codes(records)) == (time, ["averages"])
    (first, second) = read = reader(json.dumps(results), by="mode")
    assert (*first.values, *second.values, read.findings.unit) == (4, 4, "ms")


def test_jmhs_benchmarks_and_parameters_are_never_one_sample(values):
    results = [jmh(params={"size": str(size)}, rawData=[[size]]) for size in (1, 10)]
    content = json.dumps([*results, jmh("a.Cart.save", rawData=[[7]])])
    with pytest.raises(ValueError, match=r"several metrics.*a.Cart.load:size=1"):
        values(content)
    assert values(content, metric="Cart.save") == [7]
    assert values(content, where=(Condition.parse("size=10"),)) == [10]


@pytest.mark.parametrize(
    ("raw", "message"), [({"rawData": []}, "no single iterations"), ({"rawData": 5}, "not as JMH")]
)
def test_jmh_without_values(values, raw, message):
    with pytest.raises(ValueError, match=message):
        values(json.dumps([jmh(**raw)]))


@pytest.mark.parametrize("column", [None, "3", "ns/op"])
def test_each_of_gos_lines_is_a_run_and_a_mean(reader, column):
    records = reader(FILES["go"].text(), column=column).records()
    assert (records.values.tolist(), records.runs.tolist()) == (VALUES, list("123"))
    assert "12493 in the first" in dict(records.notes)["averages"]


def test_gos_benchmarks_and_packages_are_never_one_sample(values):
    one = FILES["go"].text()
    with pytest.raises(ValueError, match="several metrics"):
        values(one + one.replace("Cart", "Pay"))
    assert values(one + one.replace("Cart", "Pay"), metric="BenchmarkPay-8") == VALUES
    with pytest.raises(ValueError, match="differ in pkg"):
        values(one + one.replace("/cart", "/shop"))


@pytest.mark.parametrize(("iterations", "expected"), [(1, []), (100, ["averages"])])
def test_pytest_benchmarks_means(reader, iterations, expected):
    stats = {"rounds": 2, "data": [0.1, 0.2], "iterations": iterations}
    content = json.dumps({"benchmarks": [{"name": "test_cart", "stats": stats}]})
    assert codes(reader(content).records()) == expected


CYCLICTEST = """# /dev/cpu_dma_latency set to 0us
# Histogram
000000 000000\t000000\t000000
000001 000070\t000010\t000080
000002 000020\t000085\t000105
# Total: 000000090 000000095 000000185
# Min Latencies: 00001 00001
# Avg Latencies: 00001 00002
# Max Latencies: 00051 00073 00073
# Histogram Overflows: 00010 00005 00015
# Histogram Overflow at cycle number:
# Thread 0: 00007 00015 # 00008 others
"""


def test_cyclictests_overflows_are_an_open_bucket(reader):
    histogram = (read := reader(CYCLICTEST)).sample()
    assert (histogram.counts[-3:].tolist(), histogram.n) == ([80, 105, 15], 200)
    assert (histogram.edges[-2:].tolist(), read.findings.unit) == ([2.5, math.inf], "us")
    threads = reader(CYCLICTEST, by="thread")
    assert [(*one.key, one.histogram.counts[-1]) for one in threads] == [("0", 10), ("1", 5)]
    with pytest.raises(ValueError, match="cut short"):
        reader(CYCLICTEST.partition("# Total")[0]).sample()


def test_a_har_file(reader):
    entries = [
        {"startedDateTime": "2025-03-14T09:00:00Z", "time": time, "response": {"status": status}}
        for time, status in [(12.5, 200), (9000, 101), (-1, -1), (7, 304)]
    ]
    content = json.dumps({"log": {"pages": [{"pageTimings": {"onLoad": 5}}], "entries": entries}})
    for column in None, "time", "log.entries.time":
        records = reader(content, column=column, wants_order=True).records()
        assert (records.values.tolist(), records.unit, records.n_failed) == ([12.5, 7], "ms", 1)
        assert str(records.times[0]).startswith("2025-03-14T09")


def test_the_fields_above_a_slow_query_hold_for_later_ones(reader, small_chunks):
    query = "# Query_time: 0.5  Lock_time: 0.0 Rows_sent: 1\nSELECT 1;\n"
    log = "".join(f"# Time: 250314  9:00:0{i}\n" + query * 100 for i in range(3))
    times = reader(log, time="time").records().times
    assert (times - times[0]).astype("m8[s]").astype(int).tolist() == sorted([0, 1, 2] * 100)
