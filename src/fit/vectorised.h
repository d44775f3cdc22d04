/* Types and helpers for the C loops of the fit, which the compiler vectorises for each processor.
   They have no branches, and none sums across its SIMD lanes, so all versions give the same bits. */
#ifndef TAILFAST_VECTORISED_H
#define TAILFAST_VECTORISED_H

#include "simd/versions.h"

#define TARGET inline
#include "simd/elementary.h"

enum { TF_MOST_CUTS = 200 }; /* The ranks of the cuts grow so fast that no count needs more. */
typedef double tf_array[TF_MOST_CUTS]; /* A number for each cut, segment or threshold. */

/* The pieces of a log-log survival curve, from the top down. */
typedef struct {
    ptrdiff_t size;
    tf_array log_share; /* log(rank / n) at the middle */
    tf_array log_drop;  /* -log(level / that of the first cut) at the middle */
    tf_array log_slope;
    tf_array variance; /* Of the log slope. */
} tf_segments;

INLINE double square(double x) { return x * x; }
INLINE double at_least(double x, double low) { return x > low ? x : low; }
INLINE double at_most(double x, double high) { return x < high ? x : high; }

/* log(a / b), for normal numbers. It is NaN unless both are positive. */
INLINE double log_of_ratio(double a, double b)
{
    const double small = at_most(a, b), large = at_least(a, b);
    const double size = log_ratio_of_bits(tf_bits(large), tf_bits(small));
    return (a > 0) & (b > 0) ? (a > b ? size : -size) : NAN;
}

/* log(x), for any x from 0 to infinity. It takes 0 as the least subnormal number. */
INLINE double logarithm(double x)
{
    const uint64_t bits = normal_bits(at_least(x, 0x1p-1074));
    const double size = log_ratio_of_bits(x > 1 ? bits : BITS_OF_ONE, x > 1 ? BITS_OF_ONE : bits);
    return x < INFINITY ? (x > 1 ? size : 0 - size) : x;
}

/* Whole vectors are faster than a remainder, so arrays are padded to a multiple of the widest. */
INLINE ptrdiff_t padded(ptrdiff_t size) { return (size + 7) & -8; }

INLINE ptrdiff_t whole_vectors(const tf_kernels *active, ptrdiff_t size)
{
    return (size + active->lanes - 1) / active->lanes * active->lanes;
}

/* Replace each of `x`, which has room for padding, with its logarithm. */
INLINE void take_logarithms(double *x, ptrdiff_t size)
{
    for (ptrdiff_t i = size; i < padded(size); i++)
        x[i] = 1;
    for (ptrdiff_t i = 0; i < padded(size); i++)
        x[i] = logarithm(x[i]);
}

VERSIONS(take_logarithms, (x, size), double *x, ptrdiff_t size)

#endif
