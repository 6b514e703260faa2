/* The loop that sums atoms out of a cube. cube.pyx describes the layout. */
#ifndef UCURVE_CUBE_H
#define UCURVE_CUBE_H

#include "_kernels/bits.h"

#define UC_CUBE_LANES 32 /* cells side by side */
#define UC_CUBE_SMALL 16 /* counts below this have rough terms */

/* Make one subset's histogram from another's, and add up its cost. The source has the
 * shape [outer][levels][inner], in entries; with one level, it is already there. */
typedef struct { uint32_t source, target, outer, levels, inner, subset; } uc_cube_step;

typedef struct {
    size_t classes;
    const uint64_t *of_cell, *of_class;
    /* The low and the high byte of each rough term: for cells, then for classes. */
    uint8_t rough[4][UC_CUBE_SMALL];
    int64_t *exact_sums, *rough_sums; /* by subset */
} uc_cube;

/* It returns how many cells were too large for rough terms. */
typedef size_t (*uc_cube_fn)(const uc_cube *, const uc_cube_step *, size_t, uint16_t *);

UC_INLINE uint64_t uc_cube_exact(const uc_cube *cube, const uint16_t *lane) {
    uint64_t cost = cube->of_cell[*lane];
    for (size_t k = 1; k <= cube->classes; k++) cost -= cube->of_class[lane[k * UC_CUBE_LANES]];
    return cost;
}

UC_INLINE void uc_cube_sum_out(const uc_cube_step *step, size_t width, uint16_t *counts) {
    const size_t run = step->inner * width;
    const uint16_t *source = counts + step->source * width;
    uint16_t *__restrict target = counts + step->target * width;
    for (size_t o = 0; o < step->outer; o++, target += run, source += step->levels * run) {
        for (size_t at = 0; at < run; at += UC_CUBE_LANES)
            for (size_t l = at; l < at + UC_CUBE_LANES; l++)
                target[l] = (uint16_t)(source[l] + source[run + l]);
        for (size_t level = 2; level < step->levels; level++)
            for (size_t l = 0; l < run; l++) target[l] += source[level * run + l];
    }
}

static size_t uc_cube_portable(const uc_cube *cube, const uc_cube_step *step, size_t count,
                               uint16_t *counts) {
    const size_t width = (cube->classes + 1) * UC_CUBE_LANES;
    int32_t of_cell[UC_CUBE_SMALL], of_class[UC_CUBE_SMALL];
    size_t large = 0;
    for (int n = 0; n < UC_CUBE_SMALL; n++) {
        of_cell[n] = cube->rough[0][n] | cube->rough[1][n] << 8;
        of_class[n] = cube->rough[2][n] | cube->rough[3][n] << 8;
    }
    for (; count; count--, step++) {
        const uint16_t *entry = counts + step->target * width;
        uint64_t exact = 0;
        int64_t rough = 0;
        if (step->levels > 1) uc_cube_sum_out(step, width, counts);
        for (size_t e = step->outer * step->inner; e; e--, entry += width)
            for (const uint16_t *lane = entry; lane < entry + UC_CUBE_LANES; lane++) {
                if (*lane >= UC_CUBE_SMALL) {
                    exact += uc_cube_exact(cube, lane), large++;
                    continue;
                }
                rough += of_cell[*lane];
                for (size_t k = 1; k <= cube->classes; k++)
                    rough -= of_class[lane[k * UC_CUBE_LANES]];
            }
        cube->exact_sums[step->subset] += (int64_t)exact;
        cube->rough_sums[step->subset] += rough;
    }
    return large;
}

#ifdef UC_X86
/* One count for all lanes as bytes, in the order 0-7, 16-23, 8-15, 24-31. With `run`,
 * it is first made as the sum of two entries. */
UC_AVX2 UC_INLINE __m256i uc_cube_bytes(uint16_t *target, const uint16_t *source, size_t run) {
    __m256i a = UC_LOAD(source), b = UC_LOAD(source + 16);
    if (run) {
        UC_STORE(target, a = _mm256_add_epi16(a, UC_LOAD(source + run)));
        UC_STORE(target + 16, b = _mm256_add_epi16(b, UC_LOAD(source + run + 16)));
    }
    return _mm256_packus_epi16(a, b);
}

UC_AVX2 UC_INLINE __m256i uc_cube_look_up(__m256i table, __m256i counts) {
    return _mm256_sad_epu8(_mm256_shuffle_epi8(table, counts), _mm256_setzero_si256());
}

UC_AVX2 UC_INLINE size_t uc_cube_step_avx2(const uc_cube *cube, const uc_cube_step *step,
                                           uint16_t *counts, const size_t classes,
                                           const int fused) {
    const size_t width = (classes + 1) * UC_CUBE_LANES, run = fused ? step->inner * width : 0;
    uint16_t *target = counts + step->target * width;
    const uint16_t *source = fused ? counts + step->source * width : target;
    __m256i table[4], low = _mm256_setzero_si256(), high = low;
    uint64_t exact = 0;
    int64_t sums[4];
    size_t large = 0;
    for (int i = 0; i < 4; i++)
        table[i] = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)cube->rough[i]));
    for (size_t o = step->outer; o; o--, source += run)
        for (size_t i = step->inner; i; i--, source += width, target += width) {
            /* A byte with its top bit set looks up 0, which leaves large cells out. */
            const __m256i size = _mm256_adds_epu8(uc_cube_bytes(target, source, run),
                                                  _mm256_set1_epi8(128 - UC_CUBE_SMALL));
            const __m256i out = _mm256_and_si256(size, _mm256_set1_epi8(-128));
            low = _mm256_add_epi64(low, uc_cube_look_up(table[0], size));
            high = _mm256_add_epi64(high, uc_cube_look_up(table[1], size));
            for (size_t at = UC_CUBE_LANES; at < width; at += UC_CUBE_LANES) {
                const __m256i n = _mm256_or_si256(uc_cube_bytes(target + at, source + at, run), out);
                low = _mm256_sub_epi64(low, uc_cube_look_up(table[2], n));
                high = _mm256_sub_epi64(high, uc_cube_look_up(table[3], n));
            }
            uint32_t lanes = (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(size, 0xd8));
            for (; lanes; lanes &= lanes - 1, large++) {
                const uint16_t *lane = target + uc_lowest_bit(lanes);
                exact += cube->of_cell[*lane];
                for (size_t k = 1; k <= classes; k++) exact -= cube->of_class[lane[k * UC_CUBE_LANES]];
            }
        }
    UC_STORE(sums, _mm256_add_epi64(low, _mm256_slli_epi64(high, 8)));
    cube->exact_sums[step->subset] += (int64_t)exact;
    cube->rough_sums[step->subset] += sums[0] + sums[1] + sums[2] + sums[3];
    return large;
}

UC_AVX2 static size_t uc_cube_avx2(const uc_cube *cube, const uc_cube_step *step, size_t count,
                                   uint16_t *counts) {
    const size_t classes = cube->classes;
    size_t large = 0;
    for (; count; count--, step++) {
        if (step->levels > 2) uc_cube_sum_out(step, (classes + 1) * UC_CUBE_LANES, counts);
        large += step->levels != 2 ? uc_cube_step_avx2(cube, step, counts, classes, 0)
                 : classes == 2    ? uc_cube_step_avx2(cube, step, counts, 2, 1)
                                   : uc_cube_step_avx2(cube, step, counts, classes, 1);
    }
    return large;
}
#endif

static inline uc_cube_fn uc_choose_cube(int set) {
    return UC_CHOOSE(set, uc_cube_portable, uc_cube_portable, uc_cube_avx2);
}

#endif
