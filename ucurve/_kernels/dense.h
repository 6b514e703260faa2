/* The loops of the dense scan, compiled once for each instruction set.
 * dense.pyx describes the layout. */
#ifndef UCURVE_DENSE_H
#define UCURVE_DENSE_H

#include "_kernels/counting.h"
#include "_kernels/series.h"

#define UC_STRIP_LANES 256
#define UC_STRIP_WORDS (UC_STRIP_LANES / 64)
#define UC_STEP 16        /* rows that are added at once; a list is padded to this */
#define UC_MOST_STEPS 255 /* so many carries fit in a byte */

/* Rows that count 2 ** shift each: the fragments from the last segment's end to `end`. */
typedef struct { uint32_t end, shift; } uc_segment;
/* One class of one cell: its segments, its observations, and whether it ends a cell. */
typedef struct { uint32_t end, total, last; } uc_share;

typedef struct {
    const uc_fragment *fragments;
    const uc_segment *segments;
    const uc_share *shares;
    size_t n_segments, n_shares;
    uint32_t blank; /* the place of a row of zeros, which pads the lists */
    const uc_series *of_cell, *of_class;
    int in_table; /* no count lies past the series' tables */
} uc_dense;

/* The rows of an atom at each level but the last. */
typedef struct {
    uint32_t *rows;   /* their places in a strip, by level and then by segment */
    uint32_t *starts; /* in `rows`, of level l and segment g: [l * n_segments + g] */
    uint32_t *totals; /* the observations of share s at level l: [s * levels + l] */
    uint32_t *counts; /* of the cell and the strip in hand: [share][level][lane] */
    int levels;
} uc_listing;

/* An atom of a strip, whose lanes start at `lane`. */
typedef struct { uint16_t lane, levels; } uc_seat;

/* A first atom, some atoms of one strip, and the cost of the cells with each pair. */
typedef struct {
    const uc_listing *first;
    const uc_seat *seats;
    size_t count;
    int64_t costs[UC_STRIP_LANES];
} uc_pairing;

typedef struct {
    /* List the rows of a bitset as one level. The levels must come in order. */
    void (*list)(const uc_dense *, const uint64_t *, const uc_listing *, int);
    /* Count each lane of a strip in each share, from a listing of all the rows. */
    void (*margins)(const uc_dense *, const uint64_t *, const uc_listing *, uint32_t *);
    /* Add to the costs of some pairings, given the strip and its margins. */
    void (*costs)(const uc_dense *, const uint64_t *, const uint32_t *, uc_pairing *, size_t);
} uc_dense_loops;

/* The places of the rows that a byte's bits stand for. */
static uint32_t uc_byte_places[256][8]
#ifdef UC_X86
    __attribute__((aligned(32)))
#endif
    ;

/* The compiler gives these vectors the widest registers of each instruction set. */
#if defined(__GNUC__)
typedef uint64_t uc_narrow __attribute__((vector_size(16), aligned(8), may_alias));
typedef uint64_t uc_wide __attribute__((vector_size(32), aligned(8), may_alias));
#else
typedef uint64_t uc_narrow;
#endif

/* A carry-save adder: add a and b to the bits of `sum`, and give the carries. */
#define UC_ADD(vector, carry, sum, a, b) \
    do { \
        const vector x_ = (a), y_ = (b), odd_ = x_ ^ y_; \
        carry = (x_ & y_) | (odd_ & sum); \
        sum ^= odd_; \
    } while (0)
#define UC_ROW(vector, i) (*(const vector *)(strip + w + row[i]))
#define UC_ADD_FOUR(vector, carry, i) \
    UC_ADD(vector, a, ones, UC_ROW(vector, i), UC_ROW(vector, i + 1)); \
    UC_ADD(vector, b, ones, UC_ROW(vector, i + 2), UC_ROW(vector, i + 3)); \
    UC_ADD(vector, carry, twos, a, b)
#define UC_BIT_OF_BYTES(x, k) ((x) >> (k) & 0x0101010101010101ULL)

#define UC_DENSE_TERM(series, table, n) (in_table ? table[n] : uc_term(series, n))

/* Add one cell's cost for one seat. For the common shapes, whose loops unroll, `la`,
 * `lb`, `classes` and `in_table` are constants. */
UC_INLINE uint64_t uc_cell_cost(const uc_dense *d, const uint32_t *counts,
                                const uint32_t *totals, const int la, const int lb,
                                const size_t classes, const int in_table) {
    const uint64_t *of_cell = d->of_cell->table, *of_class = d->of_class->table;
    uint64_t gained = 0, lost = 0;
    for (int i = 0; i < la; i++) {
        uint32_t size[16];
        for (int j = 0; j < lb; j++) size[j] = 0;
        for (size_t k = 0; k < classes; k++) {
            const uint32_t *n = counts + (k * la + i) * UC_STRIP_LANES;
            uint32_t rest = totals[k * la + i];
            for (int j = 0; j < lb - 1; j++) {
                lost += UC_DENSE_TERM(d->of_class, of_class, n[j]);
                size[j] += n[j], rest -= n[j];
            }
            lost += UC_DENSE_TERM(d->of_class, of_class, rest);
            size[lb - 1] += rest;
        }
        for (int j = 0; j < lb; j++) gained += UC_DENSE_TERM(d->of_cell, of_cell, size[j]);
    }
    return gained - lost;
}

/* Take the seats from `i` on for as long as they have `lb` levels. */
#define UC_SEATS(la, lb, classes, in_table) \
    do out[i] += (int64_t)uc_cell_cost(d, counts + seats[i].lane, totals, la, lb, classes, in_table); \
    while (++i < count && seats[i].levels == lb)
#define UC_SHAPE(n) \
    if (classes != 2) UC_SEATS(la, n, classes, 1); \
    else if (la != n) UC_SEATS(la, n, 2, 1); \
    else UC_SEATS(n, n, 2, 1)

static void uc_look_up(const uc_dense *d, const uint32_t *counts, const uint32_t *totals,
                       int la, size_t classes, const uc_seat *seats, size_t count,
                       int64_t *__restrict out) {
    for (size_t i = 0; i < count;) {
        const int lb = seats[i].levels;
        if (!d->in_table) UC_SEATS(la, lb, classes, 0);
        else if (lb == 2) UC_SHAPE(2);
        else if (lb == 3) UC_SHAPE(3);
        else if (lb == 4) UC_SHAPE(4);
        else UC_SEATS(la, lb, classes, 1);
    }
}

#define UC_DENSE_LOOPS(name, target, vector) \
    target static void uc_list_##name(const uc_dense *d, const uint64_t *at_level, \
                                      const uc_listing *atom, int level) { \
        uint32_t *starts = atom->starts + level * d->n_segments; \
        uint32_t *out = atom->rows + (level ? *starts : (*starts = 0)); \
        const uc_fragment *f = d->fragments; \
        for (size_t s = 0, g = 0; s < d->n_shares; s++) { \
            uint32_t total = 0, *totals = atom->totals + s * atom->levels; \
            for (; g < d->shares[s].end; g++) { \
                for (const uc_fragment *end = d->fragments + d->segments[g].end; f < end; f++) \
                    out = uc_write_##name(out, at_level[f->word] & f->mask, \
                                          f->word * 64 * UC_STRIP_WORDS); \
                total += (uint32_t)(out - atom->rows - starts[g]) << d->segments[g].shift; \
                for (int i = 0; i < UC_STEP; i++) out[i] = d->blank; \
                starts[g + 1] = (uint32_t)(out - atom->rows + UC_STEP - 1) / UC_STEP * UC_STEP; \
                out = atom->rows + starts[g + 1]; \
            } \
            if (level == 0) totals[atom->levels - 1] = d->shares[s].total; \
            totals[level] = total; \
            totals[atom->levels - 1] -= total; \
        } \
    } \
    /* Add rows to the counts. Bit k of byte b is the lane 32 * k + b. */ \
    target static void uc_add_##name(const uint64_t *strip, const uint32_t *first, \
                                     const uint32_t *end, uint32_t shift, \
                                     uint32_t *__restrict counts) { \
        enum { WORDS = sizeof(vector) / 8 }; \
        union { uint64_t words[8][UC_STRIP_WORDS]; uint8_t lanes[UC_STRIP_LANES]; } low, high; \
        while (first < end) { \
            const size_t most = UC_STEP * UC_MOST_STEPS; \
            const uint32_t *stop = (size_t)(end - first) > most ? first + most : end; \
            for (size_t w = 0; w < UC_STRIP_WORDS; w += WORDS) { \
                vector ones = {0}, twos = {0}, fours = {0}, eights = {0}, a, b, c, e, f, h; \
                vector sixteens[8]; \
                for (int k = 0; k < 8; k++) sixteens[k] = ones; \
                for (const uint32_t *row = first; row < stop; row += UC_STEP) { \
                    UC_ADD_FOUR(vector, c, 0); \
                    UC_ADD_FOUR(vector, e, 4); \
                    UC_ADD(vector, f, fours, c, e); \
                    UC_ADD_FOUR(vector, c, 8); \
                    UC_ADD_FOUR(vector, e, 12); \
                    UC_ADD(vector, h, fours, c, e); \
                    UC_ADD(vector, a, eights, f, h); \
                    for (int k = 0; k < 8; k++) sixteens[k] += UC_BIT_OF_BYTES(a, k); \
                } \
                for (int k = 0; k < 8; k++) { \
                    *(vector *)&high.words[k][w] = sixteens[k]; \
                    *(vector *)&low.words[k][w] = \
                        UC_BIT_OF_BYTES(ones, k) | UC_BIT_OF_BYTES(twos, k) << 1 | \
                        UC_BIT_OF_BYTES(fours, k) << 2 | UC_BIT_OF_BYTES(eights, k) << 3; \
                } \
            } \
            uc_widen_##name(high.lanes, low.lanes, shift, counts); \
            first = stop; \
        } \
    } \
    target UC_INLINE void uc_count_share_##name(const uc_dense *d, const uint64_t *strip, \
                                                const uc_listing *atom, int level, size_t s, \
                                                uint32_t *counts) { \
        const uint32_t *starts = atom->starts + level * d->n_segments; \
        memset(counts, 0, UC_STRIP_LANES * sizeof *counts); \
        for (size_t g = s ? d->shares[s - 1].end : 0; g < d->shares[s].end; g++) \
            uc_add_##name(strip, atom->rows + starts[g], atom->rows + starts[g + 1], \
                          d->segments[g].shift, counts); \
    } \
    target static void uc_margins_##name(const uc_dense *d, const uint64_t *strip, \
                                         const uc_listing *all, uint32_t *margins) { \
        for (size_t s = 0; s < d->n_shares; s++) \
            uc_count_share_##name(d, strip, all, 0, s, margins + s * UC_STRIP_LANES); \
    } \
    /* The pairings take turns at a share, while its rows are in the cache. */ \
    target static void uc_costs_##name(const uc_dense *d, const uint64_t *strip, \
                                       const uint32_t *margins, uc_pairing *pairings, \
                                       size_t count) { \
        for (size_t s = 0, first = 0; s < d->n_shares; s++) { \
            for (uc_pairing *p = pairings; p < pairings + count; p++) { \
                const int levels = p->first->levels; \
                uint32_t *counts = p->first->counts + (s - first) * levels * UC_STRIP_LANES; \
                /* The counts at the last level are what the margins leave. */ \
                uint32_t *rest = counts + (levels - 1) * UC_STRIP_LANES; \
                const uint32_t *left = margins + s * UC_STRIP_LANES; \
                for (int level = 0; level < levels - 1; level++, left = rest) { \
                    uc_count_share_##name(d, strip, p->first, level, s, counts); \
                    for (int l = 0; l < UC_STRIP_LANES; l++) rest[l] = left[l] - counts[l]; \
                    counts += UC_STRIP_LANES; \
                } \
                if (d->shares[s].last) \
                    uc_look_up(d, p->first->counts, p->first->totals + first * levels, levels, \
                               s + 1 - first, p->seats, p->count, p->costs); \
            } \
            if (d->shares[s].last) first = s + 1; \
        } \
    } \
    static const uc_dense_loops uc_dense_##name = {uc_list_##name, uc_margins_##name, \
                                                   uc_costs_##name};

/* Append the places of a word's rows, and return the new end. */
UC_INLINE uint32_t *uc_write_portable(uint32_t *out, uint64_t rows, uint32_t first) {
    for (; rows; rows &= rows - 1) *out++ = first + (uint32_t)uc_lowest_bit(rows) * UC_STRIP_WORDS;
    return out;
}

UC_INLINE void uc_widen_portable(const uint8_t *high, const uint8_t *low, uint32_t shift,
                                 uint32_t *__restrict counts) {
    for (int l = 0; l < UC_STRIP_LANES; l++)
        counts[l] += (uint32_t)(UC_STEP * high[l] + low[l]) << shift;
}

UC_DENSE_LOOPS(portable, , uc_narrow)

#ifdef UC_X86
/* Four rows or a byte at a time, with no branch for each. It writes past the end. */
UC_AVX2 UC_INLINE uint32_t *uc_write_avx2(uint32_t *out, uint64_t rows, uint32_t first) {
    const int count = __builtin_popcountll(rows);
    if (count <= 4) {
        for (int i = 0; i < 4; i++, rows = _blsr_u64(rows))
            out[i] = first + (uint32_t)_tzcnt_u64(rows) * UC_STRIP_WORDS;
        return out + count;
    }
    __m256i place = _mm256_set1_epi32((int)first);
    for (int i = 0; i < 64; i += 8) {
        const uint64_t byte = rows >> i & 255;
        UC_STORE(out, _mm256_add_epi32(UC_LOAD(uc_byte_places[byte]), place));
        out += __builtin_popcountll(byte);
        place = _mm256_add_epi32(place, _mm256_set1_epi32(8 * UC_STRIP_WORDS));
    }
    return out;
}

UC_AVX2 UC_INLINE void uc_widen_avx2(const uint8_t *high, const uint8_t *low, uint32_t shift,
                                     uint32_t *counts) {
    const __m256i by = _mm256_set1_epi32((int)shift);
    for (int l = 0; l < UC_STRIP_LANES; l += 8) {
        const __m256i a = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(high + l)));
        const __m256i b = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(low + l)));
        const __m256i n = _mm256_sllv_epi32(_mm256_or_si256(_mm256_slli_epi32(a, 4), b), by);
        UC_STORE(counts + l, _mm256_add_epi32(UC_LOAD(counts + l), n));
    }
}

UC_DENSE_LOOPS(avx2, UC_AVX2, uc_wide)
#endif

/* Call it once, before any loop runs. */
static inline void uc_start_dense(void) {
    for (int byte = 0; byte < 256; byte++) {
        uint8_t count = 0;
        for (uint32_t bit = 0; bit < 8; bit++)
            if (byte >> bit & 1) uc_byte_places[byte][count++] = bit * UC_STRIP_WORDS;
    }
}

static inline uc_dense_loops uc_choose_dense(int set) {
    return UC_CHOOSE(set, uc_dense_portable, uc_dense_portable, uc_dense_avx2);
}

#endif
