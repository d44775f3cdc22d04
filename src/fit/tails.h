/* Bayesian linear regression of the log slopes, for one tail model with every body and threshold.

   Above the threshold, log slope = p0 + p1 f1 + p2 f2, where p0 = log(xi) has a flat prior and
   (p1, p2) a normal one. With the log posterior c + b.p - p.G.p / 2, the posterior mean is G^-1 b,
   and the log marginal likelihood is c + b.G^-1.b / 2 - log(det G) / 2, up to a shared constant. */
#ifndef TAILFAST_TAILS_H
#define TAILFAST_TAILS_H

#include <float.h>

#include "fit/bodies.h"

enum {
    TF_FIRST_THRESHOLD = 2, /* The tail takes at least three segments. */
    TF_HOPELESS = 35,    /* A log weight this far below the best is negligible. */
};

typedef struct { /* TAIL_MODEL in tailfast/_fit/priors.py. */
    int shape;
    double power;
    double mean1, mean2, sd1, sd2, correlation; /* The prior of the two terms' coefficients. */
    /* A threshold's log prior: per log(rank / n), and at the last segment. */
    double threshold_power, no_body_bonus;
    double log_prior[TF_BODIES];
} tf_tail;

/* A tail's two terms beside its constant, with each segment as threshold. The second is 1 there. */
typedef struct {
    tf_array height1;
    tf_array trend1, trend2;   /* Their derivatives in log(rank). */
    tf_array shrink1, shrink2; /* What moving the threshold here did to the terms above. */
} tf_terms;

/* The normal equations: a log likelihood c + b.p - p.G.p / 2 in the tail's three coefficients p. */
typedef struct {
    double c, b0, b1, b2, g00, g01, g02, g11, g12, g22;
} tf_equations;

/* The posterior of one tail, body and threshold. */
typedef struct {
    double log_weight; /* It lacks the root of `determinant`, which is cheaper to apply as it is. */
    double determinant; /* Of the covariance; 0 where rounding would decide the weight. */
    double mean0, mean1, mean2, variance0;
} tf_component;

typedef struct {
    tf_array log_weight, determinant, mean0, mean2, variance0;
} tf_components;

/* Sums at each threshold over the components, whose weights are relative to exp(scale). */
typedef struct {
    double scale;
    tf_array total, first, second, within; /* Of log(xi). */
    tf_array curvature; /* Of p2 squared. */
    tf_array precise_total, precise_first; /* With each weight divided by its standard deviation. */
} tf_moments;

INLINE tf_equations prior_of(const tf_tail *tail)
{
    const double free = 1 - tail->correlation * tail->correlation;
    tf_equations n = {0};
    n.g11 = 1 / (free * tail->sd1 * tail->sd1), n.g22 = 1 / (free * tail->sd2 * tail->sd2);
    n.g12 = -tail->correlation / (free * tail->sd1 * tail->sd2);
    n.b1 = n.g11 * tail->mean1 + n.g12 * tail->mean2;
    n.b2 = n.g12 * tail->mean1 + n.g22 * tail->mean2;
    n.c = -(tail->mean1 * n.b1 + tail->mean2 * n.b2) / 2 - log(tail->sd1 * tail->sd2 * sqrt(free));
    return n;
}

INLINE tf_equations with_prior(tf_equations n, tf_equations prior)
{
    n.c += prior.c, n.b1 += prior.b1, n.b2 += prior.b2;
    n.g11 += prior.g11, n.g12 += prior.g12, n.g22 += prior.g22;
    return n;
}

/* Shrink the terms so far, and add a log slope `y` of weight `w`, with terms (1, `height1`, 1). */
INLINE tf_equations with_segment(tf_equations n, double w, double y, double height1, double shrink1,
                                 double shrink2)
{
    return (tf_equations){
        n.c - w * y * y / 2,
        n.b0 + w * y, n.b1 * shrink1 + w * y * height1, n.b2 * shrink2 + w * y,
        n.g00 + w, n.g01 * shrink1 + w * height1, n.g02 * shrink2 + w,
        n.g11 * (shrink1 * shrink1) + w * height1 * height1,
        n.g12 * (shrink1 * shrink2) + w * height1,
        n.g22 * (shrink2 * shrink2) + w,
    };
}

/* Add a body that starts at height (1, `height1`, 1).p and the trend (0, `trend1`, `trend2`).p */
INLINE tf_equations with_body(tf_equations n, tf_quadratic q, double height1, double trend1,
                              double trend2)
{
    const double a1 = q.j00 * height1 + q.j01 * trend1, c1 = q.j01 * height1 + q.j11 * trend1;
    const double a2 = q.j00 + q.j01 * trend2, c2 = q.j01 + q.j11 * trend2;
    return (tf_equations){
        n.c + q.c,
        n.b0 + q.h0, n.b1 + (q.h0 * height1 + q.h1 * trend1), n.b2 + (q.h0 + q.h1 * trend2),
        n.g00 + q.j00, n.g01 + a1, n.g02 + a2,
        n.g11 + (height1 * a1 + trend1 * c1),
        n.g12 + (height1 * a2 + trend1 * c2),
        n.g22 + (a2 + trend2 * c2),
    };
}

INLINE tf_component solved(tf_equations n)
{
    const double v00 = n.g11 * n.g22 - n.g12 * n.g12, v11 = n.g00 * n.g22 - n.g02 * n.g02;
    const double v01 = n.g02 * n.g12 - n.g01 * n.g22, v12 = n.g01 * n.g02 - n.g00 * n.g12;
    const double v02 = n.g01 * n.g12 - n.g02 * n.g11, v22 = n.g00 * n.g11 - n.g01 * n.g01;
    const double scale = 1 / (n.g00 * v00 + n.g01 * v01 + n.g02 * v02);
    const double mean0 = (v00 * n.b0 + v01 * n.b1 + v02 * n.b2) * scale;
    const double mean1 = (v01 * n.b0 + v11 * n.b1 + v12 * n.b2) * scale;
    const double mean2 = (v02 * n.b0 + v12 * n.b1 + v22 * n.b2) * scale;
    const int is_sound = fabs(n.c * n.g00 * n.g11 * n.g22 * scale) < 1 / DBL_EPSILON;
    return (tf_component){
        n.c + (mean0 * n.b0 + mean1 * n.b1 + mean2 * n.b2) / 2,
        is_sound ? scale : 0, mean0, mean1, mean2, v00 * scale,
    };
}

INLINE void put_component(tf_components *to, ptrdiff_t i, tf_component c)
{
    const int counts = (c.determinant > 0) & (c.variance0 > 0) & (c.log_weight < INFINITY);
    to->log_weight[i] = counts ? c.log_weight : -INFINITY;
    to->determinant[i] = counts ? c.determinant : 0, to->variance0[i] = counts ? c.variance0 : 1;
    to->mean0[i] = counts ? c.mean0 : 0, to->mean2[i] = counts ? c.mean2 : 0;
}

/* Add the components of the thresholds from `start` up to `stop`, of `size` in all. */
INLINE void add_components(const tf_components *c, ptrdiff_t start, ptrdiff_t stop, ptrdiff_t size,
                           tf_moments *m)
{
    double best = -INFINITY;
    while (start < stop && !(c->log_weight[start] > m->scale - TF_HOPELESS))
        start++;
    while (start < stop && !(c->log_weight[stop - 1] > m->scale - TF_HOPELESS))
        stop--;
    for (ptrdiff_t i = start; i < stop; i++)
        best = at_least(c->log_weight[i], best);
    if (best > m->scale + 10) {
        const double factor = exp(m->scale - best);
        m->scale = best;
        for (ptrdiff_t i = 0; i < size; i++) {
            m->total[i] *= factor, m->first[i] *= factor, m->second[i] *= factor;
            m->within[i] *= factor, m->curvature[i] *= factor;
            m->precise_total[i] *= factor, m->precise_first[i] *= factor;
        }
    }
    const double scale = m->scale;
    INDEPENDENT for (ptrdiff_t i = start; i < stop; i++) {
        const double log_weight = c->log_weight[i] - scale, mean = c->mean0[i];
        const double share =
            exponential(at_least(log_weight, -TF_HOPELESS)) * sqrt(c->determinant[i]);
        const double weight = log_weight > -TF_HOPELESS ? share : 0;
        const double precise = weight / sqrt(c->variance0[i]);
        m->total[i] += weight, m->first[i] += weight * mean, m->second[i] += weight * mean * mean;
        m->within[i] += weight * c->variance0[i];
        m->curvature[i] += weight * c->mean2[i] * c->mean2[i];
        m->precise_total[i] += precise, m->precise_first[i] += precise * mean;
    }
}

INLINE void add_tail_model(const tf_regression *e, const tf_tail *tail, const tf_terms *terms,
                           tf_moments *m)
{
    const ptrdiff_t size = e->segments->size;
    const tf_equations prior = prior_of(tail);
    tf_equations sums = {0};
    tf_array c, b0, b1, b2, g00, g01, g02, g11, g12, g22;
    for (ptrdiff_t i = 0; i < size; i++) {
        sums = with_segment(sums, e->weight[i], e->y[i], terms->height1[i], terms->shrink1[i],
                            terms->shrink2[i]);
        const tf_equations n = with_prior(sums, prior);
        c[i] = n.c + tail->threshold_power * e->segments->log_share[i];
        b0[i] = n.b0, b1[i] = n.b1, b2[i] = n.b2, g00[i] = n.g00, g01[i] = n.g01, g02[i] = n.g02;
        g11[i] = n.g11, g12[i] = n.g12, g22[i] = n.g22;
    }
    c[size - 1] += tail->no_body_bonus;
    for (int body = 0; body < TF_BODIES; body++) {
        const double log_prior = tail->log_prior[body];
        tf_components components;
        INDEPENDENT for (ptrdiff_t i = TF_FIRST_THRESHOLD; i < size; i++) {
            const tf_equations above = {
                c[i] + log_prior, b0[i], b1[i], b2[i],
                g00[i], g01[i], g02[i], g11[i], g12[i], g22[i],
            };
            const tf_equations whole =
                with_body(above, quadratic_at(&e->below[body], i), terms->height1[i],
                          terms->trend1[i], terms->trend2[i]);
            put_component(&components, i, solved(whole));
        }
        add_components(&components, TF_FIRST_THRESHOLD, size, size, m);
    }
}

VERSIONS(add_tail_model, (e, tail, terms, m), const tf_regression *e, const tf_tail *tail,
         const tf_terms *terms, tf_moments *m)
VERSIONS(add_components, (c, start, stop, size, m), const tf_components *c, ptrdiff_t start,
         ptrdiff_t stop, ptrdiff_t size, tf_moments *m)

/* The segments' levels in units of the highest, and what a shift of all levels does to them. */
typedef struct {
    tf_array low, width, length;
    tf_array offset; /* By which each log slope exceeds log(xi), */
    tf_array rate;   /* and its derivative in the shift. */
} tf_spans;

INLINE void shift_spans(tf_spans *s, ptrdiff_t size, double shift)
{
    INDEPENDENT for (ptrdiff_t i = 0; i < size; i++) {
        const double low = s->low[i] + shift, width = s->width[i];
        /* Dividing by what the sum really added undoes its rounding. */
        const double high = low + width, kept = high - low;
        const double length = kept > 0 ? log_of_ratio(high, low) * (width / kept) : width / low;
        s->offset[i] = log_of_ratio(s->length[i], length);
        s->rate[i] = width / low / (high * length);
    }
}

VERSIONS(shift_spans, (s, size, shift), tf_spans *s, ptrdiff_t size, double shift)

#endif
