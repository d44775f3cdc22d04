/* Types and macros for the C loops of the fit, which the compiler vectorises for each processor.
   They have no branches, and none sums across its SIMD lanes, so all versions give the same bits. */
#ifndef TAILFAST_VECTORISED_H
#define TAILFAST_VECTORISED_H

#include "simd/simd.h"

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define INDEPENDENT _Pragma("GCC ivdep")
#define UNROLLED _Pragma("GCC unroll 64")
#else
#define INLINE static inline
#define INDEPENDENT
#define UNROLLED
#endif

#define TARGET inline
#include "simd/elementary.h"

/* Define tf_NAME, which runs NAME in wide registers if the passes in use have them. */
#ifdef TF_X86
#define VERSIONS(name, arguments, ...)                                                   \
    __attribute__((target("avx2"))) static inline void wide_##name(__VA_ARGS__)          \
    {                                                                                    \
        name arguments;                                                                  \
    }                                                                                    \
    static inline void tf_##name(const tf_kernels *active, __VA_ARGS__)                  \
    {                                                                                    \
        active->lanes >= 4 ? wide_##name arguments : name arguments;                     \
    }
#else
#define VERSIONS(name, arguments, ...) \
    static inline void tf_##name(const tf_kernels *active, __VA_ARGS__) { name arguments; }
#endif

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

INLINE double at_least(double x, double low) { return x > low ? x : low; }
INLINE double at_most(double x, double high) { return x < high ? x : high; }

/* log(a / b), for normal numbers. It is NaN unless both are positive. */
INLINE double log_of_ratio(double a, double b)
{
    const double small = at_most(a, b), large = at_least(a, b);
    const double size = log_ratio_of_bits(tf_bits(large), tf_bits(small));
    return (a > 0) & (b > 0) ? (a > b ? size : -size) : NAN;
}

#endif
