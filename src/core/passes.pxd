# What passes.pyx exports: the selection of the largest values in one pass.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from simd cimport tf_numbers, tf_strip

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.exceedances cimport ExceedanceRecorder


@cython.final
cdef class TopValues:
    cdef uint64_t *kept
    cdef uint64_t *ordered
    cdef size_t size, capacity, full_capacity, allocated, ordered_capacity, depth
    cdef double floor
    cdef ExceedanceRecorder recorder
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
    cdef int add_strip_quickly(self, tf_strip strip, size_t start, BinCounts bins) except -1 nogil
    cdef int add_one(self, double value, size_t start) except -1 nogil
    cdef void keep(
        self, tf_numbers numbers, const size_t *offsets, size_t n, size_t start
    ) noexcept nogil
    cdef int make_room(self, size_t n) except -1 nogil
    cdef int grow(self) except -1 nogil
