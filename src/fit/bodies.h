/* The likelihood of the slopes below each threshold, by a backward Kalman filter.

   In the body of the data, the log slope follows a local linear trend along t = log(rank / n): its
   height and its trend are random walks, and both may jump at the threshold. */
#ifndef TAILFAST_BODIES_H
#define TAILFAST_BODIES_H

#include "fit/vectorised.h"

enum { TF_BODIES = 3 };

typedef struct { /* BODY in tailfast/_fit/priors.py. */
    double height_sd, trend_sd, height_jump_sd, trend_jump_sd;
} tf_body;

/* A log likelihood c + h.z - z.J.z / 2 in z = (height, trend), and one for each threshold. */
typedef struct {
    double c, h0, h1, j00, j01, j11;
} tf_quadratic;

typedef struct {
    tf_array c, h0, h1, j00, j01, j11;
} tf_quadratics;

/* The weighted log slopes, and all else that the tail models share. */
typedef struct {
    const tf_segments *segments;
    double centre;      /* What the log slopes in `y` are measured from. */
    double log_weights; /* Their sum. */
    tf_array y, weight;
    tf_quadratics below[TF_BODIES]; /* The likelihood of the segments below each threshold. */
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

/* Restate `q` one `step` earlier, across the walk of `body` and jumps of these variances. Its
   constant still lacks half the logarithm of `*scale`. */
INLINE tf_quadratic step_back(tf_quadratic q, double step, tf_body body, double height_jump,
                              double trend_jump, double *scale)
{
    const double height = body.height_sd * body.height_sd;
    const double walk = body.trend_sd * body.trend_sd * step;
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

/* A backward Kalman pass for each body. */
INLINE void filter_bodies(const tf_body *bodies, tf_regression *e)
{
    const double *t = e->segments->log_share;
    const ptrdiff_t last = e->segments->size - 1;
    tf_quadratic walks[TF_BODIES] = {{0}};
    tf_array scales[TF_BODIES];
    for (ptrdiff_t i = last; i > 0; i--) { /* The bodies take turns, so none waits for itself. */
        for (int b = 0; b < TF_BODIES; b++) {
            tf_quadratic q = walks[b];
            q.j00 += e->weight[i], q.h0 += e->weight[i] * e->y[i];
            q.c -= e->weight[i] * e->y[i] * e->y[i] / 2;
            put_quadratic(&e->below[b], i - 1, q);
            walks[b] = step_back(q, t[i] - t[i - 1], bodies[b], 0, 0, &scales[b][i - 1]);
        }
    }
    for (int b = 0; b < TF_BODIES; b++) {
        const tf_body body = bodies[b];
        const double height_jump = body.height_jump_sd * body.height_jump_sd;
        const double trend_jump = body.trend_jump_sd * body.trend_jump_sd;
        tf_quadratics *below = &e->below[b];
        INDEPENDENT for (ptrdiff_t i = 0; i < last; i++) {
            double scale;
            tf_quadratic q = quadratic_at(below, i);
            q = step_back(q, t[i + 1] - t[i], body, height_jump, trend_jump, &scale);
            q.c += log_of_ratio(scale, 1) / 2;
            put_quadratic(below, i, q);
            scales[b][i] = log_of_ratio(scales[b][i], 1) / 2;
        }
        double owed = 0;
        for (ptrdiff_t i = last - 1; i >= 0; owed += scales[b][i--])
            below->c[i] += owed;
        put_quadratic(below, last, (tf_quadratic){0});
    }
}

/* Weigh the `segments` as if their variances were `noise` times larger. */
INLINE void prepare_regression(const tf_segments *segments, double noise, const tf_body *bodies,
                               tf_regression *e)
{
    const ptrdiff_t size = segments->size;
    double sum = 0, total = 0, log_weights = 0;
    tf_array logs;
    INDEPENDENT for (ptrdiff_t i = 0; i < size; i++) {
        /* No real slope is known to a part in 10,000, and sharper ones would swamp the sums. */
        e->weight[i] = 1 / (noise * segments->variance[i] + 1e-8);
        logs[i] = log_of_ratio(e->weight[i], 1);
    }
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
