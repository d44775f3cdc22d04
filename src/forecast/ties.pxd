# Estimate the dispersion of a sample from ties among its top values that no rounding explains.

from empirical cimport Empirical, gap_below
from libc.stdint cimport int64_t, uint64_t
from network cimport Layers, clipped


cdef enum:
    REPETITION_BINS = 48


cdef inline bint is_on_a_lattice(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Whether two of the four gaps around `bin` are alike, in size or as ratios."""
    cdef Py_ssize_t i, j
    cdef double ratio
    for i in range(bin - 2, bin + 1):
        for j in range(i + 1, bin + 2):
            ratio = gap_below(e, i) / gap_below(e, j)
            if 0.93 < ratio < 1.07 or 0.93 < ratio * e.lows[j] / e.lows[i] < 1.07:
                return True
    return False


cdef inline double shared_divisor(const Empirical *e) noexcept nogil:
    """Return the largest number that divides the count of every top bin, if they are many."""
    cdef uint64_t rest, divisor = 0
    cdef Py_ssize_t bin
    for bin in range(1, min(e.size, <Py_ssize_t>REPETITION_BINS)):
        rest = <uint64_t>e.seen[bin] - <uint64_t>e.seen[bin - 1]
        while rest:
            divisor, rest = rest, divisor % rest
        if divisor == 1:
            break
    return divisor if e.size > REPETITION_BINS // 3 else 1


cdef inline double uneven_repetition(const Empirical *e) noexcept nogil:
    """Return how many values stand for one, if the top ones repeat and rounding is not why."""
    cdef double count, bins = 0, repeated = 0, total = 0, squares = 0, first_total = 0
    cdef Py_ssize_t bin, fewest = REPETITION_BINS // 4
    for bin in range(2, min(e.size - 2, <Py_ssize_t>REPETITION_BINS)):
        if e.lows[bin] == e.highs[bin] and not is_on_a_lattice(e, bin):
            count = <double>e.seen[bin] - <double>e.seen[bin - 1]
            bins, repeated = bins + 1, repeated + (count > 1)
            total, squares = total + count, squares + count * count
            first_total = total if bins <= fewest // 2 else first_total
    if bins < fewest or repeated < 0.4 * bins:
        return 1
    if total / bins > 4 * first_total / (fewest // 2):
        return 1  # Counts that grow downwards are those of an uneven lattice.
    return min(squares / total, 2 * total / bins)  # One popular value must not decide it.


cdef inline double repetition(const Empirical *e) noexcept nogil:
    cdef Py_ssize_t top = min(e.size, <Py_ssize_t>REPETITION_BINS)
    if e.seen[top - 1] == top:  # None repeats.
        return 1
    cdef double most = max(e.seen[e.size - 1] / 20.0, 1.0)
    return clipped(max(shared_divisor(e), uneven_repetition(e)), 1, most)


cdef inline Empirical empirical_of(
    Py_ssize_t size, const double *lows, const double *highs, const int64_t *seen, double n,
    const Layers *buckets,
) noexcept nogil:
    cdef Empirical e = Empirical(size, lows, highs, seen, NULL, NULL, 1, n, buckets)
    e.dispersion = repetition(&e)
    e.n /= e.dispersion
    return e
