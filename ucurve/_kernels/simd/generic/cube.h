/* The loop that sums atoms out of a cube. cube.pyx describes the layout. */

UC_STEP uint64_t uc_cube_exact(const uc_cube *cube, const uint16_t *lane, size_t classes) {
    uint64_t cost = cube->of_cell[*lane];
    for (size_t k = 1; k <= classes; k++) cost -= cube->of_class[lane[k * UC_CUBE_LANES]];
    return cost;
}

UC_STEP void uc_cube_sum_out(const uc_cube_step *step, size_t width, uint16_t *counts) {
    const size_t run = step->inner * width;
    const uint16_t *source = counts + step->source * width;
    uint16_t *__restrict target = counts + step->target * width;
    for (size_t o = 0; o < step->outer; o++, target += run, source += step->levels * run) {
        for (size_t at = 0; at < run; at += UC_CUBE_LANES)
            for (size_t l = at; l < at + UC_CUBE_LANES; l++)
                target[l] = (uint16_t)(source[l] + source[run + l]);
        for (size_t level = 2; level < step->levels; level++)
            for (size_t l = 0; l < run; l++) target[l] += source[level * run + l];
    }
}

#ifndef UC_HAS_SHUFFLE
UC_LOOP size_t uc_sum_cube(const uc_cube *cube, const uc_cube_step *step, size_t count,
                           uint16_t *counts) {
    const size_t width = (cube->classes + 1) * UC_CUBE_LANES;
    const uint16_t *of_cell = cube->terms[0], *of_class = cube->terms[1];
    size_t large = 0;
    for (; count; count--, step++) {
        const uint16_t *entry = counts + step->target * width;
        uint64_t exact = 0;
        int64_t rough = 0;
        if (step->levels > 1) uc_cube_sum_out(step, width, counts);
        for (size_t e = step->outer * step->inner; e; e--, entry += width)
            for (const uint16_t *lane = entry; lane < entry + UC_CUBE_LANES; lane++) {
                if (*lane >= UC_CUBE_SMALL) {
                    exact += uc_cube_exact(cube, lane, cube->classes), large++;
                    continue;
                }
                rough += of_cell[*lane];
                for (size_t k = 1; k <= cube->classes; k++)
                    rough -= of_class[lane[k * UC_CUBE_LANES]];
            }
        cube->exact_sums[step->subset] += (int64_t)exact;
        cube->rough_sums[step->subset] += rough;
    }
    return large;
}
#else
#ifdef UC_HAS_PERMUTE
/* A vector of counts. If `fused`, each is first made as the sum of two. */
UC_STEP uc_u16 uc_cube_counts(uint16_t *target, const uint16_t *source, size_t run,
                              const int fused) {
    uc_u16 n = UC_AT(uc_u16, source);
    if (fused) UC_AT(uc_u16, target) = n += UC_AT(uc_u16, source + run);
    return n;
}

/* Add up one step's cost. If `fused`, an atom of two levels is summed out on the way.
 * One vector holds all the lanes, and a permutation looks up their whole terms. */
UC_STEP size_t uc_cube_take(const uc_cube *cube, const uc_cube_step *step, uint16_t *counts,
                            const size_t classes, const int fused) {
    const size_t width = (classes + 1) * UC_CUBE_LANES, run = fused ? step->inner * width : 0;
    uint16_t *target = counts + step->target * width;
    const uint16_t *source = fused ? counts + step->source * width : target;
    const uc_u16 of_cell = UC_AT(uc_u16, cube->terms[0]), of_class = UC_AT(uc_u16, cube->terms[1]);
    uc_i32 sums = {0};
    uint64_t exact = 0;
    int32_t rough = 0;
    size_t large = 0;
    for (size_t o = step->outer; o; o--, source += run)
        for (size_t i = step->inner; i; i--, source += width, target += width) {
            const uc_u16 size = uc_cube_counts(target, source, run, fused);
            uint32_t lanes = uc_at_least(size, UC_CUBE_SMALL);
            uc_u16 value = uc_permute(of_cell, size);
            for (size_t at = UC_CUBE_LANES; at < width; at += UC_CUBE_LANES)
                value -= uc_permute(of_class, uc_cube_counts(target + at, source + at, run, fused));
            sums += uc_sum_halves(value, ~lanes);
            for (; lanes; lanes &= lanes - 1, large++)
                exact += uc_cube_exact(cube, target + uc_lowest_bit(lanes), classes);
        }
    for (int l = 0; l < UC_WIDTH / 4; l++) rough += sums[l];
    cube->exact_sums[step->subset] += (int64_t)exact;
    cube->rough_sums[step->subset] += rough;
    return large;
}
#else
/* UC_WIDTH counts as bytes. With `run`, each is first made as the sum of two. */
UC_STEP uc_u8 uc_cube_bytes(uint16_t *target, const uint16_t *source, size_t run) {
    enum { HALF = UC_WIDTH / 2 };
    uc_u16 a = UC_AT(uc_u16, source), b = UC_AT(uc_u16, source + HALF);
    if (run) {
        UC_AT(uc_u16, target) = a += UC_AT(uc_u16, source + run);
        UC_AT(uc_u16, target + HALF) = b += UC_AT(uc_u16, source + run + HALF);
    }
    return uc_pack(a, b);
}

/* Add up one step's cost. If `fused`, an atom of two levels is summed out on the way. */
UC_STEP size_t uc_cube_take(const uc_cube *cube, const uc_cube_step *step, uint16_t *counts,
                            const size_t classes, const int fused) {
    const size_t width = (classes + 1) * UC_CUBE_LANES, run = fused ? step->inner * width : 0;
    uint16_t *target = counts + step->target * width;
    const uint16_t *source = fused ? counts + step->source * width : target;
    uc_u8 table[4];
    uc_u64 low = {0}, high = {0};
    uint64_t exact = 0, rough = 0;
    size_t large = 0;
    for (int i = 0; i < 4; i++) table[i] = uc_table(cube->rough[i]);
    for (size_t o = step->outer; o; o--, source += run)
        for (size_t i = step->inner; i; i--, source += width, target += width)
            for (size_t l = 0; l < UC_CUBE_LANES; l += UC_WIDTH) {
                /* A large cell gets its top bit set, so that it looks up only zeros. */
                const uc_u8 size = uc_add_saturated(uc_cube_bytes(target + l, source + l, run),
                                                    128 - UC_CUBE_SMALL);
                low += uc_sum_bytes(uc_shuffle(table[0], size));
                high += uc_sum_bytes(uc_shuffle(table[1], size));
                for (size_t at = l + UC_CUBE_LANES; at < width; at += UC_CUBE_LANES) {
                    const uc_u8 n = uc_cube_bytes(target + at, source + at, run) | (size & 128);
                    low -= uc_sum_bytes(uc_shuffle(table[2], n));
                    high -= uc_sum_bytes(uc_shuffle(table[3], n));
                }
                for (uint64_t lanes = uc_top_bits(size); lanes; lanes &= lanes - 1, large++)
                    exact += uc_cube_exact(cube, target + l + uc_lowest_bit(lanes), classes);
            }
    low += high << 8;
    for (int w = 0; w < UC_WORDS; w++) rough += low[w];
    cube->exact_sums[step->subset] += (int64_t)exact;
    cube->rough_sums[step->subset] += (int64_t)rough;
    return large;
}
#endif

UC_LOOP size_t uc_sum_cube(const uc_cube *cube, const uc_cube_step *step, size_t count,
                           uint16_t *counts) {
    const size_t classes = cube->classes;
    size_t large = 0;
    for (; count; count--, step++) {
        if (step->levels > 2) uc_cube_sum_out(step, (classes + 1) * UC_CUBE_LANES, counts);
        if (step->levels != 2) {
            large += uc_cube_take(cube, step, counts, classes, 0);
            continue;
        }
        /* With a constant for the classes, their loop unrolls. */
#define UC_CLASSES(n) case n: large += uc_cube_take(cube, step, counts, n, 1); break
        switch (classes) {
        UC_CLASSES(2); UC_CLASSES(3); UC_CLASSES(4); UC_CLASSES(5); UC_CLASSES(6);
        default: large += uc_cube_take(cube, step, counts, classes, 1);
        }
    }
    return large;
}
#endif
