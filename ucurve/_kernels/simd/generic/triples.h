/* The loops of the scan of triples. triples.pyx describes the layout. For the two
 * shapes, an atom's `lanes` are a constant here, so that the loops unroll. */

#ifdef __GNUC__
typedef uc_u32 uc_lanes;
#else
typedef uint32_t uc_lanes;
#endif
#define UC_LANES (sizeof(uc_lanes) / 4)
#ifdef UC_HAS_SHUFFLE
#define UC_LINE_HALVES 2
#else
#define UC_LINE_HALVES 1
#endif

UC_LOOP void uc_squeeze(const uc_squeezing *s, size_t count, const uint32_t *from, size_t width,
                        uint32_t *to) {
    for (const uc_squeezing *end = s + count; s < end; s++) {
        const uc_squeezing own = *s;
        const uint32_t shift = own.position % 32;
        uint32_t *out = to + own.position / 32 * width;
        for (size_t l = 0; l < width; l += UC_LANES) {
            uc_lanes x = UC_AT(uc_lanes, from + own.word * width + l) & own.mask;
            for (int i = 0; i < 5; i++) x = (x & ~own.moves[i]) | (x & own.moves[i]) >> (1 << i);
            UC_AT(uc_lanes, out + l) |= x << shift;
            UC_AT(uc_lanes, out + width + l) = x >> 1 >> (31 - shift);
        }
    }
}

/* Raise n[2 a + b] by the rows that lane a of `own` shares with lane b of some partners. */
typedef void (*uc_sharing)(const uint32_t *own, const uint32_t *partners, size_t words,
                           int lanes, uc_lanes *n);

#define UC_EACH_PRODUCT for (int a = 0; a < lanes; a++) for (int b = 0; b < lanes; b++)
#define UC_PARTNERS UC_AT(uc_lanes, partners + (w * lanes + b) * UC_BLOCK)

#ifdef __GNUC__
#ifdef __aarch64__
#include <arm_neon.h>
#endif

/* The number of rows in each byte that both have. */
UC_STEP uc_u8 uc_shared_in_bytes(uc_u32 x, const uint32_t *own) {
#if defined(UC_HAS_SHUFFLE)
    static const uint8_t of_nibble[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    return uc_shuffle(uc_table(of_nibble), (uc_u8)(x & own[0])) +
           uc_shuffle(uc_table(of_nibble), (uc_u8)(x >> 4 & own[1]));
#elif defined(__aarch64__)
    return (uc_u8)vcntq_u8((uint8x16_t)(x & *own));
#else
    x &= *own;
    x -= x >> 1 & 0x55555555;
    x = (x & 0x33333333) + (x >> 2 & 0x33333333);
    return (uc_u8)((x + (x >> 4)) & 0x0f0f0f0f);
#endif
}

UC_STEP void uc_share(const uint32_t *own, const uint32_t *partners, size_t words,
                             int lanes, uc_lanes *n) {
    for (size_t w = 0; w < words;) {
        uc_u8 bytes[4] = {{0}};
        for (const size_t end = words - w > 31 ? w + 31 : words; w < end; w++)
            UC_EACH_PRODUCT bytes[2 * a + b] +=
                uc_shared_in_bytes(UC_PARTNERS, own + (w * lanes + a) * UC_LINE_HALVES);
        UC_EACH_PRODUCT {
            const uc_u16 pairs = (uc_u16)bytes[2 * a + b];
            const uc_u32 x = (uc_u32)((pairs & 255) + (pairs >> 8));
            n[2 * a + b] += (x & 65535) + (x >> 16);
        }
    }
}
#else
UC_LOOP void uc_share(const uint32_t *own, const uint32_t *partners, size_t words, int lanes,
                      uc_lanes *n) {
    for (size_t w = 0; w < words; w++)
        UC_EACH_PRODUCT n[2 * a + b] += (uint32_t)uc_ones(UC_PARTNERS & own[w * lanes + a]);
}
#endif

/* Write one stratum's counts for a vector of partners, the last level's from the margins. */
UC_STEP void uc_put_stratum(const uc_triples *t, size_t s, size_t place, const int lanes,
                            const uc_lanes *n, uint32_t *counts) {
    counts += s * (lanes + 1) * UC_BAND_LANES;
    for (int b = 0; b < lanes; b++) {
        uc_lanes left = UC_AT(uc_lanes, t->margins + (s * lanes + b) * t->places + place);
        for (int a = 0; a < lanes; a++) {
            UC_AT(uc_lanes, counts + a * UC_BAND_LANES + b * UC_PARTNER_STRIDE) = n[2 * a + b];
            left -= n[2 * a + b];
        }
        UC_AT(uc_lanes, counts + lanes * UC_BAND_LANES + b * UC_PARTNER_STRIDE) = left;
    }
}

UC_STEP void uc_count_with(const uc_triples *given, size_t row, size_t first, size_t end,
                           uint32_t *counts, const int lanes, const uc_sharing share,
                           const int halves) {
    const uc_triples copy = *given, *t = &copy; /* which no store can change */
    const uint32_t *own = t->lines + row * t->words * lanes * halves;
    for (size_t place = first; place < end; place += UC_LANES, counts += UC_LANES) {
        const size_t block = place / UC_BLOCK, l = place % UC_BLOCK;
        const uint32_t *partners = t->blocks + block * t->words * lanes * UC_BLOCK + l;
        const uint32_t *pairs =
            t->pairs + (uc_pair_rows(block) + row) * t->classes * lanes * UC_BLOCK + l;
        const uint32_t *start = t->starts;
        for (size_t c = 0; c < t->classes; c++, pairs += lanes * UC_BLOCK) {
            uc_lanes left[4], n[4];
            UC_EACH_PRODUCT
                left[2 * a + b] = UC_AT(uc_lanes, pairs + a * UC_BLOCK) >> 16 * b & 65535;
            for (int level = 0; level < lanes; level++) {
                UC_EACH_PRODUCT n[2 * a + b] = left[2 * a + b] & 0;
                for (size_t digit = 0; digit < t->digits; digit++, start++) {
                    UC_EACH_PRODUCT n[2 * a + b] += n[2 * a + b];
                    share(own + *start * lanes * halves, partners + *start * lanes * UC_BLOCK,
                          start[1] - *start, lanes, n);
                }
                UC_EACH_PRODUCT left[2 * a + b] -= n[2 * a + b];
                uc_put_stratum(t, level * t->classes + c, place, lanes, n, counts);
            }
            uc_put_stratum(t, lanes * t->classes + c, place, lanes, left, counts);
        }
    }
}

/* A macro, so that a set which counts the bits of a vector can compile it again. */
#define UC_TRIPLES_LOOP(name, share, halves) \
    static void name(const uc_triples *t, size_t row, size_t first, size_t end, \
                     uint32_t *counts) { \
        if (t->lanes == 1) uc_count_with(t, row, first, end, counts, 1, share, halves); \
        else uc_count_with(t, row, first, end, counts, 2, share, halves); \
    }

UC_TARGET UC_TRIPLES_LOOP(uc_count_triples, uc_share, UC_LINE_HALVES)
