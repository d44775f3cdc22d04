from libc.stdint cimport int64_t
from survival cimport Survival
from vectorised cimport MOST_CUTS, Cuts, Segments


cdef struct Segment:  # SEGMENT in segments.pyx: one row of `Segments`.
    double log_share, descent, log_slope, variance


# The part of a survival curve that the models see: that below its `first` cells. For sampled data,
# the cuts describe the population, in units of the weight of one top value.
cdef struct Stretch:
    const Survival *survival
    Py_ssize_t first
    int64_t dropped  # The values in those first cells.
    double share  # It ends at this top share of the values, if that leaves enough to fit.
    Cuts cuts
    Py_ssize_t cells[MOST_CUTS]  # The one above each cut.


cdef int cut(
    const Survival *survival, Py_ssize_t first, double lumpiness, double share, Stretch *out
) except -1 nogil
cdef Py_ssize_t cut_reaching(const Cuts *cuts, double rank) noexcept nogil
cdef void measure(const Cuts *cuts, double hidden, double shift, Segments *out) noexcept nogil
cdef double roughness_of(const Segments *segments) noexcept nogil
cdef int read_segments(const Segment[::1] table, Segments *out) except -1
