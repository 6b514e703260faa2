/* The vectors and primitives over which the loops are written.
 *
 * An instruction set defines those of these macros that apply, includes all.h, and
 * then defines the primitives that it has promised. Without a group of primitives, the
 * loops that need it take one lane at a time.
 *
 *   UC_TARGET         the attribute that lets a function use the set
 *   UC_WIDTH          the bytes in a vector: 16, 32 or 64
 *   UC_HAS_POPCOUNT   one instruction counts the bits of a word
 *   UC_HAS_SHUFFLE    it defines the groups so named below (little-endian processors only)
 *   UC_HAS_PERMUTE, UC_HAS_GATHER     it defines those groups too
 *   UC_HAS_TERNARY, UC_HAS_COMPRESS   it defines a primitive that dense.h otherwise does
 */
#ifndef UC_TARGET
#define UC_TARGET
#endif
#define UC_LOOP UC_TARGET static    /* a function that is compiled for the set */
#define UC_STEP UC_TARGET UC_INLINE /* one that is always inlined into such a function */
#define UC_AT(vector, pointer) (*(vector *)(pointer))

#ifdef UC_HAS_POPCOUNT
#define uc_ones(x) ((uint64_t)__builtin_popcountll(x))
#else
#define uc_ones(x) ((uint64_t)uc_popcount(x))
#endif

#if defined(__GNUC__)
#ifndef UC_WIDTH
#define UC_WIDTH 16
#endif
#define UC_VECTOR(bytes) __attribute__((vector_size(bytes), aligned(1), may_alias))
typedef uint8_t uc_u8 UC_VECTOR(UC_WIDTH);
typedef uint16_t uc_u16 UC_VECTOR(UC_WIDTH);
typedef uint32_t uc_u32 UC_VECTOR(UC_WIDTH);
typedef uint64_t uc_u64 UC_VECTOR(UC_WIDTH);
typedef int32_t uc_i32 UC_VECTOR(UC_WIDTH);
typedef float uc_f32 UC_VECTOR(UC_WIDTH);
typedef uint32_t uc_octet UC_VECTOR(4 * UC_OCTET); /* eight lanes at any width */

/* These two treat the halves of each word as separate numbers. */
UC_STEP uc_u64 uc_add_halves(uc_u64 a, uc_u64 b) { return (uc_u64)((uc_u32)a + (uc_u32)b); }
UC_STEP uc_u64 uc_zero_halves(uc_u64 x) { return (uc_u64)((uc_u32)x == 0); }
/* Keep the bytes that are 1, and clear the others. */
UC_STEP uc_u64 uc_bytes_of_one(uc_u64 x) { return (uc_u64)((uc_u8)x == 1) & x; }
#else
/* MSVC has no vector types, so its vector is one word. */
#define UC_WIDTH 8
typedef uint64_t uc_u64;

UC_STEP uc_u64 uc_add_halves(uc_u64 a, uc_u64 b) {
    return (uint32_t)(a + b) | ((a >> 32) + (b >> 32)) << 32;
}
UC_STEP uc_u64 uc_zero_halves(uc_u64 x) {
    return ((uint32_t)x ? 0 : 0xffffffffULL) | (x >> 32 ? 0 : ~0xffffffffULL);
}
UC_STEP uc_u64 uc_bytes_of_one(uc_u64 x) {
    const uint64_t low = 0x7f7f7f7f7f7f7f7fULL, differ = x ^ 0x0101010101010101ULL;
    return ~(((differ & low) + low) | differ | low) >> 7;
}
#endif

#define UC_ABREAST ((UC_WIDTH + 31) / 32)
#define UC_WORDS (UC_WIDTH / 8)              /* in a vector */
#define UC_OCTET_PARTS (UC_OCTET / UC_WORDS) /* the vectors that hold eight words */

#ifdef UC_HAS_SHUFFLE
/* Look up each byte's low four bits in a uc_table. A byte of 128 or more gives 0. */
UC_STEP uc_u8 uc_shuffle(uc_u8 table, uc_u8 index);
/* The reciprocals, to within one part in 2,048. */
UC_STEP uc_f32 uc_reciprocal(uc_f32 x);
/* A bit for each lane that is at least `least`. */
UC_STEP uint64_t uc_reaching(uc_f32 x, float least);

/* Sixteen bytes, repeated to fill a vector. */
UC_STEP uc_u8 uc_table(const uint8_t *bytes) {
    uint64_t pair[2];
    uc_u64 table = {0};
    memcpy(pair, bytes, sizeof pair);
    for (int w = 0; w < UC_WORDS; w++) table[w] = pair[w & 1];
    return (uc_u8)table;
}
#endif

#ifdef UC_HAS_PERMUTE
/* Look up each number's low five bits in a table. */
UC_STEP uc_u16 uc_permute(uc_u16 table, uc_u16 index);
/* A bit for each number that is at least `least`. */
UC_STEP uint32_t uc_at_least(uc_u16 x, int16_t least);
/* The sum of each two neighbours, as signed numbers. Only these lanes count. */
UC_STEP uc_i32 uc_sum_halves(uc_u16 x, uint32_t lanes);
#elif defined(UC_HAS_SHUFFLE)
/* The sum of the bytes in each word. */
UC_STEP uc_u64 uc_sum_bytes(uc_u8 x);
/* Add to each byte, stopping at 255. */
UC_STEP uc_u8 uc_add_saturated(uc_u8 x, uint8_t y);
/* Narrow numbers below 32,768 to bytes, stopping at 255. The set chooses their order. */
UC_STEP uc_u8 uc_pack(uc_u16 a, uc_u16 b);
/* The top bits of packed bytes, back in the order of a and then b. */
UC_STEP uint64_t uc_top_bits(uc_u8 packed);
#endif

#ifdef UC_HAS_GATHER
/* The set bits under the mask in each of eight words. The set chooses the order of the
 * lanes, and uc_in_order undoes it. */
UC_STEP uc_octet uc_popcount_words(const uint64_t *words, uint64_t mask);
UC_STEP uc_octet uc_in_order(uc_octet x);
/* As uc_popcount_words, with a count of 16 bits for each half of a word. */
UC_STEP uc_octet uc_popcount_halves(const uint64_t *words, uint64_t mask);
/* The low count of each lane times the stride, plus its high count. */
UC_STEP uc_octet uc_index(uc_octet counts, int stride);
UC_STEP uc_octet uc_gather(const int32_t *table, uc_octet index);
#endif
