"""Estimate the tail index of a survival curve, and diagnose whether its tail is a power law.

This is the entry to src/fit, for one sample or for a table's rows. It sets the outliers aside
(outliers.pyx), cuts the rest into segments (segments.pyx), and averages the models of their slopes
(averaging.pyx) under each hypothesis about the data (hypotheses.pyx).
"""

from libc.math cimport NAN, exp, fabs, sqrt
from libc.stdint cimport int64_t
from pooling cimport POINT_MASS, Disagreement, TailFit, pool
from rows cimport Rows, row_of, rows_of
from survival cimport SurvivalCurve, orient, rank_above, survival_of
from vectorised cimport FIRST_THRESHOLD

from tailfast._kernels.filled cimport ramp_step
from tailfast._kernels.hypotheses cimport average_hypotheses
from tailfast._kernels.outliers cimport Candidates, Outliers, find_outliers
from tailfast._kernels.posterior cimport FEWEST_TRUNCATED, Priors
from tailfast._kernels.segments cimport Segmented, cut

# Log odds of a light tail. `python -m bench.accuracy verdict` shows how often each is wrong.
cdef double POWER_LAW_ODDS = -0.5, LIGHT_ODDS = 4
cdef double WIDEST_SD = 0.15  # Of log(alpha). Beyond it, the interval spans over a factor of 1.8.
cdef double STEEP_ALPHA = 5, ABRUPT_ALPHA = 30
cdef double Z = 1.96  # Of the 95% interval.
cdef double RAMP_LOG_SD = 0.7  # Of alpha, where a few stalls make the whole top of the sample.
cdef double LEAST_EFFECTIVE = 44  # Uneven weights that are worth fewer values are why a fit fails.

cdef enum:
    FEWEST = 20  # Values.
    FEWEST_DISTINCT = 10  # Distinct values that a tail needs to show a straight line.

FEWEST_VALUES, WIDEST_LOG_SD = FEWEST, WIDEST_SD


cpdef enum Diagnosis:  # The grounds of a verdict. tailfast/_fit/verdict.py words each.
    STRAIGHT
    MAY_STEEPEN
    ROUGH
    HAS_MODE
    STEEP
    FEW_DISTINCT
    RAMP
    ABRUPT
    STEEPENING
    # With these, there is no fit.
    TOO_FEW
    TOO_DISPERSED
    TOO_NARROW
    TOO_UNEVEN
    TOO_WILD


cdef struct Estimate:  # The class of that name in tailfast/_fit/estimate.py has the meanings.
    int64_t diagnosis
    double alpha, log_sd
    int64_t k
    double threshold
    int64_t distinct
    double mode_low, mode_high
    int64_t sentinel_bins, outlier_bins
    double cap_level
    int64_t is_filled
    double ramp_step, truncated, fitted_n, dispersion
    int64_t is_overdispersed, hypothesis
    double alpha_with, alpha_without
    int64_t n, positives, bins
    double effective_n
    int64_t at_limit


cdef bint is_disputed(const TailFit *fit) noexcept nogil:
    """Whether the interval holds two fits, of which the likelier alone would not hold both."""
    cdef Disagreement d = fit.disagreement
    cdef double further = max(fabs(d.log_xi_with - fit.log_xi), fabs(d.log_xi_without - fit.log_xi))
    cdef double apart = fabs(d.log_xi_with - d.log_xi_without)
    return further <= Z * sqrt(fit.variance) and apart > Z * sqrt(d.variance)


cdef Diagnosis diagnose(const Estimate *e, const TailFit *fit) noexcept nogil:
    if e.ramp_step:
        return RAMP
    if fit.log_odds_light > LIGHT_ODDS:
        return STEEPENING
    if e.alpha > ABRUPT_ALPHA or e.alpha > STEEP_ALPHA and e.distinct < FEWEST_DISTINCT:
        return ABRUPT
    if e.distinct < FEWEST_DISTINCT:
        return FEW_DISTINCT
    if e.alpha > 2 * STEEP_ALPHA:
        return STEEP
    if fit.mode_low > 0:
        return HAS_MODE
    if e.log_sd > WIDEST_SD:
        return ROUGH
    return MAY_STEEPEN if fit.log_odds_light > POWER_LAW_ODDS else STRAIGHT


cdef inline bint can_be_fitted(const Segmented *curve) noexcept nogil:
    return curve.cuts.size > FIRST_THRESHOLD + 1


cdef inline Estimate refused(const SurvivalCurve *s, int64_t why, double dispersion) noexcept nogil:
    """Return an estimate that has only the sizes of the sample, Kish's effective one too."""
    cdef Py_ssize_t last = s.size - 1
    cdef int64_t positives = rank_above(s, s.size)
    cdef double kish = positives if s.weights == NULL else s.weights[last] ** 2 / s.squares[last]
    return Estimate(
        why, NAN, NAN, 0, NAN, 0, NAN, NAN, 0, 0, NAN, 0, 0, 0, 0, dispersion, 0, 0, NAN, NAN,
        s.n, positives, s.size, kish, count_at_limit(s),
    )


cdef inline int64_t count_at_limit(const SurvivalCurve *s) noexcept nogil:
    return s.n - rank_above(s, s.size) if s.is_complete and s.is_bounded else 0


cdef int refuse_uncut(const SurvivalCurve *s, Estimate *e) except -1 nogil:
    """Blame the dispersion or the weights if they, and not the values, leave too little to cut."""
    cdef Segmented whole
    cut(s, 0, 1, 1, &whole)
    e[0] = refused(s, TOO_NARROW, 1)
    if can_be_fitted(&whole):
        e.diagnosis, e.dispersion = TOO_DISPERSED, s.dispersion
    elif e.effective_n < min(e.positives / 2.0, LEAST_EFFECTIVE):
        e.diagnosis = TOO_UNEVEN
    return 0


cdef int fit_below(
    Priors priors, const SurvivalCurve *s, Outliers outliers, double share, TailFit *out
) except -1 nogil:
    """Fit the values under the `outliers`. Return whether they are enough."""
    cdef Segmented curve
    cut(s, outliers.bins, max(s.dispersion, 1.0), share if s.dispersion > 1 else 1, &curve)
    if not can_be_fitted(&curve):
        return False
    # Values that rounding put at a bounded tail's limit are missing from its top, as timeouts are.
    cdef int64_t at_limit = count_at_limit(s)
    cdef double censored = curve.dropped - rank_above(s, outliers.sentinels)
    censored += at_limit if at_limit >= FEWEST_TRUNCATED else 0
    average_hypotheses(priors, &curve, censored, out)
    return True


cdef int estimate_into(
    Priors priors, const SurvivalCurve *s, double share, Estimate *e
) except -1 nogil:
    cdef Candidates candidates
    cdef TailFit found, with_mass
    if s.ranks[s.size - 1] < FEWEST:
        e[0] = refused(s, TOO_FEW, 1)
        return 0
    find_outliers(s, &candidates)
    cdef Outliers outliers = candidates.certain
    if not fit_below(priors, s, outliers, share, &found):
        outliers, candidates.weight = Outliers(0, 0, NAN, False), 0
        if not fit_below(priors, s, outliers, share, &found):
            return refuse_uncut(s, e)
    if found.mode_low > 0:
        candidates.weight = 0  # A mode already explains why the top values crowd.
    if candidates.weight and fit_below(priors, s, candidates.possible, share, &with_mass):
        pool(&found, &with_mass, candidates.weight, POINT_MASS)
        if candidates.weight > 0.5:
            outliers = candidates.possible
    e[0] = refused(s, TOO_WILD, found.dispersion)
    if not (fabs(found.log_xi) < 100 and found.variance > 0):
        return 0

    cdef Py_ssize_t bin = min(found.bin, s.size - 2)
    e.alpha, e.log_sd = exp(-found.log_xi), sqrt(found.variance)
    e.distinct = found.bin + 1 - outliers.bins
    e.k, e.threshold = s.ranks[bin], s.highs[bin + 1]
    e.sentinel_bins, e.outlier_bins = outliers.sentinels, outliers.bins
    e.cap_level, e.is_filled = outliers.cap_level, outliers.is_filled
    e.ramp_step = 0 if outliers.is_filled else ramp_step(s, outliers.sentinels)
    e.truncated, e.fitted_n = found.truncated, found.fitted_n
    e.is_overdispersed = e.dispersion > max(s.dispersion, 1.0)
    e.mode_low, e.mode_high = found.mode_low, found.mode_high
    if is_disputed(&found):
        e.hypothesis = found.disagreement.hypothesis
        e.alpha_with = exp(-found.disagreement.log_xi_with)
        e.alpha_without = exp(-found.disagreement.log_xi_without)
    e.diagnosis = diagnose(e, &found)
    if e.ramp_step:
        e.log_sd = max(e.log_sd, RAMP_LOG_SD)
    return 0


def estimate(Priors priors not None, survival, double share=1):
    """Return the bytes of an `Estimate`. With dispersion, it fits the top `share`."""
    cdef SurvivalCurve s = survival_of(survival)
    cdef Estimate e
    with nogil:
        estimate_into(priors, &s, share, &e)
    return (<char *>&e)[:sizeof(e)]


def estimate_rows(Priors priors not None, curves, orientation, Estimate[::1] out):
    """Write the estimate for each of `curves`. A row without a bin has too few values."""
    cdef Rows rows = rows_of(curves)
    cdef SurvivalCurve s
    cdef Py_ssize_t i
    if out.shape[0] != rows.size:
        raise ValueError("out must have a place for each row")
    orient(&rows.all, orientation)
    with nogil:
        for i in range(rows.size):
            s = row_of(&rows, i)
            if s.size:
                estimate_into(priors, &s, 1, &out[i])
            else:
                out[i] = refused(&s, TOO_FEW, 1)


def count_sentinels(survival):
    """Return how many top bins hold sentinels."""
    cdef SurvivalCurve s = survival_of(survival)
    cdef Candidates candidates
    find_outliers(&s, &candidates)
    return candidates.certain.sentinels
