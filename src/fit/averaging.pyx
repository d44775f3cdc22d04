"""Bayesian model averaging of log(xi), over the models of the tail and the body and the threshold.

All is linear and Gaussian, so each (tail, body, threshold) has its marginal likelihood, or
evidence, in closed form: see tails.h and bodies.h. The first two shapes are Feuerverger and Hall's
model, log slope = log(xi) + A x, with one more term. docs/fit.md describes them all.
"""

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt
from shifted cimport MOST_STEPS, add_shifted_model
from vectorised cimport (
    BODIES,
    FIRST_THRESHOLD,
    Body,
    Moments,
    Regression,
    Segments,
    TailModel,
    Terms,
    tf_add_tail_model,
    tf_prepare_regression,
)

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.segments cimport read_segments

from collections import namedtuple

# averaging.pyi says what each field means.
Average = namedtuple(
    "Average", ["log_evidence", "log_xi", "within", "between", "curvature", "threshold"],
    module=__name__
)


cpdef enum Shape:  # What the tail's two terms are, beside a constant.
    RANK_POWER  # x and x^2, with x = (rank / threshold)^power
    LEVEL_POWER  # x and x^2, with x = (threshold / level)^power
    WEIBULL  # -log(1 - log(rank / n)), as a Weibull tail has, and (rank / threshold)^power
    BOUNDED  # log(rank / n), as a bounded tail has, and (rank / threshold)^power
    SHIFTED  # See shifted.pxd. The threshold's log(rank / n) is at least -power.
    LOGNORMAL  # The log of the normal law's Mills ratio at rank / n, and (rank / threshold)^power


cdef double normal_level(double t, double z) noexcept nogil:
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


cdef void follow_mills_ratio(const Segments *s, Terms *out) noexcept nogil:
    cdef const double *t = &s.log_share[0]
    cdef double z = sqrt(max(-2 * t[0] - 3, 0.0)), mills = 0, trend = 0, step
    cdef Py_ssize_t i
    for i in range(s.size):
        step = t[i] - t[max(i - 1, 0)]  # z falls at the rate of the Mills ratio.
        z = normal_level(t[i], z - mills * step * (1 + trend * step / 2))
        out.height1[i] = t[i] + z * z / 2 + log(2 * M_PI) / 2
        mills = exp(out.height1[i])
        out.trend1[i] = trend = 1 - z * mills


cdef void find_terms(const Segments *s, const TailModel *tail, Terms *out) noexcept nogil:
    cdef const double *t = &s.log_share[0]
    cdef const double *axis = t
    cdef Py_ssize_t i, before, after
    if tail.shape == LEVEL_POWER:
        axis = &s.log_drop[0]
    # The terms are measured from the threshold, so moving it down shrinks the sums so far.
    for i in range(s.size):
        out.shrink1[i], out.trend2[i] = axis[i - 1] - axis[i] if i else 0, tail.power
    active.exponentials(out.shrink1, s.size, tail.power, out.shrink2)
    if tail.shape == LEVEL_POWER:
        for i in range(s.size):
            before, after = max(i - 1, 0), min(i + 1, s.size - 1)
            out.trend2[i] *= (axis[after] - axis[before]) / (t[after] - t[before])
    if tail.shape == RANK_POWER or tail.shape == LEVEL_POWER:
        for i in range(s.size):
            out.height1[i], out.shrink1[i], out.trend1[i] = 1, out.shrink2[i], out.trend2[i]
            out.shrink2[i], out.trend2[i] = out.shrink2[i] ** 2, 2 * out.trend2[i]
        return
    for i in range(s.size):
        out.height1[i], out.shrink1[i], out.trend1[i] = t[i], 1, 1
    if tail.shape == WEIBULL:
        for i in range(s.size):
            out.height1[i], out.trend1[i] = -log(1 - t[i]), 1 / (1 - t[i])
    elif tail.shape == LOGNORMAL:
        follow_mills_ratio(s, out)


cdef inline double sum_of(const double *row, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(size):
        total += row[i]
    return total


cdef Averaged summed_up(const Moments *m, const Regression *e) noexcept nogil:
    cdef Py_ssize_t threshold = 0, size = e.segments.size
    cdef double total = sum_of(m.total, size), cumulative = m.total[0]
    while threshold < size - 1 and not cumulative >= total / 2:
        threshold += 1
        cumulative += m.total[threshold]
    # A few vague models with wild means would add more noise than they remove bias.
    cdef double estimate = sum_of(m.precise_first, size) / sum_of(m.precise_total, size)
    cdef double between = (sum_of(m.second, size) - 2 * estimate * sum_of(m.first, size)) / total
    return Averaged(
        m.scale + e.log_weights / 2 + log(total),
        e.centre + estimate,
        sum_of(m.within, size) / total,
        max(between + estimate * estimate, 0.0),
        sum_of(m.curvature, size) / total,
        threshold,
    )


cdef class Models:
    """Every pairing of one of `tails` with one of `bodies`."""

    def __cinit__(self, const TailModel[::1] tails, const Body[::1] bodies):
        if bodies.shape[0] != BODIES:
            raise ValueError("need one body for each of a tail's log priors")
        self.tails, self.bodies = tails, bodies

    def average(self, table, double noise=1):
        """Return the `Average` for an array of `SEGMENT`, with its variances times `noise`."""
        cdef Segments segments
        cdef Regression regression
        read_segments(table, &segments)
        if segments.size <= FIRST_THRESHOLD:
            raise ValueError("need 3 segments or more")
        self.prepare(&segments, noise, &regression)
        return Average(**<dict>self.average_of(&regression))

    cdef void prepare(self, const Segments *segments, double noise, Regression *out) noexcept nogil:
        """Filter the bodies, on three segments or more. All models with them share the result."""
        tf_prepare_regression(active, segments, noise, &self.bodies[0], out)

    cdef Averaged average_of(self, const Regression *regression) noexcept nogil:
        cdef Moments m
        cdef Terms terms
        cdef Py_ssize_t i
        m.scale = -INFINITY
        for i in range(regression.segments.size):
            m.total[i] = m.first[i] = m.second[i] = m.within[i] = m.curvature[i] = 0
            m.precise_total[i] = m.precise_first[i] = 0
        for i in range(self.tails.shape[0]):
            if self.tails[i].shape == SHIFTED:
                add_shifted_model(active, regression, &self.tails[i], &m)
            else:
                find_terms(regression.segments, &self.tails[i], &terms)
                tf_add_tail_model(active, regression, &self.tails[i], &terms, &m)
        return summed_up(&m, regression)
