import base64
import io
import struct
import zlib

import numpy as np
import pytest
from hdrh.histogram import HdrHistogram

from tailfast._io.read import read
from tailfast._summaries.histogram import Histogram
from tests.support import pareto, shared_file

X = (1000 * pareto(5000)).astype(int)


def recorded(values, figures=2, lowest=1):
    histogram = HdrHistogram(lowest, 10**9, figures)
    for value in values.tolist():
        histogram.record_value(value)
    return histogram


def hgrm(use_csv=False):
    recorded(X).output_percentile_distribution(file := io.BytesIO(), 1, use_csv=use_csv)
    return file.getvalue().decode()


def interval(values, tag="", figures=2):
    return f"{tag}0.1,1.0,2.7,{recorded(values, figures).encode().decode()}\n"


def assert_counts(histogram, values):
    assert histogram.counts.size > 30
    below = np.searchsorted(np.sort(values), histogram.edges[1:], side="right")
    np.testing.assert_equal(np.cumsum(histogram.counts), below)
    assert histogram.n == values.size


@pytest.mark.parametrize(
    "content",
    [
        hgrm(),
        hgrm(use_csv=True),
        f"Running 30s test\n 50% 1ms\n{hgrm()}---\n  5000 requests in 30s\n",
    ],
    ids=["text", "csv", "wrk2"],
)
def test_a_table_counts_the_values_at_or_below_each_row(reader, content):
    assert_counts(reader(content).sample(), X)


def test_intervals_and_files_of_any_precision_add_up(reader):
    logs = interval(X[:1000]) + interval(X[1000:3000], figures=3), interval(X[3000:])
    assert_counts(reader(*logs).sample(), X)


@pytest.mark.parametrize(("figures", "lowest"), [(1, 1), (5, 1), (3, 100), (2, 1000)])
def test_a_log_has_the_buckets_of_the_library(reader, figures, lowest):
    source = recorded(np.r_[0, 1, 2, X[:300]], figures, lowest)
    found = reader(f"0,1,2,{source.encode().decode()}\n").sample()
    expected = Histogram.from_hdr(source)
    np.testing.assert_equal((found.edges, found.counts), (expected.edges, expected.counts))


def test_precisions_far_apart_add_up_to_the_coarser(reader):
    assert_counts(reader(interval(X[:4000], figures=4) + interval(X[4000:], figures=1)).sample(), X)
    fine, coarse = recorded(X[:4900], 3), recorded(X[4900:], 1, 64)
    assert_counts(Histogram.from_hdr(fine) + Histogram.from_hdr(coarse), X)


@pytest.mark.parametrize("word", [2, 4, 8])
@pytest.mark.parametrize("version", [0, 1])
def test_the_encodings_with_counts_of_a_fixed_width(reader, version, word):
    body = np.array(list(recorded(X).counts), f">i{word}").tobytes()
    cookie = [0x1C849308, 0x1C849301][version] + (word << 4)
    header = [
        struct.pack(">Iiqqq", cookie, 2, 1, 10**9, X.size),
        struct.pack(">Iiiiqqd", cookie, len(body), 0, 2, 1, 10**9, 1),
    ][version]
    packed = zlib.compress(header + body)
    text = base64.b64encode(struct.pack(">II", cookie + 1, len(packed)) + packed).decode()
    assert_counts(reader(f"0.1,1.0,2.7,{text}\n").sample(), X)


def test_tags_are_never_mixed(reader):
    log = interval(X[:3000], "Tag=read,") + interval(X[3000:])
    assert_counts(reader(log, metric="read").sample(), X[:3000])
    assert_counts(reader(log, metric="").sample(), X[3000:])
    with pytest.raises(ValueError, match="choose a tag with metric=; the log has: read, ''"):
        reader(log).sample()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hgrm() * 2, "second table"),
        ("\n".join(hgrm().splitlines()[:20]), "cut short"),
        (interval(X) + interval(X)[:-30], "line 2 holds a histogram that is damaged"),
        (interval(X) + "0.1,1.0\n", "line 2 is not an interval"),
        (interval(X).replace("HISTF", "HISTo"), "line 1 holds a histogram that is damaged"),
        (interval(X).replace("HISTF", "DHISTF"), "DoubleHistogram"),
    ],
    ids=range(6),
)
def test_refusals(reader, content, message):
    with pytest.raises(ValueError, match=message):
        reader(content).sample()


def test_published_totals():
    assert read(shared_file("data/hdr-example1.hgrm")).n == 475_109
    log = read(shared_file("data/jhiccup-v2.hlog"))
    assert (log.n, log.edges[-1]) == (48_761, 1_803_550_719.5)


@pytest.mark.parametrize(
    ("name", "n", "largest"),
    [("jhiccup-v0.hlog", 61_256, 1_569_718_271), ("jhiccup-v1.hlog", 65_964, 1_888_485_375)],
)
def test_older_logs_have_the_totals_that_the_java_library_asserts(name, n, largest):
    log = read(shared_file(f"data/{name}"))
    assert log.n == n
    assert log.edges[-2] < largest < log.edges[-1]


def test_vegetas_plot_names_its_unit(reader):
    head = "Value(ms)  Percentile  TotalCount  1/(1-Percentile)\n"
    read = reader(head + "0.5 0 0 1\n2 0.5 50 2\n8 1 100 10000000\n", unit="us")
    found = read.sample()
    assert (found.edges[1:].tolist(), found.counts.tolist()) == ([500, 2000, 8000], [0, 50, 50])
    assert (read.findings.unit, read.findings.used) == ("us", 3)
