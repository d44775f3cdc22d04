# What the passes over groups and over weights share with the plain one.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr
from simd cimport TF_OCTAVE_BITS, TF_OCTAVES, tf_strip, tf_table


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

    cdef void add(self, int64_t position, double value) noexcept nogil


@cython.final
cdef class BinCounts:
    cdef tf_table *table
    cdef size_t tallied  # No tally exceeds this.

    cdef void add_strip(self, tf_strip strip) noexcept nogil
    cdef void note_tallied(self, size_t most) noexcept nogil
    cdef uint64_t carry(self, size_t index) noexcept nogil


cdef inline int next_octave(const tf_table *table, int start) noexcept nogil:
    """Return the first octave in use from `start` on, or TF_OCTAVES."""
    cdef const void *found = memchr(table.in_use + start, True, TF_OCTAVES - start)
    return TF_OCTAVES if found == NULL else <const unsigned char *>found - table.in_use
