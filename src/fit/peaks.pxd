# What peaks.pyx exports: the peaks in the density of a tail's log levels.

from vectorised cimport Cuts


cdef struct Peak:
    double log_lr  # A log likelihood ratio.
    Py_ssize_t top, end  # Its first and last cut.


cdef Py_ssize_t peaks_of(
    const Cuts *cuts, const double *variances, double last_rank, double least_log_lr, Peak *out
) noexcept nogil
