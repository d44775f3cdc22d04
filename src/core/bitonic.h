/* Batcher's bitonic network, on eight rows at once or on one row that is laid out as eight. It is
   plain C with no branch on the data, and the compiler gives each row a vector lane. */
#ifndef TAILFAST_BITONIC_H
#define TAILFAST_BITONIC_H

#include "simd/versions.h"

#define EACH_LANE ROLLED for (int i = 0; i < TF_ABREAST; i++)

enum { TF_ABREAST = 8, HELD = 16 }; /* Rows at once, and values of each in registers. */
enum { TF_LONGEST_SORT = 2048 };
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

INLINE void sort_each_lane(tf_lanes *x, size_t size)
{
    split_runs(x, size, HELD, HELD, UNSORTED);
    for (size_t run = 2 * HELD; run <= size; run *= 2)
        sort_runs(x, size, run, TWO_SORTED_HALVES);
}

INLINE void keep_largest(tf_lanes *top, const double *rows, size_t size, tf_lanes *spare)
{
    for (size_t j = 0; j < size; j++)
        for (int row = 0; row < TF_ABREAST; row++)
            spare[j].of[row] = greater(rows[row * size + j], 0); /* NaN becomes 0 too. */
    sort_each_lane(spare, size);
    for (size_t j = 0; j < size; j++)
        EACH_LANE top[j].of[i] = greater(top[j].of[i], spare[size - 1 - j].of[i]);
    sort_runs(top, size, size, BITONIC);
}

/* Meet each lane of `x` with that of `y` whose place differs by `mask`. The lanes that have `bit`
   keep the lesser value, and the others the greater. */
INLINE tf_lanes across(const tf_lanes *x, const tf_lanes *y, int mask, int bit)
{
    static const int64_t PLACES[TF_ABREAST] = {0, 1, 2, 3, 4, 5, 6, 7};
    tf_lanes other, kept;
    UNROLLED
    for (int i = 0; i < TF_ABREAST; i++)
        other.of[i] = y->of[i ^ mask];
    EACH_LANE {
        const double low = lesser(x->of[i], other.of[i]), high = greater(x->of[i], other.of[i]);
        kept.of[i] = PLACES[i] & bit ? low : high;
    }
    return kept;
}

/* Merge pairs of descending runs, each of which goes through `lanes` lanes, one after another. */
INLINE void merge_lanes(tf_lanes *x, size_t size, int lanes)
{
    for (size_t j = 0; j < size / 2; j++) {
        tf_lanes upper = across(&x[j], &x[size - 1 - j], 2 * lanes - 1, lanes);
        tf_lanes lower = across(&x[size - 1 - j], &x[j], 2 * lanes - 1, lanes);
        UNROLLED
        for (int step = lanes / 2; step; step /= 2)
            upper = across(&upper, &upper, step, step), lower = across(&lower, &lower, step, step);
        x[j] = upper, x[size - 1 - j] = lower;
    }
    sort_runs(x, size, size, BITONIC);
}

INLINE void sort_row(const double *row, size_t n, double *out)
{
    tf_lanes room[TF_LONGEST_SORT / TF_ABREAST + 1];
    tf_lanes *const x = (tf_lanes *)((char *)room + -(uintptr_t)room % sizeof *room); /* Aligned. */
    size_t size = 2 * HELD;
    while (size * TF_ABREAST < n)
        size *= 2;
    memcpy(x, row, n * sizeof *row);
    memset((char *)x + n * sizeof *row, 0, (size * TF_ABREAST - n) * sizeof *row);
    sort_each_lane(x, size);
    merge_lanes(x, size, 1), merge_lanes(x, size, 2), merge_lanes(x, size, 4);
    for (size_t lane = 0; lane * size < n; lane++)
        for (size_t j = 0; j < size && lane * size + j < n; j++)
            out[lane * size + j] = x[j].of[lane];
}

/* Up to about this length of a row, the network is faster than a scan and a sort. */
static inline size_t tf_longest_row(const tf_kernels *active) { return 512 * active->lanes; }

/* Leave in `top`, which descends, the `size` largest of its own values and the positive ones of
   `rows`. Those are eight runs of `size` values, a power of two from 32. `spare` is as long as `top`. */
VERSIONS(keep_largest, (top, rows, size, spare), tf_lanes *top, const double *rows, size_t size,
         tf_lanes *spare)

/* Whether the network sorts one row of `n` values faster than a bucket sort does. */
static inline int tf_can_sort_row(const tf_kernels *active, size_t n)
{
    return active->lanes >= 4 && n > 96 && n <= TF_LONGEST_SORT;
}

/* Write such a row of positive values to `out`, in descending order. */
VERSIONS(sort_row, (row, n, out), const double *row, size_t n, double *out)

#endif
