cdef struct Sighting:
    int64_t position
    double value


@cython.final
cdef class Trail:
    """Where a `TopValues` met each of its candidates, for as many as `capacity`."""

    cdef Sighting *sightings
    cdef size_t size
    cdef readonly size_t capacity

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

    cdef inline void add(self, int64_t position, double value) noexcept nogil:
        if self.size < self.capacity:
            self.sightings[self.size] = Sighting(position, value)
        self.size += 1
