from libc.math cimport log, log1p


cdef inline double small_log1p(double z) noexcept nogil:
    """Return log(1 + z) for 0 <= z < 1 / 1024. The next term is under 2e-19 of z."""
    return z - z * z * (1.0 / 2 - z * (1.0 / 3 - z * (1.0 / 4 - z * (1.0 / 5 - z * (1.0 / 6)))))


cdef inline double log_ratio(double above, double below) noexcept nogil:
    """Return log(above / below) for above >= below > 0, to full precision between near-ties."""
    cdef double z = (above - below) / below
    if z < 1.0 / 1024:
        return small_log1p(z)
    return log1p(z) if z < 1e300 else log(above) - log(below)


cdef inline void log_ratios(const double *top, Py_ssize_t n, double *out) noexcept nogil:
    """Write `log_ratio` of the `n` adjacent pairs in `top`, which descends."""
    cdef Py_ssize_t i
    # The compiler vectorises this loop, and it is right for most neighbours in a large sample.
    for i in range(n):
        out[i] = small_log1p((top[i] - top[i + 1]) / top[i + 1])
    for i in range(n):
        if not top[i] - top[i + 1] < top[i + 1] * (1.0 / 1024):
            out[i] = log_ratio(top[i], top[i + 1])
