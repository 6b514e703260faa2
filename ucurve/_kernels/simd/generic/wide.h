/* Compiles the loops that fill a vector of any width: the cube and the scans. */
#include "_kernels/simd/loops.h"

#include "_kernels/simd/generic/vectors.h"

#include "_kernels/simd/generic/cube.h"
#include "_kernels/simd/generic/dense.h"
#include "_kernels/simd/generic/screen.h"
#include "_kernels/simd/generic/triples.h"

#define UC_FILL(name) loops->name = uc_##name

static int uc_load_wide(uc_loops *loops) {
    loops->abreast = UC_ABREAST, loops->line_halves = UC_LINE_HALVES;
    UC_FILL(sum_cube);
    UC_FILL(list_rows), UC_FILL(count_margins), UC_FILL(count_band), UC_FILL(cheap_pairs);
    UC_FILL(squeeze), UC_FILL(count_triples);
    uc_start_dense();
    return UC_FAST;
}
