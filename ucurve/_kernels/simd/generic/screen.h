/* From the dense scan's counts to its cheap pairs. screen.pyx derives the bound. For the
 * common shapes, `lb`, a partner's levels, and `two` classes are constants here, so that
 * the loops unroll. */

#define UC_DENSE_TERM(series, n) (in_table ? d->series->table[n] : uc_term(d->series, n))
/* Each cell in turn, as the strata from `s` on, of which there are `classes`. */
#define UC_EACH_CELL \
    for (size_t s = 0, classes; s < d->n_strata && (classes = two ? 2 : d->strata[s].classes); \
         s += classes)

/* The exact cost of the cells with one pair, whose counts start at `counts`. */
UC_STEP int64_t uc_pair_cost(const uc_dense *d, const uc_listing *atom, const uint32_t *counts,
                             int stride, const int lb, const int two, const int in_table) {
    const size_t la = atom->levels;
    uint64_t gained = 0, lost = 0;
    UC_EACH_CELL for (size_t at = s * la; at < (s + 1) * la; at++) {
        uint32_t size[16];
        for (int j = 0; j < lb; j++) size[j] = 0;
        for (size_t k = 0; k < classes; k++) {
            const uint32_t *n = counts + (at + k * la) * UC_BAND_LANES;
            uint32_t left = atom->totals[at + k * la];
            for (int j = 0; j < lb - 1; j++, n += stride) {
                lost += UC_DENSE_TERM(of_class, *n);
                size[j] += *n, left -= *n;
            }
            lost += UC_DENSE_TERM(of_class, left);
            size[lb - 1] += left;
        }
        for (int j = 0; j < lb; j++) gained += UC_DENSE_TERM(of_cell, size[j]);
    }
    return (int64_t)(gained - lost);
}

#ifdef __GNUC__
#define UC_FLOATS (UC_WIDTH / 4)

#ifndef UC_HAS_SHUFFLE
UC_STEP uc_f32 uc_reciprocal(uc_f32 x) { return 1 / x; }

UC_STEP uint64_t uc_reaching(uc_f32 x, float least) {
    uint64_t lanes = 0;
    for (int l = 0; l < UC_FLOATS; l++) lanes |= (uint64_t)(x[l] >= least) << l;
    return lanes;
}
#endif

UC_STEP uc_f32 uc_on_line(uc_log_line line, uc_f32 n) {
    const uc_f32 value = __builtin_convertvector((uc_i32)n, uc_f32) * line.slope + line.intercept;
    return (uc_f32)((uc_i32)value & (n > 0));
}

/* One class's counts at each level, for a vector of partners. */
UC_STEP void uc_class_counts(const uint32_t *counts, float total, int stride, const int lb,
                             uc_f32 *n) {
    n[lb - 1] = (uc_f32){0} + total;
    for (int j = 0; j < lb - 1; j++) {
        n[j] = __builtin_convertvector(UC_AT(uc_i32, counts + j * stride), uc_f32);
        n[lb - 1] -= n[j];
    }
}

/* Raise each partner's `saving` by the most that it can take off the entropy of one cell
 * at one level of the first atom. That cell's first total is number `at`. */
UC_STEP void uc_screen_cell(const uc_dense *d, const uc_listing *atom, const uc_partners *p,
                            size_t at, size_t classes, const int lb, const int two,
                            const int priced, float *__restrict saving) {
    const size_t la = atom->levels;
    const uc_log_line per_cell = d->per_cell, per_class = d->per_class;
    /* Of two classes, only one has a weight. It is taken first. */
    size_t step = la;
    if (two && atom->weights[at] == 0) at += la, step = 0 - la;
    for (int i = 0; i < p->count; i += UC_FLOATS) {
        const uint32_t *counts = atom->counts + p->lane + i;
        uc_f32 size[16], squares[16], n[16], sum = UC_AT(uc_f32, saving + i);
        for (int j = 0; j < lb; j++) size[j] = squares[j] = -(uc_f32){0}; /* adding it is free */
        for (size_t k = 0, own = at; k < classes; k++, own += step) {
            uc_class_counts(counts + own * UC_BAND_LANES, atom->totals[own], p->stride, lb, n);
            for (int j = 0; j < lb; j++) size[j] += n[j];
        }
        for (size_t k = 0, own = at; k < (two ? 1 : classes); k++, own += step) {
            uc_class_counts(counts + own * UC_BAND_LANES, atom->totals[own], p->stride, lb, n);
            for (int j = 0; j < lb; j++) {
                const uc_f32 excess = n[j] - size[j] * atom->shares[own];
                squares[j] += excess * excess * atom->weights[own];
                if (priced && !two) sum -= uc_on_line(per_class, n[j]);
            }
        }
        for (int j = 0; j < lb; j++) {
            /* The small number only keeps an empty cell from dividing by 0. */
            sum += squares[j] * uc_reciprocal(size[j] + 1e-6f);
            if (priced) sum -= uc_on_line(per_cell, size[j]);
        }
        UC_AT(uc_f32, saving + i) = sum;
    }
}

/* Clear the bits of the partners that are sure to cost more than `cutoff`. */
UC_STEP void uc_screen(const uc_dense *d, const uc_listing *atom, const uc_partners *p,
                       int64_t cutoff, const int lb, const int two, uint64_t *hopeful) {
    const int priced = d->per_cell.slope || d->per_cell.intercept || d->per_class.slope;
    const double gap = atom->entropy - (double)cutoff;
    const float needed = (float)(gap - 1e-6 * (gap < 0 ? -gap : gap));
    float saving[UC_STRIP_LANES];
    for (int i = 0; i < p->count; i += UC_FLOATS) UC_AT(uc_f32, saving + i) = (uc_f32){0};
    UC_EACH_CELL for (size_t at = s * atom->levels; at < (s + 1) * atom->levels; at++) {
        if (priced) uc_screen_cell(d, atom, p, at, classes, lb, two, 1, saving);
        else uc_screen_cell(d, atom, p, at, classes, lb, two, 0, saving);
    }
    memset(hopeful, 0, UC_STRIP_LANES / 8);
    for (int i = 0; i < p->count; i += UC_FLOATS)
        hopeful[i / 64] |= uc_reaching(UC_AT(uc_f32, saving + i), needed) << i % 64;
}
#else
#define uc_screen(...) (void)0
#endif

UC_STEP size_t uc_cheap_of_shape(const uc_dense *d, const uc_listing *atom, const uc_partners *p,
                                 int64_t cutoff, uc_pair *out, const int lb, const int two,
                                 const int in_table) {
    uint64_t hopeful[UC_STRIP_LANES / 64];
    size_t count = 0;
    memset(hopeful, 255, sizeof hopeful);
    if (in_table && d->screened) uc_screen(d, atom, p, cutoff, lb, two, hopeful);
    for (int first = 0; first < p->count; first += 64)
        for (uint64_t bits = hopeful[first / 64]; bits; bits &= bits - 1) {
            const int i = first + uc_lowest_bit(bits);
            if (i >= p->count) break;
            if (p->places[i] <= p->after) continue;
            out[count].place = p->places[i];
            out[count].cost =
                uc_pair_cost(d, atom, atom->counts + p->lane + i, p->stride, lb, two, in_table);
            count += out[count].cost <= cutoff;
        }
    return count;
}

UC_LOOP size_t uc_cheap_pairs(const uc_dense *d, const uc_listing *atom, const uc_partners *p,
                              int64_t cutoff, uc_pair *out) {
#define UC_SHAPE(lb) \
    (d->two_classes ? uc_cheap_of_shape(d, atom, p, cutoff, out, lb, 1, 1) \
                    : uc_cheap_of_shape(d, atom, p, cutoff, out, lb, 0, 1))
    if (!d->in_table) return uc_cheap_of_shape(d, atom, p, cutoff, out, p->levels, 0, 0);
    switch (p->levels) {
    case 2: return UC_SHAPE(2);
    case 3: return UC_SHAPE(3);
    case 4: return UC_SHAPE(4);
    default: return uc_cheap_of_shape(d, atom, p, cutoff, out, p->levels, 0, 1);
    }
}
