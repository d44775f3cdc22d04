cdef struct Findings:
    double lowest
    size_t nan_count


cdef size_t keep_positive(uint64_t *bits, size_t n) noexcept nogil:
    cdef size_t i, size = 0
    cdef uint64_t key
    for i in range(n):
        key = bits[size] = bits[i]
        size += key - 1 < tf_bits(INFINITY)
    return size


@cython.final
cdef class Sorter:
    """A descending sort of the positive values of a sample, straight from the caller's memory.

    The sample has `size` values in `parts` parts, and nearly all that are positive should lie from
    `low` to `high`. `count` every part's values, `allocate`, `scatter` the same values, and then
    `finish` every part. Within one step, each part may have its own thread.
    """

    cdef Buckets buckets
    cdef Share *shares
    cdef Findings *findings
    cdef size_t parts
    cdef uint64_t[::1] out

    def __cinit__(self, size_t size, double low, double high, size_t parts):
        if not (0 < low <= high and parts):
            raise ValueError("low must be positive and at most high, and parts positive")
        cdef size_t part
        self.parts, self.out = parts, None
        self.buckets.ruler = ruler_for(size, tf_bits(low), tf_bits(high))
        self.shares = <Share *>resized(NULL, parts * sizeof(Share))
        self.findings = <Findings *>resized(NULL, parts * sizeof(Findings))
        for part in range(parts):
            memset(self.shares[part].counts, 0, sizeof(self.shares[part].counts))
            self.findings[part] = Findings(INFINITY, 0)

    def __dealloc__(self):
        free(self.shares)
        free(self.findings)

    @property
    def lowest(self):
        """The smallest value counted."""
        return min([self.findings[part].lowest for part in range(self.parts)])

    @property
    def nan_count(self):
        """How many of those counted were NaN."""
        return sum([self.findings[part].nan_count for part in range(self.parts)])

    def count(self, size_t part, values):
        """Count some of a part's values."""
        self.check(part, False)
        self.findings[part] = self.read(part, Numbers(values), self.findings[part], NULL)

    def allocate(self):
        """Return the array that will hold the positive values."""
        self.check(0, False)
        form_buckets(&self.buckets, self.shares, self.parts)
        out = np.empty(self.shares[self.parts - 1].spare + 1)
        self.out = out.view(np.uint64)
        return out[:self.buckets.starts[self.buckets.count]]

    def scatter(self, size_t part, values):
        """Move some of a part's values to their buckets."""
        self.check(part, True)
        self.read(part, Numbers(values), self.findings[part], &self.out[0])

    def finish(self, size_t part, size_t depth):
        """Sort one part's share of the buckets that hold the `depth` largest values."""
        self.check(part, True)
        if not self.is_scattered():
            raise ValueError("the data changed while they were being read")
        cdef size_t bucket, start, size
        cdef Leaf *leaf = <Leaf *>resized(NULL, sizeof(Leaf))
        try:
            with nogil:
                # In turns, because ties make the low buckets cheaper than the high ones.
                for bucket in range(self.buckets.count):
                    start = self.buckets.starts[bucket]
                    size = self.buckets.starts[bucket + 1] - start
                    if bucket % self.parts == part and start < depth:
                        sort_bucket(&self.out[start], NULL, size, 0, size, leaf)
        finally:
            free(leaf)

    cdef Findings read(self, size_t part, Numbers held, Findings found, uint64_t *out) noexcept:
        cdef uint64_t keys[KEY_BATCH]
        cdef size_t size, nan_count, start = 0
        cdef double lowest
        with nogil:
            while start < held.size:
                size = min(<size_t>KEY_BATCH, held.size - start)
                lowest = INFINITY
                nan_count = active.widen(
                    tf_skip(held.numbers, start), size, <double *>keys, &lowest
                )
                found = Findings(min(found.lowest, lowest), found.nan_count + nan_count)
                start += size
                if nan_count or not lowest > 0:
                    size = keep_positive(keys, size)
                if out == NULL:
                    count_slots(keys, size, self.buckets.ruler, &self.shares[part])
                else:
                    scatter_keys(keys, size, &self.buckets, &self.shares[part], out)
        return found

    cdef bint is_scattered(self) noexcept:
        """Whether each bucket got as many values as were counted for it."""
        cdef size_t part, bucket
        for part in range(self.parts):
            for bucket in range(self.buckets.count):
                if self.shares[part].cursors[bucket] != self.shares[part].stops[bucket]:
                    return False
        return True

    cdef int check(self, size_t part, bint needs_out) except -1:
        if part >= self.parts or needs_out == (self.out is None):
            raise ValueError("there is no such part, or the steps are out of order")
        return 0
