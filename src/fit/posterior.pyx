"""The posterior of log(xi), for a given number of truncated top values or averaged over it.

Truncating h values adds h to every rank. h has a log-uniform prior, and the trapezoid rule
integrates over it.
"""

from libc.math cimport NAN, exp, log, log1p
from vectorised cimport Moments, Segments

from tailfast._kernels.averaging cimport Averaged, Models, average_of
from tailfast._kernels.segments cimport Segmented, measure_slopes

cdef double FOOT = 12  # Once the log evidence has fallen by this, a larger h fits no better.

cdef enum:
    GUESS_NODES = 50
    MOST_REFINEMENTS = 30
    MOST_NODES = 128  # Of the search for truncated values: a grid, guesses and refinements.


cdef class Priors:
    """The `models`, of which the first `heavy` tails are power laws and the rest are light.

    The first `power` leave out the shifted tail. `widening` multiplies the parts of the variance.
    """

    def __cinit__(self, Models models not None, Py_ssize_t power, Py_ssize_t heavy, widening):
        if not 0 < power <= heavy < models.tails.shape[0]:
            raise ValueError("need both power laws and light tails")
        self.models, self.power, self.heavy = models, power, heavy
        self.within, self.between, self.curvature = widening


cdef void measure_at(
    Priors priors, const Segmented *curve, double truncated, double shift, Measured *out
) noexcept nogil:
    out.truncated = truncated
    cdef const Segments *segments = &curve.plain
    if truncated or shift:
        measure_slopes(&curve.cuts, truncated, shift, &out.segments)
        segments = &out.segments
    priors.models.prepare(segments, 1, &out.regression)


cdef Posterior widened(Priors priors, Averaged a, double truncated) noexcept nogil:
    cdef double variance = priors.within * a.within + priors.between * a.between
    return Posterior(
        a.log_evidence, a.log_xi, variance + priors.curvature * a.curvature, a.threshold, truncated
    )


cdef Rivals rivals_of(Priors priors, const Measured *m) noexcept nogil:
    cdef Moments moments
    cdef Py_ssize_t count = priors.models.tails.shape[0]
    priors.models.sum_tails(count, &m.regression, &moments)
    cdef Rivals rivals
    cdef Averaged heavy = average_of(&moments, &m.regression, 0, priors.heavy)
    rivals.heavy = widened(priors, heavy, m.truncated)
    rivals.light = average_of(&moments, &m.regression, priors.heavy, count).log_evidence
    return rivals


cdef Posterior posterior_of(Priors priors, Py_ssize_t tails, const Measured *m) noexcept nogil:
    """Average the first so many `tails`."""
    cdef Moments moments
    priors.models.sum_tails(tails, &m.regression, &moments)
    return widened(priors, average_of(&moments, &m.regression, 0, tails), m.truncated)


cdef Posterior posterior_at(
    Priors priors, Py_ssize_t tails, const Segmented *curve, double truncated, double shift
) noexcept nogil:
    cdef Measured measured
    measure_at(priors, curve, truncated, shift, &measured)
    return posterior_of(priors, tails, &measured)


cdef Py_ssize_t likeliest(const Posterior *parts, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, best = 0
    for i in range(1, size):
        if parts[i].log_evidence > parts[best].log_evidence:
            best = i
    return best


cdef Posterior mixture(const Posterior *parts, Py_ssize_t size) noexcept nogil:
    """Match the mean and the variance of the `parts`, each weighted by its evidence."""
    cdef Posterior mixed = parts[likeliest(parts, size)]
    cdef double weight, offset, total = 0, first = 0, second = 0
    cdef Py_ssize_t i
    for i in range(size):
        weight = exp(parts[i].log_evidence - mixed.log_evidence)
        offset = parts[i].log_xi - mixed.log_xi
        total, first = total + weight, first + weight * offset
        second += weight * (parts[i].variance + offset * offset)
    mixed.log_evidence += log(total)
    mixed.log_xi += first / total
    mixed.variance = second / total - (first / total) ** 2
    return mixed


cdef struct Nodes:  # Of the log of the number of truncated values, rising.
    Py_ssize_t size
    double at[MOST_NODES]
    Posterior posteriors[MOST_NODES]


cdef void add_node(Priors priors, const Segmented *curve, double at, Nodes *nodes) noexcept nogil:
    cdef Py_ssize_t i, place = 0
    while place < nodes.size and nodes.at[place] < at:
        place += 1
    if nodes.size == MOST_NODES or place < nodes.size and nodes.at[place] == at:
        return
    for i in range(nodes.size, place, -1):
        nodes.at[i], nodes.posteriors[i] = nodes.at[i - 1], nodes.posteriors[i - 1]
    # The shifted tail is left out: its steps at every node would slow the fit by a fifth.
    nodes.posteriors[place] = posterior_at(priors, priors.power, curve, exp(at), 0)
    nodes.at[place], nodes.size = at, nodes.size + 1


cdef inline double log_height_ratio(double near, double far, double at) noexcept nogil:
    """Return how much further under the top the rank `far` lies than `near`, in log level.

    That holds for any power law that has lost its top exp(`at`) values.
    """
    cdef double rate = exp(-at)
    return log1p(far * rate) / log1p(near * rate)


cdef double guessed_node(
    const Segmented *s, Py_ssize_t far, double low, double span
) noexcept nogil:
    """Guess at a peak too narrow for a grid: put the top and two cuts on one line. Or NaN."""
    cdef double top = log(s.survival.highs[s.first]), step = span / (GUESS_NODES - 1), ratio
    cdef double wanted = (top - log(s.cuts.levels[far])) / (top - log(s.cuts.levels[far - 6]))
    cdef double near_rank = s.cuts.ranks[far - 6], far_rank = s.cuts.ranks[far]
    cdef double least = log_height_ratio(near_rank, far_rank, low)
    cdef double most = log_height_ratio(near_rank, far_rank, low + span)
    cdef Py_ssize_t middle, first = 0, last = GUESS_NODES - 1
    if not least < wanted < most:
        return NAN
    while last > first + 1:
        middle = (first + last) // 2
        ratio = log_height_ratio(near_rank, far_rank, low + middle * step)
        if ratio <= wanted:
            first, least = middle, ratio
        else:
            last, most = middle, ratio
    return low + step * (first + (wanted - least) / (most - least))


cdef Posterior integrate_truncated(
    Priors priors, const Segmented *s, double to_beat
) noexcept nogil:
    """Average over the number of truncated values, on a log grid refined around its peak.

    The search stops early once its log evidence cannot reach `to_beat`.
    """
    cdef double low = log(FEWEST_TRUNCATED * s.cuts.dispersion), guess, height, drop, width
    cdef double span = max(log(max(s.cuts.n / 2, 2.0 * s.dropped)) - low, 0.5)
    cdef Py_ssize_t i, peak, far, before, steps = 1
    cdef Nodes nodes
    while steps < span / 1.5 and steps < MOST_NODES // 4:
        steps += 1
    nodes.size = 0
    for i in range(steps + 1):
        add_node(priors, s, low + span * i / steps, &nodes)
        height = nodes.posteriors[likeliest(nodes.posteriors, nodes.size)].log_evidence
        if nodes.posteriors[nodes.size - 1].log_evidence + FOOT < height < to_beat:
            break
    for i in range(s.cuts.size - 4, 15, -4):
        guess = guessed_node(s, i, low, span)
        if guess < nodes.at[nodes.size - 1]:
            add_node(priors, s, guess, &nodes)
    for _ in range(MOST_REFINEMENTS):
        peak = likeliest(nodes.posteriors, nodes.size)
        before, far = max(peak - 1, 0), min(peak + 1, nodes.size - 1)
        if nodes.posteriors[before].log_evidence < nodes.posteriors[far].log_evidence:
            far = before
        height = nodes.posteriors[peak].log_evidence
        drop = height - nodes.posteriors[far].log_evidence
        if not drop >= 1 or height + drop < to_beat:
            break
        add_node(priors, s, (nodes.at[peak] + nodes.at[far]) / 2, &nodes)
    for i in range(nodes.size):
        width = (nodes.at[min(i + 1, nodes.size - 1)] - nodes.at[max(i - 1, 0)]) / 2
        nodes.posteriors[i] = weighted(nodes.posteriors[i], width / span)
    return mixture(nodes.posteriors, nodes.size)
