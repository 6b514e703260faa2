from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset


cdef extern from "_proof/two_class/loops.h" nogil:
    enum: BLOCK "UC_BLOCK"
    ctypedef struct Piece "uc_piece":
        uint64_t mask, word
    ctypedef struct Span "uc_span":
        Piece* first
        Piece* end
    ctypedef struct Cells "uc_cells":
        Piece* small
        Span* large
        Piece* pieces[2]
        Piece* ends[2]
        size_t n_small, n_large, n_pieces
        int64_t alone
    ctypedef struct Tables "uc_tables":
        int64_t small[33][64]
        const uint64_t* n_log_n
        int32_t rough_small[33][64]
        int32_t* rough_n_log_n
    ctypedef struct Move "uc_move":
        uint64_t mask
        uint32_t word, position
    ctypedef int64_t (*Split "uc_split_fn")(
        const Cells*, const uint64_t*, const Tables*, Cells*
    ) noexcept nogil
    ctypedef struct Loops "uc_binary_loops":
        Split split, split_mixed
        int64_t (*entropy)(
            const Cells*, const uint64_t*, const Tables*, int64_t*
        ) noexcept nogil
        void (*lone)(
            const Cells*, const uint64_t**, size_t, uint64_t*, uint64_t*
        ) noexcept nogil
        void (*rough)(
            const Cells*, const uint64_t**, size_t, uint64_t*, const Tables*, int32_t*
        ) noexcept nogil
        int64_t (*outside)(const uint64_t*, const uint64_t*, size_t) noexcept nogil
        int64_t (*inside)(const uint64_t*, const Cells*) noexcept nogil
        void (*move)(const Move*, size_t, const uint64_t*, uint64_t*) noexcept nogil
    Loops choose_loops "uc_choose_loops"(int instruction_set)


cdef Py_ssize_t lay_out(
    const Cells* old, Cells* cells, Move* moves, Py_ssize_t* words
) noexcept nogil


cdef inline Py_ssize_t size(const Cells* cells) noexcept nogil:
    """How much there is to do in a pass over the cells."""
    return cells.n_small + cells.n_pieces + 2 * cells.n_large


cdef inline void mark(
    const Cells* cells, uint64_t* rows, Py_ssize_t words
) noexcept nogil:
    """Set `rows` to the union of the cells."""
    cdef const Piece* piece
    cdef size_t i
    memset(rows, 0, 8 * words)
    for i in range(cells.n_small):
        rows[cells.small[i].word] |= cells.small[i].mask
    for i in range(2):
        piece = cells.pieces[i]
        while piece < cells.ends[i]:
            rows[piece.word] |= piece.mask
            piece += 1
