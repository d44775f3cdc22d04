# A survival curve as cells of neighbouring values, from the top down.

from libc.stdint cimport int64_t


cdef struct Survival:  # The class of that name in tailfast/_summaries/survival.py has the meanings.
    Py_ssize_t size
    const double *lows
    const double *highs
    const int64_t *ranks
    int64_t n
    bint is_complete
    double lumpiness
    const double *weights  # In or above each cell, as are their squares. NULL if all are equal.
    const double *squares
    bint is_bounded
    double origin  # A level stands for the value that lies it, or its reciprocal, from here.


cdef inline int64_t rank_above(const Survival *s, Py_ssize_t cell) noexcept nogil:
    """Return how many values lie above `cell`."""
    return s.ranks[cell - 1] if cell else 0


cdef inline Py_ssize_t cell_reaching(const Survival *s, double rank) noexcept nogil:
    """Return the first cell that reaches `rank`, or the last."""
    cdef Py_ssize_t middle, low = 0, high = s.size - 1
    while low < high:
        middle = (low + high) // 2
        if s.ranks[middle] < rank:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline Survival survival_of_cells(
    const double[::1] lows, const double[::1] highs, const int64_t[::1] ranks
) except *:
    """Point into the cells of a whole, plain sample, which the caller keeps alive."""
    cdef Py_ssize_t size = ranks.shape[0]
    if not 0 < size == lows.shape[0] == highs.shape[0]:
        raise ValueError("lows, highs and ranks must have one length, and not be empty")
    return Survival(
        size, &lows[0], &highs[0], &ranks[0], ranks[size - 1], True, 1, NULL, NULL, False, 0
    )


cdef inline int orient(Survival *s, orientation) except -1:
    s.is_bounded = orientation.is_bounded
    s.origin = (orientation.endpoint or 0) if s.is_bounded else orientation.shift
    return 0


cdef inline Survival survival_of(survival) except *:
    """Point into a `Survival` of Python, which the caller keeps alive."""
    cdef Survival s = survival_of_cells(survival.lows, survival.highs, survival.ranks)
    cdef const double[::1] weights, squares
    s.n, s.is_complete, s.lumpiness = survival.n, survival.is_complete, survival.dispersion
    orient(&s, survival.orientation)
    if survival.weights is not None:
        weights, squares = survival.weights.ranks, survival.weights.squares
        if not s.size == weights.shape[0] == squares.shape[0]:
            raise ValueError("the weights must have a value for each cell")
        s.weights, s.squares = &weights[0], &squares[0]
    return s
