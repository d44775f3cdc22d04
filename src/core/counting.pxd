# The inner loop of a counting sort: add one to the count at each of some indices.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t


cdef enum:
    TOGETHER = 8  # Reads that go before writes: one may wait for an earlier write's address.

ctypedef fused index_t:
    uint16_t
    int32_t

ctypedef fused count_t:
    uint32_t
    int64_t


cdef inline void count_each(const index_t *indices, size_t n, count_t *counts) noexcept nogil:
    cdef size_t held[TOGETHER]
    cdef size_t i, j
    for i in range(n // TOGETHER):
        for j in range(<size_t>TOGETHER):
            held[j] = indices[TOGETHER * i + j]
        for j in range(<size_t>TOGETHER):
            counts[held[j]] += 1
    for i in range(n - n % TOGETHER, n):
        counts[indices[i]] += 1
