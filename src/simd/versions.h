/* Macros for plain C loops that the compiler vectorises once for each instruction set. */
#ifndef TAILFAST_VERSIONS_H
#define TAILFAST_VERSIONS_H

#include "simd.h"

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define INDEPENDENT _Pragma("GCC ivdep")
#define UNROLLED _Pragma("GCC unroll 64")
#define ROLLED INDEPENDENT _Pragma("GCC unroll 1") /* A short loop that is to be one vector. */
#else
#define INLINE static inline
#define INDEPENDENT
#define UNROLLED
#define ROLLED
#endif

/* Define tf_NAME, which runs NAME in registers as wide as those of the passes in use. */
#ifdef TF_X86
#define VERSION(set, prefix, name, arguments, ...) \
    __attribute__((target(set))) static inline void prefix##name(__VA_ARGS__) { name arguments; }
#define VERSIONS(name, arguments, ...)                                   \
    VERSION("avx2", avx2_, name, arguments, __VA_ARGS__)                 \
    VERSION("avx512f,avx512dq", avx512_, name, arguments, __VA_ARGS__)   \
    static inline void tf_##name(const tf_kernels *active, __VA_ARGS__)  \
    {                                                                    \
        if (active->lanes >= 8)                                          \
            avx512_##name arguments;                                     \
        else                                                             \
            active->lanes >= 4 ? avx2_##name arguments : name arguments; \
    }
#else
#define VERSIONS(name, arguments, ...) \
    static inline void tf_##name(const tf_kernels *active, __VA_ARGS__) { name arguments; }
#endif

#endif
