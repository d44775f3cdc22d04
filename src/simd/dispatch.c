/* List the versions of the kernels that this processor can run. */
#include "simd.h"

extern const tf_kernels tf_avx512, tf_avx2, tf_neon, tf_portable;

const tf_kernels *tf_supported(size_t position)
{
    const tf_kernels *supported[3];
    size_t count = 0;
#if defined(TF_X86)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            supported[count++] = &tf_avx512;
        if (__builtin_cpu_supports("avx2"))
            supported[count++] = &tf_avx2;
    }
#elif defined(TF_ARM)
    supported[count++] = &tf_neon; /* Every 64-bit ARM processor has it. */
#endif
    supported[count++] = &tf_portable;
    return position < count ? supported[position] : NULL;
}
