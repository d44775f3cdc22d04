/* The vector operations in plain C, from which kernels.h builds the kernels for any processor. */
#include "simd.h"

#define NAME portable
#define TARGET
enum { LANES = 1 };
typedef double vector;

static inline vector load(const double *from) { return *from; }
static inline vector load_floats(const float *from) { return *from; }
static inline vector load_ints(const int64_t *from) { return (double)*from; }
static inline void store(double *to, vector x) { *to = x; }
static inline vector broadcast(double x) { return x; }
static inline vector smaller(vector x, vector y) { return x < y ? x : y; }
static inline vector larger(vector x, vector y) { return x > y ? x : y; }
static inline unsigned not_at_most(vector x, vector y) { return !(x <= y); }

enum { FLOAT_LANES = 1 };
typedef float floats;

static inline floats load_f(const float *from) { return *from; }
static inline floats broadcast_f(float x) { return x; }
static inline floats smaller_f(floats x, floats y) { return x < y ? x : y; }
static inline unsigned not_at_most_f(floats x, floats y) { return !(x <= y); }

#include "kernels.h"
