# The empirical quantile function of a survival curve, and the sampling error of its ranks.
#
# Levels are logarithms here, and a rank r of n has the cumulative hazard log(n / r). Each bin is
# spread over an extent of levels, so that rounded values give a smooth curve. The confidence bound
# at a normal score z moves each rank by z binomial standard errors, which holds for any law.

from libc.math cimport INFINITY, cos, log, log1p, sin, sqrt
from libc.stdint cimport int64_t
from network cimport Layers, clipped
from search cimport first_reaching


cdef extern from *:
    """
    #define TF_TOP_RANK (1.0 / 3)
    #define TF_WIDE_BIN 1.035
    """
    const double TOP_RANK "TF_TOP_RANK"  # Where the top bin's upper end stands, in place of 0.
    const double WIDE_BIN "TF_WIDE_BIN"  # Two of a sketch's bins. A wider bin is a bucket.

cdef enum:
    Z_COUNT = 9  # The normal scores at which the networks give confidence bounds.
    MEDIAN = Z_COUNT // 2


cdef struct Empirical:
    Py_ssize_t size
    const double *lows
    const double *highs
    const int64_t *seen  # How many values were seen in or above each bin.
    # For weighted values, or else NULL: the weight in or above each bin, and its place on a
    # scale where the standard error is always 1/2, as that of the root of a count is.
    const double *weights
    const double *roots
    double dispersion  # How many values stand for one: from ties.pxd, and not the fit's own.
    double n  # Like every rank here, it is divided by the dispersion.
    const Layers *buckets


cdef struct ZScore:  # The normal score of one confidence bound.
    double z
    Py_ssize_t below  # It lies between this tabulated score and the next,
    double fraction  # this far along.
    double cosine, sine  # Of the angle by which it turns the root of a share.


cdef struct Extent:  # Of a bin.
    double first, last  # Ranks.
    double upper, lower  # Log levels.


cdef inline double tabulated_z(Py_ssize_t i) noexcept nogil:
    """Return the z of a bound of the 99%, 95%, 80% or 50% interval, or of the median."""
    cdef double[MEDIAN + 1] z = [
        0, 0.6744897501960817, 1.2815515655446004, 1.959963984540054, 2.5758293035489004
    ]
    return z[i - MEDIAN] if i >= MEDIAN else -z[MEDIAN - i]


cdef inline ZScore z_score_of(const Empirical *e, double z) noexcept nogil:
    cdef ZScore s
    s.z, s.below = z, 0
    while s.below < Z_COUNT - 2 and z >= tabulated_z(s.below + 1):
        s.below += 1
    cdef double start = tabulated_z(s.below)
    s.fraction = (z - start) / (tabulated_z(s.below + 1) - start)
    # The forecast's error has heavier tails than the normal, so the table runs on twice as fast.
    s.fraction += s.fraction - clipped(s.fraction, 0, 1)
    cdef double angle = clipped(z / 2 / sqrt(e.n), -1.5, 1.5)
    s.cosine, s.sine = cos(angle), sin(angle)
    return s


cdef inline double at_z(const double *table, const ZScore *s) noexcept nogil:
    return table[s.below] + s.fraction * (table[s.below + 1] - table[s.below])


cdef inline double rank_at(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Return the rank at the bottom of `bin`."""
    if bin < 0:
        return 0
    return (<double>e.seen[bin] if e.weights == NULL else e.weights[bin]) / e.dispersion


cdef inline Py_ssize_t bin_at(const Empirical *e, double rank) noexcept nogil:
    """Return the first bin that reaches `rank`, or the last."""
    cdef Py_ssize_t low = 0, high = e.size - 1
    cdef double wanted = rank * e.dispersion
    if e.weights != NULL:
        return first_reaching(e.weights, low, high, wanted)
    if 0 <= wanted < high:  # Each bin holds a value, and most hold just one.
        high = <Py_ssize_t>wanted
        low = high - 1 if high > 1 and e.seen[high - 2] < wanted else 0
    return first_reaching(e.seen, low, high, wanted)


cdef inline double arcsine_shift(double rank, double n, double cosine, double sine) noexcept nogil:
    """Return n sin(asin(sqrt(rank / n)) + angle)^2. That arcsine has the variance 1 / 4n."""
    cdef double root = sqrt(min(rank, n)), rest = sqrt(max(n - rank, 0.0))
    if rest * cosine - root * sine < 0:
        return n
    return max(root * cosine + rest * sine, 0.0) ** 2


cdef inline double root_of_rank(const Empirical *e, double rank) noexcept nogil:
    cdef Py_ssize_t bin = bin_at(e, rank)
    cdef double first = sqrt(rank_at(e, bin - 1)), last = sqrt(rank_at(e, bin))
    cdef double above = e.roots[bin - 1] if bin else 0
    if rank >= last * last:
        return e.roots[bin] * sqrt(rank) / last
    return above + (e.roots[bin] - above) * clipped((sqrt(rank) - first) / (last - first), 0, 1)


cdef inline double rank_of_root(const Empirical *e, double root) noexcept nogil:
    cdef Py_ssize_t bin = first_reaching(e.roots, 0, e.size - 1, root)
    cdef double first = sqrt(rank_at(e, bin - 1)), last = sqrt(rank_at(e, bin))
    cdef double above = e.roots[bin - 1] if bin else 0
    if root >= e.roots[bin]:
        return (last * root / e.roots[bin]) ** 2
    return (first + (last - first) * clipped((root - above) / (e.roots[bin] - above), 0, 1)) ** 2


cdef inline double shifted_rank(
    const Empirical *e, double rank, const ZScore *s, int way
) noexcept nogil:
    """Return where the bound `s` has the data of `rank` or, with `way` -1, the reverse."""
    if s.z == 0:
        return rank
    if e.roots == NULL:
        return arcsine_shift(rank, e.n, s.cosine, way * s.sine)
    cdef double step = way * s.z / 2 * sqrt(e.dispersion)
    return min(rank_of_root(e, max(root_of_rank(e, rank) + step, 0.0)), e.n)


cdef inline double hazard_of(const Empirical *e, double rank) noexcept nogil:
    return log(e.n / clipped(rank, 1e-100, e.n))


cdef inline double count_in(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Return how many separate observations `bin` holds."""
    return (<double>e.seen[bin] - (<double>e.seen[bin - 1] if bin else 0)) / e.dispersion


cdef inline bint is_single(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    return e.lows[bin] == e.highs[bin] and count_in(e, bin) < 1.5


cdef inline double gap_below(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    return e.lows[bin] - e.highs[bin + 1] if 0 <= bin < e.size - 1 else INFINITY


cdef inline double margin_of(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Return half the step to which the values around `bin` may have been rounded."""
    cdef double gap = min(gap_below(e, bin - 1), gap_below(e, bin), gap_below(e, bin + 1))
    return clipped(gap, 0, e.lows[bin]) / 2 if e.size > 1 else 0


cdef inline Extent linear_extent(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Return what `closed_extent` does, before the logarithms of the levels are taken."""
    cdef double up, down, last = rank_at(e, bin)
    if is_single(e, bin):
        up, down = gap_below(e, bin - 1) / 2, gap_below(e, bin) / 2
    else:
        up = down = margin_of(e, bin)
    return Extent(
        rank_at(e, bin - 1) if bin else TOP_RANK * min(last, 1.0),
        last,
        e.highs[bin] + up if bin else e.highs[bin],
        e.lows[bin] - down if bin < e.size - 1 else e.lows[bin],
    )


cdef inline Extent closed_extent(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    cdef Extent extent = linear_extent(e, bin)
    return Extent(extent.first, extent.last, log(extent.upper), log(extent.lower))


cdef inline double length_of(const Extent *extent) noexcept nogil:
    return max(log1p((extent.last - extent.first) / extent.first), 1e-15)


cdef inline Extent extent_of(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    cdef Extent below, extent = closed_extent(e, bin)
    if extent.upper < INFINITY:
        return extent
    # An open bucket is a blank. It carries on the slope below it, for the tail network to correct.
    cdef double slope = 0.5
    if e.size > 2:
        below = closed_extent(e, 1)
        slope = clipped((extent.lower - below.lower) / length_of(&below), 1e-3, 2)
    extent.upper = extent.lower + slope * length_of(&extent)
    return extent
