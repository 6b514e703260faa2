# The work that is counted for each compiled step, in nanoseconds or so.
#
# Work is estimated from counts alone, so that a budget buys the same search on every
# machine. The coefficients were fitted to timings with AVX2.

from libc.stdint cimport int64_t


# The U-curve's search space.
cdef enum:
    VISIT_WORK = 4          # for each node in the tree of restrictions
    COLUMN_WORK = 3         # for each column in a page of restrictions
    MOVE_WORK = 6           # for each neighbour that is listed
    CALL_WORK = 1000        # a call from Python, with the caller's share
    SUBSET_WORD_WORK = 20   # for each word of the subset that it passes

# The cost of one subset, by a key for each row.
cdef enum:
    CACHED_KEYS = 50000     # more rows than this are hashed in main memory

cdef enum:
    FORMULA_PASSES = 1000   # counts past a series' table make a pass so much longer


cdef inline int64_t keying_work(int64_t rows) noexcept nogil:
    return 30 + rows


cdef inline int64_t hashing_work(int64_t rows) noexcept nogil:
    return rows * (7 if rows < CACHED_KEYS else 25)


cdef inline int64_t histogram_work(int64_t rows, int64_t keys) noexcept nogil:
    return 50 + 2 * rows + 4 * min(keys, rows)


# Divisions.
cdef inline int64_t dividing_work(int64_t fragments, int64_t cells) noexcept nogil:
    return 10 + 3 * fragments + 14 * cells


cdef inline int64_t tallying_work(int64_t fragments, int64_t cells) noexcept nogil:
    return 6 * (fragments + cells)


cdef inline int64_t counting_work(
    int64_t fragments, int64_t lanes, int64_t lane_words, int64_t slots, int64_t passes
) noexcept nogil:
    return (
        40 + 8 * slots + lane_words + passes * (slots + 20) // 2
        + fragments * (lanes + 8) // 2
    )


cdef inline int64_t adding_work(
    int64_t rows, int64_t classes, int64_t lanes
) noexcept nogil:
    return (rows + 8 * classes) * (lanes // 64 + 3) * 2 // 3


cdef inline int64_t looking_up_work(int64_t lanes, int64_t counts) noexcept nogil:
    return 40 + lanes * (counts + 10) * 3 // 4


# The dense scan.
cdef inline int64_t listing_rows_work(int64_t fragments, int64_t lists) noexcept nogil:
    return 20 + 6 * fragments + 8 * lists


cdef inline int64_t sorting_work(int64_t candidates) noexcept nogil:
    return 20 + 4 * candidates


cdef inline int64_t strip_work(int64_t rows, int64_t lists) noexcept nogil:
    return 20 + rows + 70 * lists


cdef inline int64_t pair_work(
    int64_t level_pairs, int64_t pairs, int64_t strata
) noexcept nogil:
    """As if no pair were screened out, since processors round it differently."""
    return 2 * pairs + level_pairs * strata // 2


cdef inline int64_t triples_work(
    int64_t partners, int64_t lanes, int64_t rows, int64_t segments, int64_t strata
) noexcept nogil:
    """Of one first atom with all pairs. About half of the rows are squeezed out."""
    cdef int64_t words = rows // 64 + lanes * segments
    cdef int64_t cells = strata * (lanes + 1) * (lanes + 1)
    cdef int64_t of_pair = lanes * lanes * words + 2 * cells
    return lanes * rows + partners * (lanes * lanes * rows // 24 + 100 + (
        (partners + 16) * of_pair // 20
    ))


# The cube. `entries` and `steps` are those of one group of cells.
cdef inline int64_t cube_filling_work(int64_t rows, int64_t fragments) noexcept nogil:
    return 1500 + 2 * rows + 5 * fragments


cdef inline int64_t cube_summing_work(
    int64_t groups, int64_t entries, int64_t steps, int64_t classes, int64_t large
) noexcept nogil:
    return (groups * entries * 5 // 4 + large) * (classes + 1) + 8 * groups * steps


cdef inline int64_t extension_work(
    int64_t fragments, int64_t cells, int64_t classes
) noexcept nogil:
    """About what the general bounds spend on a candidate, its conflicts included."""
    return (fragments + 3 * cells) * (2 + min(classes, 6))


cdef inline int64_t halves_extension_work(int64_t length) noexcept nogil:
    return 30 + 6 * length


# The proof's tree.
cdef inline int64_t node_work(int64_t candidates) noexcept nogil:
    return 40 + 6 * candidates


# The two-class bounds. A pass takes `length` steps over the cells, for eight lanes.
cdef inline int64_t solitary_pass_work(int64_t words, int64_t length) noexcept nogil:
    return 8 * (words + length)


cdef inline int64_t rough_pass_work(int64_t words, int64_t length) noexcept nogil:
    return 40 + 6 * words + 12 * length


cdef inline int64_t halves_dividing_work(int64_t length) noexcept nogil:
    return 20 + 6 * length


cdef inline int64_t halves_node_work(int64_t candidates, int64_t words) noexcept nogil:
    return candidates * (2 * words + 52) + 40


cdef inline int64_t barring_work(int64_t candidates, int64_t words) noexcept nogil:
    return candidates * (2 * words + 8)


cdef inline int64_t moving_work(int64_t moves) noexcept nogil:
    return 20 + 4 * moves


# The coupled bound.
cdef inline int64_t narrowing_work(int64_t patterns, int64_t cells) noexcept nogil:
    return 40 + 7 * patterns + 8 * cells


cdef inline int64_t merging_work(int64_t patterns) noexcept nogil:
    return 5 * patterns


cdef inline int64_t twin_finding_work(int64_t patterns, int64_t tries) noexcept nogil:
    return 4 * patterns + 7 * tries


cdef inline int64_t coupling_work(int64_t patterns, int64_t twins) noexcept nogil:
    return 400 + 9 * patterns + 16 * twins


cdef inline int64_t costing_work(int64_t patterns, int64_t cells) noexcept nogil:
    return 20 + 2 * patterns + 6 * cells


cdef inline int64_t coupled_extension_work(int64_t patterns) noexcept nogil:
    return 40 + 2 * patterns
