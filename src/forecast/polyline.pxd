# List the vertices of a confidence bound, between which it is straight on log-log axes.

from empirical cimport Empirical, hazard_of, shifted_rank
from features cimport LINES, line_rank
from interpolation cimport BinCurve, bin_curve_of
from libc.math cimport INFINITY
from network cimport clipped
from snapping cimport SnapRange, has_snap_range, snap_range_of

from tailfast._kernels.knots cimport KNOTS, Bound, Knots, blended, within_data


cdef extern from *:
    const double TINY_STEP "1e-12"  # Parts equal hazards, so that a jump is a steep piece.


cdef struct Polyline:  # Follows a smooth curve upwards, as `snapped` would move it.
    const Knots *knots
    double *hazards
    double *levels
    Py_ssize_t size, capacity
    double hazard, level  # Where the smooth curve has got to.
    Py_ssize_t bin, corner  # The next snap range, and which of its four corners comes next.
    SnapRange snap


cdef inline void add_vertex(Polyline *p, double hazard, double level) noexcept nogil:
    if p.size:
        if hazard <= p.hazards[p.size - 1] and level <= p.levels[p.size - 1]:
            return
        hazard = max(hazard, p.hazards[p.size - 1] + TINY_STEP)
        level = max(level, p.levels[p.size - 1])
    if p.size < p.capacity:
        p.hazards[p.size], p.levels[p.size] = hazard, level
        p.size += 1


cdef inline void next_snap_range(Polyline *p) noexcept nogil:
    p.bin, p.corner = p.bin - 1, 0
    while p.bin >= 0 and not has_snap_range(&p.knots.empirical, p.bin):
        p.bin -= 1
    if p.bin >= 0:
        p.snap = snap_range_of(&p.knots.empirical, p.bin, p.knots.headroom)


cdef inline void line_to(Polyline *p, double hazard, double level) noexcept nogil:
    cdef double[4] corners
    cdef double crossing
    while p.bin >= 0:
        corners = [p.snap.lower, p.snap.low, p.snap.high, p.snap.upper]
        if not (level > corners[p.corner] or p.corner == 0 and level == corners[0]):
            break
        if p.size:
            crossing = clipped((corners[p.corner] - p.level) / (level - p.level), 0, 1)
            crossing = p.hazard + crossing * (hazard - p.hazard)
            add_vertex(p, crossing, corners[min(p.corner, <Py_ssize_t>2)])
            add_vertex(p, crossing, corners[max(p.corner, <Py_ssize_t>1)])
        p.corner += 1
        if p.corner == 4:
            next_snap_range(p)
    p.hazard, p.level = hazard, level
    add_vertex(p, hazard, p.snap.low if p.corner == 1 else p.snap.high if p.corner == 3 else level)


cdef inline void add_bound(Polyline *p, const Bound *b, Py_ssize_t bins) noexcept nogil:
    """Add the vertices of a bound, but skip those under the top `bins`."""
    cdef const Knots *m = p.knots
    cdef const Empirical *e = &m.empirical
    cdef BinCurve inside
    cdef Py_ssize_t bin, i, line = LINES - 1
    cdef double rank = INFINITY
    for bin in range(min(bins, e.size) - 1, -1, -1):
        if rank <= b.splice_rank:
            break
        bin_curve_of(e, bin, &b.score, &inside)
        for i in range(inside.size - 1, -1, -1):
            rank = shifted_rank(e, inside.ranks[i], &b.score, 1)
            while line >= 0 and line_rank(line) > max(rank, b.splice_rank):
                if m.line_weights[line]:
                    line_to(p, hazard_of(e, line_rank(line)), within_data(m, b, line_rank(line)))
                line -= 1
            if rank >= b.splice_rank:
                line_to(p, hazard_of(e, rank), blended(m, b, rank, inside.levels[i]))
    for i in range(m.first_knot, KNOTS):
        line_to(p, b.hazards[i], b.levels[i])
