"""Select the top values even if they are not positive, for shift-invariant estimators.

The passes keep only positive values. A top that reaches zero or below is raised above it, and
its orientation lowers every answer again.
"""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.chunks import Columns, fold
from tailfast._data.sample import ChunkSettings, Sample, add_counts
from tailfast._summaries.reduction import Top, merge_tops, reduce_sample
from tailfast._summaries.summary import KnownTop, Ranked

# The height of a raised top, in its median excesses. Curves are drawn in logarithms, which at this
# height bend them little, so the answers hardly depend on it.
_HEIGHT = 30
_BLOCK = 1 << 15


class SignedTop:
    """The `depth` largest oriented values of either sign that are at least `floor`."""

    def __init__(self, settings: ChunkSettings, depth: int, floor: float) -> None:
        self._settings, self._depth = settings, depth
        self._floor = math.nextafter(floor, -math.inf)
        self._tops = [Top(np.empty(0))]
        self._held, self.n, self.lowest = 0, 0, math.inf

    @classmethod
    def of(cls, sample: Sample, depth: int, floor: float = -math.inf) -> "SignedTop":
        """Reduce `sample`."""
        start = partial(cls, sample.chunk_settings(), depth, floor)
        if sample.chunks is not None:
            return fold(start, sample.chunks)
        found = start()
        found._read(sample)
        return found

    def add(self, chunk: Columns) -> None:
        """Take in one chunk."""
        self._read(self._settings.sample_of(chunk))

    def _read(self, sample: Sample) -> None:
        """Read `sample`, and a second time only if its positive values are too few."""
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

    def raised(self, threshold: float, is_complete: bool) -> Ranked:
        """Return the values, shifted so that they and their oriented `threshold` are positive."""
        orientation = _raising(self._settings.orientation, self.top(), threshold)
        return self.shifted(orientation, is_complete)

    def shifted(self, orientation: Orientation, is_complete: bool) -> Ranked:
        """Return the values, raised by the shift of `orientation`."""
        top = self.top()
        is_constant = top.depth > 0 and top.values[0] == self.lowest
        shifted = top._replace(values=top.values + orientation.shift)
        return Ranked(KnownTop(shifted, self.n, is_complete, is_constant), orientation)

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


def _raising(orientation: Orientation, top: Top, threshold: float) -> Orientation:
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
