/* Sum the posteriors of all tail models, bodies and thresholds, with a model in each vector lane. */
#ifndef TAILFAST_TAILS_H
#define TAILFAST_TAILS_H

#include "fit/equations.h"

enum {
    TF_FIRST_THRESHOLD = 2, /* The tail takes at least three segments. */
    TF_MOST_TAILS = 16,
    TF_WEIGHT_RANGE = 500, /* A log weight is held within this of its scale, to stay a normal number. */
};

enum tf_shape {     /* What a tail's two terms are, beside a constant. */
    TF_RANK_POWER,  /* x and x^2, with x = (rank / threshold)^power */
    TF_LEVEL_POWER, /* x and x^2, with x = (threshold / level)^power */
    TF_WEIBULL,     /* -log(1 - log(rank / n)), as a Weibull tail has, and (rank / threshold)^power */
    TF_BOUNDED,     /* log(rank / n), as a bounded tail has, and (rank / threshold)^power */
    TF_SHIFTED,     /* See shifted.pxd. The threshold's log(rank / n) is at least -power. */
    TF_LOGNORMAL,   /* The log of the normal law's Mills ratio at rank / n, and (rank / threshold)^power */
};

typedef struct { /* TAIL_MODEL in tailfast/_fit/priors.py. */
    int shape;
    double power;
    double mean1, mean2, sd1, sd2, correlation; /* The prior of the two terms' coefficients. */
    /* A threshold's log prior: per log(rank / n), and at the last segment. */
    double threshold_power, no_body_bonus;
    double log_prior[TF_BODIES];
} tf_tail;

typedef double tf_by_tail[TF_MOST_TAILS];

typedef struct {
    tf_by_tail c, b0, b1, b2, g00, g01, g02, g11, g12, g22;
} tf_all_equations;

typedef struct { /* Several of tf_tail. */
    tf_by_tail shape, power, threshold_power, no_body_bonus, log_prior[TF_BODIES];
    tf_all_equations prior;
} tf_tails;

/* The first term of these two shapes at each segment, and its derivative in log(rank). */
typedef struct {
    tf_array weibull, weibull_trend, lognormal, lognormal_trend;
} tf_terms;

/* Each model's sums over its components, whose weights are relative to exp(scale). */
typedef struct {
    tf_by_tail scale;
    tf_by_tail best;                         /* The largest log weight. */
    tf_by_tail first, second, within;        /* Of log(xi)'s mean, its square, and its variance. */
    tf_by_tail curvature;                    /* Of p2 squared. */
    tf_by_tail precise_total, precise_first; /* With each weight over its standard deviation. */
    tf_by_tail total[TF_MOST_CUTS];          /* At each threshold. */
} tf_moments;

INLINE tf_equations equations_at(const tf_all_equations *n, ptrdiff_t k)
{
    return (tf_equations){n->c[k],   n->b0[k],  n->b1[k],  n->b2[k],  n->g00[k],
                          n->g01[k], n->g02[k], n->g11[k], n->g12[k], n->g22[k]};
}

INLINE void put_equations(tf_all_equations *to, ptrdiff_t k, tf_equations n)
{
    to->c[k] = n.c, to->b0[k] = n.b0, to->b1[k] = n.b1, to->b2[k] = n.b2;
    to->g00[k] = n.g00, to->g01[k] = n.g01, to->g02[k] = n.g02;
    to->g11[k] = n.g11, to->g12[k] = n.g12, to->g22[k] = n.g22;
}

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

INLINE void put_tail(tf_tails *to, ptrdiff_t k, const tf_tail *tail)
{
    to->shape[k] = tail->shape, to->power[k] = tail->power;
    to->threshold_power[k] = tail->threshold_power, to->no_body_bonus[k] = tail->no_body_bonus;
    for (int body = 0; body < TF_BODIES; body++) /* The shifted tail is summed on its own. */
        to->log_prior[body][k] = tail->shape == TF_SHIFTED ? NAN : tail->log_prior[body];
    put_equations(&to->prior, k, prior_of(tail));
}

/* exp(x) to eight digits, with x held within `limit`: 2^k exp(r), with |r| <= log(2) / 2. */
INLINE double held_exponential(double x, double limit)
{
    const double held = at_most(at_least(x, -limit), limit), log_2 = LOG_2_HIGH + LOG_2_LOW;
    const double rounder = 0x1.8p52 + 1023; /* Adding it leaves the exponent in the low bits. */
    const double sum = held * (1 / log_2) + rounder, r = held - (sum - rounder) * log_2, r2 = r * r;
    const double high = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    return ((1 + r) + r2 * ((1.0 / 2 + r * (1.0 / 6)) + r2 * high)) * tf_double(tf_bits(sum) << 52);
}

/* Add a component of the model `k` at the threshold `i`. `likelihood` is exp(log_weight - scale). */
INLINE void add_component(tf_moments *m, ptrdiff_t i, ptrdiff_t k, tf_component c, double likelihood)
{
    const double weight = likelihood * sqrt(c.determinant), precise = weight / sqrt(c.variance0);
    m->best[k] = at_least(c.log_weight, m->best[k]);
    m->total[i][k] += weight, m->within[k] += weight * c.variance0;
    m->first[k] += weight * c.mean0, m->second[k] += weight * c.mean0 * c.mean0;
    m->curvature[k] += weight * c.mean2 * c.mean2;
    m->precise_total[k] += precise, m->precise_first[k] += precise * c.mean0;
}

typedef struct { /* The tails above one threshold. Their terms are measured from it. */
    tf_all_equations sums;  /* Over the segments, */
    tf_all_equations whole; /* and with the priors. */
    tf_by_tail height1, trend1, trend2; /* The terms there. The second has the height 1. */
} tf_above;

#define EACH_TAIL INDEPENDENT for (ptrdiff_t k = 0; k < count; k++)

/* Move the threshold down to the segment `i`, which shrinks the terms of the sums so far. */
INLINE void lower_threshold(const tf_regression *e, const tf_tails *tails, ptrdiff_t count,
                            const tf_terms *terms, ptrdiff_t i, tf_above *above)
{
    const double *t = e->segments->log_share, *drop = e->segments->log_drop;
    const ptrdiff_t before = i ? i - 1 : 0, after = i + 1 < e->segments->size ? i + 1 : i;
    const double rank_step = t[before] - t[i], level_step = drop[before] - drop[i];
    const double level_trend = (drop[after] - drop[before]) / (t[after] - t[before]);
    const double share = t[i], weight = e->weight[i], y = e->y[i], is_last = after == i;
    const double weibull = terms->weibull[i], weibull_trend = terms->weibull_trend[i];
    const double lognormal = terms->lognormal[i], lognormal_trend = terms->lognormal_trend[i];
    EACH_TAIL {
        const double shape = tails->shape[k], power = tails->power[k];
        const int is_level = shape == TF_LEVEL_POWER, is_power = shape <= TF_LEVEL_POWER;
        const double x = held_exponential(power * (is_level ? level_step : rank_step), 708);
        const double trend = power * (is_level ? level_trend : 1);
        double height1 = is_power ? 1 : share, trend1 = is_power ? trend : 1;
        height1 = shape == TF_WEIBULL ? weibull : height1;
        trend1 = shape == TF_WEIBULL ? weibull_trend : trend1;
        above->height1[k] = height1 = shape == TF_LOGNORMAL ? lognormal : height1;
        above->trend1[k] = shape == TF_LOGNORMAL ? lognormal_trend : trend1;
        above->trend2[k] = is_power ? 2 * trend : trend;
        const double shrink1 = is_power ? x : 1;
        tf_equations n = equations_at(&above->sums, k);
        n = with_segment(n, weight, y, height1, shrink1, shrink1 * x);
        put_equations(&above->sums, k, n);
        n = with_prior(n, equations_at(&tails->prior, k));
        n.c += tails->threshold_power[k] * share + tails->no_body_bonus[k] * is_last;
        put_equations(&above->whole, k, n);
    }
}

/* In three short loops, of which a processor overlaps more rounds than it does of a long one. */
INLINE void add_threshold(const tf_regression *e, const tf_tails *tails, ptrdiff_t count,
                          const tf_above *above, ptrdiff_t i, tf_moments *m)
{
    struct {
        tf_by_tail log_weight, determinant, mean0, mean2, variance0, likelihood;
    } of[TF_BODIES];
    for (int b = 0; b < TF_BODIES; b++) {
        const tf_quadratic body = body_below(e, i, b);
        EACH_TAIL {
            tf_equations n = equations_at(&above->whole, k);
            n.c += tails->log_prior[b][k];
            n = with_body(n, body, above->height1[k], above->trend1[k], above->trend2[k]);
            const tf_component c = checked(solved(n));
            of[b].log_weight[k] = c.log_weight, of[b].determinant[k] = c.determinant;
            of[b].mean0[k] = c.mean0, of[b].mean2[k] = c.mean2, of[b].variance0[k] = c.variance0;
        }
    }
    for (int b = 0; b < TF_BODIES; b++)
        EACH_TAIL of[b].likelihood[k] =
            held_exponential(of[b].log_weight[k] - m->scale[k], TF_WEIGHT_RANGE);
    EACH_TAIL {
        UNROLLED for (int b = 0; b < TF_BODIES; b++) {
            const tf_component c = {of[b].log_weight[k], of[b].determinant[k], of[b].mean0[k], 0,
                                    of[b].mean2[k], of[b].variance0[k]};
            add_component(m, i, k, c, of[b].likelihood[k]);
        }
    }
}

/* Fill the moments of the first `count` models, all but their `scale`, which is given. */
INLINE void sum_tails(const tf_regression *e, const tf_tails *tails, ptrdiff_t count,
                      const tf_terms *terms, tf_moments *m)
{
    tf_above above = {0};
    for (ptrdiff_t k = 0; k < TF_MOST_TAILS; k++) {
        m->first[k] = m->second[k] = m->within[k] = m->curvature[k] = 0;
        m->precise_total[k] = m->precise_first[k] = 0, m->best[k] = -INFINITY;
    }
    for (ptrdiff_t i = 0; i < e->segments->size; i++) {
        for (ptrdiff_t k = 0; k < TF_MOST_TAILS; k++)
            m->total[i][k] = 0;
        lower_threshold(e, tails, count, terms, i, &above);
        if (i >= TF_FIRST_THRESHOLD)
            add_threshold(e, tails, count, &above, i, m);
    }
}

VERSIONS(sum_tails, (e, tails, count, terms, m), const tf_regression *e, const tf_tails *tails,
         ptrdiff_t count, const tf_terms *terms, tf_moments *m)

#endif
