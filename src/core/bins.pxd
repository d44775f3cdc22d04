# What bins.pyx exports: the counts of values in logarithmic bins.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr
from simd cimport TF_OCTAVE_BITS, TF_OCTAVES, tf_interiors, tf_strip, tf_table
from survival_bins cimport Bin


cdef enum:
    OCTAVE = 1 << TF_OCTAVE_BITS
    WARM = 1 << 15  # Before so many values, too many widen their bin for a branch to pay.


@cython.final
cdef class BinCounts:
    cdef tf_table *table
    cdef size_t tallied  # No tally exceeds this.
    cdef uint64_t seen  # About how many values have shaped the bins.
    cdef Bin *listed
    cdef size_t listed_capacity
    cdef tf_interiors interiors
    cdef uint64_t scanned, planned  # The values in strips: now, and at the last `find_interiors`.
    cdef int64_t patience  # It falls while too many values miss the interiors.

    cdef void add_strip(self, tf_strip strip) noexcept nogil
    cdef int can_count_inside(self, double lowest, double floor) except -1 nogil
    cdef size_t count_inside(self, tf_strip strip, size_t *offsets) noexcept nogil
    cdef void add_bins(self, const Bin *bins, size_t count) noexcept nogil
    cdef void note_tallied(self, size_t most) noexcept nogil
    cdef uint64_t carry(self, size_t index) noexcept nogil
    cdef Py_ssize_t list_bins(self) except -1 nogil
    cdef void clear(self) noexcept nogil


cdef tuple bin_columns(const Bin *bins, size_t count)


cdef inline int next_octave(const tf_table *table, int start) noexcept nogil:
    """Return the first octave in use from `start` on, or TF_OCTAVES."""
    cdef const void *found = memchr(table.in_use + start, True, TF_OCTAVES - start)
    return TF_OCTAVES if found == NULL else <const unsigned char *>found - table.in_use
