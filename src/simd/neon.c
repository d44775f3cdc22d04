/* The vector operations in NEON, from which kernels.h builds the kernels. */
#include "simd.h"

#ifdef TF_ARM
#include <arm_neon.h>

#define NAME neon
#define TARGET
enum { LANES = 2 };
typedef float64x2_t vector;

static inline vector load(const double *from) { return vld1q_f64(from); }
static inline vector load_floats(const float *from) { return vcvt_f64_f32(vld1_f32(from)); }
static inline vector load_ints(const int64_t *from) { return vcvtq_f64_s64(vld1q_s64(from)); }
static inline void store(double *to, vector x) { vst1q_f64(to, x); }
static inline vector broadcast(double x) { return vdupq_n_f64(x); }
static inline vector larger(vector x, vector y) { return vmaxq_f64(x, y); }

/* Not vminnmq_f64, which lets a signalling NaN through. */
static inline vector smaller(vector x, vector y) { return vbslq_f64(vcltq_f64(x, y), x, y); }

static inline unsigned not_at_most(vector x, vector y)
{
    const uint64x2_t bit_of_lane = {1, 2};
    return (unsigned)vaddvq_u64(vbicq_u64(bit_of_lane, vcleq_f64(x, y)));
}

enum { FLOAT_LANES = 4 };
typedef float32x4_t floats;

static inline floats load_f(const float *from) { return vld1q_f32(from); }
static inline floats broadcast_f(float x) { return vdupq_n_f32(x); }
static inline floats smaller_f(floats x, floats y) { return vbslq_f32(vcltq_f32(x, y), x, y); }

static inline unsigned not_at_most_f(floats x, floats y)
{
    const uint32x4_t bit_of_lane = {1, 2, 4, 8};
    return vaddvq_u32(vbicq_u32(bit_of_lane, vcleq_f32(x, y)));
}

#include "kernels.h"
#endif
