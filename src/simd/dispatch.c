#include "simd.h"

extern const tf_passes tf_avx512, tf_avx2, tf_portable;

const tf_passes *tf_supported(size_t position)
{
    const tf_passes *supported[3];
    size_t count = 0;
#ifdef TF_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
        if (__builtin_cpu_supports("avx512f"))
            supported[count++] = &tf_avx512;
        if (__builtin_cpu_supports("avx2"))
            supported[count++] = &tf_avx2;
    }
#endif
    supported[count++] = &tf_portable;
    return position < count ? supported[position] : NULL;
}
