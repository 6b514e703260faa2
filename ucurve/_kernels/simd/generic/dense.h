/* The loops that list and count rows in the dense scan. dense.pyx describes the layout. */

#define UC_BAND_LANES (UC_ABREAST * UC_STRIP_LANES)
#define UC_BAND_WORDS (UC_BAND_LANES / 64)

/* Append the places of a word's rows, and return the new end. To save a branch for each
 * row, it may write up to UC_BATCH places past the end. */
UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first);

#if defined(UC_HAS_COMPRESS)
static void uc_start_dense(void) {}
#elif UC_WIDTH >= 4 * UC_OCTET
/* The places of the rows that a byte's bits stand for. */
static uint32_t uc_byte_places[256][8] __attribute__((aligned(32)));

static void uc_start_dense(void) {
    for (int byte = 0; byte < 256; byte++)
        for (uint32_t bit = 0, count = 0; bit < 8; bit++)
            if (byte >> bit & 1) uc_byte_places[byte][count++] = bit * UC_BAND_WORDS;
}

UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first) {
    const uint64_t count = uc_ones(rows);
    if (count <= 4) {
        for (int i = 0; i < 4; i++, rows &= rows - 1)
            out[i] = first + (uint32_t)uc_lowest_bit(rows | 1ULL << 63) * UC_BAND_WORDS;
        return out + count;
    }
    uc_octet place = (uc_octet){0} + first;
    for (int i = 0; i < 64; i += 8, place += 8 * UC_BAND_WORDS) {
        const uint64_t byte = rows >> i & 255;
        UC_AT(uc_octet, out) = UC_AT(uc_octet, uc_byte_places[byte]) + place;
        out += uc_ones(byte);
    }
    return out;
}
#else
static void uc_start_dense(void) {}

UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first) {
    for (; rows; rows &= rows - 1) *out++ = first + (uint32_t)uc_lowest_bit(rows) * UC_BAND_WORDS;
    return out;
}
#endif

UC_LOOP void uc_list_rows(const uc_dense *d, const uint64_t *at_level, const uc_listing *atom,
                          int level) {
    uint32_t *starts = atom->starts + level * d->n_segments;
    uint32_t *out = atom->rows + (level ? *starts : (*starts = 0));
    const uc_fragment *f = d->fragments;
    for (size_t s = 0, g = 0; s < d->n_strata; s++) {
        uint32_t total = 0, *totals = atom->totals + s * atom->levels;
        for (; g < d->strata[s].end; g++) {
            for (const uc_fragment *end = d->fragments + d->segments[g].end; f < end; f++)
                out = uc_append_rows(out, at_level[f->word] & f->mask,
                                     f->word * 64 * UC_BAND_WORDS);
            total += (uint32_t)(out - atom->rows - starts[g]) << d->segments[g].shift;
            for (int i = 0; i < UC_BATCH; i++) out[i] = d->blank;
            starts[g + 1] = (uint32_t)(out - atom->rows + UC_BATCH - 1) / UC_BATCH * UC_BATCH;
            out = atom->rows + starts[g + 1];
        }
        if (level == 0) totals[atom->levels - 1] = d->strata[s].total;
        totals[level] = total;
        totals[atom->levels - 1] -= total;
    }
}

/* A carry-save adder: add a and b to the bits of `sum`, and return the carries. */
UC_STEP uc_u64 uc_carry(uc_u64 *sum, uc_u64 a, uc_u64 b);

#ifndef UC_HAS_TERNARY
UC_STEP uc_u64 uc_carry(uc_u64 *sum, uc_u64 a, uc_u64 b) {
    const uc_u64 odd = a ^ b, carry = (a & b) | (odd & *sum);
    *sum ^= odd;
    return carry;
}
#endif

/* Add four rows to the two lowest binary digits, and return the carries. */
UC_STEP uc_u64 uc_carry_four(uc_u64 *digits, const uint64_t *band, const uint32_t *row) {
#define UC_ROW(i) UC_AT(uc_u64, band + row[i])
    const uc_u64 a = uc_carry(digits, UC_ROW(0), UC_ROW(1));
    return uc_carry(digits + 1, a, uc_carry(digits, UC_ROW(2), UC_ROW(3)));
}

UC_STEP uc_u64 uc_carry_eight(uc_u64 *digits, const uint64_t *band, const uint32_t *row) {
    const uc_u64 a = uc_carry_four(digits, band, row);
    return uc_carry(digits + 2, a, uc_carry_four(digits, band, row + 4));
}

/* Add at most 256 rows to eight binary digits, and return where they overflowed. */
UC_STEP uc_u64 uc_carry_byte(uc_u64 *digits, const uint64_t *band, const uint32_t *row,
                             const uint32_t *end) {
    uc_u64 overflow = {0};
    for (; row < end; row += UC_BATCH) {
        uc_u64 carry = uc_carry_eight(digits, band, row);
        carry = uc_carry(digits + 3, carry, uc_carry_eight(digits, band, row + 8));
        for (int k = 4; k < 8; k++) digits[k] ^= carry, carry &= ~digits[k];
        overflow |= carry;
    }
    return overflow;
}

/* Turn eight binary digits into numbers: x[k] gets those that lay in bit k of each byte. */
UC_STEP void uc_digits_to_bytes(uc_u64 *x) {
#define UC_SWAP(i, by, mask) { \
        const uc_u64 t = (x[i] >> by ^ x[i + by]) & mask * 0x0101010101010101ULL; \
        x[i + by] ^= t, x[i] ^= t << by; }
    UC_SWAP(0, 4, 0x0f) UC_SWAP(1, 4, 0x0f) UC_SWAP(2, 4, 0x0f) UC_SWAP(3, 4, 0x0f)
    UC_SWAP(0, 2, 0x33) UC_SWAP(1, 2, 0x33) UC_SWAP(4, 2, 0x33) UC_SWAP(5, 2, 0x33)
    UC_SWAP(0, 1, 0x55) UC_SWAP(2, 1, 0x55) UC_SWAP(4, 1, 0x55) UC_SWAP(6, 1, 0x55)
}

/* Set or raise the counts of one vector's lanes by such bytes, times 2 ** shift. Bit k of
 * byte m of a row's i-th 32 bits is the lane (4 k + m) * UC_BAND_LANES / 32 + i. */
UC_STEP void uc_widen(const uc_u64 *bytes, uint32_t shift, const int add, uint32_t *counts) {
#define UC_WIDEN(m) { \
        uc_u64 *own = (uc_u64 *)(counts + (4 * k + m) * (UC_BAND_LANES / 32)); \
        const uc_u64 n = bytes[k] >> 8 * m & 0x000000ff000000ffULL; \
        if (add) *own += n << shift; else *own = n; }
    for (int k = 0; k < 8; k++) { UC_WIDEN(0) UC_WIDEN(1) UC_WIDEN(2) UC_WIDEN(3) }
}

/* Count listed rows in each lane. Unless it is to `add`, the shift is 0. */
UC_LOOP void uc_add_rows(const uint64_t *band, const uint32_t *first, const uint32_t *end,
                         uint32_t shift, int add, uint32_t *__restrict counts) {
    for (size_t w = 0; w < UC_BAND_WORDS; w += UC_WORDS) {
        uc_u64 digits[8] = {0}, high[8];
        const uint32_t *row = first;
        for (int k = 0; k < 8; k++) high[k] = digits[0];
        do {
            const uint32_t *stop = end - row > 256 ? row + 256 : end;
            const uc_u64 overflow = uc_carry_byte(digits, band + w, row, stop);
            if (end - first < 256) break;
            for (int k = 0; k < 8; k++) high[k] += overflow >> k & 0x0101010101010101ULL;
            row = stop;
        } while (row < end);
        uc_digits_to_bytes(digits);
        if (add) uc_widen(digits, shift, 1, counts + 2 * w);
        else uc_widen(digits, 0, 0, counts + 2 * w);
        if (end - first >= 256) uc_widen(high, shift + 8, 1, counts + 2 * w);
    }
}

UC_STEP void uc_count_stratum(const uc_dense *d, const uint64_t *band, const uc_listing *atom,
                              int level, size_t s, uint32_t *counts) {
    enum { MOST = 255 * 256 }; /* rows at once, so that two bytes hold a count */
    const uint32_t *starts = atom->starts + level * d->n_segments;
    size_t g = s ? d->strata[s - 1].end : 0;
    int add = d->segments[g].shift > 0;
    if (add) memset(counts, 0, UC_BAND_LANES * sizeof *counts);
    for (; g < d->strata[s].end; g++)
        for (uint32_t at = starts[g], end = starts[g + 1]; at < end || !add; at += MOST, add = 1)
            uc_add_rows(band, atom->rows + at, atom->rows + (end - at > MOST ? at + MOST : end),
                        d->segments[g].shift, add, counts);
}

UC_LOOP void uc_count_margins(const uc_dense *d, const uint64_t *band, const uc_listing *all,
                              uint32_t *margins) {
    for (size_t s = 0; s < d->n_strata; s++)
        uc_count_stratum(d, band, all, 0, s, margins + s * UC_BAND_LANES);
}

/* Ask for the next `bytes` of the following band, and return where they end. Its rows are
 * read in no order that the processor could foresee. A tall band would not stay cached. */
UC_STEP uintptr_t uc_fetch_ahead(const uc_dense *d, uintptr_t at, size_t bytes) {
    enum { LINE = 64, MOST_WORDS = 1 << 15 };
#ifdef __GNUC__
    if (d->blank <= MOST_WORDS)
        for (size_t i = 0; i < bytes; i += LINE) __builtin_prefetch((const void *)(at + i), 0, 2);
#endif
    return at + bytes;
}

/* The listings take turns at a stratum, while its rows are in the cache. */
UC_LOOP void uc_count_band(const uc_dense *d, const uint64_t *band, const uint32_t *margins,
                           const uc_listing **atoms, size_t count) {
    const size_t size = 8 * (d->blank + UC_BAND_WORDS), share = size / (d->n_strata * count + !count);
    uintptr_t ahead = (uintptr_t)band + size;
    for (size_t s = 0; s < d->n_strata; s++)
        for (size_t a = 0; a < count; a++) {
            const int levels = atoms[a]->levels;
            uint32_t *counts = atoms[a]->counts + s * levels * UC_BAND_LANES;
            /* The counts at the last level are what the margins leave. */
            uint32_t *last = counts + (levels - 1) * UC_BAND_LANES;
            const uint32_t *left = margins + s * UC_BAND_LANES;
            for (int level = 0; level < levels - 1; level++, left = last) {
                ahead = uc_fetch_ahead(d, ahead, share / (levels - 1));
                uc_count_stratum(d, band, atoms[a], level, s, counts);
                for (int l = 0; l < UC_BAND_LANES; l += 2 * UC_WORDS)
                    UC_AT(uc_u64, last + l) = UC_AT(uc_u64, left + l) - UC_AT(uc_u64, counts + l);
                counts += UC_BAND_LANES;
            }
        }
}
