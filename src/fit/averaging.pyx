"""Bayesian model averaging of log(xi), over the models of the tail and the body and the threshold.

All is linear and Gaussian, so each (tail, body, threshold) has its marginal likelihood, or
evidence, in closed form: see equations.h and bodies.h. The first two shapes are Feuerverger and
Hall's model, log slope = log(xi) + A x, with one more term. docs/fit.md describes them all.
"""

from libc.math cimport INFINITY, exp, fabs, log
from normal cimport MillsTable, fill_mills_table, interpolated
from shifted cimport add_shifted_model
from vectorised cimport (
    BODIES,
    FIRST_THRESHOLD,
    MOST_CUTS,
    MOST_TAILS,
    WEIGHT_RANGE,
    Body,
    Moments,
    Regression,
    Segments,
    TailModel,
    Terms,
    put_tail,
    tf_prepare_regression,
    tf_sum_tails,
    tf_take_logarithms,
    whole_vectors,
)

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.segments cimport read_segments

from collections import namedtuple

# averaging.pyi says what each field means.
Average = namedtuple(
    "Average", ["log_evidence", "log_xi", "within", "between", "curvature", "threshold"],
    module=__name__
)


cdef extern from "fit/tails.h":
    cpdef enum Shape "tf_shape":
        RANK_POWER "TF_RANK_POWER"
        LEVEL_POWER "TF_LEVEL_POWER"
        WEIBULL "TF_WEIBULL"
        BOUNDED "TF_BOUNDED"
        SHIFTED "TF_SHIFTED"
        LOGNORMAL "TF_LOGNORMAL"


cdef MillsTable mills
fill_mills_table(&mills)


cdef void find_terms(const Segments *s, bint are_used, Terms *out) noexcept nogil:
    """Write the terms of the Weibull and the lognormal tail; unless they `are_used`, any numbers.

    The Weibull's is -log(1 - t), and the lognormal's the log of the Mills ratio at t.
    """
    cdef const double *t = &s.log_share[0]
    cdef Py_ssize_t i
    for i in range(s.size):
        out.weibull[i] = out.weibull_trend[i] = 1 / (1 - t[i])
        out.lognormal[i] = out.lognormal_trend[i] = -t[i]
    if not are_used:
        return
    tf_take_logarithms(active, out.weibull, s.size)
    tf_take_logarithms(active, out.lognormal, s.size)
    for i in range(s.size):
        out.lognormal_trend[i] = interpolated(mills.trend, out.lognormal[i]) / -t[i]
        out.lognormal[i] = interpolated(mills.log_ratio, out.lognormal[i])


cdef Averaged average_of(
    const Moments *m, const Regression *e, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """Average the tail models from `first` up to `stop`."""
    cdef double[MOST_TAILS] factors
    cdef double[MOST_CUTS] cumulative
    cdef double factor, scale = -INFINITY, total = 0, mean = 0, square = 0, within = 0
    cdef double curvature = 0, precise_total = 0, precise_mean = 0, own
    cdef Py_ssize_t i, k, threshold = 0
    for k in range(first, stop):
        scale = max(scale, m.scale[k] if m.best[k] > -INFINITY else -INFINITY)
    for k in range(first, stop):
        factors[k] = factor = exp(m.scale[k] - scale) if m.scale[k] < scale else 1
        mean, square = mean + factor * m.first[k], square + factor * m.second[k]
        within, curvature = within + factor * m.within[k], curvature + factor * m.curvature[k]
        precise_total += factor * m.precise_total[k]
        precise_mean += factor * m.precise_first[k]
    for i in range(e.segments.size):
        own = 0
        for k in range(first, stop):
            own += factors[k] * m.total[i][k]
        cumulative[i] = total = total + own
    for i in range(e.segments.size - 1):  # The weighted median.
        threshold += not cumulative[i] >= total / 2
    # This mean also divides each weight by its standard error: a few vague models with wild means
    # would add more noise than they remove bias.
    cdef double estimate = precise_mean / precise_total
    return Averaged(
        scale + e.log_weights / 2 + log(total),
        e.centre + estimate,
        within / total,
        max((square - 2 * estimate * mean) / total + estimate * estimate, 0.0),
        curvature / total,
        threshold,
    )


cdef bint rescale(Moments *m, Py_ssize_t count) noexcept nogil:
    """Move each scale to its best log weight, and return True, if any lies too far from it."""
    cdef Py_ssize_t k
    cdef bint is_far = False
    # Weights stop falling at WEIGHT_RANGE. With 100 to spare, those are nothing beside the best.
    for k in range(count):
        is_far |= WEIGHT_RANGE - 100 < fabs(m.best[k] - m.scale[k]) < INFINITY
    for k in range(count if is_far else 0):
        m.scale[k] = m.best[k] if m.best[k] > -INFINITY else 0
    return is_far


cdef class Models:
    """Every pairing of one of `tails` with one of `bodies`."""

    def __cinit__(self, const TailModel[::1] tails, const Body[::1] bodies):
        if bodies.shape[0] != BODIES:
            raise ValueError("need one body for each of a tail's log priors")
        if not 0 < tails.shape[0] <= MOST_TAILS:
            raise ValueError("need 1 to 16 tails")
        self.tails, self.bodies = tails, bodies
        cdef Py_ssize_t k
        for k in range(MOST_TAILS):  # Spare lanes repeat the first, so that they hold numbers.
            put_tail(&self.columns, k, &tails[k if k < tails.shape[0] else 0])

    def average(self, table, double noise=1):
        """Return the `Average` for an array of `SEGMENT`, with its variances times `noise`."""
        cdef Segments segments
        cdef Regression regression
        cdef Moments moments
        read_segments(table, &segments)
        if segments.size <= FIRST_THRESHOLD:
            raise ValueError("need 3 segments or more")
        self.prepare(&segments, noise, &regression)
        self.sum_tails(self.tails.shape[0], &regression, &moments)
        return Average(**<dict>average_of(&moments, &regression, 0, self.tails.shape[0]))

    cdef void prepare(self, const Segments *segments, double noise, Regression *out) noexcept nogil:
        """Filter the bodies, on three segments or more. All models with them share the result."""
        tf_prepare_regression(active, segments, noise, &self.bodies[0], out)

    cdef void sum_tails(self, Py_ssize_t count, const Regression *e, Moments *m) noexcept nogil:
        """Fill the moments of the first `count` tails.

        Weights are summed as they come, relative to exp(0). If a tail's best is too far from that,
        as with very many or very rough slopes, a second round sums them relative to that best.
        """
        cdef Terms terms
        cdef Py_ssize_t k
        cdef bint needs_terms = False
        for k in range(count):
            needs_terms |= self.tails[k].shape in (WEIBULL, LOGNORMAL)
        find_terms(e.segments, needs_terms, &terms)
        for k in range(MOST_TAILS):
            m.scale[k] = 0
        for _ in range(2):
            tf_sum_tails(active, e, &self.columns, whole_vectors(active, count), &terms, m)
            for k in range(count):
                if self.tails[k].shape == SHIFTED:
                    add_shifted_model(active, e, &self.tails[k], m, k)
            if not rescale(m, count):
                break
