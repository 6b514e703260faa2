/* The loops of the proof's two-class path, compiled once per instruction set.
 *
 * A word holds up to 32 rows of class 0 in its low half and 32 of class 1 in its
 * high half. Rows are laid out so that most cells lie within one word. Such a cell
 * is then a single mask, and the loops over these have no branches.
 */
#ifndef UCURVE_TWO_CLASS_LOOPS_H
#define UCURVE_TWO_CLASS_LOOPS_H

#include "_kernels/bits.h"

#define UC_OCTET 8 /* lanes that one pass takes, interleaved word by word */
#define UC_TINY 8  /* a tiny cell has fewer rows of each class */

typedef struct { uint64_t mask, word; } uc_half_fragment;  /* the mask is never 0 */
typedef struct { uc_half_fragment *first, *end; } uc_span; /* a cell of several fragments */

typedef struct {
    uc_half_fragment *small; /* cells of one fragment */
    uc_span *large;
    uc_half_fragment *fragments[2], *ends[2]; /* those of the large cells, by side of a division */
    size_t n_small, n_large, n_fragments;
    int64_t alone; /* cells of one row, which are not listed */
} uc_division;

/* One of the fit, the price and the whole cost. With a and b rows of the two classes,
 * a cell is worth of_cell[a + b] - of_class[a] - of_class[b]. */
typedef struct {
    int64_t small[33][64]; /* that value, for a cell within one word */
    const uint64_t *of_cell, *of_class;
    /* The same in fewer bits, and never more, for eight lanes at a time. */
    int32_t rough_small[33][64];
    /* Both parts of a tiny cell in one look: [a][b][the a of one part][its b]. */
    int32_t rough_parts[UC_TINY][UC_TINY][UC_TINY][UC_TINY];
    int32_t *rough_of_cell, *rough_of_class;
} uc_tables;

typedef struct {
    uint64_t mask;     /* within one half of the word ... */
    uint32_t word;
    uint32_t position; /* ... goes to this row of the same half */
} uc_move;

typedef int64_t (*uc_divide_fn)(const uc_division *, const uint64_t *, const uc_tables *,
                               uc_division *);

typedef struct {
    uc_divide_fn divide, divide_mixed;
    int64_t (*value)(const uc_division *, const uint64_t *, const uc_tables *);
    void (*solitary)(const uc_division *, const uint64_t **, size_t, uint64_t *, uint64_t *);
    void (*rough)(const uc_division *, const uint64_t **, size_t, uint64_t *,
                  const uc_tables *, int32_t *);
    int64_t (*outside)(const uint64_t *, const uint64_t *, size_t);
    int64_t (*inside)(const uint64_t *, const uc_division *);
    void (*move)(const uc_move *, size_t, const uint64_t *, uint64_t *);
} uc_two_class_loops;

#define UC_LOW(x) uc_ones((uint32_t)(x), set)
#define UC_HIGH(x) uc_ones((x) >> 32, set)

UC_INLINE int64_t uc_large_value(const uc_tables *tables, uint64_t a, uint64_t b) {
    return (int64_t)(tables->of_cell[a + b] - tables->of_class[a] - tables->of_class[b]);
}

/* Divide every cell by a column and return the fit. `mixed` drops pure cells. */
UC_INLINE int64_t uc_divide(const uc_division *in, const uint64_t *column,
                           const uc_tables *tables, uc_division *out, const int mixed,
                           const int set) {
    uc_half_fragment *small = out->small, *x = out->fragments[0], *y = out->fragments[1];
    uc_span *large = out->large;
    int64_t value = 0, alone = in->alone;
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t word = p->word, ones = p->mask & column[word], zeros = p->mask ^ ones;
#define UC_EMIT_SMALL(mask) { \
        const uint64_t a = UC_LOW(mask), b = UC_HIGH(mask); \
        const int64_t h = tables->small[a][b]; \
        *small = (uc_half_fragment){mask, word}; \
        small += mixed ? h != 0 : a + b > 1; \
        alone += !mixed && a + b == 1; \
        value += h; }
        UC_EMIT_SMALL(ones)
        UC_EMIT_SMALL(zeros)
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uc_half_fragment *x0 = x, *y0 = y;
        uint64_t xa = 0, xn = 0, ya = 0, yn = 0;
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            const uint64_t word = p->word, ones = p->mask & column[word], zeros = p->mask ^ ones;
            *x = (uc_half_fragment){ones, word}, x += ones != 0;
            *y = (uc_half_fragment){zeros, word}, y += zeros != 0;
            xa += UC_LOW(ones), xn += uc_ones(ones, set);
            ya += UC_LOW(zeros), yn += uc_ones(zeros, set);
        }
#define UC_EMIT_LARGE(first, end, a, n) { \
        const int64_t h = uc_large_value(tables, a, n - a); \
        const int keep = mixed ? h != 0 : n > 1, several = keep & (end - first > 1); \
        *small = *first, small += keep & !several; \
        *large = (uc_span){first, end}, large += several; \
        end = first + ((end - first) & -(ptrdiff_t)several); \
        alone += !mixed && n == 1; \
        value += h; }
        UC_EMIT_LARGE(x0, x, xa, xn)
        UC_EMIT_LARGE(y0, y, ya, yn)
    }
    out->n_small = (size_t)(small - out->small);
    out->n_large = (size_t)(large - out->large);
    out->n_fragments = (size_t)((x - out->fragments[0]) + (y - out->fragments[1]));
    out->ends[0] = x, out->ends[1] = y;
    out->alone = alone;
    return value;
}

/* The value of the listed cells after a division by a column. */
UC_INLINE int64_t uc_value(const uc_division *in, const uint64_t *column,
                           const uc_tables *tables, const int set) {
    int64_t value = 0;
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
        const uint64_t xa = UC_LOW(x), xb = UC_HIGH(x), ya = UC_LOW(y), yb = UC_HIGH(y);
        value += tables->small[xa][xb] + tables->small[ya][yb];
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uint64_t xa = 0, xn = 0, ya = 0, yn = 0;
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
            xa += UC_LOW(x), xn += uc_ones(x, set), ya += UC_LOW(y), yn += uc_ones(y, set);
        }
        value += uc_large_value(tables, xa, xn - xa) + uc_large_value(tables, ya, yn - ya);
    }
    return value;
}

/* For each of UC_OCTET columns, the rows that a division by it leaves solitary, that
 * is, alone or lone: word w of column l goes to solitary[w * UC_OCTET + l].
 * It needs no counting, since x & (x - 1) is 0 where a half has at most one row. */
UC_INLINE void uc_solitary_plain(const uc_division *in, const uint64_t *octet, uint64_t *solitary) {
#define UC_AT_MOST_ONE(low, high) ((low ? 0 : 0xffffffffULL) | (high ? 0 : ~0xffffffffULL))
    for (size_t c = 0; c < in->n_small + in->n_large; c++) {
        const int small = c < in->n_small;
        const uc_half_fragment *first = small ? in->small + c : in->large[c - in->n_small].first;
        const uc_half_fragment *end = small ? first + 1 : in->large[c - in->n_small].end;
        uint32_t seen[4][UC_OCTET] = {{0}}, many[4][UC_OCTET] = {{0}};
        for (const uc_half_fragment *p = first; p < end; p++)
            for (int part = 0; part < 4; part++)
                for (int l = 0; l < UC_OCTET; l++) {
                    const uint64_t side = octet[p->word * UC_OCTET + l] ^ (0 - (uint64_t)(part >> 1));
                    const uint32_t x = (uint32_t)((p->mask & side) >> (32 * (part & 1)));
                    many[part][l] |= (x & (x - 1)) | (seen[part][l] ? x : 0);
                    seen[part][l] |= x;
                }
        for (const uc_half_fragment *p = first; p < end; p++)
            for (int l = 0; l < UC_OCTET; l++) {
                const uint64_t column = octet[p->word * UC_OCTET + l];
                solitary[p->word * UC_OCTET + l] |=
                    p->mask & ((column & UC_AT_MOST_ONE(many[0][l], many[1][l])) |
                               (~column & UC_AT_MOST_ONE(many[2][l], many[3][l])));
            }
    }
}

/* The rough value after a division by each of UC_OCTET columns. */
UC_INLINE void uc_rough_plain(const uc_division *in, const uint64_t *octet,
                              const uc_tables *tables, int32_t *out, const int set) {
    const int32_t *f = tables->rough_of_cell, *g = tables->rough_of_class;
    for (int l = 0; l < UC_OCTET; l++) {
        int32_t value = 0;
        for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
            const uint64_t x = p->mask & octet[p->word * UC_OCTET + l], y = p->mask ^ x;
            value += tables->rough_small[UC_LOW(x)][UC_HIGH(x)] +
                       tables->rough_small[UC_LOW(y)][UC_HIGH(y)];
        }
        for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
            uint64_t xa = 0, xb = 0, ya = 0, yb = 0;
            for (const uc_half_fragment *p = s->first; p < s->end; p++) {
                const uint64_t x = p->mask & octet[p->word * UC_OCTET + l], y = p->mask ^ x;
                xa += UC_LOW(x), xb += UC_HIGH(x), ya += UC_LOW(y), yb += UC_HIGH(y);
            }
            value += f[xa + xb] - g[xa] - g[xb] + f[ya + yb] - g[ya] - g[yb];
        }
        out[l] = value;
    }
}

#ifdef UC_X86
UC_AVX2 UC_INLINE __m256i uc_all_but_lowest(__m256i x) {
    return _mm256_and_si256(x, _mm256_add_epi32(x, _mm256_set1_epi32(-1)));
}

UC_AVX2 UC_INLINE void uc_add_solitary(uint64_t *solitary, __m256i x, __m256i many_x, __m256i y,
                                   __m256i many_y) {
    const __m256i zero = _mm256_setzero_si256();
    x = _mm256_and_si256(x, _mm256_cmpeq_epi32(many_x, zero));
    y = _mm256_and_si256(y, _mm256_cmpeq_epi32(many_y, zero));
    _mm256_storeu_si256((__m256i *)solitary, _mm256_or_si256(UC_LOAD(solitary), _mm256_or_si256(x, y)));
}

UC_AVX2 UC_INLINE void uc_solitary_avx2(const uc_division *in, const uint64_t *octet, uint64_t *solitary) {
#define UC_SIDES(p, v) \
    const __m256i mask = _mm256_set1_epi64x((long long)(p)->mask); \
    const size_t at = (p)->word * UC_OCTET + 4 * v; \
    const __m256i x = _mm256_and_si256(mask, UC_LOAD(octet + at)), y = _mm256_xor_si256(mask, x);
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uc_half_fragment fragment = *p;
        for (int v = 0; v < 2; v++) {
            UC_SIDES(&fragment, v)
            uc_add_solitary(solitary + at, x, uc_all_but_lowest(x), y, uc_all_but_lowest(y));
        }
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        __m256i seen[4] = {{0}}, many[4] = {{0}};
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++)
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
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            const uc_half_fragment fragment = *p;
            for (int v = 0; v < 2; v++) {
                UC_SIDES(&fragment, v)
                uc_add_solitary(solitary + at, x, many[2 * v], y, many[2 * v + 1]);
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

UC_AVX2 UC_INLINE __m256i uc_rough_large(const uc_tables *tables, __m256i counts) {
    const int32_t *f = tables->rough_of_cell, *g = tables->rough_of_class;
    const __m256i a = _mm256_and_si256(counts, _mm256_set1_epi32(0xffff));
    const __m256i b = _mm256_srli_epi32(counts, 16);
    return _mm256_sub_epi32(
        _mm256_i32gather_epi32(f, _mm256_add_epi32(a, b), 4),
        _mm256_add_epi32(_mm256_i32gather_epi32(g, a, 4), _mm256_i32gather_epi32(g, b, 4)));
}

UC_AVX2 UC_INLINE void uc_rough_avx2(const uc_division *in, const uint64_t *octet,
                                     const uc_tables *tables, int32_t *out, const int set) {
    const int32_t *small = tables->rough_small[0];
    __m256i value = _mm256_setzero_si256();
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const __m256i counts = uc_class_counts(octet + p->word * UC_OCTET, p->mask);
        const uint64_t a = UC_LOW(p->mask), b = UC_HIGH(p->mask);
        if ((a | b) < UC_TINY) {
            const __m256i part = _mm256_madd_epi16(counts, _mm256_set1_epi32(UC_TINY | 1 << 16));
            value = _mm256_add_epi32(
                value, _mm256_i32gather_epi32(tables->rough_parts[a][b][0], part, 4));
            continue;
        }
        const __m256i x = _mm256_madd_epi16(counts, _mm256_set1_epi32(64 | 1 << 16));
        const __m256i y = _mm256_sub_epi32(_mm256_set1_epi32((int)(64 * a + b)), x);
        value = _mm256_add_epi32(value, _mm256_add_epi32(
            _mm256_i32gather_epi32(small, x, 4), _mm256_i32gather_epi32(small, y, 4)));
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        __m256i x = _mm256_setzero_si256();
        uint64_t all = 0;
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            x = _mm256_add_epi16(x, uc_class_counts(octet + p->word * UC_OCTET, p->mask));
            all += UC_LOW(p->mask) | UC_HIGH(p->mask) << 16;
        }
        const __m256i y = _mm256_sub_epi16(_mm256_set1_epi32((int)all), x);
        value = _mm256_add_epi32(
            value, _mm256_add_epi32(uc_rough_large(tables, x), uc_rough_large(tables, y)));
    }
    _mm256_storeu_si256((__m256i *)out, _mm256_permute4x64_epi64(value, 0xd8));
}
#endif

UC_INLINE void uc_interleave(const uint64_t **columns, size_t words, uint64_t *octet) {
    const uint64_t *column[UC_OCTET];
    memcpy(column, columns, sizeof column);
    for (size_t w = 0; w < words; w++)
        for (int l = 0; l < UC_OCTET; l++) octet[w * UC_OCTET + l] = column[l][w];
}

#define UC_TWO_CLASS_LOOPS(name, target, set, find_solitary, rough, extract) \
    target static int64_t uc_divide_##name(const uc_division *in, const uint64_t *column, \
                                          const uc_tables *tables, uc_division *out) { \
        return uc_divide(in, column, tables, out, 0, set); \
    } \
    target static int64_t uc_divide_mixed_##name(const uc_division *in, const uint64_t *column, \
                                                const uc_tables *tables, uc_division *out) { \
        return uc_divide(in, column, tables, out, 1, set); \
    } \
    target static int64_t uc_value_##name(const uc_division *in, const uint64_t *column, \
                                          const uc_tables *tables) { \
        return uc_value(in, column, tables, set); \
    } \
    target static void uc_solitary_in_##name(const uc_division *in, const uint64_t **columns, \
                                      size_t words, uint64_t *octet, uint64_t *solitary) { \
        uc_interleave(columns, words, octet); \
        memset(solitary, 0, words * UC_OCTET * sizeof *solitary); \
        find_solitary(in, octet, solitary); \
    } \
    target static void uc_rough_in_##name(const uc_division *in, const uint64_t **columns, \
                                          size_t words, uint64_t *octet, \
                                          const uc_tables *tables, int32_t *out) { \
        uc_interleave(columns, words, octet); \
        rough(in, octet, tables, out, set); \
    } \
    /* How many of one column's solitary rows lie outside `rows`. */ \
    target static int64_t uc_outside_##name(const uint64_t *solitary, const uint64_t *rows, \
                                            size_t words) { \
        uint64_t count = 0; \
        for (size_t w = 0; w < words; w++) count += uc_ones(solitary[w * UC_OCTET] & ~rows[w], set); \
        return (int64_t)count; \
    } \
    /* How many lie inside the cells. */ \
    target static int64_t uc_inside_##name(const uint64_t *solitary, const uc_division *in) { \
        uint64_t count = 0; \
        for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) \
            count += uc_ones(solitary[p->word * UC_OCTET] & p->mask, set); \
        for (int side = 0; side < 2; side++) \
            for (const uc_half_fragment *p = in->fragments[side], *end = in->ends[side]; p < end; p++) \
                count += uc_ones(solitary[p->word * UC_OCTET] & p->mask, set); \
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
    static const uc_two_class_loops uc_loops_##name = { \
        uc_divide_##name, uc_divide_mixed_##name, uc_value_##name, uc_solitary_in_##name, \
        uc_rough_in_##name, uc_outside_##name, uc_inside_##name, uc_move_##name};

UC_TWO_CLASS_LOOPS(portable, , UC_PORTABLE_SET, uc_solitary_plain, uc_rough_plain, uc_extract_plain)
#ifdef UC_X86
UC_TWO_CLASS_LOOPS(popcnt, UC_POPCNT, UC_POPCNT_SET, uc_solitary_plain, uc_rough_plain, uc_extract_plain)
UC_TWO_CLASS_LOOPS(avx2, UC_AVX2, UC_AVX2_SET, uc_solitary_avx2, uc_rough_avx2, uc_extract_plain)
UC_TWO_CLASS_LOOPS(pext, UC_AVX2, UC_PEXT_SET, uc_solitary_avx2, uc_rough_avx2, _pext_u64)
#endif

static inline uc_two_class_loops uc_choose_loops(int set) {
    return UC_CHOOSE(set, uc_loops_portable, uc_loops_popcnt,
                     (set >= UC_PEXT_SET ? uc_loops_pext : uc_loops_avx2));
}

#endif
