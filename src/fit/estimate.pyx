"""From a survival curve to all that `fit` finds in it, for one sample or for many."""

from libc.math cimport NAN, exp, fabs, sqrt
from libc.stdint cimport int64_t
from readings cimport PILE, Division, Reading, pool
from rows cimport Rows, row_of, rows_of
from survival cimport Survival, orient, rank_above, survival_of
from vectorised cimport FIRST_CUTOFF

from tailfast._kernels.explanation cimport explain
from tailfast._kernels.filled cimport ramp_step
from tailfast._kernels.posterior cimport FEWEST_HIDDEN, Priors
from tailfast._kernels.segments cimport Stretch, cut
from tailfast._kernels.strays cimport Strays, Suspects, strays_of

# Log odds of a light tail. `python -m bench.accuracy verdict` shows how often each is wrong.
cdef double POWER_LAW_ODDS = -0.5, LIGHT_ODDS = 4
cdef double WIDEST_SD = 0.15  # Of log(alpha). Beyond it, the interval spans over a factor of 1.8.
cdef double STEEP_ALPHA = 5, ABRUPT_ALPHA = 30
cdef double SCORE = 1.96  # Of the 95% interval.
cdef double RAMP_LOG_SD = 0.7  # Of alpha, where a few stalls make the whole top of the sample.
cdef double LEAST_WORTH = 44  # Uneven weights that are worth fewer values are why a fit fails.

cdef enum:
    FEWEST = 20  # Values.
    FEWEST_LEVELS = 10  # Distinct values that a tail needs to show a straight line.

FEWEST_VALUES, WIDEST_LOG_SD = FEWEST, WIDEST_SD


cpdef enum Finding:  # tailfast/_fit/verdict.py words each.
    STRAIGHT
    MAY_STEEPEN
    ROUGH
    BUMP
    STEEP
    FEW_LEVELS
    RAMP
    ABRUPT
    STEEPENING
    # With these, there is no fit.
    TOO_FEW
    TOO_LUMPY
    TOO_NARROW
    TOO_UNEVEN
    TOO_WILD


cdef struct Estimate:  # The class of that name in tailfast/_fit/estimate.py has the meanings.
    int64_t finding
    double alpha, log_sd
    int64_t k
    double threshold
    int64_t levels
    double bump_low, bump_high
    int64_t sentinel_bins, outlier_bins
    double pile_level
    int64_t is_filled
    double ramp_step, hidden, fitted_n, lumpiness
    int64_t is_lumpy, feature
    double alpha_with, alpha_without


cdef bint is_divided(const Reading *r) noexcept nogil:
    """Whether the interval holds two readings, of which the likelier alone would not hold both."""
    cdef Division d = r.division
    cdef double further = max(fabs(d.log_xi_with - r.log_xi), fabs(d.log_xi_without - r.log_xi))
    cdef double apart = fabs(d.log_xi_with - d.log_xi_without)
    return further <= SCORE * sqrt(r.variance) and apart > SCORE * sqrt(d.variance)


cdef Finding judge(const Estimate *e, const Reading *r) noexcept nogil:
    if e.ramp_step:
        return RAMP
    if r.log_odds_light > LIGHT_ODDS:
        return STEEPENING
    if e.alpha > ABRUPT_ALPHA or e.alpha > STEEP_ALPHA and e.levels < FEWEST_LEVELS:
        return ABRUPT
    if e.levels < FEWEST_LEVELS:
        return FEW_LEVELS
    if e.alpha > 2 * STEEP_ALPHA:
        return STEEP
    if r.bump_low > 0:
        return BUMP
    if e.log_sd > WIDEST_SD:
        return ROUGH
    return MAY_STEEPEN if r.log_odds_light > POWER_LAW_ODDS else STRAIGHT


cdef inline bint can_be_fitted(const Stretch *stretch) noexcept nogil:
    return stretch.cuts.size > FIRST_CUTOFF + 1


cdef inline Estimate refused(int64_t why, double lumpiness) noexcept nogil:
    return Estimate(
        why, NAN, NAN, 0, NAN, 0, NAN, NAN, 0, 0, NAN, 0, 0, 0, 0, lumpiness, 0, 0, NAN, NAN
    )


cdef int refuse_uncut(const Survival *s, Estimate *e) except -1 nogil:
    """Blame the lumps or the weights if they, and not the values, leave too little to cut."""
    cdef Py_ssize_t last = s.size - 1
    cdef Stretch whole
    cut(s, 0, 1, 1, &whole)
    e[0] = refused(TOO_LUMPY, s.lumpiness) if can_be_fitted(&whole) else refused(TOO_NARROW, 1)
    if e.finding == TOO_NARROW and s.weights != NULL:
        if s.weights[last] ** 2 / s.squares[last] < min(s.ranks[last] / 2.0, LEAST_WORTH):
            e.finding = TOO_UNEVEN
    return 0


cdef int read_below(
    Priors priors, const Survival *s, Strays strays, double share, Reading *out
) except -1 nogil:
    """Fit the values under the `strays`. Return whether they are enough."""
    cdef Stretch stretch
    cut(s, strays.cells, max(s.lumpiness, 1.0), share if s.lumpiness > 1 else 1, &stretch)
    if not can_be_fitted(&stretch):
        return False
    # Values that rounding put at a bounded tail's limit are missing from its top, as timeouts are.
    cdef int64_t at_limit = s.n - s.ranks[s.size - 1] if s.is_complete and s.is_bounded else 0
    cdef double timed_out = stretch.dropped - rank_above(s, strays.codes)
    explain(priors, &stretch, timed_out + (at_limit if at_limit >= FEWEST_HIDDEN else 0), out)
    return True


cdef int estimate_into(Priors priors, const Survival *s, double share, Estimate *e) except -1 nogil:
    cdef Suspects suspects
    cdef Reading found, piled
    if s.ranks[s.size - 1] < FEWEST:
        e[0] = refused(TOO_FEW, 1)
        return 0
    strays_of(s, &suspects)
    cdef Strays strays = suspects.sure
    if not read_below(priors, s, strays, share, &found):
        strays, suspects.weight = Strays(0, 0, NAN, False), 0
        if not read_below(priors, s, strays, share, &found):
            return refuse_uncut(s, e)
    if found.bump_low > 0:
        suspects.weight = 0  # A bump already explains why the top values crowd.
    if suspects.weight and read_below(priors, s, suspects.possible, share, &piled):
        pool(&found, &piled, suspects.weight, PILE)
        if suspects.weight > 0.5:
            strays = suspects.possible
    e[0] = refused(TOO_WILD, found.lumpiness)
    if not (fabs(found.log_xi) < 100 and found.variance > 0):
        return 0

    cdef Py_ssize_t cell = min(found.cell, s.size - 2)
    e.alpha, e.log_sd = exp(-found.log_xi), sqrt(found.variance)
    e.levels = found.cell + 1 - strays.cells
    e.k, e.threshold = s.ranks[cell], s.highs[cell + 1]
    e.sentinel_bins, e.outlier_bins = strays.codes, strays.cells
    e.pile_level, e.is_filled = strays.pile_level, strays.is_filled
    e.ramp_step = 0 if strays.is_filled else ramp_step(s, strays.codes)
    e.hidden, e.fitted_n = found.hidden, found.fitted_n
    e.is_lumpy = e.lumpiness > max(s.lumpiness, 1.0)
    e.bump_low, e.bump_high = found.bump_low, found.bump_high
    if is_divided(&found):
        e.feature, e.alpha_with = found.division.feature, exp(-found.division.log_xi_with)
        e.alpha_without = exp(-found.division.log_xi_without)
    e.finding = judge(e, &found)
    if e.ramp_step:
        e.log_sd = max(e.log_sd, RAMP_LOG_SD)
    return 0


def estimate(Priors priors not None, survival, double share=1):
    """Return the fields of an `Estimate`, by name. A lumpy fit takes only the top `share`."""
    cdef Survival s = survival_of(survival)
    cdef Estimate e
    with nogil:
        estimate_into(priors, &s, share, &e)
    return e


def estimate_rows(Priors priors not None, cells, orientation, Estimate[::1] out):
    """Write the estimate for each row of `cells`. A row without a cell has too few values."""
    cdef Rows rows = rows_of(cells)
    cdef Survival s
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
                out[i] = refused(TOO_FEW, 1)


def count_codes(survival):
    """Return how many top cells are error codes."""
    cdef Survival s = survival_of(survival)
    cdef Suspects suspects
    strays_of(&s, &suspects)
    return suspects.sure.codes
