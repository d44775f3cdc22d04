cdef struct Spill:  # A bin of the values that a group no longer holds one by one.
    uint64_t low, high
    int64_t count  # 0 in an empty slot.


cdef struct Group:
    double floor, lowest
    int64_t n
    uint64_t *kept
    size_t size, capacity
    Spill *spills  # A hash table, because a full table of bins for each group would be too large.
    size_t spill_count, slot_count


cdef inline Spill *find_spill(Spill *spills, size_t slot_count, uint64_t bits) noexcept nogil:
    cdef size_t slot = first_slot(bits >> TF_BIN_SHIFT, slot_count)
    while spills[slot].count and (spills[slot].low ^ bits) >> TF_BIN_SHIFT:
        slot = (slot + 1) & (slot_count - 1)
    return &spills[slot]


cdef int grow_spills(Group *group) except -1 nogil:
    cdef size_t i, slot_count = max(2 * group.slot_count, <size_t>16)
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

    def add(self, const int64_t[::1] codes, const double[::1] values, const int64_t[::1] counts):
        """Add each value to the group of its code, `counts` times. Return how many were NaN."""
        cdef bint is_counted = counts is not None
        if values.shape[0] != codes.shape[0] or is_counted and counts.shape[0] != codes.shape[0]:
            raise ValueError("codes, values and counts differ in length")
        cdef Py_ssize_t i
        cdef int64_t count, nan_count = 0
        with nogil:
            for i in range(codes.shape[0]):
                count = counts[i] if is_counted else 1
                if isnan(values[i]):
                    nan_count += count
                elif count > 0:
                    self.add_one(self.group(codes[i]), values[i], count)
        return nan_count

    def take(self, members, BinCounts bins=None):
        """Return the descending top, n and lowest value of some groups together, and fill `bins`.

        Nothing changes, so several threads may take at once.
        """
        cdef size_t i, size = 0
        cdef int64_t n = 0
        cdef double lowest = INFINITY
        cdef Group *group
        cdef uint64_t *keys = NULL
        cdef uint64_t[::1] out
        try:
            for member in members:
                group = self.group(member)
                n, lowest = n + group.n, min(lowest, group.lowest)
                keys = <uint64_t *>resized(keys, (size + group.size) * sizeof(uint64_t))
                for i in range(group.size):
                    keys[size + i] = group.kept[i]
                size += group.size
                if bins is not None:
                    count_group(group, bins.table)
            top = np.empty(size)
            if size:
                out = top.view(np.uint64)
                with nogil:
                    sort_ranks(keys, &out[0], size, 0, min(size, self.depth))
        finally:
            free(keys)
        return top[:self.depth], n, lowest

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

    cdef inline int add_one(self, Group *group, double value, int64_t count) except -1 nogil:
        group.n += count
        group.lowest = min(group.lowest, value)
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
        cdef size_t capacity = min(max(2 * group.capacity, <size_t>8), 2 * self.depth)
        group.kept = <uint64_t *>resized(group.kept, capacity * sizeof(uint64_t))
        group.capacity = capacity
        return 0

    cdef int drop_smallest(self, Group *group) except -1 nogil:
        cdef size_t i
        cdef uint64_t *ordered = <uint64_t *>resized(NULL, group.size * sizeof(uint64_t))
        try:
            sort_ranks(group.kept, ordered, group.size, self.depth - 1, self.depth)
            memcpy(group.kept, ordered, self.depth * sizeof(uint64_t))
            for i in range(self.depth, group.size if self.is_binned else 0):
                spill(group, ordered[i], 1)
        finally:
            free(ordered)
        group.size, group.floor = self.depth, tf_double(group.kept[self.depth - 1])
        return 0


cdef void count_group(const Group *group, tf_table *table) noexcept nogil:
    cdef size_t i
    for i in range(group.size):
        tf_include(table, group.kept[i]).count[0] += 1
    for i in range(group.slot_count):
        if group.spills[i].count:
            tf_include(table, group.spills[i].low)
            tf_include(table, group.spills[i].high).count[0] += group.spills[i].count
