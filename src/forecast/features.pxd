# The input features of the tail network: a sample's log-log slopes on a fixed grid of ranks.
#
# Any change here changes what the network reads, and needs `make train`.

from empirical cimport (
    WIDE_BIN,
    Empirical,
    ZScore,
    bin_at,
    is_single,
    margin_of,
    rank_at,
    root_of_rank,
    z_score_of,
)
from interpolation cimport empirical_levels
from libc.math cimport INFINITY, log, log1p, sqrt
from network cimport clipped
from vectorised cimport tf_take_logarithms

from tailfast._kernels.dispatch cimport active


cdef enum:
    GRID_POINTS = 29
    PADDED_POINTS = 32
    TOP_POINTS = 15  # Down to rank 128.
    FIRST_LOW_POINT = 12  # Rank 64.
    LINES = 7  # Weissman's lines: power laws with Hill's slope, from the ranks 64, 256, 1024, ...
    SPLICE = 32  # The rank from which the network takes over from the data.
    SLOPE_INPUTS = (GRID_POINTS - 1) + TOP_POINTS + GRID_POINTS // 2
    LINE_INPUTS = GRID_POINTS - FIRST_LOW_POINT + 2 * LINES
    INPUTS = SLOPE_INPUTS + LINE_INPUTS + 10


cdef struct Grid:
    double ranks[GRID_POINTS]
    double hazards[GRID_POINTS]  # The mean of -log(rank) for the value of that rank.


cdef struct Features:
    double rank_scale  # Ranks of the data for each of the grid's: over 1 under a full top bucket.
    Py_ssize_t size  # The points that the sample reaches.
    double levels[PADDED_POINTS]
    double top_slope  # The slope of the top values, never 0.
    double steps[GRID_POINTS]  # Up to the point above. At the top, over a hazard of 1.
    double line_slopes[LINES]  # 0 for a line that cannot be drawn.
    float inputs[INPUTS]


cdef inline double line_rank(Py_ssize_t line) noexcept nogil:
    return 64 << 2 * line


cdef inline double signed_log1p(double x) noexcept nogil:
    """Keep a small number, and take the logarithm of a large one."""
    return log1p(min(x, 1e4)) if x > 0 else -log1p(-max(x, -1e4)) if x < 0 else 0


cdef inline bint is_usable(const Empirical *e, double rank) noexcept nogil:
    """Whether `rank` is clear of the sample's bottom, and about as well known as a count is."""
    if rank > 0.7 * rank_at(e, e.size - 1):
        return False
    return e.roots == NULL or 3 * root_of_rank(e, rank) ** 2 > rank * e.dispersion


cdef inline void find_grid_levels(const Empirical *e, const Grid *grid, Features *f) noexcept nogil:
    cdef ZScore median = z_score_of(e, 0)
    cdef double[GRID_POINTS] ranks, smooth  # At the points that are no single value,
    cdef Py_ssize_t[GRID_POINTS] points  # which are these.
    cdef Py_ssize_t i, bin, count = 0
    f.rank_scale = max(rank_at(e, 0) / SPLICE, 1.0) if e.lows[0] < e.highs[0] else 1
    for i in range(GRID_POINTS):
        ranks[count], points[count] = (grid.ranks[i] - 1.0 / 3) * f.rank_scale, i
        if i > 2 and not is_usable(e, ranks[count]):
            break
        bin = bin_at(e, ranks[count])
        f.levels[i], f.size = e.lows[bin], i + 1
        count += not is_single(e, bin)
    tf_take_logarithms(active, f.levels, f.size)
    empirical_levels(e, ranks, count, &median, 1, smooth)
    for i in range(count):
        f.levels[points[i]] = smooth[i]
    for i in range(1, GRID_POINTS):
        f.levels[i] = min(f.levels[i], f.levels[i - 1]) if i < f.size else f.levels[i - 1]

    cdef Py_ssize_t last = min(f.size, <Py_ssize_t>TOP_POINTS) - 1
    cdef double top = (f.levels[1] - f.levels[last]) / (grid.hazards[1] - grid.hazards[last])
    cdef double whole = f.levels[0] - f.levels[f.size - 1]
    f.top_slope = top + whole / 100 / (grid.hazards[0] - grid.hazards[f.size - 1])
    if not f.top_slope > 1e-15:  # The top is one value, as far down as the grid reaches.
        f.top_slope = 1e-3
    f.steps[0] = f.top_slope
    for i in range(1, GRID_POINTS):
        f.steps[i] = f.levels[i - 1] - f.levels[i]


cdef inline bint is_resolved_at(const Empirical *e, double rank) noexcept nogil:
    """Whether no step or bucket hides the level at `rank`, so that a line can start there."""
    cdef Py_ssize_t bin = bin_at(e, rank)
    cdef double count = rank_at(e, bin) - rank_at(e, bin - 1)
    if e.highs[bin] > WIDE_BIN * e.lows[bin]:
        return False
    return e.lows[bin] < e.highs[bin] or count * count < 9 * rank


cdef inline double slope_above(const Grid *grid, const Features *f, Py_ssize_t i) noexcept nogil:
    return f.steps[i] / (grid.hazards[i - 1] - grid.hazards[i])


cdef inline float *slope_features(const Grid *grid, const Features *f, float *x) noexcept nogil:
    """Write the slopes between points, and which points there are. Return the next free input."""
    cdef Py_ssize_t i
    cdef double[PADDED_POINTS] ratios
    for i in range(GRID_POINTS - 1 + TOP_POINTS):
        x[i] = 0
    for i in range(f.size - 1):
        ratios[i] = slope_above(grid, f, i + 1) / f.top_slope
        if i < TOP_POINTS:
            x[GRID_POINTS - 1 + i] = min(ratios[i], 8.0) / 2 - 0.5
        ratios[i] = min(ratios[i], 1e3) + 0.03
    tf_take_logarithms(active, ratios, f.size - 1)
    for i in range(f.size - 1):
        x[i] = ratios[i]
    x += GRID_POINTS - 1 + TOP_POINTS
    for i in range(GRID_POINTS // 2):
        x[i] = clipped(f.size - 2.0 * i - 1, 0, 2) / 2 - 0.5
    return x + GRID_POINTS // 2


cdef inline float *line_features(
    const Empirical *e, const Grid *grid, Features *f, float *x
) noexcept nogil:
    """Fit each line, and write how far each slope and each line are from a power law."""
    cdef float *of_lines = x + GRID_POINTS - FIRST_LOW_POINT
    cdef double total = 0, chi_square = 0, slope, count, above, residual
    cdef Py_ssize_t i, line = 0
    for i in range(LINE_INPUTS):
        x[i] = 0
    for i in range(LINES):
        f.line_slopes[i] = 0
    for i in range(1, f.size):
        slope = slope_above(grid, f, i)
        count, above = grid.ranks[i] - grid.ranks[i - 1], grid.ranks[i - 1] - 1
        if above >= 4:  # Against Hill's estimate from all that lies above, in standard errors.
            residual = 2 * (slope - total / above) / (slope + total / above + 1e-300)
            residual /= sqrt(1 / count + 1 / above)
            chi_square += residual * residual - 1
            if i >= FIRST_LOW_POINT:
                x[i - FIRST_LOW_POINT] = signed_log1p(residual / 2)
        total += slope * count
        if line < LINES and grid.ranks[i] == line_rank(line):
            slope = total / (grid.ranks[i] - 1)
            of_lines[2 * line] = 1 - signed_log1p(chi_square / sqrt(2.0 * i)) / 2
            of_lines[2 * line + 1] = clipped(log(slope / f.top_slope), -3, 3)
            if f.rank_scale == 1 and is_resolved_at(e, grid.ranks[i]):
                f.line_slopes[line] = slope
            line += 1
    return of_lines + 2 * LINES


cdef inline double coarseness(const Empirical *e, Py_ssize_t bin, double top_slope) noexcept nogil:
    """Return how much of the level rounding or a bucket hides in `bin`."""
    if is_single(e, bin) or e.highs[bin] == INFINITY:
        return 0
    cdef double width = log((e.highs[bin] + 2 * margin_of(e, bin)) / e.lows[bin])
    return signed_log1p(3 * width / top_slope) / 2


cdef inline void extract_features(const Empirical *e, const Grid *grid, Features *f) noexcept nogil:
    find_grid_levels(e, grid, f)
    cdef float *x = line_features(e, grid, f, slope_features(grid, f, f.inputs))
    x[0] = clipped(log(f.top_slope), -8, 3) / 1.5 + 1
    x[1] = sqrt(clipped(log(e.n / f.rank_scale), 0, 30)) * 1.5 - 4.5
    x[2] = clipped(log(f.rank_scale), 0, 20) / 3
    x[3] = clipped(log(rank_at(e, 0) / f.rank_scale), 0, 12) / 2
    x[4] = e.lows[0] < e.highs[0]
    x[5] = e.highs[0] == INFINITY
    x[6] = coarseness(e, 0, f.top_slope)
    x[7] = coarseness(e, min(<Py_ssize_t>1, e.size - 1), f.top_slope)
    x[8] = coarseness(e, bin_at(e, SPLICE * f.rank_scale * 1.01), f.top_slope)
    x[9] = 3.0 / e.size if e.size < 12 else 0
