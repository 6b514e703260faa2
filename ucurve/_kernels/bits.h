/* Bit operations on one word, for code that is compiled only once. */
#ifndef UCURVE_BITS_H
#define UCURVE_BITS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define UC_INLINE static inline __attribute__((always_inline))
#else
#define UC_INLINE static __forceinline
#endif

UC_INLINE int uc_popcount(uint64_t x) {
#if defined(__GNUC__) && !defined(__x86_64__)
    return __builtin_popcountll(x);
#else
    x -= (x >> 1) & 0x5555555555555555ULL;
    x = (x & 0x3333333333333333ULL) + ((x >> 2) & 0x3333333333333333ULL);
    x = (x + (x >> 4)) & 0x0f0f0f0f0f0f0f0fULL;
    return (int)((x * 0x0101010101010101ULL) >> 56);
#endif
}

/* x is not 0. */
UC_INLINE int uc_lowest_bit(uint64_t x) {
#if defined(__GNUC__)
    return __builtin_ctzll(x);
#else
    return uc_popcount(~x & (x - 1));
#endif
}

#endif
