# What sorting.pyx exports: partial sorts and selection, on the bits of positive doubles.

from libc.stdint cimport uint64_t


cdef int sort_ranks(
    uint64_t *keys, uint64_t *out, size_t n, size_t first, size_t last
) except -1 nogil
cdef int select_largest(uint64_t *keys, size_t n, size_t depth) except -1 nogil
cdef size_t keep_positive(uint64_t *bits, size_t n) noexcept nogil
