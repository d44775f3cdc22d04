# Touching new pages costs a fifth of a scan, so one buffer waits here. The GIL guards it.
cdef uint64_t *spare_buffer = NULL
cdef size_t spare_capacity = 0, LARGEST_SPARE = 1 << 19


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
