"""Reduce a plain array to its survival curve and its exceedances, in one call."""

from arrays cimport memory_of
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from memory cimport Column, column_of
from survival_bins cimport Bin, SurvivalBins, is_constant, write_survival

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.exceedances cimport ExceedanceRecorder
from tailfast._kernels.passes cimport TopValues

import numpy as np


cpdef enum:
    RECORDER_CAPACITY = 1 << 18  # Rising or heavily tied data may need more, and a second read.

cdef enum:
    CACHED = 1 << 15  # Up to this size, a second read costs less than a recorder does.

cdef double LARGE_SHARE = 0.05  # The values among which bursts are sought.


def array_survival(values, size_t depth):
    """Return the lows, highs and ranks of the bins, and then what a recorder's `above` does.

    Returns None if a value is NaN or infinite, or if the sample is constant or has no bin.
    """
    cdef Column held = column_of(values)
    cdef ExceedanceRecorder recorder = None
    if held.size > CACHED:
        recorder = ExceedanceRecorder(min(held.size, <size_t>RECORDER_CAPACITY))
    cdef TopValues top = TopValues(depth, 0.0, recorder)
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
    cdef SurvivalBins curve = SurvivalBins(
        <double *>memory_of(lows), <double *>memory_of(highs), <int64_t *>memory_of(ranks)
    )
    size = write_survival(descending, top.size, listed, bin_count, curve)
    if size == 0 or is_constant(curve, size, held.size):
        return None

    cdef size_t large = count_large(curve.ranks, size, held.size, depth)
    cdef size_t count = curve.ranks[large - 1] if large else 0
    if recorder is None:  # No larger, or the allocator returns and clears its pages in every call.
        recorder = ExceedanceRecorder(count + 1)
    with nogil:
        if recorder.size > recorder.capacity or recorder.keep_above(curve.highs[large]) != count:
            recorder.rescan(held.numbers, held.size, curve.highs[large])
    return (lows[:size], highs[:size], ranks[:size], *recorder.exceedances(held.size))


def exceedance_bins(const int64_t[::1] ranks, int64_t n, size_t depth):
    """Return how many bins hold the values among which bursts are sought. It is never all."""
    if not ranks.shape[0]:
        raise ValueError("there are no bins")
    return count_large(&ranks[0], ranks.shape[0], n, depth)


cdef size_t count_large(const int64_t *ranks, size_t size, int64_t n, size_t depth) noexcept:
    cdef double wanted = min(LARGE_SHARE * n, depth - 2.0)
    cdef size_t count = 0
    while count < size - 1 and ranks[count] <= wanted:
        count += 1
    if count and ranks[count - 1] >= wanted / 4:
        return count
    return min(count + 1, size - 1)  # A bin of ties would leave too few above it, so it joins.
