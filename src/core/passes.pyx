"""The pass over the data: keep the top values in order, and count the rest in logarithmic bins."""

cimport cython
from hashing cimport GOLDEN
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset
from memory cimport Column, column_of, resized
from simd cimport (
    TF_BIN_SHIFT,
    TF_FLOAT64,
    TF_OCTAVES,
    TF_ROWS,
    TF_RUN,
    TF_STRIP,
    tf_add,
    tf_bin,
    tf_bits,
    tf_double,
    tf_include,
    tf_numbers,
    tf_skip,
    tf_strip,
    tf_table,
    tf_value,
)

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.sorting cimport select_largest, sort_ranks

import numpy as np


cdef enum:
    FINITE_POSITIVE_OCTAVES = TF_OCTAVES // 2 - 1
    MAX_SPARE_TABLES = 8
    MOST_TALLIED = 1 << 22  # Far below a tally's limit, so that tests reach it.

# Zeroing a table costs more than a small fit, so clean tables wait here. The GIL guards them.
cdef tf_table *spare_tables[MAX_SPARE_TABLES]
cdef int spare_count = 0

# Touching new pages costs a fifth of a scan, so one buffer waits here. The GIL guards it.
cdef uint64_t *spare_buffer = NULL
cdef size_t spare_capacity = 0, LARGEST_SPARE = 1 << 19


def scan(values, TopValues top not None, BinCounts bins=None):
    """Show `values` to `top` and `bins`, reading each from memory once."""
    cdef Column held = column_of(values)
    cdef size_t i, column = 0
    cdef tf_strip strip
    cdef double value
    strip.stride = held.size // TF_ROWS
    with nogil:
        while column < strip.stride:
            strip.numbers = tf_skip(held.numbers, column)
            strip.run = min(<size_t>TF_RUN, strip.stride - column)
            top.add_strip(strip, column)
            if bins is not None:
                bins.add_strip(strip)
            column += strip.run
        for i in range(TF_ROWS * strip.stride, held.size):
            value = tf_value(held.numbers, i)
            top.add_one(value, i)
            if bins is not None:
                tf_add(bins.table, tf_bits(value), 1)
    top.position += held.size


@cython.final
cdef class Trail:
    """Where a `TopValues` met each of its candidates, for as many as `capacity`."""

    def __cinit__(self, size_t capacity):
        self.capacity = capacity
        self.sightings = <Sighting *>resized(NULL, capacity * sizeof(Sighting))

    def __dealloc__(self):
        free(self.sightings)

    def extend(self, Trail other not None):
        """Add what `other` has seen."""
        cdef size_t i
        if other.size > other.capacity:
            self.size = self.capacity + 1
        for i in range(min(other.size, other.capacity)):
            self.add(other.sightings[i].position, other.sightings[i].value)

    def above(self, double level):
        """Return the positions and values of those above `level`, or None if it overflowed."""
        if self.size > self.capacity:
            return None
        cdef size_t i, count = 0
        positions, values = np.empty(self.size, np.int64), np.empty(self.size)
        cdef int64_t[::1] position = positions
        cdef double[::1] value = values
        for i in range(self.size):
            position[count], value[count] = self.sightings[i].position, self.sightings[i].value
            count += value[count] > level
        return positions[:count], values[:count]

    cdef void add(self, int64_t position, double value) noexcept nogil:
        if self.size < self.capacity:
            self.sightings[self.size] = Sighting(position, value)
        self.size += 1


@cython.final
cdef class TopValues:
    """The `depth` largest of the values above `floor` that `scan` has shown it.

    Candidates collect in a buffer. When it fills, all but the largest are dropped and the floor
    rises, so the time is linear for any order. `floor` must not be negative. `trail` learns the
    candidates' places, which count from `position`.
    """

    cdef uint64_t *kept
    cdef size_t size, capacity, full_capacity, allocated, depth
    cdef double floor
    cdef Trail trail
    cdef int64_t position
    cdef readonly double lowest
    cdef readonly int64_t nan_count

    def __cinit__(self, size_t depth, double floor=0.0, Trail trail=None, int64_t position=0):
        global spare_buffer, spare_capacity
        if depth == 0 or not floor >= 0:
            raise ValueError("depth must be positive, and floor at least zero")
        self.depth, self.position = depth, position
        self.full_capacity = 2 * depth + 2 * TF_STRIP
        self.kept, self.allocated = spare_buffer, spare_capacity
        spare_buffer, spare_capacity = NULL, 0
        self.floor = floor
        self.lowest = INFINITY
        self.trail = trail
        if trail is not None:
            trail.size = 0

    def __dealloc__(self):
        global spare_buffer, spare_capacity
        if spare_capacity < self.allocated <= LARGEST_SPARE:
            self.kept, spare_buffer, spare_capacity = spare_buffer, self.kept, self.allocated
        free(self.kept)

    def take(self):
        """Hand over the values, in descending order."""
        cdef size_t count = min(self.size, self.depth)
        values = np.empty(self.size)
        cdef uint64_t[::1] keys = values.view(np.uint64)
        if count:
            with nogil:
                sort_ranks(self.kept, &keys[0], self.size, 0, count)
        self.size = 0
        return values[:count]

    cdef int add_strip(self, tf_strip strip, size_t start) except -1 nogil:
        cdef size_t offsets[TF_STRIP + 1]
        self.make_room(TF_STRIP)
        cdef size_t found = active.find_above(strip, self.floor, offsets, &self.lowest)
        self.keep(strip.numbers, offsets, found, start)
        return 0

    cdef int add_one(self, double value, size_t start) except -1 nogil:
        cdef size_t offset = 0
        self.make_room(1)
        if value < self.lowest:
            self.lowest = value
        self.keep(tf_numbers(&value, TF_FLOAT64), &offset, not value <= self.floor, start)
        return 0

    cdef inline void keep(
        self, tf_numbers numbers, const size_t *offsets, size_t n, size_t start
    ) noexcept nogil:
        # The values are tested again, because another thread may have changed them.
        cdef size_t i, size = self.size
        cdef uint64_t *kept = self.kept
        cdef double value, floor = self.floor
        for i in range(n):
            value = tf_value(numbers, offsets[i])
            kept[size] = tf_bits(value)
            size += value > floor
        self.nan_count += n - (size - self.size)
        self.size = size
        for i in range(n if self.trail is not None else 0):
            value = tf_value(numbers, offsets[i])
            if value > floor:
                self.trail.add(self.position + start + offsets[i], value)

    cdef inline int make_room(self, size_t n) except -1 nogil:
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

    cdef int drop_smallest(self) except -1 nogil:
        select_largest(self.kept, self.size, self.depth)
        self.size = self.depth
        self.floor = tf_double(self.kept[self.depth - 1])
        return 0


@cython.final
cdef class BinCounts:
    """The count, smallest and largest of the positive values in each logarithmic bin.

    The lowest bin, of values under 3.5e-310, is shared with zero and left out.
    """

    def __cinit__(self):
        global spare_count
        if spare_count:
            spare_count -= 1
            self.table = spare_tables[spare_count]
        else:
            self.table = <tf_table *>calloc(1, sizeof(tf_table))
        if self.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        global spare_count
        if self.table == NULL or spare_count == MAX_SPARE_TABLES:
            free(self.table)
            return
        cdef int octave = 0  # Zeros are counted without marking their octave.
        while octave < TF_OCTAVES:
            memset(&self.table.bins[octave * OCTAVE], 0, OCTAVE * sizeof(tf_bin))
            memset(&self.table.totals[octave * OCTAVE], 0, OCTAVE * sizeof(uint64_t))
            self.table.in_use[octave] = False
            octave = next_octave(self.table, octave)
        spare_tables[spare_count] = self.table
        spare_count += 1

    def __reduce__(self):
        return BinCounts, (), self.occupied()

    def __setstate__(self, state):
        self.add(*state)

    def add(self, const double[::1] lows, const double[::1] highs, const int64_t[::1] counts):
        """Add groups of values, each within one bin and known by its extremes and its size."""
        if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
            raise ValueError("lows, highs and counts differ in length")
        cdef Py_ssize_t i
        with nogil:
            for i in range(counts.shape[0]):
                if counts[i] > 0:
                    tf_include(self.table, tf_bits(lows[i]))
                    tf_add(self.table, tf_bits(highs[i]), counts[i])

    def occupied(self):
        """Return the lows, highs and counts of the bins that hold a value, highest first."""
        cdef Py_ssize_t index, size = 0
        cdef int first = next_octave(self.table, 0), octave = first
        while octave < FINITE_POSITIVE_OCTAVES:
            size += OCTAVE
            octave = next_octave(self.table, octave + 1)
        lows, highs, counts = np.empty(size), np.empty(size), np.empty(size, np.int64)
        cdef double[::1] low = lows, high = highs
        cdef int64_t[::1] count = counts
        cdef tf_bin *held
        octave = first
        while octave < FINITE_POSITIVE_OCTAVES:
            for index in range(max(octave * OCTAVE, 1), (octave + 1) * OCTAVE):
                held = &self.table.bins[index]
                if held.low:
                    size -= 1
                    low[size], high[size] = tf_double(held.low), tf_double(held.low + held.span)
                    count[size] = self.carry(index)
            octave = next_octave(self.table, octave + 1)
        return lows[size:], highs[size:], counts[size:]

    cdef void add_strip(self, tf_strip strip) noexcept nogil:
        active.tally(strip, self.table)
        self.note_tallied(strip.run)

    cdef void note_tallied(self, size_t most) noexcept nogil:
        """Allow for each tally having grown by up to `most`."""
        cdef int index, octave
        self.tallied += most
        if self.tallied >= MOST_TALLIED:
            self.tallied, octave = 0, next_octave(self.table, 0)
            while octave < TF_OCTAVES:
                for index in range(octave * OCTAVE, (octave + 1) * OCTAVE):
                    self.carry(index)
                octave = next_octave(self.table, octave + 1)

    cdef uint64_t carry(self, size_t index) noexcept nogil:
        """Move a bin's tallies to its total, and return that."""
        cdef int row
        for row in range(<int>TF_ROWS):
            self.table.totals[index] += self.table.bins[index].tallies[row]
            self.table.bins[index].tallies[row] = 0
        return self.table.totals[index]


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


def bins_of(const double[::1] descending):
    """Return what `BinCounts.occupied` would for positive, finite values that are in order."""
    cdef Py_ssize_t i, start = 0, size = 0, n = descending.shape[0]
    lows, highs, counts = np.empty(n), np.empty(n), np.empty(n, np.int64)
    cdef double[::1] low = lows, high = highs
    cdef int64_t[::1] count = counts
    cdef uint64_t index, below
    for i in range(n):
        index = tf_bits(descending[i]) >> TF_BIN_SHIFT
        below = tf_bits(descending[i + 1]) >> TF_BIN_SHIFT if i + 1 < n else 0
        if index != below:
            low[size], high[size], count[size] = descending[i], descending[start], i + 1 - start
            size, start = size + 1, i + 1
    return lows[:size], highs[:size], counts[:size]


def cells(
    const double[::1] top, const double[::1] lows, const double[::1] highs,
    const int64_t[::1] counts,
):
    """Give each distinct value of `top` a cell, and each bin below them one.

    Returns the smallest value, the largest value and the rank of each cell.
    """
    if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
        raise ValueError("lows, highs and counts differ in length")
    cdef Py_ssize_t i, last = top.shape[0] - 1, size = top.shape[0] + counts.shape[0]
    cell_lows, cell_highs, ranks = np.empty(size), np.empty(size), np.empty(size, np.int64)
    cdef double[::1] low = cell_lows, high = cell_highs
    cdef int64_t[::1] rank = ranks
    cdef int64_t total = 0
    while last >= 0 and not tf_bits(top[last]) >> TF_BIN_SHIFT:
        last -= 1
    size = 0
    for i in range(last):
        if top[i] != top[i + 1]:
            low[size], high[size], rank[size] = top[i], top[i], i + 1
            size += 1
    # The last top value may have ties that were not kept, so it joins the rest of its bin.
    for i in range(counts.shape[0] if last >= 0 else 0):
        total += counts[i]
        if total > last:
            low[size], high[size], rank[size] = lows[i], min(highs[i], top[last]), total
            size += 1
    return cell_lows[:size], cell_highs[:size], ranks[:size]


def spread_positions(int64_t n, int64_t[::1] out):
    """Write one position in each of `len(out)` equal stretches of `n`.

    Its place in the stretch follows the golden ratio, which no period in the data can match.
    """
    cdef Py_ssize_t i
    cdef uint64_t phase = 0
    cdef double stretch = <double>n / max(out.shape[0], 1)
    with nogil:
        for i in range(out.shape[0]):
            phase += GOLDEN
            out[i] = min(<int64_t>((i + <int64_t>(phase >> 40) / 16777216.0) * stretch), n - 1)
