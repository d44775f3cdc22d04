"""Values at the top of a sample that are not part of its tail: error codes, stalls, timeouts."""

from libc.math cimport INFINITY, NAN, log, pow, rint
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from memory cimport resized
from readings cimport weight_at
from survival cimport Survival, cell_reaching, rank_above

from tailfast._kernels.caps cimport TopGroup, find_top_group
from tailfast._kernels.filled cimport is_filled_in

# The log likelihood ratio that marks a pile. One within DOUBT of it leaves weight to both readings.
cdef double PILE_SCORE = 8, DOUBT = 2
cdef double MOST_MISSING = 10  # Values that chance may keep from passing the top bucket.
cdef double JITTER_MARGIN = 1.15  # A jittered pile frays at its lower end, so a little more goes.
cdef double MOST_RANKS = 2.0**62

cdef enum:
    MOST_GROUPS = 4


cdef double log_level_at(const Survival *s, double rank) noexcept nogil:
    cdef Py_ssize_t cell = cell_reaching(s, rank)
    if cell == 0:
        return log(s.lows[0])
    cdef double short = (s.ranks[cell] - rank) / (s.ranks[cell] - s.ranks[cell - 1])
    return log(s.lows[cell]) + short * log(s.lows[cell - 1] / s.lows[cell])


cdef bint has_tail_below(const Survival *s, Py_ssize_t middle, Py_ssize_t stop) noexcept nogil:
    """Whether the values under the first `stop` cells thin out as they rise towards them.

    If they crowd instead, or lie no further below than the `middle` cell lies above, those cells
    are no pile but the peak of a bell, or of data that lean to the left.
    """
    cdef double above = s.ranks[stop - 1], below = s.ranks[s.size - 1] - s.ranks[stop - 1]
    cdef double foot = log(s.lows[stop - 1]), upper = log_level_at(s, above + below / 4)
    cdef double median = log_level_at(s, above + below / 2)
    return foot - upper > upper - median and foot - median > log(s.lows[middle]) - foot


cdef bint is_overfull_bucket(const Survival *s, Py_ssize_t first) noexcept nogil:
    """Whether cell `first` is a closed bucket, past which the slope below would put many values."""
    cdef bint is_histogram = s.lows[0] < s.highs[0]  # Other summaries know their top value.
    if not is_histogram or s.size < first + 4 or s.highs[first] == INFINITY:
        return False
    cdef double top = s.ranks[first] - rank_above(s, first)
    cdef double third = s.ranks[first + 2] - rank_above(s, first)
    cdef double alpha = log(third / top) / log(s.lows[first] / s.lows[first + 2])
    return top * pow(s.lows[first] / s.highs[first], alpha) > MOST_MISSING


cdef bint add_pile(const Survival *s, Py_ssize_t pile, Strays *found) noexcept nogil:
    """Judge the `pile` of cells under those `found`. Return whether more may lie below it."""
    cdef Py_ssize_t stop = found.cells + pile
    cdef double above = rank_above(s, found.cells), size = s.ranks[stop - 1] - above
    cdef Py_ssize_t middle = cell_reaching(s, above + size / 2)
    cdef bint is_first = found.cells == found.codes
    if is_first and is_filled_in(s, found.codes, middle):
        found[0] = Strays(found.codes, middle + 1, s.lows[middle], True)
        return False
    if s.lows[stop - 1] < s.lows[middle]:
        stop = cell_reaching(s, above + JITTER_MARGIN * size) + 1
    stop = min(stop, s.size - 1)
    if not (pile == 1 and is_first or has_tail_below(s, middle, stop)):
        return False
    found[0] = Strays(found.codes, stop, s.lows[middle], False)
    return True


cdef int search(const Survival *s, Suspects *out) except -1 nogil:
    cdef TopGroup group
    cdef Strays *found = &out.sure
    found[0], out.weight = Strays(0, 0, NAN, False), 0
    for _ in range(MOST_GROUPS):
        find_top_group(s, found.cells, PILE_SCORE - DOUBT, &group)
        if group.codes:
            found[0] = Strays(group.codes, group.codes, NAN, False)
        elif group.far:
            found.cells += group.far
            found.pile_level = s.lows[found.cells - 1]
        elif found.cells == found.codes and is_overfull_bucket(s, found.cells):
            found[0] = Strays(found.codes, found.codes + 1, s.highs[found.codes], False)
            break
        elif group.pile and group.score < PILE_SCORE + DOUBT:
            out.possible = found[0]
            add_pile(s, group.pile, &out.possible)
            if found.codes == found.cells < out.possible.cells:  # A lower pile must be plain.
                out.weight = weight_at(group.score - PILE_SCORE, DOUBT)
            break
        elif not (group.pile and add_pile(s, group.pile, found)):
            break
    return 0


cdef int strays_of(const Survival *survival, Suspects *out) except -1 nogil:
    """Look for error codes, and below them for values that lie far out or pile up."""
    if survival.weights == NULL:
        return search(survival, out)
    # Sampled values count by their weights, or a sampling rule's step would look like a pile.
    cdef Survival s = survival[0]
    cdef Py_ssize_t i, top = cell_reaching(&s, 10)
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
