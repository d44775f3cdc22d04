# Interpolate the empirical quantile function inside a bin; in a wide one, by the bucket network.
#
# At a fraction u of the way up a bin's hazards, the level lies a fraction v of the way up its
# levels, with logit(v) = offset(z) + steepness logit(u). The network gives offsets and steepness.

from empirical cimport (
    MEDIAN,
    WIDE_BIN,
    Z_COUNT,
    Empirical,
    Extent,
    ZScore,
    at_z,
    bin_at,
    closed_extent,
    extent_of,
    hazard_of,
    length_of,
    margin_of,
    rank_at,
    shifted_rank,
)
from libc.math cimport INFINITY, exp, log, sqrt
from network cimport clipped, evaluate


cdef enum:
    PIECES = 8  # Of the curve across a bin whose inside is uncertain.
    BUCKET_INPUTS = 23
    BUCKET_OUTPUTS = Z_COUNT + 1


cdef struct BinCurve:  # The vertices of the curve across a bin, from its top down.
    Py_ssize_t size
    double ranks[PIECES + 1]
    double levels[PIECES + 1]


cdef inline bint needs_network(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Whether the unknown shape within `bin` matters beside the noise of its rank."""
    if not e.lows[bin] < e.highs[bin] < INFINITY:
        return False
    cdef double last = rank_at(e, bin), count = last - rank_at(e, bin - 1)
    return e.highs[bin] > WIDE_BIN * e.lows[bin] or count * count > 4 * last


cdef inline void bucket_features(
    const Empirical *e, Py_ssize_t bin, const Extent *extent, float *x
) noexcept nogil:
    """Write what the bucket network reads: the bin, and its two neighbours on each side."""
    cdef double width = max(extent.upper - extent.lower, 1e-15), length = length_of(extent)
    cdef double relative, edge, gap
    cdef Extent other
    cdef Py_ssize_t i, way, neighbour
    x[0], x[1] = clipped(log(width), -8, 3) / 2, clipped(log(length), -8, 4) / 2
    x[2] = log(hazard_of(e, extent.last) + 0.003) / 2
    x[3] = clipped(log(extent.first), -2, 25) / 5 - 1
    x[4] = clipped(log(extent.last - extent.first), -2, 25) / 5 - 1
    x[5] = clipped(2 * margin_of(e, bin) / (e.highs[bin] - e.lows[bin]), 0, 1) ** 0.5
    x[6] = e.highs[bin] > WIDE_BIN * e.lows[bin]
    x += 7
    for way in range(-1, 2, 2):
        edge = extent.upper if way < 0 else extent.lower
        for i in range(1, 3):
            neighbour = bin + way * i
            x[0] = x[1] = x[2] = x[3] = 0
            if 0 <= neighbour < e.size and e.highs[neighbour] < INFINITY:
                other = closed_extent(e, neighbour)
                relative = max(other.upper - other.lower, 1e-15) / width
                x[0], x[1] = 1, clipped(log(relative), -4, 4) / 2
                x[2] = clipped(log(relative * length / length_of(&other)), -6, 6)
                gap = other.lower - edge if way < 0 else edge - other.upper
                x[3] = sqrt(clipped(gap / width, 0, 4))
                edge = other.lower if way > 0 else other.upper
            elif neighbour == 0:
                x[0] = -1
            x += 4


cdef inline void bin_curve_of(
    const Empirical *e, Py_ssize_t bin, const ZScore *s, BinCurve *out
) noexcept nogil:
    cdef Extent extent = extent_of(e, bin)
    out.size = PIECES + 1 if needs_network(e, bin) else 2
    out.ranks[0], out.ranks[out.size - 1] = extent.first, extent.last
    out.levels[0], out.levels[out.size - 1] = extent.upper, extent.lower
    if out.size == 2:
        return
    cdef float x[BUCKET_INPUTS]
    cdef float y[BUCKET_OUTPUTS]
    cdef double offsets[Z_COUNT]
    cdef Py_ssize_t i
    bucket_features(e, bin, &extent, x)
    evaluate(e.buckets, x, y)
    offsets[MEDIAN] = y[MEDIAN]
    for i in range(1, MEDIAN + 1):
        offsets[MEDIAN + i] = offsets[MEDIAN + i - 1] + exp(clipped(y[MEDIAN + i], -12, 3))
        offsets[MEDIAN - i] = offsets[MEDIAN - i + 1] - exp(clipped(y[MEDIAN - i], -12, 3))
    cdef double offset = at_z(offsets, s), steepness = exp(clipped(y[Z_COUNT], -3, 3))
    cdef double log_odds, growth = exp(length_of(&extent) / PIECES)
    for i in range(1, PIECES):
        log_odds = offset + steepness * log((PIECES - i) / <double>i)
        out.ranks[i] = min(out.ranks[i - 1] * growth, extent.last)
        out.levels[i] = extent.lower + (extent.upper - extent.lower) / (1 + exp(-log_odds))


cdef inline double empirical_level(const Empirical *e, double rank, const ZScore *s) noexcept nogil:
    """Return the smooth log level that the bound `s` has at `rank`."""
    cdef double source = shifted_rank(e, rank, s, -1)
    cdef BinCurve inside
    bin_curve_of(e, bin_at(e, source), s, &inside)
    cdef Py_ssize_t i = 1
    while i < inside.size - 1 and inside.ranks[i] < source:
        i += 1
    cdef double first = max(shifted_rank(e, inside.ranks[i - 1], s, 1), 1e-100)
    cdef double last = max(shifted_rank(e, inside.ranks[i], s, 1), 1e-100)
    cdef double fraction = clipped(log(last / rank) / log(last / first), 0, 1)
    return inside.levels[i] + fraction * (inside.levels[i - 1] - inside.levels[i])
