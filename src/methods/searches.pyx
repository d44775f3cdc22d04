"""Searches down the log-spacings U(1), U(2), ... for the k at which a tail ends.

Each is one pass of running sums. It writes its statistic at k to `out[k - 1]`.
"""

from libc.math cimport INFINITY, log1p, pow
from libc.stdint cimport int64_t
from logs cimport small_log1p

# A variance this small is rounding error, as on values that follow a power law exactly.
cdef double LEAST_VARIANCE = 1e-20


cdef int _check(Py_ssize_t size, Py_ssize_t slots, Py_ssize_t start, Py_ssize_t least) except -1:
    if slots != size or not least <= start <= size:
        raise ValueError(f"out needs one slot for each spacing, and start at least {least} of them")
    return 0


def sum_plot_search(
    const double[::1] spacings, Py_ssize_t k, bint cumulative, critical, double[::1] out
):
    """Run McGee and Carleton's search on the Sum plot from `k` points, and return its last k.

    Points join while their F against the fit to the first k is under ``critical(k)``. The fit is
    then renewed, until none joins. Whitening leaves U(1) to the intercept alone.
    """
    cdef Py_ssize_t j, size = spacings.shape[0]
    _check(size, out.shape[0], k, 3)
    cdef double mean = 0, squares = 0, total = 0, added = 0
    cdef double limit, variance, leverage, error, m, f
    with nogil:
        for j in range(1, k):
            mean += spacings[j]
        mean /= k - 1
        for j in range(1, k):
            squares += (spacings[j] - mean) ** 2
    while True:
        limit = critical(k)
        with nogil:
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


def zipf_plot_search(const double[::1] spacings, Py_ssize_t k, critical, double[::1] out):
    """Run the search of `sum_plot_search` on the points (log(i), log(X(i)))."""
    cdef Py_ssize_t before = 0, size = spacings.shape[0]
    _check(size, out.shape[0], k, 3)
    cdef Line line = Line(0, 0, 0, 0, 0, 0)
    cdef double limit
    with nogil:
        _extend(&line, &spacings[0], k, INFINITY, &out[0])
    while before < line.k < size:
        before, limit = line.k, critical(line.k)
        with nogil:
            _extend(&line, &spacings[0], size, limit, &out[0])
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

    `relative` divides the sum by the squared mean. The search runs from the first of the rising
    `knots` to the last, and the limit is linear between them.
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

    Write the squared error of Hill's 1 / alpha, or for `drift` b / (g (k + 1)^rho).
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
