cimport cython
from libc.stdint cimport int64_t
from stretches cimport Stretches

from tailfast._kernels.digests cimport Members


cdef struct Event:
    double time
    double value


cdef struct Timeline:
    Event *events  # The largest of the values that `stretches` has counted, and then all others.
    size_t size, capacity, counted
    Stretches *stretches  # NULL while the events are few.
    double floor  # A counted value must exceed it to stay among the events.
    int64_t rows, rises, falls  # The steps between neighbours show whether rows are sorted.
    double last


@cython.final
cdef class Timelines:
    cdef Timeline *lines
    cdef size_t size, allocated
    cdef readonly Py_ssize_t capacity
    cdef readonly bint has_times

    cdef Timeline *line(self, size_t number) except NULL nogil
    cdef Stretches *stretches_of(self, Timeline *line) except NULL nogil
    cdef int append(self, Timeline *line, double time, double value) except -1 nogil
    cdef int add_rows(self, Timeline *line, const double *values, size_t size) except -1 nogil
    cdef Stretches *joined(self, Members members) except NULL nogil
    cdef bint is_sorted(self, Members members) noexcept nogil
