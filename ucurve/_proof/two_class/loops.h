/* The loops of the proof's two-class path, compiled once per instruction set.
 *
 * A word holds up to 32 rows of class 0 in its low half and 32 of class 1 in its
 * high half. Rows are laid out so that most cells lie within one word. Such a cell
 * is then a single mask, and the loops over these have no branches.
 */
#ifndef UCURVE_PIECES_H
#define UCURVE_PIECES_H

#include <string.h>

#include "_kernels/bits.h"

#define UC_BLOCK 8 /* lanes in one pass of uc_lone */

typedef struct { uint64_t mask, word; } uc_piece;  /* the mask is never 0 */
typedef struct { uc_piece *first, *end; } uc_span; /* a cell of several pieces */

typedef struct {
    uc_piece *small; /* cells of one piece */
    uc_span *large;
    uc_piece *pieces[2], *ends[2]; /* those of the large cells, by side of a split */
    size_t n_small, n_large, n_pieces;
    int64_t alone; /* cells of one row, which are not listed */
} uc_cells;

typedef struct {
    int64_t small[33][64];    /* entropy of a cell, by its two class counts */
    const uint64_t *n_log_n;
    int32_t rough_small[33][64]; /* the same in fewer bits, to order candidates by */
    int32_t *rough_n_log_n;
} uc_tables;

typedef struct {
    uint64_t mask;     /* within one half of the word ... */
    uint32_t word;
    uint32_t position; /* ... goes to this row of the same half */
} uc_move;

typedef int64_t (*uc_split_fn)(const uc_cells *, const uint64_t *, const uc_tables *,
                               uc_cells *);

typedef struct {
    uc_split_fn split, split_mixed;
    int64_t (*entropy)(const uc_cells *, const uint64_t *, const uc_tables *, int64_t *);
    void (*lone)(const uc_cells *, const uint64_t **, size_t, uint64_t *, uint64_t *);
    void (*rough)(const uc_cells *, const uint64_t **, size_t, uint64_t *,
                  const uc_tables *, int32_t *);
    int64_t (*outside)(const uint64_t *, const uint64_t *, size_t);
    int64_t (*inside)(const uint64_t *, const uc_cells *);
    void (*move)(const uc_move *, size_t, const uint64_t *, uint64_t *);
} uc_binary_loops;

UC_INLINE uint64_t uc_ones(uint64_t x, const int set) {
#ifdef UC_X86
    if (set >= UC_POPCNT_SET) return (uint64_t)__builtin_popcountll(x);
#endif
    return (uint64_t)uc_popcount(x);
}
#define UC_LOW(x) uc_ones((uint32_t)(x), set)
#define UC_HIGH(x) uc_ones((x) >> 32, set)

UC_INLINE int64_t uc_large_entropy(const uc_tables *tables, uint64_t a, uint64_t b) {
    return (int64_t)(tables->n_log_n[a + b] - tables->n_log_n[a] - tables->n_log_n[b]);
}

/* Split every cell by a column and return the entropy. `mixed` drops pure cells. */
UC_INLINE int64_t uc_split(const uc_cells *in, const uint64_t *column,
                           const uc_tables *tables, uc_cells *out, const int mixed,
                           const int set) {
    uc_piece *small = out->small, *x = out->pieces[0], *y = out->pieces[1];
    uc_span *large = out->large;
    int64_t entropy = 0, alone = in->alone;
    for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t word = p->word, ones = p->mask & column[word], zeros = p->mask ^ ones;
#define UC_EMIT_SMALL(mask) { \
        const uint64_t a = UC_LOW(mask), b = UC_HIGH(mask); \
        const int64_t h = tables->small[a][b]; \
        *small = (uc_piece){mask, word}; \
        small += mixed ? h != 0 : a + b > 1; \
        alone += !mixed && a + b == 1; \
        entropy += h; }
        UC_EMIT_SMALL(ones)
        UC_EMIT_SMALL(zeros)
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uc_piece *x0 = x, *y0 = y;
        uint64_t xa = 0, xn = 0, ya = 0, yn = 0;
        for (const uc_piece *p = s->first, *end = s->end; p < end; p++) {
            const uint64_t word = p->word, ones = p->mask & column[word], zeros = p->mask ^ ones;
            *x = (uc_piece){ones, word}, x += ones != 0;
            *y = (uc_piece){zeros, word}, y += zeros != 0;
            xa += UC_LOW(ones), xn += uc_ones(ones, set);
            ya += UC_LOW(zeros), yn += uc_ones(zeros, set);
        }
#define UC_EMIT_LARGE(first, end, a, n) { \
        const int64_t h = uc_large_entropy(tables, a, n - a); \
        const int keep = mixed ? h != 0 : n > 1, several = keep & (end - first > 1); \
        *small = *first, small += keep & !several; \
        *large = (uc_span){first, end}, large += several; \
        end = first + ((end - first) & -(ptrdiff_t)several); \
        alone += !mixed && n == 1; \
        entropy += h; }
        UC_EMIT_LARGE(x0, x, xa, xn)
        UC_EMIT_LARGE(y0, y, ya, yn)
    }
    out->n_small = (size_t)(small - out->small);
    out->n_large = (size_t)(large - out->large);
    out->n_pieces = (size_t)((x - out->pieces[0]) + (y - out->pieces[1]));
    out->ends[0] = x, out->ends[1] = y;
    out->alone = alone;
    return entropy;
}

/* The entropy that uc_split would return, and the rows that would be alone. */
UC_INLINE int64_t uc_entropy(const uc_cells *in, const uint64_t *column,
                             const uc_tables *tables, int64_t *alone_out, const int set) {
    int64_t entropy = 0, alone = in->alone;
    for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
        const uint64_t xa = UC_LOW(x), xb = UC_HIGH(x), ya = UC_LOW(y), yb = UC_HIGH(y);
        entropy += tables->small[xa][xb] + tables->small[ya][yb];
        alone += (xa + xb == 1) + (ya + yb == 1);
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uint64_t xa = 0, xn = 0, ya = 0, yn = 0;
        for (const uc_piece *p = s->first, *end = s->end; p < end; p++) {
            const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
            xa += UC_LOW(x), xn += uc_ones(x, set), ya += UC_LOW(y), yn += uc_ones(y, set);
        }
        entropy += uc_large_entropy(tables, xa, xn - xa) + uc_large_entropy(tables, ya, yn - ya);
        alone += (xn == 1) + (yn == 1);
    }
    *alone_out = alone;
    return entropy;
}

/* For each of UC_BLOCK columns, the rows that a split by it leaves as the only one
 * of their class in their cell: word w of column l goes to lone[w * UC_BLOCK + l].
 * It needs no counting, since x & (x - 1) is 0 where a half has at most one row. */
UC_INLINE void uc_lone_plain(const uc_cells *in, const uint64_t *block, uint64_t *lone) {
#define UC_AT_MOST_ONE(low, high) ((low ? 0 : 0xffffffffULL) | (high ? 0 : ~0xffffffffULL))
    for (size_t c = 0; c < in->n_small + in->n_large; c++) {
        const int small = c < in->n_small;
        const uc_piece *first = small ? in->small + c : in->large[c - in->n_small].first;
        const uc_piece *end = small ? first + 1 : in->large[c - in->n_small].end;
        uint32_t seen[4][UC_BLOCK] = {{0}}, many[4][UC_BLOCK] = {{0}};
        for (const uc_piece *p = first; p < end; p++)
            for (int part = 0; part < 4; part++)
                for (int l = 0; l < UC_BLOCK; l++) {
                    const uint64_t side = block[p->word * UC_BLOCK + l] ^ (0 - (uint64_t)(part >> 1));
                    const uint32_t x = (uint32_t)((p->mask & side) >> (32 * (part & 1)));
                    many[part][l] |= (x & (x - 1)) | (seen[part][l] ? x : 0);
                    seen[part][l] |= x;
                }
        for (const uc_piece *p = first; p < end; p++)
            for (int l = 0; l < UC_BLOCK; l++) {
                const uint64_t column = block[p->word * UC_BLOCK + l];
                lone[p->word * UC_BLOCK + l] |=
                    p->mask & ((column & UC_AT_MOST_ONE(many[0][l], many[1][l])) |
                               (~column & UC_AT_MOST_ONE(many[2][l], many[3][l])));
            }
    }
}

/* The rough entropy after a split by each of UC_BLOCK columns. */
UC_INLINE void uc_rough_plain(const uc_cells *in, const uint64_t *block,
                              const uc_tables *tables, int32_t *out, const int set) {
    const int32_t *f = tables->rough_n_log_n;
    for (int l = 0; l < UC_BLOCK; l++) {
        int32_t entropy = 0;
        for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) {
            const uint64_t x = p->mask & block[p->word * UC_BLOCK + l], y = p->mask ^ x;
            entropy += tables->rough_small[UC_LOW(x)][UC_HIGH(x)] +
                       tables->rough_small[UC_LOW(y)][UC_HIGH(y)];
        }
        for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
            uint64_t xa = 0, xb = 0, ya = 0, yb = 0;
            for (const uc_piece *p = s->first; p < s->end; p++) {
                const uint64_t x = p->mask & block[p->word * UC_BLOCK + l], y = p->mask ^ x;
                xa += UC_LOW(x), xb += UC_HIGH(x), ya += UC_LOW(y), yb += UC_HIGH(y);
            }
            entropy += f[xa + xb] - f[xa] - f[xb] + f[ya + yb] - f[ya] - f[yb];
        }
        out[l] = entropy;
    }
}

/* The bits of x under the mask, packed at the bottom. */
UC_INLINE uint64_t uc_extract_plain(uint64_t x, uint64_t mask) {
    uint64_t packed = 0;
    for (int n = 0; mask; mask &= mask - 1, n++)
        packed |= ((x >> uc_lowest_bit(mask)) & 1) << n;
    return packed;
}

#ifdef UC_X86
#define UC_LOAD(words) _mm256_loadu_si256((const __m256i *)(words))

UC_AVX2 UC_INLINE __m256i uc_all_but_lowest(__m256i x) {
    return _mm256_and_si256(x, _mm256_add_epi32(x, _mm256_set1_epi32(-1)));
}

UC_AVX2 UC_INLINE void uc_add_lone(uint64_t *lone, __m256i x, __m256i many_x, __m256i y,
                                   __m256i many_y) {
    const __m256i zero = _mm256_setzero_si256();
    x = _mm256_and_si256(x, _mm256_cmpeq_epi32(many_x, zero));
    y = _mm256_and_si256(y, _mm256_cmpeq_epi32(many_y, zero));
    _mm256_storeu_si256((__m256i *)lone, _mm256_or_si256(UC_LOAD(lone), _mm256_or_si256(x, y)));
}

UC_AVX2 UC_INLINE void uc_lone_avx2(const uc_cells *in, const uint64_t *block, uint64_t *lone) {
#define UC_SIDES(p, v) \
    const __m256i mask = _mm256_set1_epi64x((long long)(p)->mask); \
    const size_t at = (p)->word * UC_BLOCK + 4 * v; \
    const __m256i x = _mm256_and_si256(mask, UC_LOAD(block + at)), y = _mm256_xor_si256(mask, x);
    for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uc_piece piece = *p;
        for (int v = 0; v < 2; v++) {
            UC_SIDES(&piece, v)
            uc_add_lone(lone + at, x, uc_all_but_lowest(x), y, uc_all_but_lowest(y));
        }
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        __m256i seen[4] = {{0}}, many[4] = {{0}};
        for (const uc_piece *p = s->first, *end = s->end; p < end; p++)
            for (int v = 0; v < 2; v++) {
                UC_SIDES(p, v)
                for (int i = 2 * v; i < 2 * v + 2; i++) {
                    const __m256i side = i & 1 ? y : x;
                    many[i] = _mm256_or_si256(
                        _mm256_or_si256(many[i], uc_all_but_lowest(side)),
                        _mm256_min_epu32(seen[i], side));
                    seen[i] = _mm256_or_si256(seen[i], side);
                }
            }
        for (const uc_piece *p = s->first, *end = s->end; p < end; p++) {
            const uc_piece piece = *p;
            for (int v = 0; v < 2; v++) {
                UC_SIDES(&piece, v)
                uc_add_lone(lone + at, x, many[2 * v], y, many[2 * v + 1]);
            }
        }
    }
}

/* For 8 lanes, the rows of each class under the mask: 16 bits each, class 0 lowest.
 * Lanes come in the order 0 1 4 5 2 3 6 7. */
UC_AVX2 UC_INLINE __m256i uc_class_counts(const uint64_t *lanes, uint64_t rows) {
    const __m256i mask = _mm256_set1_epi64x((long long)rows), each = _mm256_set1_epi8(1);
    const __m256i a = uc_popcount_bytes(_mm256_and_si256(mask, UC_LOAD(lanes)));
    const __m256i b = uc_popcount_bytes(_mm256_and_si256(mask, UC_LOAD(lanes + 4)));
    return _mm256_maddubs_epi16(
        _mm256_packus_epi16(_mm256_maddubs_epi16(a, each), _mm256_maddubs_epi16(b, each)), each);
}

UC_AVX2 UC_INLINE __m256i uc_rough_large(const int32_t *f, __m256i counts) {
    const __m256i a = _mm256_and_si256(counts, _mm256_set1_epi32(0xffff));
    const __m256i b = _mm256_srli_epi32(counts, 16);
    return _mm256_sub_epi32(
        _mm256_i32gather_epi32(f, _mm256_add_epi32(a, b), 4),
        _mm256_add_epi32(_mm256_i32gather_epi32(f, a, 4), _mm256_i32gather_epi32(f, b, 4)));
}

UC_AVX2 UC_INLINE void uc_rough_avx2(const uc_cells *in, const uint64_t *block,
                                     const uc_tables *tables, int32_t *out, const int set) {
    const int32_t *small = tables->rough_small[0], *f = tables->rough_n_log_n;
    __m256i entropy = _mm256_setzero_si256();
    for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) {
        const __m256i x = _mm256_madd_epi16(uc_class_counts(block + p->word * UC_BLOCK, p->mask),
                                            _mm256_set1_epi32(64 | 1 << 16));
        const __m256i y = _mm256_sub_epi32(
            _mm256_set1_epi32((int)(64 * UC_LOW(p->mask) + UC_HIGH(p->mask))), x);
        entropy = _mm256_add_epi32(entropy, _mm256_add_epi32(
            _mm256_i32gather_epi32(small, x, 4), _mm256_i32gather_epi32(small, y, 4)));
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        __m256i x = _mm256_setzero_si256();
        uint64_t all = 0;
        for (const uc_piece *p = s->first, *end = s->end; p < end; p++) {
            x = _mm256_add_epi16(x, uc_class_counts(block + p->word * UC_BLOCK, p->mask));
            all += UC_LOW(p->mask) | UC_HIGH(p->mask) << 16;
        }
        const __m256i y = _mm256_sub_epi16(_mm256_set1_epi32((int)all), x);
        entropy = _mm256_add_epi32(
            entropy, _mm256_add_epi32(uc_rough_large(f, x), uc_rough_large(f, y)));
    }
    _mm256_storeu_si256((__m256i *)out, _mm256_permute4x64_epi64(entropy, 0xd8));
}
#endif

UC_INLINE void uc_interleave(const uint64_t **columns, size_t words, uint64_t *block) {
    const uint64_t *column[UC_BLOCK];
    memcpy(column, columns, sizeof column);
    for (size_t w = 0; w < words; w++)
        for (int l = 0; l < UC_BLOCK; l++) block[w * UC_BLOCK + l] = column[l][w];
}

#define UC_BINARY_LOOPS(name, target, set, find_lone, rough, extract) \
    target static int64_t uc_split_##name(const uc_cells *in, const uint64_t *column, \
                                          const uc_tables *tables, uc_cells *out) { \
        return uc_split(in, column, tables, out, 0, set); \
    } \
    target static int64_t uc_split_mixed_##name(const uc_cells *in, const uint64_t *column, \
                                                const uc_tables *tables, uc_cells *out) { \
        return uc_split(in, column, tables, out, 1, set); \
    } \
    target static int64_t uc_entropy_##name(const uc_cells *in, const uint64_t *column, \
                                            const uc_tables *tables, int64_t *alone) { \
        return uc_entropy(in, column, tables, alone, set); \
    } \
    target static void uc_lone_in_##name(const uc_cells *in, const uint64_t **columns, \
                                      size_t words, uint64_t *block, uint64_t *lone) { \
        uc_interleave(columns, words, block); \
        memset(lone, 0, words * UC_BLOCK * sizeof *lone); \
        find_lone(in, block, lone); \
    } \
    target static void uc_rough_in_##name(const uc_cells *in, const uint64_t **columns, \
                                          size_t words, uint64_t *block, \
                                          const uc_tables *tables, int32_t *out) { \
        uc_interleave(columns, words, block); \
        rough(in, block, tables, out, set); \
    } \
    /* How many of one column's lone rows lie outside `rows`. */ \
    target static int64_t uc_outside_##name(const uint64_t *lone, const uint64_t *rows, \
                                            size_t words) { \
        uint64_t count = 0; \
        for (size_t w = 0; w < words; w++) count += uc_ones(lone[w * UC_BLOCK] & ~rows[w], set); \
        return (int64_t)count; \
    } \
    /* How many lie inside the cells. */ \
    target static int64_t uc_inside_##name(const uint64_t *lone, const uc_cells *in) { \
        uint64_t count = 0; \
        for (const uc_piece *p = in->small, *end = p + in->n_small; p < end; p++) \
            count += uc_ones(lone[p->word * UC_BLOCK] & p->mask, set); \
        for (int side = 0; side < 2; side++) \
            for (const uc_piece *p = in->pieces[side], *end = in->ends[side]; p < end; p++) \
                count += uc_ones(lone[p->word * UC_BLOCK] & p->mask, set); \
        return (int64_t)count; \
    } \
    /* Copy one column into a new layout, whose words start as 0. */ \
    target static void uc_move_##name(const uc_move *moves, size_t count, \
                                      const uint64_t *from, uint64_t *to) { \
        for (const uc_move *m = moves, *end = m + count; m < end; m++) { \
            const uint64_t rows = extract(from[m->word], m->mask) << (m->position & 31); \
            const int half = m->mask >> 32 ? 32 : 0; \
            to[m->position >> 5] |= (rows & 0xffffffffULL) << half; \
            to[(m->position >> 5) + 1] |= (rows >> 32) << half; \
        } \
    } \
    static const uc_binary_loops uc_loops_##name = { \
        uc_split_##name, uc_split_mixed_##name, uc_entropy_##name, uc_lone_in_##name, \
        uc_rough_in_##name, uc_outside_##name, uc_inside_##name, uc_move_##name};

UC_BINARY_LOOPS(portable, , UC_PORTABLE_SET, uc_lone_plain, uc_rough_plain, uc_extract_plain)
#ifdef UC_X86
UC_BINARY_LOOPS(popcnt, UC_POPCNT, UC_POPCNT_SET, uc_lone_plain, uc_rough_plain, uc_extract_plain)
UC_BINARY_LOOPS(avx2, UC_AVX2, UC_AVX2_SET, uc_lone_avx2, uc_rough_avx2, _pext_u64)
#endif

static inline uc_binary_loops uc_choose_loops(int set) {
    return UC_CHOOSE(set, uc_loops_portable, uc_loops_popcnt, uc_loops_avx2);
}

#endif
