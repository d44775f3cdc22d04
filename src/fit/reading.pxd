# What the tail network reads of a sample: its levels at a fixed ladder of ranks.

from libc.math cimport INFINITY, log, log1p, sqrt
from network cimport clipped
from observed cimport (
    WIDE_CELL,
    Observed,
    Score,
    cell_at,
    is_single,
    margin_of,
    observed_level,
    rank_at,
    root_of_rank,
    score_of,
)


cdef enum:
    RUNGS = 29
    TOP_RUNGS = 15  # Down to rank 128.
    FIRST_DEEP_RUNG = 12  # Rank 64.
    LINES = 7  # Power laws, which start at the ranks 64, 256, 1024, ...
    JUNCTION = 32  # The rank from which the network takes over from the data.
    INPUTS = (RUNGS - 1) + TOP_RUNGS + RUNGS // 2 + (RUNGS - FIRST_DEEP_RUNG) + 2 * LINES + 10


cdef struct Ladder:
    double ranks[RUNGS]
    double depths[RUNGS]  # The mean of -log(rank) for the value of that rank.


cdef struct Reading:
    double stride  # Ranks of the data for each of the ladder's: over 1 under a full top bucket.
    Py_ssize_t size  # The rungs that the sample reaches.
    double levels[RUNGS]
    double unit  # The slope of the top values, never 0.
    double line_slopes[LINES]  # 0 for a line that cannot be drawn.
    float inputs[INPUTS]


cdef inline double line_rank(Py_ssize_t line) noexcept nogil:
    return 64 << 2 * line


cdef inline double squashed(double x) noexcept nogil:
    """Keep a small number, and take the logarithm of a large one."""
    return log1p(min(x, 1e4)) if x > 0 else -log1p(-max(x, -1e4)) if x < 0 else 0


cdef inline bint can_read(const Observed *o, double rank) noexcept nogil:
    """Whether `rank` is clear of the sample's bottom, and about as well known as a count is."""
    if rank > 0.7 * rank_at(o, o.size - 1):
        return False
    return o.roots == NULL or 3 * root_of_rank(o, rank) ** 2 > rank * o.lumpiness


cdef inline void read_levels(const Observed *o, const Ladder *ladder, Reading *r) noexcept nogil:
    cdef Score median = score_of(o, 0)
    cdef Py_ssize_t i, cell
    cdef double rank
    r.stride = max(rank_at(o, 0) / JUNCTION, 1.0) if o.lows[0] < o.highs[0] else 1
    r.size = 0
    for i in range(RUNGS):
        rank = (ladder.ranks[i] - 1.0 / 3) * r.stride
        if i > 2 and not (r.size == i and can_read(o, rank)):
            r.levels[i] = r.levels[i - 1]
            continue
        cell, r.size = cell_at(o, rank), i + 1
        r.levels[i] = log(o.lows[cell]) if is_single(o, cell) else observed_level(o, rank, &median)
        if i:
            r.levels[i] = min(r.levels[i], r.levels[i - 1])

    cdef Py_ssize_t last = min(r.size, <Py_ssize_t>TOP_RUNGS) - 1
    cdef double top = (r.levels[1] - r.levels[last]) / (ladder.depths[1] - ladder.depths[last])
    cdef double whole = r.levels[0] - r.levels[r.size - 1]
    r.unit = top + whole / 100 / (ladder.depths[0] - ladder.depths[r.size - 1])
    if not r.unit > 1e-15:  # The top is one value, as far down as the ladder reaches.
        r.unit = 1e-3


cdef inline bint is_sharp_at(const Observed *o, double rank) noexcept nogil:
    """Whether no step or bucket hides the level at `rank`, so that a line can start there."""
    cdef Py_ssize_t cell = cell_at(o, rank)
    cdef double count = rank_at(o, cell) - rank_at(o, cell - 1)
    if o.highs[cell] > WIDE_CELL * o.lows[cell]:
        return False
    return o.lows[cell] < o.highs[cell] or count * count < 9 * rank


cdef inline float *describe_slopes(const Ladder *ladder, const Reading *r, float *x) noexcept nogil:
    """Write the slopes between rungs, and which rungs there are. Return the next free input."""
    cdef Py_ssize_t i
    cdef double ratio
    for i in range(1, RUNGS):
        ratio = (r.levels[i - 1] - r.levels[i]) / (ladder.depths[i - 1] - ladder.depths[i]) / r.unit
        x[i - 1] = log(min(ratio, 1e3) + 0.03) if i < r.size else 0
        if i <= TOP_RUNGS:
            x[RUNGS - 2 + i] = min(ratio, 8.0) / 2 - 0.5 if i < r.size else 0
    x += RUNGS - 1 + TOP_RUNGS
    for i in range(RUNGS // 2):
        x[i] = clipped(r.size - 2.0 * i - 1, 0, 2) / 2 - 0.5
    return x + RUNGS // 2


cdef inline float *describe_lines(
    const Observed *o, const Ladder *ladder, Reading *r, float *x
) noexcept nogil:
    """Fit each line, and write how far each slope and each line are from a power law."""
    cdef float *of_lines = x + RUNGS - FIRST_DEEP_RUNG
    cdef double total = 0, chi_square = 0, slope, count, above, surprise
    cdef Py_ssize_t i, line = 0
    for i in range(RUNGS - FIRST_DEEP_RUNG + 2 * LINES):
        x[i] = 0
    for i in range(LINES):
        r.line_slopes[i] = 0
    for i in range(1, r.size):
        slope = (r.levels[i - 1] - r.levels[i]) / (ladder.depths[i - 1] - ladder.depths[i])
        count, above = ladder.ranks[i] - ladder.ranks[i - 1], ladder.ranks[i - 1] - 1
        if above >= 4:  # Against Hill's estimate from all that lies above, in standard errors.
            surprise = 2 * (slope - total / above) / (slope + total / above + 1e-300)
            surprise /= sqrt(1 / count + 1 / above)
            chi_square += surprise * surprise - 1
            if i >= FIRST_DEEP_RUNG:
                x[i - FIRST_DEEP_RUNG] = squashed(surprise / 2)
        total += slope * count
        if line < LINES and ladder.ranks[i] == line_rank(line):
            slope = total / (ladder.ranks[i] - 1)
            of_lines[2 * line] = 1 - squashed(chi_square / sqrt(2.0 * i)) / 2
            of_lines[2 * line + 1] = clipped(log(slope / r.unit), -3, 3)
            if r.stride == 1 and is_sharp_at(o, ladder.ranks[i]):
                r.line_slopes[line] = slope
            line += 1
    return of_lines + 2 * LINES


cdef inline double coarseness(const Observed *o, Py_ssize_t cell, double unit) noexcept nogil:
    """Return how much of the level rounding or a bucket hides in `cell`."""
    if is_single(o, cell) or o.highs[cell] == INFINITY:
        return 0
    return squashed(3 * log((o.highs[cell] + 2 * margin_of(o, cell)) / o.lows[cell]) / unit) / 2


cdef inline void read_sample(const Observed *o, const Ladder *ladder, Reading *r) noexcept nogil:
    read_levels(o, ladder, r)
    cdef float *x = describe_lines(o, ladder, r, describe_slopes(ladder, r, r.inputs))
    x[0] = clipped(log(r.unit), -8, 3) / 1.5 + 1
    x[1] = sqrt(clipped(log(o.n / r.stride), 0, 30)) * 1.5 - 4.5
    x[2] = clipped(log(r.stride), 0, 20) / 3
    x[3] = clipped(log(rank_at(o, 0) / r.stride), 0, 12) / 2
    x[4] = o.lows[0] < o.highs[0]
    x[5] = o.highs[0] == INFINITY
    x[6] = coarseness(o, 0, r.unit)
    x[7] = coarseness(o, min(<Py_ssize_t>1, o.size - 1), r.unit)
    x[8] = coarseness(o, cell_at(o, JUNCTION * r.stride * 1.01), r.unit)
    x[9] = 3.0 / o.size if o.size < 12 else 0
