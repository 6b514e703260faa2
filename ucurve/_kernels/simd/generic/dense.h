/* The loops of the dense scan. dense.pyx describes the layout. */

#if UC_WIDTH >= 4 * UC_OCTET
/* The places of the rows that a byte's bits stand for. */
static uint32_t uc_byte_places[256][8] __attribute__((aligned(32)));

static void uc_start_dense(void) {
    for (int byte = 0; byte < 256; byte++)
        for (uint32_t bit = 0, count = 0; bit < 8; bit++)
            if (byte >> bit & 1) uc_byte_places[byte][count++] = bit * UC_STRIP_WORDS;
}

/* Append the places of a word's rows, and return the new end. To save a branch for each
 * row, it writes four or eight at a time, and so up to eight past the end. */
UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first) {
    const uint64_t count = uc_ones(rows);
    if (count <= 4) {
        for (int i = 0; i < 4; i++, rows &= rows - 1)
            out[i] = first + (uint32_t)uc_lowest_bit(rows | 1ULL << 63) * UC_STRIP_WORDS;
        return out + count;
    }
    uc_octet place = (uc_octet){0} + first;
    for (int i = 0; i < 64; i += 8, place += 8 * UC_STRIP_WORDS) {
        const uint64_t byte = rows >> i & 255;
        UC_AT(uc_octet, out) = UC_AT(uc_octet, uc_byte_places[byte]) + place;
        out += uc_ones(byte);
    }
    return out;
}
#else
static void uc_start_dense(void) {}

UC_STEP uint32_t *uc_append_rows(uint32_t *out, uint64_t rows, uint32_t first) {
    for (; rows; rows &= rows - 1) *out++ = first + (uint32_t)uc_lowest_bit(rows) * UC_STRIP_WORDS;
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
                                     f->word * 64 * UC_STRIP_WORDS);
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
UC_STEP uc_u64 uc_carry(uc_u64 *sum, uc_u64 a, uc_u64 b) {
    const uc_u64 odd = a ^ b, carry = (a & b) | (odd & *sum);
    *sum ^= odd;
    return carry;
}

/* Add four rows to the two lowest binary digits, and return the carries. */
UC_STEP uc_u64 uc_carry_four(uc_u64 *digits, const uint64_t *strip, const uint32_t *row) {
#define UC_ROW(i) UC_AT(uc_u64, strip + row[i])
    const uc_u64 a = uc_carry(digits, UC_ROW(0), UC_ROW(1));
    return uc_carry(digits + 1, a, uc_carry(digits, UC_ROW(2), UC_ROW(3)));
}

UC_STEP uc_u64 uc_carry_eight(uc_u64 *digits, const uint64_t *strip, const uint32_t *row) {
    const uc_u64 a = uc_carry_four(digits, strip, row);
    return uc_carry(digits + 2, a, uc_carry_four(digits, strip, row + 4));
}

/* Add listed rows to the counts. Bit k of a row's byte b is the lane UC_WIDEST * k + b. */
UC_LOOP void uc_add_rows(const uint64_t *strip, const uint32_t *first, const uint32_t *end,
                         uint32_t shift, uint32_t *__restrict counts) {
#define UC_BIT_OF_BYTES(x, k) ((x) >> (k) & 0x0101010101010101ULL)
    union { uint64_t words[8][UC_STRIP_WORDS]; uint8_t lanes[UC_STRIP_LANES]; } low, high;
    while (first < end) {
        const size_t most = 255 * UC_BATCH; /* so that a byte holds the sixteens */
        const uint32_t *stop = (size_t)(end - first) > most ? first + most : end;
        for (size_t w = 0; w < UC_STRIP_WORDS; w += UC_WORDS) {
            uc_u64 digits[4] = {0}, sixteens[8];
            for (int k = 0; k < 8; k++) sixteens[k] = digits[0];
            for (const uint32_t *row = first; row < stop; row += UC_BATCH) {
                uc_u64 carry = uc_carry_eight(digits, strip + w, row);
                carry = uc_carry(digits + 3, carry, uc_carry_eight(digits, strip + w, row + 8));
                for (int k = 0; k < 8; k++) sixteens[k] += UC_BIT_OF_BYTES(carry, k);
            }
            for (int k = 0; k < 8; k++) {
                UC_AT(uc_u64, &high.words[k][w]) = sixteens[k];
                UC_AT(uc_u64, &low.words[k][w]) =
                    UC_BIT_OF_BYTES(digits[0], k) | UC_BIT_OF_BYTES(digits[1], k) << 1 |
                    UC_BIT_OF_BYTES(digits[2], k) << 2 | UC_BIT_OF_BYTES(digits[3], k) << 3;
            }
        }
        for (int l = 0; l < UC_STRIP_LANES; l++)
            counts[l] += (uint32_t)(UC_BATCH * high.lanes[l] + low.lanes[l]) << shift;
        first = stop;
    }
}

UC_STEP void uc_count_stratum(const uc_dense *d, const uint64_t *strip, const uc_listing *atom,
                              int level, size_t s, uint32_t *counts) {
    const uint32_t *starts = atom->starts + level * d->n_segments;
    memset(counts, 0, UC_STRIP_LANES * sizeof *counts);
    for (size_t g = s ? d->strata[s - 1].end : 0; g < d->strata[s].end; g++)
        uc_add_rows(strip, atom->rows + starts[g], atom->rows + starts[g + 1],
                    d->segments[g].shift, counts);
}

UC_LOOP void uc_count_margins(const uc_dense *d, const uint64_t *strip, const uc_listing *all,
                              uint32_t *margins) {
    for (size_t s = 0; s < d->n_strata; s++)
        uc_count_stratum(d, strip, all, 0, s, margins + s * UC_STRIP_LANES);
}

#define UC_DENSE_TERM(series, table, n) (in_table ? table[n] : uc_term(series, n))

/* One cell's cost for a pair of atoms with `la` and `lb` levels. For the common
 * shapes, the last four arguments are constants, so that the loops unroll. */
UC_STEP uint64_t uc_cell_cost(const uc_dense *d, const uint32_t *counts,
                              const uint32_t *totals, const int la, const int lb,
                              const size_t classes, const int in_table) {
    const uint64_t *of_cell = d->of_cell->table, *of_class = d->of_class->table;
    uint64_t gained = 0, lost = 0;
    for (int i = 0; i < la; i++) {
        uint32_t size[16];
        for (int j = 0; j < lb; j++) size[j] = 0;
        for (size_t k = 0; k < classes; k++) {
            const uint32_t *n = counts + (k * la + i) * UC_STRIP_LANES;
            uint32_t left = totals[k * la + i];
            for (int j = 0; j < lb - 1; j++) {
                lost += UC_DENSE_TERM(d->of_class, of_class, n[j]);
                size[j] += n[j], left -= n[j];
            }
            lost += UC_DENSE_TERM(d->of_class, of_class, left);
            size[lb - 1] += left;
        }
        for (int j = 0; j < lb; j++) gained += UC_DENSE_TERM(d->of_cell, of_cell, size[j]);
    }
    return gained - lost;
}

/* Take the partners from `i` on for as long as they have `lb` levels. */
#define UC_PARTNERS(la, lb, classes, in_table) \
    do out[i] += (int64_t)uc_cell_cost(d, counts + partners[i].lane, totals, la, lb, \
                                       classes, in_table); \
    while (++i < count && partners[i].levels == lb)
#define UC_SHAPE(n) \
    if (classes != 2) UC_PARTNERS(la, n, classes, 1); \
    else if (la != n) UC_PARTNERS(la, n, 2, 1); \
    else UC_PARTNERS(n, n, 2, 1)

UC_LOOP void uc_look_up(const uc_dense *d, const uint32_t *counts, const uint32_t *totals,
                        int la, size_t classes, const uc_partner *partners, size_t count,
                        int64_t *__restrict out) {
    for (size_t i = 0; i < count;) {
        const int lb = partners[i].levels;
        if (!d->in_table) UC_PARTNERS(la, lb, classes, 0);
        else if (lb == 2) UC_SHAPE(2);
        else if (lb == 3) UC_SHAPE(3);
        else if (lb == 4) UC_SHAPE(4);
        else UC_PARTNERS(la, lb, classes, 1);
    }
}

/* The pairings take turns at a stratum, while its rows are in the cache. */
UC_LOOP void uc_cost_pairs(const uc_dense *d, const uint64_t *strip, const uint32_t *margins,
                           uc_pairing *pairings, size_t count) {
    for (size_t s = 0, first = 0; s < d->n_strata; s++) {
        for (uc_pairing *p = pairings; p < pairings + count; p++) {
            const int levels = p->first->levels;
            uint32_t *counts = p->first->counts + (s - first) * levels * UC_STRIP_LANES;
            /* The counts at the last level are what the margins leave. */
            uint32_t *last = counts + (levels - 1) * UC_STRIP_LANES;
            const uint32_t *left = margins + s * UC_STRIP_LANES;
            for (int level = 0; level < levels - 1; level++, left = last) {
                uc_count_stratum(d, strip, p->first, level, s, counts);
                for (int l = 0; l < UC_STRIP_LANES; l++) last[l] = left[l] - counts[l];
                counts += UC_STRIP_LANES;
            }
            if (d->strata[s].last)
                uc_look_up(d, p->first->counts, p->first->totals + first * levels, levels,
                           s + 1 - first, p->partners, p->count, p->costs);
        }
        if (d->strata[s].last) first = s + 1;
    }
}
