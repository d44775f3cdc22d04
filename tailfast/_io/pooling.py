"""Add up the sketches that several files hold."""

import functools
import operator

from tailfast._summaries.sketch import Sketch, with_k


def pooled_sketch(sketches: list[Sketch]) -> Sketch:
    """Merge sketches, keeping as many top values as the shallowest has."""
    k = min(sketch.k for sketch in sketches)
    return functools.reduce(operator.add, (with_k(sketch, k) for sketch in sketches))
