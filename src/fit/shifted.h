/* The vector loops of the shifted power law, which shifted.pxd describes. */
#include "fit/tails.h"

/* As the shift and alpha grow together the tail becomes exponential, which is no power law. So
   alpha's prior falls as exp(-(alpha / TF_STEEPEST)^2), from where the verdict stops naming them. */
#define TF_STEEPEST 10.0

typedef struct { /* The segments, in units of the highest level, and padded. */
    tf_array low, width, length; /* The lower end, the distance to the upper, and their log ratio. */
    tf_array offset; /* By which each log slope exceeds log(xi), */
    tf_array rate;   /* and its derivative in the shift. */
} tf_spans;

INLINE void shift_spans(tf_spans *s, ptrdiff_t size, double shift)
{
    INDEPENDENT for (ptrdiff_t i = 0; i < padded(size); i++) {
        const double low = s->low[i] + shift, width = s->width[i];
        /* Dividing by what the sum really added undoes its rounding. */
        const double high = low + width, kept = high - low;
        const double length = kept > 0 ? log_of_ratio(high, low) * (width / kept) : width / low;
        s->offset[i] = log_of_ratio(s->length[i], length);
        s->rate[i] = width / low / (high * length);
    }
}

VERSIONS(shift_spans, (s, size, shift), tf_spans *s, ptrdiff_t size, double shift)

typedef struct { /* The shifted tail above one threshold, at its best shift. */
    ptrdiff_t threshold;
    tf_equations above;
    double offset, offset_trend; /* There, with its derivative in log(rank), */
    double trend;                /* and that of the first term. */
} tf_best_shift;

/* Restate `q` for a body that starts higher by `height` and `trend`. */
INLINE tf_quadratic raised(tf_quadratic q, double height, double trend)
{
    const double pull0 = q.j00 * height + q.j01 * trend, pull1 = q.j01 * height + q.j11 * trend;
    q.c += (q.h0 - pull0 / 2) * height + (q.h1 - pull1 / 2) * trend;
    q.h0 -= pull0, q.h1 -= pull1;
    return q;
}

/* Add the `count` thresholds of `found`, each with every body, to the moments of the model `k`. */
INLINE void add_shifted(const tf_regression *e, const tf_tail *model, const tf_best_shift *found,
                        ptrdiff_t count, tf_moments *m, ptrdiff_t k)
{
    double log_prior[BODY_LANES];
    tf_by_body log_weight, determinant, mean0, mean2, variance0, likelihood;
    for (int b = 0; b < BODY_LANES; b++)
        log_prior[b] = model->log_prior[b % TF_BODIES];
    for (ptrdiff_t i = 0; i < count; i++) {
        const tf_best_shift s = found[i];
        ROLLED for (int b = 0; b < BODY_LANES; b++) {
            const ptrdiff_t at = i * BODY_LANES + b;
            const tf_quadratic q = raised(body_below(e, s.threshold, b), s.offset, s.offset_trend);
            tf_component c = solved(with_body(s.above, q, 1, s.trend, 2 * s.trend));
            /* Under an offset of about 1, two terms of a series do as well, and are less sure of
               themselves. So the weight is multiplied by offset^4 / (1 + offset^4). */
            const double fourth = square(square(s.offset + c.mean1));
            c.determinant *= square(fourth / (1 + fourth)), c.log_weight += log_prior[b];
            c = checked(c);
            log_weight[at] = c.log_weight, determinant[at] = c.determinant;
            mean0[at] = c.mean0, mean2[at] = c.mean2, variance0[at] = c.variance0;
        }
    }
    const double centre = e->centre, scale = m->scale[k];
    INDEPENDENT for (ptrdiff_t at = 0; at < count * BODY_LANES; at++) {
        log_weight[at] -= held_exponential(-2 * (centre + mean0[at]), 708) / square(TF_STEEPEST);
        likelihood[at] = held_exponential(log_weight[at] - scale, TF_WEIGHT_RANGE);
    }
    for (ptrdiff_t i = 0; i < count; i++)
        for (ptrdiff_t at = i * BODY_LANES; at < i * BODY_LANES + TF_BODIES; at++) {
            const tf_component c = {log_weight[at], determinant[at], mean0[at], 0,
                                    mean2[at], variance0[at]};
            add_component(m, found[i].threshold, k, c, likelihood[at]);
        }
}

VERSIONS(add_shifted, (e, model, found, count, m, k), const tf_regression *e, const tf_tail *model,
         const tf_best_shift *found, ptrdiff_t count, tf_moments *m, ptrdiff_t k)
