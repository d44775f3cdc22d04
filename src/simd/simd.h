/* The passes over the data, in one version for each instruction set. */
#ifndef TAILFAST_SIMD_H
#define TAILFAST_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__)
#define TF_X86 1
#endif

#ifdef __GNUC__
#define tf_fetch(address) __builtin_prefetch(address)
#else
#define tf_fetch(address) ((void)0)
#endif

enum {
    /* One core reads memory a third faster from several places at once than from one. So a pass
       takes a strip at a time: TF_ROWS runs of up to TF_RUN values, `stride` values apart. */
    TF_ROWS = 4,
    TF_RUN = 128,
    TF_STRIP = TF_ROWS * TF_RUN,

    /* A double's sign, exponent and next six bits are its bin: 64 bins to a factor of two. */
    TF_OCTAVE_BITS = 6,
    TF_BIN_SHIFT = 52 - TF_OCTAVE_BITS,
    TF_OCTAVES = 1 << 12,
};

/* Values are held as their bits, which order positive doubles as their values do. */
typedef struct {
    uint64_t low;      /* The smallest value seen; 0 in an empty bin. */
    uint64_t span;     /* The largest value less `low`. */
    uint64_t count[2]; /* Used in turn, so that a repeated value does not wait for itself. */
} tf_bin;

/* Every bit pattern has a bin, so counting needs no test of sign or range. Only the pages of the
   octaves in use are ever touched. */
typedef struct {
    tf_bin bins[TF_OCTAVES << TF_OCTAVE_BITS];
    uint8_t in_use[TF_OCTAVES];
} tf_table;

typedef struct {
    const double *values;
    size_t run, stride;
} tf_strip;

typedef struct {
    const char *name;

    /* Write the offsets of the values that exceed `floor` or are NaN, and return how many.
       Lower `*lowest` to the smallest value. `offsets` has room for TF_STRIP + 1. */
    size_t (*find_above)(tf_strip strip, double floor, size_t *offsets, double *lowest);

    /* Count each value in its bin, and keep the bin's smallest and largest. */
    void (*tally)(tf_strip strip, tf_table *table);
} tf_passes;

/* The versions that this processor can run, fastest first; NULL past the last. */
const tf_passes *tf_supported(size_t position);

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

/* Return the bin of `bits`, widened to hold them. */
static inline tf_bin *tf_include(tf_table *table, uint64_t bits)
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
    return bin;
}

#endif
