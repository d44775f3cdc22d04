"""The top values of many samples as one ragged array, for methods that take them all at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints, NanPolicy, Numbers
from tailfast._kernels.matrix_tops import row_tops
from tailfast._kernels.spacings import row_spacings


class Ragged(NamedTuple):
    """Row i is ``values[starts[i]:starts[i] + sizes[i]]``. Rows do not overlap.

    The *tops* of some samples have X(1) to X(k+1) in each row, oriented and descending.
    """

    values: Floats
    starts: Ints
    sizes: Ints

    @classmethod
    def of(cls, values: Floats) -> "Ragged":
        """Return one row."""
        return cls(values, np.zeros(1, np.int64), np.array([values.size], np.int64))

    def row(self, number: int) -> Floats:
        """Return a view of one row."""
        start = self.starts.item(number)
        return self.values[start : start + self.sizes.item(number)]

    def at(self, places: Ints | int) -> Floats:
        """Return one value of each row, by its place there from 0."""
        return self.values.take(self.starts + places)

    def where(self, rows: NDArray[np.bool_] | Ints) -> "Ragged":
        """Keep some of the rows."""
        return Ragged(self.values, self.starts[rows], self.sizes[rows])

    def first(self, sizes: Ints) -> "Ragged":
        """Keep the start of each row."""
        return Ragged(self.values, self.starts, sizes)

    def packed(self) -> "Ragged":
        """Return a copy that holds nothing between its rows."""
        starts = self.sizes.cumsum() - self.sizes
        places = (self.starts - starts).repeat(self.sizes)
        places += np.arange(places.size)
        return Ragged(self.values[places], starts, self.sizes)


def spacings_of(tops: Ragged) -> Ragged:
    """Return U(1) to U(k) of each top. The places between the rows hold 1."""
    return Ragged(row_spacings(tops), tops.starts, tops.sizes - 1)


def tops_of_matrix(matrix: Numbers, depth: int, nan_policy: NanPolicy) -> tuple[Ragged, Ints]:
    """Return the top `depth` values of each row, and its n. A row that is refused has none."""
    tops, sizes, nan_counts = row_tops(matrix, depth)
    if nan_policy == "raise":
        sizes[nan_counts > 0] = 0
    starts = np.arange(sizes.size) * tops.shape[1]
    return Ragged(tops.ravel(), starts, sizes), matrix.shape[1] - nan_counts
