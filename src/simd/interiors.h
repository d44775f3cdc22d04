/* Count the values that lie in the interior of their bin, in AVX2: `count_inside` of simd.h.
   It needs shuffles of bytes, which the shared operations do not offer. */

/* The upper 32 bits of eight values, less `start`, in the order 0 1 4 5 2 3 6 7. */
INLINE __m256i upper_halves(tf_numbers numbers, size_t i, __m256i start)
{
    const __m256 first = (__m256)load_at(numbers, i), second = (__m256)load_at(numbers, i + 4);
    return _mm256_sub_epi32((__m256i)_mm256_shuffle_ps(first, second, 0xDD), start);
}

/* Whether each of eight values is a whole number, in that order. */
INLINE __m256i are_whole(tf_numbers numbers, size_t i)
{
    if (numbers.type == TF_INT64)
        return _mm256_set1_epi32(-1);
    const vector x = load_at(numbers, i), y = load_at(numbers, i + 4);
    return (__m256i)_mm256_shuffle_ps((__m256)_mm256_cmp_pd(x, _mm256_floor_pd(x), _CMP_EQ_OQ),
                                      (__m256)_mm256_cmp_pd(y, _mm256_floor_pd(y), _CMP_EQ_OQ), 0xDD);
}

typedef struct {
    __m256i start, width, margins;
    int is_whole;
} interior_vectors;

/* Write the bins of 16 values, in any order, and 0 for those outside the interiors. Return
   which ones are inside. */
INLINE __m256i bins_of_16(tf_numbers numbers, size_t i, interior_vectors interiors, uint16_t *bins)
{
    enum { PLACE_BITS = TF_BIN_SHIFT - 32, LAST_PLACE = (1 << PLACE_BITS) - 1 };
    const __m256i x = upper_halves(numbers, i, interiors.start);
    const __m256i y = upper_halves(numbers, i + 8, interiors.start);
    const __m256i bin = _mm256_min_epu16(
        _mm256_packs_epi32(_mm256_srai_epi32(x, PLACE_BITS), _mm256_srai_epi32(y, PLACE_BITS)),
        interiors.width);
    const __m256i last = _mm256_set1_epi32(LAST_PLACE);
    const __m256i place = _mm256_packs_epi32(x & last, y & last);
    const __m256i from_edge = _mm256_srli_epi16(
        _mm256_min_epu16(place, place ^ _mm256_set1_epi16(LAST_PLACE)), PLACE_BITS - TF_MARGIN_BITS);
    const __m256i octave = _mm256_srli_epi16(bin, TF_OCTAVE_BITS) | _mm256_set1_epi16(INT16_MIN);
    const __m256i passes = _mm256_andnot_si256(
        _mm256_cmpeq_epi16(bin, interiors.width),
        interiors.is_whole
            ? _mm256_packs_epi32(are_whole(numbers, i), are_whole(numbers, i + 8))
            : _mm256_cmpgt_epi16(from_edge, _mm256_shuffle_epi8(interiors.margins, octave)));
    /* Times four, so that an address can scale it to a bin's 32 bytes. */
    _mm256_storeu_si256((__m256i *)bins, _mm256_slli_epi16(bin & passes, 2));
    return passes;
}

INLINE void count_32(const uint16_t *bins, tf_bin *first)
{
    uint64_t fours[8]; /* Read first: a read may have to wait for an earlier write's address. */
    UNROLLED
    for (int i = 0; i < 8; i++)
        memcpy(&fours[i], bins + 4 * i, sizeof fours[i]);
    UNROLLED
    for (int i = 0; i < 8; i++) {
        const uint32_t lower = (uint32_t)fours[i], upper = fours[i] >> 32;
        const size_t places[TF_ROWS] = {lower & 0xFFFF, lower >> 16, upper & 0xFFFF, upper >> 16};
        UNROLLED
        for (int row = 0; row < TF_ROWS; row++)
            ((tf_bin *)((char *)first + 8 * places[row]))->tallies[row]++;
    }
}

INLINE size_t count_inside_typed(tf_strip strip, const tf_interiors *interiors, int is_whole,
                                 tf_table *table, size_t *offsets)
{
    const interior_vectors held = {
        _mm256_set1_epi32(interiors->first << (TF_BIN_SHIFT - 32)),
        _mm256_set1_epi16(interiors->width),
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)interiors->margins)), is_whole};
    tf_bin *first = &table->bins[interiors->first];
    uint16_t bins[TF_STRIP], *next = bins;
    size_t found = 0;
    for (size_t column = 0; column < TF_RUN; column += GROUP) {
        for (size_t row = 0; row < TF_ROWS; row++) {
            const size_t start = row * strip.stride + column;
            const tf_numbers group = tf_skip(strip.numbers, start);
            uint64_t passed = 0;
            UNROLLED
            for (int i = 0; i < GROUP; i += 32, next += 32) {
                UNROLLED
                for (int line = 0; line < 32; line += LINE)
                    prefetch_at(group, i + line + AHEAD);
                const __m256i bytes = _mm256_packs_epi16(bins_of_16(group, i, held, next),
                                                         bins_of_16(group, i + 16, held, next + 16));
                passed |= (uint64_t)interleaved_marks(bytes) << i;
                if (next >= bins + GROUP) /* A group behind, so that both kinds of work overlap. */
                    count_32(next - GROUP, first);
            }
            found = list_marks(~passed, start, offsets, found);
        }
    }
    for (next -= GROUP; next < bins + TF_STRIP; next += 32)
        count_32(next, first);
    table->totals[interiors->first] -= found;
    return found;
}

TARGET size_t tf_count_inside_avx2(tf_strip strip, const tf_interiors *interiors, tf_table *table,
                                   size_t *offsets)
{
    if (interiors->is_whole)
        BY_TYPE(strip.numbers, return count_inside_typed(strip, interiors, 1, table, offsets))
    BY_TYPE(strip.numbers, return count_inside_typed(strip, interiors, 0, table, offsets))
}
