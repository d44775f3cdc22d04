"""The pass over the data: keep the top values in order, and count the rest in logarithmic bins."""

cimport cython
from arrays cimport memory_of
from cells cimport Cells, write_cells
from hashing cimport GOLDEN
from libc.math cimport INFINITY, cbrt, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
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
from tailfast._kernels.sorting cimport keep_positive, select_largest, sort_ranks

import numpy as np


cdef enum:
    FINITE_POSITIVE_OCTAVES = TF_OCTAVES // 2 - 1
    MAX_SPARE_TABLES = 8
    MOST_TALLIED = 1 << 22  # Far below a tally's limit, so that tests reach it.
    WARM = 1 << 15  # Before so many values, too many widen their bin for a branch to pay.
    # Bursts are sought in whole stretches of so many values, until there are as many large ones.
    STRETCH = 1 << 16

# Zeroing a table costs more than a small fit, so clean tables wait here. The GIL guards them.
cdef tf_table *spare_tables[MAX_SPARE_TABLES]
cdef int spare_count = 0

# Touching new pages costs a fifth of a scan, so one buffer waits here. The GIL guards it.
cdef uint64_t *spare_buffer = NULL
cdef size_t spare_capacity = 0, LARGEST_SPARE = 1 << 19


def scan(values, TopValues top not None, BinCounts bins=None):
    """Show `values` to `top` and `bins`, reading each from memory once."""
    cdef Column held = column_of(values)
    with nogil:
        top.scan(held.numbers, held.size, bins)


cdef inline tf_strip strip_at(tf_numbers numbers, size_t n, size_t column) noexcept nogil:
    cdef size_t stride = n // TF_ROWS
    return tf_strip(tf_skip(numbers, column), min(<size_t>TF_RUN, stride - column), stride)


@cython.final
cdef class Trail:
    """Where a pass met each of its candidates, in order, for as many as `capacity`."""

    def __cinit__(self, size_t capacity):
        self.capacity = capacity
        self.sightings = <Sighting *>resized(NULL, capacity * sizeof(Sighting))

    def __dealloc__(self):
        free(self.sightings)

    def extend(self, Trail other not None):
        """Add what `other` has seen, further on in the data."""
        cdef size_t i
        if other.size > other.capacity:
            self.size = self.capacity + 1
        for i in range(min(other.size, other.capacity)):
            self.add(other.sightings[i].position, other.sightings[i].value)

    def above(self, double level, size_t count, int64_t n):
        """Locate the `count` of `n` values that exceed `level`, or return None if it missed any.

        Returns their positions, their values, and how many values they lie among: fewer than `n`
        if the first stretches have enough. The trail forgets all others.
        """
        if self.size > self.capacity or self.keep_above(level) != count:
            return None
        return self.exceedances(n)

    cdef int order_rows(self, size_t first, int64_t start, size_t stride) except -1 nogil:
        """Sort the sightings from `first` on, which a scan has taken from its rows in turn."""
        if not first < self.size <= self.capacity:
            return 0
        cdef size_t i, count = self.size - first
        cdef int row
        cdef size_t ends[TF_ROWS + 1]
        cdef Sighting *mixed = <Sighting *>resized(NULL, count * sizeof(Sighting))
        memcpy(mixed, self.sightings + first, count * sizeof(Sighting))
        memset(ends, 0, sizeof(ends))
        for i in range(count):
            ends[row_of(mixed[i].position - start, stride) + 1] += 1
        ends[0] = first
        for row in range(<int>TF_ROWS):
            ends[row + 1] += ends[row]
        for i in range(count):
            row = row_of(mixed[i].position - start, stride)
            self.sightings[ends[row]] = mixed[i]
            ends[row] += 1
        free(mixed)
        return 0

    cdef int retrace(self, tf_numbers numbers, size_t n, double level) except -1 nogil:
        """Start again, and read stretches of the data until enough values exceed `level`."""
        cdef size_t offsets[TF_STRIP + 1]
        cdef size_t i, first, column, stop, start = 0
        cdef double lowest = INFINITY
        cdef tf_strip strip
        self.size = 0
        while start < n and self.size < STRETCH:
            first, column, stop = self.size, 0, min(start + STRETCH, n)
            while column < (stop - start) // TF_ROWS:
                strip = strip_at(tf_skip(numbers, start), stop - start, column)
                for i in range(active.find_above(strip, level, offsets, &lowest)):
                    self.add(start + column + offsets[i], tf_value(strip.numbers, offsets[i]))
                column += strip.run
            self.order_rows(first, start, column)
            for i in range(start + TF_ROWS * column, stop):
                if tf_value(numbers, i) > level:
                    self.add(i, tf_value(numbers, i))
            start = stop
        return 0

    cdef size_t keep_above(self, double level) noexcept nogil:
        cdef size_t i, size = 0
        for i in range(min(self.size, self.capacity)):
            self.sightings[size] = self.sightings[i]
            size += self.sightings[size].value > level
        self.size = size
        return size

    cdef tuple exceedances(self, int64_t n):
        cdef size_t i, count = min(self.size, self.capacity)
        cdef int64_t stop
        if count >= STRETCH:
            stop = (self.sightings[STRETCH - 1].position // STRETCH + 1) * STRETCH
            while count and self.sightings[count - 1].position >= stop:
                count -= 1
            n = min(n, stop)
        positions, values = np.empty(count, np.int64), np.empty(count)
        cdef int64_t *position = <int64_t *>memory_of(positions)
        cdef double *value = <double *>memory_of(values)
        for i in range(count):
            position[i], value[i] = self.sightings[i].position, self.sightings[i].value
        return positions, values, n


cdef inline int row_of(size_t offset, size_t stride) noexcept nogil:
    cdef int row, found = 0
    for row in range(1, <int>TF_ROWS):
        found += offset >= row * stride
    return found


@cython.final
cdef class TopValues:
    """The `depth` largest of the values above `floor` that `scan` has shown it.

    Candidates collect in a buffer. When it fills, all but the largest are dropped and the floor
    rises, so the time is linear for any order. `floor` must not be negative. `trail` learns the
    candidates' places, which count from `position`.
    """

    def __cinit__(self, size_t depth, double floor=0.0, Trail trail=None, int64_t position=0):
        global spare_buffer, spare_capacity
        if depth == 0 or not floor >= 0:
            raise ValueError("depth must be positive, and floor at least zero")
        self.depth, self.position, self.trail = min(depth, <size_t>1 << 58), position, trail
        self.full_capacity = 2 * self.depth + 2 * TF_STRIP
        self.kept, self.allocated = spare_buffer, spare_capacity
        spare_buffer, spare_capacity = NULL, 0
        self.restart(floor)

    def __dealloc__(self):
        global spare_buffer, spare_capacity
        if spare_capacity < self.allocated <= LARGEST_SPARE:
            self.kept, spare_buffer, spare_capacity = spare_buffer, self.kept, self.allocated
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
        if self.trail is not None:
            self.trail.size = 0

    cdef int scan(self, tf_numbers numbers, size_t n, BinCounts bins) except -1 nogil:
        cdef size_t i, column = 0, first = 0 if self.trail is None else self.trail.size
        cdef tf_strip strip
        cdef double value
        cdef bint takes_all = (
            self.floor == 0 and self.trail is None
            and self.size + n <= self.full_capacity and 0 < n <= WARM
        )
        if takes_all:
            self.add_all(numbers, n)
        while column < n // TF_ROWS:
            strip = strip_at(numbers, n, column)
            if not takes_all:
                self.add_strip(strip, column)
            if bins is not None:
                bins.add_strip(strip)
            column += strip.run
        if self.trail is not None:
            self.trail.order_rows(first, self.position, column)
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
        """A trail also wants the rest of the floor's bin, where the ties of a timeout lie."""
        if self.trail is None or self.trail.size > self.trail.capacity:
            return self.floor
        cdef uint64_t start = tf_bits(self.floor) >> TF_BIN_SHIFT << TF_BIN_SHIFT
        return tf_double(start - 1) if start and self.floor > 0 else self.floor

    cdef int add_all(self, tf_numbers numbers, size_t n) except -1 nogil:
        self.make_room(n)
        cdef uint64_t *keys = self.kept + self.size
        cdef size_t nan_count = active.widen(numbers, n, <double *>keys, &self.lowest)
        self.size += keep_positive(keys, n) if nan_count or not self.lowest > 0 else n
        self.nan_count += nan_count
        return 0

    cdef int add_strip(self, tf_strip strip, size_t start) except -1 nogil:
        cdef size_t offsets[TF_STRIP + 1]
        self.make_room(TF_STRIP)
        cdef size_t found = active.find_above(strip, self.watched_floor(), offsets, &self.lowest)
        self.keep(strip.numbers, offsets, found, start)
        return 0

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
        # The values are tested again, because another thread may have changed them.
        cdef size_t i, size = self.size, nan_count = 0
        cdef uint64_t *kept = self.kept
        cdef double value, floor = self.floor
        for i in range(n):
            value = tf_value(numbers, offsets[i])
            kept[size] = tf_bits(value)
            size += value > floor
            nan_count += value != value
        self.nan_count += nan_count
        self.size = size
        for i in range(n if self.trail is not None else 0):
            value = tf_value(numbers, offsets[i])
            if value == value:
                self.trail.add(self.position + start + offsets[i], value)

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
        free(self.listed)
        if self.table == NULL or spare_count == MAX_SPARE_TABLES:
            free(self.table)
            return
        self.clear()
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
                    self.seen += counts[i]

    def occupied(self):
        """Return the lows, highs and counts of the bins that hold a value, highest first."""
        cdef size_t count = self.list_bins()
        return bin_columns(self.listed, count)

    cdef void add_strip(self, tf_strip strip) noexcept nogil:
        if self.seen < WARM:
            tally_evenly(strip, self.table)
        else:
            active.tally(strip, self.table)
        self.seen += TF_ROWS * strip.run
        self.note_tallied(strip.run)

    cdef void add_bins(self, const Bin *bins, size_t count) noexcept nogil:
        cdef size_t i
        for i in range(count):
            tf_include(self.table, tf_bits(bins[i].low))
            tf_add(self.table, tf_bits(bins[i].high), bins[i].count)
            self.seen += bins[i].count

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

    cdef Py_ssize_t list_bins(self) except -1 nogil:
        """Put the bins that hold a value in `listed`, highest first, and return how many."""
        cdef short octaves[FINITE_POSITIVE_OCTAVES]
        cdef size_t i, index, size = 0, octave_count = 0
        cdef int octave = next_octave(self.table, 0)
        cdef tf_bin *held
        while octave < FINITE_POSITIVE_OCTAVES:
            octaves[octave_count] = octave
            octave_count, octave = octave_count + 1, next_octave(self.table, octave + 1)
        if octave_count * OCTAVE >= self.listed_capacity:
            self.listed = <Bin *>resized(self.listed, (octave_count * OCTAVE + 1) * sizeof(Bin))
            self.listed_capacity = octave_count * OCTAVE + 1
        while octave_count:
            octave_count -= 1
            for i in range(<size_t>OCTAVE):  # Blindly: a branch would mispredict in sparse octaves.
                index = (octaves[octave_count] + 1) * OCTAVE - 1 - i
                held = &self.table.bins[index]
                self.listed[size] = Bin(
                    tf_double(held.low), tf_double(held.low + held.span),
                    self.table.totals[index] + sum_tallies(held),
                )
                size += held.low >> TF_BIN_SHIFT != 0
        return size

    cdef void clear(self) noexcept nogil:
        cdef int octave = 0  # Zeros are counted without marking their octave.
        while octave < TF_OCTAVES:
            memset(&self.table.bins[octave * OCTAVE], 0, OCTAVE * sizeof(tf_bin))
            memset(&self.table.totals[octave * OCTAVE], 0, OCTAVE * sizeof(uint64_t))
            self.table.in_use[octave] = False
            octave = next_octave(self.table, octave)
        self.seen = self.tallied = 0


cdef inline uint64_t sum_tallies(const tf_bin *held) noexcept nogil:
    cdef uint64_t total = 0
    cdef int row
    for row in range(<int>TF_ROWS):
        total += held.tallies[row]
    return total


cdef void tally_evenly(tf_strip strip, tf_table *table) noexcept nogil:
    """Do what the vector kernel `tally` does, with no branch on whether a bin widens."""
    cdef size_t column
    cdef int row
    cdef uint64_t bits, low
    cdef tf_bin *held
    for column in range(strip.run):
        for row in range(<int>TF_ROWS):
            bits = tf_bits(tf_value(strip.numbers, row * strip.stride + column))
            held = &table.bins[bits >> TF_BIN_SHIFT]
            low = min(held.low - 1, bits - 1) + 1  # The zero of an empty bin wraps around.
            held.span = max(held.low + held.span, bits) - low
            held.low = low
            held.tallies[row] += 1
            table.in_use[bits >> 52] = True


cdef tuple bin_columns(const Bin *bins, size_t count):
    lows, highs, counts = np.empty(count), np.empty(count), np.empty(count, np.int64)
    cdef double *low = <double *>memory_of(lows)
    cdef double *high = <double *>memory_of(highs)
    cdef int64_t *size = <int64_t *>memory_of(counts)
    cdef size_t i
    for i in range(count):
        low[i], high[i], size[i] = bins[i].low, bins[i].high, bins[i].count
    return lows, highs, counts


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


def cells(
    const double[::1] top, const double[::1] lows, const double[::1] highs,
    const int64_t[::1] counts,
):
    """Give each distinct value of `top` a cell, and each bin below them one.

    Returns the smallest value, the largest value and the rank of each cell.
    """
    if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
        raise ValueError("lows, highs and counts differ in length")
    cdef size_t i, size = top.shape[0] + counts.shape[0]
    cell_lows, cell_highs, ranks = np.empty(size), np.empty(size), np.empty(size, np.int64)
    cdef Cells out = Cells(
        <double *>memory_of(cell_lows), <double *>memory_of(cell_highs), <int64_t *>memory_of(ranks)
    )
    cdef Bin *bins = <Bin *>resized(NULL, counts.shape[0] * sizeof(Bin))
    for i in range(<size_t>counts.shape[0]):
        bins[i] = Bin(lows[i], highs[i], counts[i])
    size = write_cells(&top[0], top.shape[0], bins, counts.shape[0], out) if top.shape[0] else 0
    free(bins)
    return cell_lows[:size], cell_highs[:size], ranks[:size]


def spread_positions(int64_t n, int64_t[::1] out):
    """Write one position in each of `len(out)` equal stretches of `n`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = spread_position(i, <double>n / out.shape[0], n)
