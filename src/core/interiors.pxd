# Find the interior of each bin, where the pass can count a value without updating the extremes.
#
# In a busy bin, the smallest and the largest value soon lie close to its edges. A value that lies
# further in can change neither, and only needs counting. Nor can a whole number, in a bin that has
# seen its first and its last.

from libc.math cimport ceil
from libc.stdint cimport uint64_t
from libc.string cimport memset
from simd cimport (
    TF_BIN_SHIFT,
    TF_INTERIOR_OCTAVES,
    TF_MARGIN_BITS,
    TF_OCTAVE_BITS,
    tf_bits,
    tf_double,
    tf_interiors,
)
from survival_bins cimport Bin


cdef enum:
    PARTS = 1 << TF_MARGIN_BITS
    CLOSED = PARTS // 2 - 1  # The margin that leaves no interior.
    RAREST = 500  # The lowest values, up to one in so many, are left outside.


cdef inline uint64_t index_of(const Bin *held) noexcept nogil:
    return tf_bits(held.low) >> TF_BIN_SHIFT


cdef inline uint64_t part_of(double value) noexcept nogil:
    return (tf_bits(value) >> (TF_BIN_SHIFT - TF_MARGIN_BITS)) % PARTS


cdef inline uint64_t margin_of(const Bin *held) noexcept nogil:
    return min(max(part_of(held.low), PARTS - 1 - part_of(held.high)), <uint64_t>CLOSED)


cdef inline uint64_t least_inside(const tf_interiors *interiors) noexcept nogil:
    """Return the bits of the smallest value that is inside."""
    cdef uint64_t part = <uint64_t>interiors.first << TF_MARGIN_BITS
    part += 0 if interiors.is_whole else interiors.margins[0] + 1
    return part << (TF_BIN_SHIFT - TF_MARGIN_BITS)


cdef inline double whole_from(uint64_t index) noexcept nogil:
    """Return the least whole number in or above a bin."""
    return ceil(tf_double(index << TF_BIN_SHIFT))


cdef inline double cover_whole_numbers(
    const Bin *bins, size_t count, uint64_t stop, tf_interiors *interiors
) noexcept nogil:
    """Take the lowest `bins` under `stop`, until a whole number is missing. Return their count."""
    cdef uint64_t end = interiors.first
    cdef double inside = 0
    while count and index_of(&bins[count - 1]) < stop and bins[count - 1].low == whole_from(end):
        count -= 1
        if bins[count].high + 1 != whole_from(index_of(&bins[count]) + 1):
            break
        end, inside = index_of(&bins[count]) + 1, inside + bins[count].count
    interiors.width = end - interiors.first
    return inside


cdef inline tf_interiors find_interiors(
    const Bin *bins, size_t count, double floor, double most_outside
) noexcept nogil:
    """Return interiors below `floor`. They have no width if over `most_outside` would miss them.

    `bins` are the occupied ones, highest first.
    """
    cdef tf_interiors interiors
    cdef double sizes[TF_INTERIOR_OCTAVES]
    cdef double total = 0, below = 0, inside = 0
    cdef size_t i, octave
    memset(&interiors, 0, sizeof(interiors))
    memset(sizes, 0, sizeof(sizes))
    for i in range(count):
        total += bins[i].count
    while count and (below + bins[count - 1].count) * RAREST < total:
        below, count = below + bins[count - 1].count, count - 1
    # The bin in which a law starts may be partly empty, and would spoil its whole octave.
    if count > 1 and margin_of(&bins[count - 1]) > 4 * margin_of(&bins[count - 2]) + 8:
        count -= 1
    elif count > 1 and whole_from(index_of(&bins[count - 1])) < bins[count - 1].low:
        count -= bins[count - 1].low == ceil(bins[count - 1].low)
    if not count or index_of(&bins[count - 1]) >= tf_bits(floor) >> TF_BIN_SHIFT:
        return interiors

    interiors.first = index_of(&bins[count - 1])
    cdef uint64_t width = min(
        (tf_bits(floor) >> TF_BIN_SHIFT) - interiors.first,
        <uint64_t>TF_INTERIOR_OCTAVES << TF_OCTAVE_BITS,
    )
    inside = cover_whole_numbers(bins, count, interiors.first + width, &interiors)
    interiors.is_whole = inside >= (1 - most_outside) * total
    if interiors.is_whole:
        return interiors
    inside = 0
    for i in range(width):
        octave = i >> TF_OCTAVE_BITS
        if count and index_of(&bins[count - 1]) == interiors.first + i:
            count -= 1
            interiors.margins[octave] = max(interiors.margins[octave], margin_of(&bins[count]))
            sizes[octave] += bins[count].count
        else:
            interiors.margins[octave] = CLOSED
    for octave in range(<size_t>TF_INTERIOR_OCTAVES):
        inside += sizes[octave] * (CLOSED - interiors.margins[octave]) / (CLOSED + 1)
    interiors.width = width if inside >= (1 - most_outside) * total else 0
    return interiors
