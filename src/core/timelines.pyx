"""Keep each group's timeline: histograms of a few dozen consecutive stretches of its rows.

A short series is kept as it is. Of a long one only the largest values keep their times, for the
extremal index. A row's time is given, or else it is the number of rows before it in its group.
"""

cimport cython
from arrays cimport memory_of
from flags cimport ROW_BATCH, list_own_rows
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from memory cimport Column, column_of, resized
from pages cimport (
    FETCHED_CHAINS,
    LARGEST_PAGE,
    Arena,
    copy_values,
    fetch_chains,
    free_arena,
    length_of,
    rewind,
    turn_page,
    write_claimed,
)
from simd cimport tf_bits, tf_double, tf_prefetch, tf_skip
from stretches cimport (
    BIN_SHIFT,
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
    key_of,
    lower_edge,
    new_stretches,
    row_at,
    stretch_after,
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
    MOST_WAITING = 4096
    WAITING_ROOM = MOST_WAITING + 512  # A chain is counted after the batch that turns its page.
    SPARE_BINS = 64
    MOST_SORTED_PIECES = 256  # With more, every stretch has several, and so has an order.
    UNCOUNTED = -1  # In `rows`, the count of a row that waits. That of a large value is 0.

cdef double LATEST = 1e250  # A time beyond it has no finite key.
cdef double SORTED_SHARE = 0.02  # Of steps against the trend, as between a few sorted pieces.


@cython.final
cdef class Timelines:
    """A timeline for each numbered group, of at most `capacity` stretches.

    Up to `parts` threads may `add` at once, each with its own part. While none does, any may read.
    """

    def __cinit__(self, Py_ssize_t capacity, bint has_times, size_t parts=1):
        if not (2 <= capacity <= 1 << 16 and 0 < parts < 1 << 16):
            raise ValueError("capacity must be from 2 to 65,536, and parts from 1 to 65,535")
        self.arenas = <Arena *>resized(NULL, parts * sizeof(Arena))
        memset(self.arenas, 0, parts * sizeof(Arena))
        self.capacity, self.has_times, self.parts = capacity, has_times, parts

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.size):
            free(self.lines[i].largest)
            free_stretches(self.lines[i].stretches)
        for i in range(self.parts):
            free_arena(&self.arenas[i])
        free(self.lines)
        free(self.arenas)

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
            memset(&self.lines[self.size], 0, sizeof(Timeline))
            self.lines[self.size].steps.last = NAN
            self.size += 1

    def expect(self, int64_t rows, double floor, double lowest, double highest):
        """Save work on the first group, whose number of `rows` and range of values are known.

        Only those over `floor` need keep their times.
        """
        cdef Timeline *line = self.line(0)
        line.floor = max(line.floor, floor)
        if has_bin(lowest) and has_bin(highest):
            cover(self.stretches_of(line), bin_of(lowest), bin_of(highest), 0)
        if not self.has_times:
            coarsen(self.stretches_of(line), shift_for(rows, self.capacity))

    def add(
        self, values, const int32_t[::1] numbers=None, const double[::1] times=None,
        const uint8_t[::1] failed=None, size_t part=0, size_t parts=1,
    ):
        """Add each value to the group of its number, or else to the first.

        A row with no time is skipped, and so is one with no value unless it `failed`. It takes only
        the rows of its `part`, one of `parts` shares of the groups.
        """
        cdef Column held = column_of(values)
        if (times is not None) != self.has_times:
            raise ValueError("give times with all the values or with none")
        if (
            numbers is not None and <size_t>numbers.shape[0] != held.size
            or times is not None and <size_t>times.shape[0] != held.size
            or failed is not None and <size_t>failed.shape[0] != held.size
        ):
            raise ValueError("values, numbers, times and failed differ in length")
        if not part < parts <= (1 if numbers is None else self.parts):
            raise ValueError("there is no such part")
        cdef double batch[ROW_BATCH]
        cdef size_t i, size, start = 0
        cdef double lowest = INFINITY
        cdef bint has_nan, is_grouped = numbers is not None, has_failed = failed is not None
        with nogil:
            while start < held.size:
                size = min(<size_t>ROW_BATCH, held.size - start)
                has_nan = active.to_doubles(tf_skip(held.numbers, start), size, batch, &lowest)
                for i in range(size if has_failed else 0):
                    batch[i] = INFINITY if failed[start + i] else batch[i]
                if is_grouped or self.has_times:
                    self.add_batch(
                        &numbers[start] if is_grouped else NULL, batch,
                        &times[start] if self.has_times else NULL, size, has_nan, part, parts,
                    )
                else:
                    self.count_waiting(self.line(0))
                    self.count_rows(self.line(0), batch, drop_nan(batch, size) if has_nan else size)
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
            size += line.size + length_of(&line.values) + (s.size * s.width if s else 0)
            steps = line.steps.rises, line.steps.falls, line.steps.last
            states[number] = s.shift if s else FINEST, line.floor, line.counted, *steps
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
                    event[size] = Event(s.keys[stretch] * s.length, value_in(s, column))
                    size += count[size] > 0
            for i in range(list_events(line, event + size)):
                owner[size], count[size] = number, 0 if i < line.size else UNCOUNTED
                size += 1
        return states, owners[:size].copy(), events[:size].copy(), counts[:size].copy()

    def load(
        self, const int32_t[::1] numbers, const double[:, ::1] states, const int32_t[::1] owners,
        const double[:, ::1] events, const int64_t[::1] counts,
    ):
        """Add the `rows` of other timelines, whose groups have these `numbers` here."""
        cdef Py_ssize_t i
        cdef Timeline *line
        cdef Event event
        if (len(states), states.shape[1], events.shape[1]) != (len(numbers), 6, 2):
            raise ValueError("these are not the rows of timelines")
        if not len(owners) == len(events) == len(counts):
            raise ValueError("owners, events and counts differ in length")
        is_used = np.zeros(len(numbers), bool)
        is_used[owners] = True
        for i in np.flatnonzero(is_used):
            line = self.line(<size_t>numbers[i])
            if (line.counted or length_of(&line.values)) and not self.has_times:
                raise ValueError("rows with no times must be added in their order")
            if FINEST < states[i, 0] < 1000:
                coarsen(self.stretches_of(line), <int>states[i, 0])
            line.floor = max(line.floor, states[i, 1])
            line.counted += <int64_t>states[i, 2]
            line.steps = Steps(<int64_t>states[i, 3], <int64_t>states[i, 4], states[i, 5])
        for i in range(owners.shape[0]):
            event = Event(events[i, 0], events[i, 1])
            if not (0 <= owners[i] < numbers.shape[0] and fabs(event.time) < 2 * LATEST):
                raise ValueError("these are not the rows of timelines")
            line = self.line(<size_t>numbers[owners[i]])
            if counts[i] == UNCOUNTED:
                self.append(line, &event.value, &event.time, 1, 0)
            elif counts[i] == 0:
                keep_if_large(line, event)
            else:
                count_event(self.stretches_of(line), event, counts[i])

    def take(self, rows):
        """Describe the one row of `rows`, which joins some groups.

        Returns the stretches' starts and their length; the bins' lower edges; and for each stretch,
        its failed rows, its values that are not positive, and its bins.
        """
        cdef Counts counts = Counts()
        cdef RowMembers row = only_row(rows, self.size)
        self.count(row.at(0), counts)
        cdef Stretches *s = counts.stretches
        starts = np.array([s.keys[i] * s.length for i in range(s.size)])
        edges = np.array([lower_edge(i) for i in range(counts.low, counts.high + 1)])
        table = np.zeros((s.size, BINS + edges.size), np.int64)
        cdef int64_t[:, ::1] cells = table
        cdef Py_ssize_t at
        cdef Entry entry
        for at in range(s.size):
            cells[at, FAILED], cells[at, NOT_POSITIVE] = row_at(s, at)[0], row_at(s, at)[1]
        for at in range(<Py_ssize_t>counts.size):
            entry = counts.entries[at]
            cells[entry.stretch, BINS + entry.bin - counts.low] += entry.count
        return starts, s.length, edges, table

    def times_of_top(self, rows, size_t count):
        """Return the times of the `count` largest values of the one row of `rows`, at most.

        Values that tie with the next are left out.
        """
        cdef RowMembers row = only_row(rows, self.size)
        cdef Members members = row.at(0)
        cdef Timeline *line
        cdef size_t i, size = 0
        cdef double floor = 0
        for i in range(members.size):
            line = &self.lines[members.numbers[i]]
            size += line.size + length_of(&line.values)
        held, times = np.empty((size, 2)), np.empty(size)
        cdef Event *events = <Event *>memory_of(held)
        cdef double *time = <double *>memory_of(times)
        size = 0
        for i in range(members.size):
            line = &self.lines[members.numbers[i]]
            size, floor = size + list_events(line, events + size), max(floor, line.floor)
        size = keep_over(events, size, floor)
        size = keep_over(events, size, next_largest(events, size, count, <uint64_t *>time))
        for i in range(size):
            time[i] = events[i].time
        return times[:size]

    cdef Timeline *line(self, size_t number) except NULL nogil:
        if number >= self.size:
            with gil:
                raise IndexError("there is no group of that number")
        return &self.lines[number]

    cdef Stretches *stretches_of(self, Timeline *line) except NULL nogil:
        if line.stretches == NULL:
            line.stretches = new_stretches(self.capacity, FINEST if self.has_times else 0)
        return line.stretches

    cdef int add_batch(
        self, const int32_t *numbers, const double *values, const double *times, size_t size,
        bint has_nan, size_t part, size_t parts,
    ) except -1 nogil:
        """Add the rows of one part. With no `numbers`, all belong to the first group."""
        cdef uint16_t rows[ROW_BATCH + 1]
        cdef Timeline *lines[ROW_BATCH]
        cdef double own_values[ROW_BATCH]
        cdef double own_times[ROW_BATCH]
        cdef size_t i, found = list_own_rows(numbers, size, part, parts, rows)
        if times:
            for i in range(size):
                own_times[i] = times[i]  # Another thread may change them.
                has_nan |= not fabs(own_times[i]) < LATEST
        if has_nan:
            found = keep_known(rows, found, values, own_times if times else NULL)
        if found == size and (numbers == NULL or are_equal(numbers, size)):
            return self.append(
                self.line(<uint32_t>numbers[0] if numbers else 0), values, own_times, size, part
            )
        for i in range(found):
            lines[i] = self.line(<uint32_t>numbers[rows[i]] if numbers else 0)
            own_values[i] = values[rows[i]]
            tf_prefetch(lines[i])
        for i in range(found if times else 0):
            own_times[i] = own_times[rows[i]]
        if times:
            scatter(lines, True, own_times, found, &self.arenas[part])
        if scatter(lines, False, own_values, found, &self.arenas[part]):
            for i in range(found):
                self.count_if_full(lines[i])
        return 0

    cdef int append(
        self, Timeline *line, const double *values, const double *times, size_t size, size_t part
    ) except -1 nogil:
        """Add at most ROW_BATCH rows to one timeline."""
        if self.has_times:
            extend_chain(&line.times, times, size, &self.arenas[part])
        extend_chain(&line.values, values, size, &self.arenas[part])
        return self.count_if_full(line)

    cdef inline int count_if_full(self, Timeline *line) except -1 nogil:
        return self.count_waiting(line) if length_of(&line.values) >= MOST_WAITING else 0

    cdef int count_waiting(self, Timeline *line) except -1 nogil:
        cdef double values[WAITING_ROOM]
        cdef double times[WAITING_ROOM]
        cdef size_t i, step, size = length_of(&line.values)
        if size == 0:
            return 0
        copy_values(&line.values, values)
        copy_values(&line.times, times)
        rewind(&line.values)
        rewind(&line.times)
        if not self.has_times:
            return self.count_rows(line, values, size)
        cdef Stretches *s = self.stretches_of(line)
        i = 0
        while i < size:
            stretch_at(s, times[i])  # It may lengthen the stretches.
            step = within_stretch(s, times + i, size - i)
            count_in_stretch(line, values + i, step, times[i], times + i)
            i += step
        return 0

    cdef int count_rows(self, Timeline *line, const double *values, size_t size) except -1 nogil:
        """Count neighbouring rows that have no times, a stretch at a time."""
        cdef Stretches *s = self.stretches_of(line)
        cdef size_t step
        note_steps(&line.steps, values, size)
        while size:
            stretch_at(s, <double>line.counted)
            step = min(size, rows_left(s, line.counted))
            count_in_stretch(line, values, step, <double>line.counted, NULL)
            values, size, line.counted = values + step, size - step, line.counted + step
        return 0

    cdef void fetch(self, RowMembers table, Py_ssize_t first) noexcept nogil:
        """Fetch the waiting values of FETCHED_CHAINS rows' first groups, from the `first` on."""
        cdef const Chain *chains[FETCHED_CHAINS]
        cdef Py_ssize_t row, count = 0
        for row in range(first, min(first + FETCHED_CHAINS, table.size)):
            if table.at(row).size:
                chains[count] = &self.lines[table.at(row).numbers[0]].values
                count += 1
        fetch_chains(chains, count)

    cdef int count(self, Members members, Counts counts) except -1 nogil:
        """Count some groups together."""
        cdef double values[WAITING_ROOM]
        cdef double times[WAITING_ROOM]
        cdef const Timeline *line
        cdef size_t member, i, step, size
        cdef Py_ssize_t stretch = -1
        cdef Steps steps = Steps(0, 0, NAN)
        counts.restart(self.capacity, FINEST if self.has_times else 0)
        cdef Stretches *s = counts.stretches
        for member in range(members.size):  # No entry is made until the stretches are final.
            line = &self.lines[members.numbers[member]]
            copy_values(&line.times, times)
            add_stretches(s, line, times if self.has_times else NULL)
        for member in range(members.size):
            line = &self.lines[members.numbers[member]]
            if line.stretches:
                counts.add_counted(line.stretches)
            copy_values(&line.values, values)
            copy_values(&line.times, times)
            i, size = 0, length_of(&line.values)
            while i < size:
                if self.has_times:
                    step = within_stretch(s, times + i, size - i)
                else:
                    step = min(size - i, rows_left(s, line.counted + i))
                    times[i] = line.counted + i
                stretch = stretch_after(s, stretch, times[i])
                counts.add_values(values + i, step, stretch)
                i += step
            if members.size == 1 and not self.has_times:
                steps = line.steps
                note_steps(&steps, values, size)
        counts.is_sorted = are_sorted(steps)
        return 0


@cython.final
cdef class Counts:
    """The histograms of the timeline that was last counted, as a list of their entries."""

    def __dealloc__(self):
        free_stretches(self.stretches)
        free(self.entries)

    cdef int restart(self, Py_ssize_t capacity, int shift) except -1 nogil:
        free_stretches(self.stretches)
        self.stretches = NULL
        self.stretches = new_stretches(capacity, shift)
        self.size, self.low, self.high = 0, LAST_BIN, 0
        return 0

    cdef int reserve(self, size_t more) except -1 nogil:
        if self.size + more > self.capacity:
            self.entries = <Entry *>resized(self.entries, (2 * self.size + more) * sizeof(Entry))
            self.capacity = 2 * self.size + more
        return 0

    cdef int add_counted(self, const Stretches *counted) except -1 nogil:
        cdef Py_ssize_t i, bin, stretch, bins = counted.width - BINS, first = counted.first_bin
        cdef const int64_t *row
        cdef Entry *entry
        for i in range(counted.size):
            stretch = stretch_at(self.stretches, counted.keys[i] * counted.length)
            row = row_at(counted, i)
            row_at(self.stretches, stretch)[FAILED] += row[FAILED]
            row_at(self.stretches, stretch)[NOT_POSITIVE] += row[NOT_POSITIVE]
            self.reserve(bins)
            entry = self.entries + self.size
            for bin in range(bins):
                entry[0] = Entry(stretch, first + bin, row[BINS + bin])
                entry += row[BINS + bin] > 0
            if entry > self.entries + self.size:
                self.low = min(self.low, <Py_ssize_t>self.entries[self.size].bin)
                self.high = max(self.high, <Py_ssize_t>(entry - 1).bin)
            self.size = entry - self.entries
        return 0

    cdef int add_values(
        self, const double *values, size_t size, Py_ssize_t stretch
    ) except -1 nogil:
        cdef Py_ssize_t bin, low = self.low, high = self.high
        cdef size_t i
        self.reserve(size)
        cdef Entry *entry = self.entries + self.size
        for i in range(size):
            if has_bin(values[i]):
                bin = bin_of(values[i])
                entry[0] = Entry(stretch, bin, 1)
                entry, low, high = entry + 1, min(low, bin), max(high, bin)
            else:
                row_at(self.stretches, stretch)[FAILED if values[i] > 0 else NOT_POSITIVE] += 1
        self.size, self.low, self.high = entry - self.entries, low, high
        return 0


cdef inline size_t keep_known(
    uint16_t *rows, size_t size, const double *values, const double *times
) noexcept nogil:
    """Keep the `rows` that have a value, and a time if there are `times`. Return how many."""
    cdef size_t i, row, kept = 0
    for i in range(size):
        rows[kept] = row = rows[i]
        kept += values[row] == values[row] and (times == NULL or fabs(times[row]) < LATEST)
    return kept


cdef inline bint are_equal(const int32_t *numbers, size_t size) noexcept nogil:
    cdef int32_t differs = numbers[0] ^ numbers[size - 1]
    cdef size_t i
    for i in range(0 if differs else size):
        differs |= numbers[i] ^ numbers[0]
    return differs == 0


cdef int extend_chain(
    Chain *chain, const double *values, size_t size, Arena *arena
) except -1 nogil:
    cdef size_t step
    while size:
        if chain.cursor == chain.end:
            turn_page(chain, arena, min(size, <size_t>LARGEST_PAGE))
        step = min(size, <size_t>(chain.end - chain.cursor))
        memcpy(chain.cursor, values, step * sizeof(double))
        chain.cursor, values, size = chain.cursor + step, values + step, size - step
    return 0


cdef inline int scatter(
    Timeline **lines, bint are_times, const double *values, size_t size, Arena *arena
) except -1 nogil:
    """Add a value or a time to each of `lines`, and return whether any has too many waiting.

    It claims every place before it writes one, as a read may wait for an earlier write's address.
    """
    cdef double *places[ROW_BATCH]
    cdef Chain *chain
    cdef Timeline *four[4]
    cdef bint is_full = False
    cdef size_t i, j, whole = size - size % 4
    for i in range(size // 4):
        for j in range(4):
            four[j] = lines[4 * i + j]
        for j in range(4):
            chain = &four[j].times if are_times else &four[j].values
            places[4 * i + j] = claim(chain, arena, &is_full)
    for i in range(whole, size):
        places[i] = claim(&lines[i].times if are_times else &lines[i].values, arena, &is_full)
    write_claimed(places, values, size)
    return is_full


cdef inline double *claim(Chain *chain, Arena *arena, bint *is_full) except NULL nogil:
    if chain.cursor == chain.end:
        is_full[0] |= length_of(chain) >= MOST_WAITING
        turn_page(chain, arena, 1)
    cdef double *place = chain.cursor
    chain.cursor = place + 1
    tf_prefetch(place)
    return place


cdef RowMembers only_row(rows, size_t group_count):
    cdef RowMembers table = RowMembers(rows, group_count)
    if table.size != 1:
        raise ValueError("this needs one row")
    return table


cdef inline int shift_for(int64_t rows, Py_ssize_t capacity) noexcept nogil:
    cdef int shift = 0
    while rows > 0 and (rows - 1) >> shift >= capacity:
        shift += 1
    return shift


cdef inline size_t rows_left(const Stretches *s, int64_t row) noexcept nogil:
    """Return how many rows with no times lie from `row` to the end of its stretch."""
    return (((row >> s.shift) + 1) << s.shift) - row


cdef inline size_t within_stretch(
    const Stretches *s, const double *times, size_t size
) noexcept nogil:
    """Return how many of `times`, from the first on, lie in the same stretch."""
    cdef double start = key_of(s, times[0]) * s.length, end = start + s.length
    cdef size_t i = 1
    while i < size and start <= times[i] < end:
        i += 1
    return i


cdef void add_stretches(Stretches *s, const Timeline *line, const double *times) noexcept nogil:
    """Give `s` a stretch for each row of `line`, whose waiting rows may have `times`."""
    cdef Py_ssize_t stretch
    cdef size_t i = 0, size = length_of(&line.values)
    if times == NULL:
        coarsen(s, shift_for(line.counted + size, s.capacity))
    if line.stretches:
        coarsen(s, line.stretches.shift)
        for stretch in range(line.stretches.size):
            stretch_at(s, line.stretches.keys[stretch] * line.stretches.length)
    while i < size:
        stretch_at(s, times[i] if times else line.counted + i)
        i += within_stretch(s, times + i, size - i) if times else rows_left(s, line.counted + i)


cdef int count_in_stretch(
    Timeline *line, const double *values, size_t size, double first, const double *times
) except -1 nogil:
    """Count values of one stretch. They have `times`, or else the row numbers from `first` on."""
    cdef Stretches *s = line.stretches
    cdef Py_ssize_t stretch = stretch_at(s, first)
    cdef size_t i = 0
    while True:
        i += count_plain(values + i, size - i, row_at(s, stretch) + BINS, s, line.floor)
        if i == size:
            return 0
        if has_bin(values[i]):
            cover(s, bin_of(values[i]), bin_of(values[i]), SPARE_BINS)
            keep_if_large(line, Event(times[i] if times else first + i, values[i]))
        row_at(s, stretch)[column_for(s, values[i])] += 1
        i += 1


cdef inline size_t count_plain(
    const double *values, size_t size, int64_t *bins, const Stretches *s, double floor
) noexcept nogil:
    """Count values up to the first that is over `floor` or has no bin yet. Return how many."""
    cdef uint64_t offset, first = <uint64_t>s.first_bin << BIN_SHIFT
    cdef uint64_t end = first + (<uint64_t>(s.width - BINS) << BIN_SHIFT)
    cdef uint64_t four[4]
    cdef size_t i, j, done = 0
    end = min(end, tf_bits(floor) + 1)
    if not 0 < first < end:
        return 0
    while done + 4 <= size:  # Reads first: one may wait for an earlier write's address.
        for j in range(4):
            four[j] = tf_bits(values[done + j]) - first
        if max(max(four[0], four[1]), max(four[2], four[3])) >= end - first:
            break
        for j in range(4):
            bins[four[j] >> BIN_SHIFT] += 1
        done += 4
    for i in range(done, size):
        offset = tf_bits(values[i]) - first  # Positive doubles rise with their bits.
        if offset >= end - first:
            return i
        bins[offset >> BIN_SHIFT] += 1
    return size


cdef int count_event(Stretches *s, Event event, int64_t count) except -1 nogil:
    if has_bin(event.value):
        cover(s, bin_of(event.value), bin_of(event.value), SPARE_BINS)
    cdef Py_ssize_t stretch = stretch_at(s, event.time)
    row_at(s, stretch)[column_for(s, event.value)] += count
    return 0


cdef inline size_t drop_nan(double *values, size_t size) noexcept nogil:
    cdef size_t i, kept = 0
    for i in range(size):
        values[kept] = values[i]
        kept += values[i] == values[i]
    return kept


cdef inline void note_steps(Steps *steps, const double *values, size_t size) noexcept nogil:
    """Count the steps up and down between finite values, until they are surely not sorted."""
    cdef Steps own = steps[0]
    cdef size_t i
    for i in range(size):
        if min(own.rises, own.falls) >= MOST_SORTED_PIECES:
            break
        if fabs(values[i]) < INFINITY:
            own.rises += values[i] > own.last
            own.falls += values[i] < own.last
            own.last = values[i]
    steps[0] = own


cdef inline bint are_sorted(Steps steps) noexcept nogil:
    cdef int64_t against = min(steps.rises, steps.falls), total = steps.rises + steps.falls
    return total > 0 and against < MOST_SORTED_PIECES and against <= SORTED_SHARE * total


cdef size_t list_events(const Timeline *line, Event *events) noexcept nogil:
    """Write the large values and then the waiting rows, and return how many they are."""
    cdef double values[WAITING_ROOM]
    cdef double times[WAITING_ROOM]
    cdef size_t i, size = length_of(&line.values)
    copy_values(&line.values, values)
    copy_values(&line.times, times)
    for i in range(line.size):
        events[i] = line.largest[i]
    for i in range(size):
        events[line.size + i] = Event(times[i] if line.times.page else line.counted + i, values[i])
    return line.size + size


cdef inline int keep_if_large(Timeline *line, Event event) except -1 nogil:
    cdef uint64_t keys[MOST_EVENTS]
    cdef size_t capacity = min(max(2 * line.capacity, <size_t>LARGEST), <size_t>MOST_EVENTS)
    if not line.floor < event.value < INFINITY:
        return 0
    if line.size == MOST_EVENTS:
        line.floor = max(line.floor, next_largest(line.largest, line.size, LARGEST, keys))
        line.size = keep_over(line.largest, line.size, line.floor)
    elif line.size == line.capacity:
        line.largest = <Event *>resized(line.largest, capacity * sizeof(Event))
        line.capacity = capacity
    line.largest[line.size] = event
    line.size += 1
    return 0


cdef double next_largest(
    const Event *events, size_t size, size_t count, uint64_t *keys
) noexcept nogil:
    """Return the value after the `count` largest, or 0. All are positive; `keys` is work space."""
    cdef size_t i
    if size <= count:
        return 0
    for i in range(size):
        keys[i] = tf_bits(events[i].value)
    select_largest(keys, size, count + 1)
    return tf_double(keys[count])


cdef size_t keep_over(Event *events, size_t size, double floor) noexcept nogil:
    cdef size_t i, kept = 0
    for i in range(size):
        events[kept] = events[i]
        kept += floor < events[i].value < INFINITY
    return kept


cdef double value_in(const Stretches *s, Py_ssize_t column) noexcept nogil:
    """Return a value that `column_for` would put in `column`."""
    if column == FAILED or column == NOT_POSITIVE:
        return INFINITY if column == FAILED else 0
    return lower_edge(s.first_bin + column - BINS)
