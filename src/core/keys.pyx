"""Number the keys of grouped rows."""

from hashing cimport first_slot
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset
from memory cimport resized

import os

import numpy as np

# Without it, keys chosen to share a slot would take quadratic time. No result depends on it.
cdef uint64_t SALT = int.from_bytes(os.urandom(8))


cdef struct Numbered:
    int64_t key
    int64_t code  # -1 in an empty slot.


cdef inline Numbered *find_key(Numbered *slots, size_t slot_count, int64_t key) noexcept nogil:
    cdef size_t slot = first_slot(key ^ SALT, slot_count)
    while slots[slot].key != key and slots[slot].code >= 0:
        slot = (slot + 1) & (slot_count - 1)
    return &slots[slot]


def number_keys(const int64_t[::1] keys):
    """Number the distinct keys as they appear. Return each key's number, and their first places."""
    codes, firsts = np.empty(keys.shape[0], np.int64), np.empty(keys.shape[0], np.int64)
    cdef int64_t[::1] code = codes, first = firsts
    cdef Py_ssize_t i
    cdef size_t j, count = 0, slot_count = 0
    cdef Numbered *slots = NULL
    cdef Numbered *slot
    try:
        with nogil:
            for i in range(keys.shape[0]):
                if 3 * count >= slot_count:
                    slot_count = max(2 * slot_count, <size_t>1024)
                    slots = <Numbered *>resized(slots, slot_count * sizeof(Numbered))
                    memset(slots, -1, slot_count * sizeof(Numbered))
                    for j in range(count):
                        find_key(slots, slot_count, keys[first[j]])[0] = Numbered(keys[first[j]], j)
                slot = find_key(slots, slot_count, keys[i])
                if slot.code < 0:
                    slot[0], first[count] = Numbered(keys[i], count), i
                    count += 1
                code[i] = slot.code
    finally:
        free(slots)
    return codes, firsts[:count].copy()
