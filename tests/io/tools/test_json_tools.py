"""The JSON of known tools, with the fields that each documents."""

import json

import numpy as np
import pytest

from tailfast._io.conditions import Condition
from tests.io.writers import AT, START, export, k6, lines, span

CALLS = [("200", 3), ("500", 1001)]
K6 = k6("data_sent", ("200", 9)) + k6("http_req_duration", *CALLS)
REQUESTS = {
    "k6": (K6, "ms"),
    "vegeta": (
        lines(
            {"seq": 0, "code": int(s), "timestamp": AT, "latency": x, "bytes_out": 0, "bytes_in": 5}
            for s, x in CALLS
        ),
        "ns",
    ),
    "ghz": (
        json.dumps(
            {
                **dict.fromkeys(["count", "average", "fastest", "slowest", "rps"], 2),
                "latencyDistribution": [{"percentage": 50, "latency": 3}],
                "details": [{"timestamp": AT, "latency": x, "status": s} for s, x in CALLS],
            }
        ),
        "ns",
    ),
    "zeek": (
        lines({"ts": AT, "id.orig_h": "::1", "duration": x, "status_code": s} for s, x in CALLS),
        "s",
    ),
    "spans": (json.dumps(export("a", *(span(*call) for call in CALLS)), indent=1), "ns"),
    "lines of spans": (lines(export("a", span(*call)) for call in CALLS), "ns"),
}


@pytest.mark.parametrize("tool", REQUESTS)
def test_requests_need_no_flags_and_have_plain_names(reader, values, tool):
    content, unit = REQUESTS[tool]
    read = reader(content)
    assert (read.sample().tolist(), read.findings.unit) == ([3, 1001], unit)
    assert (read.findings.used, read.findings.notes) == (2, ())
    (batch,) = reader(content, by="status", time="time", needs_seconds=True)
    assert batch.keys[0].to_pylist() == ["200", "500"]
    assert (batch.times == np.datetime64("2025-03-14T09:00")).all()
    assert values(content, where=(Condition.parse("status>=500"),)) == [1001]
    assert values(content, unit="ns")[0] == 3 * {"ns": 1, "ms": 1e6, "s": 1e9}[unit]


@pytest.mark.parametrize("kind", ["POINT", " Point ", "Point."])
def test_k6s_point_is_kept_however_its_type_is_written(values, kind):
    assert values(K6.replace('"Point"', json.dumps(kind))) == [3, 1001]


def test_k6s_metrics_are_never_pooled(reader, values):
    with pytest.raises(ValueError, match="the metrics are: data_sent, http_req_duration"):
        values(K6, column="data.value")
    for options in {"metric": "data_sent"}, {"column": "data_sent"}:
        read = reader(K6, **options)
        assert (read.sample().tolist(), read.findings.unit) == ([9], "bytes")
        assert read.findings.left_out == {"metric": 2, "declaration": 2}
    assert values(K6, where=(Condition.parse("value>1s"),)) == [1001]
    assert values(k6("mine", ("200", 5), contains="time"), metric="mine", unit="us") == [5000]


@pytest.mark.usefixtures("small_chunks")
def test_spans_that_are_long_or_have_not_ended(reader):
    spans = [span("200", 7, body="x" * 9000), span("200", -START), span("200", 9)]
    read = reader(json.dumps(export("shop", *spans * 3)), by="service")
    rows = [row for b in read for row in zip(b.keys[0].to_pylist(), b.values, strict=True)]
    assert (rows, read.findings.left_out) == ([("shop", 7), ("shop", 9)] * 3, {"missing": 3})


RUNS = {"old": [1.234, 2.0], "new": [3.0]}
HYPERFINE = {"results": [{"command": name, "mean": 2, "times": x} for name, x in RUNS.items()]}
PYTEST = {"benchmarks": [{"name": n, "stats": {"rounds": 2, "data": x}} for n, x in RUNS.items()]}


@pytest.mark.parametrize(("document", "name"), [(HYPERFINE, "command"), (PYTEST, "name")])
def test_benchmarks_are_read_one_at_a_time(reader, values, document, name):
    content = json.dumps(document)
    with pytest.raises(ValueError, match="the metrics are: new, old"):
        values(content)
    read = reader(content, metric="old")
    assert (read.sample().tolist(), read.findings.unit) == (RUNS["old"], "s")
    (batch,) = reader(content, by=name)
    assert batch.keys[0].to_pylist() == ["old", "old", "new"]


def test_the_means_of_several_commands_are_one_sample(values):
    assert values(json.dumps(HYPERFINE), column="results.mean") == [2, 2]


@pytest.mark.parametrize(
    ("document", "advice"),
    [
        ({"metrics": {"data_sent": {"count": 1, "rate": 2}}}, "--out json"),
        ({"latencies": {"99th": 1}, "requests": 2}, "vegeta encode"),
        ({"benchmarks": [{"name": "a", "stats": {"rounds": 2}}]}, "--benchmark-save-data"),
    ],
)
def test_a_summary_is_explained(values, document, advice):
    with pytest.raises(ValueError, match=advice):
        values(json.dumps(document))
