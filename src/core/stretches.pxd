# Histograms of consecutive stretches of time, which merge in pairs to stay few.
#
# Stretch `key` holds the times from key * 2^shift up to the next key. The shift is the least that
# leaves at most `capacity` stretches occupied, so it does not depend on the order of the adding.

from libc.math cimport INFINITY, floor, ilogb, ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove, memset
from memory cimport resized
from simd cimport tf_bits, tf_double


cdef enum:
    BIN_SHIFT = 47  # A double's top 17 bits are its bin: 32 bins to a factor of two.
    LAST_BIN = (0x7FF << 5) - 1
    FINEST = -40  # The shift that times start from. Row numbers start from 0.
    FAILED = 0  # A stretch's first counts: failed requests, which are marked by infinity,
    NOT_POSITIVE = 1  # and values that no bin holds.
    BINS = 2  # Its bins follow, rising.


cdef struct Stretches:
    int shift
    double length, density  # 2^shift and its reciprocal.
    Py_ssize_t size, capacity
    double *keys  # Rising.
    int64_t *counts  # A row of `width` for each stretch, and one to spare.
    Py_ssize_t first_bin, width


cdef inline Py_ssize_t bin_of(double value) noexcept nogil:
    return tf_bits(value) >> BIN_SHIFT


cdef inline double lower_edge(Py_ssize_t bin) noexcept nogil:
    return tf_double(max(<uint64_t>bin << BIN_SHIFT, <uint64_t>1))


cdef inline bint has_bin(double value) noexcept nogil:
    return 0 < value < INFINITY


cdef inline int64_t *row_at(const Stretches *s, Py_ssize_t stretch) noexcept nogil:
    return s.counts + stretch * s.width


cdef inline Py_ssize_t column_for(const Stretches *s, double value) noexcept nogil:
    """Return where a row counts `value`, which `cover` has made room for."""
    if has_bin(value):
        return BINS + bin_of(value) - s.first_bin
    return FAILED if value > 0 else NOT_POSITIVE


cdef inline void set_shift(Stretches *s, int shift) noexcept nogil:
    s.shift, s.length, s.density = shift, ldexp(1, shift), ldexp(1, -shift)


cdef inline Stretches *new_stretches(Py_ssize_t capacity, int shift) except NULL nogil:
    cdef size_t keys = (capacity + 1) * sizeof(double)
    cdef Stretches *s = <Stretches *>resized(NULL, sizeof(Stretches) + keys)
    s[0] = Stretches(0, 1, 1, 0, capacity, <double *>(s + 1), NULL, 0, BINS)
    set_shift(s, shift)
    try:
        s.counts = <int64_t *>resized(NULL, (capacity + 1) * BINS * sizeof(int64_t))
    finally:
        if s.counts == NULL:
            free(s)
    return s


cdef inline void free_stretches(Stretches *s) noexcept nogil:
    if s:
        free(s.counts)
        free(s)


cdef inline int cover(Stretches *s, Py_ssize_t low, Py_ssize_t high, int spare) except -1 nogil:
    """Make room for the bins from `low` to `high`, and `spare` more on a side that must grow."""
    cdef Py_ssize_t i, bins = s.width - BINS, first = s.first_bin, last = first + bins - 1
    if low > high or (bins and first <= low and high <= last):
        return 0
    low = first if bins and first <= low else max(low - spare, 0)
    high = last if bins and high <= last else min(high + spare, <Py_ssize_t>LAST_BIN)
    cdef Py_ssize_t width = BINS + high - low + 1
    cdef int64_t *counts = <int64_t *>resized(NULL, (s.capacity + 1) * width * sizeof(int64_t))
    memset(counts, 0, s.size * width * sizeof(int64_t))
    for i in range(s.size):
        memcpy(counts + i * width, row_at(s, i), BINS * sizeof(int64_t))
        if bins:
            memcpy(
                counts + i * width + BINS + first - low, row_at(s, i) + BINS, bins * sizeof(int64_t)
            )
    free(s.counts)
    s.counts, s.first_bin, s.width = counts, low, width
    return 0


cdef inline void add_row(int64_t *to, const int64_t *row, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(width):
        to[i] += row[i]


cdef inline void coarsen(Stretches *s, int shift) noexcept nogil:
    """Merge neighbours until the stretches are at least 2^shift long."""
    if shift <= s.shift:
        return
    cdef Py_ssize_t i, size = 0
    cdef double key, factor = ldexp(1, s.shift - shift)
    for i in range(s.size):
        key = floor(s.keys[i] * factor)
        if size and s.keys[size - 1] == key:
            add_row(row_at(s, size - 1), row_at(s, i), s.width)
        else:
            memmove(row_at(s, size), row_at(s, i), s.width * sizeof(int64_t))
            s.keys[size] = key
            size += 1
    s.size = size
    set_shift(s, shift)


cdef inline double key_of(const Stretches *s, double time) noexcept nogil:
    return floor(time * s.density)


cdef inline Py_ssize_t find(const Stretches *s, double key) noexcept nogil:
    """Return the first stretch whose key is at least `key`."""
    cdef Py_ssize_t middle, low = 0, high = s.size
    if high and s.keys[high - 1] <= key:  # Time runs on, as a rule.
        return high - (s.keys[high - 1] == key)
    while low < high:
        middle = (low + high) // 2
        if s.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline Py_ssize_t stretch_at(Stretches *s, double time) noexcept nogil:
    """Return the stretch that holds a finite `time`, which may be new."""
    cdef double gap, key = key_of(s, time)
    cdef Py_ssize_t i, at = find(s, key)
    if at < s.size and s.keys[at] == key:
        return at
    if at < s.size:
        memmove(s.keys + at + 1, s.keys + at, (s.size - at) * sizeof(double))
        memmove(row_at(s, at + 1), row_at(s, at), (s.size - at) * s.width * sizeof(int64_t))
    memset(row_at(s, at), 0, s.width * sizeof(int64_t))
    s.keys[at] = key
    s.size += 1
    while s.size > s.capacity:
        gap = INFINITY
        for i in range(1, s.size):
            gap = min(gap, s.keys[i] - s.keys[i - 1])
        coarsen(s, s.shift + ilogb(gap) + 1)  # No smaller step would merge any.
    return find(s, key_of(s, time))


cdef inline Py_ssize_t stretch_after(Stretches *s, Py_ssize_t last, double time) noexcept nogil:
    """Do as `stretch_at` does, but first try the stretch that follows the `last` one."""
    if last + 1 < s.size and s.keys[last + 1] == key_of(s, time):
        return last + 1
    return stretch_at(s, time)
