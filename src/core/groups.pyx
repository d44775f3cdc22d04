"""The pass over grouped rows: number their keys, and keep the top values of each group."""

cimport cython
from hashing cimport first_slot
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
from logs cimport sum_spacings
from memory cimport resized
from simd cimport TF_BIN_SHIFT, tf_add, tf_bits, tf_double, tf_fetch, tf_include

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.passes cimport BinCounts
from tailfast._kernels.sorting cimport select_largest, sort_ranks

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


cdef enum:
    ROW_BATCH = 256


cdef struct Spill:  # A bin of the values that a group no longer holds one by one.
    uint64_t low, high
    int64_t count  # 0 in an empty slot.


cdef struct Group:
    double floor, lowest
    int64_t n
    uint64_t *kept
    size_t size, capacity
    Spill *spills  # A hash table, because a full table of bins for each group would be too large.
    uint32_t spill_count, slot_count


cdef struct Candidate:  # A row that its group has counted, and has yet to keep.
    Group *group
    double value
    int64_t count


cdef inline Spill *find_spill(Spill *spills, size_t slot_count, uint64_t bits) noexcept nogil:
    cdef size_t slot = first_slot(bits >> TF_BIN_SHIFT, slot_count)
    while spills[slot].count and (spills[slot].low ^ bits) >> TF_BIN_SHIFT:
        slot = (slot + 1) & (slot_count - 1)
    return &spills[slot]


cdef int grow_spills(Group *group) except -1 nogil:
    cdef size_t i, slot_count = max(2 * <size_t>group.slot_count, <size_t>16)
    cdef Spill *spills = <Spill *>calloc(slot_count, sizeof(Spill))
    if spills == NULL:
        raise MemoryError()
    for i in range(group.slot_count):
        if group.spills[i].count:
            find_spill(spills, slot_count, group.spills[i].low)[0] = group.spills[i]
    free(group.spills)
    group.spills, group.slot_count = spills, slot_count
    return 0


cdef inline int spill(Group *group, uint64_t bits, int64_t count) except -1 nogil:
    if 4 * group.spill_count >= 3 * group.slot_count:
        grow_spills(group)
    cdef Spill *held = find_spill(group.spills, group.slot_count, bits)
    if held.count:
        held[0] = Spill(min(held.low, bits), max(held.high, bits), held.count + count)
    else:
        held[0] = Spill(bits, bits, count)
        group.spill_count += 1
    return 0


@cython.final
cdef class GroupValues:
    """For each numbered group, its size and its `depth` largest positive values.

    Like `TopValues`, a group collects candidates and drops the smallest when it has too many. If
    `is_binned`, it counts the positive values that it drops in bins.
    """

    cdef Group *groups
    cdef size_t group_count, group_capacity, depth
    cdef bint is_binned

    def __cinit__(self, int64_t depth, bint is_binned):
        if depth <= 0:
            raise ValueError("depth must be positive")
        self.depth, self.is_binned = depth, is_binned

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.group_count):
            free(self.groups[i].kept)
            free(self.groups[i].spills)
        free(self.groups)

    def extend(self, size_t group_count):
        """Add empty groups, up to `group_count` in all."""
        if group_count > self.group_capacity:
            self.groups = <Group *>resized(self.groups, 2 * group_count * sizeof(Group))
            self.group_capacity = 2 * group_count
        while self.group_count < group_count:
            self.groups[self.group_count] = Group(0, INFINITY, 0, NULL, 0, 0, NULL, 0, 0)
            self.group_count += 1

    def add(
        self, const int64_t[::1] codes, const double[::1] values, const int64_t[::1] counts,
        const int64_t[::1] numbers,
    ):
        """Add each value, `counts` times, to group `numbers[code]`. Return how many were NaN."""
        cdef bint is_counted = counts is not None
        if values.shape[0] != codes.shape[0] or is_counted and counts.shape[0] != codes.shape[0]:
            raise ValueError("codes, values and counts differ in length")
        cdef Py_ssize_t start = 0, size = codes.shape[0]
        cdef int64_t nan_count = 0
        with nogil:
            while start < size:
                nan_count += self.add_batch(
                    &codes[start], &values[start], &counts[start] if is_counted else NULL,
                    min(<Py_ssize_t>ROW_BATCH, size - start), numbers,
                )
                start += ROW_BATCH
        return nan_count

    def take(self, members):
        """Return the descending top, n and lowest value of some groups together.

        Nothing changes, so several threads may take at once.
        """
        cdef Group joint = self.gather(members)
        cdef uint64_t[::1] out
        try:
            top = np.empty(joint.size)
            if joint.size:
                out = top.view(np.uint64)
                with nogil:
                    sort_ranks(joint.kept, &out[0], joint.size, 0, min(joint.size, self.depth))
        finally:
            free(joint.kept)
        return top[:self.depth], joint.n, joint.lowest

    def count(self, members, BinCounts bins not None):
        """Add the positive values of some binned groups to `bins`."""
        cdef size_t i
        cdef Group *group
        for member in members:
            group = self.group(member)
            for i in range(group.size):
                tf_add(bins.table, group.kept[i], 1)
            for i in range(group.slot_count):
                if group.spills[i].count:
                    tf_include(bins.table, group.spills[i].low)
                    tf_add(bins.table, group.spills[i].high, group.spills[i].count)

    def excesses(self, rows):
        """Describe the full top of each row, which lists the groups to take together.

        Returns n, the last top value, the sum of the log-spacings and the number of distinct
        values. The sum is 0 where the top is not full or a value is infinite.
        """
        sizes, distinct = np.zeros(len(rows), np.int64), np.ones(len(rows), np.int64)
        levels, sums = np.ones(len(rows)), np.zeros(len(rows))
        cdef int64_t[::1] n = sizes, different = distinct
        cdef double[::1] level = levels, total = sums
        cdef size_t i, row
        cdef Group joint
        cdef double *top = NULL
        for row, members in enumerate(rows):
            joint = self.gather(members)
            n[row], top = joint.n, NULL
            try:
                if joint.size < self.depth or joint.lowest == -INFINITY:
                    continue
                top = <double *>resized(NULL, joint.size * sizeof(double))
                sort_ranks(joint.kept, <uint64_t *>top, joint.size, 0, self.depth)
                if top[0] == INFINITY:
                    continue
                level[row] = top[self.depth - 1]
                total[row] = sum_spacings(active, top, NULL, self.depth - 1)
                for i in range(self.depth - 1):
                    different[row] += top[i] != top[i + 1]
            finally:
                free(joint.kept)
                free(top)
        return sizes, levels, sums, distinct

    def rows(self):
        """Return codes, values and counts that, added to empty groups, give these groups again."""
        cdef size_t code, i, size = 0
        cdef Group *group
        cdef Spill *held
        for code in range(self.group_count):
            group = &self.groups[code]
            if group.size > self.depth:
                self.drop_smallest(group)
            size += group.size + 2 * group.spill_count + 1
        codes, values, counts = np.empty(size, np.int64), np.empty(size), np.ones(size, np.int64)
        cdef int64_t[::1] owner = codes, count = counts
        cdef double[::1] value = values
        cdef int64_t rest
        size = 0
        with nogil:
            for code in range(self.group_count):
                group = &self.groups[code]
                for i in range(size, size + group.size + 2 * group.spill_count + 1):
                    owner[i] = code
                for i in range(group.size):
                    value[size + i] = tf_double(group.kept[i])
                size += group.size
                # What was dropped cannot return to the top, so its extremes can stand in for it.
                rest = group.n - group.size
                for i in range(group.slot_count):
                    held = &group.spills[i]
                    if held.count:
                        value[size], value[size + 1] = tf_double(held.high), tf_double(held.low)
                        count[size + 1] = held.count - 1
                        size, rest = size + 2, rest - held.count
                value[size], count[size] = group.lowest, rest
                size += 1
        return codes, values, counts

    cdef inline Group *group(self, size_t code) except NULL nogil:
        if code >= self.group_count:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.groups[code]

    cdef Group gather(self, members) except *:
        """Copy the candidates of some groups into one, whose `kept` the caller frees."""
        cdef Group joint = Group(0, INFINITY, 0, NULL, 0, 0, NULL, 0, 0)
        cdef Group *group
        for member in members:
            joint.capacity += self.group(member).size
        joint.kept = <uint64_t *>resized(NULL, joint.capacity * sizeof(uint64_t))
        for member in members:
            group = self.group(member)
            if group.size:
                memcpy(joint.kept + joint.size, group.kept, group.size * sizeof(uint64_t))
            joint.size += group.size
            joint.n += group.n
            joint.lowest = min(joint.lowest, group.lowest)
        return joint

    cdef int64_t add_batch(
        self, const int64_t *codes, const double *values, const int64_t *counts, size_t size,
        const int64_t[::1] numbers,
    ) except? -1 nogil:
        """Many groups overflow the caches, so each step fetches what the next needs."""
        cdef Candidate rows[ROW_BATCH]
        cdef Candidate row
        cdef size_t i, code, found = 0
        cdef int64_t nan_count = 0
        for i in range(size):
            code = codes[i]
            rows[i].group = self.group(numbers[code] if code < <size_t>numbers.shape[0] else -1)
            tf_fetch(rows[i].group)
        for i in range(size):
            row = Candidate(rows[i].group, values[i], counts[i] if counts else 1)
            if isnan(row.value):
                nan_count += row.count
            elif row.count > 0:
                row.group.n += row.count
                row.group.lowest = min(row.group.lowest, row.value)
                rows[found] = row  # Blindly: a branch would mispredict.
                found += self.is_binned | (row.value > row.group.floor)
        for i in range(found):
            tf_fetch(rows[i].group.kept + rows[i].group.size)
        for i in range(found):
            self.keep(rows[i].group, rows[i].value, rows[i].count)
        return nan_count

    cdef inline int keep(self, Group *group, double value, int64_t count) except -1 nogil:
        while count and value > group.floor:
            if group.size == group.capacity:
                self.make_room(group)
                continue
            group.kept[group.size] = tf_bits(value)
            group.size += 1
            count -= 1
        if self.is_binned and count and value > 0:
            spill(group, tf_bits(value), count)
        return 0

    cdef int make_room(self, Group *group) except -1 nogil:
        if group.capacity == 2 * self.depth:
            return self.drop_smallest(group)
        cdef size_t capacity = min(max(4 * group.capacity, <size_t>16), 2 * self.depth)
        group.kept = <uint64_t *>resized(group.kept, capacity * sizeof(uint64_t))
        group.capacity = capacity
        return 0

    cdef int drop_smallest(self, Group *group) except -1 nogil:
        cdef size_t i
        select_largest(group.kept, group.size, self.depth)
        for i in range(self.depth, group.size if self.is_binned else 0):
            spill(group, group.kept[i], 1)
        group.size, group.floor = self.depth, tf_double(group.kept[self.depth - 1])
        return 0
