# The data's own curve of log level against depth, -log(share beyond), and the band around it.
#
# Each cell of the survival curve is spread over a span of levels, so that rounded values give a
# smooth curve. `snapped` puts a level back on the values that were seen.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, cos, exp, fabs, log, log1p, sin, sqrt
from libc.stdint cimport int64_t, uint64_t
from network cimport Layers, clipped, evaluate


cdef extern from *:
    """
    #define TF_TOP_RANK (1.0 / 3)
    #define TF_WIDE_CELL 1.035
    """
    const double TOP_RANK "TF_TOP_RANK"  # Where the top cell's upper end stands, in place of 0.
    const double WIDE_CELL "TF_WIDE_CELL"  # Two of a sketch's bins. A wider cell is a bucket.

cdef enum:
    SCORES = 9  # The normal scores at which the networks give a band's edges.
    MEDIAN = SCORES // 2
    PIECES = 8  # Of the curve across a cell whose inside is uncertain.
    REPETITION_CELLS = 48
    # A gap of this factor, with this many values above it, parts two modes: no quantile lies in it.
    EMPTY_GAP = 100
    FEWEST_IN_A_MODE = 3
    BUCKET_INPUTS = 23
    BUCKET_OUTPUTS = SCORES + 1


cdef struct Observed:
    Py_ssize_t size
    const double *lows
    const double *highs
    const int64_t *seen  # How many values were seen in or above each cell.
    # For weighted values, or else NULL: the weight in or above each cell, and its place on a
    # scale where the standard error is always 1/2, as that of the root of a count is.
    const double *weights
    const double *roots
    double lumpiness  # How many values stand for one, because they repeat.
    double n  # In ranks.
    const Layers *buckets


cdef struct Score:  # One edge of a band.
    double z
    Py_ssize_t below  # It lies between this tabulated score and the next,
    double fraction  # this far along.
    double cosine, sine  # Of the angle by which it turns the root of a share.


cdef struct Span:
    double first, last  # Ranks.
    double upper, lower  # Log levels.


cdef struct Outline:  # A cell's corners, from its top down.
    Py_ssize_t size
    double ranks[PIECES + 1]
    double levels[PIECES + 1]


cdef inline double tabulated_score(Py_ssize_t i) noexcept nogil:
    """Return the edges of the bands at 0.99, 0.95, 0.8 and 0.5, with the median between."""
    cdef double[MEDIAN + 1] z = [
        0, 0.6744897501960817, 1.2815515655446004, 1.959963984540054, 2.5758293035489004
    ]
    return z[i - MEDIAN] if i >= MEDIAN else -z[MEDIAN - i]


cdef inline Score score_of(const Observed *o, double z) noexcept nogil:
    cdef Score s
    s.z, s.below = z, 0
    while s.below < SCORES - 2 and z >= tabulated_score(s.below + 1):
        s.below += 1
    cdef double start = tabulated_score(s.below)
    s.fraction = (z - start) / (tabulated_score(s.below + 1) - start)
    # The doubt has heavier tails than a normal law, so the table runs on twice as steeply.
    s.fraction += s.fraction - clipped(s.fraction, 0, 1)
    cdef double angle = clipped(z / 2 / sqrt(o.n), -1.5, 1.5)
    s.cosine, s.sine = cos(angle), sin(angle)
    return s


cdef inline double at_score(const double *table, const Score *s) noexcept nogil:
    return table[s.below] + s.fraction * (table[s.below + 1] - table[s.below])


cdef inline double rank_at(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Return the rank at the bottom of `cell`."""
    if cell < 0:
        return 0
    return (<double>o.seen[cell] if o.weights == NULL else o.weights[cell]) / o.lumpiness


cdef inline Py_ssize_t cell_at(const Observed *o, double rank) noexcept nogil:
    """Return the first cell that reaches `rank`, or the last."""
    cdef Py_ssize_t middle, low = 0, high = o.size - 1
    cdef double wanted = rank * o.lumpiness
    if o.weights == NULL and 0 <= wanted < high:  # Each cell holds a value, and most hold just one.
        high = <Py_ssize_t>wanted
        low = high - 1 if high > 1 and o.seen[high - 2] < wanted else 0
    while low < high:
        middle = (low + high) // 2
        if (<double>o.seen[middle] if o.weights == NULL else o.weights[middle]) < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double turned(double share, double cosine, double sine) noexcept nogil:
    """Move a share by a number of standard errors. Its arcsine root has a steady variance."""
    cdef double root = sqrt(min(share, 1.0)), rest = sqrt(max(1 - share, 0.0))
    if rest * cosine - root * sine < 0:
        return 1
    return max(root * cosine + rest * sine, 0.0) ** 2


cdef inline double root_of_rank(const Observed *o, double rank) noexcept nogil:
    cdef Py_ssize_t cell = cell_at(o, rank)
    cdef double first = sqrt(rank_at(o, cell - 1)), last = sqrt(rank_at(o, cell))
    cdef double above = o.roots[cell - 1] if cell else 0
    if rank >= last * last:
        return o.roots[cell] * sqrt(rank) / last
    return above + (o.roots[cell] - above) * clipped((sqrt(rank) - first) / (last - first), 0, 1)


cdef inline double rank_of_root(const Observed *o, double root) noexcept nogil:
    cdef Py_ssize_t middle, cell = 0, high = o.size - 1
    while cell < high:
        middle = (cell + high) // 2
        if o.roots[middle] < root:
            cell = middle + 1
        else:
            high = middle
    cdef double first = sqrt(rank_at(o, cell - 1)), last = sqrt(rank_at(o, cell))
    cdef double above = o.roots[cell - 1] if cell else 0
    if root >= o.roots[cell]:
        return (last * root / o.roots[cell]) ** 2
    return (first + (last - first) * clipped((root - above) / (o.roots[cell] - above), 0, 1)) ** 2


cdef inline double moved(const Observed *o, double rank, const Score *s, int way) noexcept nogil:
    """Return where the edge `s` has the data of `rank` or, with `way` -1, the reverse."""
    if s.z == 0:
        return rank
    if o.roots == NULL:
        return o.n * turned(rank / o.n, s.cosine, way * s.sine)
    cdef double step = way * s.z / 2 * sqrt(o.lumpiness)
    return min(rank_of_root(o, max(root_of_rank(o, rank) + step, 0.0)), o.n)


cdef inline double depth_of(const Observed *o, double rank) noexcept nogil:
    return log(o.n / clipped(rank, 1e-100, o.n))


cdef inline double count_in(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Return how many separate observations `cell` holds."""
    return (<double>o.seen[cell] - (<double>o.seen[cell - 1] if cell else 0)) / o.lumpiness


cdef inline bint is_single(const Observed *o, Py_ssize_t cell) noexcept nogil:
    return o.lows[cell] == o.highs[cell] and count_in(o, cell) < 1.5


cdef inline double gap_below(const Observed *o, Py_ssize_t cell) noexcept nogil:
    return o.lows[cell] - o.highs[cell + 1] if 0 <= cell < o.size - 1 else INFINITY


cdef inline bint is_on_a_grid(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Whether two of the four gaps around `cell` are alike, in size or as ratios."""
    cdef Py_ssize_t i, j
    cdef double ratio
    for i in range(cell - 2, cell + 1):
        for j in range(i + 1, cell + 2):
            ratio = gap_below(o, i) / gap_below(o, j)
            if 0.93 < ratio < 1.07 or 0.93 < ratio * o.lows[j] / o.lows[i] < 1.07:
                return True
    return False


cdef inline double shared_divisor(const Observed *o) noexcept nogil:
    """Return the largest number that divides the count of every top cell, if they are many."""
    cdef uint64_t rest, divisor = 0
    cdef Py_ssize_t cell
    for cell in range(1, min(o.size, <Py_ssize_t>REPETITION_CELLS)):
        rest = <uint64_t>o.seen[cell] - <uint64_t>o.seen[cell - 1]
        while rest:
            divisor, rest = rest, divisor % rest
        if divisor == 1:
            break
    return divisor if o.size > REPETITION_CELLS // 3 else 1


cdef inline double uneven_repetition(const Observed *o) noexcept nogil:
    """Return how many values stand for one, if the top ones repeat and rounding is not why."""
    cdef double count, cells = 0, repeated = 0, total = 0, squares = 0, first_total = 0
    cdef Py_ssize_t cell, fewest = REPETITION_CELLS // 4
    for cell in range(2, min(o.size - 2, <Py_ssize_t>REPETITION_CELLS)):
        if o.lows[cell] == o.highs[cell] and not is_on_a_grid(o, cell):
            count = <double>o.seen[cell] - <double>o.seen[cell - 1]
            cells, repeated = cells + 1, repeated + (count > 1)
            total, squares = total + count, squares + count * count
            first_total = total if cells <= fewest // 2 else first_total
    if cells < fewest or repeated < 0.4 * cells:
        return 1
    if total / cells > 4 * first_total / (fewest // 2):
        return 1  # Counts that grow downwards are those of an uneven grid.
    return min(squares / total, 2 * total / cells)  # One popular value must not decide it.


cdef inline double repetition(const Observed *o) noexcept nogil:
    cdef double most = max(o.seen[o.size - 1] / 20.0, 1.0)
    return clipped(max(shared_divisor(o), uneven_repetition(o)), 1, most)


cdef inline Observed observed_of(
    Py_ssize_t size, const double *lows, const double *highs, const int64_t *seen, double n,
    const Layers *buckets,
) noexcept nogil:
    cdef Observed o = Observed(size, lows, highs, seen, NULL, NULL, 1, n, buckets)
    o.lumpiness = repetition(&o)
    o.n /= o.lumpiness
    return o


cdef inline double margin_of(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Return half the step to which the values around `cell` may have been rounded."""
    cdef double gap = min(gap_below(o, cell - 1), gap_below(o, cell), gap_below(o, cell + 1))
    return clipped(gap, 0, o.lows[cell]) / 2 if o.size > 1 else 0


cdef inline Span closed_span(const Observed *o, Py_ssize_t cell) noexcept nogil:
    cdef double up, down, last = rank_at(o, cell)
    if is_single(o, cell):
        up, down = gap_below(o, cell - 1) / 2, gap_below(o, cell) / 2
    else:
        up = down = margin_of(o, cell)
    return Span(
        rank_at(o, cell - 1) if cell else TOP_RANK * min(last, 1.0),
        last,
        log(o.highs[cell] + up if cell else o.highs[cell]),
        log(o.lows[cell] - down if cell < o.size - 1 else o.lows[cell]),
    )


cdef inline double length_of(const Span *span) noexcept nogil:
    return max(log1p((span.last - span.first) / span.first), 1e-15)


cdef inline Span span_of(const Observed *o, Py_ssize_t cell) noexcept nogil:
    cdef Span below, span = closed_span(o, cell)
    if span.upper < INFINITY:
        return span
    # An open bucket is a blank. It carries on the slope below it, for the tail network to correct.
    cdef double slope = 0.5
    if o.size > 2:
        below = closed_span(o, 1)
        slope = clipped((span.lower - below.lower) / length_of(&below), 1e-3, 2)
    span.upper = span.lower + slope * length_of(&span)
    return span


cdef inline bint has_doubtful_inside(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Whether the unknown shape within `cell` matters beside the noise of its rank."""
    if not o.lows[cell] < o.highs[cell] < INFINITY:
        return False
    cdef double last = rank_at(o, cell), count = last - rank_at(o, cell - 1)
    return o.highs[cell] > WIDE_CELL * o.lows[cell] or count * count > 4 * last


cdef inline void describe_bucket(
    const Observed *o, Py_ssize_t cell, const Span *span, float *x
) noexcept nogil:
    """Write what the bucket network reads: the cell, and its two neighbours on each side."""
    cdef double width = max(span.upper - span.lower, 1e-15), length = length_of(span)
    cdef double extent, edge, gap
    cdef Span other
    cdef Py_ssize_t i, way, neighbour
    x[0], x[1] = clipped(log(width), -8, 3) / 2, clipped(log(length), -8, 4) / 2
    x[2] = log(depth_of(o, span.last) + 0.003) / 2
    x[3] = clipped(log(span.first), -2, 25) / 5 - 1
    x[4] = clipped(log(span.last - span.first), -2, 25) / 5 - 1
    x[5] = clipped(2 * margin_of(o, cell) / (o.highs[cell] - o.lows[cell]), 0, 1) ** 0.5
    x[6] = o.highs[cell] > WIDE_CELL * o.lows[cell]
    x += 7
    for way in range(-1, 2, 2):
        edge = span.upper if way < 0 else span.lower
        for i in range(1, 3):
            neighbour = cell + way * i
            x[0] = x[1] = x[2] = x[3] = 0
            if 0 <= neighbour < o.size and o.highs[neighbour] < INFINITY:
                other = closed_span(o, neighbour)
                extent = max(other.upper - other.lower, 1e-15) / width
                x[0], x[1] = 1, clipped(log(extent), -4, 4) / 2
                x[2] = clipped(log(extent * length / length_of(&other)), -6, 6)
                gap = other.lower - edge if way < 0 else edge - other.upper
                x[3] = sqrt(clipped(gap / width, 0, 4))
                edge = other.lower if way > 0 else other.upper
            elif neighbour == 0:
                x[0] = -1
            x += 4


cdef inline void outline_of(
    const Observed *o, Py_ssize_t cell, const Score *s, Outline *out
) noexcept nogil:
    cdef Span span = span_of(o, cell)
    out.size = PIECES + 1 if has_doubtful_inside(o, cell) else 2
    out.ranks[0], out.ranks[out.size - 1] = span.first, span.last
    out.levels[0], out.levels[out.size - 1] = span.upper, span.lower
    if out.size == 2:
        return
    # The log odds of the way up the cell are a line in those of the way through its depths.
    cdef float x[BUCKET_INPUTS]
    cdef float y[BUCKET_OUTPUTS]
    cdef double offsets[SCORES]
    cdef Py_ssize_t i
    describe_bucket(o, cell, &span, x)
    evaluate(o.buckets, x, y)
    offsets[MEDIAN] = y[MEDIAN]
    for i in range(1, MEDIAN + 1):
        offsets[MEDIAN + i] = offsets[MEDIAN + i - 1] + exp(clipped(y[MEDIAN + i], -12, 3))
        offsets[MEDIAN - i] = offsets[MEDIAN - i + 1] - exp(clipped(y[MEDIAN - i], -12, 3))
    cdef double offset = at_score(offsets, s), steepness = exp(clipped(y[SCORES], -3, 3))
    cdef double log_odds, growth = exp(length_of(&span) / PIECES)
    for i in range(1, PIECES):
        log_odds = offset + steepness * log((PIECES - i) / <double>i)
        out.ranks[i] = min(out.ranks[i - 1] * growth, span.last)
        out.levels[i] = span.lower + (span.upper - span.lower) / (1 + exp(-log_odds))


cdef inline double observed_level(const Observed *o, double rank, const Score *s) noexcept nogil:
    """Return the smooth log level that the edge `s` has at `rank`."""
    cdef double source = moved(o, rank, s, -1)
    cdef Outline outline
    outline_of(o, cell_at(o, source), s, &outline)
    cdef Py_ssize_t i = 1
    while i < outline.size - 1 and outline.ranks[i] < source:
        i += 1
    cdef double first = max(moved(o, outline.ranks[i - 1], s, 1), 1e-100)
    cdef double last = max(moved(o, outline.ranks[i], s, 1), 1e-100)
    cdef double fraction = clipped(log(last / rank) / log(last / first), 0, 1)
    return outline.levels[i] + fraction * (outline.levels[i - 1] - outline.levels[i])


cdef struct Zone:  # Log levels from `lower` to `low` are `low`, and so for the upper end.
    double lower, low, high, upper


cdef inline bint ends_a_mode(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Whether the gap under `cell` is too wide for the curve to be drawn smoothly across it."""
    if not (0 <= cell < o.size - 1 and o.lows[cell] > EMPTY_GAP * o.highs[cell + 1]):
        return False
    return o.seen[cell] >= FEWEST_IN_A_MODE * o.lumpiness


cdef inline double border_below(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Return the value from which a level belongs to `cell`, and not to the one below."""
    if ends_a_mode(o, cell):
        return sqrt(o.lows[cell]) * sqrt(o.highs[cell + 1])
    return o.lows[cell] - gap_below(o, cell) / 2


cdef inline bint spills(const Observed *o, Py_ssize_t cell) noexcept nogil:
    """Whether spreading `cell` would put more than a few values where none can be."""
    if o.lows[cell] == o.highs[cell] or o.highs[cell] > WIDE_CELL * o.lows[cell]:
        return not is_single(o, cell)
    cdef double margin = margin_of(o, cell)
    return count_in(o, cell) * margin > 3 * (o.highs[cell] - o.lows[cell] + 2 * margin)


cdef inline bint has_zone(const Observed *o, Py_ssize_t cell) noexcept nogil:
    return spills(o, cell) or ends_a_mode(o, cell) or ends_a_mode(o, cell - 1)


cdef inline Zone zone_of(const Observed *o, Py_ssize_t cell, double headroom) noexcept nogil:
    """Return the levels that stand for a cell, with `headroom` over the top."""
    cdef double low = log(o.lows[cell]), high = log(o.highs[cell])
    cdef Zone zone = Zone(low, low, high, high)
    cdef Span span
    if spills(o, cell):
        span = closed_span(o, cell)
        zone.lower, zone.upper = span.lower, span.upper
    if ends_a_mode(o, cell):
        zone.lower = log(border_below(o, cell))
    if ends_a_mode(o, cell - 1):
        zone.upper = log(border_below(o, cell - 1))
    if cell == 0:
        zone.upper += max(headroom, log1p(margin_of(o, 0) / o.highs[0]))
    return zone


cdef inline double snapped(const Observed *o, double level, double headroom) noexcept nogil:
    """Move a log level that lies next to a repeated value, or between two modes, onto a value."""
    cdef Py_ssize_t middle, cell = 0, high = o.size - 1
    cdef double value = exp(level)
    cdef Zone zone
    while cell < high:
        middle = (cell + high) // 2
        if value < border_below(o, middle):
            cell = middle + 1
        else:
            high = middle
    if not has_zone(o, cell):
        return level
    zone = zone_of(o, cell, headroom)
    cdef bint is_inside = zone.lower - 1e-13 <= level <= zone.upper + 1e-13
    return clipped(level, zone.low, zone.high) if is_inside else level


cdef inline double exact_level(const Observed *o, double log_level) noexcept nogil:
    """Return exp(`log_level`): at a step or a bucket's edge, that very number."""
    cdef double level = exp(log_level), rounding = 1e-12 * level  # What log and exp may lose.
    cdef Py_ssize_t middle, cell = 0, high = o.size - 1
    while cell < high:
        middle = (cell + high) // 2
        if level + rounding < o.lows[middle]:
            cell = middle + 1
        else:
            high = middle
    if fabs(level - min(o.highs[cell], DBL_MAX)) < rounding:
        return o.highs[cell]
    return o.lows[cell] if fabs(level - o.lows[cell]) < rounding else level
