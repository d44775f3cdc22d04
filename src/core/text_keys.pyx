"""Dictionary-encode string keys, in the two steps that `keys.pyx` describes."""

cimport cython
from cpython.buffer cimport PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_Clear
from cpython.ref cimport PyObject
from hashing cimport UNKNOWN, check_key_count, empty_slots
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, strcmp
from memory cimport resized
from simd cimport tf_prefetch

from tailfast._kernels.texts cimport Text, Texts

import os

import numpy as np


cdef extern from *:
    """
    /* Both halves of the product, so that every bit of each factor reaches every bit. */
    static inline uint64_t tf_folded_product(uint64_t x, uint64_t y)
    {
    #ifdef __SIZEOF_INT128__
        const unsigned __int128 product = (unsigned __int128)x * y;
        return (uint64_t)product ^ (uint64_t)(product >> 64);
    #else
        const uint64_t across = (x >> 32) * (uint32_t)y, back = (uint32_t)x * (y >> 32);
        return x * y ^ ((x >> 32) * (y >> 32) + (across >> 32) + (back >> 32));
    #endif
    }
    """
    uint64_t folded_product "tf_folded_product"(uint64_t x, uint64_t y) nogil
    bint PyUnicode_CheckExact(PyObject *item)
    bint PyFloat_CheckExact(PyObject *item)
    double PyFloat_AsDouble(PyObject *item)
    const char *PyUnicode_AsUTF8AndSize(PyObject *item, Py_ssize_t *size)


# Without them, keys chosen to share a slot would take quadratic time. No result depends on them.
cdef uint64_t SALT = int.from_bytes(os.urandom(8)), PEPPER = int.from_bytes(os.urandom(8))


cdef enum:
    FEWEST_SLOTS = 1 << 11
    KEY_BATCH = 128
    PAIR = 16  # Bytes in two words.
    AHEAD = 12


cdef struct Ends:  # With its size, they are the whole of a text of up to PAIR bytes.
    uint64_t head, tail


cdef struct Slot:
    Ends ends
    size_t start  # In the pool, where only longer texts lie.
    uint32_t size  # One more than the text's, or 0 if that is missing.
    int32_t code  # UNKNOWN in an empty one.


cdef struct Key:
    Text text
    Ends ends
    uint64_t hash


cdef inline uint64_t word_at(const char *start) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, start, 8)
    return word


cdef inline uint64_t half_word_at(const char *start) noexcept nogil:
    cdef uint32_t word
    memcpy(&word, start, 4)
    return word


cdef inline Ends ends_of(Text text) noexcept nogil:
    cdef const uint8_t *first = <const uint8_t *>text.start
    if text.size >= 8:
        return Ends(word_at(text.start), word_at(text.start + text.size - 8))
    if text.size >= 4:
        return Ends(half_word_at(text.start), half_word_at(text.start + text.size - 4))
    if text.size:
        return Ends(first[0] | first[text.size // 2] << 8, first[text.size - 1])
    return Ends(0, 0)


cdef inline bytes text_from(Ends ends, size_t size):
    """Undo `ends_of`, for a text of up to PAIR bytes."""
    cdef char text[PAIR]
    cdef uint32_t head = <uint32_t>ends.head, tail = <uint32_t>ends.tail
    if size >= 8:
        memcpy(text, &ends.head, 8)
        memcpy(text + size - 8, &ends.tail, 8)
    elif size >= 4:
        memcpy(text, &head, 4)
        memcpy(text + size - 4, &tail, 4)
    elif size:
        text[0], text[size // 2], text[size - 1] = <char>head, <char>(head >> 8), <char>tail
    return text[:size]


cdef inline uint64_t hash_of(Text text, Ends ends) noexcept nogil:
    """It reads the text only if that is longer than PAIR."""
    cdef uint64_t state = SALT * (2 * text.size + 1)
    cdef uint64_t second
    cdef size_t i = 8
    while i + 8 < text.size:
        second = word_at(text.start + min(i + 8, text.size - 8))
        state = folded_product(word_at(text.start + i) ^ PEPPER, second ^ state)
        i += PAIR
    return folded_product(folded_product(ends.head ^ PEPPER, ends.tail ^ state), SALT | 1)


cdef inline Key key_of(Text text) noexcept nogil:
    cdef Key key
    key.text, key.ends = text, ends_of(text)
    key.hash = hash_of(text, key.ends)
    return key


cdef inline bint have_same_middle(const char *first, const char *second, size_t n) noexcept nogil:
    cdef uint64_t differs = 0
    cdef size_t i = 8
    while i + 8 < n:
        differs |= word_at(first + i) ^ word_at(second + i)
        i += 8
    return not differs


cdef inline size_t marked_size(Text text) noexcept nogil:
    return text.size + (text.start != NULL)


@cython.final
cdef class TextKeys:
    """A code for each distinct text, and one for all that are missing."""

    cdef Slot *slots
    cdef char *pool
    cdef size_t slot_count, count, pool_size, pool_capacity

    def __cinit__(self):
        self.grow()

    def __dealloc__(self):
        free(self.slots)
        free(self.pool)

    def __len__(self):
        return self.count

    def keys(self):
        """Return the bytes of each code's text, or None for the missing one."""
        cdef list keys = [None] * len(self)
        cdef const Slot *slot
        cdef size_t i
        for i in range(self.slot_count):
            slot = &self.slots[i]
            if slot.code != UNKNOWN and slot.size > PAIR + 1:
                keys[slot.code] = self.pool[slot.start:slot.start + slot.size - 1]
            elif slot.code != UNKNOWN and slot.size:
                keys[slot.code] = text_from(slot.ends, slot.size - 1)
        return keys

    def code_of_missing(self):
        """Return the code that the missing texts share, or -1 if there has been none."""
        cdef Key key = key_of(Text(NULL, 0))
        return self.slot_of(&key).code

    def find(self, Texts keys not None, int32_t[::1] codes, size_t start, size_t stop):
        """Write the codes of these rows, or -1 for a new key. Return whether any is new."""
        if not start <= stop <= min(keys.size, <size_t>codes.shape[0]):
            raise IndexError("there are no such rows")
        cdef Text texts[KEY_BATCH]
        cdef Key batch[KEY_BATCH]
        cdef size_t i, size
        cdef int32_t code, signs = 0
        with nogil:
            while start < stop:
                size = keys.fetch(start, min(<size_t>KEY_BATCH, stop - start), texts)
                for i in range(size):
                    batch[i] = key_of(texts[i])
                    tf_prefetch(&self.slots[batch[i].hash & (self.slot_count - 1)])
                for i in range(size):
                    code = codes[start + i] = self.slot_of(&batch[i]).code
                    signs |= code
                start += size
        return signs < 0

    def enter(self, Texts keys not None, int32_t[::1] codes, size_t start, size_t stop):
        """Replace each -1 among these rows' codes. Return the row where each new key first lies."""
        if not start <= stop <= min(keys.size, <size_t>codes.shape[0]):
            raise IndexError("there are no such rows")
        firsts = np.empty(stop - start, np.int64)
        cdef int64_t[::1] first = firsts
        cdef Text texts[KEY_BATCH]
        cdef Key batch[KEY_BATCH]
        cdef size_t rows[KEY_BATCH]
        cdef size_t i, size, unknown, known = self.count
        with nogil:
            while start < stop:
                if codes[start] != UNKNOWN:
                    start += 1
                    continue
                size, unknown = keys.fetch(start, min(<size_t>KEY_BATCH, stop - start), texts), 0
                for i in range(size):
                    rows[unknown] = i
                    unknown += codes[start + i] == UNKNOWN
                for i in range(unknown):
                    batch[i] = key_of(texts[rows[i]])
                    tf_prefetch(&self.slots[batch[i].hash & (self.slot_count - 1)])
                for i in range(unknown):
                    first[self.count - known] = start + rows[i]  # It stays only if the key is new.
                    codes[start + rows[i]] = self.code_of(&batch[i])
                start += size
        return firsts[:self.count - known].copy()

    def enter_objects(self, array, int32_t[::1] codes):
        """Number an array of `str`, None and NaN, as UTF-8. Return what `enter` does.

        If it holds anything else, return None: the keys before that have then been entered.
        """
        firsts = np.empty(codes.shape[0], np.int64)
        cdef int64_t[::1] first = firsts
        cdef size_t known = self.count
        cdef Py_ssize_t i, stride, size = codes.shape[0]
        cdef const char *items
        cdef Py_buffer view
        cdef Text text
        cdef Key key
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES | PyBUF_FORMAT)
        try:
            if view.ndim != 1 or view.shape[0] != size or strcmp(view.format, "O"):
                raise ValueError("it must be an array of objects, with one for each code")
            items, stride = <const char *>view.buf, view.strides[0]
            for i in range(size):
                tf_prefetch(item_at(items + min(i + AHEAD, size - 1) * stride))
                if not read_object(item_at(items + i * stride), &text):
                    return None
                first[self.count - known], key = i, key_of(text)
                codes[i] = self.code_of(&key)
        finally:
            PyBuffer_Release(&view)
        return firsts[:self.count - known].copy()

    cdef inline Slot *slot_of(self, const Key *key) noexcept nogil:
        cdef size_t place = key.hash, size = marked_size(key.text)
        cdef Slot *slot
        while True:
            slot = &self.slots[place & (self.slot_count - 1)]
            if not (
                (slot.ends.head ^ key.ends.head) | (slot.ends.tail ^ key.ends.tail)
                | (slot.size ^ size)
            ) and (
                key.text.size <= PAIR
                or have_same_middle(self.pool + slot.start, key.text.start, key.text.size)
            ) or slot.code == UNKNOWN:
                return slot
            place += 1

    cdef inline int32_t code_of(self, const Key *key) except -1 nogil:
        cdef int32_t code = self.slot_of(key).code
        return self.insert(key) if code == UNKNOWN else code

    cdef int32_t insert(self, const Key *key) except -1 nogil:
        cdef size_t size = key.text.size, start = self.pool_size
        if size >= <size_t>1 << 31:
            with gil:
                raise ValueError("a key can be at most 2 GB long")
        if 2 * self.count >= self.slot_count:
            self.grow()
        if size > PAIR:
            if start + size > self.pool_capacity:
                self.pool = <char *>resized(self.pool, 2 * (start + size))
                self.pool_capacity = 2 * (start + size)
            memcpy(self.pool + start, key.text.start, size)
            self.pool_size += size
        cdef Slot *slot = self.empty_slot(key.hash)
        slot.ends, slot.start, slot.code = key.ends, start, self.count
        slot.size = marked_size(key.text)
        self.count += 1
        return self.count - 1

    cdef inline Slot *empty_slot(self, size_t place) noexcept nogil:
        while self.slots[place & (self.slot_count - 1)].code != UNKNOWN:
            place += 1
        return &self.slots[place & (self.slot_count - 1)]

    cdef int grow(self) except -1 nogil:
        check_key_count(self.count)
        cdef size_t i, old_count = self.slot_count
        cdef size_t slot_count = max(2 * old_count, <size_t>FEWEST_SLOTS)
        cdef Slot *old = self.slots
        cdef Text text
        self.slots = <Slot *>empty_slots(slot_count * sizeof(Slot))
        self.slot_count = slot_count
        for i in range(old_count):
            if old[i].code != UNKNOWN:
                text.size = max(old[i].size, <uint32_t>1) - 1
                text.start = self.pool + old[i].start if text.size > PAIR else NULL
                self.empty_slot(hash_of(text, old[i].ends))[0] = old[i]
        free(old)
        return 0


cdef inline PyObject *item_at(const char *place) noexcept:
    cdef PyObject *item
    memcpy(&item, place, sizeof(item))
    return item


cdef inline bint read_object(PyObject *item, Text *text) noexcept:
    """Point to its UTF-8, and return whether it is a `str` or missing. No Python code runs."""
    cdef Py_ssize_t size = 0
    text[0] = Text(NULL, 0)
    if item == NULL or item == <PyObject *>None:
        return True
    if not PyUnicode_CheckExact(item):
        return PyFloat_CheckExact(item) and PyFloat_AsDouble(item) != PyFloat_AsDouble(item)
    text.start = PyUnicode_AsUTF8AndSize(item, &size)
    text.size = size
    if text.start == NULL:  # It holds a lone surrogate.
        PyErr_Clear()
    return text.start != NULL
