"""Count the rows of each group, or add up their values."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t
from memory cimport Column, column_of
from simd cimport tf_prefetch, tf_skip

from tailfast._kernels.dispatch cimport active


cdef enum:
    BATCH = 256
    CACHED = 1 << 15  # Groups whose totals need no fetching.


cdef struct Sum:  # It is their sum, which has twice a double's digits.
    double rounded, error


cdef inline int take_codes(
    const int32_t *codes, size_t n, size_t group_count, uint32_t *out
) except -1 nogil:
    """Check a copy, which no other thread can change."""
    cdef size_t i
    cdef uint32_t highest = 0
    for i in range(n):
        out[i] = codes[i]
        highest = max(highest, out[i])
    if highest >= group_count:
        with gil:
            raise IndexError("there is no such group")
    return 0


def count_rows(const int32_t[::1] codes, int64_t[::1] counts):
    """Add 1 to the count of each code."""
    cdef uint32_t groups[BATCH]
    cdef size_t i, size, start = 0, row_count = codes.shape[0], group_count = counts.shape[0]
    cdef int64_t *count = &counts[0] if group_count else NULL
    with nogil:
        while start < row_count:
            size = min(<size_t>BATCH, row_count - start)
            take_codes(&codes[start], size, group_count, groups)
            for i in range(size if group_count > CACHED else 0):
                tf_prefetch(count + groups[i])
            for i in range(size):
                count[groups[i]] += 1
            start += size


def add_values(const int32_t[::1] codes, values, double[:, ::1] sums):
    """Add each value to its code's row of `sums`: a rounded sum, and what rounding has lost.

    NaN is skipped. Return how many values were. A sum that starts at -0.0 stays so until it
    takes a value, even a zero.
    """
    cdef Column held = column_of(values)
    if held.size != <size_t>codes.shape[0] or sums.shape[1] != 2:
        raise IndexError("there must be one code for each value, and two numbers for each sum")
    cdef uint32_t groups[BATCH]
    cdef double widened[BATCH]
    cdef size_t i, size, start = 0, nan_count = 0, group_count = sums.shape[0]
    cdef Sum *totals = <Sum *>&sums[0, 0] if group_count else NULL
    cdef double lowest = INFINITY
    with nogil:
        while start < held.size:
            size = min(<size_t>BATCH, held.size - start)
            take_codes(&codes[start], size, group_count, groups)
            for i in range(size if group_count > CACHED else 0):
                tf_prefetch(totals + groups[i])
            active.to_doubles(tf_skip(held.numbers, start), size, widened, &lowest)
            for i in range(size):
                if widened[i] == widened[i]:
                    add_to(totals + groups[i], widened[i] + 0.0)
                else:
                    nan_count += 1
            start += size
    return nan_count


cdef inline void add_to(Sum *total, double value) noexcept nogil:
    """Knuth's two-sum, which finds the rounding error of an addition exactly."""
    cdef double before = total.rounded, after = before + value, taken = after - before
    total.error += (before - (after - taken)) + (value - taken)
    total.rounded = after
