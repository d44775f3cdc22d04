"""The rows of a table: which groups each joins, and the cells that they give."""

cimport cython
from arrays cimport memory_of
from cells cimport Bin, Cells, is_constant, write_cells
from libc.stdint cimport int64_t

from tailfast._kernels.digests cimport Desk, Members

import numpy as np


cpdef enum Flaw:  # Why a row has no cells.
    SOUND
    INFINITE
    EMPTY
    CONSTANT
    NOT_POSITIVE
    TOO_SMALL


@cython.final
cdef class RowMembers:
    """The groups of each row of a table, checked."""

    def __cinit__(self, rows, size_t group_count):
        self.numbers, self.starts, self.stops = rows.numbers, rows.starts, rows.stops
        self.size = self.starts.shape[0]
        if self.stops.shape[0] != self.size:
            raise ValueError("starts and stops differ in length")
        cdef Py_ssize_t row, i
        cdef bint is_valid = True
        with nogil:
            for row in range(self.size):
                is_valid &= 0 <= self.starts[row] <= self.stops[row] <= self.numbers.shape[0]
                for i in range(self.starts[row], self.stops[row] if is_valid else 0):
                    is_valid &= <size_t>self.numbers[i] < group_count
        if not is_valid:
            raise IndexError("there is no group of that number")

    cdef Members at(self, Py_ssize_t row) noexcept nogil:
        cdef size_t size = self.stops[row] - self.starts[row]
        if size == 0:
            return Members(NULL, 0)
        return Members(&self.numbers[self.starts[row]], size)


@cython.final
cdef class CellColumns:
    """The cells of many rows, end to end."""

    cdef int reserve(self, size_t capacity) except -1:
        lows, highs, ranks = np.empty(capacity), np.empty(capacity), np.empty(capacity, np.int64)
        if self.size:
            lows[:self.size], highs[:self.size], ranks[:self.size] = self.filled()
        self.lows, self.highs, self.ranks, self.capacity = lows, highs, ranks, capacity
        self.start = Cells(
            <double *>memory_of(lows), <double *>memory_of(highs), <int64_t *>memory_of(ranks)
        )
        return 0

    cdef tuple filled(self):
        return self.lows[:self.size], self.highs[:self.size], self.ranks[:self.size]

    cdef int append(self, Desk desk) except -1 nogil:
        """Add the cells of what `desk` has read, and return their `Flaw`."""
        if desk.has_infinite():
            return INFINITE
        if desk.top.size == 0:
            return NOT_POSITIVE if desk.n else EMPTY
        cdef size_t bin_count = desk.bins.list_bins() if desk.has_bins else 0
        if self.size + desk.top.size + bin_count > self.capacity:
            with gil:
                self.reserve(2 * self.capacity + desk.top.size + bin_count)
        cdef Cells out = Cells(
            self.start.lows + self.size, self.start.highs + self.size, self.start.ranks + self.size
        )
        cdef const Bin *bins = desk.bins.listed if desk.has_bins else NULL
        cdef size_t size = write_cells(desk.descending, desk.top.size, bins, bin_count, out)
        if size == 0 or is_constant(out, size, desk.n):
            return CONSTANT if size else TOO_SMALL
        self.size += size
        return SOUND
