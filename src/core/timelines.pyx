"""Keep a timeline of each numbered group: histograms of a few dozen stretches of its rows.

A short series is kept as it is. Of a long one only the largest values keep their times, for the
extremal index. A row's time is given, or else it is the number of rows before it in its group.
"""

cimport cython
from arrays cimport memory_of
from libc.math cimport INFINITY, NAN, fabs, ldexp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from memory cimport Column, column_of, resized
from simd cimport tf_bits, tf_double, tf_skip
from stretches cimport (
    BINS,
    FAILED,
    FINEST,
    LAST_BIN,
    NOT_POSITIVE,
    Stretches,
    bin_of,
    coarsen,
    column_for,
    cover,
    free_stretches,
    has_bin,
    lower_edge,
    merge_stretches,
    new_stretches,
    row_at,
    stretch_at,
)

from tailfast._kernels.digests cimport Members
from tailfast._kernels.dispatch cimport active
from tailfast._kernels.sorting cimport select_largest
from tailfast._kernels.table_rows cimport RowMembers

import numpy as np


cpdef enum:
    LARGEST = 1024  # So many values keep their times.

cdef enum:
    MOST_EVENTS = 4 * LARGEST
    BATCH = 512
    SPARE_BINS = 64
    UNCOUNTED = -1  # In `rows`, the count of an event that no stretch has counted yet.

cdef double LATEST = 1e250  # A time beyond it has no finite key.
cdef double SORTED_SHARE = 0.02  # Of steps against the trend, as between a few sorted pieces.


@cython.final
cdef class Timelines:
    """A timeline for each numbered group, of at most `capacity` stretches."""

    def __cinit__(self, Py_ssize_t capacity, bint has_times):
        if not 2 <= capacity <= 1 << 16:
            raise ValueError("capacity must be from 2 to 65,536")
        self.capacity, self.has_times = capacity, has_times

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.size):
            free(self.lines[i].events)
            free_stretches(self.lines[i].stretches)
        free(self.lines)

    def __len__(self):
        return self.size

    def extend(self, size_t size):
        """Add empty timelines, up to `size` in all."""
        if size >= <size_t>1 << 31:
            raise ValueError("there can be at most 2**31 - 1 groups")
        if size > self.allocated:
            self.lines = <Timeline *>resized(self.lines, (size + size // 2) * sizeof(Timeline))
            self.allocated = size + size // 2
        while self.size < size:
            self.lines[self.size] = Timeline(NULL, 0, 0, 0, NULL, 0, 0, 0, 0, NAN)
            self.size += 1

    def expect(self, size_t number, int64_t rows, double floor):
        """Save work: a group will have at least `rows` rows, and its events can be over `floor`."""
        cdef Timeline *line = self.line(number)
        line.floor = max(line.floor, floor)
        if not self.has_times:
            coarsen(self.stretches_of(line), shift_for(rows, self.capacity))

    def add(
        self, values, const int32_t[::1] numbers=None, const double[::1] times=None,
        const uint8_t[::1] failed=None,
    ):
        """Add each value to the group of its number, or else to the first.

        A row with no time is skipped, and so is one with no value unless it `failed`.
        """
        cdef Column held = column_of(values)
        cdef size_t i, size, kept, start = 0
        if (times is not None) != self.has_times:
            raise ValueError("give times with all the values or with none")
        if (
            numbers is not None and <size_t>numbers.shape[0] != held.size
            or times is not None and <size_t>times.shape[0] != held.size
            or failed is not None and <size_t>failed.shape[0] != held.size
        ):
            raise ValueError("values, numbers, times and failed differ in length")
        cdef double batch[BATCH]
        cdef double time, value, lowest = INFINITY
        cdef bint has_nan, is_grouped = numbers is not None, has_failed = failed is not None
        cdef Timeline *line
        with nogil:
            while start < held.size:
                size = min(<size_t>BATCH, held.size - start)
                has_nan = active.widen(tf_skip(held.numbers, start), size, batch, &lowest)
                if is_grouped or self.has_times:
                    for i in range(size):
                        line = self.line(<size_t>numbers[start + i] if is_grouped else 0)
                        note_steps(line, batch + i, 1)
                        time = times[start + i] if self.has_times else <double>line.rows
                        value = INFINITY if has_failed and failed[start + i] else batch[i]
                        if value == value and fabs(time) < LATEST:
                            self.append(line, time, value)
                            line.rows += 1
                else:
                    note_steps(self.line(0), batch, size)
                    kept = 0 if has_nan or has_failed else size
                    for i in range(size - kept):
                        batch[kept] = INFINITY if has_failed and failed[start + i] else batch[i]
                        kept += batch[kept] == batch[kept]
                    self.add_rows(self.line(0), batch, kept)
                start += size

    def rows(self):
        """Return what `load` takes: a table of groups, and numbers, times, values and counts."""
        cdef size_t number, i, size = 0
        cdef Py_ssize_t stretch, column
        cdef Timeline *line
        cdef Stretches *s
        states = np.empty((self.size, 6))
        for number in range(self.size):
            line, s = &self.lines[number], self.lines[number].stretches
            size += line.size + (s.size * s.width if s else 0)
            shift = s.shift if s else FINEST
            states[number] = shift, line.floor, line.rows, line.rises, line.falls, line.last
        owners, events = np.empty(size, np.int32), np.empty((size, 2))
        counts = np.empty(size, np.int64)
        cdef int32_t *owner = <int32_t *>memory_of(owners)
        cdef Event *event = <Event *>memory_of(events)
        cdef int64_t *count = <int64_t *>memory_of(counts)
        size = 0
        for number in range(self.size):
            line, s = &self.lines[number], self.lines[number].stretches
            for stretch in range(s.size if s else 0):
                for column in range(s.width):
                    owner[size], count[size] = number, row_at(s, stretch)[column]
                    event[size] = Event(ldexp(s.keys[stretch], s.shift), value_in(s, column))
                    size += count[size] > 0
            for i in range(line.size):
                owner[size], event[size] = number, line.events[i]
                count[size] = 0 if i < line.counted else UNCOUNTED
                size += 1
        return states, owners[:size].copy(), events[:size].copy(), counts[:size].copy()

    def load(
        self, const int32_t[::1] numbers, const double[:, ::1] states, const int32_t[::1] owners,
        const double[:, ::1] events, const int64_t[::1] counts,
    ):
        """Add the `rows` of other timelines, whose groups have these `numbers` here."""
        cdef Py_ssize_t i, stretch
        cdef Timeline *line
        cdef Stretches *s
        cdef Event event
        if (len(states), states.shape[1], events.shape[1]) != (len(numbers), 6, 2):
            raise ValueError("these are not the rows of timelines")
        if not len(owners) == len(events) == len(counts):
            raise ValueError("owners, events and counts differ in length")
        for i in range(numbers.shape[0]):
            line = self.line(<size_t>numbers[i])
            if line.rows and states[i, 2] and not self.has_times:
                raise ValueError("rows with no times must be added in their order")
            if FINEST < states[i, 0] < 1000:
                coarsen(self.stretches_of(line), <int>states[i, 0])
            line.floor, line.last = max(line.floor, states[i, 1]), states[i, 5]
            line.rows += <int64_t>states[i, 2]
            line.rises += <int64_t>states[i, 3]
            line.falls += <int64_t>states[i, 4]
        for i in range(owners.shape[0]):
            event = Event(events[i, 0], events[i, 1])
            if not (0 <= owners[i] < numbers.shape[0] and fabs(event.time) < 2 * LATEST):
                raise ValueError("these are not the rows of timelines")
            line = self.line(<size_t>numbers[owners[i]])
            if counts[i] == UNCOUNTED:
                self.append(line, event.time, event.value)
                continue
            s = self.stretches_of(line)
            if counts[i] == 0:
                count_waiting(line)
                keep_large(line, event)
                continue
            if has_bin(event.value):
                cover(s, bin_of(event.value), bin_of(event.value), SPARE_BINS)
            stretch = stretch_at(s, event.time)
            row_at(s, stretch)[column_for(s, event.value)] += counts[i]

    def take(self, rows):
        """Describe the one row of `rows`, which joins some groups.

        Returns the stretches' starts and their length; the bins' lower edges; for each stretch,
        its failed rows, its values that are not positive, and its bins; and the events.
        """
        cdef RowMembers table = RowMembers(rows, self.size)
        if table.size != 1:
            raise ValueError("take needs one row")
        cdef Members members = table.at(0)
        cdef Py_ssize_t i, size = 0
        cdef size_t member
        cdef Timeline *line
        for member in range(members.size):
            size += self.lines[members.numbers[member]].size
        events = np.empty((size, 2))
        cdef Event *event = <Event *>memory_of(events)
        for member in range(members.size):
            line = &self.lines[members.numbers[member]]
            for i in range(<Py_ssize_t>line.size):
                event[i] = line.events[i]
            event += line.size
        cdef Stretches *s = self.joined(members)
        try:
            starts, edges = np.empty(s.size), np.empty(s.width - BINS)
            counts = np.empty((s.size, s.width), np.int64)
            write_table(s, <double *>memory_of(starts), <double *>memory_of(edges), counts)
            return starts, ldexp(1, s.shift), edges, counts, events
        finally:
            free_stretches(s)

    cdef Timeline *line(self, size_t number) except NULL nogil:
        if number >= self.size:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.lines[number]

    cdef Stretches *stretches_of(self, Timeline *line) except NULL nogil:
        if line.stretches == NULL:
            line.stretches = new_stretches(self.capacity, FINEST if self.has_times else 0)
        return line.stretches

    cdef int append(self, Timeline *line, double time, double value) except -1 nogil:
        if line.size == line.capacity:
            if line.capacity == MOST_EVENTS:
                self.stretches_of(line)
                count_waiting(line)
            make_room(line)
        line.events[line.size] = Event(time, value)
        line.size += 1
        return 0

    cdef int add_rows(self, Timeline *line, const double *values, size_t size) except -1 nogil:
        """Count neighbouring rows of one group at once, a stretch at a time."""
        cdef Stretches *s = self.stretches_of(line)
        cdef size_t i, step
        cdef Py_ssize_t stretch
        count_waiting(line)
        while size:
            stretch = stretch_at(s, <double>line.rows)
            step = min(size, <size_t>((((line.rows >> s.shift) + 1) << s.shift) - line.rows))
            i = 0
            while True:
                i += count_plain(values + i, step - i, row_at(s, stretch), s, line.floor)
                if i == step:
                    break
                if has_bin(values[i]):
                    cover(s, bin_of(values[i]), bin_of(values[i]), SPARE_BINS)
                    keep_large(line, Event(<double>(line.rows + i), values[i]))
                row_at(s, stretch)[column_for(s, values[i])] += 1
                i += 1
            values, size, line.rows = values + step, size - step, line.rows + step
        return 0

    cdef Stretches *joined(self, Members members) except NULL nogil:
        """Count some groups together, in stretches that the caller frees."""
        cdef Stretches *s = new_stretches(self.capacity, FINEST if self.has_times else 0)
        cdef Timeline *line
        cdef size_t i
        cdef bint is_whole = False
        try:
            for i in range(members.size):
                line = &self.lines[members.numbers[i]]
                if not self.has_times:
                    coarsen(s, shift_for(line.rows, self.capacity))
                if line.stretches:
                    merge_stretches(s, line.stretches)
                count_events(s, line.events + line.counted, line.size - line.counted, 0)
            is_whole = True
        finally:
            if not is_whole:
                free_stretches(s)
        return s

    cdef bint is_sorted(self, Members members) noexcept nogil:
        """Whether rows with no times are sorted by value, and so have no order in time."""
        if self.has_times or members.size != 1:
            return False
        cdef Timeline *line = &self.lines[members.numbers[0]]
        cdef int64_t steps = line.rises + line.falls
        return steps > 0 and min(line.rises, line.falls) <= SORTED_SHARE * steps


cdef inline int shift_for(int64_t rows, Py_ssize_t capacity) noexcept nogil:
    cdef int shift = 0
    while rows > 0 and (rows - 1) >> shift >= capacity:
        shift += 1
    return shift


cdef inline size_t count_plain(
    const double *values, size_t size, int64_t *row, const Stretches *s, double floor
) noexcept nogil:
    """Count values up to the first that is over `floor` or has no bin yet. Return how many."""
    cdef size_t i, column, first = s.first_bin, bins = s.width - BINS
    for i in range(size):
        column = <size_t>bin_of(values[i]) - first
        if column >= bins or not 0 < values[i] <= floor:
            return i
        row[BINS + column] += 1
    return size


cdef inline void note_steps(Timeline *line, const double *values, size_t size) noexcept nogil:
    cdef size_t i
    cdef double rises = 0, falls = 0
    for i in range(1, size):
        rises += 1.0 if values[i] > values[i - 1] else 0.0
        falls += 1.0 if values[i] < values[i - 1] else 0.0
    line.rises += <int64_t>rises + (values[0] > line.last)
    line.falls += <int64_t>falls + (values[0] < line.last)
    line.last = values[size - 1]


cdef int count_events(Stretches *s, const Event *events, size_t size, int spare) except -1 nogil:
    cdef Py_ssize_t low = LAST_BIN, high = 0
    cdef size_t i
    cdef int64_t *row = NULL
    cdef double start = INFINITY, end = -INFINITY
    cdef int is_counting
    for is_counting in range(2):  # Stretches merge more cheaply before they have their bins.
        for i in range(size):
            if not start <= events[i].time < end:
                row = row_at(s, stretch_at(s, events[i].time))
                start = ldexp(s.keys[(row - s.counts) // s.width], s.shift)
                end = start + ldexp(1, s.shift)
            if is_counting:
                row[column_for(s, events[i].value)] += 1
            elif has_bin(events[i].value):
                low, high = min(low, bin_of(events[i].value)), max(high, bin_of(events[i].value))
        cover(s, low, high, spare)
        start = INFINITY
    return 0


cdef int count_waiting(Timeline *line) except -1 nogil:
    """Count the events that no stretch has yet, and keep only the large ones."""
    if line.counted == line.size:
        return 0
    count_events(line.stretches, line.events + line.counted, line.size - line.counted, SPARE_BINS)
    drop_small(line)
    return 0


cdef inline int keep_large(Timeline *line, Event event) except -1 nogil:
    """Note a value that has been counted, while no other event waits."""
    if event.value > line.floor:
        if line.size == line.capacity:
            make_room(line)
        line.events[line.size] = event
        line.size += 1
        line.counted = line.size
    return 0


cdef int make_room(Timeline *line) except -1 nogil:
    cdef uint64_t keys[MOST_EVENTS]
    cdef size_t i, capacity = min(16 + 3 * line.capacity // 2, <size_t>MOST_EVENTS)
    if line.capacity < MOST_EVENTS:
        line.events = <Event *>resized(line.events, capacity * sizeof(Event))
        line.capacity = capacity
    elif line.size > 2 * LARGEST:
        for i in range(line.size):
            keys[i] = tf_bits(line.events[i].value)
        select_largest(keys, line.size, LARGEST + 1)
        line.floor = max(line.floor, tf_double(keys[LARGEST]))
        drop_small(line)
    return 0


cdef void drop_small(Timeline *line) noexcept nogil:
    cdef size_t i, size = 0
    for i in range(line.size):
        line.events[size] = line.events[i]
        size += line.floor < line.events[i].value < INFINITY
    line.size = line.counted = size


cdef double value_in(const Stretches *s, Py_ssize_t column) noexcept nogil:
    """Return a value that `column_for` would put in `column`."""
    if column == FAILED or column == NOT_POSITIVE:
        return INFINITY if column == FAILED else 0
    return lower_edge(s.first_bin + column - BINS)


cdef int write_table(const Stretches *s, double *starts, double *edges, counts) except -1:
    cdef int64_t *count = <int64_t *>memory_of(counts)
    cdef Py_ssize_t i
    for i in range(s.size):
        starts[i] = ldexp(s.keys[i], s.shift)
    for i in range(s.width - BINS):
        edges[i] = lower_edge(s.first_bin + i)
    for i in range(s.size * s.width):
        count[i] = s.counts[i]
    return 0
