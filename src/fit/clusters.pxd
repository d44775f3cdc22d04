from vectorised cimport Cuts


cdef struct Cluster:
    double score  # A log likelihood ratio.
    Py_ssize_t top, end  # Its first and last cut.


cdef Py_ssize_t clusters_of(
    const Cuts *cuts, const double *variances, double last_rank, double sure, Cluster *out
) noexcept nogil
