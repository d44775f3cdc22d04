from libc.stdint cimport uint8_t, uint64_t


cdef extern from "simd/simd.h" nogil:
    enum:
        TF_ROWS
        TF_RUN
        TF_STRIP
        TF_OCTAVE_BITS
        TF_BIN_SHIFT
        TF_OCTAVES

    ctypedef struct tf_bin:
        uint64_t low
        uint64_t span
        uint64_t count[2]

    ctypedef struct tf_table:
        tf_bin *bins
        uint8_t *in_use

    ctypedef struct tf_strip:
        const double *values
        size_t run
        size_t stride

    ctypedef struct tf_passes:
        const char *name
        size_t (*find_above)(tf_strip, double, size_t *, double *) noexcept nogil
        void (*tally)(tf_strip, tf_table *) noexcept nogil

    const tf_passes *tf_supported(size_t position)
    void tf_fetch(const void *address)
    uint64_t tf_bits(double value)
    double tf_double(uint64_t bits)
    tf_bin *tf_include(tf_table *table, uint64_t bits)
