/* The number of rows that two bitsets share, once for each instruction set. */
#ifndef UCURVE_PAIRS_H
#define UCURVE_PAIRS_H

#include "_kernels/bits.h"

typedef uint32_t (*uc_overlap_fn)(const uint64_t *a, const uint64_t *b, size_t words);

#define UC_OVERLAP(popcount)                                    \
    uint32_t count = 0;                                         \
    for (size_t w = 0; w < words; w++) count += popcount(a[w] & b[w]); \
    return count;

static uint32_t uc_overlap_portable(const uint64_t *a, const uint64_t *b, size_t words) {
    UC_OVERLAP(uc_popcount)
}

#ifdef UC_X86
UC_POPCNT static uint32_t uc_overlap_popcnt(const uint64_t *a, const uint64_t *b,
                                            size_t words) {
    UC_OVERLAP(__builtin_popcountll)
}
#endif

static inline uc_overlap_fn uc_choose_overlap(int set) {
    return UC_CHOOSE(set, uc_overlap_portable, uc_overlap_popcnt, uc_overlap_popcnt);
}

#endif
