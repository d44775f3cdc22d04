"""Recognise top values that a tool made up: a stuck gauge, or a fix of coordinated omission."""

from libc.math cimport fabs, floor, frexp, log, log10, pow, rint
from survival cimport SurvivalCurve, bin_reaching, rank_above

cdef double NEAR = 30, FAR = 300  # The ranks under a point mass at which the tail is measured.
# A timeout's point mass is about as large as the tail that it censors, not this many times more.
cdef double SURPLUS = 5
cdef double LEAST_REACH = 0.003  # Expected values past a level that the tail can reach by itself.
cdef double SPARSE = 8  # Values this many buckets apart are as good as known.
cdef double RAMP_THINNING = 5  # How much more thinly than the body a ramp lies. A grid is no ramp.

cdef enum:
    RAMP_BINS = 12
    MOST_RAMPS = 4


cdef bint is_round(double value) noexcept nogil:
    """Whether `value` is a power of two, or a number of two digits."""
    cdef int exponent
    if value == 0 or frexp(value, &exponent) == 0.5:
        return True
    cdef double digits = value / pow(10, floor(log10(value)) - 1)
    return fabs(digits - rint(digits)) <= 1e-7 * digits


cdef bint is_filled_in(const SurvivalCurve *s, Py_ssize_t first, Py_ssize_t bin) noexcept nogil:
    """Whether `bin` is a value repeated within a tail that goes on, from the bin `first` down.

    A timeout gathers the tail beyond it. A stuck gauge or a default gathers nothing: about as many
    values lie beyond it as the slope below predicts.
    """
    cdef double level = s.lows[bin], after = s.ranks[bin]
    cdef double below = s.ranks[s.size - 1] - s.ranks[bin]
    cdef double beyond = rank_above(s, bin) - rank_above(s, first)
    if level < s.highs[bin] or below < 4 * NEAR:
        return False
    cdef Py_ssize_t near = bin_reaching(s, after + NEAR)
    cdef Py_ssize_t far = bin_reaching(s, after + min(FAR, below / 2))
    if near == far:
        return False
    cdef double near_rank = s.ranks[near] - s.ranks[bin] + beyond + 1
    cdef double far_rank = s.ranks[far] - s.ranks[bin] + beyond + 1
    cdef double alpha = log(far_rank / near_rank) / log(s.lows[near] / s.lows[far])
    cdef double expected = near_rank * pow(s.lows[near] / level, alpha)
    if not LEAST_REACH * pow(10, min(beyond, 2)) < expected < 5 + 2 * beyond:
        return False
    # With nothing beyond it, it could as well be a timeout for hung calls, but people choose those.
    cdef double value = fabs((1 / level if s.is_bounded else level) - s.origin)
    if not beyond and (is_round(value) or is_round(value + 1)):
        return False
    return s.ranks[bin] - rank_above(s, bin) > SURPLUS * expected


cdef bint is_followed(const double *values, double step, double slack) noexcept nogil:
    """Whether one of the next few `values` lies a `step` under the first."""
    cdef Py_ssize_t i
    for i in range(1, 2 * MOST_RAMPS):
        if fabs(values[i] - (values[0] - step)) <= slack:
            return True
    return False


cdef double step_of_values(const double *values, double width) noexcept nogil:
    """Return a step that leads from each top value to another. Several ramps may interleave."""
    cdef Py_ssize_t other, i
    cdef double step
    for other in range(1, MOST_RAMPS + 1):
        step, i = values[0] - values[other], 1
        while i < RAMP_BINS and is_followed(values + i, step, 2 * width + 1e-4 * step):
            i += 1
        if i == RAMP_BINS:
            return step
    return 0


cdef double ramp_step(const SurvivalCurve *s, Py_ssize_t first) noexcept nogil:
    """Return the step by which the values descend from the bin `first`, if it is even, or 0.

    A correction for coordinated omission follows each stall with such a ramp.
    """
    if s.size < 2 * (first + 2 * RAMP_BINS) or s.is_bounded:
        return 0
    cdef const double *lows = s.lows + first
    cdef Py_ssize_t i, last = RAMP_BINS - 1
    cdef double width = s.highs[first] - lows[0], count = s.ranks[first + last] - s.ranks[first]
    cdef double spacing = (lows[0] - lows[last]) / count, step = spacing, error
    if width < spacing / SPARSE:
        step = step_of_values(lows, width) if count == last else 0
    else:
        # Buckets hide the values, but each still holds its share of them, to within one.
        for i in range(last):
            error = lows[0] - spacing * (s.ranks[first + i] - s.ranks[first]) - lows[i]
            if not fabs(error) <= min(width, spacing):
                return 0
    cdef double half = s.ranks[s.size - 1] / 2.0
    cdef double body_step = (s.lows[bin_reaching(s, half)] - s.lows[s.size - 1]) / half
    return step if spacing > RAMP_THINNING * body_step else 0
