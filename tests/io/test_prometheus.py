import numpy as np
import prometheus_client
import pytest
from prometheus_client.openmetrics import exposition as openmetrics

from tests.support import pareto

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
        ("# TYPE up gauge\nup 1\n", {}, "no histogram"),
    ],
    ids=range(9),
)
def test_refusals(reader, content, options, message):
    with pytest.raises(ValueError, match=message):
        reader(content, **options).sample()
