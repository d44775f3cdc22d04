"""Weigh the explanations of a survival curve: a power law or a light tail, lumpy or capped."""

from libc.math cimport INFINITY, NAN, exp, fabs, log, log1p, pow
from survival cimport Survival, rank_above
from vectorised cimport Evidence, Segments

from tailfast._kernels.averaging cimport Averaged, Models
from tailfast._kernels.bumps cimport bridge, find_bumps
from tailfast._kernels.segments cimport Stretch, cut, measure, roughness_of

# The log odds of lumpiness before the slopes are seen, and if values repeat unevenly.
cdef double LUMPY_LOG_ODDS = -3, REPEATED_LOG_ODDS = 2
cdef double SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is less are not lumpy.
cdef double FEWEST_LUMPS = 50  # However lumpy, a sample counts as at least this many values.
cdef double CUT_OFF_LOG_PRIOR = log(0.03)
cdef double FOOT = 12  # Once the log evidence has fallen by this, more hidden values fit no better.

cdef enum:
    FEWEST_SEGMENTS = 10  # In fewer, neither noise nor a cut-off can be told from shape.
    HELD_EXACTLY = 1024  # The top values of a default sketch.
    GUESS_NODES = 50
    MOST_REFINEMENTS = 30
    MOST_NODES = 128  # Of the search for hidden values: the first grid, the guesses and those.
    MOST_NOISES = 40

# How many units whole values may lie below a smooth tail, and the prior of each. Rounding to the
# nearest, down and up give the first three. Preferential attachment gives about alpha / 2.
cdef double[6] LOSSES = [0, 0.5, -0.5, 0.75, 1, 1.25]
cdef double[6] LOSS_PRIORS = [0.6, 0.15, 0.1, 0.05, 0.05, 0.05]
# Many values fix the shift to less than those steps, and would trust the nearest step too much.
cdef double[10] FINE_LOSSES = [0, 0.5, -0.5, 0.375, 0.625, 0.75, 0.875, 1, 1.125, 1.25]
cdef double FEWEST_FOR_FINE = 500_000, FINE_PRIOR = 0.15 / 7
cdef double FINEST_UNIT = 0.02  # Of the lowest level. Finer rounding hides inside bins.


cdef class Priors:
    """The power-law models without and with the shifted tail, and the light ones, on one set of
    bodies. `widening` multiplies the three parts of the variance.
    """

    def __cinit__(
        self, Models power not None, Models heavy not None, Models light not None, widening
    ):
        self.power, self.heavy, self.light = power, heavy, light
        self.within, self.between, self.bend = widening


cdef struct Measured:  # A stretch's segments, under some `hidden` values.
    double hidden
    Segments segments
    Evidence evidence


cdef inline void measure_at(
    Priors priors, const Stretch *stretch, double hidden, double shift, Measured *out
) noexcept nogil:
    out.hidden = hidden
    measure(&stretch.cuts, hidden, shift, &out.segments)
    priors.power.gather(&out.segments, 1, &out.evidence)


cdef Posterior posterior_of(Priors priors, Models models, const Measured *m) noexcept nogil:
    cdef Averaged a = models.average_of(&m.evidence)
    cdef double variance = priors.within * a.within + priors.between * a.between
    return Posterior(a.log_evidence, a.log_xi, variance + priors.bend * a.bend, a.cutoff, m.hidden)


cdef Posterior posterior_at(
    Priors priors, Models models, const Stretch *stretch, double hidden, double shift=0
) noexcept nogil:
    cdef Measured measured
    measure_at(priors, stretch, hidden, shift, &measured)
    return posterior_of(priors, models, &measured)


cdef inline Posterior weighted(Posterior posterior, double prior) noexcept nogil:
    posterior.log_evidence += log(prior)
    return posterior


cdef inline double log_sum(double a, double b) noexcept nogil:
    return max(a, b) + log1p(exp(-fabs(a - b))) if a != b else a + log(2)


cdef Py_ssize_t likeliest(const Posterior *parts, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, best = 0
    for i in range(1, size):
        if parts[i].log_evidence > parts[best].log_evidence:
            best = i
    return best


cdef Posterior mixture(const Posterior *parts, Py_ssize_t size) noexcept nogil:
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


cdef struct Nodes:  # Of the log of the number of hidden values, rising.
    Py_ssize_t size
    double at[MOST_NODES]
    Posterior posteriors[MOST_NODES]


cdef void add_node(Priors priors, const Stretch *stretch, double at, Nodes *nodes) noexcept nogil:
    cdef Py_ssize_t i, place = 0
    while place < nodes.size and nodes.at[place] < at:
        place += 1
    if nodes.size == MOST_NODES or place < nodes.size and nodes.at[place] == at:
        return
    for i in range(nodes.size, place, -1):
        nodes.at[i], nodes.posteriors[i] = nodes.at[i - 1], nodes.posteriors[i - 1]
    # The shifted tail is left out: its steps at every node would slow the fit by a fifth.
    nodes.posteriors[place] = posterior_at(priors, priors.power, stretch, exp(at))
    nodes.at[place], nodes.size = at, nodes.size + 1


cdef inline double log_depth_ratio(double near, double far, double at) noexcept nogil:
    cdef double rate = exp(-at)
    return log1p(far * rate) / log1p(near * rate)


cdef double guessed_node(const Stretch *s, Py_ssize_t far, double low, double span) noexcept nogil:
    """Guess at a peak too narrow for a grid: put the top and two cuts on one line. Or NaN."""
    cdef double top = log(s.survival.highs[s.first]), step = span / (GUESS_NODES - 1), ratio
    cdef double wanted = (top - log(s.cuts.edges[far])) / (top - log(s.cuts.edges[far - 6]))
    cdef double near_rank = s.cuts.ranks[far - 6], far_rank = s.cuts.ranks[far]
    cdef double least = log_depth_ratio(near_rank, far_rank, low)
    cdef double most = log_depth_ratio(near_rank, far_rank, low + span)
    cdef Py_ssize_t middle, first = 0, last = GUESS_NODES - 1
    if not least < wanted < most:
        return NAN
    while last > first + 1:
        middle = (first + last) // 2
        ratio = log_depth_ratio(near_rank, far_rank, low + middle * step)
        if ratio <= wanted:
            first, least = middle, ratio
        else:
            last, most = middle, ratio
    return low + step * (first + (wanted - least) / (most - least))


cdef Posterior with_any_hidden(Priors priors, const Stretch *s, double to_beat) noexcept nogil:
    """Average over the number of hidden values, on a log grid that is refined around its peak."""
    cdef double low = log(FEWEST_HIDDEN * s.cuts.lumpiness), guess, height, drop, width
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


cdef bint may_be_cut_off(const Stretch *s, Posterior plain, double light) noexcept nogil:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    cdef double top = s.survival.highs[s.first]
    if top == INFINITY or s.cuts.size <= FEWEST_SEGMENTS:
        return False
    # High up, where the tail no longer bends.
    cdef Py_ssize_t i = min(plain.cutoff + 1, <Py_ssize_t>FEWEST_SEGMENTS)
    cdef double beyond = s.cuts.ranks[i] * pow(s.cuts.edges[i] / top, exp(-plain.log_xi))
    return light > plain.log_evidence or beyond > FEWEST_HIDDEN * s.cuts.lumpiness


cdef void explain_at(
    Priors priors, const Stretch *s, double timed_out, Measured *m, Explanation *out
) noexcept nogil:
    """Write the posterior and the odds, and leave `m` at its number of hidden values."""
    measure_at(priors, s, timed_out, 0, m)
    cdef Posterior plain = posterior_of(priors, priors.heavy, m), best = plain
    cdef double light = priors.light.average_of(&m.evidence).log_evidence, to_beat
    cdef Posterior[3] rivals
    if timed_out:
        # A pile is usually the tail beyond a timeout, but some or all of it may be something else.
        rivals[0] = weighted(plain, 0.8)
        rivals[1] = weighted(posterior_at(priors, priors.heavy, s, 0), 0.1)
        rivals[2] = weighted(with_any_hidden(priors, s, -INFINITY), 0.1)
        best = mixture(rivals, 3)
    elif may_be_cut_off(s, plain, light):
        to_beat = log_sum(plain.log_evidence, light) - CUT_OFF_LOG_PRIOR
        best = with_any_hidden(priors, s, to_beat)
        if best.log_evidence < to_beat:
            best = plain
    if best.hidden != timed_out:
        # A light tail may be capped too. It is not given every count, so it pays for this one.
        measure_at(priors, s, best.hidden, 0, m)
        light = max(light, priors.light.average_of(&m.evidence).log_evidence - 2)
    out.posterior, out.log_odds_light = best, light - best.log_evidence


cdef bint repeats_unevenly(const Stretch *stretch) noexcept nogil:
    """Whether neighbouring top values differ in count by far more than rounding would leave."""
    cdef const Survival *s = stretch.survival
    cdef double upper, lower, steps = 0, total = 0
    cdef Py_ssize_t i = stretch.first + 1
    while i < s.size and s.ranks[i] <= HELD_EXACTLY:
        upper, lower = s.ranks[i - 1] - rank_above(s, i - 1), s.ranks[i] - s.ranks[i - 1]
        steps, total, i = steps + (lower - upper) ** 2, total + lower + upper, i + 1
    return steps > 3 * total


cdef double evidence_at(Priors priors, Measured *m, double noise) noexcept nogil:
    """Return the log evidence of the power laws, and leave `m` at this `noise`."""
    priors.heavy.gather(&m.segments, noise, &m.evidence)
    return priors.heavy.average_of(&m.evidence).log_evidence


cdef double noise_of(Priors priors, const Stretch *s, Measured *m, Posterior plain) noexcept nogil:
    """Return by what factor the slopes are noisier than the stretch's lumpiness explains."""
    if roughness_of(&m.segments) < SMOOTH_STEPS:
        return 1
    cdef double most = s.cuts.ranks[s.cuts.size - 1] / s.cuts.lumpiness / FEWEST_LUMPS
    cdef double[MOST_NOISES] evidence  # At the noises 1, 4, 16, ...
    cdef Py_ssize_t last = 0, peak = 0
    evidence[0] = evidence_at(priors, m, 1) if plain.hidden else plain.log_evidence
    while pow(4, last + 1) <= most and last + 1 < MOST_NOISES:
        if not evidence[last] > max(evidence[0], evidence[peak]) - 4:
            break
        last += 1
        evidence[last] = evidence_at(priors, m, pow(4, last))
        if not peak or evidence[last] > evidence[peak]:
            peak = last
    if not peak or evidence[peak] + REPEATED_LOG_ODDS < evidence[0]:
        return 1
    cdef double before = evidence[peak - 1], after, noise = pow(4, peak)
    if peak < last and evidence[peak] > before:
        after = evidence[peak + 1]  # A parabola's top.
        noise *= pow(4, (after - before) / (4 * evidence[peak] - 2 * before - 2 * after))
    cdef double smooth = evidence_at(priors, m, 1)
    smooth = log_sum(smooth, priors.light.average_of(&m.evidence).log_evidence)
    cdef double lumpy = evidence_at(priors, m, noise)
    lumpy = log_sum(lumpy, priors.light.average_of(&m.evidence).log_evidence)
    lumpy += REPEATED_LOG_ODDS if repeats_unevenly(s) else LUMPY_LOG_ODDS
    return noise if lumpy > smooth else 1


cdef double rounding_unit(const Stretch *stretch) noexcept nogil:
    """Return the step to which the values seem to be rounded, or 0."""
    cdef const Survival *s = stretch.survival
    cdef Py_ssize_t last = stretch.cuts.size - 1, cell = stretch.cells[last]
    cdef double gap = stretch.cuts.gaps[last], count = s.ranks[cell] - rank_above(s, cell)
    cdef bint is_repeated = s.lows[cell] == s.highs[cell] and count > 2
    return gap if is_repeated and gap >= FINEST_UNIT * stretch.cuts.edges[last] else 0


cdef void allow_for_rounding(Priors priors, const Stretch *s, Posterior *posterior) noexcept nogil:
    """Move the estimate as far as averaging over the direction of rounding would."""
    cdef double unit = rounding_unit(s), loss
    if not unit:
        return
    cdef bint is_fine = s.cuts.n >= FEWEST_FOR_FINE
    cdef Py_ssize_t i, size = 10 if is_fine else 6
    cdef Posterior[10] parts
    for i in range(size):
        loss = FINE_LOSSES[i] if is_fine else LOSSES[i]
        parts[i] = posterior_at(priors, priors.heavy, s, posterior.hidden, loss * unit)
        parts[i] = weighted(parts[i], FINE_PRIOR if is_fine and i > 2 else LOSS_PRIORS[i])
    cdef Posterior mixed = mixture(parts, size)
    posterior.log_xi += mixed.log_xi - parts[0].log_xi
    posterior.variance *= mixed.variance / parts[0].variance


cdef int explain(
    Priors priors, Stretch *stretch, double timed_out, Explanation *out
) except -1 nogil:
    """Fit `stretch`, whose dropped values include `timed_out` that a timeout may have lowered.

    It must have more cuts than the first cutoff needs. It becomes the stretch that was fitted: with
    its bumps bridged, and cut more coarsely if it is lumpy.
    """
    cdef Measured measured
    cdef Stretch coarse
    find_bumps(stretch, &out.bumps)
    bridge(stretch, &out.bumps)
    explain_at(priors, stretch, timed_out, &measured, out)
    cdef double noise = noise_of(priors, stretch, &measured, out.posterior)
    while noise > 1:
        cut(stretch.survival, stretch.first, noise * stretch.cuts.lumpiness, stretch.share, &coarse)
        bridge(&coarse, &out.bumps)
        if coarse.cuts.size > FEWEST_SEGMENTS:
            stretch[0] = coarse
            explain_at(priors, stretch, timed_out, &measured, out)
            break
        noise /= 2
    allow_for_rounding(priors, stretch, &out.posterior)
    return 0
