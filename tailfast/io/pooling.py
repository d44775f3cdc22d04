"""Add up the summaries that several files, series or intervals hold."""

import functools
import operator

import numpy as np

from tailfast.summaries.histogram import Histogram
from tailfast.summaries.sketch import Sketch


def pooled_histogram(histograms: list[Histogram]) -> Histogram:
    """Add histograms exactly, at those edges that cut through no occupied bucket of any of them."""
    if len(histograms) == 1:
        return histograms[0]
    edges = np.unique(np.concatenate([histogram.edges for histogram in histograms]))
    totals, is_clean = np.zeros(edges.size, object), np.ones(edges.size, bool)
    for histogram in histograms:
        own, below = histogram.edges, np.r_[0, np.cumsum(histogram.counts)]
        at_least = below[np.maximum(np.searchsorted(own, edges, side="right") - 1, 0)]
        at_most = below[np.minimum(np.searchsorted(own, edges), own.size - 1)]
        totals, is_clean = totals + at_least, is_clean & (at_least == at_most)
    total = Histogram(edges[is_clean], np.diff(totals[is_clean]).tolist())
    finest = max(np.count_nonzero(histogram.counts) for histogram in histograms)
    if 4 * np.count_nonzero(total.counts) < finest:
        raise ValueError("the histograms cannot be added up, because their buckets do not line up")
    return total


def pooled_sketch(sketches: list[Sketch]) -> Sketch:
    """Merge sketches, keeping as many top values as the shallowest has."""
    k = min(sketch.k for sketch in sketches)
    return functools.reduce(operator.add, (_with_k(sketch, k) for sketch in sketches))


def _with_k(sketch: Sketch, k: int) -> Sketch:
    contents = sketch._contents
    return Sketch._of(
        contents._replace(k=k, top=contents.top[: k + 1]), sketch._orientation, "raise"
    )
