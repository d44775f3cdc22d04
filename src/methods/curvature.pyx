"""Fit Feuerverger and Hall's (1999) model (2.5): U(i) has mean xi exp(d x), with x = (i / k)^rho.

The model is smooth in i, so a polynomial through six nodes matches it over a whole block of ranks.
Means over i are then weighted sums over the nodes, which are far fewer than the terms.
"""

cimport cython
from arrays cimport memory_of
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan, log
from libc.stdlib cimport free
from libc.string cimport memcpy
from memory cimport resized
from ragged cimport Ragged, ragged_of

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    POWERS = 6
    LANES = 2  # Independent sums, which the compiler keeps in one vector.
    SHORTEST_BLOCK = 12  # Six nodes would overshoot fewer ranks.
    MOST_STEPS = 200
    STEEPEST = 600  # The largest |d| whose exponential is safely finite.

# A block may be this much longer than the ranks before it, divided by the model's steepness.
cdef double REACH = 3.2, USUAL_STEEPNESS = 8
cdef double[POWERS] GAUSS = [
    -0.9324695142031521, -0.6612093864662645, -0.2386191860831969,
    0.2386191860831969, 0.6612093864662645, 0.9324695142031521,
]
# The coefficients of the polynomial that is 1 at each of those points, and 0 at the others.
cdef double[POWERS][POWERS] LAGRANGE


cdef void _fill_lagrange() noexcept:
    cdef int node, other, power
    cdef double lower
    for node in range(POWERS):
        LAGRANGE[node][0] = 1
        for other in range(POWERS):
            for power in range(POWERS - 1 if other != node else -1, -1, -1):
                lower = LAGRANGE[node][power - 1] if power else 0
                LAGRANGE[node][power] = lower - GAUSS[other] * LAGRANGE[node][power]
                LAGRANGE[node][power] /= GAUSS[node] - GAUSS[other]


_fill_lagrange()


cdef struct Problem:
    Py_ssize_t size
    double *t  # log(i / k) at each node.
    double *unit  # The weights that average a function of i,
    double *data  # and that function times U, or times log(U) less its bias.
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


@cython.final
cdef class Quadrature:
    """The nodes that stand in for one row's terms, and their memory."""

    cdef Problem problem

    def __dealloc__(self):
        free(self.problem.t)

    cdef int place(self, const double *terms, Py_ssize_t k, double steepness) except -1 nogil:
        cdef double growth = REACH / max(steepness, USUAL_STEEPNESS)
        cdef Py_ssize_t singles = k
        if growth * k > SHORTEST_BLOCK:
            singles = _edge(<Py_ssize_t>(<int>SHORTEST_BLOCK / growth), k)
        cdef Py_ssize_t i, stop, start = singles, size = singles
        while start < k:
            start, size = _block_end(start, k, growth), size + POWERS
        cdef Problem *p = &self.problem
        p.t = <double *>resized(p.t, 5 * size * sizeof(double))
        p.unit, p.data, p.x, p.decay = p.t + size, p.t + 2 * size, p.t + 3 * size, p.t + 4 * size
        for i in range(singles):
            p.t[i], p.unit[i], p.data[i] = i + 1, 1, terms[i]
        p.size = start = singles
        while start < k:
            stop = _block_end(start, k, growth)
            _add_block(p, terms, start, stop - start)
            start = stop
        for i in range(size):
            p.t[i], p.unit[i], p.data[i] = log(p.t[i] / k), p.unit[i] / k, p.data[i] / k
        return 0


cdef inline Py_ssize_t _edge(Py_ssize_t rank, Py_ssize_t k) noexcept nogil:
    return k if k - rank < SHORTEST_BLOCK else rank


cdef inline Py_ssize_t _block_end(Py_ssize_t start, Py_ssize_t k, double growth) noexcept nogil:
    return _edge(start + <Py_ssize_t>(start * growth) + 1, k)


cdef void _add_block(
    Problem *p, const double *terms, Py_ssize_t start, Py_ssize_t size
) noexcept nogil:
    cdef double of_terms[POWERS]
    _moments(terms + start, size, of_terms)
    # The sums of s^2 and s^4 over evenly spaced s; odd powers cancel.
    cdef double squares = (size - 1.0 / size) / 3
    cdef double fourths = 3 * squares * (1.0 / 5 - 7.0 / 15 / size / size)
    cdef const double *weights
    cdef int node, power
    for node in range(POWERS):
        weights = LAGRANGE[node]
        p.t[p.size] = start + (1 + size * (1 + GAUSS[node])) / 2
        p.unit[p.size] = size * weights[0] + squares * weights[2] + fourths * weights[4]
        p.data[p.size] = 0
        for power in range(POWERS):
            p.data[p.size] += of_terms[power] * weights[power]
        p.size += 1


cdef void _moments(const double *terms, Py_ssize_t size, double *out) noexcept nogil:
    """Write the sums of term * s^0 to s^5, where s spans -1 to 1."""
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


def quadrature(const double[::1] terms, double steepness):
    """Return the rows t, unit and data of `Problem`, for rho (1 + |d|) up to `steepness`."""
    if terms.shape[0] == 0:
        raise ValueError("terms must not be empty")
    cdef Quadrature nodes = Quadrature()
    nodes.place(&terms[0], terms.shape[0], steepness)
    rows = np.empty((3, nodes.problem.size))
    memcpy(memory_of(rows), nodes.problem.t, rows.nbytes)
    return rows


def minimise(terms, bint squares, bint tied, const double[::1] log_rhos):
    """Fit each row of `terms`, over the range of a rising grid. `tied` sets xi = rho.

    Return its log(rho), d and log(xi), and how far the best at each point of the grid lies above
    that. d is NaN where the likelihood has no maximum in reach.
    """
    cdef Ragged rows = ragged_of(terms, 1)
    cdef Py_ssize_t row, i, grid_size = log_rhos.shape[0]
    if grid_size == 0:
        raise ValueError("log_rhos must not be empty")
    found = np.empty((rows.row_count, 3)), np.full((rows.row_count, grid_size), np.nan)
    cdef double[:, ::1] fits = found[0], profiles = found[1]
    cdef Quadrature nodes = Quadrature()
    nodes.problem.squares, nodes.problem.tied = squares, tied
    cdef double steepness, needed
    cdef Fit best
    with nogil:
        for row in range(rows.row_count):
            steepness = max(USUAL_STEEPNESS, exp(log_rhos[grid_size - 1]))
            while True:
                nodes.place(rows.values + rows.starts[row], rows.sizes[row], steepness)
                best = _search(&nodes.problem, &log_rhos[0], grid_size, &profiles[row, 0])
                needed = INFINITY if isnan(best.d) else exp(best.log_rho) * (1 + fabs(best.d))
                if not needed > steepness:
                    break
                steepness = 2 * needed
            fits[row, 0], fits[row, 1], fits[row, 2] = best.log_rho, best.d, best.log_xi
            for i in range(grid_size):
                profiles[row, i] -= best.value
    return found


cdef Fit _search(
    Problem *problem, const double *log_rhos, Py_ssize_t grid_size, double *profile
) noexcept nogil:
    cdef Fit best, last, fit, inner
    cdef Py_ssize_t i
    best = last = _profile(problem, log_rhos[0], 0)
    profile[0] = best.value
    for i in range(1, grid_size):
        if not isfinite(best.d):
            break
        fit = _profile(problem, log_rhos[i], last.d)
        profile[i] = fit.value
        if not fit.value >= best.value:
            best = fit
        # Every dip is refined: the lowest grid point need not lie beside the lowest dip.
        if last.slope < 0 < fit.slope:
            inner = _refine(problem, last, fit)
            if inner.value < best.value:
                best = inner
        last = fit
    return best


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
    """Minimise the sum of squares (2.10)."""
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
    """Minimise the negative log-likelihood: (2.8) with the xi of (2.12), or (2.7) if xi is tied.

    It is convex in d, which Newton's steps find within a shrinking bracket.
    """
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
