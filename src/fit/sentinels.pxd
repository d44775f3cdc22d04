# Recognise sentinels: values such as 2^31 - 1, at which a clock wraps or a program means "none".
# The manual calls them error codes, and has the rules.

from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY, ceil, fabs, log10


cdef extern from *:
    const double CLUSTER_SPAN "1.005"  # Values of one wrapped clock lie within this factor.
    # A real value lies this near some limit, in some unit, about once in 3,000.
    const double REACH "1.0002"
    const double MOST_DECADES "9.0"  # Between two units: seconds and nanoseconds.
    const double SHORT_GAP "10.0"
    # A wide bucket at 2^31 ns may hold a stall of seconds, but hardly above a service this fast.
    const double LONG_GAP "1e5"


cdef inline bint holds_limit(double low, double high, double limit, double decades) noexcept nogil:
    """Whether the range holds `limit`, in a unit that is at most so many `decades` away."""
    cdef double power = ceil(log10(low / limit))
    return fabs(power) <= decades and power <= log10(high / limit)


cdef inline bint holds_wrap(double low, double high, double decades) noexcept nogil:
    return (
        holds_limit(low, high, 2.0**31, decades) or holds_limit(low, high, 2.0**32, decades)
        or holds_limit(low, high, 2.0**63, decades) or holds_limit(low, high, 2.0**64, decades)
    )


cdef inline double gap_for_sentinel(double low, double high) noexcept nogil:
    """Return how many times the rest a cluster or a bucket must be, to be no measurement.

    That is infinite unless it lies at a limit: being far from the rest is not enough.
    """
    if high == INFINITY:
        return INFINITY
    if high / low < CLUSTER_SPAN:
        if holds_wrap(low / REACH, high * REACH, MOST_DECADES):
            return SHORT_GAP
        if low / REACH <= FLT_MAX <= high * REACH or DBL_MAX / REACH <= high:
            return SHORT_GAP
    return LONG_GAP if holds_wrap(low / CLUSTER_SPAN, high * CLUSTER_SPAN, 0) else INFINITY
