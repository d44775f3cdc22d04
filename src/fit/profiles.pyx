"""Test a series for drift and bursts, by comparing its stretches of time with each other."""

from libc.math cimport INFINITY, cbrt, exp, log, round, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memset
from memory cimport resized
from pages cimport FETCHED_CHAINS
from stretches cimport FAILED, NOT_POSITIVE, lower_edge, row_at

from tailfast._kernels.table_rows cimport RowMembers
from tailfast._kernels.timelines cimport Counts, Entry, Timelines

import numpy as np


cpdef enum:
    PARTS = 8  # Quantiles are compared between so many equal parts of a series.
    FEWEST_BEYOND = 16  # Values over a level, for its spread over time to be measured.

cdef enum:
    FEWEST_BINS = 3  # Between the median and the top. With fewer, the counts show too little.
    FEWEST_FOR_ALPHA = 50
    MOST_LEVELS = 32  # Each has a quarter of the values of the one before.

cdef double FURTHEST_BELOW = 3  # In log level, for a part that has too few positive values.
cdef double SHARE_STEPS = 1 << 16  # Such shares add up exactly, in any order of the rows.


cdef struct Series:
    const Entry *entries
    Py_ssize_t entry_count, size, first_bin, bins  # `size` is the number of stretches.
    double n
    double *sizes  # The values in each stretch,
    double *failed  # and its failed rows.
    double *above  # The values in or above each bin.
    double *work


def profiles(
    Timelines timelines not None, rows, const double[:, :] hazards, const int64_t[:] ks,
    double least_score,
):
    """Describe each row, which joins some timelines, at its `hazards` and for a tail of `ks`.

    Returns a table with a line for each row: its number of stretches, or 0 if it has no order; the
    normal score of the evidence against independence; the index of dispersion of the tail's log
    excesses, and that of the failures. Beside it are the log ratios of each part's quantile to the
    whole's, by row, hazard and part. A hazard with few values beyond gets those of a lesser one.
    Only a row with over the `least_score` has its excesses and its parts measured.
    """
    cdef RowMembers table = RowMembers(rows, len(timelines))
    if not hazards.shape[0] == ks.shape[0] == table.size:
        raise ValueError("need hazards and a k for each row")
    figures = np.zeros((table.size, 4))
    deviations = np.zeros((table.size, hazards.shape[1], PARTS))
    cdef double[:, ::1] figure = figures
    cdef double[:, :, ::1] deviation = deviations
    cdef Py_ssize_t row, i
    cdef Counts counts = Counts()
    cdef Series series
    cdef double hazard, shallowest, deepest
    series.sizes = NULL
    try:
        with nogil:
            for row in range(table.size):
                figure[row, 2] = figure[row, 3] = 1
                if row % FETCHED_CHAINS == 0:
                    timelines.fetch(table, row)
                timelines.count(table.at(row), counts)
                if counts.is_sorted or counts.stretches.size < 2:
                    continue
                accumulate(counts, &series)
                figure[row, 0], figure[row, 3] = series.size, failure_dispersion(&series)
                if not series.bins or series.above[0] < 2 * FEWEST_BEYOND:
                    continue
                figure[row, 1] = evidence(&series)
                if figure[row, 1] <= least_score:
                    continue
                figure[row, 2] = excess_dispersion(&series, ks[row]) if ks[row] else 1
                shallowest = log(2 * series.n / series.above[0])
                deepest = log(series.n / FEWEST_BEYOND)
                if hazards.shape[1]:
                    split(&series)
                for i in range(hazards.shape[1]):
                    hazard = max(min(hazards[row, i], deepest), shallowest)
                    compare_parts(&series, series.n * exp(-hazard), &deviation[row, i, 0])
    finally:
        free(series.sizes)
    return figures, deviations


cdef int accumulate(Counts counts, Series *series) except -1 nogil:
    cdef Py_ssize_t i, size = counts.stretches.size, bins = max(counts.high - counts.low + 1, 0)
    cdef size_t work = (MOST_LEVELS + 1) * size + <int>PARTS * bins
    cdef double *start = <double *>resized(series.sizes, (2 * size + bins + work) * sizeof(double))
    series[0] = Series(
        counts.entries, counts.size, size, counts.low, bins, 0, start, start + size,
        start + 2 * size, start + 2 * size + bins,
    )
    cdef int64_t *of_bin = <int64_t *>series.work  # Whole numbers add up faster.
    cdef int64_t *of_stretch = of_bin + bins
    cdef int64_t total = 0
    cdef Entry entry
    memset(of_bin, 0, (bins + size) * sizeof(int64_t))
    for i in range(series.entry_count):
        entry = series.entries[i]
        of_bin[entry.bin - series.first_bin] += entry.count
        of_stretch[entry.stretch] += entry.count
    for i in range(bins - 1, -1, -1):
        total += of_bin[i]
        series.above[i] = total
    for i in range(size):
        series.failed[i] = row_at(counts.stretches, i)[FAILED]
        series.sizes[i] = of_stretch[i] + row_at(counts.stretches, i)[NOT_POSITIVE]
        series.n += series.sizes[i]
    return 0


cdef void split(Series *series) noexcept nogil:
    """Leave in `work` the values in or above each bin, for each of the equal parts of the series.

    A stretch that spans a border is shared in proportion.
    """
    cdef Py_ssize_t i, part, bins = series.bins
    cdef double share, start = 0, length = series.n / <int>PARTS
    cdef double *parts = series.work
    cdef double *shares = parts + <int>PARTS * bins
    cdef Entry entry
    for i in range(series.size):
        for part in range(<int>PARTS):
            share = min(start + series.sizes[i], (part + 1) * length) - max(start, part * length)
            share = max(share, 0) / max(series.sizes[i], 1)
            shares[i * <int>PARTS + part] = round(share * SHARE_STEPS) / SHARE_STEPS
        start += series.sizes[i]
    memset(parts, 0, <int>PARTS * bins * sizeof(double))
    for i in range(series.entry_count):
        entry = series.entries[i]
        add_shares(
            parts + (entry.bin - series.first_bin) * <int>PARTS,
            shares + entry.stretch * <int>PARTS, entry.count,
        )
    for i in range(bins - 2, -1, -1):
        add_shares(parts + i * <int>PARTS, parts + (i + 1) * <int>PARTS, 1)


cdef inline void add_shares(double *totals, const double *shares, double count) noexcept nogil:
    cdef double added[PARTS]
    cdef int part
    for part in range(<int>PARTS):
        added[part] = totals[part] + count * shares[part]
    for part in range(<int>PARTS):
        totals[part] = added[part]


cdef Py_ssize_t bin_reaching(
    const double *above, Py_ssize_t bins, double rank, Py_ssize_t stride=1
) noexcept nogil:
    """Return the highest bin with at least `rank` values in or above it, or -1."""
    cdef Py_ssize_t middle, low = -1, high = bins
    while high - low > 1:
        middle = (low + high) // 2
        if above[middle * stride] >= rank:
            low = middle
        else:
            high = middle
    return low


cdef double log_level(
    const Series *series, const double *above, Py_ssize_t stride, double rank
) noexcept nogil:
    """Return the log of the level that `rank` values exceed, as if a bin's lay evenly in it."""
    cdef Py_ssize_t bin = bin_reaching(above, series.bins, rank, stride)
    if bin < 0:
        return -INFINITY
    cdef double within = above[bin * stride]
    cdef double beyond = above[(bin + 1) * stride] if bin + 1 < series.bins else 0
    cdef double low = lower_edge(series.first_bin + bin)
    cdef double high = min(lower_edge(series.first_bin + bin + 1), 1.79e308)
    return log(low + (high - low) * ((within - rank) / (within - beyond)))


cdef void compare_parts(const Series *series, double rank, double *out) noexcept nogil:
    cdef double whole = log_level(series, series.above, 1, rank)
    cdef Py_ssize_t part
    for part in range(<int>PARTS):
        out[part] = log_level(series, series.work + part, PARTS, rank / <int>PARTS) - whole
        out[part] = max(out[part], -FURTHEST_BELOW)


cdef double evidence(const Series *series) noexcept nogil:
    """Test the counts over several levels, in single stretches and in fours. Return the worst."""
    cdef const double *above = series.above
    cdef double share, rank = above[0] / 2, score = 0
    cdef Py_ssize_t i, bin, level, levels = 0, size = series.size
    cdef Py_ssize_t top = bin_reaching(above, series.bins, FEWEST_BEYOND)
    if top - bin_reaching(above, series.bins, rank) < FEWEST_BINS:
        return INFINITY
    cdef Py_ssize_t lowest[MOST_LEVELS]  # The first bin of each level.
    while rank >= FEWEST_BEYOND:
        bin = bin_reaching(above, series.bins, rank)
        lowest[levels] = bin + (above[bin] == series.n)
        levels, rank = levels + 1, rank / 4

    # A row of `counts` for the values under all levels, and then one for those that reach each.
    cdef int64_t *row_of = <int64_t *>series.work
    cdef int64_t *counts = row_of + series.bins
    cdef Entry entry
    level = 0
    for bin in range(series.bins):
        while level < levels and lowest[level] <= bin:
            level += 1
        row_of[bin] = level * size
    memset(counts, 0, (levels + 1) * size * sizeof(int64_t))
    for i in range(series.entry_count):
        entry = series.entries[i]
        counts[row_of[entry.bin - series.first_bin] + entry.stretch] += entry.count
    for level in range(levels, 0, -1):
        share = above[lowest[level - 1]] / series.n
        score = max(score, count_score(series, counts + level * size, share, 1))
        score = max(score, count_score(series, counts + level * size, share, 4))
        for i in range(size):
            counts[(level - 1) * size + i] += counts[level * size + i]
    return score


cdef double count_score(
    const Series *series, const int64_t *counts, double share, Py_ssize_t step
) noexcept nogil:
    """Return Pearson's chi-squared for blocks of `step` stretches, as a Wilson-Hilferty score."""
    cdef double squares = 0, count = 0, size = 0
    cdef double left = series.n, least = step * series.n / (2 * series.size)
    cdef Py_ssize_t i, blocks = 0
    for i in range(series.size):
        count += counts[i]
        size, left = size + series.sizes[i], left - series.sizes[i]
        # A block that is far smaller than the rest would have too few values for the test.
        if size and (left == 0 or ((i + 1) & (step - 1) == 0 and min(size, left) >= least)):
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
    cdef const double *above = series.above
    cdef double rank = min(max(min(<double>k, above[0] / 4), FEWEST_FOR_ALPHA), above[0])
    cdef Py_ssize_t i, excess, first = bin_reaching(above, series.bins, rank)
    cdef double count, mean = 0, squares = 0, blocked = 0
    cdef double *counts = series.work
    cdef double *sums = counts + series.size
    for i in range(first + 1, series.bins):
        mean += above[i] / above[first]  # A bin's number stands for its log.
    memset(counts, 0, 2 * series.size * sizeof(double))
    for i in range(series.entry_count):
        excess, count = series.entries[i].bin - series.first_bin - first, series.entries[i].count
        if excess >= 0:
            counts[series.entries[i].stretch] += count
            sums[series.entries[i].stretch] += count * excess
            squares += count * excess * excess
    for i in range(series.size):
        blocked += (sums[i] - counts[i] * mean) ** 2
    cdef double single = squares - above[first] * mean * mean
    return blocked / single * series.size / (series.size - 1) if single > 0 else 1


cdef double failure_dispersion(const Series *series) noexcept nogil:
    """Return the variance of the stretches' counts of failures, over that for independent ones."""
    cdef Py_ssize_t i
    cdef double count, share, failed = 0, squares = 0
    for i in range(series.size):
        failed += series.failed[i]
    if failed == 0 or series.n == 0:
        return 1
    share = failed / (failed + series.n)
    for i in range(series.size):
        count = series.failed[i]
        squares += (count - share * (count + series.sizes[i])) ** 2
    return squares / (failed * (1 - share)) * series.size / (series.size - 1)
