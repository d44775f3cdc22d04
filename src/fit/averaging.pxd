from vectorised cimport Body, Evidence, Segments, TailModel


cdef struct Averaged:  # `Average` in averaging.pyi says what each field means.
    double log_evidence, log_xi, within, between, bend
    Py_ssize_t cutoff


cdef class Models:
    cdef const TailModel[::1] tails
    cdef const Body[::1] bodies

    cdef void gather(self, const Segments *segments, double noise, Evidence *out) noexcept nogil
    cdef Averaged average_of(self, const Evidence *evidence) noexcept nogil


cdef double normal_level(double t, double z) noexcept nogil
