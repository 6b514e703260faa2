/* The loops of the proof's two-class layout. A word holds up to 32 rows of class 0 in
 * its low half, and 32 of class 1 in its high half. */

#define UC_LOW(x) uc_ones((uint32_t)(x))
#define UC_HIGH(x) uc_ones((x) >> 32)

UC_STEP int64_t uc_large_value(const uc_cell_values *values, uint64_t a, uint64_t b) {
    return (int64_t)(values->of_cell[a + b] - values->of_class[a] - values->of_class[b]);
}

UC_STEP int64_t uc_divide_cells(const uc_half_division *in, const uint64_t *column,
                                const uc_cell_values *values, uc_half_division *out,
                                const int mixed) {
    uc_half_fragment *small = out->small, *x = out->fragments[0], *y = out->fragments[1];
    uc_span *large = out->large;
    int64_t value = 0, alone = in->alone;
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t word = p->word, ones = p->mask & column[word], zeros = p->mask ^ ones;
#define UC_EMIT_SMALL(mask) { \
        const uint64_t a = UC_LOW(mask), b = UC_HIGH(mask); \
        const int64_t h = values->small[a][b]; \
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
            xa += UC_LOW(ones), xn += uc_ones(ones);
            ya += UC_LOW(zeros), yn += uc_ones(zeros);
        }
#define UC_EMIT_LARGE(first, end, a, n) { \
        const int64_t h = uc_large_value(values, a, n - a); \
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

UC_LOOP int64_t uc_divide(const uc_half_division *in, const uint64_t *column,
                          const uc_cell_values *fit, uc_half_division *out) {
    return uc_divide_cells(in, column, fit, out, 0);
}

UC_LOOP int64_t uc_divide_mixed(const uc_half_division *in, const uint64_t *column,
                                const uc_cell_values *fit, uc_half_division *out) {
    return uc_divide_cells(in, column, fit, out, 1);
}

UC_LOOP int64_t uc_value(const uc_half_division *in, const uint64_t *column,
                         const uc_cell_values *values) {
    int64_t value = 0;
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
        const uint64_t xa = UC_LOW(x), xb = UC_HIGH(x), ya = UC_LOW(y), yb = UC_HIGH(y);
        value += values->small[xa][xb] + values->small[ya][yb];
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uint64_t xa = 0, xn = 0, ya = 0, yn = 0;
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            const uint64_t x = p->mask & column[p->word], y = p->mask ^ x;
            xa += UC_LOW(x), xn += uc_ones(x), ya += UC_LOW(y), yn += uc_ones(y);
        }
        value += uc_large_value(values, xa, xn - xa) + uc_large_value(values, ya, yn - ya);
    }
    return value;
}

UC_STEP void uc_interleave(const uint64_t **columns, size_t words, uint64_t *octet) {
    const uint64_t *column[UC_OCTET];
    memcpy(column, columns, sizeof column);
    for (size_t w = 0; w < words; w++)
        for (int l = 0; l < UC_OCTET; l++) octet[w * UC_OCTET + l] = column[l][w];
}

#ifdef UC_HAS_GATHER
UC_STEP uc_octet uc_rough_large(const uc_cell_values *values, uc_octet counts) {
    const uc_octet a = counts & 0xffff, b = counts >> 16;
    return uc_gather(values->rough_of_cell, a + b) -
           (uc_gather(values->rough_of_class, a) + uc_gather(values->rough_of_class, b));
}

UC_LOOP void uc_rough_values(const uc_half_division *in, const uint64_t **columns, size_t words,
                             uint64_t *octet, const uc_cell_values *values, int32_t *out) {
    const int32_t *small = values->rough_small[0];
    uc_octet value = {0};
    uc_interleave(columns, words, octet);
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uc_octet counts = uc_popcount_halves(octet + p->word * UC_OCTET, p->mask);
        const uint64_t a = UC_LOW(p->mask), b = UC_HIGH(p->mask);
        if ((a | b) < UC_TINY) {
            value += uc_gather(values->rough_parts[a][b][0], uc_index(counts, UC_TINY));
            continue;
        }
        const uc_octet x = uc_index(counts, 64);
        value += uc_gather(small, x) + uc_gather(small, (uint32_t)(64 * a + b) - x);
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uc_octet x = {0};
        uint64_t all = 0;
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            x += uc_popcount_halves(octet + p->word * UC_OCTET, p->mask);
            all += UC_LOW(p->mask) | UC_HIGH(p->mask) << 16;
        }
        value += uc_rough_large(values, x) + uc_rough_large(values, (uint32_t)all - x);
    }
    UC_AT(uc_octet, out) = uc_in_order(value);
}
#else
UC_LOOP void uc_rough_values(const uc_half_division *in, const uint64_t **columns, size_t words,
                             uint64_t *octet, const uc_cell_values *values, int32_t *out) {
    const int32_t *f = values->rough_of_cell, *g = values->rough_of_class;
    uc_interleave(columns, words, octet);
    for (int l = 0; l < UC_OCTET; l++) {
        int32_t value = 0;
        for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
            const uint64_t x = p->mask & octet[p->word * UC_OCTET + l], y = p->mask ^ x;
            value += values->rough_small[UC_LOW(x)][UC_HIGH(x)] +
                     values->rough_small[UC_LOW(y)][UC_HIGH(y)];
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
#endif

/* A fragment's rows on each side of a division, for one vector of an octet's columns. */
#define UC_SIDES(fragment, v) \
    const size_t at = (fragment).word * UC_OCTET + (v) * UC_WORDS; \
    const uc_u64 x = UC_AT(uc_u64, octet + at) & (fragment).mask, y = x ^ (fragment).mask

/* In each half, the rows of x but for the first of its class, given the rows of the cell
 * that were seen earlier. Where there were none, that is x & (x - 1). */
UC_STEP uc_u64 uc_classmates(uc_u64 x, uc_u64 seen) {
    return x & uc_add_halves(x, uc_zero_halves(seen));
}

/* A row is solitary if it has no classmate, which takes no counting to find out. */
UC_LOOP void uc_find_solitary(const uc_half_division *in, const uint64_t **columns, size_t words,
                              uint64_t *octet, uint64_t *solitary) {
    const uc_u64 none = {0};
    uc_interleave(columns, words, octet);
    memset(solitary, 0, words * UC_OCTET * sizeof *solitary);
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++) {
        const uc_half_fragment fragment = *p;
        for (int v = 0; v < UC_OCTET_PARTS; v++) {
            UC_SIDES(fragment, v);
            UC_AT(uc_u64, solitary + at) |= (x & uc_zero_halves(uc_classmates(x, none))) |
                                            (y & uc_zero_halves(uc_classmates(y, none)));
        }
    }
    for (const uc_span *s = in->large, *last = s + in->n_large; s < last; s++) {
        uc_u64 seen[UC_OCTET_PARTS][2] = {0}, mates[UC_OCTET_PARTS][2] = {0};
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++)
            for (int v = 0; v < UC_OCTET_PARTS; v++) {
                UC_SIDES(*p, v);
                mates[v][0] |= uc_classmates(x, seen[v][0]), seen[v][0] |= x;
                mates[v][1] |= uc_classmates(y, seen[v][1]), seen[v][1] |= y;
            }
        for (const uc_half_fragment *p = s->first, *end = s->end; p < end; p++) {
            const uc_half_fragment fragment = *p;
            for (int v = 0; v < UC_OCTET_PARTS; v++) {
                UC_SIDES(fragment, v);
                UC_AT(uc_u64, solitary + at) |=
                    (x & uc_zero_halves(mates[v][0])) | (y & uc_zero_halves(mates[v][1]));
            }
        }
    }
}

UC_LOOP int64_t uc_count_outside(const uint64_t *solitary, const uint64_t *rows, size_t words) {
    uint64_t count = 0;
    for (size_t w = 0; w < words; w++) count += uc_ones(solitary[w * UC_OCTET] & ~rows[w]);
    return (int64_t)count;
}

UC_LOOP int64_t uc_count_inside(const uint64_t *solitary, const uc_half_division *in) {
    uint64_t count = 0;
    for (const uc_half_fragment *p = in->small, *end = p + in->n_small; p < end; p++)
        count += uc_ones(solitary[p->word * UC_OCTET] & p->mask);
    for (int side = 0; side < 2; side++)
        for (const uc_half_fragment *p = in->fragments[side], *end = in->ends[side]; p < end; p++)
            count += uc_ones(solitary[p->word * UC_OCTET] & p->mask);
    return (int64_t)count;
}

/* The bits of x under the mask, packed at the bottom, as PEXT gives them. */
UC_STEP uint64_t uc_extract(uint64_t x, uint64_t mask) {
    uint64_t packed = 0;
    for (int n = 0; mask;) {
        const uint64_t later = mask & (mask + (mask & (0 - mask))), run = mask ^ later;
        const int start = uc_lowest_bit(mask);
        packed |= (x & run) >> start << n;
        n += (~(run | (run - 1)) ? uc_lowest_bit(~(run | (run - 1))) : 64) - start;
        mask = later;
    }
    return packed;
}

/* A macro, so that a set which has PEXT can compile the loop again with that. */
#define UC_MOVE_LOOP(name, extract) \
    UC_LOOP void name(const uc_move_rows *m, size_t count, const uint64_t *from, uint64_t *to) { \
        for (const uc_move_rows *end = m + count; m < end; m++) { \
            const uint64_t rows = extract(from[m->word], m->mask) << (m->position & 31); \
            const int half = m->mask >> 32 ? 32 : 0; \
            to[m->position >> 5] |= (rows & 0xffffffffULL) << half; \
            to[(m->position >> 5) + 1] |= (rows >> 32) << half; \
        } \
    }

UC_MOVE_LOOP(uc_move, uc_extract)
