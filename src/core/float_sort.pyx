"""A descending radix sort of float32 values.

A key is a value's bits less one, so that the positive values are the lowest keys. Its upper half
is its bucket. Only its lower half moves, to the start of the room that the bucket has in the
result, and becomes a double once it is in order.
"""

cimport cython
from counting cimport TOGETHER, count_each
from libc.math cimport INFINITY
from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
from memory cimport resized
from simd cimport TF_FLOAT32, tf_numbers, tf_prefetch

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    BUCKETS = 0x7F80  # Of positive values, infinity included. All others share one more.
    HALVES = 1 << 16
    DENSE = HALVES // 2  # From this size on, a bucket is sorted by counting each half.
    HALVES_A_VALUE = 4  # In the room of a double.
    CHUNK = 1024


cdef struct Part:  # What one thread knows of each bucket.
    size_t cursors[BUCKETS + 1]  # Its count, and later where its next half goes.
    size_t stops[BUCKETS]


cdef struct Scratch:
    uint32_t counts[HALVES]
    uint16_t first[DENSE]
    uint16_t second[DENSE]


cdef inline uint32_t key_at(const float *value) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, value, sizeof(bits))
    return bits - 1


cdef inline size_t bucket_of(uint32_t key) noexcept nogil:
    return min(key >> 16, <uint32_t>BUCKETS)


cdef inline size_t next_place(size_t *cursor, size_t spare) noexcept nogil:
    cursor[0] += 1
    return min(cursor[0] - 1, spare)


@cython.final
cdef class FloatSorter:
    """It takes the steps of a `Sorter`, for fewer than 2**32 values of float32."""

    cdef Part *states
    cdef size_t parts, size
    cdef size_t starts[BUCKETS + 1]  # By rank: the highest bucket comes first.
    cdef double[::1] out

    def __cinit__(self, size_t parts):
        if not parts:
            raise ValueError("parts must be positive")
        self.parts, self.out, self.states = parts, None, <Part *>calloc(parts, sizeof(Part))
        if self.states == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.states)

    def count(self, size_t part, const float[::1] values):
        """Count some of a part's values."""
        self.check(part, False)
        cdef size_t *counts = self.states[part].cursors
        cdef size_t buckets[TOGETHER]
        cdef size_t i, j, n = values.shape[0]
        with nogil:
            for i in range(n // TOGETHER):
                for j in range(<size_t>TOGETHER):
                    buckets[j] = bucket_of(key_at(&values[TOGETHER * i + j]))
                for j in range(<size_t>TOGETHER):
                    counts[buckets[j]] += 1
            for i in range(n - n % TOGETHER, n):
                counts[bucket_of(key_at(&values[i]))] += 1

    def allocate(self):
        """Return the array that will hold the positive values."""
        self.check(0, False)
        cdef size_t rank, bucket, part, count, place
        for rank in range(<size_t>BUCKETS):
            bucket, place = BUCKETS - 1 - rank, HALVES_A_VALUE * self.size
            for part in range(self.parts):
                count = self.states[part].cursors[bucket]
                if count:  # Most are empty, and their pages stay untouched.
                    self.states[part].cursors[bucket] = place
                    self.states[part].stops[bucket] = place = place + count
                    self.size += count
            self.starts[rank + 1] = self.size
        if self.size >= <uint64_t>1 << 32:
            raise ValueError("there are too many values")
        self.out = out = np.empty(self.size + 8 * self.parts)
        for part in range(self.parts):
            self.states[part].cursors[BUCKETS] = self.spare(part)
        return out[:self.size]

    def scatter(self, size_t part, const float[::1] values):
        """Move some of a part's values to their buckets."""
        self.check(part, True)
        cdef size_t *cursors = self.states[part].cursors
        cdef uint16_t *out = <uint16_t *>&self.out[0]
        cdef uint32_t keys[TOGETHER]
        cdef size_t places[TOGETHER]
        cdef size_t i, j, n = values.shape[0], spare = self.spare(part)
        with nogil:
            for i in range(n // TOGETHER):
                for j in range(<size_t>TOGETHER):
                    keys[j] = key_at(&values[TOGETHER * i + j])
                for j in range(<size_t>TOGETHER):
                    places[j] = next_place(&cursors[bucket_of(keys[j])], spare)
                for j in range(<size_t>TOGETHER):
                    out[places[j]] = <uint16_t>keys[j]
                    tf_prefetch(<const void *>(<size_t>&out[places[j]] + 64))
            for i in range(n - n % TOGETHER, n):
                keys[0] = key_at(&values[i])
                out[next_place(&cursors[bucket_of(keys[0])], spare)] = <uint16_t>keys[0]

    def finish(self, size_t part, size_t depth):
        """Sort one part's share of the buckets that hold the `depth` largest values."""
        self.check(part, True)
        if not self.is_scattered():
            raise ValueError("the data changed while they were being read")
        cdef Scratch *scratch = <Scratch *>resized(NULL, sizeof(Scratch))
        cdef double *out = &self.out[0]
        cdef size_t rank, start, size
        with nogil:
            for rank in range(<size_t>BUCKETS):
                start, size = self.starts[rank], self.starts[rank + 1] - self.starts[rank]
                if not size or start >= depth or rank % self.parts != part:
                    continue
                if size >= DENSE:
                    sort_by_counting(out + start, size, BUCKETS - 1 - rank, scratch)
                else:
                    sort_by_bytes(out + start, size, BUCKETS - 1 - rank, scratch)
        free(scratch)

    cdef size_t spare(self, size_t part) noexcept:
        """Return the place for what is not positive, or was not counted because the data change."""
        return HALVES_A_VALUE * (self.size + 8 * part)

    cdef bint is_scattered(self) noexcept:
        """Whether each bucket got as many values as were counted for it."""
        cdef size_t part, bucket, differs = 0
        for part in range(self.parts):
            for bucket in range(<size_t>BUCKETS):
                differs |= self.states[part].cursors[bucket] ^ self.states[part].stops[bucket]
        return not differs

    cdef int check(self, size_t part, bint needs_out) except -1:
        if part >= self.parts or needs_out == (self.out is None):
            raise ValueError("there is no such part, or the steps are out of order")
        return 0


cdef void write_doubles(
    const uint16_t *halves, size_t n, uint32_t bucket, double *out
) noexcept nogil:
    cdef uint32_t bits[CHUNK]
    cdef double lowest = INFINITY
    cdef size_t i, size
    while n:
        size = min(n, <size_t>CHUNK)
        for i in range(size):
            bits[i] = (bucket << 16 | halves[i]) + 1
        active.to_doubles(tf_numbers(&bits[0], TF_FLOAT32), size, out, &lowest)
        halves, out, n = halves + size, out + size, n - size


cdef void sort_by_bytes(double *room, size_t n, uint32_t bucket, Scratch *scratch) noexcept nogil:
    cdef uint32_t lows[256]
    cdef uint32_t highs[256]
    cdef uint16_t four[4]
    cdef const uint16_t *halves = <const uint16_t *>room
    cdef size_t i, j
    memset(lows, 0, sizeof(lows))
    memset(highs, 0, sizeof(highs))
    for i in range(n // 4):
        for j in range(4):
            four[j] = halves[4 * i + j]
        for j in range(4):
            lows[four[j] & 255] += 1
            highs[four[j] >> 8] += 1
    for i in range(n - n % 4, n):
        lows[halves[i] & 255] += 1
        highs[halves[i] >> 8] += 1
    scatter_by_byte(halves, n, 0, lows, scratch.first)
    scatter_by_byte(scratch.first, n, 8, highs, scratch.second)
    write_doubles(scratch.second, n, bucket, room)


cdef inline void scatter_by_byte(
    const uint16_t *halves, size_t n, int shift, uint32_t *counts, uint16_t *out
) noexcept nogil:
    """Order `halves` by one byte, largest first, and keep the order of those that share it."""
    cdef uint32_t start = 0
    cdef uint32_t keys[TOGETHER]
    cdef uint32_t places[TOGETHER]
    cdef size_t i, j
    for i in range(256):
        counts[255 - i], start = start, start + counts[255 - i]
    for i in range(n // TOGETHER):
        for j in range(<size_t>TOGETHER):
            keys[j] = halves[TOGETHER * i + j]
        for j in range(<size_t>TOGETHER):
            places[j] = counts[keys[j] >> shift & 255]
            counts[keys[j] >> shift & 255] = places[j] + 1
        for j in range(<size_t>TOGETHER):
            out[places[j]] = keys[j]
    for i in range(n - n % TOGETHER, n):
        out[counts[halves[i] >> shift & 255]] = halves[i]
        counts[halves[i] >> shift & 255] += 1


cdef void sort_by_counting(
    double *room, size_t n, uint32_t bucket, Scratch *scratch
) noexcept nogil:
    cdef const uint16_t *halves = <const uint16_t *>room
    cdef uint32_t *counts = scratch.counts
    cdef uint16_t *staged = scratch.first
    cdef uint32_t held[TOGETHER]
    cdef uint32_t any_bits
    cdef uint64_t copies, ones = 0x0001000100010001
    cdef size_t i, j, half, size = 0
    memset(counts, 0, sizeof(scratch.counts))
    count_each(halves, n, counts)

    for i in range(<size_t>HALVES // TOGETHER):
        half, any_bits = HALVES - 1 - TOGETHER * i, 0
        for j in range(<size_t>TOGETHER):
            held[j] = counts[half - j]
            any_bits |= held[j]
        if any_bits >= 8 or size >= CHUNK:
            write_doubles(staged, size, bucket, room)
            room, size = room + size, 0
        if any_bits >= 8:
            for j in range(<size_t>TOGETHER):
                room = repeat(half - j, held[j], bucket, room)
            continue
        copies = half * ones
        for j in range(<size_t>TOGETHER):  # Eight copies, blindly: the next overwrite the surplus.
            memcpy(staged + size, &copies, 8)
            memcpy(staged + size + 4, &copies, 8)
            size, copies = size + held[j], copies - ones
    write_doubles(staged, size, bucket, room)


cdef inline double *repeat(uint32_t half, size_t n, uint32_t bucket, double *out) noexcept nogil:
    cdef uint32_t bits = (bucket << 16 | half) + 1
    cdef float value
    cdef size_t i
    memcpy(&value, &bits, sizeof(bits))
    for i in range(n):
        out[i] = value
    return out + n
