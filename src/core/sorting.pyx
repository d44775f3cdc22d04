"""A descending bucket sort of positive doubles, whole or only for some ranks.

The bits of a double are nearly its logarithm, so a count in equal ranges of them (slots) gives
the distribution of a heavy tail. Neighbouring slots are joined into buckets of even size, one
pass moves each key to its bucket, and `sort_leaf` finishes each in the cache. A bucket that is
too large for that is one narrow slot, or a small share of the keys, and is split in the same way.
A few keys go through a sorting network instead.
"""

cimport cython
from leaf_sort cimport LEAF, Leaf, bit_length, sort_leaf
from libc.math cimport INFINITY
from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from memory cimport Column, column_of, resized
from simd cimport tf_bits, tf_kernels, tf_prefetch, tf_skip, tf_slot_map

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef extern from "core/bitonic.h" nogil:
    bint tf_can_sort_row(const tf_kernels *, size_t n)
    void tf_sort_row(const tf_kernels *, const double *row, size_t n, double *out)


cdef enum:
    ONE_LEAF = 512  # Up to here, buckets cost more than an uneven distribution does.
    MOST_SLOTS = 1 << 14
    MOST_BUCKETS = 2048  # With room to spare: two neighbours hold over a 640th of the keys.
    KEY_BATCH = 512
    LINE_KEYS = 8  # In a cache line.


cdef struct Buckets:
    tf_slot_map slot_map
    size_t count
    uint16_t of_slot[MOST_SLOTS + 2]
    size_t starts[MOST_BUCKETS]


cdef struct Part:  # What one thread knows of the keys that it moves.
    size_t counts[MOST_SLOTS + 2]  # By slot.
    size_t cursors[MOST_BUCKETS]  # By bucket: where its next key goes,
    size_t stops[MOST_BUCKETS]  # and where that must be at the end.
    size_t spare  # The place for any key that was not counted, if the data change.


cdef struct Split:
    Buckets buckets
    Part own


cdef tf_slot_map slot_map_for(size_t n, uint64_t low, uint64_t high) noexcept nogil:
    cdef int shift = bit_length((high - low) // min(max(n // 16, <size_t>64), <size_t>MOST_SLOTS))
    high |= (<uint64_t>1 << shift) - 1
    return tf_slot_map(low, high, shift, ((high - low) >> shift) + 1)


cdef void count_slots(
    const uint64_t *keys, size_t n, tf_slot_map slot_map, Part *own
) noexcept nogil:
    cdef uint32_t slots[KEY_BATCH]
    cdef size_t i, size
    while n:
        size = min(n, <size_t>KEY_BATCH)
        active.locate(keys, size, slot_map, slots)
        for i in range(size):
            own.counts[slots[i]] += 1
        keys, n = keys + size, n - size


cdef void form_buckets(Buckets *buckets, Part *states, size_t parts) noexcept nogil:
    """Join the counted slots, and give each part its own stretch of each bucket."""
    cdef size_t slot, part, size, n = 0, first = 0, filled = 0, total = 0
    cdef size_t slot_count = buckets.slot_map.slot_count
    for part in range(parts):
        n += sum_counts(states[part].counts, slot_count)
    # Small buckets stay in the first-level cache, but writing to over a thousand at once is slow.
    cdef size_t aim = max(min(max(n // 24, <size_t>128), <size_t>4096), n // 640)
    buckets.count = 0
    for slot in range(slot_count + 1):
        size = 0
        for part in range(parts):
            size += states[part].counts[slot]
        if slot == slot_count or filled and filled + size > aim:
            buckets.starts[buckets.count] = total
            for part in range(parts):
                states[part].cursors[buckets.count] = total
                total += sum_counts(states[part].counts + first, slot - first)
                states[part].stops[buckets.count] = total
            buckets.count, first, filled = buckets.count + 1, slot, 0
        buckets.of_slot[slot] = buckets.count
        filled += size
    buckets.starts[buckets.count] = total
    for part in range(parts):
        states[part].spare = total + part * LINE_KEYS


cdef inline size_t sum_counts(const size_t *counts, size_t n) noexcept nogil:
    cdef size_t i, total = 0
    for i in range(n):
        total += counts[i]
    return total


cdef void scatter_keys(
    const uint64_t *keys, size_t n, const Buckets *buckets, Part *own, uint64_t *out
) noexcept nogil:
    cdef uint32_t slots[KEY_BATCH]
    cdef size_t places[4]
    cdef size_t i, j, size, spare = own.spare
    while n:
        size = min(n, <size_t>KEY_BATCH)
        active.locate(keys, size, buckets.slot_map, slots)
        for i in range(size // 4):  # Reads before writes, as in `sort_by_slot`.
            for j in range(4):
                places[j] = next_place(&own.cursors[buckets.of_slot[slots[4 * i + j]]], spare)
            for j in range(4):
                out[places[j]] = keys[4 * i + j]
                tf_prefetch(<const void *>(<size_t>&out[places[j]] + LINE_KEYS * sizeof(uint64_t)))
        for i in range(size - size % 4, size):
            out[next_place(&own.cursors[buckets.of_slot[slots[i]]], spare)] = keys[i]
        keys, n = keys + size, n - size


cdef inline size_t next_place(size_t *cursor, size_t spare) noexcept nogil:
    cursor[0] += 1
    return min(cursor[0] - 1, spare)


cdef int sort_bucket(
    uint64_t *keys, uint64_t *spare, size_t n, size_t first, size_t last, Leaf *leaf
) except -1 nogil:
    """Do what `sort_ranks` does, in place. `spare` is room for `n` keys, or NULL."""
    if n <= LEAF:
        sort_leaf(keys, n, leaf)
        return 0
    cdef uint64_t low, high
    active.extremes(keys, n, &low, &high)
    if low == high:
        return 0
    cdef uint64_t *own = NULL if spare else <uint64_t *>resized(NULL, n * sizeof(uint64_t))
    spare = spare if spare else own
    memcpy(spare, keys, n * sizeof(uint64_t))
    try:
        return split_and_sort(spare, keys, n, slot_map_for(n, low, high), first, last, leaf)
    finally:
        free(own)


cdef int split_and_sort(
    uint64_t *keys, uint64_t *out, size_t n, tf_slot_map slot_map, size_t first, size_t last,
    Leaf *leaf,
) except -1 nogil:
    cdef Split *split = <Split *>resized(NULL, sizeof(Split))
    cdef size_t bucket, start, stop
    split.buckets.slot_map = slot_map
    memset(split.own.counts, 0, (slot_map.slot_count + 1) * sizeof(size_t))
    count_slots(keys, n, slot_map, &split.own)
    form_buckets(&split.buckets, &split.own, 1)
    split.own.spare = n - 1  # Every key has a place, and `out` has no other.
    scatter_keys(keys, n, &split.buckets, &split.own, out)
    try:
        for bucket in range(split.buckets.count):
            start, stop = split.buckets.starts[bucket], split.buckets.starts[bucket + 1]
            if stop > first and start < last:
                sort_bucket(
                    out + start, keys + start, stop - start,
                    max(first, start) - start, last - start, leaf,
                )
    finally:
        free(split)
    return 0


cdef int sort_ranks(
    uint64_t *keys, uint64_t *out, size_t n, size_t first, size_t last
) except -1 nogil:
    """Move `keys` to `out`, with `out[first:last]` as a descending sort would leave it.

    Larger keys lie before that range and smaller ones after it, in any order. `keys` is spoilt.
    """
    if n == 0:
        return 0
    if tf_can_sort_row(active, n):
        tf_sort_row(active, <const double *>keys, n, <double *>out)
        return 0
    cdef uint64_t low, high
    cdef Leaf *leaf = <Leaf *>resized(NULL, sizeof(Leaf))
    try:
        if n <= ONE_LEAF:
            memcpy(out, keys, n * sizeof(uint64_t))
            sort_leaf(out, n, leaf)
        else:
            active.extremes(keys, n, &low, &high)
            split_and_sort(keys, out, n, slot_map_for(n, low, high), first, last, leaf)
    finally:
        free(leaf)
    return 0


cdef int select_largest(uint64_t *keys, size_t n, size_t depth) except -1 nogil:
    """Put the key of rank `depth` in its place, with the larger before it and the smaller after."""
    cdef uint64_t *ordered = <uint64_t *>resized(NULL, n * sizeof(uint64_t))
    try:
        sort_ranks(keys, ordered, n, depth - 1, depth)
        memcpy(keys, ordered, n * sizeof(uint64_t))
    finally:
        free(ordered)
    return 0


cdef struct Seen:
    double lowest
    size_t nan_count


cdef size_t keep_positive(uint64_t *bits, size_t n) noexcept nogil:
    cdef size_t i, size = 0
    cdef uint64_t key
    for i in range(n):
        key = bits[size] = bits[i]
        size += key - 1 < tf_bits(INFINITY)
    return size


@cython.final
cdef class Sorter:
    """A descending sort of the positive values of a sample, straight from the caller's memory.

    The sample has `size` values in `parts` parts, and nearly all that are positive should lie from
    `low` to `high`. `count` every part's values, `allocate`, `scatter` the same values, and then
    `finish` every part. Within one step, each part may have its own thread.
    """

    cdef Buckets buckets
    cdef Part *states
    cdef Seen *seen
    cdef size_t parts
    cdef uint64_t[::1] out

    def __cinit__(self, size_t size, double low, double high, size_t parts):
        if not (0 < low <= high and parts):
            raise ValueError("low must be positive and at most high, and parts positive")
        cdef size_t part
        self.parts, self.out = parts, None
        self.buckets.slot_map = slot_map_for(size, tf_bits(low), tf_bits(high))
        self.states = <Part *>resized(NULL, parts * sizeof(Part))
        self.seen = <Seen *>resized(NULL, parts * sizeof(Seen))
        for part in range(parts):
            memset(self.states[part].counts, 0, sizeof(self.states[part].counts))
            self.seen[part] = Seen(INFINITY, 0)

    def __dealloc__(self):
        free(self.states)
        free(self.seen)

    @property
    def lowest(self):
        """The smallest value counted."""
        return min([self.seen[part].lowest for part in range(self.parts)])

    @property
    def nan_count(self):
        """How many of those counted were NaN."""
        return sum([self.seen[part].nan_count for part in range(self.parts)])

    def count(self, size_t part, values):
        """Count some of a part's values."""
        self.check(part, False)
        self.seen[part] = self.read(part, column_of(values), self.seen[part], NULL)

    def allocate(self):
        """Return the array that will hold the positive values."""
        self.check(0, False)
        form_buckets(&self.buckets, self.states, self.parts)
        out = np.empty(self.states[self.parts - 1].spare + 1)
        self.out = out.view(np.uint64)
        return out[:self.buckets.starts[self.buckets.count]]

    def scatter(self, size_t part, values):
        """Move some of a part's values to their buckets."""
        self.check(part, True)
        self.read(part, column_of(values), self.seen[part], &self.out[0])

    def finish(self, size_t part, size_t depth):
        """Sort one part's share of the buckets that hold the `depth` largest values."""
        self.check(part, True)
        if not self.is_scattered():
            raise ValueError("the data changed while they were being read")
        cdef size_t bucket, start, size
        cdef Leaf *leaf = <Leaf *>resized(NULL, sizeof(Leaf))
        try:
            with nogil:
                # In turns, because ties make the low buckets cheaper than the high ones.
                for bucket in range(self.buckets.count):
                    start = self.buckets.starts[bucket]
                    size = self.buckets.starts[bucket + 1] - start
                    if bucket % self.parts == part and start < depth:
                        sort_bucket(&self.out[start], NULL, size, 0, size, leaf)
        finally:
            free(leaf)

    cdef Seen read(self, size_t part, Column held, Seen found, uint64_t *out) noexcept:
        cdef uint64_t keys[KEY_BATCH]
        cdef size_t size, nan_count, start = 0
        cdef double lowest
        with nogil:
            while start < held.size:
                size = min(<size_t>KEY_BATCH, held.size - start)
                lowest = INFINITY
                nan_count = active.to_doubles(
                    tf_skip(held.numbers, start), size, <double *>keys, &lowest
                )
                found = Seen(min(found.lowest, lowest), found.nan_count + nan_count)
                start += size
                if nan_count or not lowest > 0:
                    size = keep_positive(keys, size)
                if out == NULL:
                    count_slots(keys, size, self.buckets.slot_map, &self.states[part])
                else:
                    scatter_keys(keys, size, &self.buckets, &self.states[part], out)
        return found

    cdef bint is_scattered(self) noexcept:
        """Whether each bucket got as many values as were counted for it."""
        cdef size_t part, bucket
        for part in range(self.parts):
            for bucket in range(self.buckets.count):
                if self.states[part].cursors[bucket] != self.states[part].stops[bucket]:
                    return False
        return True

    cdef int check(self, size_t part, bint needs_out) except -1:
        if part >= self.parts or needs_out == (self.out is None):
            raise ValueError("there is no such part, or the steps are out of order")
        return 0
