# What posterior.pyx exports: the priors of the fit, and the posterior of log(xi).

from libc.math cimport exp, fabs, log, log1p
from vectorised cimport Regression, Segments

from tailfast._kernels.averaging cimport Models
from tailfast._kernels.segments cimport Segmented


cdef enum:
    FEWEST_TRUNCATED = 6  # A truncation of fewer cannot be told from chance.


cdef struct Posterior:  # What the power-law models make of a curve.
    double log_evidence, log_xi, variance
    Py_ssize_t threshold  # The median last segment of the tail.
    double truncated  # How many values of the tail a cap removed.


cdef struct Rivals:  # The power laws and the light tails, on the same segments.
    Posterior heavy
    double light  # The log evidence.


cdef struct Measured:  # A curve's segments, under some `truncated` values.
    double truncated
    Regression regression
    Segments segments  # Room for those of the regression.


cdef class Priors:
    cdef Models models
    cdef Py_ssize_t power, heavy  # Numbers of tail models.
    cdef double within, between, curvature  # The factors on those parts of the variance.


cdef void measure_at(
    Priors priors, const Segmented *curve, double truncated, double shift, Measured *out
) noexcept nogil
cdef Rivals rivals_of(Priors priors, const Measured *m) noexcept nogil
cdef Posterior posterior_of(Priors priors, Py_ssize_t tails, const Measured *m) noexcept nogil
cdef Posterior posterior_at(
    Priors priors, Py_ssize_t tails, const Segmented *curve, double truncated, double shift
) noexcept nogil
cdef Posterior mixture(const Posterior *parts, Py_ssize_t size) noexcept nogil
cdef Posterior integrate_truncated(Priors priors, const Segmented *s, double to_beat) noexcept nogil


cdef inline Posterior weighted(Posterior posterior, double prior) noexcept nogil:
    posterior.log_evidence += log(prior)
    return posterior


cdef inline double log_sum(double a, double b) noexcept nogil:
    return max(a, b) + log1p(exp(-fabs(a - b))) if a != b else a + log(2)
