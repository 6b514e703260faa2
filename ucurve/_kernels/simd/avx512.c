/* x86-64 with AVX-512 F and BW. The other loops take eight lanes, and stay AVX2's. */
#include "_kernels/simd/loops.h"

#if defined(__GNUC__) && defined(__x86_64__)
#ifdef UC_EMULATED /* by SIMDe, to test this file on a processor that has only AVX2 */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#undef _mm512_madd_epi16 /* SIMDe 0.7.2 gives this alias the wrong arguments */
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define RUNS 1
#define COUNTING
#define COUNTS 1
#else
#include <immintrin.h>
#define UC_TARGET __attribute__((target("popcnt,bmi,bmi2,fma,avx512f,avx512bw")))
#define RUNS (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw"))
#define COUNTING __attribute__((target("popcnt,bmi,bmi2,fma,avx512f,avx512bw,avx512vpopcntdq")))
#define COUNTS __builtin_cpu_supports("avx512vpopcntdq")
#endif

#define UC_WIDTH 64
#define UC_HAS_POPCOUNT
#define UC_HAS_SHUFFLE
#define UC_HAS_PERMUTE
#define UC_HAS_TERNARY
#define UC_HAS_COMPRESS
#include "_kernels/simd/generic/wide.h"

UC_STEP uc_u8 uc_shuffle(uc_u8 table, uc_u8 index) {
    return (uc_u8)_mm512_shuffle_epi8((__m512i)table, (__m512i)index);
}

UC_STEP uc_u16 uc_permute(uc_u16 table, uc_u16 index) {
    return (uc_u16)_mm512_permutexvar_epi16((__m512i)index, (__m512i)table);
}

UC_STEP uint32_t uc_at_least(uc_u16 x, int16_t least) {
    return _mm512_cmpge_epi16_mask((__m512i)x, _mm512_set1_epi16(least));
}

UC_STEP uc_i32 uc_sum_halves(uc_u16 x, uint32_t lanes) {
    const __m512i kept = _mm512_maskz_mov_epi16(lanes, (__m512i)x);
    return (uc_i32)_mm512_madd_epi16(kept, _mm512_set1_epi16(1));
}

UC_STEP uc_f32 uc_reciprocal(uc_f32 x) {
#ifdef UC_EMULATED /* SIMDe lacks the instruction */
    return 1 / x;
#else
    return (uc_f32)_mm512_rcp14_ps((__m512)x);
#endif
}

UC_STEP uint64_t uc_reaching(uc_f32 x, float least) {
    return _mm512_cmp_ps_mask((__m512)x, _mm512_set1_ps(least), _CMP_GE_OQ);
}

UC_STEP uc_u64 uc_carry(uc_u64 *sum, uc_u64 a, uc_u64 b) {
    enum { PARITY = 0x96, MAJORITY = 0xe8 };
    const __m512i old = (__m512i)*sum;
    *sum = (uc_u64)_mm512_ternarylogic_epi64(old, (__m512i)a, (__m512i)b, PARITY);
    return (uc_u64)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, old, MAJORITY);
}

UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first) {
    const uc_u32 lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    for (uint32_t i = 0; i < 64; i += 16) {
        const uint16_t some = (uint16_t)(rows >> i);
        const uc_u32 places = first + (lanes + i) * UC_BAND_WORDS;
        UC_AT(uc_u32, out) = (uc_u32)_mm512_maskz_compress_epi32(some, (__m512i)places);
        out += uc_ones(some);
    }
    return out;
}

int uc_avx2(uc_loops *loops);

int uc_avx512_no_popcnt(uc_loops *loops) {
    return RUNS && uc_avx2(loops) != UC_ABSENT ? uc_load_wide(loops) : UC_ABSENT;
}

COUNTING UC_INLINE void share_by_popcnt(const uint32_t *own, const uint32_t *partners,
                                        size_t words, int lanes, uc_lanes *n) {
    for (size_t w = 0; w < words; w++)
        UC_EACH_PRODUCT n[2 * a + b] +=
            (uc_u32)_mm512_popcnt_epi32((__m512i)(UC_PARTNERS & own[w * lanes + a]));
}

COUNTING UC_TRIPLES_LOOP(count_by_popcnt, share_by_popcnt, 1)

/* The first processors with AVX-512 cannot count the bits of a vector. */
int uc_avx512(uc_loops *loops) {
    if (uc_avx512_no_popcnt(loops) == UC_ABSENT) return UC_ABSENT;
    if (COUNTS) loops->count_triples = count_by_popcnt, loops->line_halves = 1;
    return UC_FAST;
}
#else
int uc_avx512_no_popcnt(uc_loops *loops) { return UC_ABSENT; }
int uc_avx512(uc_loops *loops) { return UC_ABSENT; }
#endif
