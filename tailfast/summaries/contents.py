"""What a sketch knows, as a value: adding to it makes a new one."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._kernels.passes import BinCounts, TopValues, Trail, merge_descending, scan
from tailfast._types import Data, Floats, Ints
from tailfast.summaries.columns import is_native
from tailfast.summaries.reduction import SMALLEST_REPROBED, Top, reduce_sample
from tailfast.summaries.sample import MAX_COUNT, Sample
from tailfast.summaries.summary import KnownTop

DEFAULT_K = 1024


class Contents(NamedTuple):
    """The top ``k + 1`` values of a sample, its bins, and its size."""

    k: int
    n: int = 0
    top: Floats = np.empty(0)  # The largest positive oriented values, descending.
    lows: Floats = np.empty(0)  # The smallest value, the largest value and the count of each
    highs: Floats = np.empty(0)  # occupied bin, from the top down.
    counts: Ints = np.empty(0, np.int64)

    def adding(self, sample: Sample, trail: Trail | None = None) -> "Contents":
        """Return these contents with `sample` added."""
        bins = self._bins()
        floor = self.top[-1] if self.top.size > self.k else 0.0
        top, n, _ = reduce_sample(sample, self.k + 1, floor=floor, bins=bins, trail=trail)
        return self._combined(top.expanded(), n, bins)

    def adding_block(self, x: Data) -> "Contents | None":
        """Add oriented values as `adding` would, or return None if they need its care.

        The layers of Python under `adding` cost as much as scanning 20,000 values.
        """
        if self.top.size <= self.k or not is_native(x) or x.size >= SMALLEST_REPROBED:
            return None
        bins, found = self._bins(), TopValues(self.k + 1, self.top[-1])
        scan(x, found, bins)
        top = found.take()
        if found.nan_count or found.lowest == -math.inf or (top.size and top[0] == math.inf):
            return None
        return self._combined(top, x.size, bins)

    def merging(self, other: "Contents") -> "Contents":
        """Return these contents with `other` added."""
        bins = self._bins()
        bins.add(other.lows, other.highs, other.counts)
        return self._combined(other.top, other.n, bins)

    def known_top(self) -> KnownTop:
        """Return the values that are held exactly."""
        _, n, top, lows, _, counts = self
        is_constant = counts.size == 1 and counts[0] == n and lows[0] in top[:1]
        is_complete = top.size <= self.k or top.size == counts.sum()
        return KnownTop(Top(top), n, bool(is_complete), bool(is_constant))

    def _bins(self) -> BinCounts:
        bins = BinCounts()
        if self.counts.size:
            bins.add(self.lows, self.highs, self.counts)
        return bins

    def _combined(self, top: Floats, n: int, bins: BinCounts) -> "Contents":
        if self.n + n > MAX_COUNT:
            raise ValueError("a sketch cannot count more than 2**63 - 1 values")
        top = merge_descending(self.top, top, self.k + 1) if top.size else self.top
        return Contents(self.k, self.n + n, top, *bins.occupied())
