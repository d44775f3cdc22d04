"""Estimators that are made of the first two moments of the top log sizes."""

from libc.math cimport NAN
from logs cimport BATCH
from ragged cimport Ragged, ragged_of

from tailfast._kernels.dispatch cimport active

import numpy as np


def moment_estimates(tops, double[::1] path=None):
    """Return the moment estimate of xi for each row of `tops`: NaN if its first k are all equal.

    For a single row, `path` takes the estimate at every k.
    """
    cdef Ragged rows = ragged_of(tops, 2)
    cdef double *every_k = NULL
    if path is not None:
        if rows.row_count != 1 or path.shape[0] != rows.sizes[0] - 1:
            raise ValueError("path needs one row, and one slot for each adjacent pair")
        every_k = &path[0]
    estimates = np.empty(rows.row_count)
    cdef double[::1] out = estimates
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.row_count):
            out[row] = _moment(rows.values + rows.starts[row], rows.sizes[row] - 1, every_k)
    return estimates


cdef double _moment(const double *top, Py_ssize_t k, double *path) noexcept nogil:
    cdef double gaps[BATCH]
    cdef Py_ssize_t i, start = 0, size
    cdef double inverse, mean = 0, total = 0, squares = 0
    while start < k:
        size = min(<Py_ssize_t>BATCH, k - start)
        active.log_ratios(top + start, size, gaps)
        for i in range(start, start + size):
            inverse = 1.0 / (i + 1)
            # Welford's update: the new value lies the last mean excess below the others' mean.
            squares += total * mean * inverse
            total += (i + 1) * gaps[i - start]
            mean = total * inverse
            if path:
                path[i] = _xi(mean, total, squares)
        start += size
    return _xi(mean, total, squares)


cdef inline double _xi(double mean, double total, double squares) noexcept nogil:
    """Dekkers, Einmahl and de Haan's M1 + 1 - 1 / (2 (1 - M1^2 / M2)), in centred `squares`."""
    return mean + 0.5 - 0.5 * total * mean / squares if squares > 0 else NAN


def rank_size_lines(spacings, const double[::1] log_ranks, bint dual):
    """Return alpha and the intercept of each row's line, in log(X(i) / X(1)) and `log_ranks`.

    A row has the k - 1 log-spacings between its k sizes, which keep their digits between near-ties.
    The line is Gabaix and Ibragimov's (1.3), or (1.4) if `dual`; with harmonic numbers for
    `log_ranks`, their (3.10) or (3.11). It is NaN if the sizes are all equal.
    """
    cdef Ragged rows = ragged_of(spacings, 0)
    lines = np.empty((2, rows.row_count))
    cdef double[:, ::1] out = lines
    cdef Py_ssize_t row, i, k
    for row in range(rows.row_count):
        if rows.sizes[row] >= log_ranks.shape[0]:
            raise ValueError("log_ranks needs one slot for each size")
    cdef const double *u
    cdef double size, mean_size, mean_rank, x, y, xx, xy, yy, alpha
    with nogil:
        for row in range(rows.row_count):
            u, k = rows.values + rows.starts[row], rows.sizes[row] + 1
            size, mean_size, mean_rank = 0, 0, log_ranks[0]
            for i in range(1, k):
                size -= u[i - 1] / i
                mean_size += size
                mean_rank += log_ranks[i]
            mean_size, mean_rank = mean_size / k, mean_rank / k
            size = xx = xy = yy = 0
            for i in range(k):
                if i:
                    size -= u[i - 1] / i
                x, y = size - mean_size, log_ranks[i] - mean_rank
                xx += x * x
                xy += x * y
                yy += y * y
            alpha = NAN if size == 0 else -yy / xy if dual else -xy / xx
            out[0, row], out[1, row] = alpha, mean_rank + alpha * mean_size
    return lines
