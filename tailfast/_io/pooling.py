"""Add up the summaries that several files, series or intervals hold."""

import functools
import operator

from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import Sketch


def pooled_histogram(histograms: list[Histogram]) -> Histogram:
    """Add histograms exactly, at those edges that cut through no occupied bucket of any of them."""
    return Histogram._sum(histograms)


def pooled_sketch(sketches: list[Sketch]) -> Sketch:
    """Merge sketches, keeping as many top values as the shallowest has."""
    k = min(sketch.k for sketch in sketches)
    return functools.reduce(operator.add, (_with_k(sketch, k) for sketch in sketches))


def _with_k(sketch: Sketch, k: int) -> Sketch:
    return Sketch._of(sketch._contents.with_k(k), sketch._orientation, "raise")
