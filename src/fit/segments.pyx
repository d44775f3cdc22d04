"""Cut a log-log survival curve into segments whose slopes are independent, with known noise.

By Renyi's representation, the scaled log-spacings i log(X(i) / X(i + 1)) of a Pareto tail are
independent exponential variables of mean xi = 1 / alpha. A segment's slope is a mean of them.
"""

from libc.math cimport INFINITY, ceil, pow, rint
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from logs cimport log_ratio
from memory cimport resized
from survival cimport SurvivalCurve, bin_reaching, rank_above, survival_of_bins
from vectorised cimport MOST_CUTS, Cuts, Segments, tf_slopes

from tailfast._kernels.dispatch cimport active

import numpy as np

SEGMENT = np.dtype(
    [("log_share", "f8"), ("log_drop", "f8"), ("log_slope", "f8"), ("variance", "f8")]
)

cdef double GROWTH = 1.25  # Of the rank, from one cut to the next.
cdef double FEWEST = 3  # Independent values in a segment.
cdef double FEWEST_EFFECTIVE = 2.75  # Three, if their weights differ a little.
cdef double LAST_SHARE = 0.9  # The very bottom of a sample says nothing about its top.
cdef double NARROW = 1.035  # Two of a sketch's bins. The curve is all but straight across it.
cdef double MOST_RANKS = 2.0**62

cdef enum:
    FEWEST_CUTS = 12  # That are left by keeping only a top share.
    SINGLES = 1024  # The top values of a default sketch.
    TOP_VALUES = 10  # Their mean weight is the unit in which the top of a curve is counted.


cdef inline double level_below(const SurvivalCurve *s, Py_ssize_t bin) noexcept nogil:
    # Midway is unbiased for rounded values.
    if bin == s.size - 1:
        return s.lows[bin]
    return s.highs[bin + 1] + (s.lows[bin] - s.highs[bin + 1]) / 2


cdef void choose_by_rank(
    const SurvivalCurve *s, Py_ssize_t first, Cuts *cuts, Py_ssize_t *bins
) noexcept nogil:
    """Cut the bins from `first` on, at ranks that grow evenly."""
    cdef Py_ssize_t i = first, count = 0, last = s.size - 1
    cdef int64_t dropped = rank_above(s, first)
    cdef double earliest = cuts.dispersion, target = LAST_SHARE * (s.ranks[last] - dropped)
    cdef double goal, upper, above, rank, level
    cdef Py_ssize_t singles = min(s.size - first, <Py_ssize_t>SINGLES)  # Bins of one value each.
    if cuts.is_weighted or s.ranks[first + singles - 1] - dropped != singles:
        singles = 0
    # The targets are a fixed grid, so that a cut which ties displace moves no other.
    while target > 1:
        target /= GROWTH
    while count < MOST_CUTS and target > 0:
        goal = ceil(max(target, earliest))
        if 1 <= goal <= singles:  # No search, whose every read would wait for the one before.
            i = first + <Py_ssize_t>goal - 1
            above, rank = i - first, i - first + 1
        else:
            i = max(i, first + singles)
            while i + 8 <= last and s.ranks[i + 7] - dropped < goal:
                i += 8
            while i <= last and s.ranks[i] - dropped < goal:
                i += 1
            if i > last:
                break
            above, rank = rank_above(s, i) - dropped, s.ranks[i] - dropped
        level, upper = level_below(s, i), level_below(s, i - 1) if i > first else INFINITY
        bins[count], cuts.gaps[count], cuts.extra_variances[count] = i, 2 * (s.lows[i] - level), 0
        if above < goal < rank < GROWTH * above and upper < NARROW * level:
            # Where bins end depends on the units. Cutting inside one, at the goal, does not.
            level = upper * pow(level / upper, log_ratio(goal, above) / log_ratio(rank, above))
            rank = goal
        elif i == last:
            break
        cuts.levels[count], cuts.ranks[count] = level, rank
        # The next segment needs a few values, and a third of its usual length.
        earliest = max(rank + FEWEST * cuts.dispersion, rank * (2 + GROWTH) / 3)
        while target <= rank:
            target *= GROWTH
        count, i = count + 1, i + 1
    cuts.size = count


cdef double weighted_level_below(const SurvivalCurve *s, Py_ssize_t bin) noexcept nogil:
    """The gap above a lone value is as wide as its weight makes it, so it is shared by weight."""
    if bin == s.size - 1 or s.ranks[bin + 1] - s.ranks[bin] != 1:
        return level_below(s, bin)
    cdef double own = max(s.weights[bin] - (s.weights[bin - 1] if bin else 0), 1e-300)
    cdef double lone = max(s.weights[bin + 1] - s.weights[bin], 1e-300)
    own /= s.ranks[bin] - rank_above(s, bin)
    return s.lows[bin] - (s.lows[bin] - s.highs[bin + 1]) * (own / (own + lone))


cdef int choose_by_weight(Segmented *curve) except -1 nogil:
    """Cut by the population's ranks, where the weights between two cuts are worth a few values."""
    cdef const SurvivalCurve *s = curve.survival
    cdef Cuts *cuts = &curve.cuts
    cdef Py_ssize_t i, bin, upper, kept = 0, first = curve.first, last = s.size - 1
    cdef double above = s.weights[first - 1] if first else 0
    cdef double squares_above = s.squares[first - 1] if first else 0
    cdef Py_ssize_t top = max(bin_reaching(s, <double>curve.dropped + TOP_VALUES), first)
    cdef double unit = (s.weights[top] - above) / (s.ranks[top] - curve.dropped)
    cdef double lacking, rank, square, weight, added
    unit = max(unit, s.weights[last] / MOST_RANKS)
    cdef int64_t *whole = <int64_t *>resized(NULL, s.size * sizeof(int64_t))
    cdef SurvivalCurve population = s[0]
    for i in range(s.size):
        rank = rint((s.weights[i] - above) / unit)
        whole[i] = <int64_t>rank if 0 < rank <= MOST_RANKS else 0
    population.ranks = whole
    choose_by_rank(&population, first, cuts, curve.bins)

    if first:
        unit = above / curve.dropped  # A point mass's values are put back by their number.
    for i in range(cuts.size):
        # A cut inside a bin leaves out that share of its weights.
        bin = curve.bins[i]
        upper = max(bin - 1, first)
        lacking = (whole[bin] - cuts.ranks[i]) / max(whole[bin] - whole[upper], 1)
        rank = (s.weights[bin] - above - lacking * (s.weights[bin] - s.weights[upper])) / unit
        square = s.squares[bin] - squares_above - lacking * (s.squares[bin] - s.squares[upper])
        square = square / unit / unit
        if kept:
            weight, added = rank - cuts.ranks[kept - 1], square - cuts.squares[kept - 1]
            if not weight**2 >= FEWEST_EFFECTIVE * cuts.dispersion * added > 0:
                continue
        curve.bins[kept], cuts.ranks[kept], cuts.squares[kept] = bin, rank, square
        cuts.levels[kept] = cuts.levels[i] if lacking > 0 else weighted_level_below(s, bin)
        cuts.gaps[kept] = cuts.gaps[i]
        kept += 1
    cuts.size, cuts.n = kept, (s.weights[last] - above) / unit
    free(whole)
    return 0


cdef int cut(
    const SurvivalCurve *survival, Py_ssize_t first, double dispersion, double share, Segmented *out
) except -1 nogil:
    """Cut the bins from `first` on, so that `dispersion` values count as one."""
    cdef Cuts *cuts = &out.cuts
    out.survival, out.first, out.share = survival, first, share
    out.dropped = rank_above(survival, first)
    cuts.dispersion, cuts.is_weighted = dispersion, survival.weights != NULL
    if cuts.is_weighted:
        choose_by_weight(out)
    else:
        cuts.n = survival.ranks[survival.size - 1] if survival.is_complete else survival.n
        cuts.n -= out.dropped
        choose_by_rank(survival, first, cuts, out.bins)
    if share < 1:
        cuts.size = min(cuts.size, max(cut_reaching(cuts, share * cuts.n), <Py_ssize_t>FEWEST_CUTS))
    measure_slopes(cuts, 0, 0, &out.plain)
    return 0


cdef Py_ssize_t cut_reaching(const Cuts *cuts, double rank) noexcept nogil:
    """Return the first cut that has `rank` values above it, or the number of cuts."""
    cdef Py_ssize_t i = 0
    while i < cuts.size and cuts.ranks[i] < rank:
        i += 1
    return i


cdef void measure_slopes(
    const Cuts *cuts, double truncated, double shift, Segments *out
) noexcept nogil:
    """Measure the segments, with `truncated` more values above them and `shift` added to all."""
    cdef double[MOST_CUTS] levels, lengths
    cdef Py_ssize_t i
    if cuts.size < 2:
        out.size = 0
        return
    for i in range(cuts.size):
        levels[i] = cuts.levels[i] + shift
    active.log_ratios(levels, cuts.size - 1, lengths)
    tf_slopes(active, cuts, levels, lengths, truncated, out)


cdef double roughness_of(const Segments *s) noexcept nogil:
    """Return the mean chi-square of the steps between neighbouring slopes."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(1, s.size):
        total += (s.log_slope[i] - s.log_slope[i - 1]) ** 2 / (s.variance[i] + s.variance[i - 1])
    return total / (s.size - 1)


cdef int read_segments(const Segment[::1] table, Segments *out) except -1:
    if not 2 <= table.shape[0] < MOST_CUTS:
        raise ValueError("need 2 to 199 segments")
    cdef Py_ssize_t i
    out.size = table.shape[0]
    for i in range(out.size):
        out.log_share[i], out.log_drop[i] = table[i].log_share, table[i].log_drop
        out.log_slope[i], out.variance[i] = table[i].log_slope, table[i].variance
    return 0


# The steps one at a time, for their twins and for the tuning of the priors.

def choose_cuts(lows, highs, ranks, Py_ssize_t first, double dispersion):
    """Return each cut's bin, its level, the values above it, and the gap below its bin."""
    cdef SurvivalCurve survival = survival_of_bins(lows, highs, ranks)
    cdef Segmented s
    if not 0 <= first < survival.size:
        raise ValueError("first must be one of the bins")
    cut(&survival, first, dispersion, 1, &s)
    cdef Py_ssize_t size = s.cuts.size
    return (
        np.array([bin for bin in s.bins[:size]], np.int64),
        np.array([level for level in s.cuts.levels[:size]]),
        np.array([rank for rank in s.cuts.ranks[:size]]),
        np.array([gap for gap in s.cuts.gaps[:size]]),
    )


def slopes(levels, ranks, gaps, double n, double truncated, double dispersion, squares=None):
    """Return an array of `SEGMENT`, for what slopes.h calls cuts."""
    cdef Cuts cuts
    cdef Segments s
    cdef Py_ssize_t i
    if not len(levels) == len(ranks) == len(gaps) <= MOST_CUTS:
        raise ValueError("levels, ranks and gaps must have one length, of at most 200")
    cuts.size, cuts.n, cuts.dispersion = len(levels), n, dispersion
    cuts.is_weighted = squares is not None
    for i in range(cuts.size):
        cuts.levels[i], cuts.ranks[i], cuts.gaps[i] = levels[i], ranks[i], gaps[i]
        cuts.extra_variances[i] = 0
        cuts.squares[i] = squares[i] if cuts.is_weighted else 0
    measure_slopes(&cuts, truncated, 0, &s)
    rows = [(s.log_share[i], s.log_drop[i], s.log_slope[i], s.variance[i]) for i in range(s.size)]
    return np.array(rows, SEGMENT)


def roughness(table):
    """Return the roughness of an array of `SEGMENT`."""
    cdef Segments segments
    read_segments(table, &segments)
    return roughness_of(&segments)
