"""Measure how unevenly the large values of a series fall over its timeline."""

from libc.math cimport INFINITY, cbrt, exp, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memset
from memory cimport resized
from stretches cimport BINS, FAILED, NOT_POSITIVE, Stretches, free_stretches, lower_edge, row_at

from tailfast._kernels.table_rows cimport RowMembers
from tailfast._kernels.timelines cimport Timelines

import numpy as np


cpdef enum:
    PARTS = 8  # Quantiles are compared between so many equal parts of a series.
    FEWEST_BEYOND = 16  # Values over a level, for its spread over time to be measured.

cdef enum:
    FEWEST_BINS = 3  # Between the median and the top. With fewer, the counts show too little.
    FEWEST_FOR_ALPHA = 50

cdef double FURTHEST_BELOW = 3  # In log level, for a part that has too few positive values.


cdef struct Series:
    const Stretches *stretches
    Py_ssize_t size, bins
    double n
    double *sizes  # The values in each stretch.
    double *above  # For each stretch and then for all: the values in or above each bin.
    double *parts  # The same for each part, and last for the whole.


def profiles(Timelines timelines not None, rows, const double[:, :] depths, const int64_t[:] ks):
    """Describe each row, which joins some timelines, at its `depths` and for a tail of `ks` values.

    Returns a table with a line for each row: its number of stretches, or 0 if it has no order; the
    normal score of the evidence against independence; the index of dispersion of the tail's log
    excesses, and that of the failures. Beside it are the log ratios of each part's quantile to the
    whole's, by row, depth and part. A depth that few values lie beyond gets those of a lesser one.
    """
    cdef RowMembers table = RowMembers(rows, len(timelines))
    if not depths.shape[0] == ks.shape[0] == table.size:
        raise ValueError("need depths and a k for each row")
    figures = np.zeros((table.size, 4))
    deviations = np.zeros((table.size, depths.shape[1], PARTS))
    cdef double[:, ::1] figure = figures
    cdef double[:, :, ::1] deviation = deviations
    cdef Py_ssize_t row, i
    cdef Stretches *s = NULL
    cdef Series series
    cdef double depth, shallowest, deepest
    series.sizes = NULL
    try:
        with nogil:
            for row in range(table.size):
                figure[row, 2] = figure[row, 3] = 1
                if timelines.is_sorted(table.at(row)):
                    continue
                free_stretches(s)
                s = NULL
                s = timelines.joined(table.at(row))
                if s.size < 2:
                    continue
                accumulate(s, &series)
                figure[row, 0], figure[row, 3] = s.size, failure_dispersion(&series)
                if not series.bins or pooled(&series)[0] < 2 * FEWEST_BEYOND:
                    continue
                figure[row, 1] = evidence(&series)
                figure[row, 2] = excess_dispersion(&series, ks[row]) if ks[row] else 1
                shallowest = log(2 * series.n / pooled(&series)[0])
                deepest = log(series.n / FEWEST_BEYOND)
                split(&series)
                for i in range(depths.shape[1]):
                    depth = max(min(depths[row, i], deepest), shallowest)
                    compare_parts(&series, series.n * exp(-depth), &deviation[row, i, 0])
    finally:
        free_stretches(s)
        free(series.sizes)
    return figures, deviations


cdef inline double *pooled(const Series *series) noexcept nogil:
    return series.above + series.size * series.bins


cdef int accumulate(const Stretches *s, Series *series) except -1 nogil:
    cdef Py_ssize_t i, bin, bins = s.width - BINS
    cdef size_t doubles = s.size + (s.size + 1 + PARTS) * bins
    series.sizes = <double *>resized(series.sizes, doubles * sizeof(double))
    series.stretches, series.size, series.bins, series.n = s, s.size, bins, 0
    series.above = series.sizes + s.size
    series.parts = series.above + (s.size + 1) * bins
    cdef double *total = pooled(series)
    cdef double *above
    cdef const int64_t *counts
    cdef int64_t count
    memset(total, 0, bins * sizeof(double))
    for i in range(s.size):
        count, counts, above = 0, row_at(s, i) + BINS, series.above + i * bins
        for bin in range(bins - 1, -1, -1):
            count += counts[bin]
            above[bin] = count
        for bin in range(bins):
            total[bin] += above[bin]
        series.sizes[i] = count + row_at(s, i)[NOT_POSITIVE]
        series.n += series.sizes[i]
    return 0


cdef void split(Series *series) noexcept nogil:
    """Deal the stretches into equal parts. One that spans a border is shared in proportion."""
    cdef Py_ssize_t i, part, bin, bins = series.bins
    cdef double share, start = 0, length = series.n / <int>PARTS
    memset(series.parts, 0, <int>PARTS * bins * sizeof(double))
    for i in range(series.size):
        for part in range(<int>PARTS):
            share = min(start + series.sizes[i], (part + 1) * length) - max(start, part * length)
            if share > 0:
                share /= series.sizes[i]
                for bin in range(bins):
                    series.parts[part * bins + bin] += share * series.above[i * bins + bin]
        start += series.sizes[i]


cdef Py_ssize_t bin_reaching(const double *above, Py_ssize_t bins, double rank) noexcept nogil:
    """Return the highest bin with at least `rank` values in or above it, or -1."""
    cdef Py_ssize_t middle, low = -1, high = bins
    while high - low > 1:
        middle = (low + high) // 2
        if above[middle] >= rank:
            low = middle
        else:
            high = middle
    return low


cdef double log_level(const Series *series, const double *above, double rank) noexcept nogil:
    """Return the log of the level that `rank` values exceed, as if a bin's lay evenly in it."""
    cdef Py_ssize_t bin = bin_reaching(above, series.bins, rank)
    if bin < 0:
        return -INFINITY
    cdef double beyond = above[bin + 1] if bin + 1 < series.bins else 0
    cdef double low = lower_edge(series.stretches.first_bin + bin)
    cdef double high = min(lower_edge(series.stretches.first_bin + bin + 1), 1.79e308)
    return log(low + (high - low) * ((above[bin] - rank) / (above[bin] - beyond)))


cdef void compare_parts(const Series *series, double rank, double *out) noexcept nogil:
    cdef double whole = log_level(series, pooled(series), rank)
    cdef Py_ssize_t part
    for part in range(<int>PARTS):
        out[part] = log_level(series, series.parts + part * series.bins, rank / <int>PARTS) - whole
        out[part] = max(out[part], -FURTHEST_BELOW)


cdef double evidence(const Series *series) noexcept nogil:
    """Test the counts over several levels, in single stretches and in fours. Return the worst."""
    cdef const double *total = pooled(series)
    cdef double rank = total[0] / 2, score = 0
    cdef Py_ssize_t bin, top = bin_reaching(total, series.bins, FEWEST_BEYOND)
    if top - bin_reaching(total, series.bins, rank) < FEWEST_BINS:
        return INFINITY
    while rank >= FEWEST_BEYOND:
        bin = bin_reaching(total, series.bins, rank)
        bin += total[bin] == series.n
        score = max(score, count_score(series, bin, 1), count_score(series, bin, 4))
        rank /= 4
    return score


cdef double count_score(const Series *series, Py_ssize_t bin, Py_ssize_t step) noexcept nogil:
    """Return Pearson's chi-squared for the counts from `bin` up, as a Wilson-Hilferty score."""
    cdef double share = pooled(series)[bin] / series.n, squares = 0, count = 0, size = 0
    cdef double left = series.n, least = step * series.n / (2 * series.size)
    cdef Py_ssize_t i, blocks = 0
    for i in range(series.size):
        count += series.above[i * series.bins + bin]
        size, left = size + series.sizes[i], left - series.sizes[i]
        # A block that is far smaller than the rest would have too few values for the test.
        if size and (left == 0 or (i % step == step - 1 and min(size, left) >= least)):
            squares += (count - share * size) ** 2 / (size * share * (1 - share))
            blocks, count, size = blocks + 1, 0, 0
    if blocks < 2:
        return 0
    cdef double variance = 2.0 / (9 * (blocks - 1))
    return (cbrt(squares / (blocks - 1)) - 1 + variance) / sqrt(variance)


cdef double excess_dispersion(const Series *series, int64_t k) noexcept nogil:
    """Return the variance of the stretches' sums of log excesses, over that for independent ones.

    The mean log excess is Hill's estimate, so this is how many values count as one for alpha.
    """
    cdef const double *total = pooled(series)
    cdef double rank = min(max(min(<double>k, total[0] / 4), FEWEST_FOR_ALPHA), total[0])
    cdef Py_ssize_t i, bin, first = bin_reaching(total, series.bins, rank)
    cdef double count, pull, mean = 0, single = 0, blocked = 0
    for bin in range(first + 1, series.bins):
        mean += total[bin] / total[first]  # A bin's number stands for its log.
    for i in range(series.size):
        pull = 0
        for bin in range(first, series.bins):
            count = row_at(series.stretches, i)[BINS + bin]
            pull += count * (bin - first - mean)
            single += count * (bin - first - mean) ** 2
        blocked += pull * pull
    return blocked / single * series.size / (series.size - 1) if single > 0 else 1


cdef double failure_dispersion(const Series *series) noexcept nogil:
    """Return the variance of the stretches' counts of failures, over that for independent ones."""
    cdef Py_ssize_t i
    cdef double count, share, failed = 0, squares = 0
    for i in range(series.size):
        failed += row_at(series.stretches, i)[FAILED]
    if failed == 0 or series.n == 0:
        return 1
    share = failed / (failed + series.n)
    for i in range(series.size):
        count = row_at(series.stretches, i)[FAILED]
        squares += (count - share * (count + series.sizes[i])) ** 2
    return squares / (failed * (1 - share)) * series.size / (series.size - 1)
