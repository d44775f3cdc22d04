# What table_rows.pyx exports: the groups of each row of a table, and the rows' survival curves.

cimport cython
from libc.stdint cimport int64_t
from survival_bins cimport SurvivalBins

from tailfast._kernels.digests cimport Members, Workspace


@cython.final
cdef class RowMembers:
    cdef const int64_t[::1] numbers, starts, stops
    cdef Py_ssize_t size

    cdef Members at(self, Py_ssize_t row) noexcept nogil


@cython.final
cdef class CurveColumns:
    cdef object lows, highs, ranks
    cdef SurvivalBins start
    cdef size_t size, capacity

    cdef int reserve(self, size_t capacity) except -1
    cdef tuple filled(self)
    cdef int append(self, Workspace workspace) except -1 nogil
