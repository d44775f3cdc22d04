"""Average a model of the tail's log slope over every cutoff. docs/fit.md has the model.

Everything is linear and Gaussian, so each (tail, body, cutoff) has its marginal likelihood in
closed form: running sums score the tail, and one backward Kalman pass scores the body.
"""

from libc.math cimport INFINITY, exp, log, sqrt

import numpy as np

cdef enum:
    FIRST_CUTOFF = 2  # The tail takes at least three segments.

cdef enum:  # Columns of `tails`.
    RHO, FIRST_BIAS_SD, SECOND_BIAS_SD, TAIL_PRIOR

cdef enum:  # Columns of `bodies`.
    LEVEL_SD, TREND_SD, LEVEL_JUMP_SD, TREND_JUMP_SD, BODY_PRIOR


# A log likelihood c + h.z - z.J.z / 2 in z = (level, trend) of the log slope.
cdef struct Quadratic:
    double c, h0, h1, j00, j01, j11


cdef inline Quadratic step_back(
    Quadratic q, double step, double v00, double v01, double v11
) noexcept nogil:
    """Restate `q` one `step` earlier, across a change in z of covariance `v`."""
    cdef double a = 1 + q.j00 * v00 + q.j01 * v01, b = q.j00 * v01 + q.j01 * v11
    cdef double c = q.j01 * v00 + q.j11 * v01, d = 1 + q.j01 * v01 + q.j11 * v11
    cdef double det = a * d - b * c  # Of I + J V, whose inverse multiplies J and h.
    cdef double h0 = (d * q.h0 - b * q.h1) / det, h1 = (a * q.h1 - c * q.h0) / det
    cdef double j00 = (d * q.j00 - b * q.j01) / det, j01 = (d * q.j01 - b * q.j11) / det
    cdef double j11 = (a * q.j11 - c * q.j01) / det
    cdef Quadratic out
    out.c = q.c + (q.h0 * (v00 * h0 + v01 * h1) + q.h1 * (v01 * h0 + v11 * h1) - log(det)) / 2
    out.h0, out.h1 = h0, h1 + step * h0
    out.j00, out.j01, out.j11 = j00, j01 + step * j00, j11 + step * (2 * j01 + step * j00)
    return out


cdef void score_body(
    const double[::1] t, const double[::1] y, const double[::1] variance, const double *body,
    Quadratic *below,
) noexcept nogil:
    """Write, for each cutoff, the likelihood of the segments below it."""
    cdef Quadratic q
    q.c = q.h0 = q.h1 = q.j00 = q.j01 = q.j11 = 0
    cdef double level = body[LEVEL_SD] ** 2, trend = body[TREND_SD] ** 2
    cdef double level_jump = body[LEVEL_JUMP_SD] ** 2, trend_jump = body[TREND_JUMP_SD] ** 2
    cdef double d, v00, v01, v11
    cdef Py_ssize_t i
    below[t.shape[0] - 1] = q
    for i in range(t.shape[0] - 1, 0, -1):
        q.j00 += 1 / variance[i]
        q.h0 += y[i] / variance[i]
        q.c -= y[i] * y[i] / variance[i] / 2
        d = t[i] - t[i - 1]
        v00, v01, v11 = level * d + trend * d * d * d / 3, trend * d * d / 2, trend * d
        below[i - 1] = step_back(
            q, d, v00 + level_jump + trend_jump * d * d, v01 + trend_jump * d, v11 + trend_jump
        )
        q = step_back(q, d, v00, v01, v11)


cdef void score_tail(
    const double[::1] t, const double[::1] y, const double[::1] variance, const double *tail,
    const Quadratic *below, const double[::1] cutoff_prior, double prior, double[:, ::1] out,
) noexcept nogil:
    """Write the log weight, and the mean and variance of log(xi), of each cutoff."""
    cdef double rho = tail[RHO], constant = log(prior / tail[FIRST_BIAS_SD] / tail[SECOND_BIAS_SD])
    cdef double[5] s = [0, 0, 0, 0, 0]  # Weighted sums of the powers of x,
    cdef double[3] m = [0, 0, 0]  # and of y times them.
    cdef double shrink, scale, w, cross
    cdef double g00, g01, g02, g11, g12, g22, b0, b1, b2, i00, i01, i02, i11, i12, i22, det
    cdef double mean0, mean1, mean2
    cdef Quadratic q
    cdef Py_ssize_t i, power
    for i in range(t.shape[0]):
        shrink = exp(rho * (t[i - 1] - t[i])) if i else 0
        w, scale = 1 / variance[i], 1
        for power in range(5):
            s[power] = s[power] * scale + w
            if power < 3:
                m[power] = m[power] * scale + w * y[i]
            scale *= shrink
        constant -= w * y[i] * y[i] / 2
        if i < FIRST_CUTOFF:
            out[0, i], out[1, i], out[2, i] = -INFINITY, 0, 0
            continue

        # At the cutoff the level is (1, 1, 1) times the coefficients, the trend (0, rho, 2 rho).
        q = below[i]
        cross, scale = rho * q.j01, rho * rho * q.j11
        g00, g01, g02 = s[0] + q.j00, s[1] + q.j00 + cross, s[2] + q.j00 + 2 * cross
        g11 = s[2] + q.j00 + 2 * cross + scale + 1 / tail[FIRST_BIAS_SD] ** 2
        g12 = s[3] + q.j00 + 3 * cross + 2 * scale
        g22 = s[4] + q.j00 + 4 * cross + 4 * scale + 1 / tail[SECOND_BIAS_SD] ** 2
        b0, b1, b2 = m[0] + q.h0, m[1] + q.h0 + rho * q.h1, m[2] + q.h0 + 2 * rho * q.h1
        i00, i01, i02 = g11 * g22 - g12 * g12, g02 * g12 - g01 * g22, g01 * g12 - g02 * g11
        i11, i12, i22 = g00 * g22 - g02 * g02, g01 * g02 - g00 * g12, g00 * g11 - g01 * g01
        det = g00 * i00 + g01 * i01 + g02 * i02
        mean0 = (i00 * b0 + i01 * b1 + i02 * b2) / det
        mean1 = (i01 * b0 + i11 * b1 + i12 * b2) / det
        mean2 = (i02 * b0 + i12 * b1 + i22 * b2) / det
        out[0, i] = (
            constant + q.c + cutoff_prior[i] + (mean0 * b0 + mean1 * b1 + mean2 * b2 - log(det)) / 2
        )
        out[1, i], out[2, i] = mean0, i00 / det


def average(
    const double[:, ::1] segments, const double[:, ::1] tails, const double[:, ::1] bodies,
    const double[::1] cutoff_prior,
):
    """Average over `tails`, `bodies` and cutoffs.

    Returns the log evidence, the mean and standard deviation of log(xi), and each cutoff's weight.
    """
    cdef Py_ssize_t size = segments.shape[1], i, j, cutoff
    if segments.shape[0] != 3 or size <= FIRST_CUTOFF or cutoff_prior.shape[0] != size:
        raise ValueError("need three rows of at least three segments, and a prior for each")
    if tails.shape[1] != TAIL_PRIOR + 1 or bodies.shape[1] != BODY_PRIOR + 1:
        raise ValueError("tails or bodies has the wrong number of columns")
    cdef const double[::1] t = segments[0], variance = segments[2]
    # Centring on the most precise slope keeps the sums small where counts run to billions.
    cdef double centre = segments[1, size - 1]
    cdef const double[::1] y = np.subtract(segments[1], centre)
    cdef double[:, ::1] scratch = np.empty((size, sizeof(Quadratic) // sizeof(double)))
    cdef Quadratic *below = <Quadratic *>&scratch[0, 0]
    cdef double[:, :, ::1] scores = np.empty((bodies.shape[0] * tails.shape[0], 3, size))
    weights = np.zeros(size)
    cdef double[::1] weight = weights
    cdef double best = -INFINITY, total = 0, first = 0, second = 0, w, noise = 0
    with nogil:
        for j in range(bodies.shape[0]):
            score_body(t, y, variance, &bodies[j, 0], below)
            for i in range(tails.shape[0]):
                score_tail(
                    t, y, variance, &tails[i, 0], below, cutoff_prior,
                    tails[i, TAIL_PRIOR] * bodies[j, BODY_PRIOR], scores[j * tails.shape[0] + i],
                )
        for i in range(scores.shape[0]):
            for cutoff in range(size):
                best = max(best, scores[i, 0, cutoff])
        for i in range(scores.shape[0]):
            for cutoff in range(size):
                w = exp(scores[i, 0, cutoff] - best)
                weight[cutoff] += w
                total += w
                first += w * scores[i, 1, cutoff]
                second += w * (scores[i, 2, cutoff] + scores[i, 1, cutoff] ** 2)
        for cutoff in range(size):
            weight[cutoff] /= total
            noise += log(variance[cutoff]) / 2
    first /= total
    return best + log(total) - noise, centre + first, sqrt(second / total - first * first), weights
