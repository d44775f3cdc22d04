# What modes.pyx exports: the narrow modes on a tail, and the curve without them.

from tailfast._kernels.segments cimport Segmented


cdef enum:
    MOST_MODES = 3


cdef struct Mode:  # A range of levels that holds more values than the tail around it.
    double high, low
    double excess  # How many more.


cdef struct Modes:  # The clearest first.
    Py_ssize_t size
    Mode mode[MOST_MODES]
    double weight  # Of the fit that has them, against the one that has none.


cdef void find_modes(const Segmented *whole, Modes *out) noexcept nogil
cdef void bridge(Segmented *curve, const Modes *modes) noexcept nogil
