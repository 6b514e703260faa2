/* The bits that are set, or clear, in at least one or two of some keys. */
#ifndef UCURVE_SPREAD_H
#define UCURVE_SPREAD_H

#include "_kernels/bits.h"

typedef struct {
    uint64_t set_once, clear_once, set_twice, clear_twice;
} uc_spread;

/* Add a key. Every 64-bit processor has vectors of two words. */
UC_INLINE void uc_widen(uc_spread *spread, uint64_t key) {
#if defined(__GNUC__)
    typedef uint64_t two_words __attribute__((vector_size(16), aligned(8), may_alias));
    two_words *halves = (two_words *)spread;
    const two_words both = {key, ~key}, once = halves[0];
    halves[1] |= once & both;
    halves[0] = once | both;
#else
    spread->set_twice |= spread->set_once & key;
    spread->clear_twice |= spread->clear_once & ~key;
    spread->set_once |= key;
    spread->clear_once |= ~key;
#endif
}

#endif
