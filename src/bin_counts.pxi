cdef enum:
    OCTAVE = 1 << TF_OCTAVE_BITS
    FINITE_POSITIVE_OCTAVES = TF_OCTAVES // 2 - 1

# Zeroing a table costs more than a small fit, so one clean table waits here. The GIL guards it.
cdef tf_table *spare_table = NULL


@cython.final
cdef class BinCounts:
    """The count, smallest and largest of the positive values in each logarithmic bin.

    The lowest bin, of values under 3.5e-310, is shared with zero and left out.
    """

    cdef tf_table *table

    def __cinit__(self):
        global spare_table
        self.table, spare_table = spare_table, NULL
        if self.table == NULL:
            self.table = <tf_table *>calloc(1, sizeof(tf_table))
        if self.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        global spare_table
        cdef int octave
        if self.table == NULL or spare_table != NULL:
            free(self.table)
            return
        self.table.in_use[0] = True  # Zeros are counted without marking their octave.
        for octave in range(TF_OCTAVES):
            if self.table.in_use[octave]:
                memset(&self.table.bins[octave * OCTAVE], 0, OCTAVE * sizeof(tf_bin))
                self.table.in_use[octave] = False
        spare_table = self.table

    def add(self, const double[::1] lows, const double[::1] highs, const int64_t[::1] counts):
        """Add groups of values, each within one bin and known by its extremes and its size."""
        if not lows.shape[0] == highs.shape[0] == counts.shape[0]:
            raise ValueError("lows, highs and counts differ in length")
        cdef Py_ssize_t i
        with nogil:
            for i in range(counts.shape[0]):
                if counts[i] > 0:
                    tf_include(self.table, tf_bits(lows[i]))
                    tf_include(self.table, tf_bits(highs[i])).count[0] += counts[i]

    def occupied(self):
        """Return the lows, highs and counts of the bins that hold a value, highest first."""
        cdef Py_ssize_t octave, index, size = 0
        for octave in range(FINITE_POSITIVE_OCTAVES):
            size += OCTAVE * self.table.in_use[octave]
        lows, highs, counts = np.empty(size), np.empty(size), np.empty(size, np.int64)
        cdef double[::1] low = lows, high = highs
        cdef int64_t[::1] count = counts
        cdef tf_bin *held
        size = 0
        with nogil:
            for octave in reversed(range(FINITE_POSITIVE_OCTAVES)):
                if not self.table.in_use[octave]:
                    continue
                for index in reversed(range(max(octave * OCTAVE, 1), (octave + 1) * OCTAVE)):
                    held = &self.table.bins[index]
                    if held.low:
                        low[size] = tf_double(held.low)
                        high[size] = tf_double(held.low + held.span)
                        count[size] = held.count[0] + held.count[1]
                        size += 1
        return lows[:size], highs[:size], counts[:size]
