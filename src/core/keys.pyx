"""Dictionary-encode integer keys: give each distinct one a code, in order of appearance.

Numbering takes two steps, so that threads can share the larger one. Any number of them may `find`
the keys that are known, and then one may `enter` the others.
"""

cimport cython
from hashing cimport UNKNOWN, check_key_count, empty_slots, first_slot
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from simd cimport tf_prefetch

import os

import numpy as np

# Without it, keys chosen to share a slot would take quadratic time. No result depends on it.
cdef uint64_t SALT = int.from_bytes(os.urandom(8))


cdef enum:
    FEWEST_SLOTS = 1 << 11  # So that a few keys seldom collide.
    CACHED_SLOTS = 1 << 14
    LARGE_SLOTS = 1 << 17  # A larger table fills further, to spare memory.
    KEY_BATCH = 64
    AHEAD = 256  # Keys by which a fetch leads their use.


cdef struct Slot:
    int64_t key
    int64_t code  # UNKNOWN in an empty one.


cdef inline Slot *slot_of(Slot *slots, size_t slot_count, int64_t key) noexcept nogil:
    cdef size_t slot = first_slot(key ^ SALT, slot_count)
    while slots[slot].key != key and slots[slot].code != UNKNOWN:
        slot = (slot + 1) & (slot_count - 1)
    return &slots[slot]


cdef inline bint are_equal(const int64_t *keys, size_t n) noexcept nogil:
    cdef size_t i
    cdef int64_t differs = (keys[0] ^ keys[n - 1]) | (keys[0] ^ keys[n // 2])
    for i in range(0 if differs else n):
        differs |= keys[i] ^ keys[0]
    return not differs


@cython.final
cdef class IntegerKeys:
    """A code for each distinct key: 0 for the first, 1 for the next, and so on."""

    cdef Slot *slots
    cdef int32_t *small  # The codes of the keys under `slot_count`, which then need no search.
    cdef size_t slot_count, count

    def __cinit__(self):
        self.grow()

    def __dealloc__(self):
        free(self.slots)

    def __len__(self):
        return self.count

    def keys(self):
        """Return the key of each code."""
        keys = np.empty(self.count, np.int64)
        cdef int64_t[::1] key = keys
        cdef size_t i
        for i in range(self.slot_count):
            if self.slots[i].code != UNKNOWN:
                key[self.slots[i].code] = self.slots[i].key
        return keys

    def find(self, const int64_t[::1] keys, int32_t[::1] codes, size_t start, size_t stop):
        """Write the codes of these rows, or -1 for a new key. Return whether any is new."""
        if not start <= stop <= <size_t>min(keys.shape[0], codes.shape[0]):
            raise IndexError("there are no such rows")
        cdef size_t i, size
        cdef int32_t signs = 0
        with nogil:
            while start < stop:
                size = min(<size_t>KEY_BATCH, stop - start)
                for i in range(<size_t>KEY_BATCH // 8):  # One for each cache line.
                    tf_prefetch(<const void *>(<size_t>&keys[start] + 8 * AHEAD + 64 * i))
                signs |= self.find_batch(&keys[start], size, &codes[start])
                start += size
        return signs < 0

    def enter(self, const int64_t[::1] keys, int32_t[::1] codes, size_t start, size_t stop):
        """Replace each -1 among these rows' codes. Return the row where each new key first lies."""
        if not start <= stop <= <size_t>min(keys.shape[0], codes.shape[0]):
            raise IndexError("there are no such rows")
        firsts = np.empty(stop - start, np.int64)
        cdef int64_t[::1] first = firsts
        cdef size_t i, size, known = self.count
        cdef int32_t code
        with nogil:
            while start < stop:
                size = min(<size_t>KEY_BATCH, stop - start)
                if codes[start] == UNKNOWN and are_equal(&keys[start], size):
                    first[self.count - known] = start  # It stays only if the key is new.
                    code = self.code_of(keys[start])
                    for i in range(start, start + size):
                        codes[i] = code
                else:
                    self.fetch_slots(&keys[start], size, &codes[start])
                    for i in range(start, start + size):
                        if codes[i] == UNKNOWN:
                            first[self.count - known] = i
                            codes[i] = self.code_of(keys[i])
                start += size
        return firsts[:self.count - known].copy()

    cdef inline int32_t code_of(self, int64_t key) except -1 nogil:
        if 3 * self.count >= self.slot_count * (2 if self.slot_count > LARGE_SLOTS else 1):
            self.grow()
        cdef Slot *slot = slot_of(self.slots, self.slot_count, key)
        if slot.code == UNKNOWN:
            slot[0] = Slot(key, self.count)
            if <uint64_t>key < self.slot_count:
                self.small[key] = self.count
            self.count += 1
        return slot.code

    cdef void fetch_slots(self, const int64_t *keys, size_t n, const int32_t *codes) noexcept nogil:
        """Start to read the slots of the keys that have no code."""
        cdef size_t i
        for i in range(n if self.slot_count > CACHED_SLOTS else 0):
            if codes[i] == UNKNOWN:
                tf_prefetch(&self.slots[first_slot(keys[i] ^ SALT, self.slot_count)])

    cdef int32_t find_batch(self, const int64_t *keys, size_t n, int32_t *codes) noexcept nogil:
        cdef Slot *slots = self.slots
        cdef size_t i, slot_count = self.slot_count
        cdef const int32_t *small = self.small
        cdef int32_t code, signs = 0
        cdef uint64_t bits = 0
        if are_equal(keys, n):
            code = slot_of(slots, slot_count, keys[0]).code
            for i in range(n):
                codes[i] = code
            return code
        for i in range(n):
            bits |= keys[i]
        if bits < slot_count:
            for i in range(n):  # Masked, because another thread may have changed them.
                code = codes[i] = small[keys[i] & (slot_count - 1)]
                signs |= code
            return signs
        for i in range(n if slot_count > CACHED_SLOTS else 0):
            tf_prefetch(&slots[first_slot(keys[i] ^ SALT, slot_count)])
        for i in range(n):
            code = codes[i] = slot_of(slots, slot_count, keys[i]).code
            signs |= code
        return signs

    cdef int grow(self) except -1 nogil:
        check_key_count(self.count)
        cdef size_t i, slot_count = max(2 * self.slot_count, <size_t>FEWEST_SLOTS)
        cdef size_t size = slot_count * (sizeof(Slot) + sizeof(int32_t))
        cdef Slot *slots = <Slot *>empty_slots(size)
        cdef int32_t *small = <int32_t *>(slots + slot_count)
        cdef Slot slot
        for i in range(self.slot_count):
            slot = self.slots[i]
            if slot.code != UNKNOWN:
                slot_of(slots, slot_count, slot.key)[0] = slot
                if <uint64_t>slot.key < slot_count:
                    small[slot.key] = slot.code
        free(self.slots)
        self.slots, self.small, self.slot_count = slots, small, slot_count
        return 0


def join_codes(const int32_t[::1] firsts, const int32_t[::1] seconds):
    """Return one key for each pair of codes, by Szudzik's pairing: small ones stay small."""
    if firsts.shape[0] != seconds.shape[0]:
        raise IndexError("there must be as many second codes as first ones")
    pairs = np.empty(firsts.shape[0], np.int64)
    cdef int64_t[::1] pair = pairs
    cdef Py_ssize_t i
    cdef uint32_t first, second, larger
    with nogil:
        for i in range(pair.shape[0]):
            first, second = firsts[i], seconds[i]
            larger = max(first, second)
            pair[i] = <uint64_t>larger * larger + (first + (second if first >= second else 0))
    return pairs


def split_pairs(const int64_t[::1] pairs):
    """Undo `join_codes`."""
    codes = np.empty((2, pairs.shape[0]), np.int64)
    cdef int64_t[:, ::1] code = codes
    cdef Py_ssize_t i
    cdef uint64_t pair, larger, rest
    for i in range(pairs.shape[0]):
        pair = pairs[i]
        larger = <uint64_t>sqrt(pair)
        larger -= larger * larger > pair  # A double may have rounded it up to a square.
        rest = pair - larger * larger
        code[0, i], code[1, i] = (rest, larger) if rest < larger else (larger, rest - larger)
    return codes


def recode(int32_t[::1] codes, const int32_t[::1] meanings):
    """Replace each code with its entry in `meanings`."""
    cdef Py_ssize_t i
    cdef uint32_t code
    with nogil:
        for i in range(codes.shape[0]):
            code = codes[i]
            if code >= <size_t>meanings.shape[0]:
                with gil:
                    raise IndexError("there is no such code")
            codes[i] = meanings[code]
