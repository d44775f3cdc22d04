# The survival curves of a table's rows, held end to end in shared arrays.

from libc.stdint cimport int64_t
from survival cimport SurvivalCurve


cdef struct Rows:
    Py_ssize_t size
    SurvivalCurve all
    const int64_t *starts  # Row i has the bins from starts[i] up to starts[i + 1].
    const int64_t *n


cdef inline Rows rows_of(curves) except *:
    """Point into the arrays of `curves`, which the caller keeps alive."""
    cdef const double[::1] lows = curves.lows, highs = curves.highs
    cdef const int64_t[::1] ranks = curves.ranks, starts = curves.starts, n = curves.n
    cdef Py_ssize_t i, size = n.shape[0], length = ranks.shape[0]
    if not (0 < size == starts.shape[0] - 1 and length == lows.shape[0] == highs.shape[0]):
        raise ValueError("the arrays of the bins do not fit each other, or have no rows")
    for i in range(size):
        if not 0 <= starts[i] <= starts[i + 1] <= length:
            raise ValueError("starts must rise, within the bins")
    cdef SurvivalCurve all = SurvivalCurve(0, NULL, NULL, NULL, 0, True, 1, NULL, NULL, False, 0)
    if length:
        all.lows, all.highs, all.ranks = &lows[0], &highs[0], &ranks[0]
    return Rows(size, all, &starts[0], &n[0])


cdef inline SurvivalCurve row_of(const Rows *rows, Py_ssize_t i) noexcept nogil:
    cdef SurvivalCurve s = rows.all
    cdef int64_t start = rows.starts[i]
    s.size, s.n = rows.starts[i + 1] - start, rows.n[i]
    if s.size:
        s.lows, s.highs, s.ranks = s.lows + start, s.highs + start, s.ranks + start
    return s
