/* The vector operations in AVX2, from which kernels.h builds the kernels. */
#include "simd.h"

#ifdef TF_X86
#include <immintrin.h>

#define NAME avx2
#define TARGET __attribute__((target("avx2,bmi,bmi2")))
enum { LANES = 4 };
typedef __m256d vector;

TARGET static inline vector load(const double *from) { return _mm256_loadu_pd(from); }
TARGET static inline void store(double *to, vector x) { _mm256_storeu_pd(to, x); }
TARGET static inline vector broadcast(double x) { return _mm256_set1_pd(x); }
TARGET static inline vector smaller(vector x, vector y) { return _mm256_min_pd(x, y); }
TARGET static inline vector larger(vector x, vector y) { return _mm256_max_pd(x, y); }

TARGET static inline vector load_floats(const float *from)
{
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
}

/* AVX2 cannot convert these. Each half becomes the fraction of a double, and their sum rounds once.
   The upper half's sign bit is flipped, which adds 2^63. */
TARGET static inline vector load_ints(const int64_t *from)
{
    const __m256i x = _mm256_loadu_si256((const __m256i *)from);
    const __m256i lower = _mm256_blend_epi32(x, (__m256i)broadcast(0x1p52), 0xAA);
    const __m256i upper = _mm256_srli_epi64(x, 32) ^ (__m256i)broadcast(0x1p84 + 0x1p63);
    return ((vector)upper - broadcast(0x1p84 + 0x1p63 + 0x1p52)) + (vector)lower;
}

TARGET static inline unsigned not_at_most(vector x, vector y)
{
    return _mm256_movemask_pd(_mm256_cmp_pd(x, y, _CMP_NLE_UQ));
}

/* Narrowing the comparisons to bytes takes half the instructions that eight masks do. */
#define HAS_OWN_FLAGS
typedef __m256i flags;

TARGET static inline flags flag_above(vector x, vector y)
{
    return (flags)_mm256_cmp_pd(x, y, _CMP_NLE_UQ);
}

/* Each half of `bytes` holds two lanes of every vector. Interleave them, two bytes at a time. */
TARGET static inline uint32_t interleaved_marks(__m256i bytes)
{
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    return _mm256_movemask_epi8(_mm256_shuffle_epi8(_mm256_permute4x64_epi64(bytes, 0xD8), order));
}

TARGET static inline uint32_t join_flags(const flags found[32 / LANES])
{
    __m256i pairs[4];
    for (int i = 0; i < 4; i++)
        pairs[i] = _mm256_packs_epi32(found[2 * i], found[2 * i + 1]);
    return interleaved_marks(_mm256_packs_epi16(_mm256_packs_epi32(pairs[0], pairs[1]),
                                                _mm256_packs_epi32(pairs[2], pairs[3])));
}

enum { FLOAT_LANES = 8 };
typedef __m256 floats;

TARGET static inline floats load_f(const float *from) { return _mm256_loadu_ps(from); }
TARGET static inline floats broadcast_f(float x) { return _mm256_set1_ps(x); }
TARGET static inline floats smaller_f(floats x, floats y) { return _mm256_min_ps(x, y); }

TARGET static inline unsigned not_at_most_f(floats x, floats y)
{
    return _mm256_movemask_ps(_mm256_cmp_ps(x, y, _CMP_NLE_UQ));
}

#define COUNT_INSIDE tf_count_inside_avx2
#include "kernels.h"
#include "interiors.h"
#endif
