/* x86-64 with the POPCNT instruction. */
#include "_kernels/simd/loops.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define UC_TARGET __attribute__((target("popcnt")))
#define UC_HAS_POPCOUNT
#include "_kernels/simd/generic/all.h"

int uc_popcnt(uc_loops *loops) {
    return __builtin_cpu_supports("popcnt") ? uc_load(loops) : UC_ABSENT;
}
#else
int uc_popcnt(uc_loops *loops) { return UC_ABSENT; }
#endif
