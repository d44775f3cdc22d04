/* Stands in for <immintrin.h> in src/simd/avx512.c, on any processor. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define TARGET

/* SIMDe 0.7 lacks these two. */
#define CONVERTED(x, element)                           \
    ({                                                  \
        const __auto_type whole = (x);                  \
        element from[8];                                \
        double to[8];                                   \
        __builtin_memcpy(from, &whole, sizeof from);    \
        for (int lane = 0; lane < 8; lane++)            \
            to[lane] = (double)from[lane];              \
        _mm512_loadu_pd(to);                            \
    })
#undef _mm512_cvtps_pd
#undef _mm512_cvtepi64_pd
#define _mm512_cvtps_pd(x) CONVERTED(x, float)
#define _mm512_cvtepi64_pd(x) CONVERTED(x, int64_t)
