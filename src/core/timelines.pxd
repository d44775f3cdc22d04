# What timelines.pyx exports: each group's histograms over consecutive stretches of time.

cimport cython
from libc.stdint cimport int32_t, int64_t
from pages cimport Arena, Chain
from stretches cimport Stretches

from tailfast._kernels.digests cimport Members
from tailfast._kernels.table_rows cimport RowMembers


cdef struct Event:
    double time
    double value


cdef struct Steps:  # Between neighbouring values. They show whether the rows are sorted.
    int64_t rises, falls
    double last


cdef struct Timeline:
    Chain values, times  # The latest rows, which wait to be counted.
    Stretches *stretches  # NULL until some are.
    int64_t counted
    Steps steps
    Event *largest  # Those of the counted rows that exceed `floor`.
    size_t size, capacity
    double floor


cdef struct Entry:
    int32_t stretch, bin
    int64_t count


@cython.final
cdef class Counts:
    cdef Stretches *stretches  # With no bins: those are the entries.
    cdef Entry *entries  # A bin of a stretch may have several.
    cdef size_t size, capacity
    cdef Py_ssize_t low, high  # The bins that the entries reach.
    cdef bint is_sorted

    cdef int restart(self, Py_ssize_t capacity, int shift) except -1 nogil
    cdef int reserve(self, size_t more) except -1 nogil
    cdef int add_counted(self, const Stretches *counted) except -1 nogil
    cdef int add_values(self, const double *values, size_t size, Py_ssize_t stretch) except -1 nogil


@cython.final
cdef class Timelines:
    cdef Timeline *lines
    cdef Arena *arenas  # One for each thread that may add.
    cdef size_t size, allocated, parts
    cdef readonly Py_ssize_t capacity
    cdef readonly bint has_times

    cdef Timeline *line(self, size_t number) except NULL nogil
    cdef Stretches *stretches_of(self, Timeline *line) except NULL nogil
    cdef int add_batch(
        self, const int32_t *numbers, const double *values, const double *times, size_t size,
        bint has_nan, size_t part, size_t parts,
    ) except -1 nogil
    cdef int append(
        self, Timeline *line, const double *values, const double *times, size_t size, size_t part
    ) except -1 nogil
    cdef int count_if_full(self, Timeline *line) except -1 nogil
    cdef int count_waiting(self, Timeline *line) except -1 nogil
    cdef int count_rows(self, Timeline *line, const double *values, size_t size) except -1 nogil
    cdef void fetch(self, RowMembers table, Py_ssize_t first) noexcept nogil
    cdef int count(self, Members members, Counts counts) except -1 nogil
