/* Logarithms and exponentials from additions, multiplications and one division, without a branch.
   The system's own are scalar, and differ from one platform to the next. */

/* log(2) in two parts. The first is short, so its product with any exponent is exact. */
static const double LOG_2_HIGH = 0x1.62e42fp-1, LOG_2_LOW = 0x1.df473de6af279p-26;
static const uint64_t OCTAVE = 1ULL << 52, BITS_OF_ONE = 1023ULL << 52;

/* log(a / b) = 2 atanh(s), with s = (a - b) / (a + b). Its series in z = s^2 needs two terms when
   the bits of a and b differ by less than this, as those of most neighbours in a large sample do. */
static const uint64_t NEAR = 1ULL << 43;

INLINE double log_ratio_of_near(double a, double b)
{
    const double s = (a - b) / (a + b), z = s * s;
    return (s + s) + s * z * (2.0 / 3 + z * (2.0 / 5));
}

/* With the two scaled to about the same size, their difference is exact, and |s| <= 1/5.
   For a near pair, this gives the bits that the short form does. */
INLINE double log_ratio_of_bits(uint64_t above, uint64_t below)
{
    const uint64_t octaves = (above - below + OCTAVE / 2) >> 52;
    const uint64_t scale = (above & -OCTAVE) - BITS_OF_ONE;
    const double a = tf_double(above - scale), b = tf_double(below + octaves * OCTAVE - scale);
    const double k = tf_double(tf_bits(0x1p52) | octaves) - 0x1p52;
    const double s = (a - b) / (a + b), z = s * s, z2 = z * z, z4 = z2 * z2;
    const double rest = z2 * (2.0 / 7 + z * (2.0 / 9))
                        + z4 * ((2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17))
                                + z4 * (2.0 / 19 + z * (2.0 / 21)));
    const uint64_t is_far = (((above - below) / NEAR - 1) >> 63) - 1; /* All ones, or all zeros. */
    const double series = (2.0 / 3 + z * (2.0 / 5)) + tf_double(tf_bits(rest) & is_far);
    return (k * LOG_2_HIGH + (s + s)) + (s * z * series + k * LOG_2_LOW);
}

/* The bits that a subnormal would have if the exponent could go below zero. */
INLINE uint64_t normal_bits(double x)
{
    return tf_bits(x) < OCTAVE ? tf_bits(x * 0x1p54) - 54 * OCTAVE : tf_bits(x);
}

TARGET static void log_ratios(const double *top, size_t n, double *out)
{
    for (; n > 0 && tf_bits(top[n]) < OCTAVE; n--)
        out[n - 1] = log_ratio_of_bits(normal_bits(top[n - 1]), normal_bits(top[n]));
    if (n == 0)
        return;
    uint64_t gaps = top[0] < 0x1p1023 ? 0 : NEAR; /* Above that, a + b could overflow. */
    for (size_t i = 0; i < n; i++)
        gaps |= tf_bits(top[i]) - tf_bits(top[i + 1]);
    if (gaps < NEAR) {
        for (size_t i = 0; i < n; i++)
            out[i] = log_ratio_of_near(top[i], top[i + 1]);
        return;
    }
    for (size_t i = 0; i < n; i++)
        out[i] = log_ratio_of_bits(tf_bits(top[i]), tf_bits(top[i + 1]));
}

/* exp(x) = 2^k exp(r), with |r| <= log(2) / 2, and Taylor's series for exp(r). */
INLINE double exponential(double x)
{
    const double rounder = 0x1.8p52; /* Adding it leaves the nearest whole number in the low bits. */
    const double sum = x * (1 / (LOG_2_HIGH + LOG_2_LOW)) + rounder, k = sum - rounder;
    const double r = (x - k * LOG_2_HIGH) - k * LOG_2_LOW, r2 = r * r, r4 = r2 * r2;
    const double series = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120))
        + r4 * ((1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880))
                + r4 * ((1.0 / 3628800 + r * (1.0 / 39916800))
                        + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800))));
    return (1 + (r + r2 * series)) * tf_double((tf_bits(sum) << 52) + BITS_OF_ONE);
}

TARGET static void exponentials(const double *x, size_t n, double scale, double *out)
{
    for (size_t i = 0; i < n; i++) { /* In a loop of its own, or the compiler makes it a branch. */
        const double exponent = scale * x[i], raised = exponent < -708 ? -708 : exponent;
        out[i] = raised > 708 ? 708 : raised;
    }
    for (size_t i = 0; i < n; i++)
        out[i] = exponential(out[i]);
}
