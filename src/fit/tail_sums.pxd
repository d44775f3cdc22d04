# The running sums that score a tail of any shape, and those that average over the tails.

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs, log, sqrt


cdef enum:
    MAX_SEGMENTS = 200
    BODIES = 3
    FIRST_CUTOFF = 2  # The tail takes at least three segments.
    MOST_STEPS = 12  # Of Halley's method, or of Gauss and Newton's.
    HOPELESS = 35  # A log weight this far below the best is negligible.


cdef struct Segments:
    Py_ssize_t size
    double centre  # What the log slopes in y are measured from.
    const double *t  # log(rank / n)
    const double *descent
    double y[MAX_SEGMENTS]
    double weight[MAX_SEGMENTS]


cdef struct TailModel:  # TAIL_MODEL in tailfast/_fit/index/priors.py.
    int shape
    double power
    double mean1, mean2, sd1, sd2, correlation  # The prior of the two terms' coefficients.
    double cutoff_power, no_body_bonus  # A cutoff's log prior, per log(rank / n) and at the end.
    double log_prior[BODIES]


# A log likelihood c + b.p - p.G.p / 2 in the tail's three coefficients p.
cdef struct Normal:
    double c, b0, b1, b2, g00, g01, g02, g11, g12, g22


cdef struct Component:  # The posterior of one tail, body and cutoff.
    double log_weight
    Py_ssize_t cutoff
    double mean0, mean1, mean2
    double v00, v01, v02, v11, v12, v22


cdef struct Moments:  # Of log(xi), over components whose weights are relative to exp(scale).
    double scale, total, first, second, within, bend
    double sharp_total, sharp_first  # With each weight divided by its standard deviation.
    double by_cutoff[MAX_SEGMENTS]


cdef inline double solve(const Normal *n, Component *out) noexcept nogil:
    """Write the coefficients' posterior, and return the determinant of its covariance.

    The weight still lacks that determinant's root, which is cheaper to apply without a logarithm.
    It is 0 where the terms are so nearly collinear that rounding decides the weight.
    """
    out.v00, out.v11 = n.g11 * n.g22 - n.g12 * n.g12, n.g00 * n.g22 - n.g02 * n.g02
    out.v01, out.v12 = n.g02 * n.g12 - n.g01 * n.g22, n.g01 * n.g02 - n.g00 * n.g12
    out.v02, out.v22 = n.g01 * n.g12 - n.g02 * n.g11, n.g00 * n.g11 - n.g01 * n.g01
    cdef double scale = 1 / (n.g00 * out.v00 + n.g01 * out.v01 + n.g02 * out.v02)
    out.v00, out.v01, out.v02 = out.v00 * scale, out.v01 * scale, out.v02 * scale
    out.v11, out.v12, out.v22 = out.v11 * scale, out.v12 * scale, out.v22 * scale
    out.mean0 = out.v00 * n.b0 + out.v01 * n.b1 + out.v02 * n.b2
    out.mean1 = out.v01 * n.b0 + out.v11 * n.b1 + out.v12 * n.b2
    out.mean2 = out.v02 * n.b0 + out.v12 * n.b1 + out.v22 * n.b2
    out.log_weight = n.c + (out.mean0 * n.b0 + out.mean1 * n.b1 + out.mean2 * n.b2) / 2
    return scale if fabs(n.c * n.g00 * n.g11 * n.g22 * scale) * DBL_EPSILON < 1 else 0


cdef inline Normal prior_of(const TailModel *tail) noexcept nogil:
    cdef double free = 1 - tail.correlation * tail.correlation
    cdef Normal n = Normal(0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
    n.g11, n.g22 = 1 / (free * tail.sd1 * tail.sd1), 1 / (free * tail.sd2 * tail.sd2)
    n.g12 = -tail.correlation / (free * tail.sd1 * tail.sd2)
    n.b1, n.b2 = n.g11 * tail.mean1 + n.g12 * tail.mean2, n.g12 * tail.mean1 + n.g22 * tail.mean2
    n.c = -(tail.mean1 * n.b1 + tail.mean2 * n.b2) / 2 - log(tail.sd1 * tail.sd2 * sqrt(free))
    return n


cdef inline void add_segment(
    Normal *n, double w, double y, double level1, double shrink1, double shrink2
) noexcept nogil:
    """Shrink the terms so far, and add a log slope `y` whose terms are (1, `level1`, 1)."""
    n.c -= w * y * y / 2
    n.b0 += w * y
    n.b1, n.b2 = n.b1 * shrink1 + w * y * level1, n.b2 * shrink2 + w * y
    n.g00 += w
    n.g01, n.g02 = n.g01 * shrink1 + w * level1, n.g02 * shrink2 + w
    n.g11 = n.g11 * shrink1 * shrink1 + w * level1 * level1
    n.g12 = n.g12 * shrink1 * shrink2 + w * level1
    n.g22 = n.g22 * shrink2 * shrink2 + w


cdef inline Normal with_prior(const Normal *sums, const Normal *prior) noexcept nogil:
    cdef Normal n = sums[0]
    n.c += prior.c
    n.b1, n.b2 = n.b1 + prior.b1, n.b2 + prior.b2
    n.g11, n.g12, n.g22 = n.g11 + prior.g11, n.g12 + prior.g12, n.g22 + prior.g22
    return n


cdef inline void include_component(
    Moments *m, const Component *c, double determinant, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double weight
    if not (c.log_weight > m.scale - HOPELESS and determinant > 0 and c.v00 > 0):
        return  # Negligible, or lost to rounding.
    if c.log_weight > m.scale + 10:
        weight = exp(m.scale - c.log_weight)
        m.scale = c.log_weight
        m.total, m.first = m.total * weight, m.first * weight
        m.second, m.within, m.bend = m.second * weight, m.within * weight, m.bend * weight
        m.sharp_total, m.sharp_first = m.sharp_total * weight, m.sharp_first * weight
        for i in range(size):
            m.by_cutoff[i] *= weight
    weight = exp(c.log_weight - m.scale) * sqrt(determinant)
    m.total += weight
    m.first += weight * c.mean0
    m.second += weight * c.mean0 * c.mean0
    m.within += weight * c.v00
    m.bend += weight * c.mean2 * c.mean2
    m.by_cutoff[c.cutoff] += weight
    weight /= sqrt(c.v00)
    m.sharp_total += weight
    m.sharp_first += weight * c.mean0
