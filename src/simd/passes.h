/* The body of the passes. Each instruction set includes it once, after defining:

     TARGET                  the attribute that enables the set
     vector, LANES           a register of doubles, and how many it holds
     load, store, broadcast
     smaller(x, y)           lane by lane; y where x is NaN
     not_at_most(x, y)       one bit for each lane, set where x > y or x is NaN
*/

#ifdef __GNUC__
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define UNROLLED _Pragma("GCC unroll 64")
/* The address is formed as an integer because it may lie past the end of the array. */
#define FETCH(pointer, ahead) \
    __builtin_prefetch((const void *)((uintptr_t)(pointer) + (ahead) * sizeof(double)))
#define lowest_set_bit __builtin_ctzll
#else
#define RARELY(condition) (condition)
#define UNROLLED
#define FETCH(pointer, ahead)
static inline int lowest_set_bit(uint64_t bits)
{
    int position = 0;
    while (!(bits >> position & 1))
        position++;
    return position;
}
#endif

enum { GROUP = 64, LINE = 8 }; /* Values to one word of marks, and to one cache line. */

/* Most groups have at most two marks. Writing two offsets blindly spares a mispredicted branch. */
TARGET static inline size_t list_marks(uint64_t marks, size_t start, size_t *offsets, size_t found)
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

TARGET static size_t find_above(tf_strip strip, double floor, size_t *offsets, double *lowest)
{
    const vector floors = broadcast(floor);
    vector lows[2] = {broadcast(*lowest), broadcast(*lowest)}; /* Two chains hide the latency. */
    size_t found = 0, column = 0;

    for (; column + GROUP <= strip.run; column += GROUP) {
        for (size_t row = 0; row < TF_ROWS; row++) {
            const size_t start = row * strip.stride + column;
            uint64_t marks = 0;
            UNROLLED
            for (int i = 0; i < GROUP; i += LANES) {
                if (i % LINE == 0)
                    FETCH(strip.values + start + i, TF_RUN);
                const vector x = load(strip.values + start + i);
                lows[i / LANES % 2] = smaller(x, lows[i / LANES % 2]);
                marks |= (uint64_t)not_at_most(x, floors) << i;
            }
            found = list_marks(marks, start, offsets, found);
        }
    }

    double lanes[LANES], low = *lowest;
    store(lanes, smaller(lows[0], lows[1]));
    for (int i = 0; i < LANES; i++)
        low = lanes[i] < low ? lanes[i] : low;
    for (; column < strip.run; column++) {
        for (size_t row = 0; row < TF_ROWS; row++) {
            const double x = strip.values[offsets[found] = row * strip.stride + column];
            low = x < low ? x : low;
            found += !(x <= floor);
        }
    }
    *lowest = low;
    return found;
}

TARGET static inline void tally_column(tf_strip strip, size_t column, tf_table *table)
{
    uint64_t bits[TF_ROWS]; /* Read first: a read may have to wait for an earlier write's address. */
    UNROLLED
    for (size_t row = 0; row < TF_ROWS; row++)
        bits[row] = tf_bits(strip.values[row * strip.stride + column]);
    UNROLLED
    for (size_t row = 0; row < TF_ROWS; row++) {
        tf_bin *bin = &table->bins[bits[row] >> TF_BIN_SHIFT];
        if (RARELY(bits[row] - bin->low > bin->span)) /* Unsigned: one test covers both ends. */
            tf_include(table, bits[row]);
        bin->count[row % 2]++;
    }
}

/* The increments are scalar in every version: neighbours often share a bin, and computing the bins
   in vectors first costs a load for each that outweighs the shift it saves. */
TARGET static void tally(tf_strip strip, tf_table *table)
{
    /* In sorted data every value would widen its bin. Taking each run's last first spares that. */
    for (size_t row = 0; row < TF_ROWS && strip.run; row++)
        tf_include(table, tf_bits(strip.values[row * strip.stride + strip.run - 1]));

    size_t column = 0;
    for (; column + LINE <= strip.run; column += LINE) {
        UNROLLED
        for (size_t i = 0; i < LINE; i++) {
            /* Memory is idle while a strip is counted, so fetch the one after the next. */
            if (i < TF_ROWS)
                FETCH(strip.values + i * strip.stride + column, 2 * TF_RUN);
            tally_column(strip, column + i, table);
        }
    }
    for (; column < strip.run; column++)
        tally_column(strip, column, table);
}
