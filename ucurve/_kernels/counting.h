/* The two vector loops behind counting, once for each instruction set. */
#ifndef UCURVE_COUNTING_H
#define UCURVE_COUNTING_H

#include <string.h>

#include "_kernels/bits.h"

typedef struct {
    uint64_t mask;
    uint32_t word, kind;
} uc_fragment;

/* counts[l] = weight of the fragments' rows that are set in lane l.
 * bits[word * lanes + l] is one word of lane l; lanes is a multiple of 8. */
typedef void (*uc_count_fn)(const uc_fragment *first, const uc_fragment *end,
                            const uint32_t *weights, const uint64_t *bits,
                            size_t lanes, uint32_t *counts);

/* Bit p of bytes[row] = bit `row` of planes[p], for at most 8 planes. */
typedef void (*uc_transpose_fn)(const uint64_t **planes, int count, size_t words,
                                uint8_t *bytes);

#define UC_COUNT_WORDS(popcount)                                          \
    memset(counts, 0, lanes * sizeof *counts);                            \
    for (; first < end; first++) {                                        \
        const uint64_t mask = first->mask, *word = bits + first->word * lanes; \
        const uint32_t weight = weights[first->kind];                     \
        for (size_t l = 0; l < lanes; l++)                                \
            counts[l] += weight * (uint32_t)popcount(mask & word[l]);     \
    }

static void uc_count_portable(const uc_fragment *first, const uc_fragment *end,
                              const uint32_t *weights, const uint64_t *bits,
                              size_t lanes, uint32_t *counts) {
    UC_COUNT_WORDS(uc_popcount)
}

static void uc_transpose_portable(const uint64_t **planes, int count, size_t words,
                                  uint8_t *bytes) {
    for (size_t i = 0; i < 8 * words; i++) {
        /* Gather an 8 x 8 bit matrix, then swap its blocks across the diagonal. */
        uint64_t x = 0, t;
        for (int p = 0; p < count; p++)
            x |= ((planes[p][i >> 3] >> (8 * (i & 7))) & 255) << (8 * p);
        t = (x ^ (x >> 7)) & 0x00aa00aa00aa00aaULL, x ^= t ^ (t << 7);
        t = (x ^ (x >> 14)) & 0x0000cccc0000ccccULL, x ^= t ^ (t << 14);
        t = (x ^ (x >> 28)) & 0x00000000f0f0f0f0ULL, x ^= t ^ (t << 28);
        for (int row = 0; row < 8; row++) bytes[8 * i + row] = (uint8_t)(x >> (8 * row));
    }
}

#ifdef UC_X86
UC_POPCNT static void uc_count_popcnt(const uc_fragment *first, const uc_fragment *end,
                                      const uint32_t *weights, const uint64_t *bits,
                                      size_t lanes, uint32_t *counts) {
    UC_COUNT_WORDS(__builtin_popcountll)
}

UC_AVX2 UC_INLINE __m256i uc_popcount4(const uint64_t *words, __m256i mask) {
    const __m256i x = _mm256_and_si256(_mm256_loadu_si256((const __m256i *)words), mask);
    return _mm256_sad_epu8(uc_popcount_bytes(x), _mm256_setzero_si256());
}

UC_AVX2 static void uc_count_avx2(const uc_fragment *first, const uc_fragment *end,
                                  const uint32_t *weights, const uint64_t *bits,
                                  size_t lanes, uint32_t *counts) {
    const __m256i in_order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
    for (size_t l = 0; l < lanes; l += 8) {
        __m256i total = _mm256_setzero_si256();
        for (const uc_fragment *f = first; f < end; f++) {
            const uint64_t *word = bits + f->word * lanes + l;
            const __m256i mask = _mm256_set1_epi64x((long long)f->mask);
            const __m256i both = _mm256_or_si256(
                uc_popcount4(word, mask), _mm256_slli_epi64(uc_popcount4(word + 4, mask), 32));
            total = _mm256_add_epi32(
                total, _mm256_mullo_epi32(both, _mm256_set1_epi32((int)weights[f->kind])));
        }
        _mm256_storeu_si256((__m256i *)(counts + l),
                            _mm256_permutevar8x32_epi32(total, in_order));
    }
}

UC_AVX2 static void uc_transpose_avx2(const uint64_t **planes, int count, size_t words,
                                      uint8_t *bytes) {
    const long long each = 0x0101010101010101LL;
    const __m256i low = _mm256_setr_epi64x(0, each, 2 * each, 3 * each);
    const __m256i high = _mm256_add_epi8(low, _mm256_set1_epi8(4));
    const __m256i bit = _mm256_set1_epi64x((long long)0x8040201008040201ULL);
    for (size_t w = 0; w < words; w++) {
        __m256i a = _mm256_setzero_si256(), b = a;
        for (int p = count - 1; p >= 0; p--) {
            __m256i x = _mm256_set1_epi64x((long long)planes[p][w]);
            __m256i xa = _mm256_and_si256(_mm256_shuffle_epi8(x, low), bit);
            __m256i xb = _mm256_and_si256(_mm256_shuffle_epi8(x, high), bit);
            a = _mm256_sub_epi8(_mm256_add_epi8(a, a), _mm256_cmpeq_epi8(xa, bit));
            b = _mm256_sub_epi8(_mm256_add_epi8(b, b), _mm256_cmpeq_epi8(xb, bit));
        }
        _mm256_storeu_si256((__m256i *)(bytes + 64 * w), a);
        _mm256_storeu_si256((__m256i *)(bytes + 64 * w + 32), b);
    }
}
#endif

static inline uc_count_fn uc_choose_count(int set) {
    return UC_CHOOSE(set, uc_count_portable, uc_count_popcnt, uc_count_avx2);
}

static inline uc_transpose_fn uc_choose_transpose(int set) {
    return UC_CHOOSE(set, uc_transpose_portable, uc_transpose_portable, uc_transpose_avx2);
}

#endif
