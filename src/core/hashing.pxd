# Where a key starts its search in a hash table.

from libc.stdint cimport uint64_t


cdef extern from *:
    const uint64_t GOLDEN "0x9E3779B97F4A7C15ULL"  # 2**64 over the golden ratio.


cdef inline size_t first_slot(uint64_t key, size_t slot_count) noexcept nogil:
    """Hash by the golden ratio, which spreads consecutive keys with no collision."""
    return (key * GOLDEN >> 32) * slot_count >> 32
