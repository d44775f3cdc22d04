"""Fit Feuerverger and Hall's model: U(i) has mean xi exp(d x), where x = (i / k)^rho.

Means over i are weighted sums over nodes, so that a few nodes can stand in for a block of terms.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log
from libc.stdint cimport int64_t

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    POWERS = 6
    LANES = 2  # Independent sums, which the compiler keeps in one vector.
    MOST_STEPS = 200
    STEEPEST = 600  # The largest |d| whose exponential is safely finite.


def block_moments(const double[::1] terms, const int64_t[::1] edges, double[:, ::1] out):
    """Write the sums of term * s^0 to s^5 between `edges`, where s spans -1 to 1 in each block."""
    cdef Py_ssize_t block
    if out.shape[0] != edges.shape[0] - 1 or out.shape[1] != POWERS:
        raise ValueError("out needs six slots for each block")
    for block in range(out.shape[0]):
        if not 0 <= edges[block] < edges[block + 1] <= terms.shape[0]:
            raise ValueError("edges must rise within terms")
    with nogil:
        for block in range(out.shape[0]):
            _moments(&terms[edges[block]], edges[block + 1] - edges[block], &out[block, 0])


cdef void _moments(const double *terms, Py_ssize_t size, double *out) noexcept nogil:
    cdef double sums[POWERS][LANES]
    cdef double s[LANES]
    cdef double term[LANES]
    cdef Py_ssize_t pair, lane, power
    for lane in range(LANES):
        s[lane] = lane - (size - 1) / 2.0  # Unscaled, so that stepping it is exact.
        for power in range(POWERS):
            sums[power][lane] = 0
    for pair in range(size // LANES):
        for lane in range(LANES):
            term[lane] = terms[pair * LANES + lane]
        for power in range(POWERS):
            for lane in range(LANES):
                sums[power][lane] += term[lane]
                term[lane] *= s[lane]
        for lane in range(LANES):
            s[lane] += LANES
    cdef double odd = terms[size - 1] if size % LANES else 0, scale = 1
    for power in range(POWERS):
        out[power] = (sums[power][0] + sums[power][1] + odd) * scale
        odd *= s[0]
        scale *= 2.0 / size


cdef struct Problem:
    Py_ssize_t size
    const double *t  # log(i / k) at each node.
    const double *unit  # The weights that average a function of i,
    const double *data  # and that function times U, or times log(U) less its bias.
    double *x
    double *decay  # exp(-d x)
    bint squares
    bint tied


cdef struct Fit:
    double log_rho
    double d
    double log_xi
    double value  # The objective; for least squares, less the data's mean square.
    double slope  # The derivative of the profiled objective in log(rho).


def minimise(
    const double[:, ::1] nodes,
    bint squares,
    bint tied,
    const double[::1] log_rhos,
    double[::1] profile,
):
    """Return log(rho), d, log(xi) and the least objective, over the range of a rising grid.

    The rows of `nodes` are those of `Problem`. The grid's own minima go to `profile`. `tied` sets
    xi = rho. d is NaN where the likelihood has no maximum in reach.
    """
    if nodes.shape[0] != 3 or nodes.shape[1] == 0 or not 0 < log_rhos.shape[0] == profile.shape[0]:
        raise ValueError("nodes needs three rows, and profile one slot for each rho")
    cdef double[::1] x = np.empty(nodes.shape[1]), decay = np.empty(nodes.shape[1])
    cdef Problem problem = Problem(
        nodes.shape[1], &nodes[0, 0], &nodes[1, 0], &nodes[2, 0], &x[0], &decay[0], squares, tied
    )
    cdef Fit best, last, fit, inner
    cdef Py_ssize_t i
    with nogil:
        best = last = _profile(&problem, log_rhos[0], 0)
        profile[0] = best.value
        for i in range(1, log_rhos.shape[0]):
            if not isfinite(best.d):
                break
            fit = _profile(&problem, log_rhos[i], last.d)
            profile[i] = fit.value
            if not fit.value >= best.value:
                best = fit
            # Every dip is refined: the lowest grid point need not lie beside the lowest dip.
            if last.slope < 0 < fit.slope:
                inner = _refine(&problem, last, fit)
                if inner.value < best.value:
                    best = inner
            last = fit
    return best.log_rho, best.d, best.log_xi, best.value


cdef Fit _refine(Problem *problem, Fit left, Fit right) noexcept nogil:
    """Find where the slope changes sign, by false position with the Illinois rule."""
    cdef Fit fit = left
    cdef double share, before
    cdef int side = 0
    for _ in range(MOST_STEPS):
        share, before = left.slope / (left.slope - right.slope), fit.log_rho
        fit = _profile(
            problem,
            left.log_rho + share * (right.log_rho - left.log_rho),
            left.d + share * (right.d - left.d),
        )
        if not fabs(fit.log_rho - before) > 1e-7 or not isfinite(fit.slope):
            break
        if fit.slope < 0:
            if side < 0:
                right.slope /= 2
            left, side = fit, -1
        else:
            if side > 0:
                left.slope /= 2
            right, side = fit, 1
    return fit


cdef Fit _profile(Problem *problem, double log_rho, double d) noexcept nogil:
    """Minimise at one rho, starting from `d`."""
    active.exponentials(problem.t, problem.size, exp(log_rho), problem.x)
    return _regress(problem, log_rho) if problem.squares else _newton(problem, log_rho, d)


cdef Fit _regress(Problem *p, double log_rho) noexcept nogil:
    cdef double x = 0, xx = 0, y = 0, xy = 0, pull = 0, d, log_xi
    cdef Py_ssize_t i
    for i in range(p.size):
        x += p.unit[i] * p.x[i]
        xx += p.unit[i] * p.x[i] * p.x[i]
        y += p.data[i]
        xy += p.data[i] * p.x[i]
    if p.tied:
        log_xi = log_rho
        d = (xy - log_xi * x) / xx
    else:
        d = (xy - x * y) / (xx - x * x)
        log_xi = y - d * x
    for i in range(p.size):
        pull += (p.data[i] - p.unit[i] * (log_xi + d * p.x[i])) * p.t[i] * p.x[i]
    cdef double residual = y - log_xi - d * x  # Its mean, which is zero unless xi is tied.
    return Fit(
        log_rho,
        d,
        log_xi,
        -log_xi * (y + residual) - d * xy,
        -2 * (exp(log_rho) * d * pull + residual),
    )


cdef Fit _newton(Problem *p, double log_rho, double d) noexcept nogil:
    """Minimise the negative log-likelihood, which is convex in d, within a shrinking bracket."""
    cdef double rho = exp(log_rho), x = 0, tx = 0, low = -INFINITY, high = INFINITY
    cdef double m0, m1, m2, mt, mtx, term, step, reach, xi
    cdef Py_ssize_t i
    for i in range(p.size):
        x += p.unit[i] * p.x[i]
        tx += p.unit[i] * p.x[i] * p.t[i]
    for _ in range(MOST_STEPS):
        m0 = m1 = m2 = mt = mtx = 0
        active.exponentials(p.x, p.size, -d, p.decay)
        for i in range(p.size):
            term = p.data[i] * p.decay[i]
            m0 += term
            term *= p.x[i]
            m1 += term
            mt += term * p.t[i]
            term *= p.x[i]
            m2 += term
            mtx += term * p.t[i]
        if not (m0 > 0 and m1 > 0):
            break
        if p.tied:
            step = log(m1 / (rho * x)) * m1 / m2
        else:
            step = (m1 / m0 - x) / max(m2 / m0 - (m1 / m0) ** 2, 1e-300)
        if fabs(step) < 1e-5:
            # The last step is taken on the sums' own Taylor series, which spares a pass.
            d += step
            m0 -= step * (m1 - step * m2 / 2)
            mt -= step * mtx
            xi = rho if p.tied else m0
            return Fit(
                log_rho,
                d,
                log(xi),
                d * x + log(xi) + m0 / xi - 1,
                rho * d * (tx - mt / xi) + 1 - m0 / xi,
            )
        if step > 0:
            low = d
        else:
            high = d
        reach = 2 + fabs(d) / 2
        d += max(-reach, min(step, reach))
        if not low < d < high:
            d = (low + high) / 2
        if fabs(d) > STEEPEST:
            break
    return Fit(log_rho, NAN, NAN, NAN, NAN)
