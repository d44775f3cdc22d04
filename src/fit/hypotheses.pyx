"""Average the fit over three hypotheses about the data: truncation, overdispersion, narrow modes.

The functions nest: each fits with and without its hypothesis, and pools the two (pooling.pxd).
Overdispersion is a factor on the variance of every slope, so that n values have an effective sample
size of n / dispersion. estimate.pyx pools a fourth hypothesis, a point mass, around these.
"""

from libc.math cimport INFINITY, NAN, exp, log, pow
from pooling cimport (
    NARROW_MODES,
    OVERDISPERSION,
    TRUNCATION,
    TailFit,
    no_disagreement,
    pool,
    weight_at,
)
from survival cimport SurvivalCurve, rank_above
from vectorised cimport Segments

from tailfast._kernels.modes cimport Modes, bridge, find_modes
from tailfast._kernels.posterior cimport (
    FEWEST_TRUNCATED,
    Measured,
    Posterior,
    Priors,
    Rivals,
    integrate_truncated,
    log_sum,
    measure_at,
    mixture,
    posterior_at,
    posterior_of,
    rivals_of,
    weighted,
)
from tailfast._kernels.rounding cimport allow_for_rounding
from tailfast._kernels.segments cimport Segmented, cut, roughness_of

cdef double MARGIN = 3  # Log odds within this of 0 leave weight to both fits.
cdef double SMALL_TAIL = 0.02  # As a share of the values.
cdef double TRUNCATION_LOG_PRIOR = log(0.005)
# The log odds of dispersion before the slopes are seen, and if values repeat unevenly.
cdef double OVERDISPERSED_LOG_ODDS = -3, REPEATED_LOG_ODDS = 2
cdef double SMOOTH_STEPS = 1.5  # Neighbouring slopes whose mean chi-square is less are independent.
cdef double FEWEST_EFFECTIVE = 50  # The effective sample size under any dispersion.
# Four times too much noise costs a segment 0.3 of log evidence. After half that, it may rise again.
cdef double DIP = 0.15

cdef enum:
    FEWEST_SEGMENTS = 10  # In fewer, neither noise nor truncation can be told from shape.
    HELD_EXACTLY = 1024  # The top values of a default sketch.
    MOST_NOISES = 40


cdef struct Overdispersion:
    double noise  # By what factor the slopes are noisier than a curve's dispersion explains,
    double log_odds  # and the odds of that, with no values truncated but the censored.


cdef inline double log_evidence_of(Rivals rivals) noexcept nogil:
    return log_sum(rivals.heavy.log_evidence, rivals.light)


cdef TailFit fit_of(Priors priors, const Segmented *s, Posterior p, Rivals plain) noexcept nogil:
    """Complete the posterior `p`, whose number of truncated values may differ from `plain`'s."""
    cdef double light = plain.light
    cdef Rivals own = plain
    cdef Measured m
    if p.truncated != plain.heavy.truncated:
        measure_at(priors, s, p.truncated, 0, &m)
        own = rivals_of(priors, &m)
        # A light tail may be capped too. It is not given every count, so it pays for this one.
        light = max(light, own.light - 2)
    cdef TailFit fit
    fit.log_xi, fit.variance, fit.disagreement = p.log_xi, p.variance, no_disagreement()
    fit.log_odds_light, fit.bin = light - p.log_evidence, s.bins[p.threshold + 1]
    fit.truncated, fit.fitted_n, fit.dispersion = p.truncated, s.cuts.n, s.cuts.dispersion
    fit.mode_low = fit.mode_high = NAN
    allow_for_rounding(priors, s, own.heavy, &fit)
    return fit


cdef Posterior with_censoring(Priors priors, const Segmented *s, Posterior plain) noexcept nogil:
    """Mix three accounts of a point mass: the tail lost just its values, none, or any number."""
    cdef Posterior[3] parts
    parts[0] = weighted(plain, 0.8)
    parts[1] = weighted(posterior_at(priors, priors.heavy, s, 0, 0), 0.1)
    parts[2] = weighted(integrate_truncated(priors, s, -INFINITY), 0.1)
    return mixture(parts, 3)


cdef bint may_be_truncated(const Segmented *s, Rivals plain) noexcept nogil:
    """Spare the search unless the top slopes fall, or a straight tail would reach much further."""
    cdef double top = s.survival.highs[s.first]
    if top == INFINITY or s.cuts.size <= FEWEST_SEGMENTS:
        return False
    if s.cuts.ranks[plain.heavy.threshold + 1] < SMALL_TAIL * s.cuts.n:
        return True  # The drop at a truncation can itself pass for a short steep tail.
    # High up, where the tail no longer bends.
    cdef Py_ssize_t i = min(plain.heavy.threshold + 1, <Py_ssize_t>FEWEST_SEGMENTS)
    cdef double beyond = s.cuts.ranks[i] * pow(s.cuts.levels[i] / top, exp(-plain.heavy.log_xi))
    return plain.light > plain.heavy.log_evidence or beyond > FEWEST_TRUNCATED * s.cuts.dispersion


cdef double average_over_truncation(
    Priors priors, const Segmented *s, Rivals plain, TailFit *out
) noexcept nogil:
    """Fit the curve with and without truncation, unless a point mass shows censoring.

    Return what the chance of truncated values adds to the log evidence.
    """
    cdef Posterior capped
    cdef TailFit truncated_fit
    cdef double log_odds = -INFINITY, to_beat = log_evidence_of(plain) - TRUNCATION_LOG_PRIOR
    if plain.heavy.truncated:
        capped = with_censoring(priors, s, plain.heavy)
        out[0] = fit_of(priors, s, capped, plain)
        return log_sum(capped.log_evidence, plain.light) - log_evidence_of(plain)
    if may_be_truncated(s, plain):
        capped = integrate_truncated(priors, s, to_beat - MARGIN)
        log_odds = capped.log_evidence - to_beat
    cdef double weight = weight_at(log_odds, MARGIN)
    if weight < 1:
        out[0] = fit_of(priors, s, plain.heavy, plain)
    if not weight:
        return 0
    truncated_fit = fit_of(priors, s, capped, plain)
    pool(out, &truncated_fit, weight, TRUNCATION)
    return log_sum(log_odds, 0)


cdef double excess_repeats(const Segmented *curve) noexcept nogil:
    """Return from 0 to 1 how plainly top values outnumber the next lower ones, beyond chance."""
    cdef const SurvivalCurve *s = curve.survival
    cdef double upper, lower, steps = 0, total = 0
    cdef Py_ssize_t i = curve.first + 1, held = min(s.size, <Py_ssize_t>HELD_EXACTLY)
    if s.ranks[held - 1] == held:  # None repeats at all.
        return 0
    while i < s.size and s.ranks[i] <= HELD_EXACTLY:
        upper, lower = s.ranks[i - 1] - rank_above(s, i - 1), s.ranks[i] - s.ranks[i - 1]
        steps, total, i = steps + 2 * max(upper - lower, 0.0) ** 2, total + lower + upper, i + 1
    # Two Poisson counts of one mean differ with the variance of their sum, so chance gives 1.
    return weight_at(steps / total - 3, 2) if total else 0


cdef Overdispersion find_overdispersion(
    Priors priors, const Segmented *s, Measured *m, Rivals smooth
) noexcept nogil:
    """Find the noise that explains the slopes of `m` best. Their own gives the rivals `smooth`."""
    cdef const Segments *segments = m.regression.segments
    if roughness_of(segments) < SMOOTH_STEPS:
        return Overdispersion(1, -INFINITY)
    cdef double most = s.cuts.ranks[s.cuts.size - 1] / s.cuts.dispersion / FEWEST_EFFECTIVE
    cdef double[MOST_NOISES] evidence  # Of the power laws, at the noises 1, 4, 16, ...
    cdef Py_ssize_t last = 0, peak = 0
    evidence[0] = smooth.heavy.log_evidence
    while pow(4, last + 1) <= most and last + 1 < MOST_NOISES:
        if not evidence[last] > max(evidence[0], evidence[peak]) - DIP * segments.size:
            break
        last += 1
        priors.models.prepare(segments, pow(4, last), &m.regression)
        evidence[last] = posterior_of(priors, priors.heavy, m).log_evidence
        if not peak or evidence[last] > evidence[peak]:
            peak = last
    cdef double log_odds = OVERDISPERSED_LOG_ODDS + (
        REPEATED_LOG_ODDS - OVERDISPERSED_LOG_ODDS
    ) * excess_repeats(s)
    # Light tails seldom add 1 to these odds.
    if not peak or log_odds + evidence[peak] - evidence[0] < -MARGIN - 1:
        return Overdispersion(1, -INFINITY)
    cdef double before = evidence[peak - 1], after, noise = pow(4, peak)
    if peak < last and evidence[peak] > before:
        after = evidence[peak + 1]  # A parabola's top.
        noise *= pow(4, (after - before) / (4 * evidence[peak] - 2 * before - 2 * after))
    priors.models.prepare(segments, noise, &m.regression)
    log_odds += log_evidence_of(rivals_of(priors, m)) - log_evidence_of(smooth)
    return Overdispersion(noise, log_odds)


cdef int average_over_dispersion(
    Priors priors, const Segmented *s, const Modes *modes, double censored, TailFit *out
) except -1 nogil:
    """Fit the curve as it is cut and, if its slopes are noisy, cut more coarsely."""
    cdef Measured m
    cdef Segmented coarse
    cdef TailFit coarse_fit
    measure_at(priors, s, censored, 0, &m)
    cdef Rivals rivals = rivals_of(priors, &m)
    cdef double gain = average_over_truncation(priors, s, rivals, out)
    cdef Overdispersion excess = find_overdispersion(priors, s, &m, rivals)
    while excess.log_odds > -MARGIN and excess.noise > 1:
        cut(s.survival, s.first, excess.noise * s.cuts.dispersion, s.share, &coarse)
        bridge(&coarse, modes)
        if coarse.cuts.size > FEWEST_SEGMENTS:
            measure_at(priors, &coarse, censored, 0, &m)
            excess.log_odds += average_over_truncation(
                priors, &coarse, rivals_of(priors, &m), &coarse_fit
            ) - gain
            pool(out, &coarse_fit, weight_at(excess.log_odds, MARGIN), OVERDISPERSION)
            break
        excess.noise /= 2
    return 0


cdef int average_hypotheses(
    Priors priors, const Segmented *curve, double censored, TailFit *out
) except -1 nogil:
    """Fit `curve`, whose dropped values include `censored` that a timeout may have lowered.

    It must have at least four cuts.
    """
    cdef Modes modes, none
    cdef Segmented bridged
    cdef TailFit with_modes
    cdef Py_ssize_t i
    find_modes(curve, &modes)
    none.size = 0
    if modes.weight < 1:
        average_over_dispersion(priors, curve, &none, censored, out)
    if modes.weight > 0:
        bridged = curve[0]
        bridge(&bridged, &modes)
        average_over_dispersion(priors, &bridged, &modes, censored, &with_modes)
        with_modes.mode_low, with_modes.mode_high = modes.mode[0].low, modes.mode[0].high
        for i in range(modes.size):
            with_modes.fitted_n += modes.mode[i].excess
        pool(out, &with_modes, modes.weight, NARROW_MODES)
    return 0
