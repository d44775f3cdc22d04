# The plan of a sieve, from the bins so far.
#
# In a busy bin, the smallest and the largest value soon lie close to its edges. A value that lies
# further in can change neither, and only needs counting.

from cells cimport Bin
from libc.stdint cimport uint64_t
from libc.string cimport memset
from simd cimport TF_BIN_SHIFT, TF_MARGIN_BITS, TF_OCTAVE_BITS, TF_SIEVE_OCTAVES, tf_bits, tf_sieve


cdef enum:
    PARTS = 1 << TF_MARGIN_BITS
    CLOSED = PARTS // 2 - 1  # The margin that passes nothing.
    RAREST = 500  # The lowest values, up to one in so many, are not worth a sieve.


cdef inline uint64_t index_of(const Bin *held) noexcept nogil:
    return tf_bits(held.low) >> TF_BIN_SHIFT


cdef inline uint64_t part_of(double value) noexcept nogil:
    return (tf_bits(value) >> (TF_BIN_SHIFT - TF_MARGIN_BITS)) % PARTS


cdef inline uint64_t margin_of(const Bin *held) noexcept nogil:
    return min(max(part_of(held.low), PARTS - 1 - part_of(held.high)), <uint64_t>CLOSED)


cdef inline uint64_t least_passed(const tf_sieve *sieve) noexcept nogil:
    """Return the bits of the smallest value that can pass."""
    cdef uint64_t part = (<uint64_t>sieve.first << TF_MARGIN_BITS) + sieve.margins[0] + 1
    return part << (TF_BIN_SHIFT - TF_MARGIN_BITS)


cdef inline tf_sieve plan_sieve(
    const Bin *bins, size_t count, double floor, double most_held
) noexcept nogil:
    """Return a sieve below `floor`. It has no width if it would hold back over `most_held`.

    `bins` are the occupied ones, highest first.
    """
    cdef tf_sieve sieve
    cdef double sizes[TF_SIEVE_OCTAVES]
    cdef double total = 0, below = 0, passed = 0
    cdef size_t i, octave
    memset(&sieve, 0, sizeof(sieve))
    memset(sizes, 0, sizeof(sizes))
    for i in range(count):
        total += bins[i].count
    while count and (below + bins[count - 1].count) * RAREST < total:
        below, count = below + bins[count - 1].count, count - 1
    # The bin in which a law starts may be partly empty, and would spoil its whole octave.
    if count > 1 and margin_of(&bins[count - 1]) > 4 * margin_of(&bins[count - 2]) + 8:
        count -= 1
    if not count or index_of(&bins[count - 1]) >= tf_bits(floor) >> TF_BIN_SHIFT:
        return sieve

    sieve.first = index_of(&bins[count - 1])
    cdef uint64_t width = min(
        (tf_bits(floor) >> TF_BIN_SHIFT) - sieve.first, <uint64_t>TF_SIEVE_OCTAVES << TF_OCTAVE_BITS
    )
    for i in range(width):
        octave = i >> TF_OCTAVE_BITS
        if count and index_of(&bins[count - 1]) == sieve.first + i:
            count -= 1
            sieve.margins[octave] = max(sieve.margins[octave], margin_of(&bins[count]))
            sizes[octave] += bins[count].count
        else:
            sieve.margins[octave] = CLOSED
    for octave in range(<size_t>TF_SIEVE_OCTAVES):
        passed += sizes[octave] * (CLOSED - sieve.margins[octave]) / (CLOSED + 1)
    sieve.width = width if passed >= (1 - most_held) * total else 0
    return sieve
