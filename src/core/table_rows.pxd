cimport cython
from cells cimport Cells
from libc.stdint cimport int64_t

from tailfast._kernels.digests cimport Desk, Members


@cython.final
cdef class RowMembers:
    cdef const int64_t[::1] numbers, starts, stops
    cdef Py_ssize_t size

    cdef Members at(self, Py_ssize_t row) noexcept nogil


@cython.final
cdef class CellColumns:
    cdef object lows, highs, ranks
    cdef Cells start
    cdef size_t size, capacity

    cdef int reserve(self, size_t capacity) except -1
    cdef tuple filled(self)
    cdef int append(self, Desk desk) except -1 nogil
