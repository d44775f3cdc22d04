# Logarithms of ratios that stay accurate between near-ties, and sums of log-spacings.

from libc.math cimport log, log1p
from libc.stdint cimport int64_t
from simd cimport tf_kernels


cdef enum:
    BATCH = 512  # Logarithms that stay in the first-level cache until they are used.


cdef inline double small_log1p(double z) noexcept nogil:
    """Return log(1 + z) for 0 <= z < 1 / 1024. The next term is under 2e-19 of z."""
    return z - z * z * (1.0 / 2 - z * (1.0 / 3 - z * (1.0 / 4 - z * (1.0 / 5 - z * (1.0 / 6)))))


cdef inline double log_ratio(double above, double below) noexcept nogil:
    """Return log(above / below) for above >= below > 0, to full precision between near-ties."""
    cdef double z = (above - below) / below
    if z < 1.0 / 1024:
        return small_log1p(z)
    return log1p(z) if z < 1e300 else log(above) - log(below)


cdef inline double sum_spacings(
    const tf_kernels *kernels, const double *top, const int64_t *ranks, Py_ssize_t n
) noexcept nogil:
    """Sum the log ratios of `n` adjacent pairs in `top`, times their `ranks` or else 1, 2, 3..."""
    cdef double gaps[BATCH]
    cdef double first_rank, total = 0
    cdef Py_ssize_t start = 0
    cdef int i, size
    while start < n:
        size, first_rank = min(<Py_ssize_t>BATCH, n - start), start + 1
        kernels.log_ratios(top + start, size, gaps)
        for i in range(size):  # In order, so that the sum is the one that `path` has.
            total += gaps[i] * (first_rank + i if ranks == NULL else <double>ranks[start + i])
        start += size
    return total
