# What segments.pyx exports: a survival curve that is cut into segments, and their slopes.

from libc.stdint cimport int64_t
from survival cimport SurvivalCurve
from vectorised cimport MOST_CUTS, Cuts, Segments


cdef struct Segment:  # SEGMENT in segments.pyx: one row of `Segments`.
    double log_share, log_drop, log_slope, variance


# The part of a survival curve that the models see: that below its `first` bins. For sampled data,
# the cuts describe the population, in units of the weight of one top value.
cdef struct Segmented:
    const SurvivalCurve *survival
    Py_ssize_t first
    int64_t dropped  # The values in those first bins.
    double share  # It ends at this top share of the values, if that leaves enough to fit.
    Cuts cuts
    Py_ssize_t bins[MOST_CUTS]  # The one above each cut.
    Segments plain  # Between the cuts, with no truncation and no shift.


cdef int cut(
    const SurvivalCurve *survival, Py_ssize_t first, double dispersion, double share, Segmented *out
) except -1 nogil
cdef Py_ssize_t cut_reaching(const Cuts *cuts, double rank) noexcept nogil
cdef void measure_slopes(
    const Cuts *cuts, double truncated, double shift, Segments *out
) noexcept nogil
cdef double roughness_of(const Segments *segments) noexcept nogil
cdef int read_segments(const Segment[::1] table, Segments *out) except -1
