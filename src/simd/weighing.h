/* The pass over values and their weights. Each slot is masked, so another thread's writes can
   change what it sums, but not where. */

enum { WEIGHED_AT_ONCE = 64, ODD_SLOT = TF_SCALE_BANDS * TF_SCALE_BINS - 1 };

/* Bits are compared as signed integers, which the compiler vectorises more readily than doubles. */
INLINE void place_rows(const double *values, const double *weights, size_t n, tf_scale scale,
                       uint64_t *slots, tf_shares *shares)
{
    const int64_t low = (scale.first_bin + 1) << TF_BIN_SHIFT, high = (int64_t)tf_bits(scale.high);
    const int64_t lightest = (int64_t)tf_bits(scale.lightest);
    const int64_t heaviest = (int64_t)tf_bits(scale.heaviest);
    const int64_t negative_infinity = (int64_t)tf_bits(-INFINITY);
    for (size_t i = 0; i < n; i++) {
        const int64_t x = (int64_t)tf_bits(values[i]), w = (int64_t)tf_bits(weights[i]);
        /* Of the patterns with a sign bit, those above that of negative infinity are NaN. */
        const int64_t is_odd = -(int64_t)(x > high) | -(int64_t)(w < lightest) |
                               -(int64_t)(w > heaviest) |
                               (-(int64_t)(x > negative_infinity) & -(int64_t)(x < low) &
                                -(int64_t)(x != 0));
        const uint64_t bin = (((uint64_t)x >> TF_BIN_SHIFT) - scale.first_bin) & -(uint64_t)(x > 0);
        const uint64_t band = (uint64_t)tf_band((uint64_t)w) - scale.first_band;
        slots[i] = ((band * TF_SCALE_BINS + bin) | (uint64_t)is_odd) & ODD_SLOT;
        shares[i] = tf_shares_of((uint64_t)w);
    }
}

INLINE size_t weigh_rows(const double *values, const double *weights, size_t start, size_t n,
                         tf_scale scale, tf_shares *restrict table, size_t *odd, size_t found)
{
    uint64_t slots[WEIGHED_AT_ONCE];
    tf_shares shares[WEIGHED_AT_ONCE];
    place_rows(values + start, weights + start, n, scale, slots, shares);
    UNROLLED
    for (size_t i = 0; i < n; i++) {
        if (i % LINE == 0) {
            fetch_at((tf_numbers){values, TF_FLOAT64}, start + i + 2 * AHEAD);
            fetch_at((tf_numbers){weights, TF_FLOAT64}, start + i + 2 * AHEAD);
        }
        tf_shares *sums = &table[slots[i]];
        *sums = (tf_shares){sums->weight + shares[i].weight, sums->square + shares[i].square};
    }
    /* One test for all the rows: no share is zero, so an odd row leaves a mark. */
    if (RARELY(table[ODD_SLOT].weight)) {
        table[ODD_SLOT] = (tf_shares){0, 0};
        for (size_t i = 0; i < n; i++) {
            odd[found] = start + i;
            found += slots[i] == ODD_SLOT;
        }
    }
    return found;
}

TARGET static size_t weigh(const double *values, const double *weights, size_t n, tf_scale scale,
                           tf_shares *table, size_t *odd)
{
    size_t start = 0, found = 0;
    for (; start + WEIGHED_AT_ONCE <= n; start += WEIGHED_AT_ONCE)
        found = weigh_rows(values, weights, start, WEIGHED_AT_ONCE, scale, table, odd, found);
    for (; start < n; start++)
        found = weigh_rows(values, weights, start, 1, scale, table, odd, found);
    return found;
}
