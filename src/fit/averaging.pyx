"""Average models of the tail's log slope over every cutoff. docs/fit.md has the models.

Everything is linear and Gaussian, so each (tail, body, cutoff) has its marginal likelihood in
closed form: running sums score the tail, and one backward Kalman pass scores the body.
"""

from body cimport Body, Quadratic, add_body, score_body
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt
from segment cimport Segment
from shifted cimport Span, measure_spans, score_shifted
from tail_sums cimport (
    BODIES,
    FIRST_CUTOFF,
    MAX_SEGMENTS,
    MOST_STEPS,
    Component,
    Moments,
    Normal,
    Segments,
    TailModel,
    add_segment,
    include_component,
    prior_of,
    solve,
    with_prior,
)

from collections import namedtuple

# averaging.pyi says what each field means.
Average = namedtuple(
    "Average", ["log_evidence", "log_xi", "within", "between", "bend", "cutoff"], module=__name__
)


cpdef enum Shape:  # What the tail's two terms are, beside a constant.
    RANK_POWER  # x and x^2, with x = (rank / cutoff)^power
    LEVEL_POWER  # x and x^2, with x = (threshold / level)^power
    LOG_DEPTH  # -log(1 - log(rank / n)), which falls without end, and (rank / cutoff)^power
    DEPTH  # log(rank / n), as a bounded tail has, and (rank / cutoff)^power
    SHIFTED  # See shifted.pxd. The cutoff's log(rank / n) is at least -power.
    LOGNORMAL  # The log of the normal law's Mills ratio at rank / n, and (rank / cutoff)^power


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


cdef void score_tail(
    const Segments *s, const TailModel *tail, const Quadratic *below, Moments *moments
) noexcept nogil:
    """Score one tail at every cutoff and with every body."""
    cdef Normal prior = prior_of(tail), sums = Normal(0, 0, 0, 0, 0, 0, 0, 0, 0, 0), above, whole
    cdef int shape = tail.shape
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
        component.cutoff = i
        for body in range(BODIES):
            whole = above
            whole.c += tail.log_prior[body]
            add_body(&whole, &below[body * MAX_SEGMENTS + i], level1, trend1, trend2)
            determinant = solve(&whole, &component)
            include_component(moments, &component, determinant, s.size)


cdef class Models:
    """Every pairing of one of `tails` with one of `bodies`."""

    cdef const TailModel[::1] tails
    cdef const Body[::1] bodies

    def __cinit__(self, const TailModel[::1] tails, const Body[::1] bodies):
        if bodies.shape[0] != BODIES:
            raise ValueError("need one body for each of a tail's log priors")
        self.tails, self.bodies = tails, bodies

    def average(self, const Segment[::1] segments, double noise=1):
        """Return the `Average` of the models, with the segments' variances times `noise`."""
        cdef Moments m
        cdef double centre = self.score(segments, noise, &m), cumulative = 0
        cdef Py_ssize_t cutoff = 0
        for cutoff in range(segments.shape[0]):
            cumulative += m.by_cutoff[cutoff]
            if cumulative >= m.total / 2:
                break
        # A few vague models with wild means would add more noise than they remove bias.
        cdef double estimate = m.sharp_first / m.sharp_total
        cdef double between = (m.second - 2 * estimate * m.first) / m.total + estimate * estimate
        return Average(
            m.scale + log(m.total), centre + estimate, m.within / m.total, max(between, 0.0),
            m.bend / m.total, cutoff,
        )

    cdef double score(self, const Segment[::1] segments, double noise, Moments *m) except? -1:
        """Fill `m`, with the log slopes measured from the value returned."""
        cdef Segments s
        s.size = segments.shape[0]
        if not FIRST_CUTOFF < s.size <= MAX_SEGMENTS:
            raise ValueError("need 3 to 200 segments")
        cdef Quadratic below[BODIES * MAX_SEGMENTS]
        cdef double t[MAX_SEGMENTS]
        cdef double descent[MAX_SEGMENTS]
        cdef Span spans[MAX_SEGMENTS]
        cdef const TailModel *tail
        cdef bint is_measured = False
        cdef double centre = 0, total = 0, log_weights = 0
        cdef Py_ssize_t i
        with nogil:
            s.t, s.descent = t, descent
            for i in range(s.size):
                t[i], descent[i] = segments[i].log_share, segments[i].descent
                # No real slope is known to a part in 10,000, and sharper ones would swamp the sums.
                s.weight[i] = 1 / (noise * segments[i].variance + 1e-8)
                centre += s.weight[i] * segments[i].log_slope
                total += s.weight[i]
                log_weights += log(s.weight[i])
                m.by_cutoff[i] = 0
            centre /= total
            s.centre = centre
            for i in range(s.size):
                s.y[i] = segments[i].log_slope - centre
            for i in range(BODIES):
                score_body(&s, &self.bodies[i], &below[i * MAX_SEGMENTS])
            m.scale = -INFINITY
            m.total = m.first = m.second = m.within = m.bend = m.sharp_total = m.sharp_first = 0
            for i in range(self.tails.shape[0]):
                tail = &self.tails[i]
                if tail.shape != SHIFTED:
                    score_tail(&s, tail, below, m)
                    continue
                if not is_measured:
                    measure_spans(&s, spans)
                    is_measured = True
                score_shifted(&s, spans, tail, below, m)
            m.scale += log_weights / 2
        return centre
