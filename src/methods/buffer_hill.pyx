"""Hill's estimate of a plain buffer, for compiled callers. It makes no Python object."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from logs cimport sum_spacings
from memory cimport resized
from simd cimport TF_FLOAT64, TF_ROWS, TF_STRIP, tf_bits, tf_double, tf_numbers, tf_strip
from strips cimport strip_at

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.sorting cimport select_largest, sort_ranks


cdef double hill(const double *values, size_t n, size_t k) noexcept nogil:
    cdef double alpha = NAN
    if 0 < k < n:
        estimate(values, n, k, &alpha)
    return alpha


cdef void estimate(const double *values, size_t n, size_t k, double *alpha) noexcept nogil:
    """Write k / S(k), Hall and Welsh's (1.2), if there is one. Cython prints a MemoryError."""
    cdef size_t size, capacity = min(2 * (k + 1) + 2 * TF_STRIP, n)
    cdef uint64_t *keys = <uint64_t *>resized(NULL, 2 * capacity * sizeof(uint64_t))
    cdef const double *top = <double *>(keys + capacity)
    cdef double total
    try:
        size = candidates(values, n, k + 1, keys, capacity)
        if size > k:
            sort_ranks(keys, keys + capacity, size, 0, k + 1)
            total = sum_spacings(active, top, NULL, k)
            alpha[0] = k / total if total > 0 else NAN
    finally:
        free(keys)


cdef Py_ssize_t candidates(
    const double *values, size_t n, size_t depth, uint64_t *keys, size_t capacity
) except -1 nogil:
    """List positive values that include the `depth` largest, or none if a value is not finite."""
    cdef size_t offsets[TF_STRIP + 1]
    cdef size_t i, found, size = 0, column = 0, columns = n // TF_ROWS
    cdef double value, floor = 0, lowest = INFINITY
    cdef const double *start
    cdef tf_strip strip
    while column <= columns:
        if column < columns:
            strip = strip_at(tf_numbers(values, TF_FLOAT64), n, column)
            start, found = values + column, active.find_above(strip, floor, offsets, &lowest)
            column += strip.run
        else:  # The few that no strip has.
            start, found = values + TF_ROWS * columns, n % TF_ROWS
            for i in range(found):
                offsets[i] = i
            column += 1
        if size + found > capacity:
            select_largest(keys, size, depth)
            size, floor = depth, tf_double(keys[depth - 1])
        for i in range(found):
            value = start[offsets[i]]
            if not -INFINITY < value < INFINITY:
                return 0
            keys[size] = tf_bits(value)
            size += value > floor
    return size if lowest > -INFINITY else 0
