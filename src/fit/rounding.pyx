"""Average the fit over the directions in which the values may have been rounded."""

from libc.math cimport INFINITY, log, sqrt
from normal cimport normal_level
from pooling cimport TailFit
from survival cimport SurvivalCurve, rank_above
from vectorised cimport MOST_CUTS, Cuts, Segments

from tailfast._kernels.posterior cimport Posterior, Priors, log_sum, mixture, posterior_at, weighted
from tailfast._kernels.segments cimport Segmented, measure_slopes


cdef enum:
    DIRECTIONS = 3

# How many units whole values may lie below a smooth tail, and the prior of each. Rounding to the
# nearest, down and up give the first three. Preferential attachment gives about alpha / 2.
cdef double[6] LOSSES = [0, 0.5, -0.5, 0.75, 1, 1.25]
cdef double[6] LOSS_PRIORS = [0.6, 0.15, 0.1, 0.05, 0.05, 0.05]
# Many values fix the shift to less than those steps, and would trust the nearest step too much.
cdef double[10] FINE_LOSSES = [0, 0.5, -0.5, 0.375, 0.625, 0.75, 0.875, 1, 1.125, 1.25]
cdef double FEWEST_FOR_FINE = 500_000, FINE_PRIOR = 0.15 / 7
cdef double FINEST_UNIT = 0.02  # Of the lowest level. Finer rounding hides inside bins.
# For each direction: a third of the prior that priors.py gives a lognormal with no body.
cdef double LOGNORMAL_LOG_PRIOR = -2


cdef double rounding_unit(const Segmented *curve) noexcept nogil:
    """Return the step to which the values seem to be rounded, or 0."""
    cdef const SurvivalCurve *s = curve.survival
    cdef Py_ssize_t last = curve.cuts.size - 1, bin = curve.bins[last]
    cdef double gap = curve.cuts.gaps[last], count = s.ranks[bin] - rank_above(s, bin)
    cdef bint is_repeated = s.lows[bin] == s.highs[bin] and count > 2
    return gap if is_repeated and gap >= FINEST_UNIT * curve.cuts.levels[last] else 0


cdef double evidence_of_shape(const Segments *s, const double *shape) noexcept nogil:
    """Return the log evidence that the log slopes are those of `shape`, plus any constant."""
    cdef double y, weight, total = 0, first = 0, second = 0, log_weights = 0
    cdef Py_ssize_t i
    for i in range(s.size):
        y, weight = s.log_slope[i] - shape[i], 1 / s.variance[i]
        total, first, second = total + weight, first + weight * y, second + weight * y * y
        log_weights += log(weight)
    return (first * first / total - second + log_weights - log(total)) / 2


cdef double rounded_lognormal(const Segmented *s, double truncated, double unit) noexcept nogil:
    """Return the log evidence that all the values are those of one lognormal law, rounded.

    The models allow for any law of whole numbers, which blurs the lowest segments. Only those
    tell a lognormal from a steep shifted power law, and rounding says exactly where they end.
    """
    cdef Cuts cuts = s.cuts
    cdef Segments segments
    cdef double[MOST_CUTS] shape
    cdef double n = cuts.n + truncated, total = -INFINITY, own, t, z, upper_t = 0, upper_z = 0
    cdef Py_ssize_t i
    if s.survival.is_complete and not (cuts.is_weighted or s.survival.is_bounded):
        n += s.survival.n - s.survival.ranks[s.survival.size - 1]  # These were rounded to zero.
    for i in range(cuts.size):
        t, cuts.gaps[i] = log((cuts.ranks[i] + truncated) / n), 0
        z = normal_level(t, upper_z if i else sqrt(max(-2 * t - 3, 0.0)))
        if i:
            shape[i - 1] = log((upper_z - z) / (t - upper_t))
        upper_t, upper_z = t, z
    for i in range(DIRECTIONS):
        measure_slopes(&cuts, truncated, LOSSES[i] * unit, &segments)
        own = evidence_of_shape(&segments, shape)
        if own > -INFINITY:
            total = log_sum(total, own)
    return total + LOGNORMAL_LOG_PRIOR


cdef void allow_for_rounding(
    Priors priors, const Segmented *s, Posterior nearest, TailFit *fit
) noexcept nogil:
    """Move `fit` as far as averaging over the direction of rounding moves `nearest`."""
    cdef double unit = rounding_unit(s), loss
    if not unit:
        return
    cdef bint is_fine = s.cuts.n >= FEWEST_FOR_FINE
    cdef Py_ssize_t i, size = 10 if is_fine else 6
    cdef Posterior[10] parts
    parts[0] = weighted(nearest, LOSS_PRIORS[0])
    for i in range(1, size):
        loss = FINE_LOSSES[i] if is_fine else LOSSES[i]
        parts[i] = posterior_at(priors, priors.heavy, s, nearest.truncated, loss * unit)
        parts[i] = weighted(parts[i], FINE_PRIOR if is_fine and i >= DIRECTIONS else LOSS_PRIORS[i])
    cdef Posterior mixed = mixture(parts, size)
    cdef double log_odds = rounded_lognormal(s, nearest.truncated, unit) - mixed.log_evidence
    fit.log_xi += mixed.log_xi - nearest.log_xi
    fit.variance *= mixed.variance / nearest.variance
    fit.log_odds_light = log_sum(fit.log_odds_light, log_odds)
