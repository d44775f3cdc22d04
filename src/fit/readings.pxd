# Pool two readings of one sample, such as with and without a cut-off, by the evidence for each.

from libc.math cimport NAN


cdef enum Feature:  # What one of two readings has. tailfast/_fit/verdict.py words each.
    CUT_OFF
    LUMPS
    BUMPS
    PILE


cdef struct Division:  # Between two readings.
    int feature
    double log_xi_with, log_xi_without
    double variance  # Of log(xi) under the likelier one,
    double added  # and what their difference adds to it.


cdef struct Reading:  # One account of a survival curve, or several that are pooled.
    double log_xi, variance
    double log_odds_light
    Division division  # The one that adds most to the variance.
    # These cannot be averaged, and are those of the likeliest account.
    Py_ssize_t cell  # The last of the tail.
    double hidden, fitted_n, lumpiness
    double bump_low, bump_high


cdef inline Division undivided() noexcept nogil:
    return Division(CUT_OFF, NAN, NAN, NAN, 0)


cdef inline double weight_at(double log_odds, double doubt) noexcept nogil:
    """Return the weight of a reading, which rises evenly between log odds of -`doubt` and `doubt`.

    No model is right for real data, so odds overstate what is known, and their own weights would
    flip with a few values. A weight of exactly 0 or 1 also spares the work of one reading.
    """
    cdef double weight = 0.5 + log_odds / (2 * doubt)
    return min(weight, 1.0) if weight > 0 else 0


cdef inline void pool(
    Reading *without, const Reading *having, double weight, Feature feature
) noexcept nogil:
    """Give this `weight` to the reading that has the `feature`, and pool it into the other.

    At a weight of 1 the other is only overwritten.
    """
    cdef Reading out = having[0] if weight > 0.5 else without[0]
    cdef double rest = 1 - weight, step, added
    if weight and rest:
        step = having.log_xi - without.log_xi
        # The variance of a choice between the two, but no more than puts both in a 95% interval.
        added = min(weight * rest, (max(weight, rest) / 1.96) ** 2) * step * step
        if added > out.division.added:
            out.division = Division(feature, having.log_xi, without.log_xi, out.variance, added)
        out.log_xi = without.log_xi + weight * step
        out.variance = rest * without.variance + weight * having.variance + added
        out.log_odds_light = rest * without.log_odds_light + weight * having.log_odds_light
    without[0] = out
