# Cython's declarations of simd.h, which says what each means.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "simd/simd.h" nogil:
    enum:
        TF_ROWS
        TF_RUN
        TF_STRIP
        TF_OCTAVE_BITS
        TF_BIN_SHIFT
        TF_OCTAVES
        TF_INTERIOR_OCTAVES
        TF_MARGIN_BITS
        TF_MOST_MOVE
        TF_BANDS

    ctypedef struct tf_bin:
        uint64_t low
        uint64_t span
        uint32_t tallies[TF_ROWS]

    ctypedef struct tf_table:
        tf_bin *bins
        uint64_t *totals
        uint8_t *in_use

    ctypedef enum tf_type:
        TF_FLOAT64
        TF_FLOAT32
        TF_INT64

    ctypedef struct tf_numbers:
        const void *start
        tf_type type

    ctypedef struct tf_strip:
        tf_numbers numbers
        size_t run
        size_t stride

    ctypedef struct tf_interiors:
        uint32_t first
        uint32_t width
        uint8_t margins[TF_INTERIOR_OCTAVES]
        bint is_whole

    ctypedef struct tf_slot_map:
        int64_t low
        int64_t high
        int shift
        uint32_t slot_count

    ctypedef struct tf_fixed:
        uint64_t weight
        uint64_t square

    ctypedef struct tf_bin_weights:
        tf_fixed bands[TF_BANDS]

    ctypedef struct tf_fast_range:
        double highest
        double lightest
        double heaviest

    ctypedef struct tf_kernels:
        const char *name
        size_t (*find_above)(tf_strip, double, size_t *, double *) noexcept nogil
        void (*tally)(tf_strip, tf_table *) noexcept nogil
        size_t (*count_inside)(tf_strip, const tf_interiors *, tf_table *, size_t *) noexcept nogil
        size_t (*weigh)(
            const double *, const double *, size_t, tf_fast_range, tf_bin_weights *, tf_table *,
            size_t *,
        ) noexcept nogil
        size_t (*to_doubles)(tf_numbers, size_t, double *, double *) noexcept nogil
        void (*extremes)(const uint64_t *, size_t, uint64_t *, uint64_t *) noexcept nogil
        void (*locate)(const uint64_t *, size_t, tf_slot_map, uint32_t *) noexcept nogil
        void (*sort_runs)(uint64_t *, size_t, uint64_t *) noexcept nogil
        void (*log_ratios)(const double *, size_t, double *) noexcept nogil
        void (*exponentials)(const double *, size_t, double, double *) noexcept nogil

    const tf_kernels *tf_supported(size_t position)
    tf_numbers tf_skip(tf_numbers numbers, size_t count)
    double tf_value(tf_numbers numbers, size_t i)
    void tf_prefetch(const void *address)
    uint64_t tf_bits(double value)
    double tf_double(uint64_t bits)
    int64_t tf_band(uint64_t bits)
    tf_fixed tf_fixed_of(uint64_t bits)
    void tf_include(tf_table *table, uint64_t bits)
    void tf_add(tf_table *table, uint64_t bits, uint64_t count)
