"""Select the largest values of each row of a matrix, without copying it.

Short rows go through a sorting network, eight at a time. A long one is scanned as any array is.
"""

from arrays cimport memory_of
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from memory cimport Column, column_of, resized
from simd cimport tf_kernels, tf_numbers, tf_skip

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.passes cimport TopValues

import numpy as np


cdef extern from "core/bitonic.h" nogil:
    enum:
        TF_ABREAST

    ctypedef struct tf_lanes:
        double of[TF_ABREAST]

    size_t tf_longest_row(const tf_kernels *)
    void tf_keep_largest(const tf_kernels *, tf_lanes *, const double *, size_t, tf_lanes *)


cdef enum:
    SHORTEST_BLOCK = 32
    CACHE_LINE = 64


cdef struct Tops:  # Of some rows.
    size_t depth
    double *values
    int64_t *sizes
    int64_t *nan_counts


def row_tops(matrix, size_t depth):
    """Return the `depth` largest positive values of each row, how many it has, and its NaNs.

    A row with an infinite value is given none.
    """
    cdef size_t row_count = matrix.shape[0], n = matrix.shape[1]
    flat = matrix.reshape(-1)
    cdef Column held = column_of(flat)
    depth = max(min(depth, n), <size_t>1)
    found = np.empty((row_count, depth)), *np.zeros((2, row_count), np.int64)
    cdef Tops tops = Tops(
        depth, <double *>memory_of(found[0]), <int64_t *>memory_of(found[1]),
        <int64_t *>memory_of(found[2]),
    )
    if 0 < n <= tf_longest_row(active):
        by_network(held.numbers, row_count, n, &tops)
    elif n:
        by_scan(held.numbers, row_count, n, &tops)
    return found


cdef int by_scan(tf_numbers numbers, size_t row_count, size_t n, Tops *tops) except -1:
    cdef TopValues top = TopValues(tops.depth)
    cdef const double *descending
    cdef size_t row
    with nogil:
        for row in range(row_count):
            top.scan_whole(tf_skip(numbers, row * n), n, None)
            descending = top.in_order()
            memcpy(tops.values + row * tops.depth, descending, top.size * sizeof(double))
            describe(tops, row, top.size, top.lowest, top.nan_count)
    return 0


cdef int by_network(tf_numbers numbers, size_t row_count, size_t n, Tops *tops) except -1:
    cdef size_t block = SHORTEST_BLOCK
    while block < tops.depth:
        block *= 2
    cdef char *memory = <char *>resized(NULL, 3 * block * sizeof(tf_lanes) + CACHE_LINE)
    cdef tf_lanes *top = <tf_lanes *>(memory + -<size_t>memory % CACHE_LINE)
    cdef double *blocks = <double *>(top + 2 * block)
    cdef double lowest[TF_ABREAST]
    cdef size_t nan_counts[TF_ABREAST]
    cdef size_t first = 0, lanes, lane, start, size, i
    cdef double *out
    with nogil:
        memset(blocks, 0, block * sizeof(tf_lanes))
        while first < row_count:
            lanes, start = min(<size_t>TF_ABREAST, row_count - first), 0
            memset(top, 0, block * sizeof(tf_lanes))
            for lane in range(lanes):
                lowest[lane], nan_counts[lane] = INFINITY, 0
            while start < n:
                size = min(block, n - start)
                for lane in range(lanes):
                    out = blocks + lane * block
                    nan_counts[lane] += active.to_doubles(
                        tf_skip(numbers, (first + lane) * n + start), size, out, &lowest[lane]
                    )
                    memset(out + size, 0, (block - size) * sizeof(double))
                tf_keep_largest(active, top, blocks, block, top + block)
                start += size
            for lane in range(lanes):
                out, size = tops.values + (first + lane) * tops.depth, tops.depth
                for i in range(size):
                    out[i] = top[i].of[lane]
                while size and out[size - 1] == 0:
                    size -= 1
                describe(tops, first + lane, size, lowest[lane], nan_counts[lane])
            first += lanes
    free(memory)
    return 0


cdef inline void describe(
    Tops *tops, size_t row, size_t size, double lowest, size_t nan_count
) noexcept nogil:
    tops.nan_counts[row] = nan_count
    if size and lowest > -INFINITY and tops.values[row * tops.depth] < INFINITY:
        tops.sizes[row] = size
