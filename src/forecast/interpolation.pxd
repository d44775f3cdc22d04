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
    linear_extent,
    margin_of,
    rank_at,
    shifted_rank,
)
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, log, sqrt
from network cimport clipped, evaluate
from vectorised cimport tf_take_logarithms

from tailfast._kernels.dispatch cimport active


cdef enum:
    PIECES = 8  # Of the curve across a bin whose inside is uncertain.
    BUCKET_INPUTS = 23
    BUCKET_OUTPUTS = Z_COUNT + 1
    # That are interpolated at once: each bound at the splice and at 7 lines. Even, for the padding.
    MOST_LEVELS = 8 * Z_COUNT


cdef struct BinCurve:  # The vertices of the curve across a bin, from its top down.
    Py_ssize_t size
    double ranks[PIECES + 1]
    double levels[PIECES + 1]


cdef struct Ratios:  # A level on one piece of the curve needs the logarithms of these.
    double upper, lower  # The levels at its ends,
    double part, whole  # and its last rank over the wanted one and over its first.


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


cdef inline Extent piece_at(
    const Empirical *e, Py_ssize_t bin, double rank, const ZScore *s
) noexcept nogil:
    """Return the straight piece of the curve across `bin` that holds `rank`."""
    cdef BinCurve inside
    bin_curve_of(e, bin, s, &inside)
    cdef Py_ssize_t i = 1
    while i < inside.size - 1 and inside.ranks[i] < rank:
        i += 1
    return Extent(inside.ranks[i - 1], inside.ranks[i], inside.levels[i - 1], inside.levels[i])


cdef inline void empirical_levels(
    const Empirical *e, const double *ranks, Py_ssize_t rank_count, const ZScore *scores,
    Py_ssize_t score_count, double *out,
) noexcept nogil:
    """Write the smooth log level of each bound in `scores`, for one of `ranks` after another.

    Logarithms would take most of the time, so they are gathered, and taken in vectors.
    """
    cdef Ratios[MOST_LEVELS] logs
    cdef double[MOST_LEVELS] uppers, lowers  # Of the pieces whose levels are logarithms already.
    cdef Extent piece
    cdef double source, first, last, upper, lower
    cdef Py_ssize_t i, j, bin, count = 0
    for i in range(rank_count):
        for j in range(score_count):
            source = shifted_rank(e, ranks[i], &scores[j], -1)
            bin = bin_at(e, source)
            if needs_network(e, bin) or e.highs[bin] > DBL_MAX / 2:
                piece = piece_at(e, bin, source, &scores[j])
                uppers[count], lowers[count], upper, lower = piece.upper, piece.lower, 1, 1
            else:
                piece = linear_extent(e, bin)
                uppers[count], lowers[count], upper, lower = 0, 0, piece.upper, piece.lower
            first = max(shifted_rank(e, piece.first, &scores[j], 1), 1e-100)
            last = max(shifted_rank(e, piece.last, &scores[j], 1), 1e-100)
            logs[count] = Ratios(upper, lower, last / ranks[i], last / first)
            count += 1
    tf_take_logarithms(active, <double *>logs, 4 * count)
    for i in range(count):
        upper, lower = uppers[i] + logs[i].upper, lowers[i] + logs[i].lower
        out[i] = lower + clipped(logs[i].part / logs[i].whole, 0, 1) * (upper - lower)


cdef inline double empirical_level(const Empirical *e, double rank, const ZScore *s) noexcept nogil:
    cdef double level
    empirical_levels(e, &rank, 1, s, 1, &level)
    return level
