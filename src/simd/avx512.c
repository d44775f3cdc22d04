/* The vector operations in AVX-512, from which kernels.h builds the kernels. */
#include "simd.h"

#ifdef TF_X86
#ifndef TARGET /* The tests define it, and emulate the intrinsics, to run this anywhere. */
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512dq,bmi,bmi2")))
/* Its time goes to counting, which wider vectors do not shorten. */
#define COUNT_INSIDE tf_count_inside_avx2
#endif

#define NAME avx512
enum { LANES = 8 };
typedef __m512d vector;

TARGET static inline vector load(const double *from) { return _mm512_loadu_pd(from); }
TARGET static inline void store(double *to, vector x) { _mm512_storeu_pd(to, x); }
TARGET static inline vector broadcast(double x) { return _mm512_set1_pd(x); }
TARGET static inline vector smaller(vector x, vector y) { return _mm512_min_pd(x, y); }
TARGET static inline vector larger(vector x, vector y) { return _mm512_max_pd(x, y); }

TARGET static inline vector load_floats(const float *from)
{
    return _mm512_cvtps_pd(_mm256_loadu_ps(from));
}

TARGET static inline vector load_ints(const int64_t *from)
{
    return _mm512_cvtepi64_pd(_mm512_loadu_si512(from));
}

TARGET static inline unsigned not_at_most(vector x, vector y)
{
    return _mm512_cmp_pd_mask(x, y, _CMP_NLE_UQ);
}

enum { FLOAT_LANES = 16 };
typedef __m512 floats;

TARGET static inline floats load_f(const float *from) { return _mm512_loadu_ps(from); }
TARGET static inline floats broadcast_f(float x) { return _mm512_set1_ps(x); }
TARGET static inline floats smaller_f(floats x, floats y) { return _mm512_min_ps(x, y); }

TARGET static inline unsigned not_at_most_f(floats x, floats y)
{
    return _mm512_cmp_ps_mask(x, y, _CMP_NLE_UQ);
}

#include "kernels.h"
#endif
