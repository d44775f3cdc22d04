"""Find narrow secondary modes near the top of a long steady tail, and take their excess out.

Inside such a mode the curve falls almost straight down, and below it the extra values flatten the
curve. The models see log slopes, so they would take the drop for a steep tail and all the rest for
its body. With the extra values taken out, the slopes above and below lie on one line again. The
manual calls such a mode a bump.
"""

from libc.math cimport INFINITY, exp, expm1, log, trunc
from pooling cimport weight_at
from survival cimport SurvivalCurve, survival_of
from vectorised cimport MOST_CUTS, Cuts

from tailfast._kernels.peaks cimport Peak, peaks_of
from tailfast._kernels.segments cimport Segmented, cut, cut_reaching, measure_slopes

cdef double LARGEST_SHARE = 0.1  # Of the values. A lower mode belongs to the body.
cdef double STEEP = 2  # How many times steeper than the tail a mode is,
cdef double SHORT = 2  # and how many times shorter, in log level.
cdef double FLANK = 2  # A mode goes on upwards while it is this many times denser than the tail.
cdef double SIGNIFICANT = 6  # A log likelihood ratio: 3.5 standard errors, as all is searched.
cdef double MARGIN = 2  # A ratio within this of it leaves weight to both fits.
# The tail below must span this factor in rank, and is followed for at most that one.
cdef double SHORTEST_TAIL = 10, LONGEST_TAIL = 300
cdef double STEADY = 2.5  # The factor within which the slopes of its three thirds agree.
cdef double BRIDGE_VARIANCE = 0.1  # Of its log slope, since its count is inferred from the tail.


cdef struct Density:  # Of -log(level): at_foot * exp(alpha * d), at a drop of d past the foot.
    double at_foot, alpha


cdef inline double log_drop_at(const Cuts *cuts, Py_ssize_t i) noexcept nogil:
    return -log(cuts.levels[i])


cdef inline double density_in(const Cuts *cuts, Py_ssize_t i) noexcept nogil:
    cdef double width = max(log_drop_at(cuts, i + 1) - log_drop_at(cuts, i), 1e-12)
    return (cuts.ranks[i + 1] - cuts.ranks[i]) / width


cdef inline double middle_of(const Cuts *cuts, Py_ssize_t i, Py_ssize_t foot) noexcept nogil:
    return (log_drop_at(cuts, i + 1) + log_drop_at(cuts, i)) / 2 - log_drop_at(cuts, foot)


cdef Py_ssize_t sparsest_from(const Cuts *cuts, Py_ssize_t first) noexcept nogil:
    """Return the sparsest segment from `first` on, above the body."""
    cdef Py_ssize_t i, found = first
    for i in range(first + 1, min(cut_reaching(cuts, LARGEST_SHARE * cuts.n), cuts.size - 1)):
        if density_in(cuts, i) < density_in(cuts, found):
            found = i
    return found


cdef Density density_below(const Cuts *cuts, Py_ssize_t foot, Py_ssize_t stop) noexcept nogil:
    """Fit the tail that a mode lies on. The densities below it do not depend on its excess."""
    cdef double count, x, y, total = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0
    cdef Py_ssize_t i
    for i in range(foot, stop):
        count = cuts.ranks[i + 1] - cuts.ranks[i]
        x, y = middle_of(cuts, i, foot), log(density_in(cuts, i))
        total, sum_x, sum_y = total + count, sum_x + count * x, sum_y + count * y
        sum_xx, sum_xy = sum_xx + count * x * x, sum_xy + count * x * y
    cdef double alpha = (sum_xy - sum_x * sum_y / total) / (sum_xx - sum_x * sum_x / total)
    return Density(exp((sum_y - alpha * sum_x) / total), alpha)


cdef bint is_long_and_steady(
    const Cuts *cuts, Py_ssize_t foot, double excess, double mode_width
) noexcept nogil:
    cdef double first = cuts.ranks[foot] - excess, log_drop = log_drop_at(cuts, foot)
    # The lower half is the body.
    cdef double reach = min((cuts.ranks[cuts.size - 1] - excess) / 2 / first, LONGEST_TAIL)
    cdef double shortest = INFINITY, longest = 0, rank, upper, lower, third
    cdef Py_ssize_t part, i
    if not reach >= SHORTEST_TAIL:
        return False
    for part in range(1, 4):
        rank = first * exp(log(reach) * part / 3)
        i = min(max(cut_reaching(cuts, rank + excess), foot + 1), cuts.size - 1)
        upper, lower = cuts.ranks[i - 1] - excess, cuts.ranks[i] - excess
        third = log(rank / upper) / log(lower / upper) * (
            log_drop_at(cuts, i) - log_drop_at(cuts, i - 1)
        )
        third += log_drop_at(cuts, i - 1) - log_drop
        shortest, longest, log_drop = min(shortest, third), max(longest, third), log_drop + third
    return longest < STEADY * shortest and log_drop - log_drop_at(cuts, foot) > SHORT * mode_width


cdef bint measure_mode(const Cuts *cuts, Peak peak, Mode *out) noexcept nogil:
    """Write the mode around `peak`, if it is short and steep on a steady tail."""
    cdef Py_ssize_t top = peak.top, end = peak.end
    # The lower flank runs down to the valley, and for at least one segment.
    cdef Py_ssize_t foot = max(sparsest_from(cuts, end), end + 1)
    cdef Py_ssize_t stop = min(cut_reaching(cuts, 5 * cuts.ranks[foot]), cuts.size - 1)
    if stop < foot + 3:
        return False
    cdef Density tail = density_below(cuts, foot, stop)
    cdef double width = log_drop_at(cuts, end) - log_drop_at(cuts, top)
    if not 0 < STEEP * tail.alpha * width < log(cuts.ranks[end] / cuts.ranks[top]):
        return False
    while top and density_in(cuts, top - 1) > FLANK * tail.at_foot * exp(
        tail.alpha * middle_of(cuts, top - 1, foot)
    ):
        top -= 1
    cdef Py_ssize_t head = max(top - 1, 0)
    cdef double height = log_drop_at(cuts, foot) - log_drop_at(cuts, head)
    cdef double expected = -tail.at_foot / tail.alpha * expm1(-tail.alpha * height)
    cdef double excess = trunc(cuts.ranks[foot] - cuts.ranks[head] - max(expected, cuts.dispersion))
    out[0] = Mode(cuts.levels[head], cuts.levels[foot], excess)
    return excess > 0 and is_long_and_steady(cuts, foot, excess, width)


cdef double find_clearest(const Segmented *curve, double least, Mode *out) noexcept nogil:
    """Write the mode whose log likelihood ratio is highest and over `least`. Return that, or 0."""
    cdef const Cuts *cuts = &curve.cuts
    cdef Peak[MOST_CUTS] peaks
    cdef Mode mode
    cdef double best = 0
    cdef Py_ssize_t i
    for i in range(peaks_of(cuts, curve.plain.variance, LARGEST_SHARE * cuts.n, least, peaks)):
        if peaks[i].log_lr > best and measure_mode(cuts, peaks[i], &mode):
            best, out[0] = peaks[i].log_lr, mode
    return best


cdef void find_modes(const Segmented *whole, Modes *out) noexcept nogil:
    cdef Segmented rest
    cdef Mode mode
    cdef Py_ssize_t i
    cdef double log_lr = find_clearest(whole, SIGNIFICANT - MARGIN, &mode)
    out.size, out.weight = 0, weight_at(log_lr - SIGNIFICANT, MARGIN)
    while log_lr:
        for i in range(out.size):
            if mode.low < out.mode[i].high and out.mode[i].low < mode.high:
                return
        out.mode[out.size] = mode
        out.size += 1
        rest = whole[0]
        bridge(&rest, out)
        log_lr = find_clearest(&rest, SIGNIFICANT, &mode) if out.size < MOST_MODES else 0


cdef void bridge(Segmented *curve, const Modes *modes) noexcept nogil:
    """Take out the excess of the `modes`, and let one segment span each."""
    cdef Cuts *cuts = &curve.cuts
    cdef double rank, share, whole_rank = 0, whole_square = 0, bridged_rank = 0, bridged_square = 0
    cdef Py_ssize_t i, j, kept = 0
    cdef bint is_inside
    for i in range(cuts.size if modes.size else 0):
        rank, is_inside = cuts.ranks[i], False
        for j in range(modes.size):
            is_inside |= modes.mode[j].low < cuts.levels[i] < modes.mode[j].high
            rank -= modes.mode[j].excess if cuts.levels[i] <= modes.mode[j].low else 0
        if is_inside:
            continue
        share = (rank - bridged_rank) / (cuts.ranks[i] - whole_rank)
        whole_rank, bridged_rank = cuts.ranks[i], rank
        if cuts.is_weighted:
            bridged_square += share * (cuts.squares[i] - whole_square)
            whole_square, cuts.squares[kept] = cuts.squares[i], bridged_square
        if kept and share < 1 - 1e-9:
            cuts.extra_variances[kept - 1] = BRIDGE_VARIANCE
        curve.bins[kept], cuts.levels[kept] = curve.bins[i], cuts.levels[i]
        cuts.ranks[kept], cuts.gaps[kept] = rank, cuts.gaps[i]
        kept += 1
    for j in range(modes.size):
        cuts.size, cuts.n = kept, cuts.n - modes.mode[j].excess
    if modes.size:
        measure_slopes(cuts, 0, 0, &curve.plain)


def modes_of(survival):
    """Return the fields of each mode of a whole curve, the clearest first."""
    cdef SurvivalCurve s = survival_of(survival)
    cdef Segmented whole
    cdef Modes modes
    cut(&s, 0, 1, 1, &whole)
    find_modes(&whole, &modes)
    return [modes.mode[i] for i in range(modes.size)]
