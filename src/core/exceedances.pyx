"""Record the positions of exceedances during the pass, for the test of clustering."""

cimport cython
from arrays cimport memory_of
from flags cimport list_flagged
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint16_t, uint64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy
from memory cimport resized
from simd cimport TF_ROWS, TF_STRIP, tf_double, tf_numbers, tf_skip, tf_strip, tf_value
from strips cimport strip_at

from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum:
    # Bursts are sought in whole stretches of so many values, until there are as many large ones.
    STRETCH = 1 << 16
    BATCH = 1024


@cython.final
cdef class ExceedanceRecorder:
    """Where a pass met each of its candidates, in order, for as many as `capacity`."""

    def __cinit__(self, size_t capacity):
        self.capacity = capacity
        self.records = <Exceedance *>resized(NULL, capacity * sizeof(Exceedance))

    def __dealloc__(self):
        free(self.records)

    def extend(self, ExceedanceRecorder other not None):
        """Add what `other` has seen, further on in the data."""
        cdef size_t i
        if other.size > other.capacity:
            self.size = self.capacity + 1
        for i in range(min(other.size, other.capacity)):
            self.add(other.records[i].position, other.records[i].value)

    def above(self, double level, size_t count, int64_t n):
        """Locate the `count` of `n` values that exceed `level`, or return None if it missed any.

        Returns their positions, their values, and how many values they lie among: fewer than `n`
        if the first stretches have enough. The recorder forgets all others.
        """
        if self.size > self.capacity or self.keep_above(level) != count:
            return None
        return self.exceedances(n)

    cdef void add_all(
        self, int64_t start, const size_t *offsets, const uint64_t *bits, size_t n
    ) noexcept nogil:
        """Note the values that are not NaN."""
        cdef size_t i, size = self.size, capacity = self.capacity
        cdef Exceedance *records = self.records
        cdef double value
        for i in range(n if size <= capacity else 0):
            value = tf_double(bits[i])
            if value == value:
                if size < capacity:
                    records[size] = Exceedance(start + offsets[i], value)
                size += 1
        self.size = size

    cdef int order_rows(self, size_t first, int64_t start, size_t stride) except -1 nogil:
        """Sort the records from `first` on, which a scan has taken from its rows in turn."""
        if not first < self.size <= self.capacity:
            return 0
        cdef size_t i, j, size, count = self.size - first
        cdef int row
        cdef size_t ends[TF_ROWS]
        cdef size_t places[4]
        cdef Exceedance *mixed = <Exceedance *>resized(NULL, count * sizeof(Exceedance))
        memcpy(mixed, self.records + first, count * sizeof(Exceedance))
        for row in range(<int>TF_ROWS):
            size = 0
            for i in range(count if row else 0):
                size += <size_t>(mixed[i].position - start) < row * stride
            ends[row] = first + size
        for i in range(count // 4):  # Reads first: one may wait for an earlier write's address.
            for j in range(4):
                places[j] = row_of(mixed[4 * i + j].position - start, stride)
            for j in range(4):
                places[j] = claim(&ends[places[j]])
            for j in range(4):
                self.records[places[j]] = mixed[4 * i + j]
        for i in range(count - count % 4, count):
            self.records[claim(&ends[row_of(mixed[i].position - start, stride)])] = mixed[i]
        free(mixed)
        return 0

    cdef int rescan(self, tf_numbers numbers, size_t n, double level) except -1 nogil:
        """Start again, and read stretches of the data until enough values exceed `level`."""
        cdef size_t offsets[TF_STRIP + 1]
        cdef size_t i, first, column, stop, start = 0
        cdef double lowest = INFINITY
        cdef tf_strip strip
        self.size = 0
        while start < n and self.size < STRETCH:
            first, column, stop = self.size, 0, min(start + STRETCH, n)
            while column < (stop - start) // TF_ROWS:
                strip = strip_at(tf_skip(numbers, start), stop - start, column)
                for i in range(active.find_above(strip, level, offsets, &lowest)):
                    self.add(start + column + offsets[i], tf_value(strip.numbers, offsets[i]))
                column += strip.run
            self.order_rows(first, start, column)
            for i in range(start + TF_ROWS * column, stop):
                if tf_value(numbers, i) > level:
                    self.add(i, tf_value(numbers, i))
            start = stop
        return 0

    cdef size_t keep_above(self, double level) noexcept nogil:
        cdef uint8_t is_above[BATCH + 8]
        cdef uint16_t rows[BATCH + 1]
        cdef size_t i, count, found, start = 0, size = 0, total = min(self.size, self.capacity)
        cdef Exceedance *records = self.records
        while start < total:
            count = min(<size_t>BATCH, total - start)
            for i in range(count):
                is_above[i] = records[start + i].value > level
            found = list_flagged(is_above, count, rows)
            for i in range(found if size + found < start + count else 0):
                records[size + i] = records[start + rows[i]]
            start, size = start + count, size + found
        self.size = size
        return size

    cdef tuple exceedances(self, int64_t n):
        cdef size_t i, count = min(self.size, self.capacity)
        cdef int64_t stop
        if count >= STRETCH:
            stop = (self.records[STRETCH - 1].position // STRETCH + 1) * STRETCH
            while count and self.records[count - 1].position >= stop:
                count -= 1
            n = min(n, stop)
        positions, values = np.empty(count, np.int64), np.empty(count)
        cdef int64_t *position = <int64_t *>memory_of(positions)
        cdef double *value = <double *>memory_of(values)
        for i in range(count):
            position[i], value[i] = self.records[i].position, self.records[i].value
        return positions, values, n


cdef inline size_t claim(size_t *end) noexcept nogil:
    end[0] += 1
    return end[0] - 1


cdef inline int row_of(size_t offset, size_t stride) noexcept nogil:
    cdef int row, found = 0
    for row in range(1, <int>TF_ROWS):
        found += offset >= row * stride
    return found


def clustering(const int64_t[::1] positions, int64_t near, int64_t size, int parts):
    """Describe rising `positions` among `size`.

    Returns how many follow the one before within `near`, and Pearson's chi-squared for their counts
    in equal `parts`.
    """
    cdef Py_ssize_t i, part, start, close = 0, count = positions.shape[0]
    cdef double squares = 0, expected = <double>count / parts
    for i in range(1, count):
        close += positions[i] - positions[i - 1] <= near
    i = 0
    for part in range(1, parts + 1):
        start = i
        while i < count and <double>positions[i] * parts < <double>size * part:
            i += 1
        squares += (i - start - expected) ** 2
    return close, squares / expected if count else 0.0
