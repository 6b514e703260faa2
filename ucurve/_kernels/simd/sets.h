/* The instruction sets, from the slowest to the fastest. */
#include "_kernels/simd/loops.h"

/* Each has its value of UCURVE_SIMD, and a function that fills in its loops and says
 * how well this processor runs them. */
#define UC_SETS(SET) \
    SET("portable", uc_portable) \
    SET("popcnt", uc_popcnt) \
    SET("avx2-no-pext", uc_avx2_no_pext) \
    SET("avx2", uc_avx2) \
    SET("avx512-no-popcnt", uc_avx512_no_popcnt) \
    SET("avx512", uc_avx512)

#define UC_DECLARE(name, load) int load(uc_loops *);
#define UC_LIST(name, load) {name, load},

UC_SETS(UC_DECLARE)

static struct uc_set {
    const char *name;
    int (*load)(uc_loops *);
    uc_loops loops;
} uc_sets[] = {UC_SETS(UC_LIST)};

#define UC_SET_COUNT (sizeof uc_sets / sizeof *uc_sets)
