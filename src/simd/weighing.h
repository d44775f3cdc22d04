/* The vector loop that sums weights by bin. Every bit pattern has a place in the tables, so another
   thread's writes can change what it sums, but cannot take it out of them. */

#ifdef __GNUC__
/* Every instruction set has registers of two, and one of them holds a weight and its square. */
typedef uint64_t two_words __attribute__((vector_size(16)));
typedef double two_doubles __attribute__((vector_size(16)));
typedef two_words held_fixed;

typedef struct {
    two_words lift, rest, one, units, squares;
} rounding;

INLINE two_words twice(uint64_t word)
{
    /* Were it a constant, GCC would build it anew for every pair of rows. */
    volatile two_words hidden = {word, word};
    return hidden;
}

INLINE rounding start_rounding(void)
{
    return (rounding){twice(TF_BAND_LIFT), twice(TF_BAND_REST), twice(tf_bits(1)),
                      twice(tf_bits(0x1p20)), twice(tf_bits(0x1p28))};
}

/* `tf_fixed_of`, for two weights at once. */
INLINE void fixed_of_two(const double *weights, rounding by, held_fixed fixed[2])
{
    two_words bits;
    memcpy(&bits, weights, sizeof bits);
    const two_doubles moved = (two_doubles)(((bits + by.lift) & by.rest) + by.one);
    const two_words units = (two_words)(moved + (two_doubles)by.units) - by.units;
    const two_words squares = (two_words)(moved * moved + (two_doubles)by.squares) - by.squares;
    fixed[0] = (two_words){units[0], squares[0]}, fixed[1] = (two_words){units[1], squares[1]};
}

INLINE void add_fixed(tf_fixed *sums, held_fixed fixed)
{
    two_words total;
    memcpy(&total, sums, sizeof total);
    total += fixed;
    memcpy(sums, &total, sizeof total);
}
#else
typedef tf_fixed held_fixed;
typedef int rounding;

INLINE rounding start_rounding(void) { return 0; }

INLINE void fixed_of_two(const double *weights, rounding by, held_fixed fixed[2])
{
    fixed[0] = tf_fixed_of(tf_bits(weights[0])), fixed[1] = tf_fixed_of(tf_bits(weights[1]));
}

INLINE void add_fixed(tf_fixed *sums, held_fixed fixed)
{
    sums->weight += fixed.weight, sums->square += fixed.square;
}
#endif

INLINE uint64_t bits_at(const double *from)
{
    uint64_t bits;
    memcpy(&bits, from, sizeof bits);
    return bits;
}

/* Take a line of rows, but not those in `marks`. */
INLINE void weigh_line(const double *values, const double *weights, unsigned marks, rounding by,
                       tf_bin_weights *sums, tf_table *table)
{
    UNROLLED
    for (size_t pair = 0; pair < LINE; pair += 2) {
        held_fixed fixed[2];
        fixed_of_two(weights + pair, by, fixed);
        const uint64_t bits[2] = {bits_at(values + pair), bits_at(values + pair + 1)};
        const uint64_t weight_bits[2] = {bits_at(weights + pair), bits_at(weights + pair + 1)};
        UNROLLED
        for (size_t i = 0; i < 2; i++) {
            if (marks >> (pair + i) & 1)
                continue;
            const uint64_t place = ((weight_bits[i] + TF_BAND_LIFT) >> 55) % TF_BANDS;
            add_fixed(&sums[bits[i] >> TF_BIN_SHIFT].bands[place], fixed[i]);
            tally_value(bits[i], (pair + i) % TF_ROWS, table);
        }
    }
}

TARGET static size_t weigh(const double *values, const double *weights, size_t n, tf_fast_range fast,
                           tf_bin_weights *sums, tf_table *table, size_t *others)
{
    const vector lightest = broadcast(fast.lightest), heaviest = broadcast(fast.heaviest);
    const vector highest = broadcast(fast.highest);
    const rounding by = start_rounding();
    size_t start = 0, found = 0;
    for (; start + LINE <= n; start += LINE) {
        prefetch_at((tf_numbers){values, TF_FLOAT64}, start + AHEAD);
        prefetch_at((tf_numbers){weights, TF_FLOAT64}, start + AHEAD);
        unsigned marks = 0;
        UNROLLED
        for (int i = 0; i < LINE; i += LANES) {
            const vector value = load(values + start + i), weight = load(weights + start + i);
            marks |= (not_at_most(value, highest) | not_at_most(weight, heaviest) |
                      not_at_most(lightest, weight)) << i;
        }
        if (!RARELY(marks)) {
            weigh_line(values + start, weights + start, 0, by, sums, table);
            continue;
        }
        weigh_line(values + start, weights + start, marks, by, sums, table);
        for (; marks; marks &= marks - 1)
            others[found++] = start + lowest_set_bit(marks);
    }
    while (start < n)
        others[found++] = start++;
    return found;
}
