# Move a level of the smooth forecast back onto the repeated value or the mode that it is next to.

from empirical cimport (
    WIDE_BIN,
    Empirical,
    Extent,
    closed_extent,
    count_in,
    gap_below,
    is_single,
    margin_of,
)
from libc.float cimport DBL_MAX
from libc.math cimport exp, fabs, log, log1p, sqrt
from network cimport clipped


cdef enum:
    # A gap of this factor, with this many values above it, parts two modes: no quantile lies in it.
    EMPTY_GAP = 100
    FEWEST_IN_A_MODE = 3


cdef struct SnapRange:  # Log levels from `lower` to `low` are `low`, and so for the upper end.
    double lower, low, high, upper


cdef inline bint ends_a_mode(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Whether the gap under `bin` is too wide for the curve to be drawn smoothly across it."""
    if not (0 <= bin < e.size - 1 and e.lows[bin] > EMPTY_GAP * e.highs[bin + 1]):
        return False
    return e.seen[bin] >= FEWEST_IN_A_MODE * e.dispersion


cdef inline double border_below(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Return the value from which a level belongs to `bin`, and not to the one below."""
    if ends_a_mode(e, bin):
        return sqrt(e.lows[bin]) * sqrt(e.highs[bin + 1])
    return e.lows[bin] - gap_below(e, bin) / 2


cdef inline bint spills(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    """Whether spreading `bin` would put more than a few values where none can be."""
    if e.lows[bin] == e.highs[bin] or e.highs[bin] > WIDE_BIN * e.lows[bin]:
        return not is_single(e, bin)
    cdef double margin = margin_of(e, bin)
    return count_in(e, bin) * margin > 3 * (e.highs[bin] - e.lows[bin] + 2 * margin)


cdef inline bint has_snap_range(const Empirical *e, Py_ssize_t bin) noexcept nogil:
    return spills(e, bin) or ends_a_mode(e, bin) or ends_a_mode(e, bin - 1)


cdef inline SnapRange snap_range_of(
    const Empirical *e, Py_ssize_t bin, double headroom
) noexcept nogil:
    """Return the levels that stand for a bin, with `headroom` over the top."""
    cdef double low = log(e.lows[bin]), high = log(e.highs[bin])
    cdef SnapRange snap = SnapRange(low, low, high, high)
    cdef Extent extent
    if spills(e, bin):
        extent = closed_extent(e, bin)
        snap.lower, snap.upper = extent.lower, extent.upper
    if ends_a_mode(e, bin):
        snap.lower = log(border_below(e, bin))
    if ends_a_mode(e, bin - 1):
        snap.upper = log(border_below(e, bin - 1))
    if bin == 0:
        snap.upper += max(headroom, log1p(margin_of(e, 0) / e.highs[0]))
    return snap


cdef inline Py_ssize_t bin_under(const Empirical *e, double value) noexcept nogil:
    """Return the first bin that starts at or under `value`, or the last."""
    cdef Py_ssize_t middle, low = 0, high = 0
    while high < e.size - 1 and value < e.lows[high]:  # From the top, where most questions lie.
        low, high = high + 1, min(4 * high + 3, e.size - 1)
    while low < high:
        middle = (low + high) // 2
        if value < e.lows[middle]:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double snapped(const Empirical *e, double level, double headroom) noexcept nogil:
    """Move a log level that lies next to a repeated value, or between two modes, onto a value."""
    cdef double value = exp(level)
    cdef Py_ssize_t bin = bin_under(e, value)
    cdef SnapRange snap
    if bin and not value < border_below(e, bin - 1):
        bin -= 1
    if not has_snap_range(e, bin):
        return level
    snap = snap_range_of(e, bin, headroom)
    cdef bint is_inside = snap.lower - 1e-13 <= level <= snap.upper + 1e-13
    return clipped(level, snap.low, snap.high) if is_inside else level


cdef inline double exact_level(const Empirical *e, double log_level) noexcept nogil:
    """Return exp(`log_level`): at a step or a bucket's edge, that very number."""
    cdef double level = exp(log_level), rounding = 1e-12 * level  # What log and exp may lose.
    cdef Py_ssize_t bin = bin_under(e, level + rounding)
    if fabs(level - min(e.highs[bin], DBL_MAX)) < rounding:
        return e.highs[bin]
    return e.lows[bin] if fabs(level - e.lows[bin]) < rounding else level
