"""Quantiles and their bands, from within the data to far past them. docs/forecast.md has the model.

A *score* z names one edge of the band: the true curve lies under it with probability Phi(z).
"""

from libc.math cimport INFINITY, NAN, exp, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from memory cimport resized
from network cimport LAYERS, WIDEST_LAYER, Layer, Layers, clipped, evaluate
from observed cimport (
    BUCKET_INPUTS,
    BUCKET_OUTPUTS,
    MEDIAN,
    PIECES,
    SCORES,
    Observed,
    Outline,
    Score,
    Span,
    Zone,
    at_score,
    cell_at,
    count_in,
    depth_of,
    describe_bucket,
    exact_level,
    has_doubtful_inside,
    has_zone,
    moved,
    observed_level,
    observed_of,
    outline_of,
    rank_at,
    score_of,
    snapped,
    span_of,
    tabulated_score,
    zone_of,
)
from reading cimport INPUTS, JUNCTION, LINES, RUNGS, Ladder, Reading, line_rank, read_sample
from rows cimport Rows, row_of, rows_of
from special cimport digamma
from survival cimport Survival, rank_above

import numpy as np


cdef enum:
    RISES = 13  # From one knot to the next.
    KNOTS = RISES + 2  # With the junction, and one so far out that it stands for the rest.
    OUTPUTS = RISES * SCORES + SCORES + LINES + 1
    FEWEST_IN_A_PILE = 5

cdef double LEAST_WEIGHT = 0.02  # A line with less is left out.
cdef double SLOPE_ERROR = 0.8  # Less than 1, because the error of the line's start adds to it.
cdef double PILE_HEADROOM = 0.25  # In slopes of the top values. Levels this near a pile are on it.
# Standard errors by which the median may leave the data, if the lines have no weight or all of it.
cdef double LEEWAY = 1.25, LINES_LEEWAY = 5
cdef double FLAT = 0.02  # In slopes of the top values.
cdef double FAR = 1000  # In depth, from the last trained knot to the final one.
cdef double HAIR = 1e-12  # Parts equal depths, so that a jump is a steep piece like any other.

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
BUCKET_PIECES = PIECES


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


cdef inline double rise_in_data(const Reading *r, Py_ssize_t knot, Py_ssize_t edge) noexcept nogil:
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


cdef struct Model:
    Observed observed
    double line_weights[LINES]
    double line_slopes[LINES]
    double headroom
    Py_ssize_t first_knot  # The junction, which lies nearer the top in a small sample.
    double junction_rank, stride
    double depths[KNOTS]
    double levels[KNOTS][SCORES]


cdef struct Edge:  # One edge of the band, ready to be read.
    Score score
    double line_starts[LINES]
    double junction_rank
    double depths[KNOTS]
    double levels[KNOTS]


cdef inline double line_slope(const Model *m, Py_ssize_t line, double z) noexcept nogil:
    return m.line_slopes[line] * max(1 + z * SLOPE_ERROR / sqrt(line_rank(line)), 0.0)


cdef inline double blended(const Model *m, const Edge *e, double rank, double level) noexcept nogil:
    """Average the data's `level` at `rank` with the lines that start below it."""
    cdef double along, total = level
    cdef Py_ssize_t line
    for line in range(LINES):
        if m.line_weights[line] and rank < line_rank(line):
            along = line_slope(m, line, e.score.z) * log(line_rank(line) / rank)
            total += m.line_weights[line] * (e.line_starts[line] + along - level)
    return total


cdef inline double within_data(const Model *m, const Edge *e, double rank) noexcept nogil:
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


cdef void place_knots(Model *m, const Reading *r) noexcept nogil:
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
    read_sample(&m.observed, &ladder, &r)
    evaluate(network, r.inputs, y)
    place_knots(m, &r)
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


cdef struct Pen:  # Draws a smooth curve upwards, as `snapped` would move it.
    const Model *model
    double *depths
    double *levels
    Py_ssize_t size, capacity
    double depth, level  # Where the smooth curve has got to.
    Py_ssize_t cell, corner  # The next zone, and which of its four corners comes next.
    Zone zone


cdef inline void mark(Pen *p, double depth, double level) noexcept nogil:
    if p.size:
        if depth <= p.depths[p.size - 1] and level <= p.levels[p.size - 1]:
            return
        depth, level = max(depth, p.depths[p.size - 1] + HAIR), max(level, p.levels[p.size - 1])
    if p.size < p.capacity:
        p.depths[p.size], p.levels[p.size] = depth, level
        p.size += 1


cdef inline void next_zone(Pen *p) noexcept nogil:
    p.cell, p.corner = p.cell - 1, 0
    while p.cell >= 0 and not has_zone(&p.model.observed, p.cell):
        p.cell -= 1
    if p.cell >= 0:
        p.zone = zone_of(&p.model.observed, p.cell, p.model.headroom)


cdef void draw_to(Pen *p, double depth, double level) noexcept nogil:
    cdef double[4] corners
    cdef double crossing
    while p.cell >= 0:
        corners = [p.zone.lower, p.zone.low, p.zone.high, p.zone.upper]
        if not (level > corners[p.corner] or p.corner == 0 and level == corners[0]):
            break
        if p.size:
            crossing = clipped((corners[p.corner] - p.level) / (level - p.level), 0, 1)
            crossing = p.depth + crossing * (depth - p.depth)
            mark(p, crossing, corners[min(p.corner, <Py_ssize_t>2)])
            mark(p, crossing, corners[max(p.corner, <Py_ssize_t>1)])
        p.corner += 1
        if p.corner == 4:
            next_zone(p)
    p.depth, p.level = depth, level
    mark(p, depth, p.zone.low if p.corner == 1 else p.zone.high if p.corner == 3 else level)


cdef void draw_edge(Pen *p, const Edge *e) noexcept nogil:
    cdef const Model *m = p.model
    cdef const Observed *o = &m.observed
    cdef Outline outline
    cdef Py_ssize_t cell, i, line = LINES - 1
    cdef double rank = INFINITY
    for cell in range(o.size - 1, -1, -1):
        if rank <= e.junction_rank:
            break
        outline_of(o, cell, &e.score, &outline)
        for i in range(outline.size - 1, -1, -1):
            rank = moved(o, outline.ranks[i], &e.score, 1)
            while line >= 0 and line_rank(line) > max(rank, e.junction_rank):
                if m.line_weights[line]:
                    draw_to(p, depth_of(o, line_rank(line)), within_data(m, e, line_rank(line)))
                line -= 1
            if rank >= e.junction_rank:
                draw_to(p, depth_of(o, rank), blended(m, e, rank, outline.levels[i]))
    for i in range(m.first_knot, KNOTS):
        draw_to(p, e.depths[i], e.levels[i])


cdef class Network:
    """Three layers, each a table with a row of weights for each input and then a row of biases."""

    cdef Layers layers
    cdef object tables

    def __cinit__(self, tables):
        cdef const float[:, ::1] table
        self.tables = tuple(tables)
        if len(self.tables) != LAYERS:
            raise ValueError("a network has three layers")
        for i, table in enumerate(self.tables):
            if not all([0 < width <= WIDEST_LAYER for width in (len(table) - 1, table.shape[1])]):
                raise ValueError("a layer is empty or too wide")
            self.layers.layer[i] = Layer(table.shape[0] - 1, table.shape[1], &table[0, 0])
            if i and self.layers.layer[i].inputs != self.layers.layer[i - 1].outputs:
                raise ValueError("the layers do not fit each other")

    cdef const Layers *checked(self, Py_ssize_t inputs, Py_ssize_t outputs) except NULL:
        cdef const Layer *layer = self.layers.layer
        if (layer[0].inputs, layer[LAYERS - 1].outputs) != (inputs, outputs):
            raise ValueError(f"the network needs {inputs} inputs and {outputs} outputs")
        return &self.layers


cdef struct BucketExample:
    float inputs[BUCKET_INPUTS]
    double lower, upper
    double depths[PIECES - 1][SCORES]  # Where each edge puts each inner corner, from the top down.

cdef struct TailExample:
    float inputs[INPUTS]
    float unit
    float line_slopes[LINES]
    float line_starts[LINES]  # This and the other levels are measured from `origin`.
    float line_errors[LINES]  # How far a start moves for each unit of score.
    float junction[SCORES]
    float rises[RISES][SCORES]
    int first_knot
    double origin
    double depth  # That of the ladder's rank 1.

BUCKET_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", BUCKET_INPUTS),
        ("lower", "f8"),
        ("upper", "f8"),
        ("depths", "f8", (PIECES - 1, SCORES)),
    ],
    align=True,
)
TAIL_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", INPUTS),
        ("unit", "f4"),
        ("line_slopes", "f4", LINES),
        ("line_starts", "f4", LINES),
        ("line_errors", "f4", LINES),
        ("junction", "f4", SCORES),
        ("rises", "f4", (RISES, SCORES)),
        ("first_knot", "i4"),
        ("origin", "f8"),
        ("depth", "f8"),
    ],
    align=True,
)


cdef class Evidence:
    """The cells of a survival curve, from the top down, with `seen` of `n` values in or above each.

    Weighted values have `weights` and `roots` as `Observed` describes them. Those weights, and
    then `n`, are in units of a top value's.
    """

    cdef Observed observed
    cdef object owners

    def __cinit__(
        self, const double[::1] lows, const double[::1] highs, const int64_t[::1] seen, double n,
        Network buckets not None, const double[::1] weights=None, const double[::1] roots=None,
    ):
        cdef Py_ssize_t size = seen.shape[0]
        if not 0 < size == lows.shape[0] == highs.shape[0]:
            raise ValueError("lows, highs and seen must have one length, and not be empty")
        self.owners = lows, highs, seen, weights, roots, buckets
        cdef const Layers *layers = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
        self.observed = observed_of(size, &lows[0], &highs[0], &seen[0], n, layers)
        if weights is not None:
            if roots is None or not size == weights.shape[0] == roots.shape[0]:
                raise ValueError("weights and roots must each have a value for each cell")
            self.observed.weights, self.observed.roots = &weights[0], &roots[0]

    def bucket_example(self, Py_ssize_t cell, BucketExample[::1] out):
        """Write what the bucket network learns from, if it is asked about `cell`, and say so."""
        cdef const Observed *o = &self.observed
        if not (0 <= cell < o.size and out.shape[0] and has_doubtful_inside(o, cell)):
            return False
        cdef Span span = span_of(o, cell)
        cdef Score score
        cdef Py_ssize_t i, edge
        describe_bucket(o, cell, &span, out[0].inputs)
        out[0].lower, out[0].upper = span.lower, span.upper
        for edge in range(SCORES):
            score = score_of(o, tabulated_score(edge))
            for i in range(1, PIECES):
                rank = span.first * (span.last / span.first) ** (i / <double>PIECES)
                out[0].depths[i - 1][edge] = depth_of(o, max(moved(o, rank, &score, 1), 0.01))
        return True

    def tail_example(self, TailExample[::1] out):
        """Write what the tail network learns from."""
        if not out.shape[0]:
            raise ValueError("out is empty")
        cdef TailExample *x = &out[0]
        cdef Model m
        cdef Reading r
        cdef Score score
        cdef Py_ssize_t i, knot
        cdef const Observed *o = &self.observed
        cdef Score low = score_of(o, -1), median = score_of(o, 0), high = score_of(o, 1)
        m.observed = self.observed
        read_sample(o, &ladder, &r)
        place_knots(&m, &r)
        x.inputs, x.unit, x.first_knot = r.inputs, r.unit, m.first_knot
        x.origin, x.depth = r.levels[0], log(o.n / r.stride)
        for i in range(LINES):
            x.line_slopes[i], x.line_starts[i], x.line_errors[i] = r.line_slopes[i], 0, 0
            if r.line_slopes[i]:
                x.line_starts[i] = observed_level(o, line_rank(i), &median) - x.origin
                x.line_errors[i] = (
                    observed_level(o, line_rank(i), &high) - observed_level(o, line_rank(i), &low)
                ) / 2
        for i in range(SCORES):
            score = score_of(o, tabulated_score(i))
            x.junction[i] = observed_level(o, m.junction_rank, &score) - x.origin
            for knot in range(RISES):
                x.rises[knot][i] = rise_in_data(&r, knot, i)


cdef class Forecast:
    """The curve of log level against depth, -log(share beyond), at every score."""

    cdef Model model
    cdef Evidence evidence

    def __cinit__(self, Evidence evidence not None, Network tail not None):
        cdef const Layers *layers = tail.checked(INPUTS, OUTPUTS)
        self.evidence, self.model.observed = evidence, evidence.observed
        with nogil:
            predict(&self.model, layers)

    @property
    def repetition(self):
        """How many values stand for one, because they repeat."""
        return self.model.observed.lumpiness

    def log_levels(self, const double[::1] depths, double z):
        """Return the height of the edge `z` at each depth."""
        levels = np.empty(depths.shape[0])
        cdef double[::1] out = levels
        cdef Edge edge
        cdef Py_ssize_t i
        with nogil:
            find_edge(&self.model, z, &edge)
            for i in range(depths.shape[0]):
                out[i] = level_at(&self.model, &edge, depths[i])
        return levels

    def level(self, double depth, double z):
        """Return the level of the edge `z` at one depth, as `exact_levels` gives it."""
        cdef Edge edge
        find_edge(&self.model, z, &edge)
        return exact_level(&self.model.observed, level_at(&self.model, &edge, depth))

    def exact_levels(self, const double[::1] log_levels):
        """Undo the logarithms. A step or a bucket's edge gives that very number."""
        levels = np.empty(log_levels.shape[0])
        cdef double[::1] out = levels
        cdef Py_ssize_t i
        for i in range(log_levels.shape[0]):
            out[i] = exact_level(&self.model.observed, log_levels[i])
        return levels

    def corners(self, double z):
        """Return the depths and the log levels between which the edge `z` is straight."""
        cdef Py_ssize_t cells = self.model.observed.size
        table = np.empty((2, (PIECES + 7) * cells + LINES + KNOTS))
        cdef double[:, ::1] out = table
        cdef Edge edge
        cdef Pen pen
        pen.model, pen.depths, pen.levels = &self.model, &out[0, 0], &out[1, 0]
        pen.size, pen.capacity, pen.cell = 0, out.shape[1], cells
        with nogil:
            next_zone(&pen)
            find_edge(&self.model, z, &edge)
            draw_edge(&pen, &edge)
        return table[0, :pen.size].copy(), table[1, :pen.size].copy()


cdef int forecast_row(
    const Survival *s, Py_ssize_t codes, const Layers *buckets, const Layers *tail,
    const double[::1] depths, double z, double *out,
) except -1 nogil:
    cdef Py_ssize_t i, side, size = s.size - codes
    cdef int64_t dropped = rank_above(s, codes)
    cdef int64_t *rest = NULL
    cdef const int64_t *seen = s.ranks
    cdef Model m
    cdef Edge edge
    if codes:
        seen = rest = <int64_t *>resized(NULL, size * sizeof(int64_t))
        for i in range(size):
            rest[i] = s.ranks[codes + i] - dropped
    m.observed = observed_of(size, s.lows + codes, s.highs + codes, seen, s.n - dropped, buckets)
    cdef double first = -log(<double>seen[size - 1] / <double>(s.n - dropped))
    predict(&m, tail)
    for side in range(3):
        find_edge(&m, (side - 1) * z, &edge)
        for i in range(depths.shape[0]):
            out[3 * i + side] = NAN
            if depths[i] >= first:
                out[3 * i + side] = exact_level(&m.observed, level_at(&m, &edge, depths[i]))
    free(rest)
    return 0


def row_levels(
    cells, const int64_t[::1] codes, Network buckets not None, Network tail not None,
    const double[::1] depths, double z,
):
    """Return each row's levels at each of `depths`, on the edges -z, 0 and z.

    The top `codes` cells of a row are left out. A negative count leaves the row out, and its levels
    are NaN, as are those at a depth that lies outside a row.
    """
    cdef Rows rows = rows_of(cells)
    cdef const Layers *for_buckets = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
    cdef const Layers *for_tail = tail.checked(INPUTS, OUTPUTS)
    if codes.shape[0] != rows.size or not depths.shape[0]:
        raise ValueError("need a count of codes for each row, and a depth")
    levels = np.full((rows.size, depths.shape[0], 3), np.nan)
    cdef double[:, :, ::1] out = levels
    cdef Survival s
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.size):
            s = row_of(&rows, i)
            if 0 <= codes[i] < s.size:
                forecast_row(&s, codes[i], for_buckets, for_tail, depths, z, &out[i, 0, 0])
    return levels
