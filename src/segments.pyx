"""Cut a log-log survival curve into segments whose slopes are independent, with known noise."""

from libc.math cimport log
from libc.stdint cimport int64_t
from logs cimport log_ratio
from special cimport digamma, trigamma

import numpy as np

cdef double GROWTH = 1.3  # Of the rank, from one cut to the next.
cdef double FEWEST = 3  # Values in a segment.

cdef enum:
    MAX_CUTS = 192  # GROWTH ** MAX_CUTS exceeds any count.


cdef Py_ssize_t choose_cuts(
    const int64_t[::1] ranks, double lumpiness, int64_t[::1] cuts
) noexcept nogil:
    # The targets are a fixed grid, so that a cut which ties or bins displace moves no other.
    cdef double target = 1, earliest = 0, rank
    cdef Py_ssize_t i, count = 0
    for i in range(ranks.shape[0]):
        rank = ranks[i] / lumpiness
        if rank >= target and rank >= earliest and count < MAX_CUTS:
            cuts[count] = i
            count += 1
            earliest = max(rank + FEWEST - 1, rank * (1 + GROWTH) / 2)
            while target <= rank:
                target = max(target + FEWEST, target * GROWTH)
    return count


def cut(const double[::1] edges, const int64_t[::1] ranks, double n, double lumpiness):
    """Cut the curve that has `ranks` of `n` values above its descending `edges`.

    `lumpiness` values count as one. Returns the index of the edge at each cut and, for each
    segment, log(rank / n) at its middle, its log slope, and the variance of that.
    """
    if edges.shape[0] != ranks.shape[0]:
        raise ValueError("edges and ranks differ in length")
    indices = np.empty(MAX_CUTS, np.int64)
    cdef int64_t[::1] cuts = indices
    cdef Py_ssize_t i, count = choose_cuts(ranks, lumpiness, cuts)
    table = np.empty((3, max(count - 1, 0)))
    cdef double[:, ::1] out = table
    cdef double upper, lower, expected, variance, shape
    with nogil:
        for i in range(count - 1):
            # An edge lies between two values: half a rank further down than the upper one.
            upper = ranks[cuts[i]] / lumpiness + 0.5
            lower = ranks[cuts[i + 1]] / lumpiness + 0.5
            # In a Pareto tail, alpha times the segment's length is close to a gamma variable.
            expected = digamma(lower) - digamma(upper)
            variance = trigamma(upper) - trigamma(lower)
            out[0, i] = digamma(lower) - expected / 2 - log(n / lumpiness)
            out[2, i] = trigamma(expected * expected / variance)
            # Neighbours share the gap that an edge halves. That smooths each, so the logarithm's
            # bias is smaller, but gives them no more information between them.
            variance -= (1 / (upper * upper) + 1 / (lower * lower)) / 4
            shape = expected * expected / variance
            out[1, i] = (
                log(log_ratio(edges[cuts[i]], edges[cuts[i + 1]]) / expected * shape)
                - digamma(shape)
            )
    return indices[:count], table
