"""OpenTelemetry's histogram points as edges and counts: the SDK's, protobuf's or JSON's."""

import itertools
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
_DELTAS_OR_TOTALS = (
    "points with no start time before their end may be deltas or running totals; pass their "
    "metrics, or read each and use a + b or later - earlier"
)


def is_delta(temporality: Any) -> bool:
    """Whether each point counts only the values since the one before."""
    return temporality in _DELTA


class PointSeries:
    """The points of one series that together count each value once: `closed` and `running`."""

    def __init__(self) -> None:
        self.closed: list[Any] = []  # Deltas, and the last totals before a restart.
        self.repeats = 0  # Deltas that were sent again, as after a timeout, and were left out.
        self._deltas: set[int] = set()
        self._totals: dict[int, Any] = {}  # The latest point of each start time.
        # Where the true start is unknown, the first point starts when it ends. This is its count.
        self._resumed_at: dict[int, float] = {}
        self._are_totals = False

    @property
    def running(self) -> list[Any]:
        """The latest running totals since each restart."""
        starts = sorted(self._totals)
        last = [self._totals[a] for a, b in itertools.pairwise(starts) if not self._goes_on(a, b)]
        return last + [self._totals[start] for start in starts[-1:]]

    @property
    def known_starts(self) -> list[float]:
        """The times at which the running totals were zero, in seconds."""
        return [start / 1e9 for start in self._totals if start and start not in self._resumed_at]

    def add(self, point: Any, temporality: Any) -> None:
        """Take the next point."""
        if int(field_of(point, "flags", 0)) & _NO_RECORDED_VALUE:
            return
        start, time = _time(point, "start_time_unix_nano"), _time(point, "time_unix_nano")
        if is_delta(temporality):
            self._add_delta(point, start, time)
            return
        self._are_totals = temporality in _CUMULATIVE
        if start == time != 0:
            self._resumed_at.setdefault(start, _count(point))
        # Running totals share their start until a restart. Each delta has a start of its own.
        if (last := self._totals.get(start)) is not None:
            if not start and not self._are_totals:
                raise ValueError(_DELTAS_OR_TOTALS)
            if time < _time(last, "time_unix_nano"):
                return
            if _count(point) < _count(last):
                self.closed.append(last)  # A restart that kept the start time, or has none.
        self._totals[start] = point

    def _add_delta(self, point: Any, start: int, time: int) -> None:
        # Two writers may share a series and an interval, so the content must be the same too.
        counts = (*_counts(point), *_counts(field_of(point, "positive")))
        mark = hash((start, time, _count(point), str(field_of(point, "sum")), counts))
        if time and mark in self._deltas:
            self.repeats += 1
        else:
            self._deltas.add(mark)
            self.closed.append(point)

    def _goes_on(self, start: int, later_start: int) -> bool:
        """Whether the totals since `later_start` include those since `start`."""
        if later_start not in self._resumed_at:
            return False
        goes_on = self._resumed_at[later_start] >= _count(self._totals[start])
        if goes_on and not self._are_totals:
            raise ValueError(_DELTAS_OR_TOTALS)
        return goes_on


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
    if (stated := field_of(point, "count")) is not None:
        return as_bucket_count(stated)
    sides = point, field_of(point, "positive"), field_of(point, "negative")
    return sum(sum(_counts(side)) for side in sides)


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
