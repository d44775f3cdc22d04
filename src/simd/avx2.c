#include "simd.h"

#ifdef TF_X86
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,bmi,bmi2")))
enum { LANES = 4 };
typedef __m256d vector;

TARGET static inline vector load(const double *from) { return _mm256_loadu_pd(from); }
TARGET static inline void store(double *to, vector x) { _mm256_storeu_pd(to, x); }
TARGET static inline vector broadcast(double x) { return _mm256_set1_pd(x); }
TARGET static inline vector smaller(vector x, vector y) { return _mm256_min_pd(x, y); }
TARGET static inline unsigned not_at_most(vector x, vector y)
{
    return _mm256_movemask_pd(_mm256_cmp_pd(x, y, _CMP_NLE_UQ));
}

#include "passes.h"

const tf_passes tf_avx2 = {"avx2", find_above, tally};
#endif
