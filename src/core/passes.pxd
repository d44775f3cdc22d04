# What the passes over one array, over groups and over weights share.

cimport cython
from cells cimport Bin
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr
from simd cimport TF_OCTAVE_BITS, TF_OCTAVES, tf_numbers, tf_strip, tf_table


cdef enum:
    OCTAVE = 1 << TF_OCTAVE_BITS


cdef struct Sighting:
    int64_t position
    double value


@cython.final
cdef class Trail:
    cdef Sighting *sightings
    cdef size_t size
    cdef readonly size_t capacity

    cdef inline void add(self, int64_t position, double value) noexcept nogil:
        if self.size < self.capacity:
            self.sightings[self.size] = Sighting(position, value)
        self.size += 1

    cdef int order_rows(self, size_t first, int64_t start, size_t stride) except -1 nogil
    cdef int retrace(self, tf_numbers numbers, size_t n, double level) except -1 nogil
    cdef size_t keep_above(self, double level) noexcept nogil
    cdef tuple exceedances(self, int64_t n)


@cython.final
cdef class BinCounts:
    cdef tf_table *table
    cdef size_t tallied  # No tally exceeds this.
    cdef uint64_t seen  # About how many values have shaped the bins.
    cdef Bin *listed
    cdef size_t listed_capacity

    cdef void add_strip(self, tf_strip strip) noexcept nogil
    cdef void add_bins(self, const Bin *bins, size_t count) noexcept nogil
    cdef void note_tallied(self, size_t most) noexcept nogil
    cdef uint64_t carry(self, size_t index) noexcept nogil
    cdef Py_ssize_t list_bins(self) except -1 nogil
    cdef void clear(self) noexcept nogil


@cython.final
cdef class TopValues:
    cdef uint64_t *kept
    cdef uint64_t *ordered
    cdef size_t size, capacity, full_capacity, allocated, ordered_capacity, depth
    cdef double floor
    cdef Trail trail
    cdef int64_t position
    cdef readonly double lowest
    cdef readonly int64_t nan_count

    cdef void restart(self, double floor) noexcept nogil
    cdef int scan(self, tf_numbers numbers, size_t n, BinCounts bins) except -1 nogil
    cdef int scan_whole(self, tf_numbers numbers, size_t n, BinCounts bins) except -1 nogil
    cdef const double *in_order(self) except NULL nogil
    cdef int drop_smallest(self) except -1 nogil
    cdef double watched_floor(self) noexcept nogil
    cdef int add_all(self, tf_numbers numbers, size_t n) except -1 nogil
    cdef int add_strip(self, tf_strip strip, size_t start) except -1 nogil
    cdef int add_one(self, double value, size_t start) except -1 nogil
    cdef void keep(
        self, tf_numbers numbers, const size_t *offsets, size_t n, size_t start
    ) noexcept nogil
    cdef int make_room(self, size_t n) except -1 nogil
    cdef int grow(self) except -1 nogil


cdef tuple bin_columns(const Bin *bins, size_t count)


cdef inline int next_octave(const tf_table *table, int start) noexcept nogil:
    """Return the first octave in use from `start` on, or TF_OCTAVES."""
    cdef const void *found = memchr(table.in_use + start, True, TF_OCTAVES - start)
    return TF_OCTAVES if found == NULL else <const unsigned char *>found - table.in_use
