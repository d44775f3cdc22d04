# From a flag for each row to a list of the flagged rows, with no branch that could mispredict.

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memset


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
