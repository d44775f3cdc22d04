"""Log-spacings U(i) = i log(X(i) / X(i + 1)) of positive, descending values, and their sums."""

from libc.stdint cimport int64_t
from logs cimport BATCH, log_ratio, sum_spacings
from ragged cimport Ragged, ragged_of

from tailfast._kernels.dispatch cimport active

import numpy as np


def log_spacings(const double[::1] top, double[::1] out):
    """Write the log-spacing of each adjacent pair in `top`."""
    if out.shape[0] != max(top.shape[0] - 1, 0):
        raise ValueError("out needs one slot for each adjacent pair")
    if out.shape[0]:
        with nogil:
            _write_spacings(&top[0], out.shape[0], &out[0])


def row_spacings(tops):
    """Return the log-spacings of each row of `tops`, at its own start. Other places hold 1."""
    cdef Ragged rows = ragged_of(tops, 1)
    spacings = np.ones(rows.value_count)
    cdef double[::1] out = spacings
    cdef Py_ssize_t row, start
    with nogil:
        for row in range(rows.row_count):
            start = rows.starts[row]
            _write_spacings(rows.values + start, rows.sizes[row] - 1, &out[start])
    return spacings


cdef void _write_spacings(const double *top, Py_ssize_t k, double *out) noexcept nogil:
    """Hall and Welsh (1985), equation (2.2)."""
    cdef Py_ssize_t start = 0
    cdef int i, size
    cdef double first_rank
    while start < k:
        size, first_rank = min(<Py_ssize_t>BATCH, k - start), start + 1
        active.log_ratios(top + start, size, out + start)
        for i in range(size):
            out[start + i] *= first_rank + i
        start += size


def row_sums(tops):
    """Return S(k) of each row of `tops`. Hill's estimate is k / S(k): Hall and Welsh's (1.2)."""
    cdef Ragged rows = ragged_of(tops, 1)
    sums = np.empty(rows.row_count)
    cdef double[::1] out = sums
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.row_count):
            out[row] = sum_spacings(
                active, rows.values + rows.starts[row], NULL, rows.sizes[row] - 1
            )
    return sums


def count_ties(tops):
    """Return how many values in each row of `tops` are distinct, and how many exceed its last."""
    cdef Ragged rows = ragged_of(tops, 1)
    counts = np.empty((2, rows.row_count), np.int64)
    cdef int64_t[:, ::1] out = counts
    cdef Py_ssize_t row, i, above, steps
    cdef const double *top
    with nogil:
        for row in range(rows.row_count):
            top, above, steps = rows.values + rows.starts[row], rows.sizes[row] - 1, 0
            while above and top[above - 1] == top[above]:
                above -= 1
            for i in range(above):
                steps += top[i] != top[i + 1]
            out[0, row], out[1, row] = steps + 1, above
    return counts


def cumulative_sums(const double[::1] terms, double[::1] out):
    """Write the sum of each prefix of `terms`."""
    if out.shape[0] != terms.shape[0]:
        raise ValueError("out needs one slot for each term")
    cdef Py_ssize_t i
    cdef double total = 0
    with nogil:
        for i in range(out.shape[0]):
            total += terms[i]
            out[i] = total


def hill_path(const double[::1] top, double[::1] spacings):
    """Write the log-spacings, which may replace `top`. Return k, their sums, and k over those."""
    if spacings.shape[0] != top.shape[0] - 1:
        raise ValueError("spacings needs one slot for each adjacent pair")
    cdef Py_ssize_t start = 0, n = spacings.shape[0]
    columns = np.empty(n, np.int64), np.empty(n), np.empty(n)
    cdef int64_t[::1] k = columns[0]
    cdef double[::1] sums = columns[1], alpha = columns[2]
    cdef double gaps[BATCH]
    cdef double rank = 0, total = 0
    cdef Py_ssize_t i, size
    with nogil:
        while start < n:
            size = min(<Py_ssize_t>BATCH, n - start)
            active.log_ratios(&top[start], size, gaps)
            for i in range(start, start + size):
                rank += 1
                spacings[i] = rank * gaps[i - start]
                total += rank * gaps[i - start]
                k[i], sums[i], alpha[i] = i + 1, total, rank / total
            start += size
    return columns


def log_excess(const double[::1] top, const int64_t[::1] ranks, double threshold):
    """Return the sum of log(X / threshold) over `top`, as the sum of its log-spacings.

    `ranks` counts the observations at or above each value; None if each stands for one.
    """
    cdef bint repeated = ranks is not None
    if repeated and ranks.shape[0] != top.shape[0]:
        raise ValueError("top and ranks differ in length")
    if top.shape[0] == 0:
        return 0.0
    cdef Py_ssize_t last = top.shape[0] - 1
    cdef double total
    with nogil:
        total = sum_spacings(active, &top[0], &ranks[0] if repeated else NULL, last)
        total += (ranks[last] if repeated else last + 1) * log_ratio(top[last], threshold)
    return total
