/* Bayesian linear regression of the log slopes, for one tail model, body and threshold.

   Above the threshold, log slope = p0 + p1 f1 + p2 f2, where p0 = log(xi) has a flat prior and
   (p1, p2) a normal one. With the log posterior c + b.p - p.G.p / 2, the posterior mean is G^-1 b,
   and the log marginal likelihood is c + b.G^-1.b / 2 - log(det G) / 2, up to a shared constant. */
#ifndef TAILFAST_EQUATIONS_H
#define TAILFAST_EQUATIONS_H

#include <float.h>

#include "fit/bodies.h"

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

/* By Cramer's rule: v is the adjugate of G. */
INLINE tf_component solved(tf_equations n)
{
    const double v00 = n.g11 * n.g22 - n.g12 * n.g12, v11 = n.g00 * n.g22 - n.g02 * n.g02;
    const double v01 = n.g02 * n.g12 - n.g01 * n.g22, v12 = n.g01 * n.g02 - n.g00 * n.g12;
    const double v02 = n.g01 * n.g12 - n.g02 * n.g11, v22 = n.g00 * n.g11 - n.g01 * n.g01;
    const double scale = 1 / (n.g00 * v00 + n.g01 * v01 + n.g02 * v02);
    const double mean0 = (v00 * n.b0 + v01 * n.b1 + v02 * n.b2) * scale;
    const double mean1 = (v01 * n.b0 + v11 * n.b1 + v12 * n.b2) * scale;
    const double mean2 = (v02 * n.b0 + v12 * n.b1 + v22 * n.b2) * scale;
    /* Solving magnifies the rounding of c by about G's diagonal product over its determinant. */
    const int is_sound = fabs(n.c * n.g00 * n.g11 * n.g22 * scale) < 1 / DBL_EPSILON;
    return (tf_component){
        n.c + (mean0 * n.b0 + mean1 * n.b1 + mean2 * n.b2) / 2,
        is_sound ? scale : 0, mean0, mean1, mean2, v00 * scale,
    };
}

/* Give no weight to a component that is not a number. */
INLINE tf_component checked(tf_component c)
{
    const int counts = (c.determinant > 0) & (c.variance0 > 0) & (c.log_weight < INFINITY);
    return (tf_component){
        counts ? c.log_weight : -INFINITY, counts ? c.determinant : 0,
        counts ? c.mean0 : 0, c.mean1, counts ? c.mean2 : 0, counts ? c.variance0 : 1,
    };
}

#endif
