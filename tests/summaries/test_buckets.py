"""Each constructor, against the library whose histogram it reads."""

import json
from types import SimpleNamespace

import ddsketch
import numpy as np
import prometheus_client
import pytest
from ddsketch.ddsketch import BaseDDSketch
from ddsketch.mapping import CubicallyInterpolatedMapping, LogarithmicMapping
from ddsketch.store import DenseStore
from hdrh.histogram import HdrHistogram
from numpy.testing import assert_array_equal
from opentelemetry.sdk import metrics
from opentelemetry.sdk.metrics import MeterProvider, view
from opentelemetry.sdk.metrics.export import AggregationTemporality, InMemoryMetricReader
from prometheus_client.parser import text_string_to_metric_families

import tailfast as tf
from tailfast._summaries.histogram import Histogram
from tests.support import covers, native_family, pareto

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


@pytest.mark.parametrize("schema", [-4, 0, 3, 8])
def test_prometheus_native(schema):
    x = X / 50
    family = native_family({"/a": (x, schema), "/b": ([1.0], 0)})
    for histogram in (
        Histogram.from_prometheus(family, labels={"path": "/a"}),
        Histogram.from_prometheus(family.samples[0]),
        Histogram.from_prometheus(family.samples[0].native_histogram),
    ):
        assert_describes(histogram, x)


def test_prometheus_native_as_the_client_parses_it():
    from prometheus_client.openmetrics.parser import text_string_to_metric_families as parse

    (family,) = parse(
        "# TYPE m histogram\nm {count:12,sum:1,schema:0,zero_threshold:0.75,zero_count:4,"
        "positive_spans:[0:2,1023:1],negative_spans:[0:1],positive_deltas:[2,1,-2],"
        "negative_deltas:[2]}\n# EOF\n"
    )
    histogram = Histogram.from_prometheus(family)
    # The index 1025 is the bucket of infinite observations.
    assert histogram.edges.tolist() == [-np.inf, -0.75, 0.75, 1, 2, 2.0**1023, np.inf]
    assert histogram.counts.tolist() == [2, 4, 2, 3, 0, 1]


def test_the_histogram_object_of_the_http_api():
    rows = [[1, "-2", "-1", "1"], [3, "-0.25", "0.25", "3"], [0, "0.25", "0.5", "12.5"]]
    found = {"count": "22.5", "sum": "9", "buckets": [*rows, [0, "2", "4", "6"]]}
    for source in found, [17.5, found], {"metric": {}, "histogram": [17.5, found]}:
        histogram = Histogram.from_prometheus(source)
        assert histogram.edges.tolist() == [-np.inf, -0.25, 0.25, 0.5, 2, 4]
        assert histogram.counts.tolist() == [1, 3, 12.5, 0, 6]
    custom = Histogram.from_prometheus({"buckets": [[3, "-Inf", "1", "5"], [0, "5", "+Inf", "2"]]})
    assert (custom.edges.tolist(), custom.counts.tolist()) == ([-np.inf, 1, 5, np.inf], [5, 0, 2])
    assert Histogram.from_prometheus({"count": "0", "sum": "0"}).n == 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"schema": -53}, "needs its edges as custom_values"),
        ({"schema": 99}, "schema 99"),
        ({"schema": 0, "zero_threshold": -1}, "zero threshold"),
        ({"schema": 0, "pos_spans": [(0, 1), (-1, 1)], "pos_deltas": [1, 1]}, "backwards"),
        ({"schema": 0, "pos_spans": 3}, "pairs for its spans"),
        (
            {"schema": -53, "custom_values": [1], "pos_spans": [(2, 1)], "pos_deltas": [1]},
            "index 2",
        ),
        ({"buckets": [[0, "1", "3", "5"], [0, "2", "4", "5"]]}, "overlaps"),
        ({"buckets": [["1", "3", "5"]]}, "boundary rule"),
        ({"buckets": [[0, "1", "3", "NaN"]]}, "not 'NaN'"),
    ],
)
def test_bad_native_histograms(source, message):
    with pytest.raises(ValueError, match=message):
        Histogram.from_prometheus(source)


def exports(aggregation, temporality, batches):
    """Return the metric that one process exports after each batch, over two series."""
    reader = InMemoryMetricReader({metrics.Histogram: temporality})
    views = [view.View(instrument_name="rtt", aggregation=aggregation)]
    provider = MeterProvider([reader], views=views, shutdown_on_exit=False)
    instrument, found = provider.get_meter("test").create_histogram("rtt"), []
    for batch in batches:
        for i, value in enumerate(batch.tolist()):
            instrument.record(value, {"odd": i % 2})
        found.append(reader.get_metrics_data().resource_metrics[0].scope_metrics[0].metrics[0])
    return found


@pytest.mark.parametrize(
    "temporality", [AggregationTemporality.DELTA, AggregationTemporality.CUMULATIVE]
)
@pytest.mark.parametrize(
    "aggregation",
    [view.ExponentialBucketHistogramAggregation(), view.ExplicitBucketHistogramAggregation(BOUNDS)],
)
def test_successive_exports_count_each_value_once(aggregation, temporality):
    x = X[:1500]
    before = exports(aggregation, temporality, np.split(x[:1000], [6, 100]))
    found = before + exports(aggregation, temporality, np.split(x[1000:], 2))  # After a restart.
    points = [point for metric in found for point in metric.data.data_points]
    for source in found, found[::-1], points, [json.loads(metric.to_json()) for metric in found]:
        assert_describes(Histogram.from_opentelemetry(source), x)
    if temporality == AggregationTemporality.CUMULATIVE:
        first, _, last = map(Histogram.from_opentelemetry, before)
        assert_describes(last - first, x[6:1000])


def test_opentelemetry_around_zero():
    point = {
        "zeroCount": "4",
        "zeroThreshold": 1.5,
        "negative": {"offset": 3, "bucketCounts": ["2", "1"]},
        "positive": {"bucketCounts": ["5", "6"]},
    }
    histogram = Histogram.from_opentelemetry(point)
    assert histogram.edges.tolist() == [-np.inf, -1.5, 1.5, 2, 4]
    assert histogram.counts.tolist() == [3, 4, 5, 6]
    assert Histogram.from_opentelemetry(point | {"flags": 1}).n == 0
    with pytest.raises(ValueError, match="no start time"):
        Histogram.from_opentelemetry([point, point])
    with pytest.raises(ValueError, match="no buckets"):
        Histogram.from_opentelemetry(SimpleNamespace(explicit_bounds=[], bucket_counts=[], count=5))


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


@pytest.mark.parametrize(
    "kind", [ddsketch.LogCollapsingLowestDenseDDSketch, ddsketch.LogCollapsingHighestDenseDDSketch]
)
def test_a_collapsed_ddsketch_that_was_merged_into_another(kind):
    collapsed, total = kind(0.02, 64), kind(0.02, 64)
    for value in X:
        collapsed.add(value)
    total.add(middle := collapsed.get_quantile_value(0.9999 if "Lowest" in kind.__name__ else 0.5))
    total.merge(collapsed)
    assert not total._store.is_collapsed
    assert_describes(Histogram.from_ddsketch(total), np.r_[X, middle])


def test_empty_sources():
    assert Histogram.from_ddsketch(ddsketch.DDSketch()).n == 0
    assert Histogram.from_hdr(HdrHistogram(1, 1000, 2)).n == 0


@pytest.mark.parametrize("library", ["prometheus", "opentelemetry", "hdr", "ddsketch"])
def test_another_kind_of_object_is_named(library):
    with pytest.raises(TypeError, match=rf"(?i){library}.*not"):
        getattr(Histogram, f"from_{library}")([1, 2, 3])
