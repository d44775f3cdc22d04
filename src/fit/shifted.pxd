# The tail model of a shifted power law, P(X > x) = C (x + shift)^-alpha.
#
# Each log slope exceeds log(xi) by an offset, about log(1 + shift / level). That is not linear in
# the shift, so Gauss-Newton steps find the best shift for each threshold, and the first term is the
# offsets' derivative there.

from libc.math cimport exp, expm1, fabs, log
from simd cimport tf_kernels
from vectorised cimport (
    BODIES,
    FIRST_THRESHOLD,
    HOPELESS,
    Component,
    Components,
    Equations,
    Moments,
    Quadratic,
    Regression,
    Segments,
    Spans,
    TailModel,
    prior_of,
    put_component,
    quadratic_at,
    solved,
    tf_add_components,
    tf_shift_spans,
    with_body,
    with_prior,
    with_segment,
)


cdef enum:
    MOST_STEPS = 12

cdef extern from *:
    const double LONGEST_STEP "1.5"  # In the threshold's offset,
    const double SHORT_STEP "0.5"  # as this is.
    # A step d leaves errors of about d^2 / 2. This keeps them under a ninth of a standard error.
    const double STEP_TOLERANCE "0.05"  # Of d^4 times the total weight.
    # As the shift and alpha grow together the tail becomes exponential, which is no power law. So
    # alpha's prior falls as exp(-(alpha / STEEPEST)^2), from where the verdict stops naming them.
    const double STEEPEST "10.0"
    # Where nearly all values count as truncated, the level moves thousands of times faster than
    # the rank. No tail does so, and the body's sums would lose every digit.
    const double LARGEST_XI "10.0"


cdef struct Shifted:
    const tf_kernels *kernels
    const Regression *regression
    Spans spans
    double shift
    Equations sums  # Over the segments so far, with the terms measured from the last of them.


cdef inline void measure_spans(const Segments *s, Spans *spans) noexcept nogil:
    """Recover the segments' ends from their middles, which descend from an end at 0."""
    cdef double top = 0, length, high = 1
    cdef Py_ssize_t i
    for i in range(s.size):
        length = 2 * (s.log_drop[i] - top)
        top += length
        spans.low[i] = exp(-top)
        spans.length[i] = max(length, 1e-12)  # Near-ties are lost to rounding.
        spans.width[i] = high - spans.low[i] if length > 1e-5 else high * spans.length[i]
        high = spans.low[i]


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


cdef inline Quadratic raised(Quadratic q, double height, double trend) noexcept nogil:
    """Restate `q` for a body that starts higher by `height` and `trend`."""
    cdef double pull0 = q.j00 * height + q.j01 * trend, pull1 = q.j01 * height + q.j11 * trend
    q.c += (q.h0 - pull0 / 2) * height + (q.h1 - pull1 / 2) * trend
    q.h0, q.h1 = q.h0 - pull0, q.h1 - pull1
    return q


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


cdef inline void add_bodies(
    const Shifted *tail, Py_ssize_t i, const TailModel *model, Equations above, Components *out
) noexcept nogil:
    cdef const Regression *e = tail.regression
    cdef const double *t = &e.segments.log_share[0]
    cdef Py_ssize_t body, after = min(i + 1, e.segments.size - 1)
    cdef const double *log_drop = &e.segments.log_drop[0]
    cdef double slope = (log_drop[after] - log_drop[i - 1]) / (t[after] - t[i - 1])
    cdef double offset = tail.spans.offset[i], trend = slope * exp(-offset), share
    cdef Quadratic q
    cdef Component c
    if not (trend < LARGEST_XI and slope < 10 * LARGEST_XI):
        return
    above.c += model.threshold_power * t[i] + (model.no_body_bonus if after == i else 0)
    for body in range(BODIES):
        q = raised(quadratic_at(&e.below[body], i), offset, slope - trend)
        c = solved(with_body(above, q, 1, trend, 2 * trend))
        c.log_weight += model.log_prior[body] - exp(-2 * (e.centre + c.mean0)) / STEEPEST**2
        # Under an offset of about 1, two terms of a series do as well, and are less sure of
        # themselves. So the weight is multiplied by offset^4 / (1 + offset^4).
        share = (offset + c.mean1) * (offset + c.mean1)
        share = share * share / (1 + share * share)
        c.determinant *= share * share
        put_component(&out[body], i, c)


cdef inline void add_shifted_model(
    const tf_kernels *kernels, const Regression *e, const TailModel *model, Moments *moments
) noexcept nogil:
    """Add the shifted tail with every body, at every threshold from its highest down."""
    cdef Equations prior = prior_of(model), above
    cdef Shifted tail
    cdef Components[BODIES] components
    cdef Search search
    cdef Py_ssize_t i, body, first = FIRST_THRESHOLD, size = e.segments.size
    while first < size and e.segments.log_share[first] < -model.power:
        first += 1
    tail.kernels, tail.regression = kernels, e
    measure_spans(e.segments, &tail.spans)
    i = first
    while i < size:
        if i > first and tail.spans.low[i] + tail.shift > 0:
            add_segment(&tail, i)
        else:
            shift_to(&tail, tail.spans.low[i] * expm1(model.mean1), i)
        search = find_shift(&tail, i, prior, moments.scale - HOPELESS, &above)
        if search == GIVE_UP:
            break
        for body in range(BODIES):
            put_component(&components[body], i, Component(0, 0, 0, 0, 0, 0))
        if search == FOUND:
            add_bodies(&tail, i, model, above, components)
        i += 1
    for body in range(BODIES):
        tf_add_components(kernels, &components[body], first, i, size, moments)
