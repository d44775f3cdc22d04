/* Build the table of kernels for one instruction set, which includes this file after defining:

     NAME                    as in tf_NAME
     TARGET                  the attribute that enables the set
     vector, LANES           a register of doubles, and how many it holds
     load, store, broadcast
     load_floats, load_ints  LANES values, each as its nearest double
     smaller(x, y)           lane by lane; y where x is NaN
     larger(x, y)            lane by lane
     not_at_most(x, y)       one bit for each lane, set where x > y or x is NaN
     flags                   optional, with flag_above and join_flags: see passes.h
     COUNT_INSIDE            optional: its `count_inside`
     floats, FLOAT_LANES     a register of floats, with load_f, broadcast_f, smaller_f, not_at_most_f

   A loop that uses none of these is one that the compiler vectorises.
*/

#ifdef __GNUC__
#define INLINE TARGET static inline __attribute__((always_inline))
#define COLD TARGET static __attribute__((cold, noinline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define UNROLLED _Pragma("GCC unroll 64")
#else
#define INLINE static inline
#define COLD static
#define RARELY(condition) (condition)
#define UNROLLED
#endif

#include "elementary.h"
#include "passes.h"
#include "sorting.h"
#include "weighing.h"

#ifndef COUNT_INSIDE
#define COUNT_INSIDE NULL
#endif

#define DEFINE(name)                                                                  \
    const tf_kernels tf_##name = {                                                    \
        #name, LANES, find_above, tally, COUNT_INSIDE, weigh, to_doubles, extremes,   \
        locate, sort_runs, log_ratios, exponentials}
#define DEFINE_EXPANDED(name) DEFINE(name)
DEFINE_EXPANDED(NAME);
