"""Prometheus's classic and native histograms as edges and counts."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailfast._base.types import Data, Floats
from tailfast._summaries.buckets.counting import noise_in
from tailfast._summaries.buckets.libraries import (
    Buckets,
    Range,
    around_zero,
    as_bucket_count,
    exponential_ranges,
    field_of,
    joined,
)

BUCKET_LABELS = ("le", "vmrange")

_CUSTOM_SCHEMA = -53
_SCHEMAS = range(-9, 53)  # Those set aside for exponential buckets; -4 to 8 are in use.


def prometheus_buckets(source: Any, labels: Mapping[str, str] | None) -> tuple[Floats, Data, bool]:
    """Return the edges and the counts of one series, and whether the counts are cumulative."""
    if hasattr(source, "collect") or hasattr(source, "samples"):
        source = _one_series(source, labels or {})
    elif labels is not None:
        raise ValueError("labels chooses among the series of a metric; these buckets have none")
    source = field_of(source, "native_histogram", source)
    if isinstance(source, Mapping):
        source = source.get("histogram", source)
    if isinstance(source, list | tuple) and len(source) == 2 and isinstance(source[1], Mapping):
        source = source[1]  # The HTTP API pairs a histogram with its time.
    if field_of(source, "schema") is not None:
        try:
            return *_native(source), False
        except (TypeError, OverflowError):
            raise ValueError(
                "a native histogram has numbers for its schema, zero bucket and counts, and "
                f"(offset, length) pairs for its spans, unlike {source!r:.60}"
            ) from None
    if isinstance(source, Mapping) and source.keys() & {"buckets", "count"}:
        return *_listed(source), False
    if isinstance(source, Mapping) and any("..." in str(label) for label in source):
        return *_vmranges(source), False
    return *_classic(source), True


def _vmranges(source: Mapping[str, Any]) -> Buckets:
    """Read VictoriaMetrics's buckets, which name both ends and count only their own values."""
    ranges = []
    for label, count in source.items():
        try:
            low, high = map(float, str(label).split("..."))
        except ValueError:
            raise ValueError(f"{label!r:.60} is no vmrange, such as '1e-01...1.136e-01'") from None
        ranges.append(Range(low, high, as_bucket_count(count)))
    return joined(ranges)


def _classic(source: Any) -> Buckets:
    pairs = source.items() if hasattr(source, "items") else source
    try:
        bounds = [(float(le), str(le), count) for le, count in pairs]
    except (TypeError, ValueError):
        raise TypeError(
            "from_prometheus takes a prometheus_client histogram, a parsed metric family, a native "
            f"histogram, or each bucket's 'le' with its count, not {source!r:.60}"
        ) from None
    bounds.sort(key=lambda bound: bound[0])
    if not bounds or bounds[-1][0] != math.inf:
        raise ValueError(
            "the bucket le='+Inf' is missing, so the number of the largest values is unknown"
        )
    if len({spelling for _, spelling, _ in bounds}) < len(bounds):
        raise ValueError("a bucket comes twice; pass those of one series, or add histograms")
    # Libraries write le="1" or le="1.0", which a sum over their processes keeps apart.
    counts: dict[float, Any] = {}
    for le, _, given in bounds:
        count = as_bucket_count(given) if isinstance(given, str) else given
        counts[le] = counts[le] + count if le in counts else count
    return np.array([-math.inf, *counts]), list(counts.values())


def _one_series(source: Any, labels: Mapping[str, str]) -> Any:
    classic: dict[str, list[tuple[str, float]]] = {}
    native: dict[str, Any] = {}
    for family in source.collect() if hasattr(source, "collect") else [source]:
        for sample in family.samples:
            own = sample.labels or {}
            if not labels.items() <= own.items():
                continue
            others = {name: value for name, value in own.items() if name != "le"}
            name = f"{family.name}{dict(sorted(others.items()))}"
            if field_of(sample, "native_histogram") is not None:
                native[name] = sample
            elif "le" in own:
                classic.setdefault(name, []).append((own["le"], sample.value))
    series = classic | native  # Where a series has both kinds, they count the same values.
    if not series:
        raise ValueError(f"the metric has no buckets{f' with labels {labels}' if labels else ''}")
    if len(series) > 1:
        raise ValueError(
            f"there are {len(series):,} series, such as {' and '.join(list(series)[:2])}; "
            "choose one with labels="
        )
    return series.popitem()[1]


def _native(source: Any) -> Buckets:
    """Read spans of buckets, as prometheus_client or OpenMetrics text names them."""
    schema, positive = field_of(source, "schema"), _side(source, "positive")
    if schema == _CUSTOM_SCHEMA:
        found = _custom(field_of(source, "custom_values"), positive)
    elif schema in _SCHEMAS:
        found = around_zero(
            sum(count for _, count in _side(source, "negative")),
            as_bucket_count(field_of(source, "zero_count", 0)),
            float(field_of(source, "zero_threshold", 0)),
            # Prometheus numbers a bucket by its upper edge.
            exponential_ranges(int(schema), ((index - 1, count) for index, count in positive)),
        )
    else:
        raise ValueError(f"the schema {schema!r} is not one that Prometheus defines")
    stated = source.get("count") if isinstance(source, Mapping) else field_of(source, "count_value")
    return _checked(found, stated)


def _side(source: Any, side: str) -> list[tuple[int, float]]:
    """Return the index and the count of each listed bucket on one side of zero."""

    def listed(kind: str) -> Any:
        return field_of(source, f"{side}_{kind}", field_of(source, f"{side[:3]}_{kind}", ()))

    counts = list(listed("buckets")) or list(itertools.accumulate(listed("deltas")))
    if any(len(span) != 2 or span[0] % 1 or span[1] % 1 for span in listed("spans")):
        raise ValueError(f"each of the {side} spans must be a whole offset and length")
    spans = [(int(offset), int(length)) for offset, length in listed("spans")]
    if any(length < 0 for _, length in spans) or any(offset < 0 for offset, _ in spans[1:]):
        raise ValueError(f"the {side} spans run backwards")
    if (size := sum(length for _, length in spans)) != len(counts):
        raise ValueError(f"the {side} spans have {size:,} buckets, but {len(counts):,} counts")
    indices: list[int] = []
    stop = 0
    for offset, length in spans:
        stop += offset + length
        indices += range(stop - length, stop)
    return list(zip(indices, map(as_bucket_count, counts), strict=True))


def _custom(bounds: Any, counts: list[tuple[int, float]]) -> Buckets:
    if bounds is None:
        raise ValueError(
            "a histogram with custom buckets (schema -53) needs its edges as custom_values; "
            "the HTTP API's histogram object has them too"
        )
    filled: list[float] = [0] * (len(bounds) + 1)
    for index, count in counts:
        if not 0 <= index < len(filled):
            raise ValueError(f"{len(bounds):,} custom_values have no bucket of index {index:,}")
        filled[index] = count
    return np.array([-math.inf, *map(float, bounds), math.inf]), filled


def _listed(source: Mapping[str, Any]) -> Buckets:
    """Read the HTTP API's object, which lists the ends of each occupied bucket."""
    try:
        rows = [(float(low), float(high), n) for _, low, high, n in source.get("buckets", ())]
    except (TypeError, ValueError):
        raise ValueError(
            "each of the buckets must be [boundary rule, lower edge, upper edge, count]"
        ) from None
    ranges = [Range(low, high, as_bucket_count(count)) for low, high, count in rows]
    zero = next((r for r in ranges if r.low == -r.high and 0 <= r.high < math.inf), None)
    if zero is None:
        return _checked(joined(ranges), source.get("count"))
    negative = sum(r.held for r in ranges if r is not zero and r.high <= 0)
    positive = [r for r in ranges if r is not zero and r.high > 0]
    return _checked(around_zero(negative, zero.held, zero.high, positive), source.get("count"))


def _checked(found: Buckets, stated: Any) -> Buckets:
    """Refuse buckets that hold more than the count. They may hold less, as it includes NaN."""
    held = sum(found[1])
    if stated is not None and held > as_bucket_count(stated) + max(noise_in(held), 1e-5 * held):
        raise ValueError(f"the buckets hold {held:,} values, but the count is only {stated}")
    return found
