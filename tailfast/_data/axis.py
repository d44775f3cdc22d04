"""The rows or the columns of a two-dimensional input, as samples of their own."""

from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np

from tailfast._base.arguments import as_count
from tailfast._base.orientation import UPPER, Orientation
from tailfast._base.types import Data, Numbers
from tailfast._data.arrow_types import from_arrow
from tailfast._data.chunks import is_chunked
from tailfast._data.columns import Array, Column, is_instance, is_native
from tailfast._data.keys import as_array, named_keys
from tailfast._data.sample import WEIGHTS, Sample, add_counts, as_counts


class AxisSlice(NamedTuple):
    """One row or column, with its counts and weights."""

    x: Data
    counts: Data | None
    weights: Data | None

    def size(self) -> int:
        """Return how many values it holds."""
        is_present = ~np.isnan(Column(self.x)[:])
        if self.weights is not None:
            is_present &= Column(self.weights, WEIGHTS)[:] != 0
        if self.counts is None:
            return int(is_present.sum())
        return add_counts(0, as_counts(Column(self.counts, "counts")[:])[is_present])


class AxisSlices(Sequence[AxisSlice]):
    """All the rows or columns. Each becomes a `AxisSlice` only when it is asked for."""

    def __init__(self, x: Data, counts: Data, weights: Data) -> None:
        self._x, self._counts, self._weights = x, counts, weights

    def __len__(self) -> int:
        return len(self._x)

    @overload
    def __getitem__(self, where: int) -> AxisSlice: ...
    @overload
    def __getitem__(self, where: slice) -> "AxisSlices": ...
    def __getitem__(self, where: int | slice) -> "AxisSlice | AxisSlices":
        parts = self._x[where], self._counts[where], self._weights[where]
        return AxisSlices(*parts) if isinstance(where, slice) else AxisSlice(*parts)

    @property
    def are_plain(self) -> bool:
        """Whether they lie in memory, with no counts or weights, as `matrix` needs."""
        x, counts, weights = self[0]
        return counts is None and weights is None and not is_chunked(x)

    def cost(self, depth: int, orientation: Orientation) -> int:
        """Return about how many values it takes in memory, or in time, to find the top of one."""
        length = Column(self._x[0]).size
        return max(min(depth, length), length // 16) if self._is_ready(orientation) else length

    def matrix(self, where: slice, orientation: Orientation) -> Numbers:
        """Return the oriented values of some, in rows. They are copied only if they must be."""
        part: Numbers = self._x[where]
        if self._is_ready(orientation):
            return part
        is_real = type(part) is np.ndarray and part.dtype.kind in "fiu"
        matrix = np.array(part if is_real else [Column(x)[:] for x in part], np.float64, order="C")
        orientation.apply(matrix)
        return matrix

    def _is_ready(self, orientation: Orientation) -> bool:
        is_packed = type(self._x) is np.ndarray and self._x.flags.c_contiguous
        return is_packed and orientation == UPPER and is_native(self._x[0])


def slices_of(
    x: Data, axis: int, counts: Data | None, weights: Data | None
) -> tuple[dict[str, Array], AxisSlices]:
    """Return a table's column of keys, and each column (axis 0) or row (axis 1) of `x`.

    `counts` and `weights` have the shape of `x`, or that of one sample.
    """
    if as_count("axis", axis, minimum=-2) > 1:
        raise ValueError(f"axis must be 0 or 1 for two dimensions, not {axis}")
    keys, samples = _split(x, axis % 2, "x")

    def beside(column: Data | None, name: str) -> Data:
        if column is None or np.ndim(column) != 2:
            return [column] * len(samples)
        if len(parts := _split(column, axis % 2, name)[1]) != len(samples):
            raise ValueError(f"x has shape {np.shape(x)} but {name} has {np.shape(column)}")
        return parts

    slices = AxisSlices(samples, beside(counts, "counts"), beside(weights, WEIGHTS))
    # Lengths that differ are a mistake in the call, and not a fault of every slice.
    Sample(slices[0].x, UPPER, slices[0].counts, "raise", weights=slices[0].weights)
    return {"key": as_array(keys) if keys else np.arange(len(slices))}, slices


def _split(x: Data, axis: int, name: str) -> tuple[Sequence[object] | None, Data]:
    """Return any names of the samples that lie along `axis`, and a list or a matrix of them."""
    keys: Sequence[object] | None = None
    if is_instance(x, "pandas", "DataFrame"):
        keys = (x.index if axis else x.columns).tolist()
        x = x.to_numpy() if axis else x
    if not axis and hasattr(type(x), "columns") and getattr(x, "ndim", 2) == 2:
        columns = named_keys(x)
        return keys or list(columns), list(columns.values())
    if is_instance(x, "pyarrow", "Table", "RecordBatch") and x.num_columns:
        x = np.column_stack([from_arrow(column) for column in x.columns])
    if not (isinstance(x, np.ma.MaskedArray) or is_chunked(x)):
        x = np.asarray(x)
    if len(shape := getattr(x, "shape", ())) != 2 or not shape[1 - axis]:
        raise ValueError(f"axis needs {name} to have two dimensions, but its shape is {shape}")
    samples = x if axis else x.T
    return keys, samples if type(samples) is np.ndarray else list(samples)
