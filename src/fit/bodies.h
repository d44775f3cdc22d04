/* The likelihood of the slopes below each threshold, by a backward Kalman filter.

   In the body of the data, the log slope follows a local linear trend along t = log(rank / n): its
   height and its trend are random walks, and both may jump at the threshold. */
#ifndef TAILFAST_BODIES_H
#define TAILFAST_BODIES_H

#include "fit/vectorised.h"

enum { TF_BODIES = 3, BODY_LANES = 4 }; /* The spare lane repeats the first body. */
typedef double tf_by_body[TF_MOST_CUTS * BODY_LANES]; /* All bodies at one cut, and then the next. */

typedef struct { /* BODY in tailfast/_fit/priors.py. */
    double height_sd, trend_sd, height_jump_sd, trend_jump_sd;
} tf_body;

/* A log likelihood c + h.z - z.J.z / 2 in z = (height, trend), and one for each threshold. */
typedef struct {
    double c, h0, h1, j00, j01, j11;
} tf_quadratic;

typedef struct {
    tf_by_body c, h0, h1, j00, j01, j11;
} tf_quadratics;

/* The weighted log slopes, and all else that the tail models share. */
typedef struct {
    const tf_segments *segments;
    double centre;      /* What the log slopes in `y` are measured from. */
    double log_weights; /* The sum of log(weight). */
    tf_array y, weight; /* A weight is 1 / variance. */
    tf_quadratics below; /* The likelihood of the segments below each threshold. */
} tf_regression;

INLINE tf_quadratic quadratic_at(const tf_quadratics *q, ptrdiff_t i)
{
    return (tf_quadratic){q->c[i], q->h0[i], q->h1[i], q->j00[i], q->j01[i], q->j11[i]};
}

INLINE void put_quadratic(tf_quadratics *to, ptrdiff_t i, tf_quadratic q)
{
    to->c[i] = q.c, to->h0[i] = q.h0, to->h1[i] = q.h1;
    to->j00[i] = q.j00, to->j01[i] = q.j01, to->j11[i] = q.j11;
}

INLINE tf_quadratic body_below(const tf_regression *e, ptrdiff_t threshold, int body)
{
    return quadratic_at(&e->below, threshold * BODY_LANES + body);
}

/* Restate `q` one `step` earlier, across walks and jumps of these variances. Its constant still
   lacks half the logarithm of `*scale`. */
INLINE tf_quadratic step_back(tf_quadratic q, double step, double height, double trend,
                              double height_jump, double trend_jump, double *scale)
{
    const double walk = trend * step;
    const double v00 = height * step + height_jump + (walk * (1.0 / 3) + trend_jump) * step * step;
    const double v01 = (walk / 2 + trend_jump) * step, v11 = walk + trend_jump;
    /* I + J V, whose inverse multiplies J and h. */
    const double a = 1 + q.j00 * v00 + q.j01 * v01, b = q.j00 * v01 + q.j01 * v11;
    const double c = q.j01 * v00 + q.j11 * v01, d = 1 + q.j01 * v01 + q.j11 * v11;
    const double s = *scale = 1 / (a * d - b * c);
    const double h0 = (d * q.h0 - b * q.h1) * s, h1 = (a * q.h1 - c * q.h0) * s;
    const double j00 = (d * q.j00 - b * q.j01) * s, j01 = (d * q.j01 - b * q.j11) * s;
    const double j11 = (a * q.j11 - c * q.j01) * s;
    return (tf_quadratic){
        q.c + (q.h0 * (v00 * h0 + v01 * h1) + q.h1 * (v01 * h0 + v11 * h1)) / 2,
        h0, h1 + step * h0, j00, j01 + step * j00, j11 + step * (2 * j01 + step * j00),
    };
}

/* A backward Kalman pass, with a body in each lane. */
INLINE void filter_bodies(const tf_body *bodies, tf_regression *e)
{
    enum { PAIR = 2 * BODY_LANES }; /* The widest vector holds the bodies at two cuts. */
    const double *t = e->segments->log_share;
    const ptrdiff_t last = e->segments->size - 1;
    double height[PAIR], trend[PAIR], height_jump[PAIR], trend_jump[PAIR];
    struct {
        double c[BODY_LANES], h0[BODY_LANES], h1[BODY_LANES];
        double j00[BODY_LANES], j01[BODY_LANES], j11[BODY_LANES];
    } walk = {0};
    tf_by_body steps, scales;
    for (int b = 0; b < PAIR; b++) {
        const tf_body body = bodies[b % BODY_LANES % TF_BODIES];
        height[b] = square(body.height_sd), height_jump[b] = square(body.height_jump_sd);
        trend[b] = square(body.trend_sd), trend_jump[b] = square(body.trend_jump_sd);
    }
    for (int b = 0; b < BODY_LANES; b++) { /* Padding. */
        put_quadratic(&e->below, last * BODY_LANES + b, (tf_quadratic){0});
        steps[last * BODY_LANES + b] = 0, scales[last * BODY_LANES + b] = 1;
    }
    for (ptrdiff_t i = last; i > 0; i--) {
        const double w = e->weight[i], y = e->y[i], step = t[i] - t[i - 1];
        ROLLED for (int b = 0; b < BODY_LANES; b++) {
            const ptrdiff_t at = (i - 1) * BODY_LANES + b;
            tf_quadratic q = {walk.c[b] - w * y * y / 2, walk.h0[b] + w * y, walk.h1[b],
                              walk.j00[b] + w, walk.j01[b], walk.j11[b]};
            put_quadratic(&e->below, at, q);
            q = step_back(q, steps[at] = step, height[b], trend[b], 0, 0, &scales[at]);
            walk.c[b] = q.c, walk.h0[b] = q.h0, walk.h1[b] = q.h1;
            walk.j00[b] = q.j00, walk.j01[b] = q.j01, walk.j11[b] = q.j11;
        }
    }
    /* The first step below a threshold may also jump. */
    for (ptrdiff_t start = 0; start < last * BODY_LANES; start += PAIR)
        ROLLED for (int b = 0; b < PAIR; b++) {
            const ptrdiff_t at = start + b;
            double scale;
            tf_quadratic q = step_back(quadratic_at(&e->below, at), steps[at], height[b], trend[b],
                                       height_jump[b], trend_jump[b], &scale);
            q.c += log_of_ratio(scale, 1) / 2;
            put_quadratic(&e->below, at, q);
            scales[at] = log_of_ratio(scales[at], 1) / 2;
        }
    double owed[BODY_LANES] = {0}; /* The logarithms that the steps further down left out. */
    for (ptrdiff_t start = (last - 1) * BODY_LANES; start >= 0; start -= BODY_LANES)
        ROLLED for (int b = 0; b < BODY_LANES; b++)
            e->below.c[start + b] += owed[b], owed[b] += scales[start + b];
}

/* Weigh the `segments` as if their variances were `noise` times larger. */
INLINE void prepare_regression(const tf_segments *segments, double noise, const tf_body *bodies,
                               tf_regression *e)
{
    const ptrdiff_t size = segments->size;
    double sum = 0, total = 0, log_weights = 0;
    tf_array logs;
    /* No real slope is known to a part in 10,000, and sharper ones would swamp the sums. */
    INDEPENDENT for (ptrdiff_t i = 0; i < size; i++)
        logs[i] = e->weight[i] = 1 / (noise * segments->variance[i] + 1e-8);
    take_logarithms(logs, size);
    for (ptrdiff_t i = 0; i < size; i++)
        sum += e->weight[i] * segments->log_slope[i], total += e->weight[i], log_weights += logs[i];
    e->segments = segments, e->centre = sum / total, e->log_weights = log_weights;
    for (ptrdiff_t i = 0; i < size; i++)
        e->y[i] = segments->log_slope[i] - sum / total;
    filter_bodies(bodies, e);
}

VERSIONS(prepare_regression, (segments, noise, bodies, e), const tf_segments *segments,
         double noise, const tf_body *bodies, tf_regression *e)

#endif
