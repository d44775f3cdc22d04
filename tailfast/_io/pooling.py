"""Add up the summaries that several files, series or intervals hold."""

import functools
import operator

from tailfast._summaries.sketch import Sketch, contents_of, sketch_of
from tailfast._summaries.summary import built_for


def pooled_sketch(sketches: list[Sketch]) -> Sketch:
    """Merge sketches, keeping as many top values as the shallowest has."""
    k = min(sketch.k for sketch in sketches)
    return functools.reduce(operator.add, (_with_k(sketch, k) for sketch in sketches))


def _with_k(sketch: Sketch, k: int) -> Sketch:
    return sketch_of(contents_of(sketch).with_k(k), built_for(sketch))
