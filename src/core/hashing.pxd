# The allocation and the hash function that the open-addressing tables of keys share.

from libc.stdint cimport uint64_t
from libc.string cimport memset
from memory cimport resized
from pages cimport LARGE_SLAB, prefer_large_pages


cdef extern from *:
    const uint64_t GOLDEN "0x9E3779B97F4A7C15ULL"  # 2**64 over the golden ratio.


cdef inline size_t first_slot(uint64_t key, size_t slot_count) noexcept nogil:
    """Hash by the golden ratio, which spreads consecutive keys with no collision."""
    return (key * GOLDEN >> 32) * slot_count >> 32


cdef enum:
    UNKNOWN = -1  # The code of a key that has none yet.


cdef inline void *empty_slots(size_t size) except NULL nogil:
    """Allocate `size` bytes in which every code is UNKNOWN."""
    cdef void *slots = resized(NULL, size)
    if size >= LARGE_SLAB:
        prefer_large_pages(slots, size)
    return memset(slots, UNKNOWN, size)


cdef inline int check_key_count(size_t count) except -1 nogil:
    """Refuse to grow a table whose codes would outgrow 32 bits."""
    if count >= <size_t>1 << 30:
        with gil:
            raise ValueError("there can be at most 2**30 different keys")
    return 0
