"""OpenTelemetry's histograms in OTLP's JSON, as one export or many."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from tailfast._io.formats.json.otlp import with_plain_attributes
from tailfast._io.formats.json.outline import Outline
from tailfast._io.formats.json.paths import streamed
from tailfast._io.formats.json.scanner import Items, Scanner
from tailfast._io.metrics.names import unit_of
from tailfast._io.metrics.scrapes import Labels, Metric, Scrape, SeriesHistogram
from tailfast._io.options import Options
from tailfast._summaries.buckets.libraries import field_of
from tailfast._summaries.buckets.opentelemetry import PointSeries, is_delta, point_buckets
from tailfast._summaries.histogram import Histogram, pooled_histogram, term_of

_METRICS = re.compile(r"(?:.*\.)?resource_?[mM]etrics\.\w+\.metrics(?=\.|$)")
_MOST_HELD = 100  # Points of a series, before they are added up.


def metrics_path(outline: Outline, options: Options) -> tuple[str, ...] | None:
    """Return the way to the metrics of an export, unless another of its fields is asked for."""
    if options.column in outline.names:
        return None
    found = next(filter(None, map(_METRICS.match, outline.names)), None)
    return tuple(found[0].split(".")) if found else None


def read_metrics(
    blocks: Iterator[bytes], path: tuple[str, ...], options: Options
) -> Iterator[Scrape]:
    """Yield the histograms. Deltas add up, and of running totals each series' last counts."""
    decoder = json.JSONDecoder(object_hook=with_plain_attributes, strict=False)
    exports = Items(_unwrapped(Scanner(blocks, decoder, ["metrics"]).runs()))
    paths = [path, (*path[:-2], "resource", "attributes"), (*path[:-1], "scope", "name")]
    found = _Histograms(options)
    for columns in streamed(exports, paths):
        for metric, resource, scope in zip(*columns, strict=True):
            try:
                found.add(metric or {}, (resource or {}) | {"otel.scope.name": scope})
            except (AttributeError, TypeError, OverflowError):
                raise ValueError(f"this is no metric of OTLP: {metric!r:.80}") from None
    yield found.scrape()


def _unwrapped(runs: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Yield the runs of exports, which may stand in an array, as jq -s puts them."""
    for run in runs:
        if isinstance(run[0], Items):
            yield from run[0].parts
        elif exports := [one for item in run for one in (item if type(item) is list else [item])]:
            yield exports


class _Series:
    """One series, whose closed points are added up as they come."""

    def __init__(self) -> None:
        self._points, self._sum = PointSeries(), list[Histogram]()

    def add(self, point: Any, temporality: Any) -> None:
        self._points.add(point, temporality)
        if len(closed := self._points.closed) >= _MOST_HELD:
            self._sum = [self._added(closed)]
            closed.clear()

    def __call__(self) -> SeriesHistogram:
        points = self._points
        total = self._added([*points.closed, *points.running])
        return SeriesHistogram(total, starts=points.known_starts, repeats=points.repeats)

    def _added(self, points: list[Any]) -> Histogram:
        try:
            terms = [*self._sum, *(term_of(*point_buckets(point)) for point in points)]
        except (AttributeError, TypeError, OverflowError, ValueError) as error:
            raise ValueError(f"the buckets of a data point cannot be read: {error}") from None
        return pooled_histogram(terms) if terms else term_of([0, float("inf")], [0])


class _Histograms:
    """The histograms of the exports so far."""

    def __init__(self, options: Options) -> None:
        self._wanted = options.metric
        self._metrics: dict[str, Metric] = {}
        self._series: dict[str, dict[Labels, _Series]] = defaultdict(dict)
        self._units: dict[str, set[str]] = defaultdict(set)
        self._others: set[tuple[str, Labels]] = set()

    def add(self, metric: dict[str, Any], around: dict[str, Any]) -> None:
        if not (name := str(metric.get("name", ""))):
            return
        kinds = ("histogram", "exponential_histogram", "data")  # The last is the Python SDK's.
        data: Any = next(filter(None, (field_of(metric, kind) for kind in kinds)), {})
        points = field_of(data, "data_points", ())
        if not points or any(field_of(point, "value") is not None for point in points):
            self._others.add((name, _labels(around)))
            return
        own = self._metrics.setdefault(name, Metric())
        # Without a choice, a second metric ends in an error that only lists them.
        is_wanted = self._wanted in (name, f"{name}_bucket") or (
            self._wanted is None and len(self._metrics) == 1
        )
        temporality = field_of(data, "aggregation_temporality")
        own.are_totals = own.are_totals and not is_delta(temporality)
        stated = str(metric.get("unit") or "")
        own.unit = unit_of(stated, name)
        self._units[name].add(own.unit or stated)
        if is_wanted and len(units := sorted(self._units[name] - {""})) > 1:
            raise ValueError(f"{name!r:.100} is in different units, {' and '.join(units)}")
        for point in points:
            labels = _labels(around | (point.get("attributes") or {}))
            if labels not in own.series:
                own.series[labels] = self._series[name][labels] = _Series()
            if is_wanted:
                self._series[name][labels].add(point, temporality)

    def scrape(self) -> Scrape:
        if not self._metrics:
            raise ValueError("the export has no histogram; sums, gauges and summaries show no tail")
        return Scrape("an OTLP export", self._metrics, len(self._others))


def _labels(attributes: dict[str, Any]) -> Labels:
    return frozenset(
        (name, json.dumps(value) if isinstance(value, bool) else str(value))
        for name, value in attributes.items()
        if value is not None
    )
