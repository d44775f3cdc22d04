"""Read other libraries' histograms as edges and counts, without importing those libraries."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailfast._types import Data, Floats

Buckets = tuple[Floats, Data]


def prometheus_buckets(source: Any, labels: Mapping[str, str] | None) -> Buckets:
    """Return the edges and the cumulative counts of one Prometheus series."""
    if hasattr(source, "collect") or hasattr(source, "samples"):
        pairs = _one_series(source, labels or {})
    elif labels is not None:
        raise ValueError("labels chooses among the series of a metric; these buckets have none")
    else:
        pairs = source.items() if hasattr(source, "items") else source
    try:
        bounds = [(float(le), count) for le, count in pairs]
    except (TypeError, ValueError):
        raise TypeError(
            "from_prometheus takes a prometheus_client histogram, a parsed metric family, or "
            f"each bucket's 'le' with its count, not {source!r:.60}"
        ) from None
    bounds.sort(key=lambda bound: bound[0])
    if not bounds or bounds[-1][0] != math.inf:
        raise ValueError(
            "the bucket le='+Inf' is missing, so the number of the largest values is unknown"
        )
    return np.array([-math.inf, *(le for le, _ in bounds)]), [count for _, count in bounds]


def _one_series(source: Any, labels: Mapping[str, str]) -> Any:
    series: dict[str, list[tuple[str, float]]] = {}
    for family in source.collect() if hasattr(source, "collect") else [source]:
        for sample in family.samples:
            if "le" in sample.labels and labels.items() <= sample.labels.items():
                others = {name: value for name, value in sample.labels.items() if name != "le"}
                name = f"{family.name}{dict(sorted(others.items()))}"
                series.setdefault(name, []).append((sample.labels["le"], sample.value))
    if not series:
        raise ValueError(f"the metric has no buckets{f' with labels {labels}' if labels else ''}")
    if len(series) > 1:
        raise ValueError(
            f"there are {len(series):,} series, such as {' and '.join(list(series)[:2])}; "
            "choose one with labels="
        )
    return series.popitem()[1]


def opentelemetry_buckets(point: Any) -> Buckets:
    """Return the edges and counts of an OpenTelemetry data point."""
    if hasattr(point, "explicit_bounds"):
        return np.array([-math.inf, *point.explicit_bounds, math.inf]), list(point.bucket_counts)
    _check_kind(point, "zero_count", "an OpenTelemetry histogram's data point")
    counts = list(point.positive.bucket_counts)
    indices = point.positive.offset + np.arange(len(counts) + 1)
    with np.errstate(over="ignore"):
        edges = np.exp2(indices * 2.0**-point.scale)
    # The SDK pads its buckets with empty ones, whose edges may all be infinite.
    size = int(np.flatnonzero([1, *counts])[-1])
    below = point.zero_count + sum(point.negative.bucket_counts)
    return _above_zero(below, edges[: size + 1], counts[:size])


def hdr_buckets(histogram: Any) -> Buckets:
    """Return the edges and counts of an HdrHistogram, whose edges lie between whole numbers."""
    _check_kind(histogram, "get_recorded_iterator", "an HdrHistogram")
    edges, counts = [-math.inf], []
    for step in histogram.get_recorded_iterator():
        low = histogram.get_lowest_equivalent_value(step.value_iterated_to)
        high = histogram.get_highest_equivalent_value(step.value_iterated_to)
        if (start := max(low - 0.5, 0)) > edges[-1] and high > 0:
            edges.append(start)
            counts.append(0)
        edges.append(high + 0.5 if high else 0)
        counts.append(step.count_at_value_iterated_to)
    return (np.array(edges), counts) if counts else (np.array([0, math.inf]), [0])


def ddsketch_buckets(sketch: Any) -> Buckets:
    """Return the edges and counts of a DDSketch. The package has no public way to list them."""
    _check_kind(sketch, "_negative_store", "a DDSketch")
    store, mapping = sketch._store, sketch._mapping
    keys = range(store.min_key - 1, store.max_key + 1) if store.count else range(1)
    edges = np.array([mapping.value(key) for key in keys]) * (1 + mapping.gamma) / 2
    # A store of limited size folds everything beyond one of its ends into the last bucket.
    if getattr(store, "is_collapsed", False):
        if any("Highest" in kind.__name__ for kind in type(store).__mro__):
            edges[-1] = math.inf
        else:
            edges[0] = 0
    counts = [store.bins[key - store.offset] for key in keys[1:]]
    return _above_zero(sketch._zero_count + sketch._negative_store.count, edges, counts)


def _above_zero(below: float, edges: Floats, counts: list[Any]) -> Buckets:
    """Put one bucket, for the values at or `below` zero, under the positive ones."""
    if edges[0] > 0:
        edges, counts = np.r_[0, edges], [0, *counts]
    return np.r_[-math.inf, edges], [below, *counts]


def _check_kind(source: Any, attribute: str, kind: str) -> None:
    if not hasattr(source, attribute):
        raise TypeError(f"expected {kind}, not {type(source).__name__}")
