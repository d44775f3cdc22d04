from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import prometheus_client
import pytest
from prometheus_client.openmetrics import exposition as openmetrics

from tests.support import native_family, pareto

EDGES = 2.0 ** np.arange(9)
X = pareto(3000)


def exposed(write=prometheus_client.generate_latest):
    registry = prometheus_client.CollectorRegistry()
    prometheus_client.Counter("calls", "Calls.", registry=registry).inc()
    prometheus_client.Histogram("size", "Sizes.", registry=registry).observe(1)
    rtt = prometheus_client.Histogram("rtt", "Times.", ["path"], registry=registry, buckets=EDGES)
    for i, value in enumerate(X):
        rtt.labels('/a,"b" # {}' if i < 1000 else "/c").observe(value, {"trace": "7"})
    return write(registry).decode()


def counted(values):
    return np.histogram(values, np.r_[-np.inf, EDGES, np.inf])[0]


@pytest.mark.parametrize("write", [prometheus_client.generate_latest, openmetrics.generate_latest])
def test_labels_choose_the_series_to_add_up(reader, write):
    text = exposed(write)
    one = reader(text, metric="rtt", labels={"path": '/a,"b" # {}'})
    np.testing.assert_equal(one.sample().counts, counted(X[:1000]))
    both = reader(text, metric="rtt_bucket")
    np.testing.assert_equal(both.sample().counts, counted(X))
    assert (one.findings.notes, both.findings.notes[0].code) == ((), "series")


def test_bare_buckets_with_timestamps_in_any_order(reader):
    text = 'm_bucket{le="+Inf"} 1.2e+01 1700000000000\nm_bucket{le="1"} 5 1700000000000\n'
    assert reader(text).sample().counts.tolist() == [5, 7]


def test_increases_need_not_be_whole_and_a_quiet_series_is_no_rate(reader):
    rows = [("a", 1, 30.5), ("a", "+Inf", 41.25), ("b", 1, 1.5), ("b", "+Inf", 1.5)]
    text = "".join(f'm_bucket{{host="{host}",le="{le}"}} {n}\n' for host, le, n in rows)
    assert reader(text).sample().counts.tolist() == [32, 10.75]
    with pytest.raises(ValueError, match="look like rates"):
        reader(text, labels={"host": "b"}).sample()


def test_quoted_names(reader):
    text = '# TYPE "a.b" histogram\n{"a.b_bucket","c.d"="e",le="+Inf"} 5\n'
    assert reader(text, metric="a.b", labels={"c.d": "e"}).sample().n == 5


def test_native_histograms_as_the_client_writes_them(reader):
    family = native_family({'/a {x:1} "': (X[:1000], 3), "/c": (X[1000:], 1)})
    registry = SimpleNamespace(collect=lambda: [family])
    text = openmetrics.generate_latest(registry, version="2.0.0").decode()
    for labels, x in ({}, X), ({"path": '/a {x:1} "'}, X[:1000]):
        found = reader(text, labels=labels).sample()
        np.testing.assert_equal(found.counts, np.histogram(x, found.edges)[0])
        assert (found.n, np.count_nonzero(found.counts) > 10) == (x.size, True)


NATIVE = "m {count:9,sum:20,schema:0,zero_threshold:0,zero_count:0,positive_spans:[1:1,1:1],%s}\n"
TYPED = "# TYPE m histogram\n"


@pytest.mark.parametrize(
    "lines",
    [
        NATIVE % "positive_deltas:[7,-5]",
        NATIVE.replace("%s}", '%s} 17.5 st@3 # {id="1"} 2') % "positive_buckets:[7.0,2e0]",
        NATIVE % "positive_buckets:[7,2]" + 'm_bucket{le="+Inf"} 9\n',
        NATIVE % "positive_buckets:[7,2]" + "m {count:9,sum:20,bucket:[+Inf:9]}\n",
        "m {count:9,sum:20,bucket:[1:0,2:7,4:7,8:9,+Inf:9]}\ns {count:1,sum:1,quantile:[0.5:1]}\n",
        "m{} {count:9,schema:-53,custom_values:[1,2,4,8],positive_spans:[1:3],"
        "positive_buckets:[7,0,2]}\n",
    ],
)
def test_each_spelling_of_a_histogram_on_one_line(reader, lines):
    found = reader(TYPED + lines).sample()
    held = np.flatnonzero(found.counts)
    rows = np.c_[found.edges[held], found.edges[held + 1], found.counts[held]]
    assert rows.tolist() == [[1, 2, 7], [4, 8, 2]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (exposed(), {}, "metric=; the histograms are: size, rtt"),
        (exposed(), {"metric": "calls"}, "no histogram is named 'calls'"),
        (exposed(), {"metric": "rtt", "labels": {"path": "/d"}}, "its values are: .*/c"),
        (exposed(), {"metric": "rtt", "labels": {"pth": "/c"}}, "the labels are: path"),
        (exposed(), {"column": "rtt"}, "column= does not apply"),
        (exposed() * 2, {"metric": "rtt"}, "one scrape a file"),
        ('m_bucket{le="1"} 5\n', {}, r"\+Inf' is missing"),
        ('m_bucket{le="1"} 5\nm_bucket{le="+Inf"} many\n', {}, "line 2 is not a Prometheus"),
        ('{le="1"} =>\n5 @[17]\n', {}, "with -o json"),
        ("# TYPE up gauge\nup 1\n", {}, "no histogram"),
        (TYPED + NATIVE % "positive_deltas:[7,-5]" * 2, {}, "line 3 repeats a histogram"),
        (TYPED + NATIVE[:60], {}, "line 2 has a histogram that is damaged"),
        (TYPED + NATIVE % "positive_deltas:[7]", {}, "2 buckets, but 1 counts"),
        (TYPED + NATIVE % "positive_deltas:[7,-8]", {}, "not -1"),
        (TYPED + NATIVE % "positive_deltas:[7,5]", {}, "hold 19 values, but the count is only 9"),
        (TYPED + "m {" + "x:[" * 30_000 + "}", {}, "damaged"),
    ],
    ids=range(16),
)
def test_refusals(reader, content, options, message):
    with pytest.raises(ValueError, match=message):
        reader(content, **options).sample()


@pytest.mark.parametrize("write", [prometheus_client.generate_latest, openmetrics.generate_latest])
def test_a_scrape_that_is_cut_within_its_histogram_is_refused_or_noted(reader, write):
    text = exposed(write)
    start = text.index("rtt_bucket") + 1
    stop = len(text) - 1 if "# EOF" in text else text.rindex("rtt_count") + 1
    for cut in range(start, stop, 29):
        if "# EOF" not in text and text[cut - 1] == "\n" and "rtt_count" not in text[:cut]:
            continue  # A first series that ends in +Inf is also how people write one.
        read = reader(text[:cut], metric="rtt")
        with suppress(ValueError):
            read.sample()
            assert "truncated" in [note.code for note in read.findings.notes], text[:cut][-80:]


def test_openmetrics_must_end_in_eof(reader):
    read = reader(exposed(openmetrics.generate_latest).removesuffix("# EOF\n"), metric="size")
    assert (read.sample().n, "# EOF" in read.findings.notes[0].message) == (1, True)


def test_quoted_names_need_no_type_and_the_unit_may_be_declared(reader):
    text = '# UNIT "a b" milliseconds\n{"a b_bucket","ü"="é",le="+Inf"} 5\n# EOF\n'
    read = reader(text, by="ü")
    assert ([(*one.key, one.histogram.n) for one in read], read.findings.unit) == ([("é", 5)], "ms")


@pytest.mark.parametrize("form", ['{{le="{}"}} => {} @[1741942800.5]', '{{a="b", le="{}"}}\t{}'])
def test_the_printed_result_of_a_query_is_no_column_of_values(reader, form):
    text = "\n".join(form.format(*bucket) for bucket in [(1, 5), ("+Inf", 12)])
    assert reader(text).sample().counts.tolist() == [5, 7]


def test_a_summary_with_no_type_is_explained(reader):
    with pytest.raises(ValueError, match="a summary holds only its few quantiles"):
        reader('m{quantile="0.5"} 1\nm{quantile="0.9"} 2\n').sample()
