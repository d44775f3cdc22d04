# Stream compaction: list the rows whose flag is set, with no branch that could mispredict.

from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t, uint8_t
from libc.string cimport memset


cdef enum:
    ROW_BATCH = 256


cdef inline size_t list_flagged(uint8_t *flags, size_t size, uint16_t *rows) noexcept nogil:
    """Return how many of `flags` are 1. They need room for 8 more, and `rows` for 1 more."""
    cdef uint64_t word
    cdef size_t i, j, found = 0
    memset(flags + size, 0, 8)
    for i in range((size + 7) // 8):
        word = 0  # Eight in one read: a read may have to wait for an earlier write's address.
        for j in range(8):
            word |= <uint64_t>flags[8 * i + j] << 8 * j
        for j in range(8):
            rows[found] = 8 * i + j
            found += word >> 8 * j & 1
    return found


cdef inline uint16_t owner(uint32_t number, uint16_t parts) noexcept nogil:
    """Share the groups between threads. In 16 bits, this vectorises on any processor."""
    return <uint32_t><uint16_t>(number * 0x9E37U) * parts >> 16


cdef inline size_t list_own_rows(
    const int32_t *numbers, size_t size, uint16_t part, uint16_t parts, uint16_t *rows
) noexcept nogil:
    cdef uint8_t is_own[ROW_BATCH + 8]
    cdef size_t i
    if parts == 1:
        for i in range(size):
            rows[i] = i
        return size
    for i in range(size):
        is_own[i] = owner(numbers[i], parts) == part
    return list_flagged(is_own, size, rows)
