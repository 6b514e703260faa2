/* Counting in bytes, one for each level of each atom. `width` is a multiple of 64. */
#ifndef UCURVE_SMALL_CELLS_H
#define UCURVE_SMALL_CELLS_H

#include "_kernels/bits.h"

/* joint = the sum of one class's rows in one cell. It is added to `size`, and where
 * it is 1, so is 1 to `lone`. */
typedef void (*uc_add_class_fn)(const uint8_t **rows, size_t count, size_t width,
                                uint8_t *joint, uint8_t *size, uint8_t *lone);

/* Count where `size` is 1, and mark where it is neither 0 nor `whole`, if that is
 * not 1. */
typedef void (*uc_close_cell_fn)(const uint8_t *size, uint8_t whole, size_t width,
                                 uint8_t *alone, uint8_t *useful);

static void uc_add_class_portable(const uint8_t **rows, size_t count, size_t width,
                                  uint8_t *joint, uint8_t *size, uint8_t *lone) {
    for (size_t at = 0; at < width; at += 64) {
        uint8_t sum[64] = {0};
        for (size_t r = 0; r < count; r++)
            for (size_t l = 0; l < 64; l++) sum[l] += rows[r][at + l];
        for (size_t l = 0; l < 64; l++) joint[at + l] = sum[l];
        for (size_t l = 0; l < 64; l++) size[at + l] += sum[l];
        for (size_t l = 0; l < 64; l++) lone[at + l] += sum[l] == 1;
    }
}

static void uc_close_cell_portable(const uint8_t *size, uint8_t whole, size_t width,
                                   uint8_t *alone, uint8_t *useful) {
    for (size_t l = 0; l < width; l++) alone[l] += size[l] == 1;
    for (size_t l = 0; l < width; l++)
        useful[l] |= (uint8_t)(size[l] - 1) < (uint8_t)(whole - 1);
}

#ifdef UC_X86
#define UC_BYTES(pointer) (*(__m256i_u *)(pointer))

UC_AVX2 static void uc_add_class_avx2(const uint8_t **rows, size_t count, size_t width,
                                      uint8_t *joint, uint8_t *size, uint8_t *lone) {
    const __m256i one = _mm256_set1_epi8(1);
    for (size_t at = 0; at < width; at += 64) {
        __m256i sum[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
        for (size_t r = 0; r < count; r++) {
            sum[0] = _mm256_add_epi8(sum[0], UC_BYTES(rows[r] + at));
            sum[1] = _mm256_add_epi8(sum[1], UC_BYTES(rows[r] + at + 32));
        }
        for (size_t half = 0, l = at; half < 2; half++, l += 32) {
            UC_BYTES(joint + l) = sum[half];
            UC_BYTES(size + l) = _mm256_add_epi8(UC_BYTES(size + l), sum[half]);
            UC_BYTES(lone + l) =
                _mm256_sub_epi8(UC_BYTES(lone + l), _mm256_cmpeq_epi8(sum[half], one));
        }
    }
}

UC_AVX2 static void uc_close_cell_avx2(const uint8_t *size, uint8_t whole, size_t width,
                                       uint8_t *alone, uint8_t *useful) {
    const __m256i one = _mm256_set1_epi8(1), all = _mm256_set1_epi8((char)whole);
    for (size_t l = 0; l < width; l += 32) {
        const __m256i part = UC_BYTES(size + l);
        const __m256i smaller = _mm256_min_epu8(part, _mm256_subs_epu8(all, part));
        UC_BYTES(alone + l) =
            _mm256_sub_epi8(UC_BYTES(alone + l), _mm256_cmpeq_epi8(part, one));
        UC_BYTES(useful + l) = _mm256_or_si256(UC_BYTES(useful + l), smaller);
    }
}
#endif

static inline uc_add_class_fn uc_choose_add_class(int set) {
    return UC_CHOOSE(set, uc_add_class_portable, uc_add_class_portable, uc_add_class_avx2);
}

static inline uc_close_cell_fn uc_choose_close_cell(int set) {
    return UC_CHOOSE(set, uc_close_cell_portable, uc_close_cell_portable, uc_close_cell_avx2);
}

#endif
