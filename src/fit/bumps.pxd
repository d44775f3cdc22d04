from tailfast._kernels.segments cimport Stretch


cdef enum:
    MOST_BUMPS = 3


cdef struct Bump:  # A range of levels that holds more values than the tail around it.
    double high, low
    double excess  # How many more.


cdef struct Bumps:  # The clearest first.
    Py_ssize_t size
    Bump bump[MOST_BUMPS]
    double weight  # Of the reading that has them, against the one that has none.


cdef void find_bumps(const Stretch *whole, Bumps *out) noexcept nogil
cdef void bridge(Stretch *stretch, const Bumps *bumps) noexcept nogil
