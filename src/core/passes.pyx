"""The one pass over an array: select its top order statistics, and count all in bins."""

cimport cython
from arrays cimport memory_of
from flags cimport list_flagged
from hashing cimport GOLDEN
from libc.math cimport INFINITY, cbrt, sqrt
from libc.stdint cimport int64_t, uint16_t, uint64_t, uint8_t
from libc.stdlib cimport free
from memory cimport Column, column_of, resized
from mutex cimport tf_lock, tf_mutex, tf_mutex_init, tf_unlock
from simd cimport (
    TF_BIN_SHIFT,
    TF_FLOAT64,
    TF_ROWS,
    TF_RUN,
    TF_STRIP,
    tf_add,
    tf_bits,
    tf_double,
    tf_numbers,
    tf_strip,
    tf_value,
)
from strips cimport strip_at

from tailfast._kernels.bins cimport WARM, BinCounts
from tailfast._kernels.dispatch cimport active
from tailfast._kernels.exceedances cimport ExceedanceRecorder
from tailfast._kernels.sorting cimport keep_positive, select_largest, sort_ranks

import numpy as np

globals()["BinCounts"] = BinCounts  # Released pickles look for it here.

# Touching new pages costs a fifth of a scan, so one buffer waits here.
cdef uint64_t *spare_buffer = NULL
cdef size_t spare_capacity = 0, LARGEST_SPARE = 1 << 19
cdef tf_mutex spare_lock
tf_mutex_init(&spare_lock)


def scan(values, TopValues top not None, BinCounts bins=None):
    """Show `values` to `top` and `bins`, reading each from memory once."""
    cdef Column held = column_of(values)
    with nogil:
        top.scan(held.numbers, held.size, bins)


@cython.final
cdef class TopValues:
    """The `depth` largest of the values above `floor` that `scan` has shown it.

    Candidates collect in a buffer. When it fills, all but the largest are dropped and the floor
    rises, so the time is linear for any order. `floor` must not be negative. `recorder` learns the
    candidates' places, which count from `position`.
    """

    def __cinit__(
        self, size_t depth, double floor=0.0, ExceedanceRecorder recorder=None, int64_t position=0
    ):
        global spare_buffer, spare_capacity
        if depth == 0 or not floor >= 0:
            raise ValueError("depth must be positive, and floor at least zero")
        self.depth, self.position, self.recorder = min(depth, <size_t>1 << 58), position, recorder
        self.full_capacity = 2 * self.depth + 2 * TF_STRIP
        tf_lock(&spare_lock)
        self.kept, self.allocated = spare_buffer, spare_capacity
        spare_buffer, spare_capacity = NULL, 0
        tf_unlock(&spare_lock)
        self.restart(floor)

    def __dealloc__(self):
        global spare_buffer, spare_capacity
        tf_lock(&spare_lock)
        if spare_capacity < self.allocated <= LARGEST_SPARE:
            self.kept, spare_buffer, spare_capacity = spare_buffer, self.kept, self.allocated
        tf_unlock(&spare_lock)
        free(self.kept)
        free(self.ordered)

    def take(self):
        """Hand over the values, in descending order."""
        cdef size_t count = min(self.size, self.depth)
        values = np.empty(self.size)
        cdef uint64_t *keys = <uint64_t *>memory_of(values)
        with nogil:
            sort_ranks(self.kept, keys, self.size, 0, count)
        self.size = 0
        return values[:count]

    cdef void restart(self, double floor) noexcept nogil:
        self.size, self.floor, self.lowest, self.nan_count = 0, floor, INFINITY, 0
        if self.recorder is not None:
            self.recorder.size = 0

    cdef int scan(self, tf_numbers numbers, size_t n, BinCounts bins) except -1 nogil:
        cdef size_t i, column = 0, first = 0 if self.recorder is None else self.recorder.size
        cdef tf_strip strip
        cdef double value
        cdef bint takes_all = (
            self.floor == 0 and self.recorder is None
            and self.size + n <= self.full_capacity and 0 < n <= WARM
        )
        if takes_all:
            self.add_all(numbers, n)
        while column < n // TF_ROWS:
            strip = strip_at(numbers, n, column)
            if bins is None or takes_all or not self.add_strip_quickly(strip, column, bins):
                if not takes_all:
                    self.add_strip(strip, column)
                if bins is not None:
                    bins.add_strip(strip)
            column += strip.run
        if self.recorder is not None:
            self.recorder.order_rows(first, self.position, column)
        for i in range(TF_ROWS * column, n):
            value = tf_value(numbers, i)
            if not takes_all:
                self.add_one(value, i)
            if bins is not None:
                tf_add(bins.table, tf_bits(value), 1)
        self.position += n
        return 0

    cdef int scan_whole(self, tf_numbers numbers, size_t n, BinCounts bins) except -1 nogil:
        """Start again, and scan a whole sample from the floor that a probe suggests."""
        cdef double floor = guess_floor(numbers, n, self.depth)
        self.restart(floor)
        self.position = 0
        self.scan(numbers, n, bins)
        if self.size < self.depth and floor > 0:
            self.restart(0)
            self.position = 0
            self.scan(numbers, n, None)
        return 0

    cdef const double *in_order(self) except NULL nogil:
        """Return the values in descending order, and leave their number in `size`. This ends the
        scan: only `restart` may follow."""
        if self.size >= self.ordered_capacity:
            self.ordered = <uint64_t *>resized(self.ordered, (self.capacity + 1) * sizeof(uint64_t))
            self.ordered_capacity = self.capacity + 1
        sort_ranks(self.kept, self.ordered, self.size, 0, min(self.size, self.depth))
        self.size = min(self.size, self.depth)
        return <const double *>self.ordered

    cdef int drop_smallest(self) except -1 nogil:
        select_largest(self.kept, self.size, self.depth)
        self.size = self.depth
        self.floor = tf_double(self.kept[self.depth - 1])
        return 0

    cdef double watched_floor(self) noexcept nogil:
        """A recorder also wants the rest of the floor's bin, where the ties of a timeout lie."""
        if self.recorder is None or self.recorder.size > self.recorder.capacity:
            return self.floor
        cdef uint64_t start = tf_bits(self.floor) >> TF_BIN_SHIFT << TF_BIN_SHIFT
        return tf_double(start - 1) if start and self.floor > 0 else self.floor

    cdef int add_all(self, tf_numbers numbers, size_t n) except -1 nogil:
        self.make_room(n)
        cdef uint64_t *keys = self.kept + self.size
        cdef size_t nan_count = active.to_doubles(numbers, n, <double *>keys, &self.lowest)
        self.size += keep_positive(keys, n) if nan_count or not self.lowest > 0 else n
        self.nan_count += nan_count
        return 0

    cdef int add_strip(self, tf_strip strip, size_t start) except -1 nogil:
        cdef size_t offsets[TF_STRIP + 1]
        self.make_room(TF_STRIP)
        cdef size_t found = active.find_above(strip, self.watched_floor(), offsets, &self.lowest)
        self.keep(strip.numbers, offsets, found, start)
        return 0

    cdef int add_strip_quickly(self, tf_strip strip, size_t start, BinCounts bins) except -1 nogil:
        """Add a strip both here and to `bins`, if their interiors serve. Return whether so."""
        if strip.run < TF_RUN or not bins.can_count_inside(self.lowest, self.watched_floor()):
            return False
        cdef size_t offsets[TF_STRIP + 1]
        self.make_room(TF_STRIP)
        cdef uint8_t is_above[TF_STRIP + 8]
        cdef uint16_t rows[TF_STRIP + 1]
        cdef size_t i, found = bins.count_inside(strip, offsets)
        cdef double value, lowest = self.lowest, floor = self.watched_floor()
        for i in range(found):
            value = tf_value(strip.numbers, offsets[i])
            lowest = value if value < lowest else lowest
            is_above[i] = not value <= floor
        found = list_flagged(is_above, found, rows)
        for i in range(found):
            offsets[i] = offsets[rows[i]]
        self.lowest = lowest
        self.keep(strip.numbers, offsets, found, start)
        return True

    cdef int add_one(self, double value, size_t start) except -1 nogil:
        cdef size_t offset = 0
        self.make_room(1)
        if value < self.lowest:
            self.lowest = value
        self.keep(tf_numbers(&value, TF_FLOAT64), &offset, not value <= self.watched_floor(), start)
        return 0

    cdef void keep(
        self, tf_numbers numbers, const size_t *offsets, size_t n, size_t start
    ) noexcept nogil:
        cdef size_t i, above = 0, nan_count = 0
        cdef uint64_t *kept = self.kept + self.size
        cdef double value, floor = self.floor
        for i in range(n):  # Tested again, because another thread may have changed them.
            value = tf_value(numbers, offsets[i])
            kept[i] = tf_bits(value)
            above += value > floor
            nan_count += value != value
        if self.recorder is not None:
            self.recorder.add_all(self.position + start, offsets, kept, n)
        self.nan_count += nan_count
        self.size += above
        if 0 < above < n:
            above = 0
            for i in range(n):
                kept[above] = kept[i]
                above += tf_double(kept[i]) > floor

    cdef int make_room(self, size_t n) except -1 nogil:
        while self.size + n > self.capacity:
            if self.capacity < self.full_capacity:
                self.grow()
            else:
                self.drop_smallest()
        return 0

    cdef int grow(self) except -1 nogil:
        cdef size_t capacity = min(max(4 * self.capacity, <size_t>1 << 16), self.full_capacity)
        if capacity > self.allocated:
            self.kept = <uint64_t *>resized(self.kept, capacity * sizeof(uint64_t))
            self.allocated = capacity
        self.capacity = capacity
        return 0


cdef inline size_t spread_position(size_t i, double stretch, size_t n) noexcept nogil:
    """Its place in stretch `i` follows the golden ratio, which no period in the data can match."""
    cdef double phase = <int64_t>((i + 1) * GOLDEN >> 40) / 16777216.0
    return min(<size_t><int64_t>((<int64_t>i + phase) * stretch), n - 1)


cdef double guess_floor(tf_numbers numbers, size_t n, size_t depth) except -1 nogil:
    """Return a level that very probably lies a little below the `depth` largest values."""
    if n // 2 < depth:
        return 0
    # This size balances the probe's cost against that of the surplus values that it lets through.
    cdef size_t i, size = min(<size_t>(1.5 * cbrt(<double>depth * n)), n // 8)
    cdef double expected = <double>size * depth / n
    cdef size_t rank = <size_t>(expected + 2.5 * sqrt(expected) + 3)
    if rank > size:
        return 0
    cdef uint64_t *keys = <uint64_t *>resized(NULL, size * sizeof(uint64_t))
    try:
        for i in range(size):
            keys[i] = tf_bits(tf_value(numbers, spread_position(i, <double>n / size, n)))
        size = keep_positive(keys, size)
        if rank > size:
            return 0
        select_largest(keys, size, rank)
        return tf_double(keys[rank - 1] - 1)
    finally:
        free(keys)


def probe_floor(values, size_t depth):
    """Return the floor that a probe suggests for the `depth` largest values, or 0."""
    cdef Column held = column_of(values)
    return guess_floor(held.numbers, held.size, depth)


def merge_descending(const double[::1] first, const double[::1] second, Py_ssize_t depth):
    """Return the `depth` largest of two descending arrays, in descending order."""
    merged = np.empty(max(min(depth, first.shape[0] + second.shape[0]), 0))
    cdef double[::1] out = merged
    cdef Py_ssize_t i = 0, j = 0
    while i + j < out.shape[0]:
        if j == second.shape[0] or i < first.shape[0] and first[i] >= second[j]:
            out[i + j] = first[i]
            i += 1
        else:
            out[i + j] = second[j]
            j += 1
    return merged


def spread_positions(int64_t n, int64_t[::1] out):
    """Write one position in each of `len(out)` equal stretches of `n`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = spread_position(i, <double>n / out.shape[0], n)
