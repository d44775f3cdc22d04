# The standard normal law's level z at t = log P(Z > z), and its Mills ratio P(Z > z) / density(z).

from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt


cdef enum:
    MOST_HALLEY_STEPS = 12
    # The table has a node at each multiple of 1 / NODES_PER_UNIT of log(-t) within this range:
    # shares from 1 - 1e-7 down to 1e-64, which is wider than any counts can span.
    LEAST_LOG_HAZARD = -16
    MOST_LOG_HAZARD = 5
    NODES_PER_UNIT = 32
    MILLS_NODES = (MOST_LOG_HAZARD - LEAST_LOG_HAZARD) * NODES_PER_UNIT + 1


cdef struct Tangent:
    double height, rise  # The value at a node, and its derivative times the step between nodes.


cdef struct MillsTable:
    Tangent log_ratio[MILLS_NODES]
    Tangent trend[MILLS_NODES]  # Its derivative in t, times -t.


cdef inline double normal_level(double t, double z) noexcept nogil:
    """Solve log P(Z > z) = t by Halley's method, from a `z` that is near."""
    cdef double p, mills, step
    for _ in range(MOST_HALLEY_STEPS):
        p = erfc(z * M_SQRT1_2) / 2
        mills = p * sqrt(2 * M_PI) * exp(z * z / 2)
        step = (log(p) - t) * mills
        z += step / max(1 + step * (1 / mills - z) / 2, 0.5)
        if fabs(step) < 3e-3:
            break
    return z


cdef inline void fill_mills_table(MillsTable *table) noexcept nogil:
    """With the Mills ratio m, dz / dt = -m, and so d log(m) / dt = 1 - z m."""
    cdef double t, mills, trend, bend, z = -5
    cdef Py_ssize_t i
    for i in range(MILLS_NODES):
        t = -exp(LEAST_LOG_HAZARD + <double>i / NODES_PER_UNIT)
        z = normal_level(t, normal_level(t, z))
        mills = sqrt(2 * M_PI) * exp(t + z * z / 2)
        trend = 1 - z * mills
        bend = mills * (mills - z * trend)
        table.log_ratio[i] = Tangent(log(mills), t * trend / NODES_PER_UNIT)
        table.trend[i] = Tangent(-t * trend, -t * (trend + t * bend) / NODES_PER_UNIT)


cdef inline double interpolated(const Tangent *nodes, double log_hazard) noexcept nogil:
    """Read a column of the table at log(-t), by Hermite's cubic. Past its ends it is flat."""
    cdef double place = (log_hazard - LEAST_LOG_HAZARD) * NODES_PER_UNIT
    place = min(place, MILLS_NODES - 1.001) if place > 0 else 0
    cdef Tangent a = nodes[<int>place], b = nodes[<int>place + 1]
    cdef double u = place - <int>place, rise = b.height - a.height
    return a.height + u * (rise + (1 - u) * ((1 - u) * (a.rise - rise) - u * (b.rise - rise)))
