# The empirical survival curve as the kernels see it: bins of values, from the top down.

from arrays cimport Elements, elements_of
from libc.stdint cimport int64_t
from search cimport first_reaching


cdef struct SurvivalCurve:  # See the class of that name in tailfast/_summaries/survival.py.
    Py_ssize_t size
    const double *lows
    const double *highs
    const int64_t *ranks
    int64_t n
    bint is_complete
    double dispersion
    const double *weights  # In or above each bin, as are their squares. NULL if all are equal.
    const double *squares
    bint is_bounded
    double origin  # A level stands for the value that lies it, or its reciprocal, from here.


cdef inline int64_t rank_above(const SurvivalCurve *s, Py_ssize_t bin) noexcept nogil:
    """Return how many values lie above `bin`."""
    return s.ranks[bin - 1] if bin else 0


cdef inline Py_ssize_t bin_reaching(const SurvivalCurve *s, double rank) noexcept nogil:
    """Return the first bin that reaches `rank`, or the last."""
    return first_reaching(s.ranks, 0, s.size - 1, rank)


cdef inline SurvivalCurve survival_of_bins(lows, highs, ranks) except *:
    """Point into the bins of a whole, plain sample, which the caller keeps alive."""
    cdef Elements low = elements_of(lows, "d"), high = elements_of(highs, "d")
    cdef Elements rank = elements_of(ranks, "lq")
    if not 0 < rank.size == low.size == high.size:
        raise ValueError("lows, highs and ranks must have one length, and not be empty")
    cdef const int64_t *counts = <const int64_t *>rank.start
    return SurvivalCurve(
        rank.size, <const double *>low.start, <const double *>high.start, counts,
        counts[rank.size - 1], True, 1, NULL, NULL, False, 0,
    )


cdef inline int orient(SurvivalCurve *s, orientation) except -1:
    s.is_bounded = orientation.is_bounded
    s.origin = (orientation.endpoint or 0) if s.is_bounded else orientation.shift
    return 0


cdef inline SurvivalCurve survival_of(survival) except *:
    """Point into a `SurvivalCurve` of Python, which the caller keeps alive."""
    cdef SurvivalCurve s = survival_of_bins(survival.lows, survival.highs, survival.ranks)
    cdef const double[::1] weights, squares
    s.n, s.is_complete, s.dispersion = survival.n, survival.is_complete, survival.dispersion
    orient(&s, survival.orientation)
    if survival.weights is not None:
        weights, squares = survival.weights.ranks, survival.weights.squares
        if not s.size == weights.shape[0] == squares.shape[0]:
            raise ValueError("the weights must have a value for each bin")
        s.weights, s.squares = &weights[0], &squares[0]
    return s
