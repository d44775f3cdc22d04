"""The weights of a sample, summed in fixed point so that neither order nor splitting matters.

A weight's *band* is its place among the powers of 256. Within its band it is a whole number of
units, and so is its square. docs/sketch-format.md has the details.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats, Ints
from tailfast._data.sample import MAX_COUNT
from tailfast._kernels.weights import BAND_BITS, BAND_OF_ONE, LIMB_BITS, WeightSums

WEIGHT_BITS, SQUARE_BITS = 32, 24  # After the point.
BAND_MASK = (1 << BAND_BITS) - 1

_BIN_SHIFT = 46
_MOST_BANDS = 50  # Any lighter weight counts as this far under the heaviest, so it has a square.


class Weights(NamedTuple):
    """The weights of the bins of a survival curve, in some unit."""

    ranks: Floats  # The sum of the weights in or above each bin,
    squares: Floats  # and that of their squares.
    total: float  # Of all weights, also those of values that are not positive.


class BinWeights(NamedTuple):
    """The weights of the occupied bins, from the top down, in the unit of `Weighing.scaled`."""

    sums: Floats
    squares: Floats
    total: float  # With the values that lie in no bin.
    total_squares: float


class Weighing(NamedTuple):
    """What a pass learns about the weights of oriented values."""

    lightest: float
    heaviest: float
    keys: Ints  # A bin and a band each, descending. Bin 0 stands for all values in no bin.
    limbs: Ints  # For each key, the sum of weights and that of squares, each high and then low.
    values: Floats  # The top rows, by falling value and then falling weight.
    weights: Floats
    counts: Ints

    @classmethod
    def of(cls, sums: WeightSums, group: int = 0) -> "Weighing":
        """Read one group of the kernel's."""
        lightest, heaviest, keys, limbs, values, weights, counts = sums.take(group)
        by_key, by_row = np.argsort(keys)[::-1], np.argsort(values)[::-1]
        if np.any(values[by_row[1:]] == values[by_row[:-1]]):  # Slower, so only for ties.
            by_row = np.lexsort((weights, values))[::-1]
        rows = values[by_row], weights[by_row], counts[by_row]
        return cls(lightest, heaviest, keys[by_key], limbs.take(by_key, axis=0), *rows)

    @classmethod
    def of_ones(cls, n: int, top: Floats, highs: Floats, counts: Ints) -> "Weighing":
        """Weigh `n` values that have no weights, given their `top` and their bins."""
        sums = WeightSums(1, math.inf)
        sums.add(np.r_[highs, 0.0], np.ones(highs.size + 1), np.r_[counts, n - counts.sum()])
        ones = np.ones(top.size)
        return cls.of(sums)._replace(values=top, weights=ones, counts=ones.astype(np.int64))

    @property
    def is_uneven(self) -> bool:
        """Whether any two weights differ. If none do, they change no estimate."""
        return self.lightest < self.heaviest

    def has_bins(self, highs: Floats) -> bool:
        """Whether the bins that have weights are those whose largest values are `highs`."""
        bins = self.keys >> BAND_BITS
        return np.array_equal(bins[bins > np.append(bins[1:], 0)], bins_at(highs))

    def above(self, level: float) -> "Weighing":
        """Keep only the top rows whose values exceed `level`."""
        kept = slice(np.count_nonzero(self.values > level))
        return self._replace(
            values=self.values[kept], weights=self.weights[kept], counts=self.counts[kept]
        )

    def expanded(self) -> "Weighing":
        """Give each observation of the top rows a row of its own."""
        if self.counts.sum() == self.counts.size:
            return self
        values, weights = self.values.repeat(self.counts), self.weights.repeat(self.counts)
        return self._replace(values=values, weights=weights, counts=np.ones(values.size, np.int64))

    def scaled(self, weights: Floats) -> Floats:
        """Return `weights` in a unit in which the heaviest is under 256."""
        shifted = np.ldexp(weights, 8 * (BAND_OF_ONE - band_of(self.heaviest)))
        return np.asarray(np.maximum(shifted, 256.0**-_MOST_BANDS))

    def bin_weights(self) -> BinWeights:
        """Add up the bands of each bin."""
        bins, bands = self.keys >> BAND_BITS, self.keys & BAND_MASK
        shifts = 8 * np.maximum(bands - band_of(self.heaviest), -_MOST_BANDS).astype(np.intc)
        whole = self.limbs[:, ::2] * 2.0**LIMB_BITS + self.limbs[:, 1::2]
        starts = np.flatnonzero(np.append(True, bins[1:] != bins[:-1]))
        sums = np.add.reduceat(np.ldexp(whole[:, 0], shifts - WEIGHT_BITS), starts)
        squares = np.add.reduceat(np.ldexp(whole[:, 1], 2 * shifts - SQUARE_BITS), starts)
        binned = slice(starts.size - int(bins[-1] == 0))
        totals = float(sums.cumsum()[-1]), float(squares.cumsum()[-1])
        return BinWeights(sums[binned], squares[binned], *totals)

    def of_bins(self, ranks: Ints, single_count: int) -> Weights:
        """Weigh bins with these `ranks`: `single_count` top values, and then the lowest bins."""
        bins, top = self.bin_weights(), self.scaled(self.weights)
        first_bin = bins.sums.size - (ranks.size - single_count)

        def cumulative(of_top: Floats, of_bins: Floats) -> Floats:
            parts = of_top.cumsum()[ranks[:single_count] - 1], of_bins.cumsum()[first_bin:]
            # The bins' weights are rounded and the top's are not, which must not undo the order.
            return np.maximum.accumulate(np.concatenate(parts))

        sums = cumulative(top, bins.sums)
        return Weights(sums, cumulative(top * top, bins.squares), max(bins.total, float(sums[-1])))


def band_of(weight: float) -> int:
    """Return the band of a positive weight."""
    return (math.frexp(weight)[1] - 1) // 8 + BAND_OF_ONE


def bins_at(values: Floats) -> Ints:
    """Return the bin of each positive value."""
    return values.view(np.int64) >> _BIN_SHIFT


def merged(
    parts: Iterable[tuple[float, float, Ints, Ints, Floats, Floats, Ints]], depth: int = MAX_COUNT
) -> Weighing:
    """Add weighings, keeping the rows that may lie above the value of rank `depth`."""
    sums = WeightSums(depth)
    for part in parts:
        sums.merge(0, part)
    return Weighing.of(sums)
