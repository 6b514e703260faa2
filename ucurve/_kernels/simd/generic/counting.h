/* Counting rows, as bitsets and as bytes. loops.h says what each loop does. */

UC_LOOP uint32_t uc_overlap(const uint64_t *a, const uint64_t *b, size_t words) {
    uint64_t count = 0;
    for (size_t w = 0; w < words; w++) count += uc_ones(a[w] & b[w]);
    return (uint32_t)count;
}

#ifdef UC_HAS_GATHER
UC_LOOP void uc_count_lanes(const uc_fragment *first, const uc_fragment *end,
                            const uint32_t *weights, const uint64_t *bits, size_t lanes,
                            uint32_t *counts) {
    for (size_t l = 0; l < lanes; l += UC_OCTET) {
        uc_octet total = {0};
        for (const uc_fragment *f = first; f < end; f++)
            total += uc_popcount_words(bits + f->word * lanes + l, f->mask) * weights[f->kind];
        UC_AT(uc_octet, counts + l) = uc_in_order(total);
    }
}

UC_LOOP void uc_transpose(const uint64_t **planes, int count, size_t words, uint8_t *bytes) {
    /* Each byte of a plane's word is copied eight times, and each copy tests one bit. */
    const uc_u8 bit = (uc_u8)((uc_u64){0} + 0x8040201008040201ULL);
    uc_u64 copies = {0};
    for (int w = 0; w < UC_WORDS; w++) copies[w] = w * 0x0101010101010101ULL;
    for (size_t w = 0; w < words; w++) {
        uc_u8 keys[UC_OCTET_PARTS] = {{0}};
        for (int p = count - 1; p >= 0; p--)
            for (uint8_t v = 0; v < UC_OCTET_PARTS; v++) {
                const uc_u8 word = (uc_u8)((uc_u64){0} + planes[p][w]);
                const uc_u8 x = uc_shuffle(word, (uc_u8)copies + (uint8_t)(v * UC_WORDS));
                keys[v] = keys[v] + keys[v] - (uc_u8)((x & bit) == bit);
            }
        for (int v = 0; v < UC_OCTET_PARTS; v++)
            UC_AT(uc_u8, bytes + 64 * w + v * UC_WIDTH) = keys[v];
    }
}
#else
UC_LOOP void uc_count_lanes(const uc_fragment *first, const uc_fragment *end,
                            const uint32_t *weights, const uint64_t *bits, size_t lanes,
                            uint32_t *counts) {
    memset(counts, 0, lanes * sizeof *counts);
    for (; first < end; first++) {
        const uint64_t mask = first->mask, *word = bits + first->word * lanes;
        const uint32_t weight = weights[first->kind];
        for (size_t l = 0; l < lanes; l++) counts[l] += weight * (uint32_t)uc_ones(mask & word[l]);
    }
}

UC_LOOP void uc_transpose(const uint64_t **planes, int count, size_t words, uint8_t *bytes) {
    for (size_t i = 0; i < 8 * words; i++) {
        /* Gather an 8 x 8 bit matrix, then swap its squares across the diagonal. */
        uint64_t x = 0, t;
        for (int p = 0; p < count; p++)
            x |= ((planes[p][i >> 3] >> (8 * (i & 7))) & 255) << (8 * p);
        t = (x ^ (x >> 7)) & 0x00aa00aa00aa00aaULL, x ^= t ^ (t << 7);
        t = (x ^ (x >> 14)) & 0x0000cccc0000ccccULL, x ^= t ^ (t << 14);
        t = (x ^ (x >> 28)) & 0x00000000f0f0f0f0ULL, x ^= t ^ (t << 28);
        for (int row = 0; row < 8; row++) bytes[8 * i + row] = (uint8_t)(x >> (8 * row));
    }
}
#endif

/* No count overflows its byte, so rows can be added a whole word at a time. */
UC_LOOP void uc_add_class(const uint8_t **rows, size_t count, size_t width,
                          uint8_t *__restrict joint, uint8_t *__restrict size,
                          uint8_t *__restrict lone) {
    for (size_t at = 0; at < width; at += 64) {
        uc_u64 sum[UC_OCTET_PARTS] = {0};
        for (size_t r = 0; r < count; r++)
            for (int v = 0; v < UC_OCTET_PARTS; v++) {
                uc_u64 row; /* copied, since it may start at any byte */
                memcpy(&row, rows[r] + at + v * UC_WIDTH, sizeof row);
                sum[v] += row;
            }
        for (size_t v = 0, l = at; v < UC_OCTET_PARTS; v++, l += UC_WIDTH) {
            UC_AT(uc_u64, joint + l) = sum[v];
            UC_AT(uc_u64, size + l) += sum[v];
            UC_AT(uc_u64, lone + l) += uc_bytes_of_one(sum[v]);
        }
    }
}

UC_LOOP void uc_close_cell(const uint8_t *size, uint8_t whole, size_t width,
                           uint8_t *__restrict alone, uint8_t *__restrict useful) {
    for (size_t at = 0; at < width; at += 64)
        for (size_t l = 0; l < 64; l++) {
            alone[at + l] += size[at + l] == 1;
            useful[at + l] |= (uint8_t)(size[at + l] - 1) < (uint8_t)(whole - 1);
        }
}
