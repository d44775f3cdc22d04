"""Other libraries' histograms as edges and counts, read without importing those libraries.

Here are the layouts that several share, and those of HdrHistogram and DDSketch.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.types import Data, Floats

Buckets = tuple[Floats, Data]

# A zero bucket this narrow, as Prometheus's default is, holds zeros and nothing else.
_NO_WIDTH = 2.0**-126
_OVERFLOW = 1024  # The power of two at which floats end.
_EDGE_ERROR = 1e-9


class Range(NamedTuple):
    """One bucket of a histogram that lists only some of them."""

    low: float
    high: float
    held: float


def joined(ranges: Iterable[Range]) -> Buckets:
    """Return the edges and counts of buckets in any order, with empty ones in the gaps."""
    totals: dict[tuple[float, float], float] = defaultdict(int)
    for low, high, held in ranges:
        totals[low, high] += held
    edges: list[float] = []
    counts: list[float] = []
    for (low, high), held in sorted(totals.items()):
        if not low < high or (edges and low < edges[-1]):
            raise ValueError(
                f"the bucket from {low:g} to {high:g} has no width, or overlaps another"
            )
        if not edges or low > edges[-1]:
            counts += [0] * bool(edges)
            edges.append(low)
        edges.append(high)
        counts.append(held)
    return (np.array(edges), counts) if counts else (np.array([0, math.inf]), [0])


def around_zero(negative: float, zero: float, width: float, positive: Iterable[Range]) -> Buckets:
    """Join positive buckets, the count within `width` of zero, and the count below that."""
    if not 0 <= width < math.inf:
        raise ValueError(f"the zero threshold must be finite and not negative, but is {width}")
    width = width if width > _NO_WIDTH else 0.0
    middle = (-width, width) if width else (-math.inf, 0.0)
    ranges = [Range(-math.inf, -width or 0.0, negative), Range(*middle, zero)]
    for low, high, held in positive:
        # The threshold need not be an edge; the zero bucket then takes a part of its neighbour.
        ranges.append(Range(max(low, width), high, held) if high > width else Range(*middle, held))
    return joined(ranges)


def exponential_ranges(scale: int, counts: Iterable[tuple[int, float]]) -> list[Range]:
    """Return buckets by index: i starts at 2^(i / 2^scale). Those past all floats are one."""
    step = 2.0**-scale
    last = math.ceil(_OVERFLOW / step) - 1

    def edge(index: int) -> float:
        return math.inf if index > last else float(2 ** (max(index, -2 * last - 2) * step))

    return [Range(edge(min(index, last)), edge(index + 1), held) for index, held in counts]


def whole_number_buckets(ranges: Iterable[Range]) -> Buckets:
    """Join buckets given by their first and last whole number, with edges midway between."""
    found = [
        Range(max(low - 0.5, 0), high + 0.5, held) if high else Range(-math.inf, 0, held)
        for low, high, held in ranges
    ]
    if found and (start := min(found).low) > -math.inf:
        found.append(Range(-math.inf, start, 0))
    return joined(found)


def hdr_buckets(histogram: Any) -> Buckets:
    """Return the edges and counts of an HdrHistogram."""
    _check_kind(histogram, "get_recorded_iterator", "an HdrHistogram")
    return whole_number_buckets(
        Range(
            histogram.get_lowest_equivalent_value(step.value_iterated_to),
            histogram.get_highest_equivalent_value(step.value_iterated_to),
            step.count_at_value_iterated_to,
        )
        for step in histogram.get_recorded_iterator()
    )


def ddsketch_buckets(sketch: Any) -> Buckets:
    """Return the edges and counts of a DDSketch. The package has no public way to list them."""
    _check_kind(sketch, "_negative_store", "a DDSketch")
    store, mapping = sketch._store, sketch._mapping
    keys = range(store.min_key - 1, store.max_key + 1) if store.count else range(1)
    edges = np.array([mapping.value(key) for key in keys]) * (1 + mapping.gamma) / 2
    # A store of limited size folds everything beyond one of its ends into the last bucket. A merge
    # can lose its flag, but the sketch's extremes still tell.
    is_collapsed = getattr(store, "is_collapsed", False)
    folds_top = any("Highest" in kind.__name__ for kind in type(store).__mro__)
    if (is_collapsed and folds_top) or sketch._max > edges[-1] * (1 + _EDGE_ERROR):
        edges[-1] = math.inf
    if (is_collapsed and not folds_top) or (
        mapping.min_possible < sketch._min < edges[0] * (1 - _EDGE_ERROR)
    ):
        edges[0] = 0
    counts = [store.bins[key - store.offset] for key in keys[1:]]
    positive = map(Range, edges[:-1], edges[1:], counts)
    return around_zero(sketch._negative_store.count, sketch._zero_count, 0, positive)


def field_of(source: Any, name: str, default: Any = None) -> Any:
    """Return an attribute, or the same field of a mapping, where JSON may spell it in camelCase."""
    if hasattr(source, "keys"):
        found = source.get(name, source.get(_camel_case(name)))
    else:
        found = getattr(source, name, None)
    return default if found is None else found


@functools.cache
def _camel_case(name: str) -> str:
    head, *words = name.split("_")
    return head + "".join(map(str.title, words))


def as_bucket_count(value: Any) -> float:
    """Return a bucket's count. JSON holds it as text, to keep all of its digits."""
    try:
        is_text = isinstance(value, str)
        count: float = (int(value) if value.isdecimal() else float(value)) if is_text else value
        if 0 <= count < 2**63:
            return count
    except (TypeError, ValueError):
        pass
    raise ValueError(f"a count must be a number from 0 to 2**63 - 1, not {value!r:.40}")


def _check_kind(source: Any, attribute: str, kind: str) -> None:
    if not hasattr(source, attribute):
        raise TypeError(f"expected {kind}, not {type(source).__name__}")
