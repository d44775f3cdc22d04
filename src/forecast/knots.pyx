"""Extrapolate the quantile function: turn the tail network's outputs into knots for each bound.

The bound at a normal score z is the curve that the true one lies under with probability Phi(z).
It follows the data up to the splice, at rank 32. Then its log level rises from knot to knot by

    (slope of the lines * step in hazard + weight of the data * rise in the data) * exp(gate * y),

where the network gives y, the gate, and the weights of the data and of the lines. Those are
Weissman's power laws, each with Hill's slope from one of the ranks 64, 256, 1024, ...
tools/training/tail_network.py repeats this formula.
"""

from empirical cimport (
    MEDIAN,
    Z_COUNT,
    Empirical,
    ZScore,
    at_z,
    bin_at,
    count_in,
    hazard_of,
    rank_at,
    shifted_rank,
    tabulated_z,
    z_score_of,
)
from features cimport GRID_POINTS, LINES, SPLICE, Features, Grid, extract_features, line_rank
from interpolation cimport empirical_level, empirical_levels
from libc.math cimport INFINITY, exp, log, sqrt
from network cimport Layers, clipped, evaluate
from snapping cimport snapped
from special cimport digamma
from vectorised cimport tf_take_logarithms

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    FEWEST_IN_A_MASS = 5
    MOST_LIMITS = 2 * (MEDIAN + 1) * RISES + 8  # With room for padding.

cdef double LEAST_WEIGHT = 0.02  # A line with less is left out.
cdef double SLOPE_ERROR = 0.8  # Less than 1, because the error of the line's start adds to it.
cdef double MASS_HEADROOM = 0.25  # In slopes of the top values. Levels so near a mass are on it.
# Standard errors by which the median may leave the data, if the lines have no weight or all of it.
cdef double LEEWAY = 1.25, LINES_LEEWAY = 5
cdef double FLAT = 0.02  # In slopes of the top values.
cdef double FAR = 1000  # In hazard, from the last trained knot to the final one.

cdef double[RISES + 1] knot_ranks = [
    SPLICE, 20, 12, 7, 4, 2.4, 1.4, 0.7, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-5
]
cdef Grid grid
grid.ranks[:] = [
    1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 1024, 2048,
    4096, 8192, 16384, 32768, 65536, 131072, 262144,
]

# What tools/training needs to train the networks.
TABULATED_Z = np.array([tabulated_z(i) for i in range(Z_COUNT)])
KNOT_RANKS = np.array(knot_ranks)
LINE_RANKS = np.array([line_rank(i) for i in range(LINES)])
LINE_WIDTHS = SLOPE_ERROR / np.sqrt(LINE_RANKS)


cdef struct GridPosition:  # `along` of the way from a point to the one above, or the top.
    Py_ssize_t point
    double along

cdef GridPosition positions[RISES + 1][Z_COUNT]  # Where the data would put each knot of a bound.


cdef void find_positions() noexcept:
    cdef Py_ssize_t knot, bound, point
    cdef double hazard, rank
    for point in range(GRID_POINTS):
        grid.hazards[point] = -digamma(grid.ranks[point])
    for knot in range(RISES + 1):
        for bound in range(Z_COUNT):
            rank, point = knot_ranks[knot], 0
            # The log of a rank has a standard error of about 1 / sqrt(rank), tempered near the top.
            hazard = tabulated_z(bound) / sqrt(rank + 1.5) - log(rank)
            while hazard < grid.hazards[point]:
                point += 1
            hazard -= grid.hazards[point]
            if point:
                hazard /= grid.hazards[point - 1] - grid.hazards[point]
            positions[knot][bound] = GridPosition(point, hazard)


find_positions()


cdef double rise_in_data(const Features *f, Py_ssize_t knot, Py_ssize_t bound) noexcept nogil:
    """Return the rise to the next knot if the data were the law, and their slope ran on."""
    cdef double[2] levels
    cdef GridPosition at
    cdef Py_ssize_t i
    for i in range(2):
        at = positions[knot + i][bound]
        levels[i] = f.levels[at.point] - f.levels[0] + at.along * f.steps[at.point]
    return max(levels[1] - levels[0], 0.0)


cdef inline double line_slope(const Knots *m, Py_ssize_t line, double z) noexcept nogil:
    """Return the bound `z` of Hill's slope, whose relative error is 1 / sqrt(rank)."""
    return m.line_slopes[line] * max(1 + z * SLOPE_ERROR / sqrt(line_rank(line)), 0.0)


cdef double blended(const Knots *m, const Bound *b, double rank, double level) noexcept nogil:
    """Average the data's `level` at `rank` with the lines that start below it."""
    cdef double along, total = level
    cdef Py_ssize_t line
    for line in range(LINES):
        if m.line_weights[line] and rank < line_rank(line):
            along = line_slope(m, line, b.score.z) * log(line_rank(line) / rank)
            total += m.line_weights[line] * (b.line_starts[line] + along - level)
    return total


cdef double within_data(const Knots *m, const Bound *b, double rank) noexcept nogil:
    return blended(m, b, rank, empirical_level(&m.empirical, rank, &b.score))


cdef void start_bounds(const Knots *m, Bound *bounds, Py_ssize_t count) noexcept nogil:
    """Set the starts of the lines, and the level at the splice, of bounds that have their score.

    They must share one splice.
    """
    cdef ZScore[Z_COUNT] scores
    cdef double[LINES + 1] ranks
    cdef double[(LINES + 1) * Z_COUNT] levels
    cdef Py_ssize_t i, line, size = 1
    ranks[0] = bounds[0].splice_rank
    for line in range(LINES):
        ranks[size] = line_rank(line)
        size += m.line_weights[line] != 0
    for i in range(count):
        scores[i] = bounds[i].score
    empirical_levels(&m.empirical, ranks, size, scores, count, levels)
    for i in range(count):
        size = 1
        for line in range(LINES):
            if m.line_weights[line]:
                bounds[i].line_starts[line], size = levels[size * count + i], size + 1
        bounds[i].levels[m.first_knot] = blended(m, &bounds[i], ranks[0], levels[i])


cdef void find_bound(const Knots *m, double z, Bound *b) noexcept nogil:
    cdef Py_ssize_t knot
    b.score, b.splice_rank = z_score_of(&m.empirical, z), m.splice_rank
    for knot in range(m.first_knot, KNOTS):
        b.hazards[knot] = m.hazards[knot]
    if z < 0 and m.rank_scale > 1:  # The data say when a lower bound enters the top bucket.
        b.splice_rank = max(
            shifted_rank(&m.empirical, m.splice_rank, &b.score, 1) * (1 - 1e-9),
            1.001 * knot_ranks[1] * m.rank_scale,
        )
        b.hazards[0] = hazard_of(&m.empirical, b.splice_rank)
    start_bounds(m, b, 1)
    if z < 0:
        b.levels[m.first_knot] = min(b.levels[m.first_knot], m.levels[m.first_knot][MEDIAN])
    for knot in range(m.first_knot + 1, m.last_knot + 1):
        b.levels[knot] = max(at_z(m.levels[knot], &b.score), b.levels[knot - 1])


cdef void place_knots(Knots *m, Features *f) noexcept nogil:
    """Extract the features, and place the knots."""
    extract_features(&m.empirical, &grid, f)
    cdef Py_ssize_t knot
    cdef double most = rank_at(&m.empirical, m.empirical.size - 1) / 3
    if f.rank_scale > 1:
        most = INFINITY  # The splice is the top bucket's lower edge, however full that is.
    m.first_knot = 0
    while knot_ranks[m.first_knot] > most and m.first_knot < RISES - 1:
        m.first_knot += 1
    m.splice_rank, m.rank_scale = knot_ranks[m.first_knot] * f.rank_scale, f.rank_scale
    for knot in range(RISES + 1):
        m.hazards[knot] = m.empirical.n / (knot_ranks[knot] * f.rank_scale)
    tf_take_logarithms(active, m.hazards, RISES + 1)
    m.hazards[KNOTS - 1] = m.hazards[RISES] + FAR


cdef double weigh_lines(Knots *m, const Features *f, const float *log_odds) noexcept nogil:
    """Give the lines their weights, and return the rest, which is that of the data's own shape."""
    cdef Py_ssize_t line
    cdef double total = 1, kept = 1
    for line in range(LINES):
        m.line_slopes[line], m.line_weights[line] = f.line_slopes[line], 0
        if f.line_slopes[line] > 0:
            m.line_weights[line] = exp(clipped(log_odds[line] - log_odds[LINES], -30, 30))
        total += m.line_weights[line]
    for line in range(LINES):
        if m.line_weights[line] < LEAST_WEIGHT * total:
            m.line_weights[line] = 0
        kept += m.line_weights[line]
    for line in range(LINES):
        m.line_weights[line] /= kept
    return 1 / kept


cdef inline void sort_bounds(double *levels) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(1, Z_COUNT):
        j = i
        while j and levels[j] < levels[j - 1]:
            levels[j], levels[j - 1] = levels[j - 1], levels[j]
            j -= 1


cdef void limit_by_data(const Knots *m, double z, double *limits) noexcept nogil:
    """Write the value that the data's bound `z` has after each rise, or none past the data."""
    cdef const Empirical *e = &m.empirical
    cdef ZScore score = z_score_of(e, z)
    cdef double source, nearest = 3 if z < 0 else 1  # The very largest may be outliers.
    cdef const double *ends = e.lows
    cdef Py_ssize_t knot
    if z > 0:
        ends = e.highs
    for knot in range(RISES):
        limits[knot] = 0 if z < 0 else INFINITY
    for knot in range(m.first_knot, min(m.last_knot, <Py_ssize_t>RISES)):
        source = shifted_rank(e, knot_ranks[knot + 1] * m.rank_scale, &score, -1)
        if not source > nearest:
            break
        limits[knot] = ends[bin_at(e, source)]


cdef void find_limits(const Knots *m, double leeway, double *limits) noexcept nogil:
    """Write the log floors of the bounds up to the median, and then the ceilings from it on."""
    cdef double *ceilings = limits + (MEDIAN + 1) * RISES
    cdef Py_ssize_t bound
    for bound in range(MEDIAN + 1):
        limit_by_data(m, tabulated_z(bound) - leeway, limits + bound * RISES)
        limit_by_data(m, tabulated_z(MEDIAN + bound) + leeway, ceilings + bound * RISES)
    tf_take_logarithms(active, limits, 2 * (MEDIAN + 1) * RISES)


cdef void find_factors(const float *y, double *factors) noexcept nogil:
    """Write exp(gate * y) for each rise of each bound."""
    cdef double[Z_COUNT] gates
    cdef Py_ssize_t knot, bound, at
    for bound in range(Z_COUNT):
        gates[bound] = 1 / (1 + exp(-y[RISES * Z_COUNT + bound]))
    for knot in range(RISES):
        for bound in range(Z_COUNT):
            at = knot * Z_COUNT + bound
            factors[at] = clipped(gates[bound] * y[at], -12, 8)
    active.exponentials(factors, RISES * Z_COUNT, 1, factors)


cdef void keep_in_top_bucket(Knots *m, Py_ssize_t bound) noexcept nogil:
    """Hold a bound under the top bucket's limit, as far as some value should have passed it."""
    cdef double limit = log(m.empirical.highs[0]), reach
    # About where the chance that none passes, exp(-rank), is that of lying over the bound.
    cdef double sure = hazard_of(&m.empirical, (1 + 0.7 * max(tabulated_z(bound), 0.0)) ** 2)
    cdef Py_ssize_t knot = m.first_knot
    while knot < min(m.last_knot, <Py_ssize_t>RISES) and m.hazards[knot] < sure:
        reach = max((m.hazards[knot + 1] - m.hazards[knot]) / (sure - m.hazards[knot]), 1.0)
        reach = m.levels[knot][bound] + reach * max(limit - m.levels[knot][bound], 0.0)
        knot += 1
        m.levels[knot][bound] = min(m.levels[knot][bound], reach)


cdef void predict(Knots *m, const Layers *network, double farthest) noexcept nogil:
    """Fill the knots, as far as the hazard `farthest`. Sorting nests the bounds."""
    cdef Features f
    cdef float y[OUTPUTS]
    place_knots(m, &f)
    evaluate(network, f.inputs, y)
    m.last_knot = m.first_knot + 1
    while m.last_knot < KNOTS - 1 and not m.hazards[m.last_knot] >= farthest:
        m.last_knot += 1
    cdef double data_weight = weigh_lines(m, &f, y + (RISES + 1) * Z_COUNT)
    cdef double z, slope, level, held, rise = 0, run = 1
    cdef const Empirical *e = &m.empirical
    cdef Bound[Z_COUNT] starts
    cdef double[RISES * Z_COUNT] factors
    cdef double[MOST_LIMITS] limits
    cdef Py_ssize_t bound, knot, line
    for bound in range(Z_COUNT):
        starts[bound].score = z_score_of(e, tabulated_z(bound))
        starts[bound].splice_rank = m.splice_rank
    start_bounds(m, starts, Z_COUNT)
    find_limits(m, data_weight * LEEWAY + (1 - data_weight) * LINES_LEEWAY, limits)
    find_factors(y, factors)
    for bound in range(Z_COUNT):
        z, slope = tabulated_z(bound), 0
        for line in range(LINES):
            slope += m.line_weights[line] * line_slope(m, line, z) if m.line_weights[line] else 0
        # The upper bounds share the median's floor, and the lower ones its ceiling.
        floors = &limits[RISES * min(bound, <Py_ssize_t>MEDIAN)]
        ceilings = &limits[RISES * (max(bound, <Py_ssize_t>MEDIAN) + 1)]
        m.levels[m.first_knot][bound] = held = level = starts[bound].levels[m.first_knot]
        for knot in range(m.first_knot, min(m.last_knot, <Py_ssize_t>RISES)):
            run = m.hazards[knot + 1] - m.hazards[knot]
            rise = slope * run + data_weight * rise_in_data(&f, knot, bound)
            rise *= factors[knot * Z_COUNT + bound]
            held = max(min(max(level + rise, floors[knot]), ceilings[knot]), held)
            m.levels[knot + 1][bound] = held
            # A lower bound that the data lift may be at a cap, so it does not rise on from there.
            level = min(held, level + rise) if z < 0 else held
        # A bound that has all but stopped is at a cap. No cap is certain, so the upper ones go on.
        slope = max(rise / run if rise > FLAT * f.top_slope * run else 0, z * f.top_slope / 20)
        m.levels[KNOTS - 1][bound] = held + FAR * slope
        if e.lows[0] < e.highs[0] < INFINITY:
            keep_in_top_bucket(m, bound)
    for knot in range(m.first_knot + 1, m.last_knot + 1):
        sort_bounds(m.levels[knot])
    cdef bint is_point_mass = e.lows[0] == e.highs[0] and count_in(e, 0) >= FEWEST_IN_A_MASS
    m.headroom = MASS_HEADROOM * f.top_slope if is_point_mass else 0


cdef double level_at(const Knots *m, const Bound *b, double hazard) noexcept nogil:
    cdef Py_ssize_t knot = m.first_knot
    cdef double level
    if hazard < b.hazards[knot]:
        level = within_data(m, b, m.empirical.n * exp(-hazard))
    else:
        while knot < KNOTS - 2 and b.hazards[knot + 1] < hazard:
            knot += 1
        level = (hazard - b.hazards[knot]) / (b.hazards[knot + 1] - b.hazards[knot])
        level = b.levels[knot] + level * (b.levels[knot + 1] - b.levels[knot])
    return snapped(&m.empirical, level, m.headroom)
