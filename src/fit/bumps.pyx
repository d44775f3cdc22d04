"""Find narrow clusters of values near the top of a long steady tail, and bridge them.

Inside a cluster the curve falls almost straight down, and below it the extra values flatten the
curve. The models see log slopes, so they would take the drop for a steep tail and all the rest for
its body. With the extra values taken out, the slopes above and below lie on one line again.
"""

from libc.math cimport INFINITY, exp, expm1, log, trunc
from readings cimport weight_at
from survival cimport Survival, survival_of
from vectorised cimport MOST_CUTS, Cuts, Segments

from tailfast._kernels.clusters cimport Cluster, clusters_of
from tailfast._kernels.segments cimport Stretch, cut, cut_reaching, measure

cdef double LARGEST_SHARE = 0.1  # Of the values. A lower cluster is a mode of the body.
cdef double STEEP = 2  # How many times steeper than the tail a bump is,
cdef double SHORT = 2  # and how many times shorter, in log level.
cdef double FLANK = 2  # A bump goes on upwards while it is this many times denser than the tail.
cdef double SURE = 6  # A log likelihood ratio: 3.5 standard errors, since every place is searched.
cdef double DOUBT = 2  # A ratio within this of it leaves weight to both readings.
# The tail below must span this factor in rank, and is followed for at most that one.
cdef double SHORTEST_TAIL = 10, LONGEST_TAIL = 300
cdef double STEADY = 2.5  # The factor within which the slopes of its three thirds agree.
cdef double BRIDGE_VARIANCE = 0.1  # Of its log slope, since its count is inferred from the tail.


cdef struct Density:  # Of values in depth, -log(level): `at_foot` times exp(alpha * depth past it).
    double at_foot, alpha


cdef inline double depth_at(const Cuts *cuts, Py_ssize_t i) noexcept nogil:
    return -log(cuts.edges[i])


cdef inline double density_in(const Cuts *cuts, Py_ssize_t i) noexcept nogil:
    cdef double width = max(depth_at(cuts, i + 1) - depth_at(cuts, i), 1e-12)
    return (cuts.ranks[i + 1] - cuts.ranks[i]) / width


cdef inline double middle_of(const Cuts *cuts, Py_ssize_t i, Py_ssize_t foot) noexcept nogil:
    return (depth_at(cuts, i + 1) + depth_at(cuts, i)) / 2 - depth_at(cuts, foot)


cdef Py_ssize_t sparsest_from(const Cuts *cuts, Py_ssize_t first) noexcept nogil:
    """Return the sparsest segment from `first` on, above the body."""
    cdef Py_ssize_t i, found = first
    for i in range(first + 1, min(cut_reaching(cuts, LARGEST_SHARE * cuts.n), cuts.size - 1)):
        if density_in(cuts, i) < density_in(cuts, found):
            found = i
    return found


cdef Density density_below(const Cuts *cuts, Py_ssize_t foot, Py_ssize_t stop) noexcept nogil:
    """Fit the tail that a bump lies on. The densities below it do not depend on its excess."""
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
    const Cuts *cuts, Py_ssize_t foot, double excess, double bump_width
) noexcept nogil:
    cdef double first = cuts.ranks[foot] - excess, depth = depth_at(cuts, foot)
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
        third = log(rank / upper) / log(lower / upper) * (depth_at(cuts, i) - depth_at(cuts, i - 1))
        third += depth_at(cuts, i - 1) - depth
        shortest, longest, depth = min(shortest, third), max(longest, third), depth + third
    return longest < STEADY * shortest and depth - depth_at(cuts, foot) > SHORT * bump_width


cdef bint measure_bump(const Cuts *cuts, Cluster cluster, Bump *out) noexcept nogil:
    """Write the bump around `cluster`, if it is short and steep on a steady tail."""
    cdef Py_ssize_t top = cluster.top, end = cluster.end
    # The lower flank runs down to the valley, and for at least one segment.
    cdef Py_ssize_t foot = max(sparsest_from(cuts, end), end + 1)
    cdef Py_ssize_t stop = min(cut_reaching(cuts, 5 * cuts.ranks[foot]), cuts.size - 1)
    if stop < foot + 3:
        return False
    cdef Density tail = density_below(cuts, foot, stop)
    cdef double width = depth_at(cuts, end) - depth_at(cuts, top)
    if not 0 < STEEP * tail.alpha * width < log(cuts.ranks[end] / cuts.ranks[top]):
        return False
    while top and density_in(cuts, top - 1) > FLANK * tail.at_foot * exp(
        tail.alpha * middle_of(cuts, top - 1, foot)
    ):
        top -= 1
    cdef Py_ssize_t head = max(top - 1, 0)
    cdef double height = depth_at(cuts, foot) - depth_at(cuts, head)
    cdef double expected = -tail.at_foot / tail.alpha * expm1(-tail.alpha * height)
    cdef double excess = trunc(cuts.ranks[foot] - cuts.ranks[head] - max(expected, cuts.lumpiness))
    out[0] = Bump(cuts.edges[head], cuts.edges[foot], excess)
    return excess > 0 and is_long_and_steady(cuts, foot, excess, width)


cdef double find_clearest(const Cuts *cuts, double least, Bump *out) noexcept nogil:
    """Write the bump whose log likelihood ratio is highest and over `least`. Return that, or 0."""
    cdef Segments segments
    cdef Cluster[MOST_CUTS] clusters
    cdef Bump bump
    cdef double best = 0
    cdef Py_ssize_t i
    measure(cuts, 0, 0, &segments)
    for i in range(clusters_of(cuts, segments.variance, LARGEST_SHARE * cuts.n, least, clusters)):
        if clusters[i].score > best and measure_bump(cuts, clusters[i], &bump):
            best, out[0] = clusters[i].score, bump
    return best


cdef void find_bumps(const Stretch *whole, Bumps *out) noexcept nogil:
    cdef const Cuts *cuts = &whole.cuts
    cdef Stretch rest
    cdef Bump bump
    cdef Py_ssize_t i
    cdef double score = find_clearest(cuts, SURE - DOUBT, &bump)
    out.size, out.weight = 0, weight_at(score - SURE, DOUBT)
    while score:
        for i in range(out.size):
            if bump.low < out.bump[i].high and out.bump[i].low < bump.high:
                return
        out.bump[out.size] = bump
        out.size += 1
        rest, cuts = whole[0], &rest.cuts
        bridge(&rest, out)
        score = find_clearest(cuts, SURE, &bump) if out.size < MOST_BUMPS else 0


cdef void bridge(Stretch *stretch, const Bumps *bumps) noexcept nogil:
    """Take out the excess of the `bumps`, and let one segment span each."""
    cdef Cuts *cuts = &stretch.cuts
    cdef double rank, share, whole_rank = 0, whole_square = 0, bridged_rank = 0, bridged_square = 0
    cdef Py_ssize_t i, j, kept = 0
    cdef bint is_inside
    for i in range(cuts.size if bumps.size else 0):
        rank, is_inside = cuts.ranks[i], False
        for j in range(bumps.size):
            is_inside |= bumps.bump[j].low < cuts.edges[i] < bumps.bump[j].high
            rank -= bumps.bump[j].excess if cuts.edges[i] <= bumps.bump[j].low else 0
        if is_inside:
            continue
        share = (rank - bridged_rank) / (cuts.ranks[i] - whole_rank)
        whole_rank, bridged_rank = cuts.ranks[i], rank
        if cuts.is_weighted:
            bridged_square += share * (cuts.squares[i] - whole_square)
            whole_square, cuts.squares[kept] = cuts.squares[i], bridged_square
        if kept and share < 1 - 1e-9:
            cuts.doubts[kept - 1] = BRIDGE_VARIANCE
        stretch.cells[kept], cuts.edges[kept] = stretch.cells[i], cuts.edges[i]
        cuts.ranks[kept], cuts.gaps[kept] = rank, cuts.gaps[i]
        kept += 1
    for j in range(bumps.size):
        cuts.size, cuts.n = kept, cuts.n - bumps.bump[j].excess


def bumps_of(survival):
    """Return the fields of each bump of a whole curve, the clearest first."""
    cdef Survival s = survival_of(survival)
    cdef Stretch whole
    cdef Bumps bumps
    cut(&s, 0, 1, 1, &whole)
    find_bumps(&whole, &bumps)
    return [bumps.bump[i] for i in range(bumps.size)]
