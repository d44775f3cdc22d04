"""Cut a log-log survival curve into segments whose slopes are independent, with known noise."""

from libc.math cimport INFINITY, ceil, pow, rint
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from logs cimport log_ratio
from memory cimport resized
from survival cimport Survival, cell_reaching, rank_above, survival_of_cells
from vectorised cimport MOST_CUTS, Cuts, Segments, tf_slopes

from tailfast._kernels.dispatch cimport active

import numpy as np

SEGMENT = np.dtype(
    [("log_share", "f8"), ("descent", "f8"), ("log_slope", "f8"), ("variance", "f8")]
)

cdef double GROWTH = 1.25  # Of the rank, from one cut to the next.
cdef double FEWEST = 3  # Independent values in a segment.
cdef double FEWEST_WORTH = 2.75  # Three, if their weights differ a little.
cdef double LAST_SHARE = 0.9  # The very bottom of a sample says nothing about its top.
cdef double NARROW = 1.035  # Two bins: the curve is as good as straight across this factor.
cdef double MOST_RANKS = 2.0**62

cdef enum:
    FEWEST_CUTS = 12  # That are left by keeping only a top share.
    TOP_VALUES = 10  # Their mean weight is the unit in which the top of a curve is counted.


cdef inline double edge_below(const Survival *s, Py_ssize_t cell) noexcept nogil:
    # Midway is unbiased for rounded values.
    if cell == s.size - 1:
        return s.lows[cell]
    return s.highs[cell + 1] + (s.lows[cell] - s.highs[cell + 1]) / 2


cdef void choose(
    const Survival *s, Py_ssize_t first, Cuts *cuts, Py_ssize_t *cells
) noexcept nogil:
    """Cut the cells from `first` on, at ranks that grow evenly."""
    cdef Py_ssize_t i = first, count = 0, last = s.size - 1
    cdef int64_t dropped = rank_above(s, first)
    cdef double earliest = cuts.lumpiness, target = LAST_SHARE * (s.ranks[last] - dropped)
    cdef double goal, upper, above, rank, edge
    # The targets are a fixed grid, so that a cut which ties displace moves no other.
    while target > 1:
        target /= GROWTH
    while count < MOST_CUTS and target > 0:
        goal = ceil(max(target, earliest))
        while i + 8 <= last and s.ranks[i + 7] - dropped < goal:
            i += 8
        while i <= last and s.ranks[i] - dropped < goal:
            i += 1
        if i > last:
            break
        above, rank = rank_above(s, i) - dropped, s.ranks[i] - dropped
        edge, upper = edge_below(s, i), edge_below(s, i - 1) if i > first else INFINITY
        cells[count], cuts.gaps[count], cuts.doubts[count] = i, 2 * (s.lows[i] - edge), 0
        if above < goal < rank < GROWTH * above and upper < NARROW * edge:
            # Where bins end depends on the units. Cutting inside one, at the goal, does not.
            edge = upper * pow(edge / upper, log_ratio(goal, above) / log_ratio(rank, above))
            rank = goal
        elif i == last:
            break
        cuts.edges[count], cuts.ranks[count] = edge, rank
        earliest = max(rank + FEWEST * cuts.lumpiness, rank * (2 + GROWTH) / 3)
        while target <= rank:
            target *= GROWTH
        count, i = count + 1, i + 1
    cuts.size = count


cdef double weighted_edge_below(const Survival *s, Py_ssize_t cell) noexcept nogil:
    """The gap above a lone value is as wide as its weight makes it, so it is shared by weight."""
    if cell == s.size - 1 or s.ranks[cell + 1] - s.ranks[cell] != 1:
        return edge_below(s, cell)
    cdef double own = max(s.weights[cell] - (s.weights[cell - 1] if cell else 0), 1e-300)
    cdef double lone = max(s.weights[cell + 1] - s.weights[cell], 1e-300)
    own /= s.ranks[cell] - rank_above(s, cell)
    return s.lows[cell] - (s.lows[cell] - s.highs[cell + 1]) * (own / (own + lone))


cdef int choose_by_weight(Stretch *stretch) except -1 nogil:
    """Cut by the population's ranks, where the weights between two cuts are worth a few values."""
    cdef const Survival *s = stretch.survival
    cdef Cuts *cuts = &stretch.cuts
    cdef Py_ssize_t i, cell, upper, kept = 0, first = stretch.first, last = s.size - 1
    cdef double above = s.weights[first - 1] if first else 0
    cdef double squares_above = s.squares[first - 1] if first else 0
    cdef Py_ssize_t top = max(cell_reaching(s, <double>stretch.dropped + TOP_VALUES), first)
    cdef double unit = (s.weights[top] - above) / (s.ranks[top] - stretch.dropped)
    cdef double lacking, rank, square, weight, added
    unit = max(unit, s.weights[last] / MOST_RANKS)
    cdef int64_t *whole = <int64_t *>resized(NULL, s.size * sizeof(int64_t))
    cdef Survival population = s[0]
    for i in range(s.size):
        rank = rint((s.weights[i] - above) / unit)
        whole[i] = <int64_t>rank if 0 < rank <= MOST_RANKS else 0
    population.ranks = whole
    choose(&population, first, cuts, stretch.cells)

    if first:
        unit = above / stretch.dropped  # A pile's values are put back by their number.
    for i in range(cuts.size):
        # A cut inside a bin leaves out that share of its weights.
        cell = stretch.cells[i]
        upper = max(cell - 1, first)
        lacking = (whole[cell] - cuts.ranks[i]) / max(whole[cell] - whole[upper], 1)
        rank = (s.weights[cell] - above - lacking * (s.weights[cell] - s.weights[upper])) / unit
        square = s.squares[cell] - squares_above - lacking * (s.squares[cell] - s.squares[upper])
        square = square / unit / unit
        if kept:
            weight, added = rank - cuts.ranks[kept - 1], square - cuts.squares[kept - 1]
            if not weight**2 >= FEWEST_WORTH * cuts.lumpiness * added > 0:
                continue
        stretch.cells[kept], cuts.ranks[kept], cuts.squares[kept] = cell, rank, square
        cuts.edges[kept] = cuts.edges[i] if lacking > 0 else weighted_edge_below(s, cell)
        cuts.gaps[kept] = cuts.gaps[i]
        kept += 1
    cuts.size, cuts.n = kept, (s.weights[last] - above) / unit
    free(whole)
    return 0


cdef int cut(
    const Survival *survival, Py_ssize_t first, double lumpiness, double share, Stretch *out
) except -1 nogil:
    """Cut the cells from `first` on, so that `lumpiness` values count as one."""
    cdef Cuts *cuts = &out.cuts
    out.survival, out.first, out.share = survival, first, share
    out.dropped = rank_above(survival, first)
    cuts.lumpiness, cuts.is_weighted = lumpiness, survival.weights != NULL
    if cuts.is_weighted:
        choose_by_weight(out)
    else:
        cuts.n = survival.ranks[survival.size - 1] if survival.is_complete else survival.n
        cuts.n -= out.dropped
        choose(survival, first, cuts, out.cells)
    if share < 1:
        cuts.size = min(cuts.size, max(cut_reaching(cuts, share * cuts.n), <Py_ssize_t>FEWEST_CUTS))
    return 0


cdef Py_ssize_t cut_reaching(const Cuts *cuts, double rank) noexcept nogil:
    """Return the first cut that has `rank` values above it, or the number of cuts."""
    cdef Py_ssize_t i = 0
    while i < cuts.size and cuts.ranks[i] < rank:
        i += 1
    return i


cdef void measure(const Cuts *cuts, double hidden, double shift, Segments *out) noexcept nogil:
    """Measure the segments, with `hidden` more values above them and `shift` added to all."""
    cdef double[MOST_CUTS] edges, lengths
    cdef Py_ssize_t i
    if cuts.size < 2:
        out.size = 0
        return
    for i in range(cuts.size):
        edges[i] = cuts.edges[i] + shift
    active.log_ratios(edges, cuts.size - 1, lengths)
    tf_slopes(active, cuts, edges, lengths, hidden, out)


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
        out.log_share[i], out.descent[i] = table[i].log_share, table[i].descent
        out.log_slope[i], out.variance[i] = table[i].log_slope, table[i].variance
    return 0


# The steps one at a time, for their twins and for the tuning of the priors.

def choose_cuts(lows, highs, ranks, Py_ssize_t first, double lumpiness):
    """Return each cut's cell, its level, the values above it, and the gap below its cell."""
    cdef Survival survival = survival_of_cells(lows, highs, ranks)
    cdef Stretch s
    if not 0 <= first < survival.size:
        raise ValueError("first must be one of the cells")
    cut(&survival, first, lumpiness, 1, &s)
    cdef Py_ssize_t size = s.cuts.size
    return (
        np.array([cell for cell in s.cells[:size]], np.int64),
        np.array([edge for edge in s.cuts.edges[:size]]),
        np.array([rank for rank in s.cuts.ranks[:size]]),
        np.array([gap for gap in s.cuts.gaps[:size]]),
    )


def slopes(edges, ranks, gaps, double n, double hidden, double lumpiness, squares=None):
    """Return an array of `SEGMENT`, for what slopes.h calls cuts."""
    cdef Cuts cuts
    cdef Segments s
    cdef Py_ssize_t i
    if not len(edges) == len(ranks) == len(gaps) <= MOST_CUTS:
        raise ValueError("edges, ranks and gaps must have one length, of at most 200")
    cuts.size, cuts.n, cuts.lumpiness = len(edges), n, lumpiness
    cuts.is_weighted = squares is not None
    for i in range(cuts.size):
        cuts.edges[i], cuts.ranks[i], cuts.gaps[i], cuts.doubts[i] = edges[i], ranks[i], gaps[i], 0
        cuts.squares[i] = squares[i] if cuts.is_weighted else 0
    measure(&cuts, hidden, 0, &s)
    rows = [(s.log_share[i], s.descent[i], s.log_slope[i], s.variance[i]) for i in range(s.size)]
    return np.array(rows, SEGMENT)


def roughness(table):
    """Return the roughness of an array of `SEGMENT`."""
    cdef Segments segments
    read_segments(table, &segments)
    return roughness_of(&segments)
