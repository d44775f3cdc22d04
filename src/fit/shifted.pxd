# A tail that is a power law in level + shift. Each log slope then exceeds log(xi) by an offset,
# about log(1 + shift / level). That is not linear in the shift, so Gauss-Newton steps find the best
# shift for each cutoff, and the first term is the offsets' derivative there.

from body cimport Quadratic, add_body
from libc.math cimport exp, expm1, fabs, log, log1p
from tail_sums cimport (
    BODIES,
    FIRST_CUTOFF,
    HOPELESS,
    MAX_SEGMENTS,
    MOST_STEPS,
    Component,
    Moments,
    Normal,
    Segments,
    TailModel,
    add_segment,
    include_component,
    prior_of,
    solve,
    with_prior,
)


cdef extern from *:
    const double LONGEST_STEP "1.5"  # In the cutoff's offset,
    const double SHORT_STEP "0.5"  # as this is.
    # A step d leaves errors of about d^2 / 2. This keeps them under a ninth of a standard error.
    const double STEP_TOLERANCE "0.05"  # Of d^4 times the total weight.
    # As the shift and alpha grow together the tail becomes exponential, which is no power law. So
    # alpha's prior falls as exp(-(alpha / STEEPEST)^2), from where the verdict stops naming them.
    const double STEEPEST "10.0"
    # Where nearly all values are taken to be hidden, the level moves thousands of times faster than
    # the rank. No tail does so, and the body's sums would lose every digit.
    const double LARGEST_XI "10.0"


cdef struct Span:  # A segment's levels, in units of the highest.
    double low, width, log_length


cdef struct ShiftedSums:
    Normal sums  # Over the segments so far, with the terms measured from the last of them.
    double shift
    double offset, rate  # The last segment's offset, and its derivative in the shift.


cdef inline void measure_spans(const Segments *s, Span *spans) noexcept nogil:
    """Recover the segments' ends from their middles, which descend from an end at 0."""
    cdef double top = 0, length
    cdef Py_ssize_t i
    for i in range(s.size):
        length = 2 * (s.descent[i] - top)
        top += length
        length = max(length, 1e-12)  # Near-ties are lost to rounding.
        spans[i].low, spans[i].log_length = exp(-top), log(length)
        spans[i].width = spans[i].low * expm1(length)


cdef inline void add_shifted(
    ShiftedSums *tail, const Segments *s, const Span *spans, Py_ssize_t i
) noexcept nogil:
    cdef double low = spans[i].low + tail.shift, ratio = spans[i].width / low
    cdef double length = log1p(ratio), rate = ratio / ((low + spans[i].width) * length)
    cdef double shrink = tail.rate / rate
    tail.offset, tail.rate = spans[i].log_length - log(length), rate
    add_segment(&tail.sums, s.weight[i], s.y[i] - tail.offset, 1, shrink, shrink * shrink)


cdef inline ShiftedSums shifted_sums(
    const Segments *s, const Span *spans, Py_ssize_t last, double shift
) noexcept nogil:
    cdef ShiftedSums tail = ShiftedSums(Normal(0, 0, 0, 0, 0, 0, 0, 0, 0, 0), shift, 0, 0)
    cdef Py_ssize_t i
    for i in range(last + 1):
        add_shifted(&tail, s, spans, i)
    return tail


cdef inline Quadratic raised(Quadratic q, double level, double trend) noexcept nogil:
    """Restate `q` for a body that starts higher by `level` and `trend`."""
    cdef double pull0 = q.j00 * level + q.j01 * trend, pull1 = q.j01 * level + q.j11 * trend
    q.c += (q.h0 - pull0 / 2) * level + (q.h1 - pull1 / 2) * trend
    q.h0, q.h1 = q.h0 - pull0, q.h1 - pull1
    return q


cdef inline void score_shifted(
    const Segments *s, const Span *spans, const TailModel *model, const Quadratic *below,
    Moments *moments,
) noexcept nogil:
    """Score a shifted tail with every body, at every cutoff from its highest down."""
    cdef Normal prior = prior_of(model), above, whole
    cdef ShiftedSums tail
    cdef Quadratic q
    cdef Component component
    cdef double step, doubt, low, slope, trend, determinant, share
    cdef bint is_settled, is_exponential
    cdef Py_ssize_t i, body, after, steps, first = FIRST_CUTOFF
    while first < s.size and s.t[first] < -model.power:
        first += 1
    for i in range(first, s.size):
        if i > first and spans[i].low + tail.shift > 0:
            add_shifted(&tail, s, spans, i)
        else:
            tail = shifted_sums(s, spans, i, spans[i].low * expm1(model.mean1))
        for steps in range(MOST_STEPS + 1):
            # The prior is that of the cutoff's whole offset, and the coefficient only its change.
            above = with_prior(&tail.sums, &prior)
            above.c += tail.offset * (prior.b1 - prior.g11 * tail.offset / 2)
            above.b1 -= prior.g11 * tail.offset
            above.b2 -= prior.g12 * tail.offset
            solve(&above, &component)
            step = component.mean1
            # Stop early if even the errors of the linear form could not explain the misfit.
            doubt = above.g00 * step * step * step * step
            if fabs(step) < SHORT_STEP and component.log_weight + doubt < moments.scale - HOPELESS:
                return
            is_exponential = s.centre + component.mean0 < -log(10 * STEEPEST)
            is_settled = not doubt > STEP_TOLERANCE
            if is_settled or is_exponential or steps == MOST_STEPS:
                break
            low = spans[i].low + tail.shift
            step = min(max(step / (tail.rate * low), -LONGEST_STEP), LONGEST_STEP)
            tail = shifted_sums(s, spans, i, tail.shift + low * expm1(step))
        if is_exponential or not is_settled:
            continue
        if not component.log_weight > moments.scale - HOPELESS:
            return  # More segments only add to the misfit.

        after = min(i + 1, s.size - 1)
        above.c += model.cutoff_power * s.t[i] + (model.no_body_bonus if after == i else 0)
        slope = (s.descent[after] - s.descent[i - 1]) / (s.t[after] - s.t[i - 1])
        trend = slope * exp(-tail.offset)
        if not (trend < LARGEST_XI and slope < 10 * LARGEST_XI):
            continue
        component.cutoff = i
        for body in range(BODIES):
            whole = above
            whole.c += model.log_prior[body]
            q = raised(below[body * MAX_SEGMENTS + i], tail.offset, slope - trend)
            add_body(&whole, &q, 1, trend, 2 * trend)
            determinant = solve(&whole, &component)
            if component.log_weight > moments.scale - HOPELESS:
                component.log_weight -= exp(-2 * (s.centre + component.mean0)) / STEEPEST**2
                # Under an offset of about 1, two terms of a series do as well, and are less sure
                # of themselves. So the weight is multiplied by offset^4 / (1 + offset^4).
                share = (tail.offset + component.mean1) * (tail.offset + component.mean1)
                share = share * share / (1 + share * share)
                include_component(moments, &component, determinant * share * share, s.size)
