/* The vector steps of the sort in src/core/sorting.pyx. */

static const int64_t INFINITE_KEY = 0x7FFLL << 52;

/* Whatever decides an index compares integers, which no floating-point mode can flush to zero. */
TARGET static void extremes(const uint64_t *keys, size_t n, uint64_t *low, uint64_t *high)
{
    const int64_t *signed_keys = (const int64_t *)keys; /* AVX2 compares only these. */
    int64_t least = signed_keys[n / 2], most = least;
    for (size_t i = 0; i < n / 2; i++) { /* In pairs, which halves the chain of comparisons. */
        const int64_t x = signed_keys[i], y = signed_keys[i + (n + 1) / 2];
        const int64_t lesser = x < y ? x : y, greater = x < y ? y : x;
        least = lesser < least ? lesser : least;
        most = greater > most ? greater : most;
    }
    *low = least, *high = most;
}

TARGET static void locate(const uint64_t *keys, size_t n, tf_slot_map map, uint32_t *slots)
{
    if (map.shift >= 32) { /* The keys' upper halves decide, and twice as many fit in a vector. */
        const int32_t low = (int32_t)(map.low >> 32), high = (int32_t)(map.high >> 32);
        for (size_t i = 0; i < n; i++) {
            const int32_t key = (int32_t)(keys[i] >> 32), raised = key < low ? low : key;
            slots[i] = ((uint32_t)high - (raised > high ? high : raised)) >> (map.shift - 32);
        }
        return;
    }
    for (size_t i = 0; i < n; i++) {
        const int64_t key = (int64_t)keys[i], raised = key < map.low ? map.low : key;
        const uint64_t offset = (uint64_t)map.high - (raised > map.high ? map.high : raised);
        slots[i] = (uint32_t)(offset >> map.shift);
    }
}

/* Put the next key of each lane among the smallest so far, and return the one that it displaces. */
INLINE vector insert(const uint64_t *keys, size_t stride, vector held[TF_MOST_MOVE])
{
    double lanes[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = tf_double(keys[lane * stride]);
    vector x = load(lanes);
    UNROLLED
    for (int i = 0; i < TF_MOST_MOVE; i++) {
        const vector kept = smaller(x, held[i]);
        x = larger(x, held[i]);
        held[i] = kept;
    }
    return x;
}

/* An insertion sort without branches. Each lane takes a stretch of the keys, and starts early enough
   to have seen all of the run in which its stretch begins. */
TARGET static void sort_runs(uint64_t *keys, size_t n, uint64_t *out)
{
    const size_t stride = n / LANES, length = n - (LANES - 1) * stride;
    vector held[TF_MOST_MOVE];
    UNROLLED
    for (int i = 0; i < TF_MOST_MOVE; i++) {
        keys[-1 - i] = INFINITE_KEY, keys[n + i] = 0;
        held[i] = broadcast(tf_double(INFINITE_KEY));
    }
    for (int i = -TF_MOST_MOVE; i < TF_MOST_MOVE; i++)
        insert(keys + i, stride, held);
    for (size_t i = 0; i < length; i++) {
        double lanes[LANES];
        store(lanes, insert(keys + i + TF_MOST_MOVE, stride, held));
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            out[i + lane * stride] = tf_bits(lanes[lane]);
    }
}
