# A most-significant-digit radix sort of positive doubles by their bits, largest first.
#
# Those bits are nearly a logarithm, so equal ranges of them split a heavy tail evenly. Each level
# settles at least five of the 64 bits: the time is linear for any input.

cdef enum:
    FEW = 16  # Insertion sort is faster up to here.
    MAX_DIGIT_BITS = 12  # More buckets than this overflow the first-level cache.
    BUCKET_SLOTS = 6 << MAX_DIGIT_BITS  # The levels in progress share 64 bits between them.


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
    # Few keys move more than two places, and those two are taken without a branch.
    cdef size_t i, j
    cdef uint64_t key, last = UINT64_MAX, second_last = UINT64_MAX
    for i in range(n):
        key = keys[i]
        key, last = max(key, last), min(key, last)
        key, second_last = max(key, second_last), min(key, second_last)
        keys[i] = last
        if i >= 1:
            keys[i - 1] = second_last
        if i >= 2:
            j = i - 2
            while j > 0 and keys[j - 1] < key:
                keys[j] = keys[j - 1]
                j -= 1
            keys[j] = key


cdef inline void scatter(
    const uint64_t *keys, uint64_t *out, size_t n, uint64_t high, int shift, size_t *ends
) noexcept nogil:
    # Four at a time, reads before writes: a read may have to wait for an earlier write's address.
    cdef uint64_t key[4]
    cdef size_t place[4]
    cdef size_t i, j, bucket
    for i in range(n // 4):
        for j in range(4):
            key[j] = keys[4 * i + j]
        for j in range(4):
            bucket = (high - key[j]) >> shift
            place[j] = ends[bucket]
            ends[bucket] = place[j] + 1
        for j in range(4):
            out[place[j]] = key[j]
    for i in range(n - n % 4, n):
        bucket = (high - keys[i]) >> shift
        out[ends[bucket]] = keys[i]
        ends[bucket] += 1


cdef void radix_sort(
    uint64_t *keys, uint64_t *out, size_t n, size_t first, size_t last, size_t *ends
) noexcept nogil:
    cdef uint64_t low = keys[n // 2], high = low
    cdef size_t i, start = 0, stop, size, unsorted = 0
    for i in range(n // 2):  # In pairs, which halves the chain of comparisons.
        low = min(low, min(keys[i], keys[n - 1 - i]))
        high = max(high, max(keys[i], keys[n - 1 - i]))
    if low == high:
        memcpy(out, keys, n * sizeof(uint64_t))
        return

    # Aim at one key in a bucket or, where that needs too many, at buckets worth a level each.
    cdef int digit_bits = bit_length(n)
    if digit_bits > MAX_DIGIT_BITS:
        digit_bits = min(digit_bits - 8, <int>MAX_DIGIT_BITS)
    cdef int shift = max(bit_length(high - low) - digit_bits, 0)
    cdef size_t buckets = ((high - low) >> shift) + 1
    memset(ends, 0, buckets * sizeof(size_t))
    for i in range(n):
        ends[(high - keys[i]) >> shift] += 1
    cdef size_t largest = 0
    for i in range(buckets):
        size = ends[i]
        largest = max(largest, size)
        ends[i] = start
        start += size
    scatter(keys, out, n, high, shift, ends)
    if largest <= FEW:
        insertion_sort(out, n)
        return

    # One insertion sort finishes each run of small buckets.
    start = 0
    for i in range(buckets):
        stop = ends[i]
        if stop <= first:
            unsorted = stop
        elif stop - start > FEW:
            insertion_sort(out + unsorted, start - unsorted)
            memcpy(keys + start, out + start, (stop - start) * sizeof(uint64_t))
            radix_sort(
                keys + start, out + start, stop - start,
                max(first, start) - start, last - start, ends + buckets,
            )
            unsorted = stop
        start = stop
        if stop >= last:
            break
    insertion_sort(out + unsorted, start - unsorted)


cdef int sort_ranks(
    uint64_t *keys, uint64_t *out, size_t n, size_t first, size_t last
) except -1 nogil:
    """Move `keys` to `out`, with `out[first:last]` as a descending sort would leave it.

    Larger keys lie before that range and smaller ones after it, in any order. `keys` is spoilt.
    """
    if n == 0:
        return 0
    cdef size_t *ends = <size_t *>malloc(BUCKET_SLOTS * sizeof(size_t))
    if ends == NULL:
        raise MemoryError()
    radix_sort(keys, out, n, first, last, ends)
    free(ends)
    return 0
