# A descending counting sort, for as many keys as fit in the second-level cache.
#
# A key is the bits of a positive double. A counting sort over the keys' range leaves about two in
# each slot, and `sort_runs` orders those. A crowded slot is sorted again over its own range, which
# is at most a ninth as wide, so the time is linear for any input.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset
from simd cimport TF_MOST_MOVE

from tailfast._kernels.dispatch cimport active


cdef enum:
    FEW = 24  # Insertion sort is faster up to here.
    LEAF = 1 << 15
    MOST_CROWDED = LEAF >> 3  # They never overlap, and each has more than TF_MOST_MOVE keys.


cdef struct Run:
    uint32_t start, size


cdef struct Leaf:  # Working memory.
    uint32_t ends[LEAF]
    uint64_t slotted[TF_MOST_MOVE + LEAF + TF_MOST_MOVE]
    Run crowded[MOST_CROWDED]


cdef inline int bit_length(uint64_t value) noexcept nogil:
    cdef int length = 0
    cdef int step = 32
    while step:
        if value >> step:
            value >>= step
            length += step
        step >>= 1
    return length + <int>value


cdef inline void insertion_sort(uint64_t *keys, size_t n) noexcept nogil:
    # Every key passes every larger place: the comparisons cost less than a mispredicted branch.
    cdef size_t i, j
    cdef uint64_t key
    for i in range(1, n):
        key = keys[i]
        for j in range(i):
            keys[j], key = max(keys[j], key), min(keys[j], key)
        keys[i] = key


cdef inline void sort_leaf(uint64_t *keys, size_t n, Leaf *leaf) noexcept nogil:
    cdef Run *next_run = leaf.crowded + 1
    leaf.crowded[0] = Run(0, n)
    while next_run > leaf.crowded:
        next_run -= 1
        if next_run.size <= FEW:
            insertion_sort(keys + next_run.start, next_run.size)
        else:
            next_run = sort_by_slot(keys, next_run[0], leaf, next_run)


cdef inline Run *sort_by_slot(uint64_t *keys, Run run, Leaf *leaf, Run *crowded) noexcept nogil:
    """Sort a run of `keys`, except for crowded slots. List those at `crowded`, and advance it."""
    cdef uint64_t low, high
    cdef size_t i, j, n = run.size
    keys += run.start
    active.extremes(keys, n, &low, &high)
    if low == high:
        return crowded

    cdef int shift = bit_length((high - low) // (n - n // 4))
    cdef size_t slots = ((high - low) >> shift) + 1
    cdef uint32_t *ends = leaf.ends
    memset(ends, 0, slots * sizeof(uint32_t))
    for i in range(n):
        ends[(high - keys[i]) >> shift] += 1

    cdef Run *left = crowded
    cdef uint32_t size, start = 0
    for i in range(slots):
        size, ends[i] = ends[i], start
        if size > TF_MOST_MOVE + 1:
            crowded[0] = Run(run.start + start, size)
            crowded += 1
        start += size

    # Four at a time, reads before writes: a read may have to wait for an earlier write's address.
    cdef uint64_t *slotted = leaf.slotted + <int>TF_MOST_MOVE
    cdef uint64_t key[4]
    cdef uint32_t place[4]
    for i in range(n // 4):
        for j in range(4):
            key[j] = keys[4 * i + j]
        for j in range(4):
            place[j] = claim(&ends[(high - key[j]) >> shift])
        for j in range(4):
            slotted[place[j]] = key[j]
    for i in range(n - n % 4, n):
        slotted[claim(&ends[(high - keys[i]) >> shift])] = keys[i]

    active.sort_runs(slotted, n, keys)
    while left < crowded:
        start = left.start - run.start
        memcpy(keys + start, slotted + start, left.size * sizeof(uint64_t))
        left += 1
    return crowded


cdef inline uint32_t claim(uint32_t *end) noexcept nogil:
    end[0] += 1
    return end[0] - 1
