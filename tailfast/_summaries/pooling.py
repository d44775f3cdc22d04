"""Merge summaries that differ in their kind, or in how many top values they keep."""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from tailfast._base.errors import DataError
from tailfast._base.orientation import UPPER
from tailfast._base.types import Floats
from tailfast._data.sample import Sample
from tailfast._summaries.contents import DEFAULT_K, Contents
from tailfast._summaries.histogram import Histogram, pooled_histogram
from tailfast._summaries.reduction import merge_tops
from tailfast._summaries.sketch import Sketch, contents_of, sketch_of, with_k
from tailfast._summaries.summary import KnownTop, Ranked, Summary, built_for, ranked_of


def pooled_sketch(sketches: Sequence[Sketch]) -> Sketch:
    """Merge sketches, keeping as many top values as the shallowest has."""
    k = min(sketch.k for sketch in sketches)
    return functools.reduce(operator.add, (with_k(sketch, k) for sketch in sketches))


def pooled_summary(summaries: Sequence[Summary]) -> Summary:
    """Return one summary of them all, of the kind that knows least."""
    first, *others = summaries
    if not others:
        return first
    if other := next((built_for(s) for s in others if built_for(s) != built_for(first)), None):
        raise DataError("one run has ", *built_for(first).parts, ", but another ", *other.parts)
    if histograms := [s for s in summaries if isinstance(s, Histogram)]:
        edges = histograms[0].edges
        return pooled_histogram([_in_buckets(summary, edges) for summary in summaries])
    whole = [_as_sketch(summary) for summary in summaries]
    sketches = [summary for summary in whole if isinstance(summary, Sketch)]
    return pooled_sketch(sketches) if len(sketches) == len(whole) else _pooled_top(whole)


def _as_sketch(summary: Summary) -> Summary:
    """Return a sketch of a `Tail` that holds every positive value, and any other as it is."""
    if isinstance(summary, Sketch) or not (known := ranked_of(summary).known).is_complete:
        return summary
    held = Sample(known.top.values, UPPER, known.top.counts(), "raise")
    return sketch_of(Contents(DEFAULT_K).adding(held)._replace(n=known.n), built_for(summary))


def _pooled_top(summaries: Sequence[Summary]) -> Ranked:
    """Keep the values above the highest level at which any summary stops."""
    tops = [ranked_of(summary).known for summary in summaries]
    floor = max(known.top.values[-1] for known in tops if not known.is_complete)
    top = merge_tops([known.top for known in tops], sum(known.top.depth for known in tops))
    n = sum(known.n for known in tops)
    return Ranked(KnownTop(top.at_least(floor), n, False, False), built_for(summaries[0]))


def _in_buckets(summary: Summary, edges: Floats) -> Histogram:
    """Count a sketch in these buckets. Each of its bins goes whole into one."""
    if isinstance(summary, Histogram):
        return summary
    sketch = _as_sketch(summary)
    if not isinstance(sketch, Sketch) or contents_of(sketch).uneven_weighing is not None:
        raise ValueError("a histogram cannot be a run beside a Tail or values with sample weights")
    contents = contents_of(sketch)
    levels = np.r_[contents.lows / 2 + contents.highs / 2, 0]
    edges = np.unique(np.r_[edges, min(edges[0], 0), max(edges[-1], levels.max())])
    buckets = np.maximum(edges.searchsorted(levels) - 1, 0)
    counts = np.zeros(edges.size - 1, np.int64)
    np.add.at(counts, buckets, np.r_[contents.counts, contents.n - contents.counts.sum()])
    return Histogram(edges, counts)
