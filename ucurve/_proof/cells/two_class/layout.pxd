from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset


cdef extern from "_proof/cells/two_class/loops.h" nogil:
    enum:
        OCTET "UC_OCTET"
        TINY "UC_TINY"
    ctypedef struct Fragment "uc_half_fragment":
        uint64_t mask, word
    ctypedef struct Span "uc_span":
        Fragment* first
        Fragment* end
    ctypedef struct Division "uc_division":
        Fragment* small
        Span* large
        Fragment* fragments[2]
        Fragment* ends[2]
        size_t n_small, n_large, n_fragments
        int64_t alone
    ctypedef struct Tables "uc_tables":
        int64_t small[33][64]
        const uint64_t* of_cell
        const uint64_t* of_class
        int32_t rough_small[33][64]
        int32_t rough_parts[8][8][8][8]
        int32_t* rough_of_cell
        int32_t* rough_of_class
    ctypedef struct Move "uc_move":
        uint64_t mask
        uint32_t word, position
    ctypedef int64_t (*Divide "uc_divide_fn")(
        const Division*, const uint64_t*, const Tables*, Division*
    ) noexcept nogil
    ctypedef struct Loops "uc_two_class_loops":
        Divide divide, divide_mixed
        int64_t (*value)(
            const Division*, const uint64_t*, const Tables*
        ) noexcept nogil
        void (*solitary)(
            const Division*, const uint64_t**, size_t, uint64_t*, uint64_t*
        ) noexcept nogil
        void (*rough)(
            const Division*, const uint64_t**, size_t, uint64_t*, const Tables*,
            int32_t*,
        ) noexcept nogil
        int64_t (*outside)(const uint64_t*, const uint64_t*, size_t) noexcept nogil
        int64_t (*inside)(const uint64_t*, const Division*) noexcept nogil
        void (*move)(const Move*, size_t, const uint64_t*, uint64_t*) noexcept nogil
    Loops choose_loops "uc_choose_loops"(int instruction_set)


cdef Py_ssize_t rearrange(
    const Division* old, Division* cells, Move* moves, Py_ssize_t* words
) noexcept nogil


cdef inline Py_ssize_t length(const Division* cells) noexcept nogil:
    """How much there is to do in a pass over the cells."""
    return cells.n_small + cells.n_fragments + 2 * cells.n_large


cdef inline void mark(
    const Division* cells, uint64_t* rows, Py_ssize_t words
) noexcept nogil:
    """Set `rows` to the union of the cells."""
    cdef const Fragment* fragment
    cdef size_t i
    memset(rows, 0, 8 * words)
    for i in range(cells.n_small):
        rows[cells.small[i].word] |= cells.small[i].mask
    for i in range(2):
        fragment = cells.fragments[i]
        while fragment < cells.ends[i]:
            rows[fragment.word] |= fragment.mask
            fragment += 1
