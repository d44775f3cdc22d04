"""Searches down the log-spacings U(1), U(2), ... for the k at which a tail ends.

Each is one pass of running sums. It writes its statistic at k to `out[k - 1]`. Equations are those
of de Sousa and Michailidis (2004).
"""

cimport cython
from libc.math cimport INFINITY, log1p, pow
from libc.stdint cimport int64_t
from logs cimport small_log1p
from ragged cimport Ragged, ragged_of

import numpy as np

# A variance this small is rounding error, as on values that follow a power law exactly.
cdef double LEAST_VARIANCE = 1e-20


cdef int _check(Py_ssize_t size, Py_ssize_t slots, Py_ssize_t start, Py_ssize_t least) except -1:
    if slots != size or not least <= start <= size:
        raise ValueError(f"out needs one slot for each spacing, and start at least {least} of them")
    return 0


cpdef enum Plot:
    SUM  # Each new spacing is tested alone,
    CUMULATIVE_SUM  # or each new sum.
    ZIPF


cdef enum:
    REMEMBERED = 4096  # Critical values, for the k that many rows ask about.


@cython.final
cdef class CriticalValues:
    """A function of k that is called once for each small k, and so seldom needs the GIL."""

    cdef object function
    cdef double known[REMEMBERED]

    cdef double at(self, Py_ssize_t k) except? -1 nogil:
        cdef double value = self.known[k] if k < REMEMBERED else 0
        if value == 0:
            with gil:
                value = self.function(k)
            if k < REMEMBERED:
                self.known[k] = value
        return value


def linearity_search(spacings, const int64_t[::1] first_k, Plot plot, critical, double[::1] out):
    """Run Algorithm 1 on each row of `spacings` from its `first_k` points, and return its last k.

    Points join while their F, equation (2.5), against the fit to the first k is under
    ``critical(k)``. The fit is then renewed, until none joins. `out` is laid out as the rows are.
    """
    cdef Ragged rows = ragged_of(spacings, 3)
    if first_k.shape[0] != rows.row_count or out.shape[0] != rows.value_count:
        raise ValueError("first_k needs one slot for each row, and out one for each value")
    cdef Py_ssize_t row, start, size
    for row in range(rows.row_count):
        _check(rows.sizes[row], rows.sizes[row], first_k[row], 3)
    cdef CriticalValues limits = CriticalValues()
    limits.function = critical
    chosen = np.empty(rows.row_count, np.int64)
    cdef int64_t[::1] k = chosen
    with nogil:
        for row in range(rows.row_count):
            start, size = rows.starts[row], rows.sizes[row]
            if plot == ZIPF:
                k[row] = _zipf_plot(rows.values + start, size, first_k[row], limits, &out[start])
            else:
                k[row] = _sum_plot(
                    rows.values + start, size, first_k[row], plot == CUMULATIVE_SUM, limits,
                    &out[start],
                )
    return chosen


cdef Py_ssize_t _sum_plot(
    const double *spacings, Py_ssize_t size, Py_ssize_t k, bint cumulative, CriticalValues limits,
    double *out,
) except -1 nogil:
    """Search the points (2.1). Their slope (2.4) is the mean of the spacings after the first."""
    cdef Py_ssize_t j
    cdef double mean = 0, squares = 0
    cdef double limit, variance, leverage, error, total, added, m, f
    for j in range(1, k):
        mean += spacings[j]
    mean /= k - 1
    for j in range(1, k):
        squares += (spacings[j] - mean) ** 2
    while True:
        limit = limits.at(k)
        variance, leverage = max(squares / (k - 2), LEAST_VARIANCE), 1.0 / (k - 1)
        j, total, added = k, 0, 0
        while j < size:
            error = spacings[j] - mean
            m = j + 1 - k
            if cumulative:
                f = (total + error) ** 2 / (variance * m * (1 + m * leverage))
            else:
                f = error * error / (variance * (1 + leverage))
            out[j] = f
            if not f < limit:
                break
            total += error
            added += error * error
            j += 1
        if j == k or j == size:
            return j
        mean += total / (j - 1)
        squares += added - total * total / (j - 1)
        k = j


cdef struct Line:
    # A least-squares line through the first k Zipf points, and the next point.
    Py_ssize_t k
    double slope
    double xx  # The sum of squares of x about its mean,
    double squares  # and that of the residuals.
    double x  # The next point's log rank, less the mean.
    double error  # The next point's residual.


cdef Py_ssize_t _zipf_plot(
    const double *spacings, Py_ssize_t size, Py_ssize_t k, CriticalValues limits, double *out
) except -1 nogil:
    """Search the points (log(i), log(X(i)))."""
    cdef Py_ssize_t before = 0
    cdef Line line = Line(0, 0, 0, 0, 0, 0)
    _extend(&line, spacings, k, INFINITY, out)
    while before < line.k < size:
        before = line.k
        _extend(&line, spacings, size, limits.at(before), out)
    return line.k


cdef void _extend(
    Line *line, const double *spacings, Py_ssize_t stop, double limit, double *out
) noexcept nogil:
    """Add points until F reaches `limit`, then refit. Sums of residuals keep the digits."""
    cdef Py_ssize_t j = line.k
    cdef double x = line.x, error = line.error, slope = line.slope
    cdef double sx = 0, se = 0, sxx = 0, sxe = 0, see = 0, base = 1, spread = 0, f, r, gap
    if j:
        spread = max(line.squares / (j - 2), LEAST_VARIANCE)
        base, spread = spread * (1 + 1.0 / j), spread / line.xx
    while j < stop:
        f = error * error / (base + spread * x * x)
        out[j] = f
        if not f < limit:
            break
        sx += x
        se += error
        sxx += x * x
        sxe += x * error
        see += error * error
        j += 1
        r = 1.0 / j
        gap = small_log1p(r) if j > 1024 else log1p(r)
        x += gap
        error -= spacings[j - 1] * r + slope * gap
    line.xx += sxx - sx * sx / j
    cdef double turn = (sxe - sx * se / j) / line.xx
    line.squares += see - se * se / j - turn * turn * line.xx
    line.k, line.slope, line.x = j, slope + turn, x - sx / j
    line.error = error - se / j - turn * line.x


def first_excess(
    const double[::1] terms,
    bint relative,
    const int64_t[::1] knots,
    const double[::1] limits,
    double[::1] out,
):
    """Return the first k whose sum of squared deviations passes its limit, or 0 if none does.

    That is K of Hill (1975), section 5. `relative` divides it by the squared mean, for his H. The
    search runs from the first of the rising `knots` to the last, with the limit linear between.
    """
    cdef Py_ssize_t k, knot, found = 0, last = knots.shape[0] - 1
    if last < 0 or limits.shape[0] != knots.shape[0]:
        raise ValueError("limits needs one slot for each knot")
    for knot in range(last + 1):
        _check(terms.shape[0], out.shape[0], knots[knot], knots[knot - 1] + 1 if knot else 1)
    cdef double total = 0, squares = 0, rise = 0, value
    with nogil:
        for k in range(1, knots[0]):
            total += terms[k - 1]
            squares += terms[k - 1] * terms[k - 1]
        for knot in range(last + 1):
            if knot:
                rise = (limits[knot] - limits[knot - 1]) / (knots[knot] - knots[knot - 1])
            for k in range(knots[knot - 1] + 1 if knot else knots[0], knots[knot] + 1):
                total += terms[k - 1]
                squares += terms[k - 1] * terms[k - 1]
                if relative:
                    value = squares * k * k / (total * total) - k
                else:
                    value = squares - total * total / k
                out[k - 1] = value
                if value > limits[knot] - rise * (knots[knot] - k):
                    found = k
                    break
            if found:
                break
    return found


def bias_regressions(const double[::1] spacings, double rho, bint drift, double[::1] out):
    """Regress U(i) on (i / (k + 1))^rho at every k from 2, for an intercept g and a slope b.

    That is model (3.1). Write the squared error of Hill's 1 / alpha, or for `drift`
    b / (g (k + 1)^rho).
    """
    cdef Py_ssize_t i, size = spacings.shape[0]
    _check(size, out.shape[0], size, 1)
    cdef double x = 1, following, sx = 0, sxx = 0, su = 0, sxu = 0, k, slope, intercept, bias
    cdef double damping = 1 / (1 + rho) ** 2
    with nogil:
        for i in range(size):
            k = i + 1
            sx += x
            sxx += x * x
            su += spacings[i]
            sxu += x * spacings[i]
            following = k + 1 if rho == 1 else pow(k + 1, rho)
            # The regressor is i^rho, and both coefficients lack their common divisor.
            slope, intercept = k * sxu - sx * su, sxx * su - sx * sxu
            if drift:
                out[i] = slope / intercept if slope else 0
            else:
                bias = slope * following
                out[i] = (damping * k * bias * bias + intercept * intercept) / (
                    k * (k * sxx - sx * sx) ** 2
                )
            x = following
