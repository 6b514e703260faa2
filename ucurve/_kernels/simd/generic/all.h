/* Compiles every loop for the instruction set whose file includes this one. */
#include "_kernels/simd/generic/wide.h"

#include "_kernels/simd/generic/counting.h"
#include "_kernels/simd/generic/two_class.h"

static int uc_load(uc_loops *loops) {
    UC_FILL(overlap), UC_FILL(count_lanes), UC_FILL(transpose);
    UC_FILL(add_class), UC_FILL(close_cell);
    UC_FILL(divide), UC_FILL(divide_mixed), UC_FILL(value), UC_FILL(rough_values);
    UC_FILL(find_solitary), UC_FILL(count_outside), UC_FILL(count_inside), UC_FILL(move);
    return uc_load_wide(loops);
}
