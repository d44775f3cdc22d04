"""The whole pass over one plain array, from its values to the cells of its survival curve."""

from arrays cimport memory_of
from cells cimport Bin, Cells, is_constant, write_cells
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from memory cimport Column, column_of

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.passes cimport TopValues
from tailfast._kernels.trails cimport Trail

import numpy as np


cpdef enum:
    TRAIL_CAPACITY = 1 << 18  # Rising or heavily tied data can need more, and are then read again.

cdef enum:
    CACHED = 1 << 15  # Up to this size, a second read costs less than a trail does.

cdef double LARGE_SHARE = 0.05  # The values among which bursts are sought.


def array_cells(values, size_t depth):
    """Return the lows, highs and ranks of the cells, and then what `Trail.above` does.

    Returns None if a value is NaN or infinite, or if the sample is constant or has no cell.
    """
    cdef Column held = column_of(values)
    cdef Trail trail = Trail(min(held.size, <size_t>TRAIL_CAPACITY)) if held.size > CACHED else None
    cdef TopValues top = TopValues(depth, 0.0, trail)
    cdef BinCounts bins = BinCounts() if held.size > depth else None
    cdef const double *descending
    cdef const Bin *listed = NULL
    cdef size_t bin_count = 0
    with nogil:
        top.scan_whole(held.numbers, held.size, bins)
        descending = top.in_order()
        if bins is not None:
            bin_count = bins.list_bins()
            listed = bins.listed
    if top.nan_count or top.lowest == -INFINITY or not top.size or descending[0] == INFINITY:
        return None

    cdef size_t size = top.size + bin_count
    lows, highs, ranks = np.empty(size), np.empty(size), np.empty(size, np.int64)
    cdef Cells cells = Cells(
        <double *>memory_of(lows), <double *>memory_of(highs), <int64_t *>memory_of(ranks)
    )
    size = write_cells(descending, top.size, listed, bin_count, cells)
    if size == 0 or is_constant(cells, size, held.size):
        return None

    cdef size_t large = count_large(cells.ranks, size, held.size, depth)
    cdef size_t count = cells.ranks[large - 1] if large else 0
    if trail is None:  # No larger, or the allocator returns and clears its pages in every call.
        trail = Trail(count + 1)
    with nogil:
        if trail.size > trail.capacity or trail.keep_above(cells.highs[large]) != count:
            trail.retrace(held.numbers, held.size, cells.highs[large])
    return (lows[:size], highs[:size], ranks[:size], *trail.exceedances(held.size))


def large_cells(const int64_t[::1] ranks, int64_t n, size_t depth):
    """Return how many cells hold the values among which bursts are sought. It is never all."""
    if not ranks.shape[0]:
        raise ValueError("there are no cells")
    return count_large(&ranks[0], ranks.shape[0], n, depth)


cdef size_t count_large(const int64_t *ranks, size_t size, int64_t n, size_t depth) noexcept:
    cdef double wanted = min(LARGE_SHARE * n, depth - 2.0)
    cdef size_t count = 0
    while count < size - 1 and ranks[count] <= wanted:
        count += 1
    if count and ranks[count - 1] >= wanted / 4:
        return count
    return min(count + 1, size - 1)  # A cell of ties would leave too few above it, so it joins.
