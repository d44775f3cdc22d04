"""Test whether the top bins of a survival curve are sentinels, far outliers or a point mass.

A point mass is what a timeout leaves of the values that it censors, with or without jitter.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from logs cimport log_ratio
from memory cimport resized
from sentinels cimport CLUSTER_SPAN, gap_for_sentinel
from survival cimport SurvivalCurve, rank_above, survival_of_bins

from tailfast._kernels.dispatch cimport active


cdef enum:
    NEIGHBOURS = 4  # The bins below a point mass that show the data's resolution and repetition.
    MOST_DISTINCT = 5  # More distinct values, however far out, may be a tail of their own,
    HANDFUL = 20  # if they are also more values than this.
    MOST_STRAGGLERS = 10  # Values that may lie far above a point mass.
    BATCH = 32  # Logarithms that are taken at once.

cdef double WIDEST_MASS = 0.12  # In mean log excess over its lowest value.
cdef double STRAGGLER_REACH = 8  # In those mean excesses.
cdef double WIDE_GAP = 12  # Its spacing over the mean of the 30 below: a chance of 1 in 25,000.
cdef double LARGEST_FAR = 0.05  # The share of the values that may lie beyond such a gap.
# The factor that it must span. The edge of an open bucket is only the least that its values can be.
cdef double FAR_FACTOR = 1000, OPEN_FACTOR = 30, OPEN_SHARE = 1e-3
cdef double LARGEST_MASS = 0.9  # As a share of the values.


cdef struct Bins:
    Py_ssize_t size
    const double *lows
    const double *highs
    const int64_t *ranks
    int64_t dropped  # The values above these bins.


cdef inline double rank_of(const Bins *c, Py_ssize_t i) noexcept nogil:
    return c.ranks[i] - c.dropped if i >= 0 else 0


cdef inline double added_excess(const Bins *c, Py_ssize_t i, double above) noexcept nogil:
    """Return what bin `i` adds to the sum of log(X / threshold), with `above` values over it."""
    cdef double count = rank_of(c, i) - rank_of(c, i - 1)
    cdef double total = above * log_ratio(c.lows[i - 1], c.lows[i]) if above else 0
    return total + count * log_ratio(c.highs[i], c.lows[i]) / 2


cdef bint has_gap_below(const Bins *c, Py_ssize_t bin, double factor) noexcept nogil:
    """Whether a gap of this `factor` lies under `bin`, and the tail below cannot explain it."""
    if c.lows[bin] < factor * c.highs[bin + 1]:
        return False
    cdef double gap = log_ratio(c.lows[bin], c.highs[bin + 1]), excess = 0, count = 0
    cdef Py_ssize_t below
    for below in range(bin + 1, min(bin + 32, c.size)):
        count = rank_of(c, below - 1) - rank_of(c, bin)
        excess += added_excess(c, below, count)
    return count >= 30 and min(rank_of(c, bin), 10) * gap * count > WIDE_GAP * excess


cdef inline bint may_lie_far(const Bins *c, Py_ssize_t bin) noexcept nogil:
    """Whether the bins down to `bin` hold few enough values, and leave enough below them."""
    cdef double most = LARGEST_FAR * rank_of(c, c.size - 1)
    return bin < c.size - 2 and rank_of(c, bin) <= most


cdef Py_ssize_t sentinel_bins(const Bins *c) noexcept nogil:
    """Count the top bins that lie beyond a gap, in clusters at values that no clock measured."""
    cdef Py_ssize_t start = 0, last, found = 0
    cdef double factor = 0
    while factor < INFINITY and may_lie_far(c, start):
        last = start
        while may_lie_far(c, last + 1) and c.highs[start] < CLUSTER_SPAN * c.lows[last + 1]:
            last += 1
        factor = gap_for_sentinel(c.lows[last], c.highs[start])
        if has_gap_below(c, last, factor):
            found = last + 1
        start = last + 1
    return found


cdef Py_ssize_t far_bins(const Bins *c) noexcept nogil:
    """Count the top bins that lie far beyond the rest, and are too few to show a tail."""
    cdef Py_ssize_t i = 0, found = 0
    cdef bint is_open = c.highs[0] == INFINITY, is_rare
    while may_lie_far(c, i):
        if rank_of(c, i) > HANDFUL and (i >= MOST_DISTINCT or c.lows[i] < c.highs[i] < INFINITY):
            break
        is_rare = rank_of(c, i) <= OPEN_SHARE * rank_of(c, c.size - 1)
        if has_gap_below(c, i, OPEN_FACTOR if is_open and is_rare and not i else FAR_FACTOR):
            found = i + 1
        i += 1
    return found


cdef inline double repetition(const Bins *c, Py_ssize_t first) noexcept nogil:
    """Return how often values repeat in the bins from `first`, unless rounding explains it."""
    cdef double step = c.lows[first] - c.highs[first + 1], count, total = 0, squares = 0
    cdef bint is_regular = True
    cdef Py_ssize_t i
    for i in range(first, first + NEIGHBOURS):
        count = rank_of(c, i) - rank_of(c, i - 1) if c.lows[i] == c.highs[i] else 1
        total += count
        squares += count * count
        is_regular &= fabs(c.lows[i] - c.highs[i + 1] - step) < 0.01 * step
    return 1 if is_regular else squares / total


cdef double mass_log_lr(
    const Bins *c, const double *excess, Py_ssize_t last, Py_ssize_t end
) noexcept nogil:
    """Test for a point mass in the bins to `last`, against those from there to `end`.

    Log excesses are exponential. With m1 and m2 values of means e1 and e2, and e their pooled mean,
    the log likelihood ratio is m1 log(e / e1) + m2 log(e / e2).
    """
    cdef double size = rank_of(c, last), window = rank_of(c, end) - rank_of(c, last + 1)
    cdef double inside = excess[last] / size, resolution = 1e300
    # Near the end of a merely bounded tail, spacings grow with rank. A mass must beat that.
    cdef double bounded_ratio = size / (rank_of(c, last + 1) + rank_of(c, end))
    cdef double outside = bounded_ratio * (excess[end] - excess[last + 1]) / window
    if inside > outside:
        return 0
    cdef Py_ssize_t i
    for i in range(last + 1, last + NEIGHBOURS):
        resolution = min(resolution, log_ratio(c.lows[i], c.highs[i + 1]) / 2)
    inside += resolution
    if inside > 0.75 * outside:
        return 0
    i = 0
    while i < last and log_ratio(c.lows[i], c.lows[last]) > STRAGGLER_REACH * inside:
        i += 1
    if rank_of(c, i - 1) > min(<double>MOST_STRAGGLERS, size / 10):
        return 0
    cdef double pooled = (size * inside + window * outside) / (size + window)
    cdef double log_lr = size * log(pooled / inside) + window * log(pooled / outside)
    return log_lr / repetition(c, last + 1)


cdef Py_ssize_t sum_excesses(const Bins *c, Py_ssize_t known, double *excess) noexcept nogil:
    """Write the sum of log(X / low) over each bin's low, for some bins past the `known`."""
    cdef Py_ssize_t i, stop = min(known + BATCH, c.size)
    active.log_ratios(c.lows + known - 1, stop - known, excess + known)
    for i in range(known, stop):
        excess[i] = excess[i - 1] + rank_of(c, i - 1) * excess[i]
        excess[i] += added_excess(c, i, 0) if c.lows[i] < c.highs[i] else 0
    return stop


cdef void find_point_mass(const Bins *c, double *excess, OutlierGroup *best) noexcept nogil:
    """Find top bins that are packed far closer than those just below, and beat the `best`."""
    cdef Py_ssize_t i, end = 0, known = 1
    cdef double log_lr, lowest = 0, wanted
    excess[0] = added_excess(c, 0, 0)
    for i in range(c.size - NEIGHBOURS - 1):
        if not lowest and rank_of(c, i) > MOST_STRAGGLERS:
            lowest = c.lows[i] * exp(-STRAGGLER_REACH * WIDEST_MASS)
        if c.lows[i] < lowest or rank_of(c, i) > LARGEST_MASS * rank_of(c, c.size - 1):
            break
        if i == known:
            known = sum_excesses(c, known, excess)
        if excess[i] > WIDEST_MASS * rank_of(c, i):
            continue
        wanted = rank_of(c, i + 1) + max(rank_of(c, i) / 2, 20)
        while end < c.size - 1 and (end < i + NEIGHBOURS or rank_of(c, end) < wanted):
            end += 1
        while known <= end:
            known = sum_excesses(c, known, excess)
        log_lr = mass_log_lr(c, excess, i, end)
        if log_lr > best.log_lr:
            best.log_lr, best.mass = log_lr, i + 1


cdef int find_outlier_group(
    const SurvivalCurve *s, Py_ssize_t first, double least_log_lr, OutlierGroup *out
) except -1 nogil:
    """Count the bins from `first` that are sentinels; or else far out; or else a point mass."""
    cdef Bins c = Bins(
        s.size - first, s.lows + first, s.highs + first, s.ranks + first, rank_above(s, first)
    )
    cdef double *excess
    out.sentinels = 0 if first or s.is_bounded else sentinel_bins(&c)
    out.far, out.mass, out.log_lr = 0 if out.sentinels else far_bins(&c), 0, least_log_lr
    if not (out.sentinels or out.far or c.highs[0] == INFINITY):  # An open bucket hides any mass.
        excess = <double *>resized(NULL, c.size * sizeof(double))
        find_point_mass(&c, excess, out)
        free(excess)
    return 0


def top_outliers(lows, highs, ranks, Py_ssize_t first, double least_log_lr):
    """Return the fields of an `OutlierGroup`, for its twin."""
    cdef SurvivalCurve survival = survival_of_bins(lows, highs, ranks)
    cdef OutlierGroup found
    if not 0 <= first < survival.size:
        raise ValueError("first must be one of the bins")
    find_outlier_group(&survival, first, least_log_lr, &found)
    return found.sentinels, found.far, found.mass, found.log_lr
