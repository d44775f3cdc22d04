# What exceedances.pyx exports: the recorder of the positions of large values.

cimport cython
from libc.stdint cimport int64_t, uint64_t
from simd cimport tf_numbers


cdef struct Exceedance:
    int64_t position
    double value


@cython.final
cdef class ExceedanceRecorder:
    cdef Exceedance *records
    cdef size_t size
    cdef readonly size_t capacity

    cdef inline void add(self, int64_t position, double value) noexcept nogil:
        if self.size < self.capacity:
            self.records[self.size] = Exceedance(position, value)
        self.size += 1

    cdef void add_all(
        self, int64_t start, const size_t *offsets, const uint64_t *bits, size_t n
    ) noexcept nogil
    cdef int order_rows(self, size_t first, int64_t start, size_t stride) except -1 nogil
    cdef int rescan(self, tf_numbers numbers, size_t n, double level) except -1 nogil
    cdef size_t keep_above(self, double level) noexcept nogil
    cdef tuple exceedances(self, int64_t n)
