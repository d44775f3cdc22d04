# Digamma and trigamma for x > 0, to about 1e-10: recurrence up to 8, then the asymptotic series.
# SciPy has both, but importing it takes far longer than a fit.

from libc.math cimport log


cdef inline double digamma(double x) noexcept nogil:
    cdef double total = 0
    while x < 8:
        total -= 1 / x
        x += 1
    cdef double s = 1 / (x * x)
    return total + log(x) - 0.5 / x - s * (1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s / 240)))


cdef inline double trigamma(double x) noexcept nogil:
    cdef double total = 0
    while x < 8:
        total += 1 / (x * x)
        x += 1
    cdef double s = 1 / (x * x)
    return total + s / 2 + (1 + s * (1.0 / 6 - s * (1.0 / 30 - s * (1.0 / 42 - s / 30)))) / x
