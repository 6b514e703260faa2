/* The loops of the dense scan, compiled once for each instruction set.
 * dense.pyx describes the layout. */
#ifndef UCURVE_DENSE_H
#define UCURVE_DENSE_H

#include "_kernels/series.h"

#define UC_DENSE_LEVELS 16
#define UC_BYTE_VECTORS 31 /* so many popcounts of a byte can be added in a byte */

/* Rows that count 2 ** shift each: the words from the last segment's end to `end`. */
typedef struct { uint32_t end, shift; } uc_segment;
/* One class of one cell: its segments, its observations, and whether it ends a cell. */
typedef struct { uint32_t end, total, last; } uc_share;
/* The rows of a plane's word that go to a lane, from the bit `position` on. */
typedef struct { uint64_t mask, word, position; } uc_gather;

typedef struct {
    const uc_segment *segments;
    const uc_share *shares;
    const uc_gather *gathers;
    size_t n_shares, n_gathers, stride; /* a lane has `stride` words */
    const uc_series *of_cell, *of_class;
    int in_table; /* no count lies past the series' tables */
} uc_dense;

typedef struct {
    uint64_t *lanes;   /* one for each level but the last */
    uint32_t *margins; /* the observations of share s at level l: [s * levels + l] */
    int levels;
} uc_dense_atom;

typedef struct {
    /* Fill one lane, and its margins, from the rows at that level. */
    void (*fill)(const uc_dense *, const uint64_t *, const uc_dense_atom *, int);
    /* The cells' cost with one atom and each of the others added. */
    void (*costs)(const uc_dense *, const uc_dense_atom *, const uc_dense_atom *const *,
                  size_t, int64_t *);
} uc_dense_loops;

/* out[2 * i + j] = the rows that lane i of `a` shares with lane j of `b`. */
#define UC_TILE_ARGUMENTS \
    const uint64_t *a, const uint64_t *b, size_t stride, size_t w, size_t end, \
    const int na, const int nb, uint32_t *out, const int set

UC_INLINE void uc_tile_plain(UC_TILE_ARGUMENTS) {
    uint64_t sums[4] = {0};
    for (; w < end; w++)
        for (int i = 0; i < na; i++)
            for (int j = 0; j < nb; j++)
                sums[2 * i + j] += uc_ones(a[i * stride + w] & b[j * stride + w], set);
    for (int i = 0; i < 4; i++) out[i] = (uint32_t)sums[i];
}

#ifdef UC_X86
UC_AVX2 UC_INLINE void uc_tile_avx2(UC_TILE_ARGUMENTS) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i first = zero, second = zero; /* two counts in each 64 bits */
    do {
        const size_t stop = end - w > 4 * UC_BYTE_VECTORS ? w + 4 * UC_BYTE_VECTORS : end;
        __m256i sums[4] = {zero, zero, zero, zero};
        do {
            for (int i = 0; i < na; i++)
                for (int j = 0; j < nb; j++)
                    sums[2 * i + j] = _mm256_add_epi8(
                        sums[2 * i + j],
                        uc_popcount_bytes(_mm256_and_si256(UC_LOAD(a + i * stride + w),
                                                           UC_LOAD(b + j * stride + w))));
            w += 4;
        } while (w < stop);
        for (int i = 0; i < na; i++) {
            __m256i both = _mm256_sad_epu8(sums[2 * i], zero);
            if (nb == 2)
                both = _mm256_or_si256(
                    both, _mm256_slli_epi64(_mm256_sad_epu8(sums[2 * i + 1], zero), 32));
            if (i) second = _mm256_add_epi32(second, both);
            else first = _mm256_add_epi32(first, both);
        }
    } while (w < end);
    first = _mm256_add_epi32(_mm256_unpacklo_epi64(first, second),
                             _mm256_unpackhi_epi64(first, second));
    _mm_storeu_si128((__m128i *)out, _mm_add_epi32(_mm256_castsi256_si128(first),
                                                   _mm256_extracti128_si256(first, 1)));
}
#endif

#define UC_DENSE_TERM(series, table, n) (in_table ? table[n] : uc_term(series, n))

/* `la`, `lb` and `in_table` are constants for the common shapes, whose loops unroll. */
#define UC_DENSE_LOOPS(name, target, set, tile, extract) \
    target UC_INLINE int64_t uc_pair_##name(const uc_dense *d, const uc_dense_atom *a, \
                                            const uc_dense_atom *b, const int la, \
                                            const int lb, const int in_table) { \
        uint32_t n[UC_DENSE_LEVELS * UC_DENSE_LEVELS], size[UC_DENSE_LEVELS * UC_DENSE_LEVELS]; \
        const uint64_t *of_cell = d->of_cell->table, *of_class = d->of_class->table; \
        const uint32_t *ma = a->margins, *mb = b->margins; \
        const size_t stride = d->stride; \
        uint64_t cost = 0; \
        size_t segment = 0, w = 0; \
        for (int i = 0; i < la * lb; i++) size[i] = 0; \
        for (const uc_share *s = d->shares, *end = s + d->n_shares; s < end; s++) { \
            for (int i = 0; i < la * lb; i++) n[i] = 0; \
            do { \
                const uc_segment part = d->segments[segment]; \
                for (int i = 0; i < la - 1; i += 2) \
                    for (int j = 0; j < lb - 1; j += 2) { \
                        const uint64_t *x = a->lanes + i * stride, *y = b->lanes + j * stride; \
                        const int wide = j + 2 < lb, tall = i + 2 < la; \
                        uint32_t t[4]; \
                        if (tall && wide) tile(x, y, stride, w, part.end, 2, 2, t, set); \
                        else if (tall) tile(x, y, stride, w, part.end, 2, 1, t, set); \
                        else if (wide) tile(x, y, stride, w, part.end, 1, 2, t, set); \
                        else tile(x, y, stride, w, part.end, 1, 1, t, set); \
                        for (int p = 0; p <= tall; p++) \
                            for (int q = 0; q <= wide; q++) \
                                n[(i + p) * lb + j + q] += t[2 * p + q] << part.shift; \
                    } \
                w = part.end; \
            } while (++segment < s->end); \
            /* The counts with a last level are what the margins leave. */ \
            for (int j = 0; j < lb - 1; j++) { \
                uint32_t rest = mb[j]; \
                for (int i = 0; i < la - 1; i++) rest -= n[i * lb + j]; \
                n[(la - 1) * lb + j] = rest; \
            } \
            for (int i = 0; i < la; i++) { \
                uint32_t rest = ma[i]; \
                for (int j = 0; j < lb - 1; j++) rest -= n[i * lb + j]; \
                n[i * lb + lb - 1] = rest; \
            } \
            for (int i = 0; i < la * lb; i++) { \
                cost -= UC_DENSE_TERM(d->of_class, of_class, n[i]); \
                size[i] += n[i]; \
            } \
            if (s->last) \
                for (int i = 0; i < la * lb; i++) { \
                    cost += UC_DENSE_TERM(d->of_cell, of_cell, size[i]); \
                    size[i] = 0; \
                } \
            ma += la, mb += lb; \
        } \
        return (int64_t)cost; \
    } \
    target static void uc_costs_##name(const uc_dense *d, const uc_dense_atom *a, \
                                       const uc_dense_atom *const *others, size_t count, \
                                       int64_t *out) { \
        for (size_t i = 0; i < count; i++) { \
            const uc_dense_atom *b = others[i]; \
            const int shape = d->in_table && a->levels == b->levels ? a->levels : 0; \
            out[i] = shape == 2   ? uc_pair_##name(d, a, b, 2, 2, 1) \
                     : shape == 3 ? uc_pair_##name(d, a, b, 3, 3, 1) \
                     : shape == 4 ? uc_pair_##name(d, a, b, 4, 4, 1) \
                                  : uc_pair_##name(d, a, b, a->levels, b->levels, d->in_table); \
        } \
    } \
    target static void uc_fill_##name(const uc_dense *d, const uint64_t *rows, \
                                      const uc_dense_atom *atom, int level) { \
        uint64_t *lane = atom->lanes + level * d->stride; \
        size_t segment = 0, w = 0; \
        memset(lane, 0, d->stride * sizeof *lane); \
        for (const uc_gather *g = d->gathers, *end = g + d->n_gathers; g < end; g++) { \
            const uint64_t bits = extract(rows[g->word], g->mask), shift = g->position & 63; \
            const uint64_t over = bits >> 1 >> (63 - shift); \
            lane[g->position >> 6] |= bits << shift; \
            lane[(g->position >> 6) + (over != 0)] |= over; \
        } \
        for (size_t s = 0; s < d->n_shares; s++) { \
            uint32_t count = 0, *margins = atom->margins + s * atom->levels; \
            for (; segment < d->shares[s].end; segment++) \
                for (; w < d->segments[segment].end; w++) \
                    count += (uint32_t)uc_ones(lane[w], set) << d->segments[segment].shift; \
            if (level == 0) margins[atom->levels - 1] = d->shares[s].total; \
            margins[level] = count; \
            margins[atom->levels - 1] -= count; \
        } \
    } \
    static const uc_dense_loops uc_dense_##name = {uc_fill_##name, uc_costs_##name};

UC_DENSE_LOOPS(portable, , UC_PORTABLE_SET, uc_tile_plain, uc_extract_plain)
#ifdef UC_X86
UC_DENSE_LOOPS(popcnt, UC_POPCNT, UC_POPCNT_SET, uc_tile_plain, uc_extract_plain)
UC_DENSE_LOOPS(avx2, UC_AVX2, UC_AVX2_SET, uc_tile_avx2, uc_extract_plain)
UC_DENSE_LOOPS(pext, UC_AVX2, UC_PEXT_SET, uc_tile_avx2, _pext_u64)
#endif

static inline uc_dense_loops uc_choose_dense(int set) {
    return UC_CHOOSE(set, uc_dense_portable, uc_dense_popcnt,
                     (set >= UC_PEXT_SET ? uc_dense_pext : uc_dense_avx2));
}

#endif
