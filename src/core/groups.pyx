"""The pass over grouped rows, and the cells or the top of any groups together.

A row costs one write: its value joins its group's chain. A long chain is scanned as any array
is, into a digest of top values and bins, and then starts again.
"""

cimport cython
from arrays cimport memory_of
from cells cimport Bin, Cells, is_constant, write_cells
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from logs cimport sum_spacings
from memory cimport Column, column_of, resized
from pages cimport Arena, Chain, copy_values, free_arena, length_of, rewind, turn_page
from simd cimport TF_FLOAT64, tf_fetch, tf_numbers, tf_skip

from tailfast._kernels.dispatch cimport active
from tailfast._kernels.passes cimport BinCounts, TopValues, bin_columns
from tailfast._kernels.sorting cimport select_largest

import numpy as np


cpdef enum Flaw:  # Why a row has no cells.
    SOUND
    INFINITE
    EMPTY
    CONSTANT
    NOT_POSITIVE
    TOO_SMALL


cdef enum:
    ROW_BATCH = 512
    SHORTEST_RUN = 16  # Of rows of one group that are copied together.
    LONGEST_RUN = 1 << 12
    FEW_COPIES = 4  # A value that occurs so often is cheaper to repeat than to count.
    GATHERED = 1 << 15  # Values of several chains that are scanned together.
    AHEAD = 16  # Rows by which a fetch leads its use.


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
cdef class Desk:
    """One thread's working memory, and what it found in the groups that it last read."""

    cdef TopValues top
    cdef BinCounts bins  # None if the groups have none.
    cdef double *values
    cdef size_t capacity
    cdef int64_t n
    cdef const double *descending
    cdef bint has_bins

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


cdef inline size_t owner(uint32_t number, size_t parts) noexcept nogil:
    """Share the groups between threads, in a way that no pattern in their numbers upsets."""
    return <uint64_t><uint32_t>(number * 0x9E3779B9U) * parts >> 32


@cython.final
cdef class RowMembers:
    """The groups of each row of a table, checked."""

    cdef const int64_t[::1] numbers, starts, stops
    cdef Py_ssize_t size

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

    cdef inline Members at(self, Py_ssize_t row) noexcept nogil:
        cdef size_t size = self.stops[row] - self.starts[row]
        if size == 0:
            return Members(NULL, 0)
        return Members(&self.numbers[self.starts[row]], size)


@cython.final
cdef class CellColumns:
    """The cells of many rows, end to end."""

    cdef object lows, highs, ranks
    cdef Cells start
    cdef size_t size, capacity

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


@cython.final
cdef class GroupValues:
    """For each numbered group, its size and its `depth` largest positive values.

    If `is_binned`, it also counts the positive values in bins. Up to `parts` threads may `add` at
    once, each with its own part. While none does, any number may read.
    """

    cdef Group *groups
    cdef void *allocated
    cdef Arena *arenas  # One for each part.
    cdef size_t group_count, group_capacity, depth, longest_chain, parts
    cdef bint is_binned

    def __cinit__(self, int64_t depth, bint is_binned, size_t parts=1):
        if depth <= 0 or not 0 < parts < 1 << 16:
            raise ValueError("depth must be positive, and parts from 1 to 65,535")
        self.depth, self.is_binned = min(depth, <int64_t>1 << 58), is_binned
        # Long enough that a digest is smaller than its chain, and repays the reading of its bins.
        self.longest_chain = max(4 * self.depth, <size_t>(4096 if is_binned else 256))
        self.arenas = <Arena *>resized(NULL, parts * sizeof(Arena))
        memset(self.arenas, 0, parts * sizeof(Arena))
        self.parts = parts

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.group_count):
            if self.groups[i].digest:
                free(self.groups[i].digest.top)
                free(self.groups[i].digest.bins)
                free(self.groups[i].digest)
        for i in range(self.parts):
            free_arena(&self.arenas[i])
        free(self.allocated)
        free(self.arenas)

    def extend(self, size_t group_count):
        """Add empty groups, up to `group_count` in all."""
        cdef size_t capacity = group_count + group_count // 2
        cdef void *allocated
        cdef Group *groups
        if group_count >= <size_t>1 << 31:
            raise ValueError("there can be at most 2**31 - 1 groups")
        if group_count > self.group_capacity:
            allocated = resized(NULL, (capacity + 1) * sizeof(Group))
            groups = <Group *>(<char *>allocated + -<size_t>allocated % sizeof(Group))
            if self.group_count:
                memcpy(groups, self.groups, self.group_count * sizeof(Group))
            free(self.allocated)
            self.allocated, self.groups, self.group_capacity = allocated, groups, capacity
        if group_count > self.group_count:
            memset(
                self.groups + self.group_count, 0, (group_count - self.group_count) * sizeof(Group)
            )
            self.group_count = group_count

    def add(
        self, const int32_t[::1] numbers, values, const int64_t[::1] counts=None, size_t part=0,
        size_t parts=1,
    ):
        """Add each value, `counts` times, to the group of its number. Return how many were NaN.

        It takes only the rows of its `part`, one of `parts` shares of the groups.
        """
        cdef Column held = column_of(values)
        cdef bint is_counted = counts is not None
        cdef Py_ssize_t size = held.size
        if numbers.shape[0] != size or is_counted and counts.shape[0] != size:
            raise ValueError("numbers, values and counts differ in length")
        if not part < parts <= self.parts:
            raise ValueError("there is no such part")
        cdef Desk desk = Desk(self.depth, self.is_binned)
        cdef Py_ssize_t step, start = 0
        cdef int64_t nan_count = 0
        cdef tf_numbers rest
        with nogil:
            while start < size:
                rest = tf_skip(held.numbers, start)
                step = 0 if is_counted else run_length(&numbers[start], size - start)
                if step < SHORTEST_RUN:
                    step = min(<Py_ssize_t>ROW_BATCH, size - start)
                    nan_count += self.add_batch(
                        &numbers[start], rest, &counts[start] if is_counted else NULL, step,
                        part, parts, desk,
                    )
                elif owner(numbers[start], parts) == part:
                    nan_count += self.add_run(self.group(numbers[start]), rest, step, part, desk)
                start += step
        return nan_count

    def sizes(self, rows):
        """Return how many values each row has. It may count some that are NaN."""
        cdef RowMembers table = RowMembers(rows, self.group_count)
        sizes = np.zeros(table.size, np.int64)
        cdef int64_t[::1] n = sizes
        cdef Py_ssize_t row
        cdef size_t i
        cdef Members members
        cdef Group *group
        with nogil:
            for row in range(table.size):
                members = table.at(row)
                for i in range(members.size):
                    group = &self.groups[members.numbers[i]]
                    n[row] += length_of(&group.chain) + (group.digest.n if group.digest else 0)
        return sizes

    def cells(self, rows):
        """Return the lows, highs and ranks of all rows' cells, and each row's start, n and `Flaw`.

        Row i joins the groups ``rows.numbers[rows.starts[i]:rows.stops[i]]``.
        """
        if not self.is_binned:
            raise ValueError("cells need bins")
        cdef RowMembers table = RowMembers(rows, self.group_count)
        cdef Desk desk = Desk(self.depth, True)
        cdef CellColumns columns = CellColumns()
        sizes = self.sizes(rows)
        columns.reserve(np.minimum(sizes + (sizes > self.depth) * 1024, 2 * self.depth).sum())
        starts, flaws = np.zeros(table.size + 1, np.int64), np.empty(table.size, np.uint8)
        cdef int64_t[::1] start = starts, n = sizes
        cdef uint8_t[::1] flaw = flaws
        cdef Py_ssize_t row
        with nogil:
            for row in range(table.size):
                desk.read(self.groups, table.at(row), False)
                flaw[row] = columns.append(desk)
                n[row], start[row + 1] = desk.n, columns.size
        return (*columns.filled(), starts, sizes, flaws)

    def take(self, rows):
        """Return the descending top, n, lowest value and any bins of the one row of `rows`."""
        cdef RowMembers table = RowMembers(rows, self.group_count)
        if table.size != 1:
            raise ValueError("take needs one row")
        cdef Desk desk = Desk(self.depth, self.is_binned)
        with nogil:
            desk.read(self.groups, table.at(0), True)
        top = np.empty(desk.top.size)
        memcpy(memory_of(top), desk.descending, desk.top.size * sizeof(double))
        bins = desk.bins.occupied() if self.is_binned else bin_columns(NULL, 0)
        return top, desk.n, desk.top.lowest, bins

    def excesses(self, rows):
        """Describe the full top of each row.

        Returns n, the last top value, the sum of the log-spacings and the number of distinct
        values. The sum is 0 where the top is not full or a value is infinite.
        """
        cdef RowMembers table = RowMembers(rows, self.group_count)
        cdef Desk desk = Desk(self.depth, False)
        sizes, distinct = np.zeros(table.size, np.int64), np.ones(table.size, np.int64)
        levels, sums = np.ones(table.size), np.zeros(table.size)
        cdef int64_t[::1] n = sizes, different = distinct
        cdef double[::1] level = levels, total = sums
        cdef Py_ssize_t row
        cdef size_t i
        cdef const double *top
        with nogil:
            for row in range(table.size):
                desk.read(self.groups, table.at(row), False)
                n[row], top = desk.n, desk.descending
                if desk.top.size < self.depth or desk.has_infinite():
                    continue
                level[row] = top[self.depth - 1]
                total[row] = sum_spacings(active, top, NULL, self.depth - 1)
                for i in range(self.depth - 1):
                    different[row] += top[i] != top[i + 1]
        return sizes, levels, sums, distinct

    def rows(self):
        """Return numbers, values and counts that, added to empty groups, give these groups."""
        cdef Desk desk = Desk(self.depth, self.is_binned)
        cdef size_t number, i, written, size = 0
        cdef Group *group
        with nogil:
            for number in range(self.group_count):
                group = &self.groups[number]
                size += length_of(&group.chain) + 1
                if group.digest:
                    size += group.digest.top_size + 2 * group.digest.bin_count
        numbers, values, counts = np.empty(size, np.int32), np.empty(size), np.empty(size, np.int64)
        cdef int32_t *owners = <int32_t *>memory_of(numbers)
        cdef double *value = <double *>memory_of(values)
        cdef int64_t *count = <int64_t *>memory_of(counts)
        cdef int64_t member
        size = 0
        with nogil:
            for number in range(self.group_count):
                member = number
                written = write_rows(self.groups, Members(&member, 1), desk, value, count)
                for i in range(size, size + written):
                    owners[i] = number
                size, value, count = size + written, value + written, count + written
        return numbers[:size], values[:size], counts[:size]

    cdef inline Group *group(self, size_t number) except NULL nogil:
        if number >= self.group_count:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.groups[number]

    cdef int make_room(self, Group *group, size_t wanted, size_t part, Desk desk) except -1 nogil:
        if length_of(&group.chain) >= self.longest_chain:
            desk.digest(group)
        wanted = min(wanted, self.longest_chain - length_of(&group.chain))
        return turn_page(&group.chain, &self.arenas[part], wanted)

    cdef int64_t add_run(
        self, Group *group, tf_numbers values, size_t size, size_t part, Desk desk
    ) except -1 nogil:
        cdef size_t step, nan_count = 0
        cdef double lowest = INFINITY
        while size:
            if group.chain.cursor == group.chain.end:
                self.make_room(group, size, part, desk)
            step = min(size, <size_t>(group.chain.end - group.chain.cursor))
            nan_count += active.widen(values, step, group.chain.cursor, &lowest)
            group.chain.cursor += step
            values, size = tf_skip(values, step), size - step
        return nan_count

    cdef int64_t add_batch(
        self, const int32_t *numbers, tf_numbers given, const int64_t *counts, size_t size,
        size_t part, size_t parts, Desk desk,
    ) except -1 nogil:
        """Many groups overflow the caches, so each step fetches what the next needs."""
        cdef double values[ROW_BATCH]
        cdef Group *groups[ROW_BATCH + AHEAD]
        cdef unsigned short rows[ROW_BATCH]
        cdef Group *group
        cdef size_t i, found = 0
        cdef double lowest = INFINITY
        cdef int64_t nan_count = 0
        cdef bint has_nan = active.widen(given, size, values, &lowest)
        for i in range(size):
            rows[found] = i  # Blindly: a branch would mispredict.
            found += owner(numbers[i], parts) == part
        for i in range(found):
            groups[i] = self.group(<uint32_t>numbers[rows[i]])
            tf_fetch(groups[i])
        for i in range(found if has_nan else 0):
            if values[rows[i]] != values[rows[i]]:
                nan_count += max(counts[rows[i]], <int64_t>0) if counts else 1
        if counts:
            for i in range(found):
                self.add_counted(groups[i], values[rows[i]], counts[rows[i]], part, desk)
            return nan_count
        for i in range(<size_t>AHEAD if found else 0):
            groups[found + i] = groups[0]
        for i in range(found):
            tf_fetch(groups[i + AHEAD].chain.cursor)
            group = groups[i]
            if group.chain.cursor == group.chain.end:
                self.make_room(group, 1, part, desk)
            group.chain.cursor[0] = values[rows[i]]
            group.chain.cursor += 1
        return nan_count

    cdef int add_counted(
        self, Group *group, double value, int64_t count, size_t part, Desk desk
    ) except -1 nogil:
        if count <= 0 or value != value:
            return 0
        cdef int64_t copies = count
        if count > FEW_COPIES:
            copies = min(count, <int64_t>self.depth)
            if value <= (group.digest.floor if group.digest else 0):
                copies = 0
        if copies < count:
            desk.count(digest_of(group), value, count - copies)
        while copies:
            if group.chain.cursor == group.chain.end:
                self.make_room(group, min(copies, <int64_t>LONGEST_RUN), part, desk)
            group.chain.cursor[0] = value
            group.chain.cursor += 1
            copies -= 1
        return 0


cdef inline Py_ssize_t run_length(const int32_t *numbers, Py_ssize_t size) noexcept nogil:
    """Return how many numbers equal the first, up to LONGEST_RUN."""
    cdef Py_ssize_t i, length = 0
    cdef int32_t differs
    size = min(size, <Py_ssize_t>LONGEST_RUN)
    while length + SHORTEST_RUN <= size:
        differs = 0
        for i in range(length, length + SHORTEST_RUN):
            differs |= numbers[i] ^ numbers[0]
        if differs:
            break
        length += SHORTEST_RUN
    while length < size and numbers[length] == numbers[0]:
        length += 1
    return length


cdef Py_ssize_t write_rows(
    const Group *groups, Members member, Desk desk, double *values, int64_t *counts
) except -1 nogil:
    """Write values and counts that stand for one group, and return how many."""
    cdef const Group *group = &groups[member.numbers[0]]
    cdef size_t i, size = length_of(&group.chain)
    cdef int64_t rest, below, total = 0
    cdef Bin held
    if group.digest == NULL and size <= 2 * desk.top.depth:
        copy_values(&group.chain, values)
        for i in range(size):
            counts[i] = 1
        return size
    desk.read(groups, member, True)
    size, rest = desk.top.size, desk.n - desk.top.size
    for i in range(size):
        values[i], counts[i] = desk.descending[i], 1
    # What lies below the top cannot return to it, so a bin's extremes can stand in for it.
    for i in range(<size_t>desk.bins.list_bins() if desk.has_bins else 0):
        held = desk.bins.listed[i]
        total += held.count
        below = min(held.count, total - <int64_t>desk.top.size)
        rest -= max(below, <int64_t>0)
        if below == held.count > 1:
            values[size], counts[size] = held.high, 1
            size, below = size + 1, below - 1
        if below > 0:
            values[size], counts[size] = held.low, below
            size += 1
    values[size], counts[size] = desk.top.lowest, rest
    return size + 1
