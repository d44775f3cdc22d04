# What averaging.pyx exports: a set of models of the tail, and their Bayesian average.

from vectorised cimport Body, Moments, Regression, Segments, TailModel, Tails


cdef struct Averaged:  # `Average` in averaging.pyi says what each field means.
    double log_evidence, log_xi, within, between, curvature
    Py_ssize_t threshold


cdef class Models:
    cdef const TailModel[::1] tails
    cdef const Body[::1] bodies
    cdef Tails columns  # The `tails` again, with an array for each field, for the vector loops.

    cdef void prepare(self, const Segments *segments, double noise, Regression *out) noexcept nogil
    cdef void sum_tails(self, Py_ssize_t count, const Regression *e, Moments *m) noexcept nogil


cdef Averaged average_of(
    const Moments *m, const Regression *e, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil
