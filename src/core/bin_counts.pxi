cdef enum:
    OCTAVE = 1 << TF_OCTAVE_BITS
    FINITE_POSITIVE_OCTAVES = TF_OCTAVES // 2 - 1
    MAX_SPARE_TABLES = 8
    MOST_TALLIED = 1 << 22  # Far below a tally's limit, so that tests reach it.

# Zeroing a table costs more than a small fit, so clean tables wait here. The GIL guards them.
cdef tf_table *spare_tables[MAX_SPARE_TABLES]
cdef int spare_count = 0


cdef inline int next_octave(const tf_table *table, int start) noexcept nogil:
    """Return the first octave in use from `start` on, or TF_OCTAVES."""
    cdef const void *found = memchr(table.in_use + start, True, TF_OCTAVES - start)
    return TF_OCTAVES if found == NULL else <const unsigned char *>found - table.in_use


@cython.final
cdef class BinCounts:
    """The count, smallest and largest of the positive values in each logarithmic bin.

    The lowest bin, of values under 3.5e-310, is shared with zero and left out.
    """

    cdef tf_table *table
    cdef size_t tallied  # No tally exceeds this.

    def __cinit__(self):
        global spare_count
        if spare_count:
            spare_count -= 1
            self.table = spare_tables[spare_count]
        else:
            self.table = <tf_table *>calloc(1, sizeof(tf_table))
        if self.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        global spare_count
        if self.table == NULL or spare_count == MAX_SPARE_TABLES:
            free(self.table)
            return
        cdef int octave = 0  # Zeros are counted without marking their octave.
        while octave < TF_OCTAVES:
            memset(&self.table.bins[octave * OCTAVE], 0, OCTAVE * sizeof(tf_bin))
            memset(&self.table.totals[octave * OCTAVE], 0, OCTAVE * sizeof(uint64_t))
            self.table.in_use[octave] = False
            octave = next_octave(self.table, octave)
        spare_tables[spare_count] = self.table
        spare_count += 1

    def __reduce__(self):
        return BinCounts, (), self.occupied()

    def __setstate__(self, state):
        self.add(*state)

    def add(self, const double[::1] lows, const double[::1] highs, const int64_t[::1] counts):
        """Add groups of values, each within one bin and known by its extremes and its size."""
        if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
            raise ValueError("lows, highs and counts differ in length")
        cdef Py_ssize_t i
        with nogil:
            for i in range(counts.shape[0]):
                if counts[i] > 0:
                    tf_include(self.table, tf_bits(lows[i]))
                    tf_add(self.table, tf_bits(highs[i]), counts[i])

    def occupied(self):
        """Return the lows, highs and counts of the bins that hold a value, highest first."""
        cdef Py_ssize_t index, size = 0
        cdef int first = next_octave(self.table, 0), octave = first
        while octave < FINITE_POSITIVE_OCTAVES:
            size += OCTAVE
            octave = next_octave(self.table, octave + 1)
        lows, highs, counts = np.empty(size), np.empty(size), np.empty(size, np.int64)
        cdef double[::1] low = lows, high = highs
        cdef int64_t[::1] count = counts
        cdef tf_bin *held
        octave = first
        while octave < FINITE_POSITIVE_OCTAVES:
            for index in range(max(octave * OCTAVE, 1), (octave + 1) * OCTAVE):
                held = &self.table.bins[index]
                if held.low:
                    size -= 1
                    low[size], high[size] = tf_double(held.low), tf_double(held.low + held.span)
                    count[size] = self.carry(index)
            octave = next_octave(self.table, octave + 1)
        return lows[size:], highs[size:], counts[size:]

    cdef inline void add_strip(self, tf_strip strip) noexcept nogil:
        active.tally(strip, self.table)
        self.note_tallied(strip.run)

    cdef inline void note_tallied(self, size_t most) noexcept nogil:
        """Allow for each tally having grown by up to `most`."""
        cdef int index, octave
        self.tallied += most
        if self.tallied >= MOST_TALLIED:
            self.tallied, octave = 0, next_octave(self.table, 0)
            while octave < TF_OCTAVES:
                for index in range(octave * OCTAVE, (octave + 1) * OCTAVE):
                    self.carry(index)
                octave = next_octave(self.table, octave + 1)

    cdef inline uint64_t carry(self, size_t index) noexcept nogil:
        """Move a bin's tallies to its total, and return that."""
        cdef int row
        for row in range(<int>TF_ROWS):
            self.table.totals[index] += self.table.bins[index].tallies[row]
            self.table.bins[index].tallies[row] = 0
        return self.table.totals[index]


def bins_of(const double[::1] descending):
    """Return what `BinCounts.occupied` would for positive, finite values that are in order."""
    cdef Py_ssize_t i, start = 0, size = 0, n = descending.shape[0]
    lows, highs, counts = np.empty(n), np.empty(n), np.empty(n, np.int64)
    cdef double[::1] low = lows, high = highs
    cdef int64_t[::1] count = counts
    cdef uint64_t index, below
    for i in range(n):
        index = tf_bits(descending[i]) >> TF_BIN_SHIFT
        below = tf_bits(descending[i + 1]) >> TF_BIN_SHIFT if i + 1 < n else 0
        if index != below:
            low[size], high[size], count[size] = descending[i], descending[start], i + 1 - start
            size, start = size + 1, i + 1
    return lows[:size], highs[:size], counts[:size]


def cells(
    const double[::1] top, const double[::1] lows, const double[::1] highs,
    const int64_t[::1] counts,
):
    """Give each distinct value of `top` a cell, and each bin below them one.

    Returns the smallest value, the largest value and the rank of each cell.
    """
    if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
        raise ValueError("lows, highs and counts differ in length")
    cdef Py_ssize_t i, last = top.shape[0] - 1, size = top.shape[0] + counts.shape[0]
    cell_lows, cell_highs, ranks = np.empty(size), np.empty(size), np.empty(size, np.int64)
    cdef double[::1] low = cell_lows, high = cell_highs
    cdef int64_t[::1] rank = ranks
    cdef int64_t total = 0
    while last >= 0 and not tf_bits(top[last]) >> TF_BIN_SHIFT:
        last -= 1
    size = 0
    for i in range(last):
        if top[i] != top[i + 1]:
            low[size], high[size], rank[size] = top[i], top[i], i + 1
            size += 1
    # The last top value may have ties that were not kept, so it joins the rest of its bin.
    for i in range(counts.shape[0] if last >= 0 else 0):
        total += counts[i]
        if total > last:
            low[size], high[size], rank[size] = lows[i], min(highs[i], top[last]), total
            size += 1
    return cell_lows[:size], cell_highs[:size], ranks[:size]
