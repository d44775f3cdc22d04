"""The top of a sample wherever it lies, for methods that a shift of the data does not move.

The passes keep only positive values. A top that reaches zero or below is raised above it, and
its orientation lowers every answer again.
"""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, Floats, Ints, NanPolicy
from tailfast._data.chunks import Columns, fold
from tailfast._data.sample import Sample, add_counts
from tailfast._summaries.reduction import Top, merge_tops, reduce_sample
from tailfast._summaries.summary import KnownTop, Summary

# The height of a raised top, in its median excesses. Curves are drawn in logarithms, which at this
# height bend them little, so the answers hardly depend on it.
_HEIGHT = 30
_BLOCK = 1 << 15


class SignedTop:
    """The `depth` largest oriented values of either sign that are at least `floor`."""

    def __init__(
        self, orientation: Orientation, nan_policy: NanPolicy, depth: int, floor: float
    ) -> None:
        self._orientation, self._nan_policy, self._depth = orientation, nan_policy, depth
        self._floor = math.nextafter(floor, -math.inf)
        self._tops = [Top(np.empty(0))]
        self._held, self.n, self.lowest = 0, 0, math.inf

    @classmethod
    def of(
        cls,
        x: Data,
        orientation: Orientation,
        counts: Data | None,
        nan_policy: NanPolicy,
        depth: int,
        floor: float = -math.inf,
    ) -> "SignedTop":
        """Reduce data of any kind but a summary."""
        return fold(partial(cls, orientation, nan_policy, depth, floor), {"x": x, "counts": counts})

    def add(self, chunk: Columns) -> None:
        """Take in one chunk, and read it a second time only if its positive values are too few."""
        sample = Sample(chunk["x"], self._orientation, chunk["counts"], self._nan_policy)
        found = reduce_sample(sample, self._depth, floor=max(self._floor, 0.0))
        self.n, self.lowest = add_counts(self.n, found.n), min(self.lowest, found.lowest)
        self._include(found.top)
        if found.top.depth == min(self._depth, found.n) or self._floor >= 0:
            return
        for values, counts in _counted_blocks(sample):
            wanted = np.flatnonzero((values <= 0) & (values > self._floor))
            order = wanted[np.argsort(-values[wanted])]
            self._include(Top(values[order], np.cumsum(counts[order])))

    def merge(self, other: "SignedTop") -> None:
        """Take in all that `other` has seen."""
        self.n, self.lowest = add_counts(self.n, other.n), min(self.lowest, other.lowest)
        self._include(other.top())

    def top(self) -> Top:
        """Return the values, descending."""
        if len(self._tops) > 1:
            self._tops = [merge_tops(self._tops, self._depth)]
        top = self._tops[0]
        self._held = top.values.size
        if top.depth == self._depth:
            self._floor = float(top.values[-1])
        return top

    def _include(self, top: Top) -> None:
        if top.values.size:
            self._tops.append(top)
            self._held += top.values.size
            if self._held > 2 * self._depth:
                self.top()


def _counted_blocks(sample: Sample) -> Iterator[tuple[Floats, Ints]]:
    if sample.counts is not None:
        yield from sample.counted_blocks(sample.counts)
        return
    for where in sample.slices(_BLOCK):
        yield sample.doubles(where), np.ones(where.stop - where.start, np.int64)


class Shifted(Summary):
    """A signed top, raised by the shift of `orientation`."""

    def __init__(self, found: SignedTop, orientation: Orientation, is_complete: bool) -> None:
        top = found.top()
        is_constant = top.depth > 0 and top.values[0] == found.lowest
        raised = top._replace(values=top.values + orientation.shift)
        self._known = KnownTop(raised, found.n, is_complete, is_constant)
        self._orientation = orientation

    @property
    def n(self) -> int:
        """How many values were used."""
        return self._known.n

    def _known_top(self) -> KnownTop:
        return self._known

    def _check_keywords(self, *keywords: object, **named: object) -> None:
        """Accept the keywords, which have gone into this summary already."""


def raising(orientation: Orientation, top: Top, threshold: float) -> Orientation:
    """Return the orientation that makes `top` and its oriented `threshold` positive."""
    if threshold > 0:
        return orientation
    above = top.values[top.values > threshold]
    excess = float(above[above.size // 2]) - threshold if above.size else 1 - threshold
    height = _HEIGHT * excess
    if not math.isfinite(2 * height - threshold + float(top.values[0])):
        raise ValueError("the top values span too wide a range; rescale them")
    unit = 10.0 ** max(math.floor(math.log10(height)), -300)  # So that a plot's ticks are round.
    return dataclasses.replace(orientation, shift=math.ceil((height - threshold) / unit) * unit)
