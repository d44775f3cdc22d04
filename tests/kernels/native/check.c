/* Check one version of the vector kernels, named by -DKERNELS, against plain loops: every length
   from 0 to 300 at every alignment. Each array ends where its allocation does, for the sanitizers.
   Prints a checksum of the logarithms and exponentials, which must not depend on the version. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "simd.h"

#define CHECK(condition)                                                              \
    if (!(condition)) {                                                               \
        fprintf(stderr, "line %d, n = %zu: %s\n", __LINE__, n, #condition);           \
        exit(1);                                                                      \
    }

extern const tf_kernels KERNELS;
static tf_table table;
static uint64_t checksum;
static size_t misalignment; /* In elements, from a cache line. */
static void *allocations[16];
static int allocation_count;

static void *array(size_t n, size_t item)
{
    const size_t skipped = misalignment * item % 64;
    if (posix_memalign(&allocations[allocation_count], 64, skipped + n * item))
        abort();
    return (char *)allocations[allocation_count++] + skipped;
}

static void free_arrays(void)
{
    while (allocation_count)
        free(allocations[--allocation_count]);
}

static uint64_t random_bits(void)
{
    static uint64_t state = 1;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return state;
}

static double uniform(void) { return (double)(random_bits() >> 11) * 0x1p-53; }

static tf_numbers random_numbers(tf_type type, size_t n)
{
    static const double special[] = {NAN, -NAN, INFINITY, -INFINITY, 0.0, -0.0, 5e-324, 2, 1e-40};
    static const int64_t whole[] = {INT64_MIN, INT64_MAX, (1LL << 53) + 1, (1LL << 53) + 3, 0, 2};
    const uint64_t rarity = random_bits() % 2 ? 8 : 2000;
    void *start = array(n, type == TF_FLOAT32 ? 4 : 8);
    for (size_t i = 0; i < n; i++) {
        const int is_rare = random_bits() % rarity == 0;
        const double x = is_rare ? special[random_bits() % 9] : 1 / (uniform() + 0.01) - 1.5;
        const int64_t any = (int64_t)random_bits();
        if (type == TF_FLOAT64)
            ((double *)start)[i] = x;
        else if (type == TF_FLOAT32)
            ((float *)start)[i] = (float)x;
        else
            ((int64_t *)start)[i] = is_rare ? whole[random_bits() % 6] : any >> random_bits() % 64;
    }
    return (tf_numbers){start, type};
}

static void check_strip(tf_type type, size_t n)
{
    const tf_strip strip = {random_numbers(type, TF_ROWS * n), n < TF_RUN ? n : TF_RUN, n};
    size_t *offsets = array(TF_STRIP + 1, sizeof *offsets), expected = 0;
    char is_found[TF_ROWS * 300] = {0};
    double lowest = 50, least = 50;

    const size_t found = KERNELS.find_above(strip, 2, offsets, &lowest);
    for (size_t i = 0; i < found; i++)
        is_found[offsets[i]] = 1;
    KERNELS.tally(strip, &table);
    for (size_t i = 0; i < TF_ROWS * n; i++) {
        const double x = tf_value(strip.numbers, i);
        if (i % n >= strip.run)
            continue;
        CHECK(is_found[i] == !(x <= 2));
        expected += is_found[i], least = x < least ? x : least;
        tf_bin *bin = &table.bins[tf_bits(x) >> TF_BIN_SHIFT];
        CHECK(tf_bits(x) >> TF_BIN_SHIFT == 0 || tf_bits(x) - bin->low <= bin->span);
        bin->tallies[i / n]--;
    }
    CHECK(found == expected && lowest == least);
    for (size_t i = 0; i < TF_ROWS * n; i++) {
        tf_bin *bin = &table.bins[tf_bits(tf_value(strip.numbers, i)) >> TF_BIN_SHIFT];
        CHECK(memcmp(bin->tallies, (uint32_t[TF_ROWS]){0}, sizeof bin->tallies) == 0);
        *bin = (tf_bin){0};
    }
}

/* A full strip, whose rows lie `gap` values apart, against interiors of any width. */
static void check_count_inside(tf_type type, size_t gap)
{
    const size_t n = TF_RUN + gap;
    const tf_strip strip = {random_numbers(type, TF_ROWS * n - gap), TF_RUN, n};
    const double start = type == TF_INT64 ? 0x1p50 : 0.01;
    tf_interiors inner = {tf_bits(start * (1 + 99 * uniform())) >> TF_BIN_SHIFT, random_bits() % 1025};
    for (int i = 0; i < TF_INTERIOR_OCTAVES; i++)
        inner.margins[i] = i == 3 ? 255 : (uint8_t)random_bits() >> i % 8;
    inner.is_whole = gap % 2;
    for (size_t i = 0; inner.is_whole && i < TF_ROWS * n - gap; i += 1 + random_bits() % 2) {
        if (type == TF_FLOAT64)
            ((double *)strip.numbers.start)[i] = floor(tf_value(strip.numbers, i));
        if (type == TF_FLOAT32)
            ((float *)strip.numbers.start)[i] = floor(tf_value(strip.numbers, i));
    }
    size_t *offsets = array(TF_STRIP + 1, sizeof *offsets), expected = 0;
    char *is_found = memset(array(TF_ROWS * n, 1), 0, TF_ROWS * n);

    const size_t found = KERNELS.count_inside(strip, &inner, &table, offsets);
    for (size_t i = 0; i < found; i++)
        is_found[offsets[i]] = 1;
    for (size_t i = 0; i < TF_ROWS * n; i++) {
        if (i % n >= TF_RUN)
            continue;
        const uint64_t bits = tf_bits(tf_value(strip.numbers, i)), bin = bits >> TF_BIN_SHIFT;
        const uint64_t part = bits >> (TF_BIN_SHIFT - TF_MARGIN_BITS) & 511, above = bin - inner.first;
        const uint64_t from_edge = part < 256 ? part : 511 - part;
        const int passes = above < inner.width
                           && (inner.is_whole ? floor(tf_double(bits)) == tf_double(bits)
                                              : from_edge > inner.margins[above / 64]);
        CHECK(is_found[i] == !passes);
        expected += !passes, table.totals[bin] -= passes;
    }
    CHECK(found == expected);
    for (size_t i = inner.first; i <= inner.first + inner.width; i++) {
        for (int row = 0; row < TF_ROWS; row++)
            table.totals[i] += table.bins[i].tallies[row], table.bins[i].tallies[row] = 0;
        CHECK(table.totals[i] == 0);
    }
}

static void check_weigh(size_t n)
{
    static tf_bin_weights sums[TF_OCTAVES << TF_OCTAVE_BITS];
    const double *values = random_numbers(TF_FLOAT64, n).start;
    const double *weights = random_numbers(TF_FLOAT64, n).start;
    size_t *others = array(n, sizeof *others), expected = 0;
    const tf_fast_range fast = {20, 0.01, 60};

    const size_t found = KERNELS.weigh(values, weights, n, fast, sums, &table, others);
    for (size_t i = 0; i < n; i++) {
        if (i >= n / 8 * 8 || !(values[i] <= 20 && weights[i] >= 0.01 && weights[i] <= 60)) {
            CHECK(expected < found && others[expected++] == i);
            continue;
        }
        const size_t index = tf_bits(values[i]) >> TF_BIN_SHIFT;
        const double moved = weights[i] < 1 ? 256 * weights[i] : weights[i];
        tf_fixed *fixed = &sums[index].bands[weights[i] < 1 ? 3 : 0];
        fixed->weight -= (uint64_t)rint(moved * 0x1p32);
        fixed->square -= (uint64_t)rint(moved * moved * 0x1p24);
        table.bins[index].tallies[i % TF_ROWS]--;
    }
    CHECK(found == expected);
    for (size_t i = 0; i < n; i++) {
        const size_t index = tf_bits(values[i]) >> TF_BIN_SHIFT;
        CHECK(memcmp(&sums[index], &(tf_bin_weights){0}, sizeof *sums) == 0);
        CHECK(memcmp(table.bins[index].tallies, (uint32_t[TF_ROWS]){0}, 4 * TF_ROWS) == 0);
        table.bins[index] = (tf_bin){0};
    }
}

static void check_widen_and_locate(tf_type type, size_t n)
{
    const tf_numbers numbers = random_numbers(type, n);
    const int shift = 30 + (int)(random_bits() % 20); /* On both sides of 32, where the method changes. */
    const int64_t low = (int64_t)tf_bits(0.25), high = (int64_t)tf_bits(32) | ((1LL << shift) - 1);
    const tf_slot_map slot_map = {low, high, shift, (uint32_t)((high - low) >> shift) + 1};
    uint64_t *bits = array(n, sizeof *bits);
    uint32_t *slots = array(n, sizeof *slots);
    double lowest = 50, least = 50;

    size_t nan_count = KERNELS.to_doubles(numbers, n, (double *)bits, &lowest);
    KERNELS.locate(bits, n, slot_map, slots);
    for (size_t i = 0; i < n; i++) {
        const double x = tf_value(numbers, i), held = x < 0.25 ? 0.25 : fmin(x, tf_double(high));
        CHECK(isnan(x) ? isnan(tf_double(bits[i])) : bits[i] == tf_bits(x));
        CHECK(x > 0 ? slots[i] == (high - tf_bits(held)) >> shift : slots[i] < slot_map.slot_count);
        nan_count -= isnan(x) != 0, least = x < least ? x : least;
    }
    CHECK(nan_count == 0 && lowest == least);
}

static int descending(const void *a, const void *b)
{
    const uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x < y) - (x > y);
}

static void check_sort_runs_and_extremes(size_t n)
{
    uint64_t *keys = (uint64_t *)array(n + 2 * TF_MOST_MOVE, 8) + TF_MOST_MOVE, *out = array(n, 8);
    uint64_t level = tf_bits(INFINITY), low, high;
    for (size_t i = 0, left = 0; i < n; i++, left--) {
        if (left == 0)
            left = 1 + random_bits() % (TF_MOST_MOVE + 1), level -= 1ULL << 54;
        keys[i] = level + random_bits() % 16;
    }
    KERNELS.sort_runs(keys, n, out);
    qsort(keys, n, 8, descending);
    CHECK(memcmp(keys, out, 8 * n) == 0);
    for (size_t i = 0; i < n; i++) {
        const size_t other = random_bits() % (i + 1);
        out[i] = out[other], out[other] = keys[i];
    }
    if (n) {
        KERNELS.extremes(out, n, &low, &high);
        CHECK(high == keys[0] && low == keys[n - 1]);
    }
}

/* The references are in long double, which has 11 or 60 more bits. */
static void check_log_ratios(size_t n)
{
    double *top = array(n + 1, 8), *out = array(n, 8);
    const int reach = 40 + (int)(random_bits() % 24);
    const uint64_t lowest = 1 + (n % 3 ? random_bits() >> 3 : random_bits() >> 20);
    uint64_t bits = lowest;
    for (size_t i = n + 1; i-- > 0;) {
        top[i] = tf_double(bits);
        const uint64_t step = random_bits() >> (64 - reach);
        bits += i % 2 ? step >> random_bits() % 64 : step;
        bits = bits < tf_bits(INFINITY) ? bits : tf_bits(top[i]);
    }
    KERNELS.log_ratios(top, n, out);
    for (size_t i = 0; i < n; i++) {
        const long double exact = log1pl(((long double)top[i] - top[i + 1]) / top[i + 1]);
        CHECK(fabsl(out[i] - exact) <= 5e-16L * exact);
        double alone; /* A pair's neighbours must not change its result. */
        KERNELS.log_ratios(top + i, 1, &alone);
        CHECK(alone == out[i]);
        checksum = checksum * 31 + tf_bits(out[i]);
    }
}

static void check_exponentials(size_t n)
{
    double *x = array(n, 8), *out = array(n, 8);
    for (size_t i = 0; i < n; i++)
        x[i] = i == 7 ? NAN : i == 9 ? -INFINITY : (uniform() - 0.5) * (i % 2 ? 600 : 1);
    KERNELS.exponentials(x, n, -3, out);
    for (size_t i = 0; i < n; i++) {
        const long double exact = expl(fmin(fmax(-3 * x[i], -708), 708));
        CHECK(i == 7 ? isnan(out[i]) : fabsl(out[i] - exact) <= 3e-16L * exact);
        checksum = checksum * 31 + (i == 7 ? 0 : tf_bits(out[i]));
    }
}

int main(void)
{
    for (size_t n = 0; n <= 300; n++) {
        for (misalignment = 0; misalignment < 16; misalignment++) {
            for (tf_type type = TF_FLOAT64; type <= TF_INT64; type++) {
                if (misalignment < 8 || type == TF_FLOAT32)
                    check_strip(type, n), check_widen_and_locate(type, n), free_arrays();
            }
            if (misalignment < 8)
                check_weigh(n), free_arrays();
            if (misalignment < 8)
                check_sort_runs_and_extremes(n), check_log_ratios(n), check_exponentials(n);
            free_arrays();
        }
    }
    /* Last, so that the versions without it have drawn the same numbers. */
    for (size_t i = 0; KERNELS.count_inside && i < 40 * 16 * 3; i++)
        misalignment = i % 16, check_count_inside(i % 3, i / 48), free_arrays();
    printf("%s %016llx\n", KERNELS.name, (unsigned long long)checksum);
    return 0;
}
