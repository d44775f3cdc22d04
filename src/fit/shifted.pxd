# The tail model of a shifted power law, P(X > x) = C (x + shift)^-alpha.
#
# Each log slope exceeds log(xi) by an offset, about log(1 + shift / level). That is not linear in
# the shift, so Gauss-Newton steps find the best shift for each threshold, and the first term is the
# offsets' derivative there.

from libc.math cimport INFINITY, expm1, fabs, log
from simd cimport tf_kernels
from vectorised cimport (
    FIRST_THRESHOLD,
    MOST_CUTS,
    STEEPEST,
    Component,
    Equations,
    BestShift,
    Moments,
    Regression,
    Segments,
    Spans,
    TailModel,
    held_exponential,
    padded,
    prior_of,
    solved,
    tf_add_shifted,
    tf_shift_spans,
    with_prior,
    with_segment,
)


cdef enum:
    MOST_STEPS = 12
    HOPELESS = 35  # A log weight this far below the best is negligible.

cdef extern from *:
    const double LONGEST_STEP "1.5"  # In the threshold's offset,
    const double SHORT_STEP "0.5"  # as this is.
    # A step d leaves errors of about d^2 / 2. This keeps them under a ninth of a standard error.
    const double STEP_TOLERANCE "0.05"  # Of d^4 times the total weight.
    # Where nearly all values count as truncated, the level moves thousands of times faster than
    # the rank. No tail does so, and the body's sums would lose every digit.
    const double LARGEST_XI "10.0"


cdef struct Shifted:  # The state of the search.
    const tf_kernels *kernels
    const Regression *regression
    Spans spans
    double shift
    Equations sums  # Over the segments so far, with the terms measured from the last of them.


cdef inline void measure_spans(
    const tf_kernels *kernels, const Segments *s, Spans *spans
) noexcept nogil:
    """Recover the segments' ends from their middles, which descend from an end at 0."""
    cdef double[MOST_CUTS] drops
    cdef double top = 0, length, high = 1
    cdef Py_ssize_t i
    for i in range(padded(s.size)):
        spans.length[i] = 2 * (s.log_drop[i] - top) if i < s.size else 0
        drops[i] = top = top + spans.length[i]
    kernels.exponentials(drops, padded(s.size), -1, spans.low)
    for i in range(padded(s.size)):
        length = max(spans.length[i], 1e-12)  # Near-ties are lost to rounding.
        spans.width[i] = high - spans.low[i] if length > 1e-5 else high * length
        spans.length[i], high = length, spans.low[i]


cdef inline void add_segment(Shifted *tail, Py_ssize_t i) noexcept nogil:
    cdef double shrink = tail.spans.rate[i - 1] / tail.spans.rate[i] if i else 0
    cdef double y = tail.regression.y[i] - tail.spans.offset[i]
    tail.sums = with_segment(tail.sums, tail.regression.weight[i], y, 1, shrink, shrink * shrink)


cdef inline void shift_to(Shifted *tail, double shift, Py_ssize_t threshold) noexcept nogil:
    cdef Py_ssize_t i
    tail.shift, tail.sums = shift, Equations(0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
    tf_shift_spans(tail.kernels, &tail.spans, tail.regression.segments.size, shift)
    for i in range(threshold + 1):
        add_segment(tail, i)


cdef enum Search:
    FOUND
    SKIP_THRESHOLD
    GIVE_UP  # More segments only add to the misfit.


cdef inline Search find_shift(
    Shifted *tail, Py_ssize_t i, Equations prior, double to_beat, Equations *above
) noexcept nogil:
    """Find the best shift for the threshold `i`, and write the tail's likelihood there."""
    cdef Component c
    cdef double offset, error, low, step
    cdef Py_ssize_t steps = 0
    while True:
        # The prior is that of the threshold's whole offset, and the coefficient only its change.
        offset, above[0] = tail.spans.offset[i], with_prior(tail.sums, prior)
        above.c += offset * (prior.b1 - prior.g11 * offset / 2)
        above.b1 -= prior.g11 * offset
        above.b2 -= prior.g12 * offset
        c = solved(above[0])
        # Stop early if even the errors of the linear form could not explain the misfit.
        error = above.g00 * (c.mean1 * c.mean1) * (c.mean1 * c.mean1)
        if fabs(c.mean1) < SHORT_STEP and c.log_weight + error < to_beat:
            return GIVE_UP
        if tail.regression.centre + c.mean0 < -log(10 * STEEPEST):
            return SKIP_THRESHOLD
        if not error > STEP_TOLERANCE:
            return FOUND if c.log_weight > to_beat else GIVE_UP
        if steps == MOST_STEPS:
            return SKIP_THRESHOLD
        steps, low = steps + 1, tail.spans.low[i] + tail.shift
        step = min(max(c.mean1 / (tail.spans.rate[i] * low), -LONGEST_STEP), LONGEST_STEP)
        shift_to(tail, tail.shift + low * expm1(step), i)


cdef inline bint complete(
    const Shifted *tail, Py_ssize_t i, const TailModel *model, BestShift *found
) noexcept nogil:
    """Add the prior of the threshold `i`, and how the body starts there. Return whether it can."""
    cdef const Segments *s = tail.regression.segments
    cdef const double *t = &s.log_share[0]
    cdef Py_ssize_t after = min(i + 1, s.size - 1)
    cdef double slope = (s.log_drop[after] - s.log_drop[i - 1]) / (t[after] - t[i - 1])
    found.threshold, found.offset = i, tail.spans.offset[i]
    found.trend = slope * held_exponential(-found.offset, 708)
    found.offset_trend = slope - found.trend
    found.above.c += model.threshold_power * t[i] + (model.no_body_bonus if after == i else 0)
    return found.trend < LARGEST_XI and slope < 10 * LARGEST_XI


cdef inline void add_shifted_model(
    const tf_kernels *kernels, const Regression *e, const TailModel *model, Moments *moments,
    Py_ssize_t lane,
) noexcept nogil:
    """Add the shifted tail with every body, at every threshold from its highest down.

    It gives up when it falls far behind the models before its own `lane`. That test leaves out its
    `log_prior`, which must therefore be small beside HOPELESS.
    """
    cdef Equations prior = prior_of(model)
    cdef BestShift[MOST_CUTS] found
    cdef Shifted tail
    cdef Search search
    cdef Py_ssize_t i, count = 0, first = FIRST_THRESHOLD, size = e.segments.size
    cdef double best = -INFINITY
    for i in range(lane):
        best = max(best, moments.best[i])
    while first < size and e.segments.log_share[first] < -model.power:
        first += 1
    tail.kernels, tail.regression = kernels, e
    measure_spans(kernels, e.segments, &tail.spans)
    for i in range(first, size):
        if i > first and tail.spans.low[i] + tail.shift > 0:
            add_segment(&tail, i)
        else:
            shift_to(&tail, tail.spans.low[i] * expm1(model.mean1), i)
        search = find_shift(&tail, i, prior, best - HOPELESS, &found[count].above)
        if search == GIVE_UP:
            break
        count += search == FOUND and complete(&tail, i, model, &found[count])
    tf_add_shifted(kernels, e, model, found, count, moments, lane)
