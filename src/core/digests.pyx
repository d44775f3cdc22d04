"""Summarise the values of a group as its top order statistics and its bin counts: a digest."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy
from memory cimport resized
from pages cimport copy_values, length_of, rewind
from simd cimport TF_FLOAT64, tf_numbers
from survival_bins cimport Bin

from tailfast._kernels.bins cimport BinCounts
from tailfast._kernels.passes cimport TopValues
from tailfast._kernels.sorting cimport select_largest


cdef enum:
    GATHERED = 1 << 15  # Values of several chains that are scanned together.


@cython.final
cdef class Workspace:
    """One thread's working memory, and what it found in the groups that it last read."""

    def __cinit__(self, size_t depth, bint is_binned):
        self.top = TopValues(depth)
        self.bins = BinCounts() if is_binned else None

    def __dealloc__(self):
        free(self.values)

    cdef int reserve(self, size_t size) except -1 nogil:
        if size >= self.capacity:
            self.values = <double *>resized(self.values, (size + GATHERED) * sizeof(double))
            self.capacity = size + GATHERED
        return 0

    cdef int scan(self, const double *values, size_t n, bint counts_bins) except -1 nogil:
        if counts_bins:
            return self.top.scan(tf_numbers(values, TF_FLOAT64), n, self.bins)
        return self.top.scan(tf_numbers(values, TF_FLOAT64), n, None)

    cdef int read(self, const Group *groups, Members members, bint wants_bins) except -1 nogil:
        """Find the descending top, n and lowest value of some groups, and perhaps their bins.

        Bins that would only repeat the top are left out, unless it `wants_bins`.
        """
        cdef size_t i, length, size = 0, total = 0
        cdef const Digest *digest
        cdef bint has_digest = False
        for i in range(members.size):
            total += length_of(&groups[members.numbers[i]].chain)
            has_digest |= groups[members.numbers[i]].digest != NULL
        self.has_bins = self.bins is not None and (
            wants_bins or has_digest or total > self.top.depth
        )
        if self.has_bins:
            self.bins.clear()
        self.top.restart(0)
        self.n = total
        for i in range(members.size if has_digest else 0):
            digest = groups[members.numbers[i]].digest
            if digest:
                self.scan(digest.top, digest.top_size, False)
                self.top.floor = max(self.top.floor, digest.floor)
                self.top.lowest = min(self.top.lowest, digest.lowest)
                self.n += digest.n
                if self.has_bins:
                    self.bins.add_bins(digest.bins, digest.bin_count)
        for i in range(members.size):
            length = length_of(&groups[members.numbers[i]].chain)
            if size + length > GATHERED:
                self.scan(self.values, size, self.has_bins)
                size = 0
            self.reserve(size + length)
            copy_values(&groups[members.numbers[i]].chain, self.values + size)
            size += length
        if size == total and not has_digest and size > self.top.depth and self.has_bins:
            self.top.scan_whole(tf_numbers(self.values, TF_FLOAT64), size, self.bins)
        else:
            self.scan(self.values, size, self.has_bins)
        self.n -= self.top.nan_count
        self.descending = self.top.in_order()
        return 0

    cdef bint has_infinite(self) noexcept nogil:
        return self.top.lowest == -INFINITY or self.top.size and self.descending[0] == INFINITY

    cdef int digest(self, Group *group) except -1 nogil:
        """Move the values of a group's chain to its digest."""
        cdef Digest *digest = digest_of(group)
        cdef size_t length = length_of(&group.chain)
        cdef tf_numbers values
        self.reserve(length)
        copy_values(&group.chain, self.values)
        values = tf_numbers(self.values, TF_FLOAT64)
        self.load_bins(digest)
        if digest.top_size:
            self.top.restart(digest.floor)
            self.top.scan(values, length, self.bins)
        else:
            self.top.scan_whole(values, length, self.bins)
        self.store_top(digest, self.top.depth + self.top.depth // 2)
        self.store_bins(digest, False)
        digest.n += length - self.top.nan_count
        digest.lowest = min(digest.lowest, self.top.lowest)
        rewind(&group.chain)
        return 0

    cdef int store_top(self, Digest *digest, size_t most) except -1 nogil:
        """Add the candidates of the last scan, and drop the smallest if there are over `most`."""
        cdef size_t size = digest.top_size + self.top.size, depth = self.top.depth
        cdef double *top = digest.top
        if size > most:
            self.reserve(size)
            if digest.top_size:
                memcpy(self.values, digest.top, digest.top_size * sizeof(double))
            if self.top.size:
                memcpy(self.values + digest.top_size, self.top.kept, self.top.size * sizeof(double))
            select_largest(<uint64_t *>self.values, size, depth)
            digest.top = <double *>resized(top, depth * sizeof(double))
            memcpy(digest.top, self.values, depth * sizeof(double))
            digest.top_size, digest.floor = depth, self.values[depth - 1]
        elif self.top.size:
            digest.top = <double *>resized(top, size * sizeof(double))
            memcpy(digest.top + digest.top_size, self.top.kept, self.top.size * sizeof(double))
            digest.top_size, digest.floor = size, max(digest.floor, self.top.floor)
        return 0

    cdef void load_bins(self, const Digest *digest) noexcept nogil:
        if self.bins is not None:
            self.bins.clear()
            self.bins.add_bins(digest.bins, digest.bin_count)

    cdef int store_bins(self, Digest *digest, bint leaves_room) except -1 nogil:
        """Leave each bin in the digest once."""
        if self.bins is None:
            return 0
        cdef size_t count = self.bins.list_bins()
        cdef size_t needed = 2 * count + 16 if leaves_room else count
        if needed > digest.bin_capacity:
            digest.bins = <Bin *>resized(digest.bins, (needed + needed // 8) * sizeof(Bin))
            digest.bin_capacity = needed + needed // 8
        if count:
            memcpy(digest.bins, self.bins.listed, count * sizeof(Bin))
        digest.bin_count = count
        return 0

    cdef int count(self, Digest *digest, double value, int64_t count) except -1 nogil:
        """Add a value that cannot reach the top, `count` times."""
        digest.n += count
        digest.lowest = min(digest.lowest, value)
        if self.bins is not None and value > 0:
            if digest.bin_count == digest.bin_capacity:
                self.load_bins(digest)
                self.store_bins(digest, True)
            digest.bins[digest.bin_count] = Bin(value, value, count)
            digest.bin_count += 1
        return 0


cdef Digest *digest_of(Group *group) except NULL nogil:
    if group.digest == NULL:
        group.digest = <Digest *>resized(NULL, sizeof(Digest))
        group.digest[0] = Digest(0, INFINITY, 0, NULL, 0, NULL, 0, 0)
    return group.digest


cdef Py_ssize_t write_rows(
    const Group *groups, Members member, Workspace workspace, double *values, int64_t *counts
) except -1 nogil:
    """Write values and counts that stand for one group, and return how many."""
    cdef const Group *group = &groups[member.numbers[0]]
    cdef size_t i, size = length_of(&group.chain)
    cdef int64_t rest, below, total = 0
    cdef Bin held
    if group.digest == NULL and size <= 2 * workspace.top.depth:
        copy_values(&group.chain, values)
        for i in range(size):
            counts[i] = 1
        return size
    workspace.read(groups, member, True)
    size, rest = workspace.top.size, workspace.n - workspace.top.size
    for i in range(size):
        values[i], counts[i] = workspace.descending[i], 1
    # What lies below the top cannot return to it, so a bin's extremes can stand in for it.
    for i in range(<size_t>workspace.bins.list_bins() if workspace.has_bins else 0):
        held = workspace.bins.listed[i]
        total += held.count
        below = min(held.count, total - <int64_t>workspace.top.size)
        rest -= max(below, <int64_t>0)
        if below == held.count > 1:
            values[size], counts[size] = held.high, 1
            size, below = size + 1, below - 1
        if below > 0:
            values[size], counts[size] = held.low, below
            size += 1
    values[size], counts[size] = workspace.top.lowest, rest
    return size + 1
