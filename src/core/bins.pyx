"""Count values in logarithmic bins."""

cimport cython
from arrays cimport memory_of
from interiors cimport find_interiors, least_inside
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset
from memory cimport resized
from mutex cimport tf_lock, tf_mutex, tf_mutex_init, tf_unlock
from simd cimport (
    TF_BIN_SHIFT,
    TF_OCTAVES,
    TF_ROWS,
    TF_RUN,
    TF_STRIP,
    tf_add,
    tf_bin,
    tf_bits,
    tf_double,
    tf_include,
    tf_strip,
    tf_table,
    tf_value,
)
from survival_bins cimport SurvivalBins, write_survival

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    FINITE_POSITIVE_OCTAVES = TF_OCTAVES // 2 - 1
    MAX_SPARE_TABLES = 8
    MOST_TALLIED = 1 << 22  # Far below a tally's limit, so that tests reach it.
    FIRST_PLAN = 1 << 15  # Values scanned before the bins' interiors are first sought.
    MOST_OUTSIDE = TF_STRIP // 8  # If more of a strip misses the interiors, they cost time.
    PATIENCE = 4 * TF_STRIP

# Zeroing a table costs more than a small fit, so clean tables wait here.
cdef tf_table *spare_tables[MAX_SPARE_TABLES]
cdef int spare_count = 0
cdef tf_mutex spare_lock
tf_mutex_init(&spare_lock)


@cython.final
cdef class BinCounts:
    """The count, smallest and largest of the positive values in each logarithmic bin.

    The lowest bin, of values under 3.5e-310, is shared with zero and left out.
    """

    def __cinit__(self):
        global spare_count
        tf_lock(&spare_lock)
        if spare_count:
            spare_count -= 1
            self.table = spare_tables[spare_count]
        tf_unlock(&spare_lock)
        if self.table == NULL:
            self.table = <tf_table *>calloc(1, sizeof(tf_table))
        if self.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        global spare_count
        free(self.listed)
        if self.table == NULL:
            return
        self.clear()
        tf_lock(&spare_lock)
        if spare_count < MAX_SPARE_TABLES:
            spare_tables[spare_count], self.table = self.table, NULL
            spare_count += 1
        tf_unlock(&spare_lock)
        free(self.table)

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
        self.scanned += TF_ROWS * strip.run
        self.note_tallied(strip.run)

    cdef int can_count_inside(self, double lowest, double floor) except -1 nogil:
        """Whether the bins have interiors, and those hold only values from `lowest` to `floor`."""
        cdef size_t count
        if active.count_inside == NULL:
            return False
        if self.scanned >= FIRST_PLAN + self.planned + self.planned // 2:
            count = self.list_bins()
            self.interiors = find_interiors(
                self.listed, count, floor, <double>MOST_OUTSIDE / TF_STRIP
            )
            self.planned, self.patience = self.scanned, PATIENCE
        return (
            self.interiors.width and self.patience > 0
            and self.interiors.first + self.interiors.width <= tf_bits(floor) >> TF_BIN_SHIFT
            and lowest <= tf_double(least_inside(&self.interiors))
        )

    cdef size_t count_inside(self, tf_strip strip, size_t *offsets) noexcept nogil:
        """Add a full strip. Write the offsets of values outside the interiors; return how many."""
        cdef size_t i, found = active.count_inside(strip, &self.interiors, self.table, offsets)
        cdef uint64_t bits[4]
        cdef int row
        for i in range(found // 4):  # Reads first: one may wait for an earlier write's address.
            for row in range(4):
                bits[row] = tf_bits(tf_value(strip.numbers, offsets[4 * i + row]))
            for row in range(4):
                tally_one(self.table, bits[row], row)
        for i in range(found - found % 4, found):
            tally_one(self.table, tf_bits(tf_value(strip.numbers, offsets[i])), 0)
        # Data that have moved away from the interiors go without, until they are found again.
        self.patience = min(self.patience + MOST_OUTSIDE - <int64_t>found, <int64_t>PATIENCE)
        self.seen += TF_STRIP
        self.scanned += TF_STRIP
        self.note_tallied(TF_RUN + found)
        return found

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
        self.seen = self.tallied = self.scanned = self.planned = self.interiors.width = 0


cdef inline uint64_t sum_tallies(const tf_bin *held) noexcept nogil:
    cdef uint64_t total = 0
    cdef int row
    for row in range(<int>TF_ROWS):
        total += held.tallies[row]
    return total


cdef inline void tally_one(tf_table *table, uint64_t bits, int row) noexcept nogil:
    """Count a value, with no branch on whether its bin widens."""
    cdef tf_bin *held = &table.bins[bits >> TF_BIN_SHIFT]
    cdef uint64_t low = min(held.low - 1, bits - 1) + 1  # The zero of an empty bin wraps around.
    held.span = max(held.low + held.span, bits) - low
    held.low = low
    held.tallies[row] += 1
    if not table.in_use[bits >> 52]:
        table.in_use[bits >> 52] = True


cdef void tally_evenly(tf_strip strip, tf_table *table) noexcept nogil:
    """Do what the vector kernel `tally` does, where many values widen their bins."""
    cdef uint64_t bits[TF_ROWS]
    cdef size_t column
    cdef int row
    for column in range(strip.run):
        for row in range(<int>TF_ROWS):
            bits[row] = tf_bits(tf_value(strip.numbers, row * strip.stride + column))
        for row in range(<int>TF_ROWS):
            tally_one(table, bits[row], row)


cdef tuple bin_columns(const Bin *bins, size_t count):
    lows, highs, counts = np.empty(count), np.empty(count), np.empty(count, np.int64)
    cdef double *low = <double *>memory_of(lows)
    cdef double *high = <double *>memory_of(highs)
    cdef int64_t *size = <int64_t *>memory_of(counts)
    cdef size_t i
    for i in range(count):
        low[i], high[i], size[i] = bins[i].low, bins[i].high, bins[i].count
    return lows, highs, counts


def survival_bins(
    const double[::1] top, const double[::1] lows, const double[::1] highs,
    const int64_t[::1] counts,
):
    """Return the lows, highs and ranks that `write_survival` gives."""
    if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
        raise ValueError("lows, highs and counts differ in length")
    cdef size_t i, size = top.shape[0] + counts.shape[0]
    curve_lows, curve_highs, ranks = np.empty(size), np.empty(size), np.empty(size, np.int64)
    cdef SurvivalBins out = SurvivalBins(
        <double *>memory_of(curve_lows), <double *>memory_of(curve_highs),
        <int64_t *>memory_of(ranks),
    )
    cdef Bin *bins = <Bin *>resized(NULL, counts.shape[0] * sizeof(Bin))
    for i in range(<size_t>counts.shape[0]):
        bins[i] = Bin(lows[i], highs[i], counts[i])
    size = write_survival(&top[0], top.shape[0], bins, counts.shape[0], out) if top.shape[0] else 0
    free(bins)
    return curve_lows[:size], curve_highs[:size], ranks[:size]
