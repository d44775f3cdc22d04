"""List the groups that each row of a table joins, and collect the rows' survival curves."""

cimport cython
from arrays cimport memory_of
from libc.stdint cimport int64_t
from survival_bins cimport Bin, SurvivalBins, is_constant, write_survival

from tailfast._kernels.digests cimport Members, Workspace

import numpy as np


cpdef enum Flaw:  # Why a row has no survival curve.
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
cdef class CurveColumns:
    """The survival curves of many rows, end to end."""

    cdef int reserve(self, size_t capacity) except -1:
        # In one block, or the allocator would return their pages and clear them for every slab.
        lows, highs, ranks = np.empty((3, capacity))
        ranks = ranks.view(np.int64)
        if self.size:
            lows[:self.size], highs[:self.size], ranks[:self.size] = self.filled()
        self.lows, self.highs, self.ranks, self.capacity = lows, highs, ranks, capacity
        self.start = SurvivalBins(
            <double *>memory_of(lows), <double *>memory_of(highs), <int64_t *>memory_of(ranks)
        )
        return 0

    cdef tuple filled(self):
        return self.lows[:self.size], self.highs[:self.size], self.ranks[:self.size]

    cdef int append(self, Workspace workspace) except -1 nogil:
        """Add the curve of what `workspace` has read, and return its `Flaw`."""
        if workspace.has_infinite():
            return INFINITE
        if workspace.top.size == 0:
            return NOT_POSITIVE if workspace.n else EMPTY
        cdef size_t bin_count = workspace.bins.list_bins() if workspace.has_bins else 0
        if self.size + workspace.top.size + bin_count > self.capacity:
            with gil:
                self.reserve(2 * self.capacity + workspace.top.size + bin_count)
        cdef SurvivalBins out = SurvivalBins(
            self.start.lows + self.size, self.start.highs + self.size, self.start.ranks + self.size
        )
        cdef const Bin *bins = workspace.bins.listed if workspace.has_bins else NULL
        cdef size_t size = write_survival(
            workspace.descending, workspace.top.size, bins, bin_count, out
        )
        if size == 0 or is_constant(out, size, workspace.n):
            return CONSTANT if size else TOO_SMALL
        self.size += size
        return SOUND
