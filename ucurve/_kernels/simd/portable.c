/* What every processor runs. GCC and Clang use its baseline vectors, SSE2 or NEON. */
#include "_kernels/simd/generic/all.h"

int uc_portable(uc_loops *loops) { return uc_load(loops); }
