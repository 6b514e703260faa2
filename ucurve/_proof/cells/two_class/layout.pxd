from libc.stdint cimport uint64_t
from libc.string cimport memset

from ...._kernels.simd.loops cimport HalfDivision, HalfFragment, Move


cdef Py_ssize_t rearrange(
    const HalfDivision* old, HalfDivision* cells, Move* moves, Py_ssize_t* words
) noexcept nogil


cdef inline Py_ssize_t length(const HalfDivision* cells) noexcept nogil:
    """How much there is to do in a pass over the cells."""
    return cells.n_small + cells.n_fragments + 2 * cells.n_large


cdef inline void mark(
    const HalfDivision* cells, uint64_t* rows, Py_ssize_t words
) noexcept nogil:
    """Set `rows` to the union of the cells."""
    cdef const HalfFragment* fragment
    cdef size_t i
    memset(rows, 0, 8 * words)
    for i in range(cells.n_small):
        rows[cells.small[i].word] |= cells.small[i].mask
    for i in range(2):
        fragment = cells.fragments[i]
        while fragment < cells.ends[i]:
            rows[fragment.word] |= fragment.mask
            fragment += 1
