"""Each format says which requests failed, and how many were lost."""

import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import tailfast as tf
from tailfast._io.conditions import Condition
from tailfast._summaries.sketch import failure_counts, successes_of
from tests.io.tool_files import AB_REPORT, FILES, LOCUST_REPORT, LOCUST_TABLE, START

K6 = "metric_name,timestamp,metric_value,error,expected_response,status"
SPAN = '{{"name":"a","startTimeUnixNano":"1","endTimeUnixNano":"6"{}}}'
HAPROXY = "192.0.2.1:33317 [14/Mar/2025:09:00:00.000] web app/s1 "


def rows(head, form, foot=""):
    return lambda cells: head + "".join(form.format(cell) + "\n" for cell in cells) + foot


def items(around, form):
    return lambda cells: around.replace("*", ",".join(map(form.format, cells)))


def tool(name, old):
    """Return a maker of a tool's file in which the cells stand for `old`."""
    file = FILES[name]
    return lambda cells: (
        file.head
        + "".join(file.row.format(x=5, i=0, t=START).replace(old, cell, 1) + "\n" for cell in cells)
    )


# A maker of files, the cells of requests that succeeded, and those of requests that failed.
CASES = {
    "k6": (
        rows(f"{K6}\n", "http_req_duration,1,5,{}"),
        [",true,200", ",true,503", ",,200", ",,404", ",,0"],
        [",false,404", "request timeout,false,0", "EOF,,0", ",,503", ",,14"],
    ),
    "k6 json": (
        rows(
            "",
            '{{"metric":"http_req_duration","type":"Point","data":{{"time":"2025-03-14T09:00:00Z",'
            '"value":5,"tags":{{"expected_response":{}}}}}}}',
        ),
        ['"true"'],
        ['"false"'],
    ),
    "jmeter": (
        tool("jmeter", "200,OK,Users 1-1,text,true"),
        ["200,OK,a,text,true", "500,Ignored,a,text,true"],
        ["200,OK,a,text,false", "Non HTTP response code: x,y,a,text,false"],
    ),
    "jmeter without a header": (tool("jmeter without a header", "true"), ["true"], ["false"]),
    "jmeter xml": (tool("jmeter xml", 's="true"'), ['s="true"'], ['s="false"']),
    "gatling": (tool("gatling", "OK"), ["OK"], ["KO"]),
    "vegeta": (tool("vegeta", ",200,"), [",200,", ",302,"], [",0,", ",404,", ",503,"]),
    "vegeta json": (
        rows("", '{{"code":{},"timestamp":"2025-03-14","latency":5,"bytes_out":0,"bytes_in":0}}'),
        ['200,"error":""'],
        ['0,"error":"refused"', '200,"error":"unexpected EOF"'],
    ),
    "ghz": (tool("ghz", "OK,"), ["OK,"], ["Unavailable,rpc error", "Canceled,"]),
    "ghz json": (
        items('{"rps":1,"fastest":1,"slowest":1,"average":1,"details":[*]}', '{{"latency":5,{}}}'),
        ['"status":"OK"'],
        ['"status":"Unavailable"'],
    ),
    "hey": (tool("hey", ",200,"), [",200,", ",404,"], [",503,"]),
    "locust": (
        rows("request_type,name,response_time,response_length,success,exception\n", "GET,/,5,9,{}"),
        ["True,"],
        ["False,RemoteDisconnected()"],
    ),
    "hyperfine": (
        lambda codes: json.dumps(
            {"results": [{"command": "a", "times": [5] * len(codes), "exit_codes": codes}]}
        ),
        [0],
        [1, None],
    ),
    "spans": (
        items('{"resourceSpans":[{"scopeSpans":[{"spans":[*]}]}]}', SPAN),
        ["", ',"status":{}', ',"status":{"code":1}'],
        [
            ',"status":{"code":2}',
            ',"status":{"code":"2"}',
            ',"status":{"code":"STATUS_CODE_ERROR"}',
        ],
    ),
    "har": (
        items(
            '{"log":{"entries":[*]}}',
            '{{"startedDateTime":"2025-03-14T09:00:00Z","time":5,"response":{{"status":{}}}}}',
        ),
        [200, 404],
        [0, -1, 503],
    ),
    "nginx": (tool("nginx", " 200 "), [" 200 ", " 404 ", " 498 "], [" 503 ", " 499 ", " 000 "]),
    "nginx keys": (tool("nginx keys", " 200 "), [" 200 ", " 404 "], [" 503 ", " 499 "]),
    "envoy": (tool("envoy", " 200 -"), [" 200 -", " 429 RL"], [" 0 DC", " 503 UF"]),
    "haproxy": (
        rows("", HAPROXY + '1/0/1/-1/5 {} 1/1/1/1/0 0/0 "GET / HTTP/1.1"'),
        ["200 9 - - ----", "403 9 - - PR--", "302 9 - - LR--"],
        ["503 9 - - SC--", "-1 0 - - CD--", "400 0 - - CH--"],
    ),
    "haproxy tcp": (rows("", HAPROXY + "0/1/5 9 {} 1/1/0/0/0 0/0"), ["--", "cD"], ["SC", "sQ"]),
    "w3c": (tool("w3c", " 200 "), [" 200 ", " 404 "], [" 500 "]),
    "mysql": (tool("mysql", "examined: 9"), ["examined: 9 Errno: 0"], ["examined: 9 Errno: 1205"]),
    "status": (rows("ms,status\n", "5,{}"), [200, 404, "200.0", ""], [503, 499, 0, -1]),
    "status code": (rows("ms;HTTP Status Code\n", "5;{}"), [200], [500]),
    "phrase": (rows("ms,status\n", "5,{}"), ["200 OK", "404 Not Found"], ["502\xa0Bad Gateway"]),
    "class": (rows("ms,status_class\n", "5,{}"), ["2xx", "4xx"], ["5xx"]),
    "no code": (rows("ms,status\n", "5,{}"), [200], [500, "ERR", "ReadTimeout", "ECONNRESET"]),
    "result": (rows("ms,result\n", "5,{}"), [200, 304], [504]),
    "returned status": (rows("ms,return_code\n", "5,{}"), [200], [503]),
    "returned panic": (rows("ms,return_code\n", "5,{}"), [0], [101]),
    "state": (rows("ms,state\n", "5,{}"), ["done"], ["failed"]),
    "grpc": (rows("ms,rpc.grpc.status_code\n", "5,{}"), [0, 5], [4, 14]),
    "error type": (rows("ms,error.type\n", "5,{}"), [""], ["java.net.ConnectException"]),
    "error code": (rows("ms,error_code\n", "5,{}"), [0, ""], [1050]),
    "outcome": (rows("ms,outcome\n", "5,{}"), ["ok", "Success"], ["TIMEOUT", "error"]),
    "success": (rows("ms,success,status\n", "5,{}"), ["TRUE,503", "1,200"], ["no,200", ",503"]),
    "failed": (rows("ms,is_error\n", "5,{}"), ["0", "false"], ["1", "True"]),
    "exit code": (rows("ms,exit_code\n", "5,{}"), [0], [1, 137, -9]),
    "error": (rows("ms,error\n", "5,{}"), ["", "None", "<nil>"], ["connection reset"]),
    "json": (rows("", '{{"ms":5,"http":{{"status_code":{}}}}}'), [200], [503]),
    "json error": (rows("", '{{"ms":5{}}}'), [""], [',"error":"refused"']),
    "json columns": (lambda codes: json.dumps({"ms": [5] * len(codes), "ok": codes}), [1], [0]),
    "keys": (rows("", "at=x {} ms=5"), ["status=200", 'm="status=500" status=200'], ["status=500"]),
}


@pytest.mark.parametrize("name", CASES)
def test_the_rows_that_failed(reader, small_chunks, name):
    make, good, bad = CASES[name]
    content = make((good * 3 + bad) * 20)
    column = {"column": "ms"} if list(CASES).index(name) >= list(CASES).index("status") else {}
    records = (read := reader(content, **column)).records()
    assert records.failed.tolist() == ([False] * 3 * len(good) + [True] * len(bad)) * 20
    assert (read.findings.all_failed, read.findings.all_lost) == (20 * len(bad), 0)
    assert read.findings.failed_by


@pytest.mark.parametrize("name", ["nginx", "spans", "k6 json", "status", "keys"])
def test_the_first_failure_may_come_late(reader, small_chunks, name):
    make, good, bad = CASES[name]
    column = {"column": "ms"} if name in ("status", "keys") else {}
    records = reader(make(good[:1] * 1500 + bad[:1]), **column).records()
    assert np.flatnonzero(records.failed).tolist() == [1500]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("status", ["active", "closed"]),
        ("status", [0, 1, 2]),
        ("result", [0, 100]),
        ("state", ["OK", "TX", "CA"]),
        ("error_code", [200, 7]),
        ("code", [512, 587, 133]),
        ("error", [0.25, 1.5]),
        ("error", ["low", "high"]),
        ("bytes", [200, 503]),
        ("success", [0.5, 0.9]),
    ],
)
def test_other_columns_tell_of_no_failure(reader, name, cells):
    read = reader(rows(f"ms,{name}\n", "5,{}")(cells), column="ms")
    assert (read.records().failed, read.findings.failed_by) == (None, [])


def test_typed_columns_and_counts(reader):
    table = pa.table({"ms": [5, 1, None], "ok": [True, False, False], "n": [100, 7, 2]})
    parquet.write_table(table, file := pa.BufferOutputStream())
    (read := reader(file.getvalue().to_pybytes(), column="ms", counts="n")).sample()
    assert (read.findings.all_failed, read.findings.all_lost) == (7, 2)


def test_conditions_add_failures(save):
    file = save("ms,status,tries\n5,200,1\n6,429,1\n7,503,1\n8,200,4\n")
    records = tf.read_table(file, "ms", failed_where=["status=429", "tries>3"])
    assert records.failed.tolist() == [False, True, True, True]
    with pytest.warns(UserWarning, match="Requests failed: 2 whose values"):
        assert tf.read(file, "ms", failed_where="ms<6").tolist() == [5, 6, 7, 8]


def test_conditions_need_rows(reader):
    with pytest.raises(ValueError, match="failed_where= does not apply"):
        list(reader(AB_REPORT, failed_where=(Condition.parse("status=500"),)))


def test_a_failure_without_a_time_is_a_loss(reader):
    line = FILES["nginx"].row.partition(" {x}")[0].format(i=0)
    log = f"{line} 0.012\n{line} -\n{line.replace(' 200 ', ' 502 ')} -\n"
    records = reader(log).records()
    assert (records.values.tolist(), records.n_failed) == ([0.012], 1)


def test_a_summary_keeps_the_unit_the_failures_and_the_losses(reader):
    table = "latency_ms,status\n5,200\n1,503\n,504\n,200\n"
    stored = reader(table, "latency_ms,status\n,500\n", column="latency_ms").summary()
    assert (stored.unit, successes_of(stored).n, failure_counts(stored)) == ("ms", 1, (1, 2))
    again = reader(stored.to_bytes())
    assert failure_counts(again.records().values) == (1, 2)
    assert (again.findings.all_failed, again.findings.all_lost, again.findings.lost) == (1, 2, 0)
    assert failure_counts(reader(replies([1, 4])).summary()) == (0, 2)


def replies(numbers):
    return rows("", "64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time=5.0 ms")(numbers)


BANNER = "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n"
SUMMARY = (
    "\n--- 192.0.2.1 ping statistics ---\n9 packets transmitted, 2 received, 77% packet loss\n"
)
WINDOWS = "Reply from 192.0.2.1: bytes=32 time=5ms TTL=64\nRequest timed out.\n"
WINDOWS += "Reply from 192.0.2.9: Destination host unreachable.\n"


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        (BANNER + replies([1, 4]) + SUMMARY, 7),
        (replies(range(1, 2000, 2)), 999),
        (replies([1, 3, 2, 4]), 0),
        (replies([65534, 65535, 1, 2]), 1),
        (replies([1, 3]) + replies([3]).replace(" ms", " ms (DUP!)"), 1),
        (replies([0, 1]) + "Request timeout for icmp_seq 2\nRequest timeout for icmp_seq 3\n", 2),
        (BANNER + replies([1, 4]) + SUMMARY + BANNER + replies([1, 3]) + BANNER + replies([1]), 8),
        (replies([500, 502, 1, 3]), 2),
        (WINDOWS, 2),
        (WINDOWS + "    Packets: Sent = 3, Received = 2, Lost = 1 (33% loss),\n", 2),
    ],
    ids=range(10),
)
def test_pings_losses(reader, small_chunks, text, lost):
    assert (read := reader(text)).records().n_failed == read.findings.lost == lost


FAILS = """Type     Name        # reqs      # fails |    Avg     Min     Max    Med |   req/s
GET      /a b          1500     0(0.00%) |     10       1      70      9 |    5.50
GET      /c             500  200(40.00%) |     20       1     300     15 |    1.50
         Aggregated    2000  200(10.00%) |     12       1     300     10 |    7.00

"""


@pytest.mark.parametrize(
    "text",
    [
        LOCUST_TABLE.replace(",500,0,", ",500,200,").replace(",2000,0,", ",2000,200,"),
        FAILS + LOCUST_REPORT,
    ],
    ids=["csv", "text"],
)
def test_locusts_percentiles_hold_its_failures(reader, text):
    records = reader(text).records()
    assert (len(records), records.failed_within, records.n_failed) == (2000, 200, 0)
    assert "200 of 2,000 requests failed" in dict(records.notes)["failed"]
    assert [part.failed_within for part in reader(text, by="name")] == [0, 200]


def test_abs_report_counts_errors_but_not_other_lengths(reader):
    counts = "29\n   (Connect: 0, Receive: 2, Length: 27, Exceptions: 2)\nNon-2xx responses:    70"
    records = reader(AB_REPORT.replace("        0", counts)).records()
    assert records.failed_within == 72
    assert "27 responses differ" in dict(records.notes)["unrecorded"]


def test_wrk2s_errors_and_unit(reader):
    report = """  Detailed Percentile spectrum:
       Value   Percentile   TotalCount 1/(1-Percentile)
       2.000     0.500000           50         2.00
       8.000     1.000000          100          inf
  100 requests in 20.00s, 0.98MB read
  Socket errors: connect 1, read 2, write 0, timeout 20
  Non-2xx or 3xx responses: 7
"""
    records = reader(report, unit="s").records()
    assert (records.n_failed, records.failed_within, records.values.edges[-1]) == (23, 7, 0.008)
    assert "no exact number" in records.notes[0].message


@pytest.mark.parametrize("name", ["hey", "ab -g", "mysql"])
def test_a_tool_that_leaves_requests_or_failures_out_gets_a_note(reader, name):
    assert [note.code for note in reader(FILES[name].text()).records().notes] == ["unrecorded"]
