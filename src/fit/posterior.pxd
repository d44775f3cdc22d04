from libc.math cimport exp, fabs, log, log1p
from vectorised cimport Evidence, Segments

from tailfast._kernels.averaging cimport Models
from tailfast._kernels.segments cimport Stretch


cdef enum:
    FEWEST_HIDDEN = 6  # A cut-off that hides fewer cannot be told from chance.


cdef struct Posterior:  # What the power-law models make of a stretch.
    double log_evidence, log_xi, variance
    Py_ssize_t cutoff  # The median last segment of the tail.
    double hidden  # How many values of the tail a cap removed.


cdef struct Measured:  # A stretch's segments, under some `hidden` values.
    double hidden
    Segments segments
    Evidence evidence


cdef class Priors:
    cdef Models power, heavy, light
    cdef double within, between, bend


cdef void measure_at(
    Priors priors, const Stretch *stretch, double hidden, double shift, Measured *out
) noexcept nogil
cdef Posterior posterior_of(Priors priors, Models models, const Measured *m) noexcept nogil
cdef Posterior posterior_at(
    Priors priors, Models models, const Stretch *stretch, double hidden, double shift
) noexcept nogil
cdef Posterior mixture(const Posterior *parts, Py_ssize_t size) noexcept nogil
cdef Posterior with_any_hidden(Priors priors, const Stretch *s, double to_beat) noexcept nogil


cdef inline Posterior weighted(Posterior posterior, double prior) noexcept nogil:
    posterior.log_evidence += log(prior)
    return posterior


cdef inline double log_sum(double a, double b) noexcept nogil:
    return max(a, b) + log1p(exp(-fabs(a - b))) if a != b else a + log(2)
