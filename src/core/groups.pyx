"""Reduce grouped rows in one pass, and give the survival curve of any union of groups.

A row costs one write: its value joins its group's chain. A long chain is scanned as any array
is, into a digest of top values and bins, and then starts again.
"""

cimport cython
from arrays cimport memory_of
from flags cimport ROW_BATCH, list_own_rows, owner
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from memory cimport Column, column_of, resized
from pages cimport (
    FETCHED_CHAINS,
    Arena,
    Chain,
    fetch_chains,
    free_arena,
    length_of,
    turn_page,
    write_claimed,
)
from simd cimport tf_numbers, tf_prefetch, tf_skip

from tailfast._kernels.bins cimport bin_columns
from tailfast._kernels.digests cimport Group, Members, Workspace, digest_of, write_rows
from tailfast._kernels.dispatch cimport active
from tailfast._kernels.table_rows cimport CurveColumns, RowMembers

import numpy as np


cdef enum:
    SHORTEST_RUN = 16  # Of rows of one group that are copied together.
    LONGEST_RUN = 1 << 12
    FEW_COPIES = 4  # A value that occurs so often is cheaper to repeat than to count.


cdef struct Batch:
    Arena *arena
    size_t longest_chain, full_count
    Group *full[ROW_BATCH]  # Their chains are digested once the batch's values are in place.


cdef inline double *claim(Group *group, Batch *batch) except NULL nogil:
    """Return the place of a group's next value."""
    if group.chain.cursor == group.chain.end:
        batch.full[batch.full_count] = group
        batch.full_count += length_of(&group.chain) >= batch.longest_chain
        turn_page(&group.chain, batch.arena, 1)
    cdef double *place = group.chain.cursor
    group.chain.cursor = place + 1
    tf_prefetch(place)
    return place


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
        self.longest_chain = max(4 * self.depth, <size_t>(8192 if is_binned else 256))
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
        cdef Workspace workspace = Workspace(self.depth, self.is_binned)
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
                        part, parts, workspace,
                    )
                elif owner(numbers[start], parts) == part:
                    nan_count += self.add_run(
                        self.group(numbers[start]), rest, step, part, workspace
                    )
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

    def survival_curves(self, rows):
        """Return the lows, highs and ranks of all rows' bins, and each row's start, n and `Flaw`.

        Row i joins the groups ``rows.numbers[rows.starts[i]:rows.stops[i]]``.
        """
        if not self.is_binned:
            raise ValueError("survival curves need bins")
        cdef RowMembers table = RowMembers(rows, self.group_count)
        cdef Workspace workspace = Workspace(self.depth, True)
        cdef CurveColumns columns = CurveColumns()
        sizes = self.sizes(rows)
        columns.reserve(np.minimum(sizes + (sizes > self.depth) * 1024, 2 * self.depth).sum())
        starts, flaws = np.zeros(table.size + 1, np.int64), np.empty(table.size, np.uint8)
        cdef int64_t[::1] start = starts, n = sizes
        cdef uint8_t[::1] flaw = flaws
        cdef Py_ssize_t row
        with nogil:
            for row in range(table.size):
                self.read_row(table, row, workspace)
                flaw[row] = columns.append(workspace)
                n[row], start[row + 1] = workspace.n, columns.size
        return (*columns.filled(), starts, sizes, flaws)

    def take(self, rows):
        """Return the descending top, n, lowest value and any bins of the one row of `rows`."""
        cdef RowMembers table = RowMembers(rows, self.group_count)
        if table.size != 1:
            raise ValueError("take needs one row")
        cdef Workspace workspace = Workspace(self.depth, self.is_binned)
        with nogil:
            workspace.read(self.groups, table.at(0), True)
        top = np.empty(workspace.top.size)
        memcpy(memory_of(top), workspace.descending, workspace.top.size * sizeof(double))
        bins = workspace.bins.occupied() if self.is_binned else bin_columns(NULL, 0)
        return top, workspace.n, workspace.top.lowest, bins

    def tops(self, rows):
        """Return the descending tops of all rows, end to end, and each one's start, size and n.

        A row with an infinite value is given no top.
        """
        cdef RowMembers table = RowMembers(rows, self.group_count)
        cdef Workspace workspace = Workspace(self.depth, False)
        counts = self.sizes(rows)
        values = np.empty(np.minimum(counts, self.depth).sum())
        starts, sizes = np.zeros((2, table.size), np.int64)
        cdef double *top = <double *>memory_of(values)
        cdef int64_t[::1] start = starts, size = sizes, n = counts
        cdef Py_ssize_t row, end = 0
        with nogil:
            for row in range(table.size):
                self.read_row(table, row, workspace)
                n[row], start[row] = workspace.n, end
                if workspace.top.size and not workspace.has_infinite():
                    memcpy(top + end, workspace.descending, workspace.top.size * sizeof(double))
                    size[row] = workspace.top.size
                    end += workspace.top.size
        return values[:end], starts, sizes, counts

    def rows(self):
        """Return numbers, values and counts that, added to empty groups, give these groups."""
        cdef Workspace workspace = Workspace(self.depth, self.is_binned)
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
                written = write_rows(self.groups, Members(&member, 1), workspace, value, count)
                for i in range(size, size + written):
                    owners[i] = number
                size, value, count = size + written, value + written, count + written
        return numbers[:size], values[:size], counts[:size]

    cdef inline Group *group(self, size_t number) except NULL nogil:
        if number >= self.group_count:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.groups[number]

    cdef int read_row(self, RowMembers table, Py_ssize_t row, Workspace workspace) except -1 nogil:
        """Read one of the rows, which are all read in order. Their pages lie far apart."""
        cdef const Chain *chains[FETCHED_CHAINS]
        cdef Py_ssize_t ahead, count = 0
        for ahead in range(row, min(row + FETCHED_CHAINS, table.size)):
            if row % FETCHED_CHAINS == 0 and table.at(ahead).size:
                chains[count], count = &self.groups[table.at(ahead).numbers[0]].chain, count + 1
        fetch_chains(chains, count)
        return workspace.read(self.groups, table.at(row), False)

    cdef int make_room(
        self, Group *group, size_t wanted, size_t part, Workspace workspace
    ) except -1 nogil:
        if length_of(&group.chain) >= self.longest_chain:
            workspace.digest(group)
        wanted = min(wanted, self.longest_chain - length_of(&group.chain))
        return turn_page(&group.chain, &self.arenas[part], wanted)

    cdef int64_t add_run(
        self, Group *group, tf_numbers values, size_t size, size_t part, Workspace workspace
    ) except -1 nogil:
        cdef size_t step, nan_count = 0
        cdef double lowest = INFINITY
        while size:
            if group.chain.cursor == group.chain.end:
                self.make_room(group, size, part, workspace)
            step = min(size, <size_t>(group.chain.end - group.chain.cursor))
            nan_count += active.to_doubles(values, step, group.chain.cursor, &lowest)
            group.chain.cursor += step
            values, size = tf_skip(values, step), size - step
        return nan_count

    cdef int64_t add_batch(
        self, const int32_t *numbers, tf_numbers given, const int64_t *counts, size_t size,
        size_t part, size_t parts, Workspace workspace,
    ) except -1 nogil:
        cdef double widened[ROW_BATCH]
        cdef double values[ROW_BATCH]
        cdef Group *groups[ROW_BATCH]
        cdef uint16_t rows[ROW_BATCH + 1]
        cdef double lowest = INFINITY
        cdef int64_t nan_count = 0
        cdef bint has_nan = active.to_doubles(given, size, widened, &lowest)
        cdef size_t i, found = list_own_rows(numbers, size, part, parts, rows)
        for i in range(found):
            groups[i], values[i] = self.group(<uint32_t>numbers[rows[i]]), widened[rows[i]]
            tf_prefetch(groups[i])
        for i in range(found if has_nan else 0):
            if values[i] != values[i]:
                nan_count += max(counts[rows[i]], <int64_t>0) if counts else 1
        if counts == NULL:
            self.append(groups, values, found, part, workspace)
        for i in range(found if counts else 0):
            self.add_counted(groups[i], values[i], counts[rows[i]], part, workspace)
        return nan_count

    cdef int append(
        self, Group **groups, const double *values, size_t size, size_t part, Workspace workspace
    ) except -1 nogil:
        """Claim every value's place, and only then write them: many groups overflow the caches.

        Both steps go four at a time, as a read may wait for an earlier write's address.
        """
        cdef double *places[ROW_BATCH]
        cdef Batch batch
        cdef Group *four[4]
        cdef size_t i, j, whole = size - size % 4
        batch.arena, batch.longest_chain = &self.arenas[part], self.longest_chain
        batch.full_count = 0
        for i in range(size // 4):
            for j in range(4):
                four[j] = groups[4 * i + j]
            for j in range(4):
                places[4 * i + j] = claim(four[j], &batch)
        for i in range(whole, size):
            places[i] = claim(groups[i], &batch)
        write_claimed(places, values, size)
        for i in range(batch.full_count):
            if length_of(&batch.full[i].chain) >= self.longest_chain:
                workspace.digest(batch.full[i])
        return 0

    cdef int add_counted(
        self, Group *group, double value, int64_t count, size_t part, Workspace workspace
    ) except -1 nogil:
        if count <= 0 or value != value:
            return 0
        cdef int64_t copies = count
        if count > FEW_COPIES:
            copies = min(count, <int64_t>self.depth)
            if value <= (group.digest.floor if group.digest else 0):
                copies = 0
        if copies < count:
            workspace.count(digest_of(group), value, count - copies)
        while copies:
            if group.chain.cursor == group.chain.end:
                self.make_room(group, min(copies, <int64_t>LONGEST_RUN), part, workspace)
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
