# Build the bins of a survival curve from the top order statistics and the logarithmic bins.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from simd cimport TF_BIN_SHIFT, tf_bits


cdef struct Bin:
    double low, high
    int64_t count


cdef struct SurvivalBins:  # Where to write them.
    double *lows
    double *highs
    int64_t *ranks


cdef inline bint has_ties(const double *top, Py_ssize_t size) noexcept nogil:
    cdef uint64_t signs = 0  # In this form, it vectorises on any processor.
    cdef Py_ssize_t i
    for i in range(size - 1):
        signs |= tf_bits(top[i]) - tf_bits(top[i + 1]) - 1
    return signs >> 63


cdef inline size_t write_survival(
    const double *top, Py_ssize_t top_size, const Bin *bins, size_t bin_count, SurvivalBins out
) noexcept nogil:
    """Write a bin for each distinct value of `top`, and then the `bins` below. Return how many.

    `bins` is NULL if `top` holds every positive value. `out` has room for all values and bins.
    """
    cdef Py_ssize_t i, last = top_size - 1
    cdef size_t size = 0
    cdef int64_t total = 0
    while last >= 0 and not tf_bits(top[last]) >> TF_BIN_SHIFT:
        last -= 1
    if last < 0:
        return 0
    if not has_ties(top, last + 1):
        memcpy(out.lows, top, last * sizeof(double))
        memcpy(out.highs, top, last * sizeof(double))
        for i in range(last):
            out.ranks[i] = i + 1
        size = last
    for i in range(<Py_ssize_t>size, last):  # Blindly: with ties, a branch would mispredict.
        out.lows[size], out.highs[size], out.ranks[size] = top[i], top[i], i + 1
        size += top[i] != top[i + 1]
    if bins == NULL:
        out.lows[size], out.highs[size], out.ranks[size] = top[last], top[last], last + 1
        return size + 1
    # The last top value may have ties that were not kept, so it joins the rest of its bin.
    for i in range(<Py_ssize_t>bin_count):
        total += bins[i].count
        if total > last:
            out.lows[size], out.highs[size] = bins[i].low, min(bins[i].high, top[last])
            out.ranks[size] = total
            size += 1
    return size


cdef inline bint is_constant(SurvivalBins curve, size_t size, int64_t n) noexcept nogil:
    return size == 1 and curve.ranks[0] == n > 1 and curve.lows[0] == curve.highs[0]
