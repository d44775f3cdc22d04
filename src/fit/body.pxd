# Below the cutoff, the log slope is a random walk whose level and trend may jump as it starts.

from libc.math cimport log
from tail_sums cimport Normal, Segments


cdef struct Body:  # BODY in tailfast/_fit/index/priors.py.
    double level_sd, trend_sd, level_jump_sd, trend_jump_sd


# A log likelihood c + h.z - z.J.z / 2 in z = (level, trend).
cdef struct Quadratic:
    double c, h0, h1, j00, j01, j11


cdef inline Quadratic step_back(
    Quadratic q, double step, double v00, double v01, double v11
) noexcept nogil:
    """Restate `q` one `step` earlier, across a change in z of covariance `v`."""
    cdef double a = 1 + q.j00 * v00 + q.j01 * v01, b = q.j00 * v01 + q.j01 * v11
    cdef double c = q.j01 * v00 + q.j11 * v01, d = 1 + q.j01 * v01 + q.j11 * v11
    cdef double scale = 1 / (a * d - b * c)  # Of I + J V, whose inverse multiplies J and h.
    cdef double h0 = (d * q.h0 - b * q.h1) * scale, h1 = (a * q.h1 - c * q.h0) * scale
    cdef double j00 = (d * q.j00 - b * q.j01) * scale, j01 = (d * q.j01 - b * q.j11) * scale
    cdef double j11 = (a * q.j11 - c * q.j01) * scale
    cdef Quadratic out
    out.c = q.c + (q.h0 * (v00 * h0 + v01 * h1) + q.h1 * (v01 * h0 + v11 * h1) + log(scale)) / 2
    out.h0, out.h1 = h0, h1 + step * h0
    out.j00, out.j01, out.j11 = j00, j01 + step * j00, j11 + step * (2 * j01 + step * j00)
    return out


cdef inline void score_body(
    const Segments *s, const Body *body, Quadratic *below
) noexcept nogil:
    """Write, for each cutoff, the likelihood of the segments below it: a backward Kalman pass."""
    cdef Quadratic q = Quadratic(0, 0, 0, 0, 0, 0)
    cdef double level = body.level_sd * body.level_sd, trend = body.trend_sd * body.trend_sd
    cdef double level_jump = body.level_jump_sd * body.level_jump_sd
    cdef double trend_jump = body.trend_jump_sd * body.trend_jump_sd
    cdef double d, v00, v01, v11
    cdef Py_ssize_t i
    below[s.size - 1] = q
    for i in range(s.size - 1, 0, -1):
        q.j00 += s.weight[i]
        q.h0 += s.weight[i] * s.y[i]
        q.c -= s.weight[i] * s.y[i] * s.y[i] / 2
        d = s.t[i] - s.t[i - 1]
        v00, v01, v11 = level * d + trend * d * d * d / 3, trend * d * d / 2, trend * d
        below[i - 1] = step_back(
            q, d, v00 + level_jump + trend_jump * d * d, v01 + trend_jump * d, v11 + trend_jump
        )
        q = step_back(q, d, v00, v01, v11)


cdef inline void add_body(
    Normal *n, const Quadratic *q, double level1, double trend1, double trend2
) noexcept nogil:
    """Add a body that starts at the level (1, `level1`, 1).p and trend (0, `trend1`, `trend2`).p"""
    cdef double a1 = q.j00 * level1 + q.j01 * trend1, c1 = q.j01 * level1 + q.j11 * trend1
    cdef double a2 = q.j00 + q.j01 * trend2, c2 = q.j01 + q.j11 * trend2
    n.c += q.c
    n.b0 += q.h0
    n.b1 += q.h0 * level1 + q.h1 * trend1
    n.b2 += q.h0 + q.h1 * trend2
    n.g00, n.g01, n.g02 = n.g00 + q.j00, n.g01 + a1, n.g02 + a2
    n.g11 += level1 * a1 + trend1 * c1
    n.g12 += level1 * a2 + trend1 * c2
    n.g22 += a2 + trend2 * c2
