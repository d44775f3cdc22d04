"""Move a confidence bound of the quantile function outwards, to allow for bursts and drift."""

from libc.math cimport INFINITY

import numpy as np


cdef struct Line:  # Straight between its vertices, and level before the first and after the last.
    const double *hazards
    const double *heights
    Py_ssize_t size
    Py_ssize_t passed  # How many vertices lie at or before the hazard that was last read.


cdef Line line_of(const double[::1] hazards, const double[::1] heights) except *:
    if not 0 < hazards.shape[0] == heights.shape[0]:
        raise ValueError("a line needs a height for each hazard, and at least one")
    return Line(&hazards[0], &heights[0], hazards.shape[0], 0)


cdef inline double next_vertex(const Line *line) noexcept nogil:
    return line.hazards[line.passed] if line.passed < line.size else INFINITY


cdef inline double height_at(Line *line, double hazard) noexcept nogil:
    """Read the line at a hazard that is no less than the last one read."""
    while line.passed < line.size and line.hazards[line.passed] <= hazard:
        line.passed += 1
    cdef Py_ssize_t i = max(line.passed - 1, 0)
    if line.passed == 0 or line.passed == line.size or line.hazards[i] == hazard:
        return line.heights[i]
    cdef double rise = line.heights[i + 1] - line.heights[i]
    cdef double run = line.hazards[i + 1] - line.hazards[i]
    return line.heights[i] + rise / run * (hazard - line.hazards[i])


def moved_bound(hazards, log_levels, grid, shifts, double scale, double start, double timeout):
    """Add `scale` times `shifts`, which are given on a `grid` of hazards, to a bound.

    Returns the hazards and log levels of its vertices from `start` on. Where it would fall, it is
    moved further out. A positive `scale` raises no log level past that of a `timeout`.
    """
    cdef Line bound = line_of(hazards, log_levels), shift = line_of(grid, shifts)
    table = np.empty((2, bound.size + shift.size))
    cdef double[:, ::1] out = table
    cdef double hazard, level, highest = -INFINITY
    cdef Py_ssize_t i, size = 0
    with nogil:
        for _ in range(bound.size + shift.size):
            hazard = min(next_vertex(&bound), next_vertex(&shift))
            if hazard == INFINITY:
                break
            level = height_at(&bound, hazard)
            out[0, size], out[1, size] = hazard, level + scale * height_at(&shift, hazard)
            if hazard < start:
                continue
            if scale > 0:
                highest = max(highest, out[1, size])
                out[1, size] = min(highest, max(level, timeout))
            size += 1
        for i in range(size - 1 if scale < 0 else 0, 0, -1):
            out[1, i - 1] = min(out[1, i - 1], out[1, i])
    return table[0, :size], table[1, :size]
