"""`read_table`, and the self time of spans."""

import inspect
import json
import pickle

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_equal
from pyarrow import parquet

import tailfast as tf
from tests.io.rows.test_grouping import FORMS
from tests.io.tool_files import AB_REPORT, FILES, START, VALUES


def test_it_has_the_keywords_of_read():
    read, table = (set(inspect.signature(f).parameters) for f in (tf.read, tf.read_table))
    assert table == read | {"time"}


@pytest.mark.parametrize("form", FORMS)
def test_values_times_and_attributes(save, form):
    records = tf.read_table(save(FORMS[form]), "ms")
    assert (len(records), np.asarray(records).tolist(), records.unit) == (2, [1, 3], "ms")
    assert_equal(records.times, np.array([START, START + 2], "M8[s]"))
    assert {name: cells.tolist() for name, cells in records.attributes.items()} == {
        "host": ["a", "a"],
        "route": ["/x", "/y"],
        "build": [7, 8],
    }
    assert (records.failed, records.runs, records.counts, records.n_failed) == (None, None, None, 0)


@pytest.mark.parametrize("name", FILES)
def test_a_tools_fields_are_attributes(save, name):
    records = tf.read_table(save(FILES[name].text()))
    assert (records.values.tolist(), records.unit) == (VALUES, FILES[name].unit)
    cells = {str(column[0]) for column in records.attributes.values()}
    assert cells >= {cell for field, cell in FILES[name].fields.items() if "time" not in field}


def test_identifiers_stay_text_and_files_may_differ(save):
    first, second = "ms,zip,id,size\n1,01234,1234567890123456789,\n", "ms,size,host\n2,2.5,a\n"
    assert_equal(
        dict(tf.read_table([save(first), save(second)], "ms").attributes),
        {
            "zip": ["01234", ""],
            "id": ["1234567890123456789", ""],
            "size": [np.nan, 2.5],
            "host": ["", "a"],
        },
    )


def test_typed_columns_keep_their_type_and_folders_are_attributes(tmp_path):
    columns = {"ms": [1, 2], "id": [2**62, 3], "hit": [True, False], "tags": [[1], []]}
    (tmp_path / "day=3").mkdir()
    parquet.write_table(pa.table(columns), tmp_path / "day=3" / "part")
    attributes = tf.read_table(tmp_path, "ms").attributes
    assert {name: (cells.dtype.kind, cells[0]) for name, cells in attributes.items()} == {
        "id": ("i", 2**62),
        "hit": ("b", True),
        "day": ("i", 3),
    }


def test_named_attributes_times_counts_and_weights(reader, save):
    table = f"seen,ms,n,w,host\n{START}000,5,2,10,a\n{START}500,7,3,1,b\n"
    records = tf.read_table(save(table), "ms", time="seen", counts="n", sample_weight="w")
    assert (records.counts.tolist(), records.sample_weight.tolist()) == ([2, 3], [10, 1])
    assert_equal(records.times, np.array([START * 1000, START * 1000 + 500], "M8[ms]"))
    (batch,) = reader(table, column="ms", attributes=("HOST",))
    assert {name: own.to_pylist() for name, own in batch.attributes.items()} == {"HOST": ["a", "b"]}


def test_a_summary_has_no_single_values(save):
    records = tf.read_table(save(AB_REPORT))
    assert (type(records.values), len(records), records.unit) == (tf.Histogram, 2000, "ms")
    with pytest.raises(TypeError, match="holds a Histogram"):
        np.asarray(records)


def span(number, parent, start, end, trace="a1"):
    ends = {"startTimeUnixNano": f"{START}{start:09}", "endTimeUnixNano": f"{START}{end:09}"}
    route = [{"key": "http.route", "value": {"stringValue": "/cart"}}]
    ids = {"traceId": trace, "spanId": f"s{number}", "parentSpanId": parent and f"s{parent}"}
    return ids | {"name": "work", "attributes": route} | ends


def export(spans):
    resource = {"attributes": [{"key": "service.name", "value": {"stringValue": "shop"}}]}
    scope = {"scope": {"name": "library"}, "spans": spans}
    return json.dumps({"resourceSpans": [{"resource": resource, "scopeSpans": [scope]}]})


@pytest.mark.parametrize("is_one_document", [True, False])
def test_self_time_is_what_no_child_covers(save, small_chunks, is_one_document):
    rng, spans, expected = np.random.default_rng(0), [], []
    for trace in range(30):
        ends = np.sort(rng.integers(0, 100, (5, 2)))
        parents = ["", 1, 1, 1, 2]
        spans += [span(i + 1, parents[i], *ends[i], f"t{trace}") for i in range(5)]
        for i, own in enumerate(ends):
            covered = [set(range(*ends[j])) for j in range(5) if parents[j] == i + 1]
            expected.append(len(set(range(*own)).difference(*covered)))
    order = rng.permutation(len(spans))
    spans, expected = [spans[i] for i in order], np.array(expected)[order]
    file = save(export(spans) if is_one_document else "".join(export([s]) + "\n" for s in spans))
    assert_equal(tf.read(file, "self_time"), expected)
    records = tf.read_table(file, unit="us")
    assert_equal(records.attributes["self_time"], expected / 1000)
    assert records.attributes.keys() >= {"name", "service.name", "http.route", "scope.name"}


def requests_file(save, lost=0, unanswered=0):
    """Route a answers 600 times. Of b's 600 rows, some failed or have no time."""
    values = np.random.default_rng(0).lognormal(3, 0.3, 600)
    cells = [f"{x},200" for x in values]
    own = [",504"] * lost + [",200"] * unanswered + cells[lost + unanswered :]
    lines = [
        f"{START + second},{route},{cell}\n"
        for second, pair in enumerate(zip(cells, own, strict=True))
        for route, cell in zip("ab", pair, strict=True)
    ]
    return save("timestamp,route,latency_ms,status\n" + "".join(lines))


def outcomes(gate):
    return [(row["outcome"], row["failed"]) for row in gate.to_dict()["checks"]]


def test_failures_with_no_value_count_in_their_group_and_window(save):
    good, bad = (tf.read_table(requests_file(save, lost), "latency_ms") for lost in (0, 200))
    assert (len(bad), bad.n_failed) == (1000, 200)
    for x, count in (pickle.loads(pickle.dumps(bad)), 200), (tf.Runs([bad, bad]), 400):
        assert outcomes(tf.check(x, {0.9: "1s"}, by="route")) == [("holds", 0), ("fails", count)]
    assert outcomes(tf.check(bad, {0.99: "1s"}, window="1d")) == [("fails", 200)]
    change = tf.compare(good, bad, q=0.9, tolerance=0.5, by="route")
    assert change["outcome"].tolist() == ["holds", "fails"]


def test_groups_that_cannot_count_the_losses_are_refused(save):
    good, bad = (tf.read_table(requests_file(save, lost), "latency_ms") for lost in (0, 200))
    keys = good.attributes["route"], bad.attributes["route"]
    with pytest.raises(ValueError, match="200 failed requests have no row"):
        tf.compare(good, bad, q=0.9, tolerance=0.5, by=keys)
    assert tf.compare(good, bad, q=0.9, tolerance=0.5, by=keys, failures="drop").status == 0


def test_a_group_with_no_value_does_not_vanish(save):
    records = tf.read_table(requests_file(save, unanswered=600), "latency_ms")
    assert outcomes(tf.check(records, {0.9: "1s"}, by="route")) == [("holds", 0), ("undecided", 0)]


@pytest.mark.parametrize("cell", ["", "0"])
def test_a_run_of_failures_alone_keeps_its_unit(save, cell):
    records = tf.read_table(save("latency_ms,status\n" + f"{cell},503\n" * 50), "latency_ms")
    assert records.unit == "ms"
    assert outcomes(tf.check(records, {0.9: "1s"})) == [("fails", 50)]


def test_totals_of_records(save):
    records = tf.read_table(save("src,size\na,40\nb,1500\na,60\na,\n"), "size")
    assert tf.totals(records, per="src", column="values").tolist() == [1500, 100]
    assert tf.totals(records, per="src").tolist() == [3, 1]


def test_scattered_failures_with_no_value_are_no_burst(save):
    values = np.random.default_rng(0).lognormal(3, 0.3, 3000)
    lines = ("a,,504\n" if row % 33 == 0 else f"a,{x},200\n" for row, x in enumerate(values))
    records = tf.read_table(save("route,ms,status\n" + "".join(lines)), "ms")
    assert outcomes(tf.check(records, {0.99: "1s"}, by="route")) == [("fails", 91)]


def test_fits_and_runs_count_the_failures_with_no_value(save):
    records = tf.read_table(requests_file(save, lost=200), "latency_ms")
    assert tf.fit_groups(records, by="route")["failed"].tolist() == [0, 200]
    assert tf.fit_windows(records, None, "1d")["failed"].tolist() == [200]
    runs = tf.Runs(records, run="route")
    assert tf.check(runs, {0.99: "1s"}).to_dict()["checks"][0]["failed"] == 200
    assert "200 of 1,200 requests failed" in str(tf.fit(runs))


def test_a_ping_with_no_reply_says_so(save):
    summary = "50 packets transmitted, 0 received, 100% packet loss, time 49000ms"
    file = save(
        f"PING h (10.0.0.1) 56(84) bytes of data.\n\n--- h ping statistics ---\n{summary}\n"
    )
    with pytest.raises(ValueError, match="a ping that got no reply"):
        tf.read_table(file)
