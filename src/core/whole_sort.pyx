"""A descending counting sort of small whole numbers."""

from counting cimport count_each
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from memory cimport Column, column_of
from simd cimport tf_prefetch, tf_skip

from tailfast._kernels.dispatch cimport active


cdef enum:
    BATCH = 512
    CACHED = 1 << 15


def count_whole(values, int64_t[::1] counts):
    """Count each value at its own index. The two ends also take what lies beyond, or is NaN."""
    if not 0 < counts.shape[0] <= 1 << 30:
        raise ValueError("there must be from 1 to 2**30 counts")
    cdef Column held = column_of(values)
    cdef double widened[BATCH]
    cdef int32_t places[BATCH]
    cdef double value, lowest = INFINITY, last = counts.shape[0] - 1
    cdef size_t i, size, start = 0
    cdef int64_t *count = &counts[0]
    with nogil:
        while start < held.size:
            size = min(<size_t>BATCH, held.size - start)
            active.to_doubles(tf_skip(held.numbers, start), size, widened, &lowest)
            for i in range(size):
                value = widened[i] if widened[i] > 0 else 0
                places[i] = <int32_t>(value if value < last else last)
            for i in range(size if last > CACHED else 0):
                tf_prefetch(count + places[i])
            count_each(&places[0], size, count)
            start += size


def write_whole(const int64_t[::1] counts, int64_t skipped, double[::1] out):
    """Fill `out` from the descending list in which i + 1 occurs ``counts[i]`` times.

    The first `skipped` of that list are left out.
    """
    cdef Py_ssize_t i, size, value = counts.shape[0], place = 0
    with nogil:
        while value and place < out.shape[0]:
            size = min(max(counts[value - 1] - skipped, 0), out.shape[0] - place)
            skipped = max(skipped - counts[value - 1], 0)
            for i in range(place, place + size):
                out[i] = value
            value, place = value - 1, place + size
