/* Keep the largest values of eight rows at once, one row in each vector lane, by Batcher's bitonic
   network. It is plain C with no branch on the data, which the compiler vectorises. */
#ifndef TAILFAST_BITONIC_H
#define TAILFAST_BITONIC_H

#include "simd/simd.h"

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define EACH_LANE _Pragma("GCC ivdep") _Pragma("GCC unroll 1") for (int i = 0; i < TF_ABREAST; i++)
#else
#define INLINE static inline
#define UNROLLED
#define EACH_LANE for (int i = 0; i < TF_ABREAST; i++)
#endif

enum { TF_ABREAST = 8, HELD = 16 }; /* Rows at once, and values of each in registers. */
typedef struct {
    double of[TF_ABREAST];
} tf_lanes; /* One value of each row. */

/* What each run of values is, before a step puts it in descending order. */
typedef enum { BITONIC, TWO_SORTED_HALVES, UNSORTED } run_kind;

INLINE double greater(double x, double y) { return x > y ? x : y; }
INLINE double lesser(double x, double y) { return x < y ? x : y; }

/* Order each pair of values whose places differ in the bits of `mask`. */
INLINE void layer(double held[HELD], int count, int mask)
{
    UNROLLED
    for (int j = 0; j < count; j++)
        if (j < (j ^ mask)) {
            const double x = held[j], y = held[j ^ mask];
            held[j] = greater(x, y), held[j ^ mask] = lesser(x, y);
        }
}

INLINE void sort_held(double held[HELD], int count, run_kind kind)
{
    UNROLLED
    for (int level = 1; level <= 4; level++) {
        const int run = 1 << level;
        if (kind == UNSORTED ? run > count : run != count)
            continue;
        layer(held, count, kind == BITONIC ? run / 2 : run - 1);
        UNROLLED
        for (int down = level - 2; down >= 0; down--)
            layer(held, count, 1 << down);
    }
}

/* Take each run through its first layers, and leave `count` bitonic runs in order in its place. */
INLINE void split_runs(tf_lanes *x, size_t size, size_t run, int count, run_kind kind)
{
    const size_t step = run / count;
    for (size_t start = 0; start < size; start += run)
        for (size_t offset = 0; offset < step; offset++) {
            tf_lanes *const upper = x + start + offset;
            tf_lanes *const lower = kind == BITONIC ? upper : x + start + step - 1 - offset;
            EACH_LANE {
                double held[HELD];
                UNROLLED
                for (int j = 0; j < count; j++)
                    held[j] = (2 * j < count ? upper : lower)[j * step].of[i];
                sort_held(held, count, kind);
                UNROLLED
                for (int j = 0; j < count; j++)
                    (2 * j < count ? upper : lower)[j * step].of[i] = held[j];
            }
        }
}

INLINE void split_long_runs(tf_lanes *x, size_t size, size_t *run, run_kind kind)
{
    if (*run >= 8 * HELD)
        split_runs(x, size, *run, 8, kind), *run /= 8;
    else if (*run == 4 * HELD)
        split_runs(x, size, *run, 4, kind), *run /= 4;
    else
        split_runs(x, size, *run, 2, kind), *run /= 2;
}

/* Sort runs that are longer than HELD. */
INLINE void sort_runs(tf_lanes *x, size_t size, size_t run, run_kind kind)
{
    split_long_runs(x, size, &run, kind);
    while (run > HELD)
        split_long_runs(x, size, &run, BITONIC);
    split_runs(x, size, HELD, HELD, BITONIC);
}

INLINE void keep_largest(tf_lanes *top, const double *rows, size_t size, tf_lanes *spare)
{
    for (size_t j = 0; j < size; j++)
        for (int row = 0; row < TF_ABREAST; row++)
            spare[j].of[row] = greater(rows[row * size + j], 0); /* NaN becomes 0 too. */
    split_runs(spare, size, HELD, HELD, UNSORTED);
    for (size_t run = 2 * HELD; run <= size; run *= 2)
        sort_runs(spare, size, run, TWO_SORTED_HALVES);
    for (size_t j = 0; j < size; j++)
        EACH_LANE top[j].of[i] = greater(top[j].of[i], spare[size - 1 - j].of[i]);
    sort_runs(top, size, size, BITONIC);
}

#ifdef TF_X86
#define VERSION(name, set)                                                                     \
    __attribute__((target(set))) static void name(tf_lanes *top, const double *rows, size_t size, \
                                                  tf_lanes *spare)                             \
    {                                                                                          \
        keep_largest(top, rows, size, spare);                                                  \
    }
VERSION(keep_largest_avx2, "avx2")
VERSION(keep_largest_avx512, "avx512f")
#endif

/* Up to about this length of a row, the network is faster than a scan and a sort. */
static inline size_t tf_longest_row(const tf_kernels *active) { return 512 * active->lanes; }

/* Leave in `top`, which descends, the `size` largest of its own values and the positive ones of
   `rows`. Those are eight runs of `size` values, a power of two from 32. `spare` is as long as `top`. */
static inline void tf_keep_largest(const tf_kernels *active, tf_lanes *top, const double *rows,
                                   size_t size, tf_lanes *spare)
{
#ifdef TF_X86
    if (active->lanes >= 4) {
        (active->lanes >= 8 ? keep_largest_avx512 : keep_largest_avx2)(top, rows, size, spare);
        return;
    }
#endif
    keep_largest(top, rows, size, spare);
}

#endif
