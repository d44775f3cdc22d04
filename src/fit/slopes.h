/* Measure the log slope of each segment of a survival curve, and its sampling variance.

   Between the ranks a and b of a Pareto tail, alpha times the drop in log level has the mean
   m = digamma(b) - digamma(a) and the variance v = trigamma(a) - trigamma(b). Taken as a gamma
   variable of shape s = m^2 / v, it gives log(drop / m) + log(s) - digamma(s) as an unbiased
   estimate of log(xi), with the variance trigamma(s). */
#include "fit/vectorised.h"

static const double WIDE = 0.35;       /* In log(rank). */
static const double COARSENESS = 0.12; /* The error of a wider segment, per its square. */
static const double GAP_ERROR = 0.6;   /* Per square of the relative gap between rounded values. */

/* Where a curve is cut, from the top down. */
typedef struct {
    ptrdiff_t size;
    double n;
    double dispersion; /* So many values count as one. */
    int is_weighted;  /* Then `n` and `ranks` are sums of weights, and a truncated value has 1. */
    tf_array levels;
    tf_array ranks;   /* The values above each cut, */
    tf_array squares; /* and the sum of their squared weights. */
    tf_array gaps;    /* Between the values on its two sides. */
    tf_array extra_variances; /* Added to the variance of the segment below it. */
} tf_cuts;

/* digamma(x) is log(raised) + rest. */
typedef struct {
    double raised, rest, trigamma;
} tf_polygamma;

/* Eight steps of the recurrences, in pairs that share one division, and then the asymptotic series.
   The error is about 1e-10. */
INLINE tf_polygamma polygamma(double x)
{
    const double a = x * (x + 7), b = a + 6, c = a + 10, d = a + 12, raised = x + 8;
    const double ab = a * b, cd = c * d, whole = 1 / (ab * cd * raised), part = whole * raised;
    const double over_a = part * cd * b, over_b = part * cd * a;
    const double over_c = part * ab * d, over_d = part * ab * c;
    const double sum = (over_a + over_b) + (over_c + over_d), pair = 2 * x + 7;
    const double squares =
        (over_a * over_a + over_b * over_b) + (over_c * over_c + over_d * over_d);
    const double r = whole * (ab * cd), s = r * r;
    return (tf_polygamma){
        raised,
        -pair * sum - r / 2 - s * (1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s * (1.0 / 240)))),
        pair * pair * squares - 2 * sum + s / 2
            + r * (1 + s * (1.0 / 6 - s * (1.0 / 30 - s * (1.0 / 42 - s * (1.0 / 30))))),
    };
}

/* The weight which, if all had it, would leave log(1 + inside / above) as uncertain. */
INLINE double equal_weight(double above, double squares_above, double inside, double squares_inside)
{
    const double upper = squares_above / above, lower = squares_inside / inside;
    /* Until what lies above outweighs a heavier value below, it may lack such values by chance. */
    const double lacking = at_least(lower - upper, 0) * at_most(lower / above, 1);
    return (inside * (upper + lacking) + above * lower) / (above + inside);
}

/* Measure the segments between the `cuts`, moved to `levels`, under `truncated` more values.
   `lengths` are the log ratios of neighbouring levels. */
INLINE void slopes(const tf_cuts *cuts, const double *levels, const double *lengths,
                   double truncated, tf_segments *out)
{
    const ptrdiff_t size = out->size = cuts->size - 1;
    const double *ranks = cuts->ranks, *squares = cuts->squares, n = cuts->n + truncated;
    tf_array rates, expected, shapes;
    for (ptrdiff_t i = 0; i < size; i++)
        rates[i] = 1 / cuts->dispersion;
    for (ptrdiff_t i = 0; i < (cuts->is_weighted ? size : 0); i++)
        rates[i] /= equal_weight(ranks[i] + truncated, squares[i] + truncated,
                                 ranks[i + 1] - ranks[i], squares[i + 1] - squares[i]);

    INDEPENDENT for (ptrdiff_t i = 0; i < size; i++) {
        /* A cut lies between two values: half a rank further down than the upper one. */
        const double upper = (ranks[i] + truncated) * rates[i] + 0.5;
        const double lower = (ranks[i + 1] + truncated) * rates[i] + 0.5;
        const tf_polygamma top = polygamma(upper), bottom = polygamma(lower);
        const double mean = log_of_ratio(bottom.raised, top.raised) + (bottom.rest - top.rest);
        const double variance = top.trigamma - bottom.trigamma;
        expected[i] = mean;
        out->log_share[i] = log_of_ratio(bottom.raised, n * rates[i]) + bottom.rest - mean / 2;
        /* Rounding or buckets may make a segment wide, and its middle stands for it less well. */
        const double coarse = mean > WIDE ? COARSENESS * mean * mean : 0;
        /* Laws of whole numbers with one tail differ in where a gap's true border lies. */
        const double gap =
            GAP_ERROR * (cuts->gaps[i] / levels[i]) * (cuts->gaps[i + 1] / levels[i + 1]);
        out->variance[i] = polygamma(mean * mean / variance).trigamma + cuts->extra_variances[i]
                           + (upper > 100 ? coarse * coarse + gap * gap : 0);
        /* Neighbours share the gap that a cut halves. That smooths each, so the logarithm's bias
           is smaller, but gives them no more information between them. */
        shapes[i] = mean * mean / (variance - (1 / (upper * upper) + 1 / (lower * lower)) / 4);
    }
    INDEPENDENT for (ptrdiff_t i = 0; i < size; i++) {
        const tf_polygamma bias = polygamma(shapes[i]);
        out->log_slope[i] =
            log_of_ratio(lengths[i] * shapes[i], expected[i] * bias.raised) - bias.rest;
    }
    double log_drop = 0;
    for (ptrdiff_t i = 0; i < size; log_drop += lengths[i++])
        out->log_drop[i] = log_drop + lengths[i] / 2;
}

VERSIONS(slopes, (cuts, levels, lengths, truncated, out), const tf_cuts *cuts, const double *levels,
         const double *lengths, double truncated, tf_segments *out)
