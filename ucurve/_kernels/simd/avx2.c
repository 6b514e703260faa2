/* x86-64 with AVX2, FMA and BMI2. generic/vectors.h says what each primitive must do. */
#include "_kernels/simd/loops.h"

#if defined(__GNUC__) && defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>

#define UC_TARGET __attribute__((target("popcnt,avx2,fma,bmi,bmi2")))
#define UC_WIDTH 32
#define UC_HAS_POPCOUNT
#define UC_HAS_SHUFFLE
#define UC_HAS_GATHER
#include "_kernels/simd/generic/all.h"

UC_STEP uc_u8 uc_shuffle(uc_u8 table, uc_u8 index) {
    return (uc_u8)_mm256_shuffle_epi8((__m256i)table, (__m256i)index);
}

UC_STEP uc_u64 uc_sum_bytes(uc_u8 x) {
    return (uc_u64)_mm256_sad_epu8((__m256i)x, _mm256_setzero_si256());
}

UC_STEP uc_u8 uc_add_saturated(uc_u8 x, uint8_t y) {
    return (uc_u8)_mm256_adds_epu8((__m256i)x, _mm256_set1_epi8((char)y));
}

UC_STEP uc_u8 uc_pack(uc_u16 a, uc_u16 b) {
    return (uc_u8)_mm256_packus_epi16((__m256i)a, (__m256i)b);
}

/* Packing works within each half of a register, which swaps the middle quarters. */
UC_STEP __m256i in_order(__m256i packed) { return _mm256_permute4x64_epi64(packed, 0xd8); }

UC_STEP uint64_t uc_top_bits(uc_u8 packed) {
    return (uint32_t)_mm256_movemask_epi8(in_order((__m256i)packed));
}

UC_STEP uc_f32 uc_reciprocal(uc_f32 x) { return (uc_f32)_mm256_rcp_ps((__m256)x); }

UC_STEP uint64_t uc_reaching(uc_f32 x, float least) {
    return (uint64_t)_mm256_movemask_ps((__m256)(x >= least));
}

UC_STEP uc_u8 popcount_bytes(uc_u64 x) {
    static const uint8_t of_nibble[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    const uc_u8 table = uc_table(of_nibble);
    return uc_shuffle(table, (uc_u8)x & 15) + uc_shuffle(table, (uc_u8)((uc_u16)x >> 4) & 15);
}

UC_STEP uc_octet uc_popcount_words(const uint64_t *words, uint64_t mask) {
    const uc_u64 a = uc_sum_bytes(popcount_bytes(UC_AT(uc_u64, words) & mask));
    const uc_u64 b = uc_sum_bytes(popcount_bytes(UC_AT(uc_u64, words + 4) & mask));
    return (uc_octet)_mm256_packus_epi32((__m256i)a, (__m256i)b);
}

UC_STEP uc_u16 add_byte_pairs(uc_u8 x) {
    return (uc_u16)_mm256_maddubs_epi16((__m256i)x, _mm256_set1_epi8(1));
}

UC_STEP uc_octet uc_popcount_halves(const uint64_t *words, uint64_t mask) {
    const uc_u16 a = add_byte_pairs(popcount_bytes(UC_AT(uc_u64, words) & mask));
    const uc_u16 b = add_byte_pairs(popcount_bytes(UC_AT(uc_u64, words + 4) & mask));
    return (uc_octet)add_byte_pairs(uc_pack(a, b));
}

UC_STEP uc_octet uc_in_order(uc_octet x) { return (uc_octet)in_order((__m256i)x); }

UC_STEP uc_octet uc_index(uc_octet counts, int stride) {
    return (uc_octet)_mm256_madd_epi16((__m256i)counts, _mm256_set1_epi32(stride | 1 << 16));
}

UC_STEP uc_octet uc_gather(const int32_t *table, uc_octet index) {
    return (uc_octet)_mm256_i32gather_epi32(table, (__m256i)index, 4);
}

UC_MOVE_LOOP(move_by_pext, _pext_u64)

/* Before Zen 3, which is family 0x19, AMD's PEXT takes hundreds of cycles. Hygon's
 * processors are Zen 1. */
static int pext_is_slow(void) {
    unsigned a, b, c, d;
    if (!__get_cpuid(0, &a, &b, &c, &d)) return 0;
    if (memcmp(&b, "Auth", 4) && memcmp(&b, "Hygo", 4)) return 0;
    return __get_cpuid(1, &a, &b, &c, &d) && ((a >> 8) & 15) + ((a >> 20) & 255) < 0x19;
}

int uc_avx2_no_pext(uc_loops *loops) {
    const int runs = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                     __builtin_cpu_supports("bmi2");
    return runs ? uc_load(loops) : UC_ABSENT;
}

int uc_avx2(uc_loops *loops) {
    if (uc_avx2_no_pext(loops) == UC_ABSENT) return UC_ABSENT;
    loops->move = move_by_pext;
    return pext_is_slow() ? UC_SLOW : UC_FAST;
}
#else
int uc_avx2_no_pext(uc_loops *loops) { return UC_ABSENT; }
int uc_avx2(uc_loops *loops) { return UC_ABSENT; }
#endif
