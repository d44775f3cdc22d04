"""The immutable state of a sketch: its count, its top values and its logarithmic bins."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Data, Floats, Ints
from tailfast._data.columns import is_native
from tailfast._data.sample import CHANGED, MAX_COUNT, Sample
from tailfast._kernels.bins import BinCounts
from tailfast._kernels.exceedances import ExceedanceRecorder
from tailfast._kernels.passes import TopValues, merge_descending, scan
from tailfast._summaries.reduction import SMALLEST_REPROBED, Top, reduce_sample
from tailfast._summaries.summary import KnownTop
from tailfast._summaries.weighing import Weighing, merged

DEFAULT_K = 1024
TOO_MANY = "a sketch cannot count more than 2**63 - 1 values"


class Contents(NamedTuple):
    """The top ``k + 1`` values of a sample, its bins, and its size."""

    k: int
    n: int = 0
    top: Floats = np.empty(0)  # The largest positive oriented values, descending.
    lows: Floats = np.empty(0)  # The smallest value, the largest value and the count of each
    highs: Floats = np.empty(0)  # occupied bin, from the top down.
    counts: Ints = np.empty(0, np.int64)
    # None if every weight is 1. It has a row for each top value above `floor`, and no other: which
    # of the ties at the floor were kept would depend on the order.
    weighing: Weighing | None = None

    @property
    def floor(self) -> float:
        """The level that a new value must exceed to change the top."""
        return self.top.item(-1) if self.top.size > self.k else 0.0

    @property
    def uneven_weighing(self) -> Weighing | None:
        """The weights, if they differ and so matter to an estimate."""
        return self.weighing if self.weighing is not None and self.weighing.is_uneven else None

    def adding(self, sample: Sample, recorder: ExceedanceRecorder | None = None) -> "Contents":
        """Return these contents with `sample` added."""
        if self.weighing is not None and not sample.has_weights:
            return self.merging(Contents(self.k).adding(sample))
        bins = self._bins()
        found = reduce_sample(sample, self.k + 1, floor=self.floor, bins=bins, recorder=recorder)
        total = self._combined(found.top.expanded(), found.n, bins)
        return total if found.weighing is None else self._weighed(total, found.weighing)

    def adding_block(self, x: Data) -> "Contents | None":
        """Add oriented values as `adding` would, or return None if they need its care.

        The layers of Python under `adding` cost as much as scanning 20,000 values.
        """
        if self.top.size <= self.k or not is_native(x) or x.size >= SMALLEST_REPROBED:
            return None
        if self.weighing is not None:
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
        total = self._combined(other.top, other.n, bins)
        if self.weighing is None and other.weighing is None:
            return total
        return self._weighed(total, other._full_weighing())

    def with_k(self, k: int) -> "Contents":
        """Return these contents with a top that is no deeper."""
        shallow = self._replace(k=k, top=self.top[: k + 1])
        return shallow if self.weighing is None else shallow.with_weighing(self.weighing)

    def with_weighing(self, weighing: Weighing) -> "Contents":
        """Return these contents with the weights of the same values."""
        if weighing.lightest >= 1 >= weighing.heaviest:  # Also if there are none.
            return self._replace(weighing=None)
        weighing = weighing.above(self.floor).expanded()
        if not (
            np.array_equal(weighing.values, self.top[self.top > self.floor])
            and weighing.has_bins(self.highs)
        ):
            raise ValueError(CHANGED)
        return self._replace(weighing=weighing)

    def known_top(self) -> KnownTop:
        """Return the values that are held exactly."""
        _, n, top, lows, _, counts, _ = self
        is_constant = counts.size == 1 and counts[0] == n and lows[0] in top[:1]
        is_complete = top.size <= self.k or top.size == counts.sum()
        return KnownTop(Top(top), n, bool(is_complete), bool(is_constant))

    def _full_weighing(self) -> Weighing:
        if self.weighing is None:
            return Weighing.of_ones(self.n, self.top, self.highs, self.counts)
        return self.weighing

    def _weighed(self, total: "Contents", added: Weighing) -> "Contents":
        """Give `total` the weights of these contents and those that were `added` to them."""
        return total.with_weighing(merged([self._full_weighing(), added]) if self.n else added)

    def _bins(self) -> BinCounts:
        bins = BinCounts()
        if self.counts.size:
            bins.add(self.lows, self.highs, self.counts)
        return bins

    def _combined(self, top: Floats, n: int, bins: BinCounts) -> "Contents":
        if self.n + n > MAX_COUNT:
            raise ValueError(TOO_MANY)
        top = merge_descending(self.top, top, self.k + 1) if top.size else self.top
        return Contents(self.k, self.n + n, top, *bins.occupied())
