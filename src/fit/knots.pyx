"""The forecast's model: each edge of the band, through knots at and past the top of the data.

A *score* z names one edge: the true curve lies under it with probability Phi(z).
docs/forecast.md explains the model.
"""

from libc.math cimport INFINITY, exp, log, sqrt
from network cimport Layers, clipped, evaluate
from observed cimport (
    MEDIAN,
    SCORES,
    Observed,
    Score,
    at_score,
    cell_at,
    count_in,
    depth_of,
    moved,
    observed_level,
    rank_at,
    score_of,
    snapped,
    tabulated_score,
)
from reading cimport JUNCTION, LINES, RUNGS, Ladder, Reading, line_rank, read_sample
from special cimport digamma

import numpy as np


cdef enum:
    FEWEST_IN_A_PILE = 5

cdef double LEAST_WEIGHT = 0.02  # A line with less is left out.
cdef double SLOPE_ERROR = 0.8  # Less than 1, because the error of the line's start adds to it.
cdef double PILE_HEADROOM = 0.25  # In slopes of the top values. Levels this near a pile are on it.
# Standard errors by which the median may leave the data, if the lines have no weight or all of it.
cdef double LEEWAY = 1.25, LINES_LEEWAY = 5
cdef double FLAT = 0.02  # In slopes of the top values.
cdef double FAR = 1000  # In depth, from the last trained knot to the final one.

cdef double[RISES + 1] knot_ranks = [
    JUNCTION, 20, 12, 7, 4, 2.4, 1.4, 0.7, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-5
]
cdef Ladder ladder
ladder.ranks[:] = [
    1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 1024, 2048,
    4096, 8192, 16384, 32768, 65536, 131072, 262144,
]

# What bench/forecast needs to train the networks.
TABULATED_SCORES = np.array([tabulated_score(i) for i in range(SCORES)])
KNOT_RANKS = np.array(knot_ranks)
LINE_RANKS = np.array([line_rank(i) for i in range(LINES)])
LINE_WIDTHS = SLOPE_ERROR / np.sqrt(LINE_RANKS)


cdef struct Place:  # On the ladder: `along` of the way from a rung to the one above, or the top.
    Py_ssize_t rung
    double along

cdef Place places[RISES + 1][SCORES]  # Where the data would put each knot of each edge.


cdef void find_places() noexcept:
    cdef Py_ssize_t knot, edge, rung
    cdef double depth, rank
    for rung in range(RUNGS):
        ladder.depths[rung] = -digamma(ladder.ranks[rung])
    for knot in range(RISES + 1):
        for edge in range(SCORES):
            rank, rung = knot_ranks[knot], 0
            depth = tabulated_score(edge) / sqrt(rank + 1.5) - log(rank)
            while depth < ladder.depths[rung]:
                rung += 1
            depth -= ladder.depths[rung]
            if rung:
                depth /= ladder.depths[rung - 1] - ladder.depths[rung]
            places[knot][edge] = Place(rung, depth)


find_places()


cdef double rise_in_data(const Reading *r, Py_ssize_t knot, Py_ssize_t edge) noexcept nogil:
    """Return the rise to the next knot if the data were the law, and their slope ran on."""
    cdef double[2] levels
    cdef Place at
    cdef Py_ssize_t i
    for i in range(2):
        at = places[knot + i][edge]
        levels[i] = r.levels[at.rung] - r.levels[0] + at.along * (
            r.levels[at.rung - 1] - r.levels[at.rung] if at.rung else r.unit
        )
    return max(levels[1] - levels[0], 0.0)


cdef inline double line_slope(const Model *m, Py_ssize_t line, double z) noexcept nogil:
    return m.line_slopes[line] * max(1 + z * SLOPE_ERROR / sqrt(line_rank(line)), 0.0)


cdef double blended(const Model *m, const Edge *e, double rank, double level) noexcept nogil:
    """Average the data's `level` at `rank` with the lines that start below it."""
    cdef double along, total = level
    cdef Py_ssize_t line
    for line in range(LINES):
        if m.line_weights[line] and rank < line_rank(line):
            along = line_slope(m, line, e.score.z) * log(line_rank(line) / rank)
            total += m.line_weights[line] * (e.line_starts[line] + along - level)
    return total


cdef double within_data(const Model *m, const Edge *e, double rank) noexcept nogil:
    return blended(m, e, rank, observed_level(&m.observed, rank, &e.score))


cdef void start_edge(const Model *m, double z, Edge *e) noexcept nogil:
    cdef Py_ssize_t line
    e.score = score_of(&m.observed, z)
    for line in range(LINES):
        if m.line_weights[line]:
            e.line_starts[line] = observed_level(&m.observed, line_rank(line), &e.score)


cdef void find_edge(const Model *m, double z, Edge *e) noexcept nogil:
    cdef Py_ssize_t knot
    start_edge(m, z, e)
    e.junction_rank = m.junction_rank
    for knot in range(m.first_knot, KNOTS):
        e.depths[knot] = m.depths[knot]
    if z < 0 and m.stride > 1:  # The data say when a lower edge enters the top bucket.
        e.junction_rank = max(
            moved(&m.observed, m.junction_rank, &e.score, 1) * (1 - 1e-9),
            1.001 * knot_ranks[1] * m.stride,
        )
        e.depths[0] = depth_of(&m.observed, e.junction_rank)
    e.levels[m.first_knot] = within_data(m, e, e.junction_rank)
    if z < 0:
        e.levels[m.first_knot] = min(e.levels[m.first_knot], m.levels[m.first_knot][MEDIAN])
    for knot in range(m.first_knot + 1, KNOTS):
        e.levels[knot] = max(at_score(m.levels[knot], &e.score), e.levels[knot - 1])


cdef void read_model(Model *m, Reading *r) noexcept nogil:
    """Read the sample, and place the knots."""
    read_sample(&m.observed, &ladder, r)
    cdef Py_ssize_t knot
    cdef double most = rank_at(&m.observed, m.observed.size - 1) / 3
    if r.stride > 1:
        most = INFINITY  # The junction is the top bucket's lower edge, however full that is.
    m.first_knot = 0
    while knot_ranks[m.first_knot] > most and m.first_knot < RISES - 1:
        m.first_knot += 1
    m.junction_rank, m.stride = knot_ranks[m.first_knot] * r.stride, r.stride
    for knot in range(RISES + 1):
        m.depths[knot] = log(m.observed.n / (knot_ranks[knot] * r.stride))
    m.depths[KNOTS - 1] = m.depths[RISES] + FAR


cdef double weigh_lines(Model *m, const Reading *r, const float *log_odds) noexcept nogil:
    """Give the lines their weights, and return the rest, which is that of the data's own shape."""
    cdef Py_ssize_t line
    cdef double total = 1, kept = 1
    for line in range(LINES):
        m.line_slopes[line], m.line_weights[line] = r.line_slopes[line], 0
        if r.line_slopes[line] > 0:
            m.line_weights[line] = exp(clipped(log_odds[line] - log_odds[LINES], -30, 30))
        total += m.line_weights[line]
    for line in range(LINES):
        if m.line_weights[line] < LEAST_WEIGHT * total:
            m.line_weights[line] = 0
        kept += m.line_weights[line]
    for line in range(LINES):
        m.line_weights[line] /= kept
    return 1 / kept


cdef inline void sort_edges(double *levels) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(1, SCORES):
        j = i
        while j and levels[j] < levels[j - 1]:
            levels[j], levels[j - 1] = levels[j - 1], levels[j]
            j -= 1


cdef void bound_by_data(const Model *m, double z, double *bounds) noexcept nogil:
    """Write the value that the data's edge `z` has at each knot, or none where it leaves them."""
    cdef const Observed *o = &m.observed
    cdef Score score = score_of(o, z)
    cdef double source = INFINITY, nearest = 3 if z < 0 else 1  # The very largest may be strays.
    cdef const double *ends = o.lows
    cdef Py_ssize_t knot
    if z > 0:
        ends = o.highs
    for knot in range(m.first_knot + 1, RISES + 1):
        if source > nearest:
            source = moved(o, knot_ranks[knot] * m.stride, &score, -1)
        bounds[knot] = log(ends[cell_at(o, source)]) if source > nearest else z * INFINITY


cdef void keep_in_top_bucket(Model *m, Py_ssize_t edge) noexcept nogil:
    """Hold an edge under the top bucket's limit, as far as some value should have passed it."""
    cdef double limit = log(m.observed.highs[0]), reach
    # About where the chance that none passes, exp(-rank), is that of lying over the edge.
    cdef double sure = depth_of(&m.observed, (1 + 0.7 * max(tabulated_score(edge), 0.0)) ** 2)
    cdef Py_ssize_t knot = m.first_knot
    while knot < RISES and m.depths[knot] < sure:
        reach = max((m.depths[knot + 1] - m.depths[knot]) / (sure - m.depths[knot]), 1.0)
        reach = m.levels[knot][edge] + reach * max(limit - m.levels[knot][edge], 0.0)
        knot += 1
        m.levels[knot][edge] = min(m.levels[knot][edge], reach)


cdef void predict(Model *m, const Layers *network) noexcept nogil:
    """Fill the knots. Each edge rises by positive steps, and sorting nests the edges."""
    cdef Reading r
    cdef Edge e
    cdef float y[OUTPUTS]
    read_model(m, &r)
    evaluate(network, r.inputs, y)
    cdef const float *gates = y + RISES * SCORES
    cdef double own = weigh_lines(m, &r, gates + SCORES), z, gate, slope, rise = 0, run = 1
    cdef double leeway = own * LEEWAY + (1 - own) * LINES_LEEWAY, level, held
    cdef const Observed *o = &m.observed
    cdef double[KNOTS] floors, ceilings
    cdef Py_ssize_t edge, knot, line
    for edge in range(SCORES):
        z, gate, slope = tabulated_score(edge), 1 / (1 + exp(-gates[edge])), 0
        for line in range(LINES):
            slope += m.line_weights[line] * line_slope(m, line, z)
        if z <= 0:  # The upper edges share the median's floor, and the lower ones its ceiling.
            bound_by_data(m, z - leeway, floors)
        if z > 0 or edge == 0:
            bound_by_data(m, max(z, 0.0) + leeway, ceilings)
        start_edge(m, z, &e)
        m.levels[m.first_knot][edge] = level = within_data(m, &e, m.junction_rank)
        for knot in range(m.first_knot, RISES):
            run = m.depths[knot + 1] - m.depths[knot]
            rise = slope * run + own * rise_in_data(&r, knot, edge)
            rise *= exp(clipped(gate * y[knot * SCORES + edge], -12, 8))
            held = min(max(level + rise, floors[knot + 1]), ceilings[knot + 1])
            m.levels[knot + 1][edge] = held = max(held, m.levels[knot][edge])
            # A lower edge that the data lift may be at a cap, so it does not rise on from there.
            level = min(held, level + rise) if z < 0 else held
        # An edge that has all but stopped is at a cap. No cap is certain, so the upper ones go on.
        slope = max(rise / run if rise > FLAT * r.unit * run else 0, z * r.unit / 20)
        m.levels[KNOTS - 1][edge] = m.levels[RISES][edge] + FAR * slope
        if o.lows[0] < o.highs[0] < INFINITY:
            keep_in_top_bucket(m, edge)
    for knot in range(m.first_knot + 1, KNOTS):
        sort_edges(m.levels[knot])
    cdef bint is_pile = o.lows[0] == o.highs[0] and count_in(o, 0) >= FEWEST_IN_A_PILE
    m.headroom = PILE_HEADROOM * r.unit if is_pile else 0


cdef double level_at(const Model *m, const Edge *e, double depth) noexcept nogil:
    cdef Py_ssize_t knot = m.first_knot
    cdef double level
    if depth < e.depths[knot]:
        level = within_data(m, e, m.observed.n * exp(-depth))
    else:
        while knot < KNOTS - 2 and e.depths[knot + 1] < depth:
            knot += 1
        level = (depth - e.depths[knot]) / (e.depths[knot + 1] - e.depths[knot])
        level = e.levels[knot] + level * (e.levels[knot + 1] - e.levels[knot])
    return snapped(&m.observed, level, m.headroom)
