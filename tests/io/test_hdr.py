import io

import numpy as np
import pytest
from hdrh.histogram import HdrHistogram

from tailfast.io.read import read
from tests.support import pareto, shared_file

X = (1000 * pareto(5000)).astype(int)


def recorded(values, figures=2):
    histogram = HdrHistogram(1, 10**9, figures)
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
        (interval(X).replace("HISTF", "HISTI"), "before V2"),
    ],
    ids=range(5),
)
def test_refusals(reader, content, message):
    with pytest.raises(ValueError, match=message):
        reader(content).sample()


def test_published_totals():
    assert read(shared_file("data/hdr-example1.hgrm")).n == 475_109
    log = read(shared_file("data/jhiccup-v2.hlog"))
    assert (log.n, log.edges[-1]) == (48_761, 1_803_550_719.5)
