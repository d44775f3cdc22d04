# What digests.pyx exports: a group's values, their summary, and a thread's workspace.

cimport cython
from libc.stdint cimport int64_t
from pages cimport Chain
from survival_bins cimport Bin

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.passes cimport TopValues


cdef struct Digest:  # Of the values that have left a group's chain.
    int64_t n
    double lowest
    double floor  # No value that it dropped is above this.
    double *top  # Candidates, in no order.
    size_t top_size
    Bin *bins  # Of all its values, in no order. A bin may appear several times.
    size_t bin_count, bin_capacity


cdef struct Group:
    Chain chain
    Digest *digest
    size_t padding[2]  # To a cache line, so that threads seldom share one.


cdef struct Members:
    const int64_t *numbers
    size_t size


@cython.final
cdef class Workspace:
    cdef TopValues top
    cdef BinCounts bins  # None if the groups have none.
    cdef double *values
    cdef size_t capacity
    cdef int64_t n
    cdef const double *descending
    cdef bint has_bins

    cdef int reserve(self, size_t size) except -1 nogil
    cdef int scan(self, const double *values, size_t n, bint counts_bins) except -1 nogil
    cdef int read(self, const Group *groups, Members members, bint wants_bins) except -1 nogil
    cdef bint has_infinite(self) noexcept nogil
    cdef int digest(self, Group *group) except -1 nogil
    cdef int store_top(self, Digest *digest, size_t most) except -1 nogil
    cdef void load_bins(self, const Digest *digest) noexcept nogil
    cdef int store_bins(self, Digest *digest, bint leaves_room) except -1 nogil
    cdef int count(self, Digest *digest, double value, int64_t count) except -1 nogil


cdef Digest *digest_of(Group *group) except NULL nogil
cdef Py_ssize_t write_rows(
    const Group *groups, Members member, Workspace workspace, double *values, int64_t *counts
) except -1 nogil
