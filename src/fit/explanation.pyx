"""Average over the explanations of a survival curve: cut off, lumpy and bumpy, or not."""

from libc.math cimport INFINITY, NAN, exp, log, pow
from readings cimport BUMPS, CUT_OFF, LUMPS, Reading, pool, undivided, weight_at
from survival cimport Survival, rank_above

from tailfast._kernels.bumps cimport Bumps, bridge, find_bumps
from tailfast._kernels.posterior cimport (
    FEWEST_HIDDEN,
    Measured,
    Posterior,
    Priors,
    log_sum,
    measure_at,
    mixture,
    posterior_at,
    posterior_of,
    weighted,
    with_any_hidden,
)
from tailfast._kernels.rounding cimport allow_for_rounding
from tailfast._kernels.segments cimport Stretch, cut, roughness_of

cdef double DOUBT = 3  # Log odds within this of 0 leave weight to both readings.
cdef double SMALL_TAIL = 0.02  # As a share of the values.
cdef double CUT_OFF_LOG_PRIOR = log(0.005)
# The log odds of lumpiness before the slopes are seen, and if values repeat unevenly.
cdef double LUMPY_LOG_ODDS = -3, REPEATED_LOG_ODDS = 2
cdef double SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is less are not lumpy.
cdef double FEWEST_LUMPS = 50  # However lumpy, a sample counts as at least this many values.
# Four times too much noise costs a segment 0.3 of log evidence. After half that, it may rise again.
cdef double DIP = 0.15

cdef enum:
    FEWEST_SEGMENTS = 10  # In fewer, neither noise nor a cut-off can be told from shape.
    HELD_EXACTLY = 1024  # The top values of a default sketch.
    MOST_NOISES = 40


cdef struct Scores:  # Of one measurement of a stretch.
    Posterior heavy
    double light  # The log evidence.


cdef struct Lumps:
    double noise  # By what factor the slopes are noisier than a stretch's lumpiness explains,
    double log_odds  # and the odds of that, with no values hidden but a pile's.


cdef inline Scores scores_of(Priors priors, const Measured *m) noexcept nogil:
    cdef Scores scores
    scores.heavy = posterior_of(priors, priors.heavy, m)
    scores.light = priors.light.average_of(&m.evidence).log_evidence
    return scores


cdef inline double log_evidence_of(Scores scores) noexcept nogil:
    return log_sum(scores.heavy.log_evidence, scores.light)


cdef Reading reading_of(Priors priors, const Stretch *s, Posterior p, Scores plain) noexcept nogil:
    """Complete the posterior `p`, whose number of hidden values may differ from `plain`'s."""
    cdef double light = plain.light
    cdef Scores own = plain
    cdef Measured m
    if p.hidden != plain.heavy.hidden:
        measure_at(priors, s, p.hidden, 0, &m)
        own = scores_of(priors, &m)
        # A light tail may be capped too. It is not given every count, so it pays for this one.
        light = max(light, own.light - 2)
    cdef Reading reading
    reading.log_xi, reading.variance, reading.division = p.log_xi, p.variance, undivided()
    reading.log_odds_light, reading.cell = light - p.log_evidence, s.cells[p.cutoff + 1]
    reading.hidden, reading.fitted_n, reading.lumpiness = p.hidden, s.cuts.n, s.cuts.lumpiness
    reading.bump_low = reading.bump_high = NAN
    allow_for_rounding(priors, s, own.heavy, &reading)
    return reading


cdef Posterior behind_a_pile(Priors priors, const Stretch *s, Posterior plain) noexcept nogil:
    """A pile is usually the tail beyond a timeout, but some or all of it may be something else."""
    cdef Posterior[3] rivals
    rivals[0] = weighted(plain, 0.8)
    rivals[1] = weighted(posterior_at(priors, priors.heavy, s, 0, 0), 0.1)
    rivals[2] = weighted(with_any_hidden(priors, s, -INFINITY), 0.1)
    return mixture(rivals, 3)


cdef bint may_be_cut_off(const Stretch *s, Scores plain) noexcept nogil:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    cdef double top = s.survival.highs[s.first]
    if top == INFINITY or s.cuts.size <= FEWEST_SEGMENTS:
        return False
    if s.cuts.ranks[plain.heavy.cutoff + 1] < SMALL_TAIL * s.cuts.n:
        return True  # The drop at a cut-off can itself pass for a short steep tail.
    # High up, where the tail no longer bends.
    cdef Py_ssize_t i = min(plain.heavy.cutoff + 1, <Py_ssize_t>FEWEST_SEGMENTS)
    cdef double beyond = s.cuts.ranks[i] * pow(s.cuts.edges[i] / top, exp(-plain.heavy.log_xi))
    return plain.light > plain.heavy.log_evidence or beyond > FEWEST_HIDDEN * s.cuts.lumpiness


cdef double with_any_cap(
    Priors priors, const Stretch *s, Scores plain, Reading *out
) noexcept nogil:
    """Read the stretch with and without a cut-off, unless a pile shows that it has one.

    Return what the chance of hidden values adds to the log evidence.
    """
    cdef Posterior capped
    cdef Reading cut_off
    cdef double log_odds = -INFINITY, to_beat = log_evidence_of(plain) - CUT_OFF_LOG_PRIOR
    if plain.heavy.hidden:
        capped = behind_a_pile(priors, s, plain.heavy)
        out[0] = reading_of(priors, s, capped, plain)
        return log_sum(capped.log_evidence, plain.light) - log_evidence_of(plain)
    if may_be_cut_off(s, plain):
        capped = with_any_hidden(priors, s, to_beat - DOUBT)
        log_odds = capped.log_evidence - to_beat
    cdef double weight = weight_at(log_odds, DOUBT)
    if weight < 1:
        out[0] = reading_of(priors, s, plain.heavy, plain)
    if not weight:
        return 0
    cut_off = reading_of(priors, s, capped, plain)
    pool(out, &cut_off, weight, CUT_OFF)
    return log_sum(log_odds, 0)


cdef double unevenness(const Stretch *stretch) noexcept nogil:
    """Return from 0 to 1 how plainly top values outnumber the next lower ones, beyond chance."""
    cdef const Survival *s = stretch.survival
    cdef double upper, lower, steps = 0, total = 0
    cdef Py_ssize_t i = stretch.first + 1, held = min(s.size, <Py_ssize_t>HELD_EXACTLY)
    if s.ranks[held - 1] == held:  # None repeats at all.
        return 0
    while i < s.size and s.ranks[i] <= HELD_EXACTLY:
        upper, lower = s.ranks[i - 1] - rank_above(s, i - 1), s.ranks[i] - s.ranks[i - 1]
        steps, total, i = steps + 2 * max(upper - lower, 0.0) ** 2, total + lower + upper, i + 1
    return weight_at(steps / total - 3, 2) if total else 0  # Chance gives a ratio of 1.


cdef Lumps lumps_in(Priors priors, const Stretch *s, Measured *m, Scores smooth) noexcept nogil:
    """Find the noise that explains the slopes of `m` best. Their own gives the scores `smooth`."""
    if roughness_of(&m.segments) < SMOOTH_STEPS:
        return Lumps(1, -INFINITY)
    cdef double most = s.cuts.ranks[s.cuts.size - 1] / s.cuts.lumpiness / FEWEST_LUMPS
    cdef double[MOST_NOISES] evidence  # Of the power laws, at the noises 1, 4, 16, ...
    cdef Py_ssize_t last = 0, peak = 0
    evidence[0] = smooth.heavy.log_evidence
    while pow(4, last + 1) <= most and last + 1 < MOST_NOISES:
        if not evidence[last] > max(evidence[0], evidence[peak]) - DIP * m.segments.size:
            break
        last += 1
        priors.heavy.gather(&m.segments, pow(4, last), &m.evidence)
        evidence[last] = priors.heavy.average_of(&m.evidence).log_evidence
        if not peak or evidence[last] > evidence[peak]:
            peak = last
    cdef double log_odds = LUMPY_LOG_ODDS + (REPEATED_LOG_ODDS - LUMPY_LOG_ODDS) * unevenness(s)
    # Light tails seldom add 1 to these odds.
    if not peak or log_odds + evidence[peak] - evidence[0] < -DOUBT - 1:
        return Lumps(1, -INFINITY)
    cdef double before = evidence[peak - 1], after, noise = pow(4, peak)
    if peak < last and evidence[peak] > before:
        after = evidence[peak + 1]  # A parabola's top.
        noise *= pow(4, (after - before) / (4 * evidence[peak] - 2 * before - 2 * after))
    priors.heavy.gather(&m.segments, noise, &m.evidence)
    log_odds += log_evidence_of(scores_of(priors, m)) - log_evidence_of(smooth)
    return Lumps(noise, log_odds)


cdef int with_any_lumps(
    Priors priors, const Stretch *s, const Bumps *bumps, double timed_out, Reading *out
) except -1 nogil:
    """Read the stretch as it is cut and, if its slopes are noisy, cut more coarsely."""
    cdef Measured m
    cdef Stretch coarse
    cdef Reading lumpy
    measure_at(priors, s, timed_out, 0, &m)
    cdef Scores scores = scores_of(priors, &m)
    cdef double gain = with_any_cap(priors, s, scores, out)
    cdef Lumps lumps = lumps_in(priors, s, &m, scores)
    while lumps.log_odds > -DOUBT and lumps.noise > 1:
        cut(s.survival, s.first, lumps.noise * s.cuts.lumpiness, s.share, &coarse)
        bridge(&coarse, bumps)
        if coarse.cuts.size > FEWEST_SEGMENTS:
            measure_at(priors, &coarse, timed_out, 0, &m)
            lumps.log_odds += with_any_cap(priors, &coarse, scores_of(priors, &m), &lumpy) - gain
            pool(out, &lumpy, weight_at(lumps.log_odds, DOUBT), LUMPS)
            break
        lumps.noise /= 2
    return 0


cdef int explain(
    Priors priors, const Stretch *stretch, double timed_out, Reading *out
) except -1 nogil:
    """Fit `stretch`, whose dropped values include `timed_out` that a timeout may have lowered.

    It must have more cuts than the first cutoff needs.
    """
    cdef Bumps bumps, none
    cdef Stretch bridged
    cdef Reading bumpy
    cdef Py_ssize_t i
    find_bumps(stretch, &bumps)
    none.size = 0
    if bumps.weight < 1:
        with_any_lumps(priors, stretch, &none, timed_out, out)
    if bumps.weight > 0:
        bridged = stretch[0]
        bridge(&bridged, &bumps)
        with_any_lumps(priors, &bridged, &bumps, timed_out, &bumpy)
        bumpy.bump_low, bumpy.bump_high = bumps.bump[0].low, bumps.bump[0].high
        for i in range(bumps.size):
            bumpy.fitted_n += bumps.bump[i].excess
        pool(out, &bumpy, bumps.weight, BUMPS)
    return 0
