"""OpenTelemetry's histogram points as edges and counts: the SDK's, protobuf's or JSON's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tailfast._summaries.buckets.libraries import (
    Buckets,
    around_zero,
    as_bucket_count,
    exponential_ranges,
    field_of,
)

_DELTA = (1, "AGGREGATION_TEMPORALITY_DELTA")
_CUMULATIVE = (2, "AGGREGATION_TEMPORALITY_CUMULATIVE")
_NO_RECORDED_VALUE = 1  # The flag of a point that only marks a series as gone.
_WIDEST_SCALE = 30
_EXPONENTIAL_FIELDS = ("zero_count", "positive", "negative", "scale")


def is_delta(temporality: Any) -> bool:
    """Whether each point counts only the values since the one before."""
    return temporality in _DELTA


class PointSeries:
    """The points of one series that together count each value once: `closed` and `running`."""

    def __init__(self) -> None:
        self.closed: list[Any] = []  # Deltas, and the last totals before a restart.
        self._totals: dict[int, Any] = {}

    @property
    def running(self) -> list[Any]:
        """The latest running totals since each start."""
        return list(self._totals.values())

    def add(self, point: Any, temporality: Any) -> None:
        """Take the next point."""
        if int(field_of(point, "flags", 0)) & _NO_RECORDED_VALUE:
            return
        if is_delta(temporality):
            self.closed.append(point)
            return
        # Running totals share their start until a restart. Each delta has a start of its own.
        start = _time(point, "start_time_unix_nano")
        if (last := self._totals.get(start)) is not None:
            if not start and temporality not in _CUMULATIVE:
                raise ValueError(
                    "points with no start time may be deltas or running totals; pass their "
                    "metrics, or read each and use a + b or later - earlier"
                )
            if _time(point, "time_unix_nano") < _time(last, "time_unix_nano"):
                return
            if _count(point) < _count(last):
                self.closed.append(last)  # A restart that kept the start time, or has none.
        self._totals[start] = point


def opentelemetry_buckets(source: Any) -> list[Buckets]:
    """Return histograms that together count each value once, from points or their metrics."""
    items = source if isinstance(source, list | tuple) else [source]
    if len(names := {field_of(item, "name") for item in items} - {None}) > 1:
        raise ValueError(f"these are different metrics: {', '.join(sorted(names))}; pass only one")
    found = [pair for item in items for pair in _points(item)]
    series: dict[str, PointSeries] = defaultdict(PointSeries)
    for point, temporality in sorted(found, key=lambda pair: _time(pair[0], "time_unix_nano")):
        series[_series(point)].add(point, temporality)
    points = [point for one in series.values() for point in (*one.closed, *one.running)]
    return list(map(point_buckets, points)) or [around_zero(0, 0, 0, [])]


def _points(item: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the points of a metric, of its data or of a point, each with any known temporality."""
    for name in "data", "histogram", "exponential_histogram":
        if field_of(field_of(item, name), "data_points"):
            item = field_of(item, name)
            break
    for point in field_of(item, "data_points", [item]):
        fields = ("explicit_bounds", "bucket_counts", "flags", *_EXPONENTIAL_FIELDS)
        if all(field_of(point, name) is None for name in fields):
            raise TypeError(
                f"expected an OpenTelemetry histogram's data point, not {type(point).__name__}"
            )
        yield point, field_of(item, "aggregation_temporality")


def _time(point: Any, name: str) -> int:
    return int(field_of(point, name, 0))


def _count(point: Any) -> float:
    return as_bucket_count(field_of(point, "count", 0))


def _series(point: Any) -> str:
    attributes = field_of(point, "attributes", ())
    pairs = attributes.items() if hasattr(attributes, "items") else attributes
    return str(sorted(map(str, pairs)))


def _counts(holder: Any) -> list[float]:
    return list(map(as_bucket_count, field_of(holder, "bucket_counts", ())))


def point_buckets(point: Any) -> Buckets:
    """Return the edges and counts of one point."""
    if all(field_of(point, name) is None for name in _EXPONENTIAL_FIELDS):
        if not (counts := _counts(point)):
            raise ValueError("the point has no buckets; record a histogram with bucket boundaries")
        bounds = map(float, field_of(point, "explicit_bounds", ()))
        return np.array([-math.inf, *bounds, math.inf]), counts
    if abs(scale := int(field_of(point, "scale", 0))) > _WIDEST_SCALE:
        raise ValueError(f"the scale {scale} is not one that OpenTelemetry uses")
    positive = field_of(point, "positive")
    counts = _counts(positive)
    while counts and not counts[-1]:  # The SDK pads its buckets with empty ones.
        counts.pop()
    return around_zero(
        sum(_counts(field_of(point, "negative"))),
        as_bucket_count(field_of(point, "zero_count", 0)),
        float(field_of(point, "zero_threshold", 0)),
        exponential_ranges(scale, enumerate(counts, int(field_of(positive, "offset", 0)))),
    )
