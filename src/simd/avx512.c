#include "simd.h"

#ifdef TF_X86
#ifdef TF_EMULATE /* For tests on a processor without AVX-512. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define TARGET
#else
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,bmi,bmi2")))
#endif

enum { LANES = 8 };
typedef __m512d vector;

TARGET static inline vector load(const double *from) { return _mm512_loadu_pd(from); }
TARGET static inline void store(double *to, vector x) { _mm512_storeu_pd(to, x); }
TARGET static inline vector broadcast(double x) { return _mm512_set1_pd(x); }
TARGET static inline vector smaller(vector x, vector y) { return _mm512_min_pd(x, y); }
TARGET static inline unsigned not_at_most(vector x, vector y)
{
    return _mm512_cmp_pd_mask(x, y, _CMP_NLE_UQ);
}

#include "passes.h"

const tf_passes tf_avx512 = {"avx512", find_above, tally};
#endif
