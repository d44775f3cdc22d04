"""The pass over weighted rows: sum the weights exactly by bin, and keep the top rows."""

cimport cython
from hashing cimport first_slot
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, isnan, ldexp, nextafter
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset
from memory cimport resized
from mutex cimport tf_lock, tf_mutex, tf_mutex_init, tf_unlock
from simd cimport (
    TF_BANDS,
    TF_BIN_SHIFT,
    TF_OCTAVES,
    TF_RUN,
    tf_add,
    tf_band,
    tf_bin_weights,
    tf_bits,
    tf_double,
    tf_fast_range,
    tf_fixed,
    tf_fixed_of,
)

from tailfast._kernels.bins cimport OCTAVE, BinCounts, next_octave
from tailfast._kernels.dispatch cimport active
from tailfast._kernels.exceedances cimport ExceedanceRecorder
from tailfast._kernels.sorting cimport select_largest

import os

import numpy as np


cpdef enum:
    BAND_BITS = 9  # A key is a bin, and then a band in so many bits.
    BAND_OF_ONE = 135
    LIMB_BITS = 40  # A sum is two limbs, of which the low one has so many bits.

cdef enum:
    MOST_TABLED = 1 << 22  # Rows in the table. Terms of up to 2**40 would allow twice that.
    FEWEST_TABLED = 1 << 11  # Fewer rows do not repay the reading of the table.
    WEIGHT_PROBE = 64

# As with the bins, a clean table waits here.
cdef tf_bin_weights *spare_table = NULL
cdef tf_mutex spare_lock
tf_mutex_init(&spare_lock)

# Without it, keys chosen to share a slot would take quadratic time. No result depends on it.
cdef uint64_t SALT = int.from_bytes(os.urandom(8))


cdef struct Wide:
    uint64_t high, low


cdef struct Sum:  # Of the rows whose values share a bin and whose weights share a band.
    uint64_t key  # 0 in an empty slot, and otherwise one more than the key.
    Wide weights, squares


cdef struct WeighedRow:
    double value, weight
    int64_t count


cdef struct WeighedGroup:
    double floor, lightest, heaviest
    WeighedRow *rows  # Those above the floor.
    size_t size, capacity
    Sum *sums  # A hash table.
    size_t sum_count, slot_count


cdef inline void add_wide(Wide *total, uint64_t high, uint64_t low) noexcept nogil:
    low += total.low
    total[0] = Wide(total.high + high + (low >> LIMB_BITS), low & ((1ULL << LIMB_BITS) - 1))


cdef inline void add_product(Wide *total, uint64_t value, uint64_t count) noexcept nogil:
    """Add a `value` of at most 2**40 `count` times, by parts of the count that cannot overflow."""
    cdef uint64_t part = (1 << 20) - 1, middle = value * (count >> 20 & part)
    add_wide(
        total, value * (count >> 40) + (middle >> 20),
        value * (count & part) + ((middle & part) << 20),
    )


cdef inline Sum *find_sum(Sum *sums, size_t slot_count, uint64_t key) noexcept nogil:
    cdef size_t slot = first_slot(key ^ SALT, slot_count)
    while sums[slot].key and sums[slot].key != key:
        slot = (slot + 1) & (slot_count - 1)
    return &sums[slot]


cdef int grow_sums(WeighedGroup *group) except -1 nogil:
    cdef size_t i, slot_count = max(2 * group.slot_count, <size_t>8)
    cdef Sum *sums = <Sum *>resized(NULL, slot_count * sizeof(Sum))
    memset(sums, 0, slot_count * sizeof(Sum))
    for i in range(group.slot_count):
        if group.sums[i].key:
            find_sum(sums, slot_count, group.sums[i].key)[0] = group.sums[i]
    free(group.sums)
    group.sums, group.slot_count = sums, slot_count
    return 0


cdef inline Sum *sum_at(WeighedGroup *group, uint64_t key) except NULL nogil:
    if 2 * group.sum_count >= group.slot_count:
        grow_sums(group)
    cdef Sum *held = find_sum(group.sums, group.slot_count, key + 1)
    group.sum_count += not held.key
    held.key = key + 1
    return held


cdef inline bint is_weight(double weight) noexcept nogil:
    return 0 < weight < INFINITY


cdef inline void widen_range(WeighedGroup *group, double weight) noexcept nogil:
    group.lightest, group.heaviest = min(group.lightest, weight), max(group.heaviest, weight)


@cython.final
cdef class WeightSums:
    """For each numbered group, exact sums of its weights and their squares, by bin and band.

    It also keeps the rows above `floor` that may lie above the group's value of rank `depth`.
    Rows whose value is NaN, or whose weight or count is zero, are left out. `bins` counts the
    others, and `recorder` learns the candidates' places, which count from `position`.
    """

    cdef WeighedGroup *groups
    cdef size_t group_count, group_capacity, depth
    cdef double first_floor
    cdef BinCounts bins
    cdef ExceedanceRecorder recorder
    cdef int64_t position
    cdef tf_bin_weights *table  # Quicker than the hash table, for most rows of group 0.
    cdef int first_band  # Of those that the table takes.
    cdef size_t tabled  # Rows in the table.
    cdef readonly uint64_t n, nan_count
    cdef readonly bint has_negative_infinity  # Up to date after `take`.

    def __cinit__(
        self, int64_t depth, double floor=0.0, BinCounts bins=None,
        ExceedanceRecorder recorder=None,
        int64_t position=0,
    ):
        if depth <= 0 or not floor >= 0:
            raise ValueError("depth must be positive, and floor at least zero")
        self.depth, self.first_floor = depth, floor
        self.bins, self.recorder, self.position = bins, recorder, position
        if recorder is not None:
            recorder.size = 0
        self.extend(1)

    def __dealloc__(self):
        global spare_table
        cdef size_t i
        for i in range(self.group_count):
            free(self.groups[i].rows)
            free(self.groups[i].sums)
        free(self.groups)
        tf_lock(&spare_lock)
        if spare_table == NULL and not self.tabled:
            self.table, spare_table = NULL, self.table
        tf_unlock(&spare_lock)
        free(self.table)

    @property
    def floor(self):
        """Group 0 has kept the rows above this. If it has risen, `depth` rows are not below it."""
        return self.groups[0].floor

    def extend(self, size_t group_count):
        """Add empty groups, up to `group_count` in all."""
        if group_count > self.group_capacity:
            self.groups = <WeighedGroup *>resized(
                self.groups, 2 * group_count * sizeof(WeighedGroup)
            )
            self.group_capacity = 2 * group_count
        while self.group_count < group_count:
            self.groups[self.group_count] = WeighedGroup(
                self.first_floor, INFINITY, 0, NULL, 0, 0, NULL, 0, 0
            )
            self.group_count += 1

    def add(
        self, const double[::1] values, const double[::1] weights, const int64_t[::1] counts=None,
        const int64_t[::1] groups=None,
    ):
        """Add rows, to group 0 by default. Return False, part way, if a weight is not valid."""
        cdef bint is_counted = counts is not None, is_grouped = groups is not None
        cdef Py_ssize_t i, n = values.shape[0]
        if (
            weights.shape[0] != n or is_counted and counts.shape[0] != n
            or is_grouped and groups.shape[0] != n
        ):
            raise ValueError("values, weights, counts and groups differ in length")
        cdef bint is_valid = True
        cdef bint are_many = (
            n >= FEWEST_TABLED and self.bins is not None and not (is_counted or is_grouped)
        )
        if are_many and self.table == NULL:
            self.start_table(weights)
        with nogil:
            if are_many:
                is_valid = self.add_many(&values[0], &weights[0], n)
            for i in range(0 if are_many else n):
                is_valid &= self.add_row(
                    self.group(groups[i] if is_grouped else 0),
                    WeighedRow(values[i], weights[i], counts[i] if is_counted else 1), i,
                )
        self.position += n
        return is_valid

    def merge(self, size_t number, weighing):
        """Add what `take` has returned to a group."""
        cdef WeighedGroup *group = self.group(number)
        cdef const int64_t[::1] keys, counts
        cdef const int64_t[:, ::1] limbs
        cdef const double[::1] values, weights
        cdef double lightest, heaviest
        lightest, heaviest, keys, limbs, values, weights, counts = weighing
        if not (
            keys.shape[0] == limbs.shape[0] and limbs.shape[1] == 4
            and values.shape[0] == weights.shape[0] == counts.shape[0]
        ):
            raise ValueError("the parts of the weighing differ in length")
        cdef Py_ssize_t i
        cdef Sum *held
        group.lightest = min(group.lightest, lightest)
        group.heaviest = max(group.heaviest, heaviest)
        for i in range(keys.shape[0]):
            held = sum_at(group, keys[i])
            add_wide(&held.weights, limbs[i, 0], limbs[i, 1])
            add_wide(&held.squares, limbs[i, 2], limbs[i, 3])
        for i in range(values.shape[0]):
            self.keep(group, WeighedRow(values[i], weights[i], counts[i]))

    def take(self, size_t number):
        """Return the fields of a group's `Weighing`, with its sums and rows in no order.

        If every `add` had groups, nothing changes, so several threads may take at once.
        """
        cdef WeighedGroup *group = self.group(number)
        if self.tabled:
            self.empty_table()
        keys, limbs = np.empty(group.sum_count, np.int64), np.empty((group.sum_count, 4), np.int64)
        values, weights = np.empty(group.size), np.empty(group.size)
        counts = np.empty(group.size, np.int64)
        cdef int64_t[::1] key = keys, count = counts
        cdef int64_t[:, ::1] limb = limbs
        cdef double[::1] value = values, weight = weights
        cdef size_t i, size = 0
        cdef Sum *held
        for i in range(group.slot_count):
            held = &group.sums[i]
            if held.key:
                key[size] = held.key - 1
                limb[size, 0], limb[size, 1] = held.weights.high, held.weights.low
                limb[size, 2], limb[size, 3] = held.squares.high, held.squares.low
                size += 1
        for i in range(group.size):
            value[i], weight[i] = group.rows[i].value, group.rows[i].weight
            count[i] = group.rows[i].count
        return group.lightest, group.heaviest, keys, limbs, values, weights, counts

    cdef inline WeighedGroup *group(self, size_t number) except NULL nogil:
        if number >= self.group_count:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.groups[number]

    cdef inline int add_row(self, WeighedGroup *group, WeighedRow row, size_t at) except -1 nogil:
        if not is_weight(row.weight):
            if self.recorder is not None:  # The later rows' places no longer count the rows taken.
                self.recorder.size = self.recorder.capacity + 1
            return row.weight == 0
        if row.count <= 0:
            return True
        if isnan(row.value):
            self.nan_count += row.count
            return True
        self.n += row.count
        self.has_negative_infinity |= row.value == -INFINITY
        if self.bins is not None:
            tf_add(self.bins.table, tf_bits(row.value), row.count)
        if self.recorder is not None and row.value > group.floor:
            self.recorder.add(self.position + at, row.value)
        widen_range(group, row.weight)
        cdef bint is_tiny = row.weight < DBL_MIN  # Its bits need a lift, here by eight bands.
        cdef uint64_t bits = tf_bits(ldexp(row.weight, 64) if is_tiny else row.weight)
        cdef uint64_t index = tf_bits(row.value) >> TF_BIN_SHIFT if row.value > 0 else 0
        cdef Sum *held = sum_at(group, index << BAND_BITS | tf_band(bits) - 8 * is_tiny)
        cdef tf_fixed fixed = tf_fixed_of(bits)
        add_product(&held.weights, fixed.weight, row.count)
        add_product(&held.squares, fixed.square, row.count)
        self.keep(group, row)
        return True

    cdef inline int keep(self, WeighedGroup *group, WeighedRow row) except -1 nogil:
        if row.value > group.floor and group.size == group.capacity:
            self.make_room(group)
        if row.value > group.floor:
            group.rows[group.size] = row
            group.size += 1
        return 0

    cdef int make_room(self, WeighedGroup *group) except -1 nogil:
        if group.capacity == 2 * self.depth:
            return self.drop_smallest(group)
        cdef size_t capacity = min(max(4 * group.capacity, <size_t>16), 2 * self.depth)
        group.rows = <WeighedRow *>resized(group.rows, capacity * sizeof(WeighedRow))
        group.capacity = capacity
        return 0

    cdef int drop_smallest(self, WeighedGroup *group) except -1 nogil:
        cdef size_t i, size = 0
        cdef uint64_t *keys = <uint64_t *>resized(NULL, group.size * sizeof(uint64_t))
        try:
            for i in range(group.size):
                keys[i] = tf_bits(group.rows[i].value)
            select_largest(keys, group.size, self.depth)
            group.floor = tf_double(keys[self.depth - 1])
        finally:
            free(keys)
        for i in range(group.size):
            group.rows[size] = group.rows[i]
            size += group.rows[i].value > group.floor
        group.size = size
        return 0

    cdef int add_many(self, const double *values, const double *weights, size_t n) except -1 nogil:
        cdef size_t others[TF_RUN]
        cdef size_t i, row, run, other_count, start = 0
        cdef WeighedGroup *group = &self.groups[0]
        cdef bint is_valid = True
        cdef double light = ldexp(1, 8 * (self.first_band - BAND_OF_ONE))
        cdef double heavy = nextafter(ldexp(light, 8 * TF_BANDS), 0)
        while start < n and is_valid:
            run = min(<size_t>TF_RUN, n - start)
            # In sorted data every weight would be a new extreme. Taking the last first spares that.
            if is_weight(weights[start + run - 1]) and not isnan(values[start + run - 1]):
                widen_range(group, weights[start + run - 1])
            self.tabled += run
            other_count = active.weigh(
                values + start, weights + start, run,
                tf_fast_range(group.floor, max(light, group.lightest), min(heavy, group.heaviest)),
                self.table, self.bins.table, others,
            )
            self.bins.note_tallied(run)
            self.n += run - other_count
            for i in range(other_count):
                row = start + others[i]
                is_valid &= self.add_row(group, WeighedRow(values[row], weights[row], 1), row)
            start += run
            if self.tabled >= MOST_TABLED:
                self.empty_table()
        return is_valid

    cdef int start_table(self, const double[::1] weights) except -1:
        """Centre the table's bands on the typical weight. No result depends on where they lie."""
        global spare_table
        cdef Py_ssize_t i, row, exponents = 0, count = 0
        for i in range(WEIGHT_PROBE):
            row = i * (weights.shape[0] // WEIGHT_PROBE) + i % 29  # Out of step with short periods.
            if is_weight(weights[row]):
                exponents += tf_bits(weights[row]) >> 52 & 0x7FF
                count += 1
        cdef int middle = tf_band(<uint64_t>(exponents // max(count, 1) + 4) << 52)
        # It keeps clear of the bands of subnormal and of infinite weights.
        self.first_band = min(max(middle - TF_BANDS // 2, 8), 262 - TF_BANDS)
        tf_lock(&spare_lock)
        self.table, spare_table = spare_table, NULL
        tf_unlock(&spare_lock)
        if self.table == NULL:
            self.table = <tf_bin_weights *>calloc(TF_OCTAVES * OCTAVE, sizeof(tf_bin_weights))
        if self.table == NULL:
            raise MemoryError()
        return 0

    cdef int empty_table(self) except -1 nogil:
        cdef int index, place, octave = 0  # Zeros are counted without marking their octave.
        cdef uint64_t band
        cdef tf_fixed *fixed
        cdef Sum *held
        while octave < TF_OCTAVES:
            for index in range(octave * OCTAVE, (octave + 1) * OCTAVE):
                for place in range(<int>TF_BANDS):
                    band = self.first_band + place
                    fixed = &self.table[index].bands[(band - 7) % TF_BANDS]
                    if not fixed.weight:
                        continue
                    self.has_negative_infinity |= octave == TF_OCTAVES - 1
                    held = sum_at(
                        &self.groups[0],
                        (index if octave < TF_OCTAVES // 2 else 0) << BAND_BITS | band,
                    )
                    add_wide(&held.weights, 0, fixed.weight)
                    add_wide(&held.squares, 0, fixed.square)
                    fixed[0] = tf_fixed(0, 0)
            octave = next_octave(self.bins.table, octave + 1)
        self.tabled = 0
        return 0
