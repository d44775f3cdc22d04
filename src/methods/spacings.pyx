"""Log-spacings U(i) = i log(X(i) / X(i + 1)) of positive, descending values, and their sums."""

from libc.stdint cimport int64_t
from logs cimport BATCH, log_ratio, sum_spacings

from tailfast._kernels.dispatch cimport active

import numpy as np


def log_spacings(const double[::1] top, double[::1] out):
    """Write the log-spacing of each adjacent pair in `top`."""
    if out.shape[0] != max(top.shape[0] - 1, 0):
        raise ValueError("out needs one slot for each adjacent pair")
    cdef Py_ssize_t start = 0
    cdef int i, size
    cdef double first_rank
    with nogil:
        while start < out.shape[0]:
            size, first_rank = min(<Py_ssize_t>BATCH, out.shape[0] - start), start + 1
            active.log_ratios(&top[start], size, &out[start])
            for i in range(size):
                out[start + i] *= first_rank + i
            start += size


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
