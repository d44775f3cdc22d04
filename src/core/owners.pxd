# How threads share the groups, and how each finds the rows of its own.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset


cdef inline uint16_t owner(uint32_t number, uint16_t parts) noexcept nogil:
    """No usual pattern in the numbers upsets it, and 16 bits vectorise on any processor."""
    return <uint32_t><uint16_t>(number * 0x9E37U) * parts >> 16


cdef inline size_t list_own_rows(
    const int32_t *numbers, size_t size, uint16_t part, uint16_t parts, uint8_t *rows
) noexcept nogil:
    """List those of up to 256 rows that belong to `part`. `rows` has room for 257."""
    cdef uint8_t is_own[256 + 8]
    cdef uint8_t eight[8]
    cdef uint64_t word
    cdef size_t i, j, found = 0
    if parts == 1:
        for i in range(size):
            rows[i] = i
        return size
    for i in range(size):
        is_own[i] = owner(numbers[i], parts) == part
    memset(is_own + size, 0, 8)
    # Blindly, as a branch would mispredict; and reads first, as one may wait for a write's address.
    for i in range((size + 7) // 8):
        memcpy(&word, is_own + 8 * i, 8)
        memcpy(eight, &word, 8)
        for j in range(8):
            rows[found] = 8 * i + j
            found += eight[j]
    return found
