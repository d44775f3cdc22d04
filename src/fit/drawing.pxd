# Draw an edge of the forecast as the corners between which it is straight.

from libc.math cimport INFINITY
from network cimport clipped
from observed cimport Observed, Outline, Zone, depth_of, has_zone, moved, outline_of, zone_of
from reading cimport LINES, line_rank

from tailfast._kernels.knots cimport KNOTS, Edge, Model, blended, within_data


cdef extern from *:
    const double HAIR "1e-12"  # Parts equal depths, so that a jump is a steep piece like any other.


cdef struct Pen:  # Draws a smooth curve upwards, as `snapped` would move it.
    const Model *model
    double *depths
    double *levels
    Py_ssize_t size, capacity
    double depth, level  # Where the smooth curve has got to.
    Py_ssize_t cell, corner  # The next zone, and which of its four corners comes next.
    Zone zone


cdef inline void mark(Pen *p, double depth, double level) noexcept nogil:
    if p.size:
        if depth <= p.depths[p.size - 1] and level <= p.levels[p.size - 1]:
            return
        depth, level = max(depth, p.depths[p.size - 1] + HAIR), max(level, p.levels[p.size - 1])
    if p.size < p.capacity:
        p.depths[p.size], p.levels[p.size] = depth, level
        p.size += 1


cdef inline void next_zone(Pen *p) noexcept nogil:
    p.cell, p.corner = p.cell - 1, 0
    while p.cell >= 0 and not has_zone(&p.model.observed, p.cell):
        p.cell -= 1
    if p.cell >= 0:
        p.zone = zone_of(&p.model.observed, p.cell, p.model.headroom)


cdef inline void draw_to(Pen *p, double depth, double level) noexcept nogil:
    cdef double[4] corners
    cdef double crossing
    while p.cell >= 0:
        corners = [p.zone.lower, p.zone.low, p.zone.high, p.zone.upper]
        if not (level > corners[p.corner] or p.corner == 0 and level == corners[0]):
            break
        if p.size:
            crossing = clipped((corners[p.corner] - p.level) / (level - p.level), 0, 1)
            crossing = p.depth + crossing * (depth - p.depth)
            mark(p, crossing, corners[min(p.corner, <Py_ssize_t>2)])
            mark(p, crossing, corners[max(p.corner, <Py_ssize_t>1)])
        p.corner += 1
        if p.corner == 4:
            next_zone(p)
    p.depth, p.level = depth, level
    mark(p, depth, p.zone.low if p.corner == 1 else p.zone.high if p.corner == 3 else level)


cdef inline void draw_edge(Pen *p, const Edge *e) noexcept nogil:
    cdef const Model *m = p.model
    cdef const Observed *o = &m.observed
    cdef Outline outline
    cdef Py_ssize_t cell, i, line = LINES - 1
    cdef double rank = INFINITY
    for cell in range(o.size - 1, -1, -1):
        if rank <= e.junction_rank:
            break
        outline_of(o, cell, &e.score, &outline)
        for i in range(outline.size - 1, -1, -1):
            rank = moved(o, outline.ranks[i], &e.score, 1)
            while line >= 0 and line_rank(line) > max(rank, e.junction_rank):
                if m.line_weights[line]:
                    draw_to(p, depth_of(o, line_rank(line)), within_data(m, e, line_rank(line)))
                line -= 1
            if rank >= e.junction_rank:
                draw_to(p, depth_of(o, rank), blended(m, e, rank, outline.levels[i]))
    for i in range(m.first_knot, KNOTS):
        draw_to(p, e.depths[i], e.levels[i])
