cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from .cells cimport Division, Fragment, Rows
from .logs cimport Series


cdef extern from "_kernels/dense.h" nogil:
    enum: DENSE_LEVELS "UC_DENSE_LEVELS"
    ctypedef struct Segment "uc_segment":
        uint32_t end, shift
    ctypedef struct Share "uc_share":
        uint32_t end, total, last
    ctypedef struct Gather "uc_gather":
        uint64_t mask, word, position
    ctypedef struct Layout "uc_dense":
        const Segment* segments
        const Share* shares
        const Gather* gathers
        size_t n_shares, n_gathers, stride
        const Series* of_cell
        const Series* of_class
        int in_table
    ctypedef struct Atom "uc_dense_atom":
        uint64_t* lanes
        uint32_t* margins
        int levels
    ctypedef struct Loops "uc_dense_loops":
        void (*fill)(const Layout*, const uint64_t*, const Atom*, int) noexcept nogil
        void (*costs)(
            const Layout*, const Atom*, const Atom**, size_t, int64_t*
        ) noexcept nogil
    Loops choose_loops "uc_choose_dense"(int instruction_set)


cdef enum:
    TILE = 64   # the most atoms in one call of `costs`
    NOT_DENSE = -1
    SMALLEST_SEGMENT = 12   # rows, on average


@cython.final
cdef class DenseScan:
    cdef Rows rows
    cdef Loops loops
    cdef Layout layout
    cdef Py_ssize_t n_segments, lanes, levels
    cdef int64_t settled
    cdef uint8_t[::1] plan, store, directory
    cdef Py_ssize_t used                # bytes of `store`
    cdef uint64_t[::1] at_level
    cdef int64_t work, gathering        # on pairs; on layouts

    cdef bint prepare(self, const Division* division) except -1 nogil
    cdef void lay_out(self, const Division* division, bint write) noexcept nogil
    cdef uint32_t add_share(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil
    cdef const Atom* atom(self, int number) noexcept nogil
    cdef void costs(
        self, int first, const int* others, Py_ssize_t count, int64_t* out
    ) noexcept nogil


cdef inline bint may_be_dense(Rows rows, int64_t cells) noexcept nogil:
    """A quick look, for a division that has so many cells."""
    return cells * SMALLEST_SEGMENT <= rows.count
