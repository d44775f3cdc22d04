/* The vector loops that filter, count and convert the caller's data. Each reads a value once, so
   another thread's writes can change what it finds, but not where it writes. */

enum { GROUP = 64, LINE = 8, AHEAD = 128 }; /* Values to a word of marks, a line, and a fetch. */

/* Compile the body once for each type, so that no loop tests it. */
#define BY_TYPE(numbers, statement)                                    \
    switch ((numbers).type) {                                          \
    case TF_FLOAT32: (numbers).type = TF_FLOAT32; statement; break;    \
    case TF_INT64: (numbers).type = TF_INT64; statement; break;        \
    default: (numbers).type = TF_FLOAT64; statement;                   \
    }

INLINE vector load_at(tf_numbers numbers, size_t i)
{
    return numbers.type == TF_FLOAT64   ? load((const double *)numbers.start + i)
           : numbers.type == TF_FLOAT32 ? load_floats((const float *)numbers.start + i)
                                        : load_ints((const int64_t *)numbers.start + i);
}

/* The address is formed as an integer because it may lie past the end of the array. */
INLINE void prefetch_at(tf_numbers numbers, size_t i)
{
    tf_prefetch((const void *)((uintptr_t)numbers.start + i * (numbers.type == TF_FLOAT32 ? 4 : 8)));
}

INLINE double lowest_lane(vector x)
{
    double lanes[LANES];
    store(lanes, x);
    for (int i = 1; i < LANES; i++)
        lanes[0] = lanes[i] < lanes[0] ? lanes[i] : lanes[0];
    return lanes[0];
}

INLINE int lowest_set_bit(uint64_t bits)
{
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int position = 0;
    while (!(bits >> position & 1))
        position++;
    return position;
#endif
}

/* Most groups have at most two marks. Writing two offsets blindly spares a mispredicted branch. */
INLINE size_t list_marks(uint64_t marks, size_t start, size_t *offsets, size_t found)
{
    UNROLLED
    for (int i = 0; i < 2; i++) {
        offsets[found] = start + lowest_set_bit(marks | 1ULL << 63);
        found += marks != 0;
        marks &= marks - 1;
    }
    for (; RARELY(marks); marks &= marks - 1)
        offsets[found++] = start + lowest_set_bit(marks);
    return found;
}

/* `not_at_most` for 32 values, in two steps that an instruction set may do in its own way. */
#ifndef HAS_OWN_FLAGS
typedef uint32_t flags;

INLINE flags flag_above(vector x, vector y) { return not_at_most(x, y); }

INLINE uint32_t join_flags(const flags found[32 / LANES])
{
    uint32_t marks = 0;
    UNROLLED
    for (int i = 0; i < 32 / LANES; i++)
        marks |= found[i] << i * LANES;
    return marks;
}
#endif

/* Mark the values of a group that exceed `floor` or are NaN, and lower `lows` to its smallest.
   Two chains of those hide the latency. */
INLINE uint64_t mark_doubles(tf_numbers group, vector floor, vector lows[2])
{
    uint64_t marks = 0;
    UNROLLED
    for (int start = 0; start < GROUP; start += 32) {
        flags found[32 / LANES];
        UNROLLED
        for (int i = 0; i < 32 / LANES; i++) {
            if (i * LANES % LINE == 0)
                prefetch_at(group, start + i * LANES + AHEAD);
            const vector x = load_at(group, start + i * LANES);
            lows[i % 2] = smaller(x, lows[i % 2]);
            found[i] = flag_above(x, floor);
        }
        marks |= (uint64_t)join_flags(found) << start;
    }
    return marks;
}

INLINE uint64_t mark_floats(tf_numbers group, floats floor, floats lows[2])
{
    uint64_t marks = 0;
    UNROLLED
    for (int i = 0; i < GROUP; i += FLOAT_LANES) {
        if (i % (2 * LINE) == 0)
            prefetch_at(group, i + 2 * AHEAD);
        const floats x = load_f((const float *)group.start + i);
        lows[i / FLOAT_LANES % 2] = smaller_f(x, lows[i / FLOAT_LANES % 2]);
        marks |= (uint64_t)not_at_most_f(x, floor) << i;
    }
    return marks;
}

/* The floats that exceed this one are those that exceed `x`, which is not negative. */
INLINE float rounded_down(double x)
{
    float nearest = (float)x;
    uint32_t bits;
    memcpy(&bits, &nearest, sizeof bits);
    bits -= nearest > x;
    memcpy(&nearest, &bits, sizeof bits);
    return nearest;
}

INLINE size_t find_above_typed(tf_strip strip, double floor, size_t *offsets, double *lowest)
{
    const int is_float = strip.numbers.type == TF_FLOAT32;
    const floats float_floor = broadcast_f(rounded_down(floor));
    floats float_lows[2] = {broadcast_f(INFINITY), broadcast_f(INFINITY)};
    vector lows[2] = {broadcast(*lowest), broadcast(*lowest)};
    size_t found = 0, column = 0;

    for (; column + GROUP <= strip.run; column += GROUP) {
        for (size_t row = 0; row < TF_ROWS; row++) {
            const size_t start = row * strip.stride + column;
            const tf_numbers group = tf_skip(strip.numbers, start);
            const uint64_t marks = is_float ? mark_floats(group, float_floor, float_lows)
                                            : mark_doubles(group, broadcast(floor), lows);
            found = list_marks(marks, start, offsets, found);
        }
    }
    if (is_float) {
        float lanes[2 * FLOAT_LANES];
        memcpy(lanes, float_lows, sizeof lanes);
        for (int i = 0; i < 2 * FLOAT_LANES; i += LANES)
            lows[0] = smaller(load_floats(lanes + i), lows[0]);
    }

    double low = lowest_lane(smaller(lows[0], lows[1]));
    for (; column < strip.run; column++) {
        for (size_t row = 0; row < TF_ROWS; row++) {
            const double x = tf_value(strip.numbers, offsets[found] = row * strip.stride + column);
            low = x < low ? x : low;
            found += !(x <= floor);
        }
    }
    *lowest = low;
    return found;
}

TARGET static size_t find_above(tf_strip strip, double floor, size_t *offsets, double *lowest)
{
    BY_TYPE(strip.numbers, return find_above_typed(strip, floor, offsets, lowest))
}

/* Out of line, and given only what the loop has left in registers, so that the loop stays short. */
COLD void widen_bin(tf_table *table, const tf_bin *bin, uint64_t above_low)
{
    tf_include(table, bin->low + above_low);
}

INLINE void tally_value(uint64_t bits, size_t row, tf_table *table)
{
    tf_bin *bin = &table->bins[bits >> TF_BIN_SHIFT];
    const uint64_t above_low = bits - bin->low;
    bin->tallies[row]++;
    if (RARELY(above_low > bin->span)) /* Unsigned: one test covers both ends. */
        widen_bin(table, bin, above_low);
}

INLINE void tally_column(tf_strip strip, size_t column, tf_table *table)
{
    uint64_t bits[TF_ROWS]; /* Read first: a read may have to wait for an earlier write's address. */
    UNROLLED
    for (size_t row = 0; row < TF_ROWS; row++)
        bits[row] = tf_bits(tf_value(strip.numbers, row * strip.stride + column));
    UNROLLED
    for (size_t row = 0; row < TF_ROWS; row++)
        tally_value(bits[row], row, table);
}

/* The increments are scalar in every version: neighbours often share a bin, and computing the bins
   in vectors first costs a load for each that outweighs the shift it saves. */
INLINE void tally_typed(tf_strip strip, tf_table *table)
{
    /* In sorted data every value would widen its bin. Taking each run's last first spares that. */
    for (size_t row = 0; row < TF_ROWS && strip.run; row++)
        tf_include(table, tf_bits(tf_value(strip.numbers, row * strip.stride + strip.run - 1)));

    size_t column = 0;
    for (; column + LINE <= strip.run; column += LINE) {
        UNROLLED
        for (size_t i = 0; i < LINE; i++) {
            /* Memory is idle while a strip is counted, so fetch what `find_above` will want. */
            if (i < TF_ROWS)
                prefetch_at(strip.numbers, i * strip.stride + column + TF_RUN + AHEAD);
            tally_column(strip, column + i, table);
        }
    }
    for (; column < strip.run; column++)
        tally_column(strip, column, table);
}

TARGET static void tally(tf_strip strip, tf_table *table)
{
    BY_TYPE(strip.numbers, tally_typed(strip, table))
}

INLINE size_t to_doubles_typed(tf_numbers numbers, size_t n, double *out, double *lowest)
{
    vector lows = broadcast(*lowest);
    unsigned may_have_nan = n % LANES != 0;
    size_t i = 0, nan_count = 0;
    for (; i + LANES <= n; i += LANES) {
        const vector x = load_at(numbers, i);
        prefetch_at(numbers, i + n);
        lows = smaller(x, lows);
        may_have_nan |= not_at_most(x, x);
        store(out + i, x);
    }
    for (; i < n; i++) {
        out[i] = tf_value(numbers, i);
        lows = smaller(broadcast(out[i]), lows);
    }
    *lowest = lowest_lane(lows);
    for (i = 0; may_have_nan && i < n; i++)
        nan_count += out[i] != out[i];
    return nan_count;
}

TARGET static size_t to_doubles(tf_numbers numbers, size_t n, double *out, double *lowest)
{
    BY_TYPE(numbers, return to_doubles_typed(numbers, n, out, lowest))
}
