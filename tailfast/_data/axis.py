"""The rows or the columns of a two-dimensional input, as samples of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailfast._base.arguments import as_count
from tailfast._base.orientation import UPPER
from tailfast._base.types import Data
from tailfast._data.arrow_types import from_arrow
from tailfast._data.chunks import is_chunked
from tailfast._data.columns import Array, Column, is_instance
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


def slices_of(
    x: Data, axis: int, counts: Data | None, weights: Data | None
) -> tuple[dict[str, Array], list[AxisSlice]]:
    """Return a table's column of keys, and each column (axis 0) or row (axis 1) of `x`.

    `counts` and `weights` have the shape of `x`, or that of one sample.
    """
    if as_count("axis", axis, minimum=-2) > 1:
        raise ValueError(f"axis must be 0 or 1 for two dimensions, not {axis}")
    keys, samples = _split(x, axis % 2, "x")

    def beside(column: Data | None, name: str) -> list[Data]:
        if column is None or np.ndim(column) != 2:
            return [column] * len(samples)
        if len(parts := _split(column, axis % 2, name)[1]) != len(samples):
            raise ValueError(f"x has shape {np.shape(x)} but {name} has {np.shape(column)}")
        return parts

    slices = list(map(AxisSlice, samples, beside(counts, "counts"), beside(weights, WEIGHTS)))
    # Lengths that differ are a mistake in the call, and not a fault of every slice.
    Sample(slices[0].x, UPPER, slices[0].counts, "raise", weights=slices[0].weights)
    return {"key": as_array(keys)}, slices


def _split(x: Data, axis: int, name: str) -> tuple[Sequence[object], list[Data]]:
    """Return the names and the values of the samples that lie along `axis`."""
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
    samples = list(x if axis else x.T)
    return keys or range(len(samples)), samples
