"""Find the top values that are no part of the tail: sentinels, far outliers and point masses."""

from libc.math cimport INFINITY, NAN, log, pow, rint
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from memory cimport resized
from pooling cimport weight_at
from survival cimport SurvivalCurve, bin_reaching, rank_above

from tailfast._kernels.caps cimport OutlierGroup, find_outlier_group
from tailfast._kernels.filled cimport is_filled_in

# The log likelihood ratio that marks a point mass. One within MARGIN of it leaves a doubt.
cdef double SIGNIFICANT = 8, MARGIN = 2
cdef double MOST_MISSING = 10  # Values that chance may keep from passing the top bucket.
cdef double JITTER_MARGIN = 1.15  # A jittered mass frays at its lower end, so a little more goes.
cdef double MOST_RANKS = 2.0**62

cdef enum:
    MOST_GROUPS = 4


cdef double log_level_at(const SurvivalCurve *s, double rank) noexcept nogil:
    cdef Py_ssize_t bin = bin_reaching(s, rank)
    if bin == 0:
        return log(s.lows[0])
    cdef double short = (s.ranks[bin] - rank) / (s.ranks[bin] - s.ranks[bin - 1])
    return log(s.lows[bin]) + short * log(s.lows[bin - 1] / s.lows[bin])


cdef bint has_tail_below(const SurvivalCurve *s, Py_ssize_t middle, Py_ssize_t stop) noexcept nogil:
    """Whether the values under the first `stop` bins thin out as they rise towards them.

    If they crowd instead, or lie no further below than the `middle` bin lies above, those bins
    are no point mass but the peak of a bell, or of data that lean to the left.
    """
    cdef double above = s.ranks[stop - 1], below = s.ranks[s.size - 1] - s.ranks[stop - 1]
    cdef double foot = log(s.lows[stop - 1]), upper = log_level_at(s, above + below / 4)
    cdef double median = log_level_at(s, above + below / 2)
    return foot - upper > upper - median and foot - median > log(s.lows[middle]) - foot


cdef bint is_overfull_bucket(const SurvivalCurve *s, Py_ssize_t first) noexcept nogil:
    """Whether bin `first` is a closed bucket, past which the slope below would put many values."""
    cdef bint is_histogram = s.lows[0] < s.highs[0]  # Other summaries know their top value.
    if not is_histogram or s.size < first + 4 or s.highs[first] == INFINITY:
        return False
    cdef double top = s.ranks[first] - rank_above(s, first)
    cdef double third = s.ranks[first + 2] - rank_above(s, first)
    cdef double alpha = log(third / top) / log(s.lows[first] / s.lows[first + 2])
    return top * pow(s.lows[first] / s.highs[first], alpha) > MOST_MISSING


cdef bint add_point_mass(const SurvivalCurve *s, Py_ssize_t mass, Outliers *found) noexcept nogil:
    """Judge a point mass in the next `mass` bins. Return whether more may lie below it."""
    cdef Py_ssize_t stop = found.bins + mass
    cdef double above = rank_above(s, found.bins), size = s.ranks[stop - 1] - above
    cdef Py_ssize_t middle = bin_reaching(s, above + size / 2)
    cdef bint is_first = found.bins == found.sentinels
    if is_first and is_filled_in(s, found.sentinels, middle):
        found[0] = Outliers(found.sentinels, middle + 1, s.lows[middle], True)
        return False
    if s.lows[stop - 1] < s.lows[middle]:
        stop = bin_reaching(s, above + JITTER_MARGIN * size) + 1
    stop = min(stop, s.size - 1)
    if not (mass == 1 and is_first or has_tail_below(s, middle, stop)):
        return False
    found[0] = Outliers(found.sentinels, stop, s.lows[middle], False)
    return True


cdef int search(const SurvivalCurve *s, Candidates *out) except -1 nogil:
    cdef OutlierGroup group
    cdef Outliers *found = &out.certain
    found[0], out.weight = Outliers(0, 0, NAN, False), 0
    for _ in range(MOST_GROUPS):
        find_outlier_group(s, found.bins, SIGNIFICANT - MARGIN, &group)
        if group.sentinels:
            found[0] = Outliers(group.sentinels, group.sentinels, NAN, False)
        elif group.far:
            found.bins += group.far
            found.cap_level = s.lows[found.bins - 1]
        elif found.bins == found.sentinels and is_overfull_bucket(s, found.bins):
            found[0] = Outliers(
                found.sentinels, found.sentinels + 1, s.highs[found.sentinels], False
            )
            break
        elif group.mass and group.log_lr < SIGNIFICANT + MARGIN:
            out.possible = found[0]
            add_point_mass(s, group.mass, &out.possible)
            if found.sentinels == found.bins < out.possible.bins:  # A lower one must be plain.
                out.weight = weight_at(group.log_lr - SIGNIFICANT, MARGIN)
            break
        elif not (group.mass and add_point_mass(s, group.mass, found)):
            break
    return 0


cdef int find_outliers(const SurvivalCurve *survival, Candidates *out) except -1 nogil:
    """Look for sentinels, and below them for values that lie far out or form a point mass."""
    if survival.weights == NULL:
        return search(survival, out)
    # Sampled values count by their weights, or a sampling rule's step would look like a mass.
    cdef SurvivalCurve s = survival[0]
    cdef Py_ssize_t i, top = bin_reaching(&s, 10)
    cdef double unit = max(s.weights[top] / s.ranks[top], s.weights[s.size - 1] / MOST_RANKS), count
    cdef int64_t *ranks = <int64_t *>resized(NULL, s.size * sizeof(int64_t))
    s.ranks = ranks
    for i in range(s.size):
        count = rint((s.weights[i] - (s.weights[i - 1] if i else 0)) / unit)
        ranks[i] = rank_above(&s, i) + (<int64_t>count if 1 < count <= MOST_RANKS else 1)
    try:
        return search(&s, out)
    finally:
        free(ranks)
