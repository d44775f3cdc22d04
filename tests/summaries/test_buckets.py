"""Each constructor, against the library whose histogram it reads."""

import ddsketch
import numpy as np
import prometheus_client
import pytest
from ddsketch.ddsketch import BaseDDSketch
from ddsketch.mapping import CubicallyInterpolatedMapping, LogarithmicMapping
from ddsketch.store import DenseStore
from hdrh.histogram import HdrHistogram
from numpy.testing import assert_array_equal
from opentelemetry.sdk.metrics import MeterProvider, view
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from prometheus_client.parser import text_string_to_metric_families

import tailfast as tf
from tailfast.summaries.histogram import Histogram
from tests.support import covers, pareto

X = 3 * pareto(10_000)
BOUNDS = (2.0 ** np.arange(2, 14)).tolist()


def assert_describes(histogram, x):
    """The counts are those of `x` between the edges, so the edges are right too."""
    buckets = np.searchsorted(histogram.edges, x) - 1
    assert_array_equal(histogram.counts, np.bincount(buckets, minlength=histogram.counts.size))


def test_prometheus():
    registry = prometheus_client.CollectorRegistry()
    metric = prometheus_client.Histogram("rtt", "", ["host"], buckets=BOUNDS, registry=registry)
    for value in X:
        metric.labels("a").observe(value)
    metric.labels("b").observe(1)
    text = prometheus_client.generate_latest(registry).decode()
    family = next(text_string_to_metric_families(text))
    pairs = [(s.labels["le"], s.value) for s in family.samples[: len(BOUNDS) + 1]]
    for histogram in (
        Histogram.from_prometheus(metric, labels={"host": "a"}),
        Histogram.from_prometheus(metric.labels("a")),
        Histogram.from_prometheus(family, labels={"host": "a"}),
        Histogram.from_prometheus(pairs[::-1]),
        Histogram.from_prometheus(dict(pairs)),
    ):
        assert_describes(histogram, X)
    assert covers(tf.fit(histogram), 1.5, 0.99)
    with pytest.raises(ValueError, match=r"2 series, such as rtt{'host': 'a'}"):
        Histogram.from_prometheus(metric)
    with pytest.raises(ValueError, match="no buckets with labels"):
        Histogram.from_prometheus(metric, labels={"host": "c"})
    with pytest.raises(ValueError, match=r"le='\+Inf' is missing"):
        Histogram.from_prometheus(pairs[:-1])


def opentelemetry_point(aggregation, x):
    reader = InMemoryMetricReader()
    views = [view.View(instrument_name="rtt", aggregation=aggregation)]
    provider = MeterProvider([reader], views=views, shutdown_on_exit=False)
    instrument = provider.get_meter("test").create_histogram("rtt")
    for value in x:
        instrument.record(float(value))
    scope = reader.get_metrics_data().resource_metrics[0].scope_metrics[0]
    return scope.metrics[0].data.data_points[0]


@pytest.mark.parametrize(
    "aggregation",
    [view.ExponentialBucketHistogramAggregation(), view.ExplicitBucketHistogramAggregation(BOUNDS)],
)
def test_opentelemetry(aggregation):
    x = np.r_[X, 0, 0]
    histogram = Histogram.from_opentelemetry(opentelemetry_point(aggregation, x))
    assert_describes(histogram, x)
    assert covers(tf.fit(histogram), 1.5, 0.99)


@pytest.mark.parametrize("x", [[0.0], [0.3], [1e-300, 5, 1e300], [0.011, 0.3, 0.02, 0.001]])
@pytest.mark.parametrize("size", [4, 160])
def test_opentelemetry_at_any_scale(x, size):
    point = opentelemetry_point(view.ExponentialBucketHistogramAggregation(size), x)
    assert_describes(Histogram.from_opentelemetry(point), x)


@pytest.mark.parametrize(("lowest", "digits"), [(1, 3), (1, 1), (64, 2)])
def test_hdr(lowest, digits):
    x = np.r_[0, 0, 1, np.rint(1000 * X)].astype(int)
    recorded = HdrHistogram(lowest, 10**10, digits)
    for value in x.tolist():
        recorded.record_value(value)
    for source in (recorded, HdrHistogram.decode(recorded.encode())):
        histogram = Histogram.from_hdr(source)
        # A first bucket that is wider than one unit starts at zero, which it includes.
        assert_describes(histogram, np.maximum(x, 0.1 * (lowest > 1)))
    assert covers(tf.fit(histogram), 1.5, 0.99)


@pytest.mark.parametrize(
    "make",
    [
        ddsketch.DDSketch,
        lambda: ddsketch.LogCollapsingLowestDenseDDSketch(0.02, 170),
        lambda: ddsketch.LogCollapsingHighestDenseDDSketch(0.02, 64),
        lambda: BaseDDSketch(CubicallyInterpolatedMapping(0.02), DenseStore(), DenseStore(), 0),
        lambda: BaseDDSketch(LogarithmicMapping(0.02, 7.0), DenseStore(), DenseStore(), 0),
    ],
)
def test_ddsketch(make):
    x = np.r_[X, 0, -4, 2.1]
    recorded = make()
    for value in x:
        recorded.add(value)
    histogram = Histogram.from_ddsketch(recorded)
    assert_describes(histogram, x)
    assert covers(tf.fit(histogram), 1.5, 0.99)


def test_empty_sources():
    assert Histogram.from_ddsketch(ddsketch.DDSketch()).n == 0
    assert Histogram.from_hdr(HdrHistogram(1, 1000, 2)).n == 0


@pytest.mark.parametrize("library", ["prometheus", "opentelemetry", "hdr", "ddsketch"])
def test_another_kind_of_object_is_named(library):
    with pytest.raises(TypeError, match=rf"(?i){library}.*not"):
        getattr(Histogram, f"from_{library}")([1, 2, 3])
