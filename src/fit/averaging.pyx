"""Average models of the tail's log slope over every cutoff. docs/fit.md has the models.

Everything is linear and Gaussian, so each (tail, body, cutoff) has its marginal likelihood in
closed form: running sums score the tail, and one backward Kalman pass scores the body.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, expm1, fabs, log, log1p, sqrt

import numpy as np

cdef enum:
    MAX_SEGMENTS = 200
    BODIES = 3
    FIRST_CUTOFF = 2  # The tail takes at least three segments.
    MOST_STEPS = 12  # Of Halley's method, or of Gauss and Newton's.
    HOPELESS = 35  # A log weight this far below the best is negligible.

cpdef enum Shape:  # What the tail's two terms are, beside a constant.
    RANK_POWER  # x and x^2, with x = (rank / cutoff)^power
    LEVEL_POWER  # x and x^2, with x = (threshold / level)^power
    LOG_DEPTH  # -log(1 - log(rank / n)), which falls without end, and (rank / cutoff)^power
    DEPTH  # log(rank / n), as a bounded tail has, and (rank / cutoff)^power
    SHIFTED  # See shifted.pxi. The cutoff's log(rank / n) is at least -power.
    LOGNORMAL  # The log of the normal law's Mills ratio at rank / n, and (rank / cutoff)^power


cdef struct Segments:
    Py_ssize_t size
    const double *t
    const double *descent
    double centre  # What the log slopes in y are measured from.
    double y[MAX_SEGMENTS]
    double weight[MAX_SEGMENTS]


include "body.pxi"


cdef struct TailModel:
    double shape, power
    double mean1, mean2, sd1, sd2, correlation  # The prior of the two terms' coefficients.
    double cutoff_power, no_body_bonus  # A cutoff's log prior, per log(rank / n) and at the end.
    double log_prior[BODIES]


# A log likelihood c + b.p - p.G.p / 2 in the tail's three coefficients p.
cdef struct Normal:
    double c, b0, b1, b2, g00, g01, g02, g11, g12, g22


cdef struct Component:  # The posterior of one tail, body and cutoff.
    double log_weight, tail, cutoff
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


cdef inline void add_body(
    Normal *n, const Quadratic *q, double level1, double trend1, double trend2
) noexcept nogil:
    """Add a body that starts at the level (1, `level1`, 1).p and trend (0, `trend1`, `trend2`).p"""
    cdef double a1 = q.j00 * level1 + q.j01 * trend1, c1 = q.j01 * level1 + q.j11 * trend1
    cdef double a2 = q.j00 + q.j01 * trend2, c2 = q.j01 + q.j11 * trend2
    n.c += q.c
    n.b0 += q.h0
    n.b1 += q.h0 * level1 + q.h1 * trend1
    n.b2 += q.h0 + q.h1 * trend2
    n.g00, n.g01, n.g02 = n.g00 + q.j00, n.g01 + a1, n.g02 + a2
    n.g11 += level1 * a1 + trend1 * c1
    n.g12 += level1 * a2 + trend1 * c2
    n.g22 += a2 + trend2 * c2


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
    m.by_cutoff[<Py_ssize_t>c.cutoff] += weight
    weight /= sqrt(c.v00)
    m.sharp_total += weight
    m.sharp_first += weight * c.mean0


cdef inline double normal_level(double t, double z) noexcept nogil:
    """Solve log P(Z > z) = t by Halley's method, from a `z` that is near."""
    cdef double p, mills, step
    for _ in range(MOST_STEPS):
        p = erfc(z * M_SQRT1_2) / 2
        mills = p * sqrt(2 * M_PI) * exp(z * z / 2)
        step = (log(p) - t) * mills
        z += step / max(1 + step * (1 / mills - z) / 2, 0.5)
        if fabs(step) < 3e-3:
            break
    return z


cdef Component *score_tail(
    const Segments *s, const TailModel *tail, Py_ssize_t row, const Quadratic *below,
    Moments *moments, Component *record,
) noexcept nogil:
    """Score one tail at every cutoff and with every body. Fill and advance `record`, if any."""
    cdef Normal prior = prior_of(tail), sums = Normal(0, 0, 0, 0, 0, 0, 0, 0, 0, 0), above, whole
    cdef int shape = <int>tail.shape
    cdef const double *axis = s.descent if shape == LEVEL_POWER else s.t
    cdef double shrink1, shrink2, level1, trend1 = 0, trend2, determinant
    cdef double z = sqrt(max(-2 * s.t[0] - 3, 0.0)), mills = 0, step
    cdef Component component
    cdef Py_ssize_t i, body, before, after
    for i in range(s.size):
        # The terms are measured from the cutoff, so moving it down shrinks the sums so far.
        before, after = max(i - 1, 0), min(i + 1, s.size - 1)
        shrink2 = exp(tail.power * (axis[before] - axis[i]))
        trend2 = tail.power * (axis[after] - axis[before]) / (s.t[after] - s.t[before])
        if shape == LOG_DEPTH:
            shrink1, level1, trend1 = 1, -log(1 - s.t[i]), 1 / (1 - s.t[i])
        elif shape == LOGNORMAL:
            step = s.t[i] - s.t[before]  # z falls at the rate of the Mills ratio.
            z = normal_level(s.t[i], z - mills * step * (1 + trend1 * step / 2))
            shrink1, level1 = 1, s.t[i] + z * z / 2 + log(2 * M_PI) / 2
            mills = exp(level1)
            trend1 = 1 - z * mills
        elif shape == DEPTH:
            shrink1, level1, trend1 = 1, s.t[i], 1
        else:
            shrink1, level1, trend1 = shrink2, 1, trend2
            shrink2, trend2 = shrink1 * shrink1, 2 * trend1
        add_segment(&sums, s.weight[i], s.y[i], level1, shrink1, shrink2)
        if i < FIRST_CUTOFF:
            continue

        above = with_prior(&sums, &prior)
        above.c += tail.cutoff_power * s.t[i] + (tail.no_body_bonus if after == i else 0)
        component.tail, component.cutoff = row, i
        for body in range(BODIES):
            whole = above
            whole.c += tail.log_prior[body]
            add_body(&whole, &below[body * MAX_SEGMENTS + i], level1, trend1, trend2)
            determinant = solve(&whole, &component)
            include_component(moments, &component, determinant, s.size)
            if record != NULL:
                component.log_weight += log(determinant) / 2
                record[0] = component
                record += 1
    return record


include "shifted.pxi"


cdef class Models:
    """Tails and bodies, as tables whose columns are the fields of `TailModel` and `Body`."""

    cdef const double[:, ::1] tails, bodies

    def __cinit__(self, const double[:, ::1] tails, const double[:, ::1] bodies):
        if tails.shape[1] * sizeof(double) != sizeof(TailModel):
            raise ValueError("tails has the wrong number of columns")
        if bodies.shape[0] != BODIES or bodies.shape[1] * sizeof(double) != sizeof(Body):
            raise ValueError("bodies has the wrong shape")
        self.tails, self.bodies = tails, bodies

    def average(self, const double[:, ::1] segments, double noise=1):
        """Average over the models, with the segments' variances multiplied by `noise`.

        Returns the log evidence; an estimate of log(xi); its variance within and between the
        models; the mean square of the second term's coefficient; and the median cutoff.
        """
        cdef Moments m
        cdef double centre = self.score(segments, noise, &m, NULL), cumulative = 0
        cdef Py_ssize_t cutoff = 0
        for cutoff in range(segments.shape[1]):
            cumulative += m.by_cutoff[cutoff]
            if cumulative >= m.total / 2:
                break
        # A few vague models with wild means would add more noise than they remove bias.
        cdef double estimate = m.sharp_first / m.sharp_total
        cdef double between = (m.second - 2 * estimate * m.first) / m.total + estimate * estimate
        return (
            m.scale + log(m.total), centre + estimate, m.within / m.total, max(between, 0.0),
            m.bend / m.total, cutoff,
        )

    def components(self, const double[:, ::1] segments):
        """Return one row for each tail, cutoff and body, with the fields of `Component`.

        Shifted tails have no rows: their coefficients mean nothing without their shifts.
        """
        cdef Py_ssize_t rows = np.count_nonzero(np.asarray(self.tails)[:, 0] != <int>SHIFTED)
        rows *= BODIES * (segments.shape[1] - FIRST_CUTOFF)
        table = np.empty((max(rows, 1), sizeof(Component) // sizeof(double)))
        cdef double[:, ::1] record = table
        cdef Moments m
        cdef double centre = self.score(segments, 1, &m, <Component *>&record[0, 0])
        table[:rows, 3] += centre
        return table[:rows]

    cdef double score(
        self, const double[:, ::1] segments, double noise, Moments *m, Component *record
    ) except? -1:
        """Fill `m` and `record`, with the log slopes measured from the value returned."""
        cdef Segments s
        s.size = segments.shape[1]
        if segments.shape[0] != 4 or not FIRST_CUTOFF < s.size <= MAX_SEGMENTS:
            raise ValueError("need the four rows of 3 to 200 segments")
        cdef Quadratic below[BODIES * MAX_SEGMENTS]
        cdef Span spans[MAX_SEGMENTS]
        cdef const TailModel *tail
        cdef bint is_measured = False
        cdef double centre = 0, total = 0, log_weights = 0
        cdef Py_ssize_t i
        with nogil:
            s.t, s.descent = &segments[0, 0], &segments[1, 0]
            for i in range(s.size):
                # No real slope is known to a part in 10,000, and sharper ones would swamp the sums.
                s.weight[i] = 1 / (noise * segments[3, i] + 1e-8)
                centre += s.weight[i] * segments[2, i]
                total += s.weight[i]
                log_weights += log(s.weight[i])
                m.by_cutoff[i] = 0
            centre /= total
            s.centre = centre
            for i in range(s.size):
                s.y[i] = segments[2, i] - centre
            for i in range(BODIES):
                score_body(&s, <const Body *>&self.bodies[i, 0], &below[i * MAX_SEGMENTS])
            m.scale = -INFINITY
            m.total = m.first = m.second = m.within = m.bend = m.sharp_total = m.sharp_first = 0
            for i in range(self.tails.shape[0]):
                tail = <const TailModel *>&self.tails[i, 0]
                if <int>tail.shape != SHIFTED:
                    record = score_tail(&s, tail, i, below, m, record)
                    continue
                if not is_measured:
                    measure_spans(&s, spans)
                    is_measured = True
                score_shifted(&s, spans, tail, below, m)
            m.scale += log_weights / 2
        return centre
