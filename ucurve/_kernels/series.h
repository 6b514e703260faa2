/* A function of a count, in fixed point: a table, and a formula past its end. */
#ifndef UCURVE_SERIES_H
#define UCURVE_SERIES_H

#include "_kernels/bits.h"

typedef struct uc_series {
    const uint64_t *table; /* for the counts below `limit` */
    uint32_t limit;
    uint64_t (*beyond)(const struct uc_series *, uint32_t);
    void *logs; /* the rest is for `beyond` */
    uint64_t n_log_n, log_n, linear, constant;
} uc_series;

UC_INLINE uint64_t uc_term(const uc_series *series, uint32_t n) {
    return n < series->limit ? series->table[n] : series->beyond(series, n);
}

#endif
