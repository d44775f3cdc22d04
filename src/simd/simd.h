/* The vector kernels, in one version for each instruction set. All give the same results. */
#ifndef TAILFAST_SIMD_H
#define TAILFAST_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__)
#define TF_X86 1
#elif defined(__GNUC__) && defined(__aarch64__)
#define TF_ARM 1
#endif

#ifdef __GNUC__
#define tf_prefetch(address) __builtin_prefetch(address)
#else
#define tf_prefetch(address) ((void)0)
#endif

enum {
    /* One core reads memory a third faster from several places at once than from one. So a pass
       takes a strip at a time: TF_ROWS runs of up to TF_RUN values, `stride` values apart. */
    TF_ROWS = 4,
    TF_RUN = 256,
    TF_STRIP = TF_ROWS * TF_RUN,

    /* A double's sign, exponent and next six bits are its bin: 64 bins to a factor of two. */
    TF_OCTAVE_BITS = 6,
    TF_BIN_SHIFT = 52 - TF_OCTAVE_BITS,
    TF_OCTAVES = 1 << 12,

    TF_INTERIOR_OCTAVES = 16,
    TF_MARGIN_BITS = 9, /* The margins of an interior are in 512ths of a bin. */

    TF_MOST_MOVE = 8, /* How many places `sort_runs` can move a key. */

    TF_BANDS = 4, /* The bands of weights that `weigh` keeps apart: a factor of 2^32. */
};

/* Values are held as their bits, which order positive doubles as their values do. */
typedef struct {
    uint64_t low;  /* The smallest value seen; 0 in an empty bin. */
    uint64_t span; /* The largest value less `low`. */
    uint32_t tallies[TF_ROWS]; /* One a row, so that a repeated value seldom waits for itself. */
} tf_bin;

/* Every bit pattern has a bin, so counting needs no test of sign or range. Only the pages of the
   octaves in use are ever touched. */
typedef struct {
    tf_bin bins[TF_OCTAVES << TF_OCTAVE_BITS];
    uint64_t totals[TF_OCTAVES << TF_OCTAVE_BITS]; /* A bin's count is this plus its tallies. */
    uint8_t in_use[TF_OCTAVES];
} tf_table;

typedef enum { TF_FLOAT64, TF_FLOAT32, TF_INT64 } tf_type;

/* Numbers of one of the types that are read as they lie. Each stands for its nearest double. */
typedef struct {
    const void *start;
    tf_type type;
} tf_numbers;

typedef struct {
    tf_numbers numbers;
    size_t run, stride;
} tf_strip;

/* Bins whose smallest and largest lie so near their edges that few values can widen them. A value
   is inside if it lies in one of them, and over `margin + 1` parts of a bin from either edge.
   Or they already span all their whole numbers, and then those are inside. */
typedef struct {
    uint32_t first, width; /* Finite positive bins, which span TF_INTERIOR_OCTAVES at most. */
    uint8_t margins[TF_INTERIOR_OCTAVES]; /* For each factor of two from `first` on. */
    int is_whole;
} tf_interiors;

/* Slots of 2^shift keys each, from `high` down. Keys beyond `high` and `low` share the end slots.
   The lowest `shift` bits of `high` are ones. */
typedef struct {
    int64_t low, high;
    int shift;
    uint32_t slot_count;
} tf_slot_map;

/* A weight and its square, or sums of them, as whole numbers of their band's units. */
typedef struct {
    uint64_t weight, square;
} tf_fixed;

/* The sums of one bin. A weight's place is (band - 7) % TF_BANDS. */
typedef struct {
    tf_fixed bands[TF_BANDS];
} tf_bin_weights;

/* The rows that need no more than adding up. Their weights span at most TF_BANDS bands. */
typedef struct {
    double highest, lightest, heaviest;
} tf_fast_range;

typedef struct {
    const char *name;
    int lanes; /* How many doubles a register holds. */

    /* Write the offsets of the values that exceed `floor` or are NaN, and return how many.
       Lower `*lowest` to the smallest value. `floor` is not negative, and `offsets` has room for
       TF_STRIP + 1. */
    size_t (*find_above)(tf_strip strip, double floor, size_t *offsets, double *lowest);

    /* Count each value in its bin's tallies, and keep the bin's smallest and largest. */
    void (*tally)(tf_strip strip, tf_table *table);

    /* Count the values of a full strip that lie in the `interiors`. Write the others' offsets, as
       `find_above` does. A tally grows by TF_RUN at most. It is NULL where it would not pay. */
    size_t (*count_inside)(tf_strip strip, const tf_interiors *interiors, tf_table *table,
                           size_t *offsets);

    /* Tally the values of the `fast` rows, and add their weights to `sums`, which has every bin.
       Write the offsets of the other rows and of the last n % 8, and return how many. */
    size_t (*weigh)(const double *values, const double *weights, size_t n, tf_fast_range fast,
                    tf_bin_weights *sums, tf_table *table, size_t *others);

    /* Write `n` values as doubles, lower `*lowest` to the smallest, and return how many are NaN. */
    size_t (*to_doubles)(tf_numbers numbers, size_t n, double *out, double *lowest);

    /* A key is the bits of a positive double. Find the extremes of one or more. */
    void (*extremes)(const uint64_t *keys, size_t n, uint64_t *low, uint64_t *high);

    /* Write the slot of each of `n` keys. */
    void (*locate)(const uint64_t *keys, size_t n, tf_slot_map slot_map, uint32_t *slots);

    /* Finish a descending sort of keys whose runs are in order, but not in order within. A run of
       more than TF_MOST_MOVE + 1 comes out garbled. TF_MOST_MOVE places on each side of `keys`
       are spoilt. */
    void (*sort_runs)(uint64_t *keys, size_t n, uint64_t *out);

    /* Write log(top[i] / top[i + 1]) for `n` pairs of finite, positive, descending values.
       The relative error is under 5e-16, between near-ties too. */
    void (*log_ratios)(const double *top, size_t n, double *out);

    /* Write exp(scale * x[i]), with the exponent held within +-708. Its relative error is under
       3e-16. `out` is `x`, or does not overlap it. */
    void (*exponentials)(const double *x, size_t n, double scale, double *out);
} tf_kernels;

/* The versions that this processor can run, fastest first; NULL past the last. */
const tf_kernels *tf_supported(size_t position);

size_t tf_count_inside_avx2(tf_strip strip, const tf_interiors *interiors, tf_table *table,
                            size_t *offsets);

static inline tf_numbers tf_skip(tf_numbers numbers, size_t count)
{
    numbers.start = (const char *)numbers.start + count * (numbers.type == TF_FLOAT32 ? 4 : 8);
    return numbers;
}

static inline double tf_value(tf_numbers numbers, size_t i)
{
    return numbers.type == TF_FLOAT64   ? ((const double *)numbers.start)[i]
           : numbers.type == TF_FLOAT32 ? (double)((const float *)numbers.start)[i]
                                        : (double)((const int64_t *)numbers.start)[i];
}

static inline uint64_t tf_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double tf_double(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

#define TF_BAND_LIFT (1ULL << 52) /* Added to a weight's bits, it starts a band at 1. */
#define TF_BAND_REST ((1ULL << 55) - 1) /* The bits below the band. */

/* The band of a normal weight: 135 from 1 to 256, and one more for each further factor of 256. */
static inline int64_t tf_band(uint64_t bits) { return (int64_t)((bits + TF_BAND_LIFT) >> 55) + 7; }

/* Round a normal weight, moved into the band of 1, to 32 binary places, and its square to 24.
   Adding a power of two does the rounding, and leaves the result in the lowest bits. */
static inline tf_fixed tf_fixed_of(uint64_t bits)
{
    const double moved = tf_double(((bits + TF_BAND_LIFT) & TF_BAND_REST) + tf_bits(1));
    return (tf_fixed){tf_bits(moved + 0x1p20) - tf_bits(0x1p20),
                       tf_bits(moved * moved + 0x1p28) - tf_bits(0x1p28)};
}

/* Widen the bin of `bits` to hold them. */
static inline void tf_include(tf_table *table, uint64_t bits)
{
    tf_bin *bin = &table->bins[bits >> TF_BIN_SHIFT];
    if (bin->low == 0) {
        bin->low = bits;
        table->in_use[bits >> 52] = 1;
    } else if (bits < bin->low) {
        bin->span += bin->low - bits;
        bin->low = bits;
    } else if (bits - bin->low > bin->span) {
        bin->span = bits - bin->low;
    }
}

static inline void tf_add(tf_table *table, uint64_t bits, uint64_t count)
{
    tf_include(table, bits);
    table->totals[bits >> TF_BIN_SHIFT] += count;
}

#endif
