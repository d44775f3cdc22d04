"""The files of known tools are read without flags."""

import re

import numpy as np
import pytest

import tailfast as tf
from tailfast._io.conditions import Condition
from tests.io.tool_files import AB_REPORT, FILES, LOCUST_REPORT, LOCUST_TABLE, START, VALUES

UNTIMED = {
    "windows ping",
    "russian ping",
    "windows ping of IPv6",
    "ghz",
    "go",
    "cyclictest -v",
    "w3c",
}
FROM_ZERO = {"fio": 0, "hey": 0.01}


@pytest.mark.parametrize("name", FILES)
def test_the_values_their_unit_and_the_fields(reader, name):
    file = FILES[name]
    read = reader(file.text())
    assert (read.sample().tolist(), read.findings.unit) == (VALUES, file.unit)
    assert (read.findings.used, bool(read.findings.source)) == (3, True)
    for field, cell in file.fields.items():
        (batch,) = (read := reader(file.text(), by=field))
        assert (batch.keys[0].to_pylist(), read.findings.unit) == ([cell] * 3, file.unit)


@pytest.mark.parametrize("name", sorted(FILES.keys() - UNTIMED))
def test_the_times_are_called_time(reader, name):
    (batch,) = reader(FILES[name].text(), time="time", needs_seconds=True)
    is_dated = batch.times.dtype.kind == "M"
    seconds = batch.times.astype(np.int64) / 1e9 if is_dated else batch.times
    assert seconds - FROM_ZERO.get(name, START) == pytest.approx([0, 1, 2], abs=1e-6)


@pytest.mark.parametrize("name", FILES)
def test_as_windows_saves_it_and_below_comments(reader, name):
    text = "// run 7\n/* on\n   staging */\n-- by night\n# 2 hosts\n" + FILES[name].text()
    plain, read = reader(FILES[name].text()), reader(text.replace("\n", "\r\n").encode("utf-16"))
    assert read.sample().tolist() == plain.sample().tolist()
    more = read.findings.left_out - plain.findings.left_out
    # In a slow log, a line that begins with # is no comment.
    assert more == ({"comment": 4, "unmatched": 1} if "Query_time" in text else {"comment": 5})


@pytest.mark.parametrize("name", FILES)
def test_every_line_is_accounted_for_across_chunks(reader, small_chunks, name):
    file = FILES[name]
    text = file.head + file._replace(head="", foot="").text() * 40 + file.foot
    read = reader(text)
    assert read.sample().tolist() == VALUES * 40
    has_header = file.head and not read.findings.left_out.keys() & {"unmatched", "comment"}
    lines = sum(map(bool, text.split("\n"))) - bool(has_header)
    assert read.findings.used + read.findings.left_out.total() == lines


def test_round_shares_of_a_large_count_are_not_taken_for_scaled_counts(reader):
    result = tf.fit(reader(AB_REPORT.replace("2000", "100000")).sample())
    assert "scaled" not in [note.code for note in result.notes]


def test_a_known_header_in_another_case(reader):
    read = reader(FILES["jmeter"].text().upper())
    assert (read.sample().tolist(), read.findings.unit) == (VALUES, "ms")


def test_locusts_count_with_a_point_for_thousands_and_its_total_under_another_name(reader):
    table = LOCUST_TABLE.replace("2000", "2.000").replace("Aggregated", "All")
    assert reader(table).sample().n == 2000


def test_a_stated_unit_is_converted_and_never_pooled(values):
    assert values(FILES["envoy"].text(), unit="s") == [0.012, 0.25, 0.007]
    assert values(FILES["envoy"].text(), FILES["zeek"].text(), unit="ms")[3] == 12_000
    with pytest.raises(ValueError, match="different units, ms and s"):
        values(FILES["envoy"].text(), FILES["zeek"].text())


def test_different_quantities_are_not_pooled_and_an_unknown_unit_is_noted(reader, values):
    with pytest.raises(ValueError, match="named 'rtt', but those of an earlier file 'duration'"):
        values(FILES["envoy"].text(), FILES["ping"].text())
    (read := reader(FILES["envoy"].text(), FILES["apache %D"].text())).sample()
    assert [note.code for note in read.findings.notes] == ["column", "unit"]


def test_pings_time_is_its_value_and_never_a_time(values, reader):
    ping = re.sub(r"\[.*\] ", "", FILES["ping"].text())
    assert values(ping, column="time", where=(Condition.parse("time>10"),)) == [12, 250]
    with pytest.raises(ValueError, match="no row has 'rtt>999'"):
        values(ping, where=(Condition.parse("time>999"),))
    with pytest.raises(ValueError, match="no column is named 'time'"):
        list(reader(ping, time="time"))


def test_retries_of_nginx_are_added_up(values):
    log = FILES["nginx keys"].text().replace('"0.002"', '"0.250, 0.125 : -"', 1)
    assert values(log, column="urt") == [0.375, 0.002, 0.002]


def test_a_repeated_length_is_not_a_number_with_thousands(values):
    assert values("ip.src\tip.len\na\t576,548\nb\t60\n") == [576, 60]


def test_unnamed_numbers_beside_the_size_need_a_choice(values):
    log = FILES["apache %D"].text().replace('5)" ', '5)" 0/')
    with pytest.raises(ValueError, match=r"numeric ones are: status, bytes, .*last"):
        values(log)
    assert values(log, column="last") == VALUES


def test_a_field_by_its_number_goes_with_fields_by_name(reader):
    log = "starting\n" + FILES["apache %D"].text()
    for position in "11", "-1":
        (batch,) = reader(log, column=position, by="path")
        assert (batch.values.tolist(), batch.keys[0][0].as_py()) == (VALUES, "/cart")


def test_another_of_k6s_metrics(values):
    k6 = FILES["k6"].text()
    assert values(k6, metric="http_reqs") == values(k6, column="http_reqs") == [1, 1, 1]
    with pytest.raises(ValueError, match="metrics are: http_req_duration, http_reqs"):
        values(k6, column="metric_value")


def test_fio_says_in_the_name_what_a_log_holds(tmp_path, reader):
    (path := tmp_path / "job_bw.1.log").write_text(FILES["fio"].text())
    assert tf.read(path, unit="s").tolist() == VALUES  # As nanoseconds they would be converted.
    averaged = reader(FILES["fio"].text().replace("4096", "0"))
    assert averaged.sample().tolist() == VALUES
    assert [note.code for note in averaged.findings.notes] == ["averages"]


@pytest.mark.parametrize(
    "text", [AB_REPORT, LOCUST_TABLE, LOCUST_REPORT], ids=["ab", "csv", "text"]
)
def test_percentiles_with_their_count_are_a_histogram(reader, text):
    histogram = (read := reader(text)).sample()
    totals = dict(zip(histogram.edges[1:].round(6), np.cumsum(histogram.counts), strict=True))
    assert totals.items() >= {10: 1001, 12: 1501, 20: 1801, 80: 1981, 300: 2000}.items()
    assert read.findings.unit == "ms"
    assert reader(text, unit="s").sample().edges[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("text", [LOCUST_TABLE, LOCUST_REPORT], ids=["csv", "text"])
def test_locusts_total_is_never_added_to_its_parts(reader, text):
    assert {one.key[0]: one.histogram.n for one in reader(text, by="name")} == {
        "/a b": 1500,
        "/c": 500,
    }


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Percentage served,Time in ms\n" + "".join(f"{p},{p}.5\n" for p in range(101)), "ab -g"),
        ("p50 10\np75 12\np90 20\np95 33\np99 80\nmax 300\n", "table of percentiles"),
        (AB_REPORT.partition("\n")[2], "Complete requests"),
        (AB_REPORT.rpartition(" 100%")[0], "cut short"),
        (LOCUST_TABLE.replace("Request Count", "User Count"), "_stats.csv"),
        (
            "Requests  [total, rate]  200, 100.5\nLatencies  [min, mean]  1ms, 2ms\n",
            "vegeta encode",
        ),
        ("  http_req_duration......: avg=1ms min=1ms max=9ms\n", "--out csv"),
        ("[0.5s][info][gc] GC(0) Garbage Collection (Warmup) 9M(2%)->4M(1%)\n", r"-Xlog:gc\*"),
        (b"\0\0\0\0\x063.13.1\0\0\0\x04Shop", "binary log of a newer Gatling"),
        (b"\xd4\xc3\xb2\xa1\x02\0\x04\0" + bytes(16), "tshark -r"),
    ],
    ids=range(10),
)
def test_what_is_no_sample_is_explained(values, content, advice):
    with pytest.raises(ValueError, match=advice):
        values(content)


def test_ghz_does_not_quote_its_errors(reader):
    text = 'duration (ms),status,error\n12.00,OK,\n250.00,Internal,desc = "a, b",c\n7.00,OK,\n'
    (batch,) = reader(text, by="status")
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == (VALUES, ["OK", "Internal", "OK"])


def test_no_line_is_lost_for_its_number_of_decimals(values):
    durations = [0.012, 0.25, 0.007, 1.5, 0.031]
    assert values(FILES["apache %D"].text(durations)) == durations
