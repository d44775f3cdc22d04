# What averaging.pyx exports: a set of models of the tail, and their Bayesian average.

from vectorised cimport Body, Regression, Segments, TailModel


cdef struct Averaged:  # `Average` in averaging.pyi says what each field means.
    double log_evidence, log_xi, within, between, curvature
    Py_ssize_t threshold


cdef class Models:
    cdef const TailModel[::1] tails
    cdef const Body[::1] bodies

    cdef void prepare(self, const Segments *segments, double noise, Regression *out) noexcept nogil
    cdef Averaged average_of(self, const Regression *regression) noexcept nogil


cdef double normal_level(double t, double z) noexcept nogil
