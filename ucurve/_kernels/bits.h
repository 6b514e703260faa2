/* Bit operations on one word, and the choice of instruction set. */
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

#if defined(__GNUC__) && defined(__x86_64__)
#define UC_X86 1
#include <cpuid.h>
#include <immintrin.h>
#define UC_POPCNT __attribute__((target("popcnt")))
#define UC_AVX2 __attribute__((target("popcnt,avx2,bmi,bmi2")))
#endif

/* The last adds BMI2's PEXT instruction to AVX2. */
enum { UC_PORTABLE_SET, UC_POPCNT_SET, UC_AVX2_SET, UC_PEXT_SET };

/* The variant for an instruction set. Off x86, only the portable one need exist. */
#ifdef UC_X86
#define UC_CHOOSE(set, portable, popcnt, avx2) \
    ((set) >= UC_AVX2_SET ? avx2 : (set) >= UC_POPCNT_SET ? popcnt : portable)
#else
#define UC_CHOOSE(set, portable, popcnt, avx2) (portable)
#endif

static inline int uc_best_instruction_set(void) {
#ifdef UC_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        return UC_PEXT_SET;
    if (__builtin_cpu_supports("popcnt")) return UC_POPCNT_SET;
#endif
    return UC_PORTABLE_SET;
}

/* Before Zen 3, which is family 0x19, AMD's PEXT takes hundreds of cycles. Hygon's
 * processors are Zen 1. Asking is slow in a virtual machine, so ask once. */
static inline int uc_pext_is_slow(void) {
#ifdef UC_X86
    unsigned a, b, c, d;
    if (!__get_cpuid(0, &a, &b, &c, &d)) return 0;
    if (memcmp(&b, "Auth", 4) && memcmp(&b, "Hygo", 4)) return 0;
    return __get_cpuid(1, &a, &b, &c, &d) && ((a >> 8) & 15) + ((a >> 20) & 255) < 0x19;
#else
    return 0;
#endif
}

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

/* The same for a loop that is compiled once for each instruction set. */
UC_INLINE uint64_t uc_ones(uint64_t x, const int set) {
#ifdef UC_X86
    if (set >= UC_POPCNT_SET) return (uint64_t)__builtin_popcountll(x);
#endif
    return (uint64_t)uc_popcount(x);
}

#ifdef UC_X86
#define UC_LOAD(pointer) _mm256_loadu_si256((const __m256i *)(pointer))
#define UC_STORE(pointer, x) _mm256_storeu_si256((__m256i *)(pointer), x)

UC_AVX2 UC_INLINE __m256i uc_popcount_bytes(__m256i x) {
    const __m256i nibble = _mm256_set1_epi8(15);
    const __m256i ones = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    return _mm256_add_epi8(
        _mm256_shuffle_epi8(ones, _mm256_and_si256(x, nibble)),
        _mm256_shuffle_epi8(ones, _mm256_and_si256(_mm256_srli_epi16(x, 4), nibble)));
}
#endif

/* x is not 0. */
UC_INLINE int uc_lowest_bit(uint64_t x) {
#if defined(__GNUC__)
    return __builtin_ctzll(x);
#else
    return uc_popcount(~x & (x - 1));
#endif
}

/* The bits of x under the mask, packed at the bottom, as PEXT gives them. */
UC_INLINE uint64_t uc_extract_plain(uint64_t x, uint64_t mask) {
    uint64_t packed = 0;
    for (int n = 0; mask;) {
        const uint64_t later = mask & (mask + (mask & (0 - mask))), run = mask ^ later;
        const int start = uc_lowest_bit(mask);
        packed |= (x & run) >> start << n;
        n += (~(run | (run - 1)) ? uc_lowest_bit(~(run | (run - 1))) : 64) - start;
        mask = later;
    }
    return packed;
}

#endif
