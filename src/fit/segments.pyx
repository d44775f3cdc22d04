"""Cut a log-log survival curve into segments whose slopes are independent, with known noise."""

from libc.math cimport INFINITY, ceil, log, pow
from libc.stdint cimport int64_t
from logs cimport log_ratio
from segment cimport Segment
from special cimport digamma, trigamma

import numpy as np

SEGMENT = np.dtype(
    [("log_share", "f8"), ("descent", "f8"), ("log_slope", "f8"), ("variance", "f8")]
)

cdef double GROWTH = 1.25  # Of the rank, from one cut to the next.
cdef double FEWEST = 3  # Independent values in a segment.
cdef double LAST_SHARE = 0.9  # The very bottom of a sample says nothing about its top.
cdef double WIDE = 0.35, COARSENESS = 0.12  # In log(rank), and as an error per its square.
cdef double GAP_ERROR = 0.6  # Of a slope, per square of the relative gap between rounded values.
cdef double NARROW = 1.035  # Two bins: the curve is as good as straight across this factor.

cdef enum:
    MAX_CUTS = 200  # GROWTH ** MAX_CUTS exceeds any count.


cdef inline double edge_below(
    const double[::1] lows, const double[::1] highs, Py_ssize_t cell
) noexcept nogil:
    # Midway is unbiased for rounded values.
    if cell == lows.shape[0] - 1:
        return lows[cell]
    return highs[cell + 1] + (lows[cell] - highs[cell + 1]) / 2


def edges_below(const double[::1] lows, const double[::1] highs):
    """Return the level that parts each cell from the next."""
    if lows.shape[0] != highs.shape[0]:
        raise ValueError("lows and highs differ in length")
    edges = np.empty(lows.shape[0])
    cdef double[::1] out = edges
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = edge_below(lows, highs, i)
    return edges


def choose_cuts(
    const double[::1] lows, const double[::1] highs, const int64_t[::1] ranks, Py_ssize_t first,
    double lumpiness,
):
    """Cut the cells from `first` on, given their extremes and the values in or above each.

    `lumpiness` values count as one. Returns each cut's cell, its level, the values above it, and
    the width of the gap below its cell.
    """
    if not 0 <= first < ranks.shape[0] == lows.shape[0] == highs.shape[0]:
        raise ValueError("lows, highs and ranks must have one length, greater than first")
    whole, levels, gaps = np.empty((2, MAX_CUTS), np.int64), np.empty(MAX_CUTS), np.empty(MAX_CUTS)
    cdef int64_t[:, ::1] out = whole
    cdef double[::1] level = levels, gap = gaps
    cdef Py_ssize_t i, count = 0, last = ranks.shape[0] - 1
    cdef int64_t dropped = ranks[first - 1] if first else 0, rank = 0, above
    cdef double earliest = lumpiness, target = LAST_SHARE * (ranks[last] - dropped), goal, upper
    with nogil:
        # The targets are a fixed grid, so that a cut which ties displace moves no other.
        while target > 1:
            target /= GROWTH
        for i in range(first, last + 1):
            above, rank = rank, ranks[i] - dropped
            if rank < max(target, earliest) or count == MAX_CUTS:
                continue
            goal = ceil(max(target, earliest))
            out[0, count], out[1, count], level[count] = i, rank, edge_below(lows, highs, i)
            gap[count] = 2 * (lows[i] - level[count])
            upper = edge_below(lows, highs, i - 1) if i > first else INFINITY
            if above < goal < rank < GROWTH * above and upper < NARROW * level[count]:
                # Where bins end depends on the units. Cutting inside one, at the goal, does not.
                out[1, count] = <int64_t>goal
                level[count] = upper * pow(
                    level[count] / upper, log_ratio(goal, above) / log_ratio(rank, above)
                )
            elif i == last:
                break
            goal = out[1, count]
            earliest = max(goal + FEWEST * lumpiness, goal * (2 + GROWTH) / 3)
            while target <= goal:
                target *= GROWTH
            count += 1
    return whole[0, :count], levels[:count], whole[1, :count], gaps[:count]


cdef inline double equal_weight(
    double above, double squares_above, double inside, double squares_inside
) noexcept nogil:
    """Return the weight which, if all had it, would leave log(1 + inside / above) as uncertain."""
    cdef double upper = squares_above / above, lower = squares_inside / inside
    # Until what lies above outweighs one of the heavier values below, it may lack them by chance.
    if lower > upper:
        upper += (lower - upper) * min(lower / above, 1.0)
    return (inside * upper + above * lower) / (above + inside)


def slopes(
    const double[::1] edges, ranks, const double[::1] gaps, double n,
    double hidden, double lumpiness, const double[::1] squares=None,
):
    """Measure the segments between descending `edges`, which have `ranks` of `n` values above them.

    Each lies in one of the `gaps` between values. A further `hidden` values lie above them all, and
    `lumpiness` values count as one. Returns an array of `SEGMENT`.

    With `squares`, the sums of the squared weights above the edges, `ranks` and `n` are sums of
    weights, and each hidden value weighs 1.
    """
    cdef bint is_weighted = squares is not None
    cdef const int64_t[::1] counts = None if is_weighted else ranks
    cdef const double[::1] sums = ranks if is_weighted else None
    if not edges.shape[0] == len(ranks) == gaps.shape[0]:
        raise ValueError("edges, ranks and gaps differ in length")
    if is_weighted and squares.shape[0] != edges.shape[0]:
        raise ValueError("edges and squares differ in length")
    table = np.empty(max(edges.shape[0] - 1, 0), SEGMENT)
    cdef Segment[::1] out = table
    cdef double upper, lower, size, expected, variance, shape, length, descent = 0
    cdef double unit = lumpiness, log_n = log((n + hidden) / lumpiness)
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            if is_weighted:
                upper, lower, size = sums[i] + hidden, sums[i + 1] + hidden, sums[i + 1] - sums[i]
                unit = lumpiness * equal_weight(
                    upper, squares[i] + hidden, size, squares[i + 1] - squares[i]
                )
                log_n = log((n + hidden) / unit)
            else:
                upper, lower = counts[i] + hidden, counts[i + 1] + hidden
                size = counts[i + 1] - counts[i]
            # An edge lies between two values: half a rank further down than the upper one.
            upper, lower = upper / unit + 0.5, lower / unit + 0.5
            # In a Pareto tail, alpha times the segment's length is close to a gamma variable.
            if upper < 1e4:
                expected = digamma(lower) - digamma(upper)
                variance = trigamma(upper) - trigamma(lower)
            else:  # The differences would cancel, and their limits are already exact enough.
                variance = size / unit / (upper - 0.5) / (lower - 0.5)
                expected = log_ratio(1 + variance * (lower - 0.5), 1)
            length = log_ratio(edges[i], edges[i + 1])
            out[i].log_share = digamma(lower) - expected / 2 - log_n
            out[i].descent = descent + length / 2
            descent += length
            out[i].variance = trigamma(expected * expected / variance)
            if upper > 100 and expected > WIDE:
                # Rounding or buckets made it this wide, and its middle stands for it less well.
                out[i].variance += (COARSENESS * expected * expected) ** 2
            if upper > 100:
                # Laws of whole numbers with one tail differ in where a gap's true edge lies.
                out[i].variance += (
                    GAP_ERROR * (gaps[i] / edges[i]) * (gaps[i + 1] / edges[i + 1])
                ) ** 2
            # Neighbours share the gap that an edge halves. That smooths each, so the logarithm's
            # bias is smaller, but gives them no more information between them.
            variance -= (1 / (upper * upper) + 1 / (lower * lower)) / 4
            shape = expected * expected / variance
            out[i].log_slope = log(length / expected * shape) - digamma(shape)
    return table


def roughness(const Segment[::1] segments):
    """Return the mean chi-square of the steps between the neighbouring slopes of `slopes`."""
    if segments.shape[0] < 2:
        raise ValueError("need two segments or more")
    cdef double step, total = 0
    cdef Py_ssize_t i
    for i in range(1, segments.shape[0]):
        step = segments[i].log_slope - segments[i - 1].log_slope
        total += step ** 2 / (segments[i].variance + segments[i - 1].variance)
    return total / (segments.shape[0] - 1)
