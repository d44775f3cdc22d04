"""The exact search for the threshold of least Kolmogorov-Smirnov distance.

A sample is its distinct values, descending, and the observations at or above each: their ranks.
"""

from libc.math cimport INFINITY, exp, fabs, log1p
from libc.stdint cimport int64_t
from logs cimport log_ratio

import numpy as np

cdef double[5] BERNOULLI = [1.0 / 12, -1.0 / 720, 1.0 / 30240, -1.0 / 1209600, 1.0 / 47900160]


cdef struct Sums:  # Over the integers x >= v, of (x / v)^-s times 1, log(x / v) and its square.
    double total, first, second


cdef struct Candidate:
    const double *values
    const double *depths  # log(X(1) / value)
    const int64_t *ranks
    bint discrete
    Py_ssize_t last  # The threshold's index.
    double alpha, share, scale  # Of one observation; of the fitted law.
    double distance  # The largest gap so far,
    Py_ssize_t witness  # and where it lies.
    double limit  # The candidate loses beyond this distance.


cdef Sums zeta_sums(double alpha, double v) noexcept nogil:
    """Add terms until they vanish or vary slowly, and finish by Euler and Maclaurin's formula."""
    cdef Sums sums = Sums(0, 0, 0)
    cdef double s = alpha + 1, j = 0, depth = 0, term = 1
    while v + j < 16 + 2 * s:
        sums.total += term
        sums.first += term * depth
        sums.second += term * depth * depth
        j += 1
        depth = log1p(j / v)
        term = exp(-s * depth)
        if term < 1e-18 * sums.first or term == 0:
            return sums
    # The rest is `term` times `rest`. Names that end in 1 and 2 are derivatives in s.
    cdef double step = 1 / (v + j), factor
    cdef double rest = (v + j) / alpha, rest1 = -rest / alpha, rest2 = -2 * rest1 / alpha
    cdef double rising = 1, rising1 = 0, rising2 = 0
    cdef int order
    rest += 0.5
    for order in range(9):
        factor = (s + order) * step
        rising2 = rising2 * factor + 2 * rising1 * step
        rising1 = rising1 * factor + rising * step
        rising *= factor
        if order % 2 == 0:
            rest += BERNOULLI[order // 2] * rising
            rest1 += BERNOULLI[order // 2] * rising1
            rest2 += BERNOULLI[order // 2] * rising2
    sums.total += term * rest
    sums.first += term * (depth * rest - rest1)
    sums.second += term * (depth * depth * rest - 2 * depth * rest1 + rest2)
    return sums


cdef double discrete_alpha(double mean, double v) noexcept nogil:
    """Return the alpha at which log(X / v) has this `mean`, by Newton steps on log-log axes."""
    cdef double alpha = 1 / (mean + log1p(0.5 / (v - 0.5))), fitted, step
    cdef Sums sums
    for _ in range(100):
        sums = zeta_sums(alpha, v)
        fitted = sums.first / sums.total
        step = log1p(fitted / mean - 1) / (alpha * (sums.second / sums.first - fitted))
        alpha *= exp(max(min(step, 0.5), -0.5))
        if fabs(step) < 1e-8:
            break
    return alpha


cdef inline double visit(Candidate *c, Py_ssize_t i) noexcept nogil:
    """Record the gaps at both ends of a block of ties, and return the fitted P(X >= its value)."""
    cdef double excess = c.depths[c.last] - c.depths[i], fitted, mass, gap
    cdef int64_t above = c.ranks[i - 1] if i else 0
    if c.discrete:
        mass = exp(-(c.alpha + 1) * excess) * c.scale
        fitted = mass * zeta_sums(c.alpha, c.values[i]).total
        gap = fabs(fitted - mass - above * c.share)
    else:
        fitted = exp(-c.alpha * excess)
        gap = fabs(fitted - min(above + 1, c.ranks[i]) * c.share)
    gap = max(gap, fabs(fitted - c.ranks[i] * c.share))
    if gap > c.distance:
        c.distance, c.witness = gap, i
    return fitted


cdef void visit_between(
    Candidate *c, Py_ssize_t a, Py_ssize_t b, double at_a, double at_b
) noexcept nogil:
    """Bisect, skipping every range in which two monotone curves cannot part any further."""
    if b - a < 2 or c.distance > c.limit:
        return
    if max(at_b - c.ranks[a] * c.share, c.ranks[b] * c.share - at_a) <= c.distance:
        return
    cdef Py_ssize_t middle = (a + b) // 2
    cdef double at_middle = visit(c, middle)
    visit_between(c, a, middle, at_a, at_middle)
    visit_between(c, middle, b, at_middle, at_b)


cdef inline void measure(Candidate *c, Py_ssize_t last, double total) noexcept nogil:
    """Fit from `last` on, and find the distance, unless one gap exceeds the limit."""
    c.last, c.share, c.distance = last, 1.0 / c.ranks[last], 0
    if c.discrete:
        c.alpha = discrete_alpha(total * c.share, c.values[last])
        c.scale = 1 / zeta_sums(c.alpha, c.values[last]).total
    else:
        c.alpha = c.ranks[last] / total
    # The gap that ruled out one candidate nearly always rules out its neighbour.
    visit(c, min(c.witness, last))
    if c.distance <= c.limit:
        visit_between(c, 0, last, visit(c, 0), visit(c, last))


def least_distance(
    const double[::1] values, const int64_t[::1] ranks, Py_ssize_t first, bint discrete
):
    """Return the best threshold's index, from `first` on, with its alpha and its distance."""
    cdef Py_ssize_t size = values.shape[0], i, best = first, stride = 4096
    if ranks.shape[0] != size or not 1 <= first < size:
        raise ValueError("values and ranks must have one length, with first inside it")
    cdef double[::1] depths = np.empty(size), totals = np.empty(size)
    cdef double gap, alpha = 0
    cdef Candidate c
    c.values, c.depths, c.ranks = &values[0], &depths[0], &ranks[0]
    c.discrete, c.witness, c.limit = discrete, 0, INFINITY
    with nogil:
        depths[0] = totals[0] = 0
        for i in range(1, size):
            gap = log_ratio(values[i - 1], values[i])
            depths[i] = depths[i - 1] + gap
            totals[i] = totals[i - 1] + ranks[i - 1] * gap
        # Coarse rounds set a tight limit early. The last round tries every candidate.
        while stride:
            i = size - 1
            while i >= first:
                measure(&c, i, totals[i])
                if c.distance < c.limit or (c.distance == c.limit and i > best):
                    best, alpha, c.limit = i, c.alpha, c.distance
                i -= stride
            stride //= 16
    return best, alpha, c.limit


def zeta_moments(double alpha, double v):
    """Return v^s zeta(s, v) at s = alpha + 1, and the variance of log X under that law."""
    if not (alpha > 0 and v >= 1):
        raise ValueError("alpha must be positive and v at least 1")
    cdef Sums sums = zeta_sums(alpha, v)
    cdef double mean = sums.first / sums.total
    return sums.total, sums.second / sums.total - mean * mean
