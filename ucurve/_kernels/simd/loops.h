/* The loops that are compiled for each instruction set, and the records that they read.
 * The kernel that owns a record describes its layout. */
#ifndef UCURVE_LOOPS_H
#define UCURVE_LOOPS_H

#include "_kernels/bits.h"
#include "_kernels/series.h"

#define UC_OCTET 8 /* bitsets are interleaved, word by word, in groups of so many lanes */

/* The rows of one word that share a cell and a kind. The mask is never 0. */
typedef struct { uint64_t mask; uint32_t word, kind; } uc_fragment;

/* The cube: see cube.pyx. */
#define UC_CUBE_LANES 32 /* an entry has this many cells side by side */
#define UC_CUBE_SMALL 16 /* counts below this have rough terms */

/* Make one subset's histogram from another's, and add up its cost. The source has the
 * shape [outer][levels][inner], in entries. With one level, it is already there. */
typedef struct { uint32_t source, target, outer, levels, inner, subset; } uc_cube_step;

typedef struct {
    size_t classes;
    const uint64_t *of_cell, *of_class;
    /* The rough terms for cells, then for classes: whole, and as low and high bytes. */
    uint16_t terms[2][UC_CUBE_LANES];
    uint8_t rough[4][UC_CUBE_SMALL];
    int64_t *exact_sums, *rough_sums; /* by subset */
} uc_cube;

/* The dense scan: see dense.pyx. */
#define UC_STRIP_LANES 256
#define UC_BATCH 16 /* rows that are added at once; a list is padded to a multiple */

/* Rows that count 2 ** shift each: the fragments from the last segment's end to `end`. */
typedef struct { uint32_t end, shift; } uc_segment;
/* One class of one cell: its segments, its observations, and the cell's classes. */
typedef struct { uint32_t end, total, classes; } uc_stratum;

/* A function of a count: 0 at 0, and otherwise linear in the bits of it as a float. */
typedef struct { float slope, intercept; } uc_log_line;

typedef struct {
    const uc_fragment *fragments;
    const uc_segment *segments;
    const uc_stratum *strata;
    size_t n_segments, n_strata;
    uint32_t blank; /* the place of a row of zeros, which pads the lists */
    const uc_series *of_cell, *of_class;
    int in_table;                    /* no count lies past the series' tables */
    int two_classes;                 /* every cell has two, and `per_class` is 0 */
    int screened;                    /* see screen.pyx */
    uc_log_line per_cell, per_class; /* the least that they add to the entropy */
} uc_dense;

/* The rows of an atom at each level but the last. */
typedef struct {
    uint32_t *rows;   /* their places in a band, by level and then by segment */
    uint32_t *starts; /* in `rows`, of level l and segment g: [l * n_segments + g] */
    uint32_t *totals; /* the observations of stratum s at level l: [s * levels + l] */
    uint32_t *counts; /* of the band in hand: [stratum][level][lane] */
    int levels;
    /* For the screen: each total's share of its cell, the weight of its term in
     * Pearson's chi-square, and the entropy of all the cells. */
    float *shares, *weights;
    double entropy;
} uc_listing;

/* Second atoms that have the same number of levels. Level j of number i has the lane
 * `lane` + j * `stride` + i. It is a partner if its place is greater than `after`. */
typedef struct {
    int lane, stride, levels, count;
    const int *places;
    int after;
} uc_partners;

/* A partner's place, and the cost of the cells with it. */
typedef struct { int place; int64_t cost; } uc_pair;

/* The scan of triples: see triples.pyx. */
#define UC_BLOCK 16           /* atoms whose words lie side by side */
#define UC_PARTNER_STRIDE 128 /* between the lanes of one partner, in a listing's counts */

/* The rows of a word under the mask go to `position`. Move i shifts some by 2 ** i. */
typedef struct { uint32_t word, mask, moves[5], position; } uc_squeezing;

typedef struct {
    uint32_t *blocks;  /* the squeezed rows: [block][word][lane][place in the block] */
    uint32_t *lines;   /* the same: [1 + place][word][lane], after a line of all rows */
    uint32_t *starts;  /* the first word of each segment: [class][lane][digit] */
    uint32_t *margins; /* [stratum][lane][place] */
    const uint32_t *pairs;
    size_t lanes, classes, digits, words, places;
} uc_triples;

/* The rows that the table of pairs has before those of a block. */
UC_INLINE size_t uc_pair_rows(size_t block) { return block * (block + 1) / 2 * UC_BLOCK + block; }

/* The two-class layout: see _proof/cells/two_class/bounds.pyx. */
#define UC_TINY 8 /* a tiny cell has fewer rows of each class */

typedef struct { uint64_t mask, word; } uc_half_fragment;  /* the mask is never 0 */
typedef struct { uc_half_fragment *first, *end; } uc_span; /* a cell of several fragments */

typedef struct {
    uc_half_fragment *small; /* cells of one fragment */
    uc_span *large;
    uc_half_fragment *fragments[2], *ends[2]; /* of the large cells, by side of a division */
    size_t n_small, n_large, n_fragments;
    int64_t alone; /* cells of one row, which are not listed */
} uc_half_division;

/* One of the fit, the price and the whole cost. With a and b rows of the two classes,
 * a cell is worth of_cell[a + b] - of_class[a] - of_class[b]. */
typedef struct {
    int64_t small[33][64]; /* that value, for a cell within one word */
    const uint64_t *of_cell, *of_class;
    /* The same, rounded down to fewer bits, for eight lanes at a time. */
    int32_t rough_small[33][64];
    /* The sum for both parts of a tiny cell: [a][b][the a of one part][its b]. */
    int32_t rough_parts[UC_TINY][UC_TINY][UC_TINY][UC_TINY];
    int32_t *rough_of_cell, *rough_of_class;
} uc_cell_values;

/* The rows under the mask, all in one half of the word, go to `position` in that half. */
typedef struct { uint64_t mask; uint32_t word, position; } uc_move_rows;

typedef int64_t (*uc_divide_fn)(const uc_half_division *in, const uint64_t *column,
                                const uc_cell_values *fit, uc_half_division *out);

typedef struct {
    /* The strips in a band: enough to fill a vector. Work is counted by strips, so that it
     * is the same for every set. */
    int abreast;
    int line_halves; /* 2 if `count_triples` takes each word of a line as two of nibbles */

    /* The number of rows that two bitsets share. */
    uint32_t (*overlap)(const uint64_t *a, const uint64_t *b, size_t words);
    /* counts[l] is the weight of the fragments' rows that are set in lane l, whose word w
     * is bits[w * lanes + l]. `lanes` is a multiple of UC_OCTET. */
    void (*count_lanes)(const uc_fragment *first, const uc_fragment *end,
                        const uint32_t *weights, const uint64_t *bits, size_t lanes,
                        uint32_t *counts);
    /* Bit p of bytes[row] is bit `row` of planes[p], for at most 8 planes. */
    void (*transpose)(const uint64_t **planes, int count, size_t words, uint8_t *bytes);

    /* Sum the rows of one class in one cell into `joint`, add that to `size`, and count
     * in `lone` where it is 1. `width` is a multiple of 64. */
    void (*add_class)(const uint8_t **rows, size_t count, size_t width, uint8_t *joint,
                      uint8_t *size, uint8_t *lone);
    /* Count in `alone` where `size` is 1. Mark in `useful` where 0 < size < whole. */
    void (*close_cell)(const uint8_t *size, uint8_t whole, size_t width, uint8_t *alone,
                       uint8_t *useful);

    /* Take the steps, and return how many cells were too large for rough terms. */
    size_t (*sum_cube)(const uc_cube *, const uc_cube_step *, size_t count, uint16_t *counts);

    /* List the rows of a bitset as one level. The levels must come in order. */
    void (*list_rows)(const uc_dense *, const uint64_t *rows, const uc_listing *, int level);
    /* Count each lane of a band in each stratum, from a listing of all the rows. */
    void (*count_margins)(const uc_dense *, const uint64_t *band, const uc_listing *,
                          uint32_t *margins);
    /* Fill in the listings' counts. */
    void (*count_band)(const uc_dense *, const uint64_t *band, const uint32_t *margins,
                       const uc_listing **, size_t count);
    /* List the pairs that cost at most `cutoff`, and return how many there are. */
    size_t (*cheap_pairs)(const uc_dense *, const uc_listing *, const uc_partners *,
                          int64_t cutoff, uc_pair *out);

    /* Squeeze one block, whose words have `width` lanes in all, into words of 0. */
    void (*squeeze)(const uc_squeezing *, size_t count, const uint32_t *from, size_t width,
                    uint32_t *to);
    /* A listing's counts for one of the `lines`, with the places from `first` to `end`. */
    void (*count_triples)(const uc_triples *, size_t row, size_t first, size_t end,
                          uint32_t *counts);

    /* Divide every cell by a column and return the fit. The second drops pure cells. */
    uc_divide_fn divide, divide_mixed;
    /* The value of the listed cells after a division by a column. */
    int64_t (*value)(const uc_half_division *, const uint64_t *column, const uc_cell_values *);
    /* The same, rounded down, for each of UC_OCTET columns. `octet` is scratch. */
    void (*rough_values)(const uc_half_division *, const uint64_t **columns, size_t words,
                         uint64_t *octet, const uc_cell_values *, int32_t *out);
    /* The rows that a division by each of UC_OCTET columns leaves solitary. Word w for
     * column l is solitary[w * UC_OCTET + l]. */
    void (*find_solitary)(const uc_half_division *, const uint64_t **columns, size_t words,
                          uint64_t *octet, uint64_t *solitary);
    /* How many of one column's solitary rows lie outside `rows`, or inside the cells. */
    int64_t (*count_outside)(const uint64_t *solitary, const uint64_t *rows, size_t words);
    int64_t (*count_inside)(const uint64_t *solitary, const uc_half_division *);
    /* Copy one column into a new layout, whose words start as 0. */
    void (*move)(const uc_move_rows *, size_t count, const uint64_t *from, uint64_t *to);
} uc_loops;

/* How well this processor runs a set. A slow one is used only when it is asked for. */
enum { UC_ABSENT, UC_SLOW, UC_FAST };

#endif
