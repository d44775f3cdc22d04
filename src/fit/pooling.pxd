# Combine two fits of one sample, with and without a hypothesis, by the evidence for each.

from libc.math cimport NAN


cdef enum Hypothesis:  # About the data. tailfast/_fit/verdict.py words each.
    TRUNCATION
    OVERDISPERSION
    NARROW_MODES
    POINT_MASS


cdef struct Disagreement:  # Between two fits.
    int hypothesis
    double log_xi_with, log_xi_without
    double variance  # Of log(xi) under the likelier one,
    double added  # and what their difference adds to it.


cdef struct TailFit:  # The fit under one set of hypotheses, or several such that are pooled.
    double log_xi, variance
    double log_odds_light
    Disagreement disagreement  # The one that adds most to the variance.
    # These cannot be averaged, and are those of the likeliest fit.
    Py_ssize_t bin  # The last of the tail.
    double truncated, fitted_n, dispersion
    double mode_low, mode_high


cdef inline Disagreement no_disagreement() noexcept nogil:
    return Disagreement(TRUNCATION, NAN, NAN, NAN, 0)


cdef inline double weight_at(double log_odds, double margin) noexcept nogil:
    """Return a hypothesis's weight, which rises evenly between log odds of -`margin` and `margin`.

    No model is right for real data, so odds overstate what is known, and their own weights would
    flip with a few values. A weight of exactly 0 or 1 also spares the work of one fit.
    """
    cdef double weight = 0.5 + log_odds / (2 * margin)
    return min(weight, 1.0) if weight > 0 else 0


cdef inline void pool(
    TailFit *without, const TailFit *having, double weight, Hypothesis hypothesis
) noexcept nogil:
    """Give this `weight` to the fit that has the `hypothesis`, and pool it into the other.

    At a weight of 1 the other is only overwritten.
    """
    cdef TailFit out = having[0] if weight > 0.5 else without[0]
    cdef double rest = 1 - weight, step, added
    if weight and rest:
        step = having.log_xi - without.log_xi
        # The variance of a choice between the two, but no more than puts both in a 95% interval.
        added = min(weight * rest, (max(weight, rest) / 1.96) ** 2) * step * step
        if added > out.disagreement.added:
            out.disagreement = Disagreement(
                hypothesis, having.log_xi, without.log_xi, out.variance, added
            )
        out.log_xi = without.log_xi + weight * step
        out.variance = rest * without.variance + weight * having.variance + added
        out.log_odds_light = rest * without.log_odds_light + weight * having.log_odds_light
    without[0] = out
