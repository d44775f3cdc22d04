"""Values that compiled code adds to a sketch without the GIL, until Python next reads the sketch.

Adding allocates nothing, so it cannot fail halfway. Whoever holds the lock never needs the GIL, so
a caller may wait for it with the GIL or without.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from mutex cimport tf_lock, tf_mutex, tf_mutex_init, tf_try_lock, tf_unlock
from simd cimport TF_FLOAT64, TF_ROWS, TF_STRIP, tf_add, tf_bits, tf_numbers
from strips cimport strip_at

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.dispatch cimport active

import numpy as np


cdef enum Tail:
    UPPER
    NEGATIVE
    ABSOLUTE
    NEAR_ZERO
    ENDPOINT


TAILS = {
    "upper": UPPER, "negative": NEGATIVE, "abs": ABSOLUTE, "near-zero": NEAR_ZERO,
    "endpoint": ENDPOINT,
}


cdef int sketch_add(size_t handle, double value) noexcept nogil:
    return (<Inbox><void *>handle).add(value) if handle else -1


cdef int sketch_update(size_t handle, const double *values, size_t n) noexcept nogil:
    return (<Inbox><void *>handle).update(values, n) if handle else -1


@cython.final
cdef class Pending:
    """The size, the bins and the `depth` largest positive values of what has been added."""

    cdef BinCounts bins
    cdef double[::1] heap  # The smallest comes first.
    cdef size_t size, depth
    cdef uint64_t n

    def __cinit__(self, size_t depth):
        if depth == 0:
            raise ValueError("depth must be positive")
        self.bins, self.heap, self.depth = BinCounts(), np.empty(depth), depth

    def contents(self):
        """Return n, the descending top, and the lows, highs and counts of the bins."""
        return self.n, np.sort(self.heap[:self.size])[::-1].copy(), *self.bins.occupied()

    cdef void add_block(self, const double *values, size_t n) noexcept nogil:
        """Add up to TF_STRIP oriented values. NaN has a bin that is never read."""
        cdef size_t offsets[TF_STRIP + 1]
        cdef size_t i, found
        cdef double lowest = INFINITY
        cdef tf_numbers numbers = tf_numbers(values, TF_FLOAT64)
        if n >= TF_ROWS:
            self.bins.add_strip(strip_at(numbers, n, 0))
            found = active.find_above(strip_at(numbers, n, 0), self.floor(), offsets, &lowest)
            for i in range(found):
                self.offer(values[offsets[i]])
        for i in range(n - n % TF_ROWS, n):
            self.add_one(values[i])

    cdef inline void add_one(self, double value) noexcept nogil:
        tf_add(self.bins.table, tf_bits(value), 1)
        self.offer(value)

    cdef inline double floor(self) noexcept nogil:
        return self.heap[0] if self.size == self.depth else 0

    cdef inline void offer(self, double value) noexcept nogil:
        if not value > self.floor():
            return
        cdef double *heap = &self.heap[0]
        cdef size_t child, place = 0
        if self.size < self.depth:
            place, self.size = self.size, self.size + 1
            while place and heap[(place - 1) // 2] > value:
                heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
        else:
            while 2 * place + 1 < self.size:
                child = 2 * place + 1
                child += child + 1 < self.size and heap[child + 1] < heap[child]
                if heap[child] >= value:
                    break
                heap[place], place = heap[child], child
        heap[place] = value


@cython.final
cdef class Inbox:
    """Checks and orients values for one sketch. The sketch calls its methods one at a time."""

    cdef tf_mutex lock
    cdef void *filling  # The lock guards this, and `is_closed`.
    cdef bint is_closed
    cdef Pending owned  # Keeps `filling` alive.
    cdef Tail tail
    cdef double endpoint
    cdef bint omits_nan
    cdef readonly bint is_torn
    cdef public Pending taken  # Until the sketch has counted it.

    def __cinit__(self, size_t depth, tail, double endpoint, bint omits_nan):
        self.tail, self.endpoint, self.omits_nan = TAILS[tail], endpoint, omits_nan
        self.owned = Pending(depth)
        self.filling = <void *>self.owned
        tf_mutex_init(&self.lock)

    @property
    def handle(self):
        """The number by which compiled code knows it."""
        return <size_t><void *>self

    def close(self):
        """Refuse all further values."""
        with nogil:
            tf_lock(&self.lock)
            self.is_closed = True
            tf_unlock(&self.lock)

    def take(self):
        """Move any pending values to `taken`, unless that still holds some."""
        cdef bint is_empty
        with nogil:
            tf_lock(&self.lock)
            is_empty = (<Pending>self.filling).n == 0
            tf_unlock(&self.lock)
        if is_empty or self.taken is not None:
            return
        cdef Pending fresh = Pending(self.owned.depth)
        self.taken, self.owned = self.owned, fresh
        with nogil:
            tf_lock(&self.lock)
            self.filling = <void *>fresh
            tf_unlock(&self.lock)

    def renew_lock(self):
        """Free the lock after a fork. If it was held, an update may be half done: `is_torn`."""
        self.is_torn |= not tf_try_lock(&self.lock)
        tf_mutex_init(&self.lock)
        self.filling = <void *>self.owned

    def call_during_update(self, action):
        """Call `action` with the lock that an update holds, so that a test can fork just then."""
        if not self.admit(0):
            raise ValueError("the inbox is closed")
        try:
            return action()
        finally:
            tf_unlock(&self.lock)

    cdef inline int add(self, double value) noexcept nogil:
        cdef double spare
        cdef double oriented = self.orient(&value, 1, &spare)[0]
        if not fabs(oriented) < INFINITY:
            return 0 if value != value and self.omits_nan else -1
        if not self.admit(1):
            return -1
        (<Pending>self.filling).add_one(oriented)
        tf_unlock(&self.lock)
        return 0

    cdef inline int update(self, const double *values, size_t n) noexcept nogil:
        """Add all of `values` and return 0, or add none and return -1."""
        cdef double block[TF_STRIP]
        cdef const double *oriented
        cdef size_t i, size, start = 0, finite = 0, missing = 0
        while start < n:
            size = min(<size_t>TF_STRIP, n - start)
            oriented = self.orient(values + start, size, block)
            for i in range(size):
                finite += fabs(oriented[i]) < INFINITY
            start += size
        for i in range(n if finite < n and self.omits_nan else 0):
            missing += values[i] != values[i]
        if finite + missing != n or not self.admit(finite):
            return -1
        start = 0
        while start < n:
            size = min(<size_t>TF_STRIP, n - start)
            (<Pending>self.filling).add_block(self.orient(values + start, size, block), size)
            start += size
        tf_unlock(&self.lock)
        return 0

    cdef inline bint admit(self, size_t count) noexcept nogil:
        """Count values and keep the lock, unless it is closed."""
        tf_lock(&self.lock)
        if self.is_closed:
            tf_unlock(&self.lock)
            return False
        (<Pending>self.filling).n = (<Pending>self.filling).n + count
        return True

    cdef inline const double *orient(
        self, const double *values, size_t n, double *out
    ) noexcept nogil:
        """Do what `Orientation.apply` does: whatever is not allowed becomes infinite."""
        if self.tail == UPPER:
            return values
        cdef size_t i
        cdef double value
        for i in range(n):
            if self.tail == NEGATIVE or self.tail == ABSOLUTE:
                out[i] = -values[i] if self.tail == NEGATIVE else fabs(values[i])
                continue
            value = values[i] if self.tail == NEAR_ZERO else self.endpoint - values[i]
            if self.tail == ENDPOINT and value < 0:
                value = INFINITY
            out[i] = 1 / value if 0 < value < INFINITY else value
        return out
