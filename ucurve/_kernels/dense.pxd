cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from .cells cimport Division, Fragment, Rows
from .logs cimport Series


cdef extern from "_kernels/dense.h" nogil:
    enum:
        STRIP_LANES "UC_STRIP_LANES"
        STRIP_WORDS "UC_STRIP_WORDS"
        STEP "UC_STEP"
    ctypedef struct Segment "uc_segment":
        uint32_t end, shift
    ctypedef struct Share "uc_share":
        uint32_t end, total, last
    ctypedef struct Layout "uc_dense":
        const Fragment* fragments
        const Segment* segments
        const Share* shares
        size_t n_segments, n_shares
        uint32_t blank
        const Series* of_cell
        const Series* of_class
        int in_table
    ctypedef struct Listing "uc_listing":
        uint32_t* rows
        uint32_t* starts
        uint32_t* totals
        uint32_t* counts
        int levels
    ctypedef struct Seat "uc_seat":
        uint16_t lane, levels
    ctypedef struct Pairing "uc_pairing":
        const Listing* first
        const Seat* seats
        size_t count
        int64_t costs[STRIP_LANES]
    ctypedef struct Loops "uc_dense_loops":
        void (*list)(const Layout*, const uint64_t*, const Listing*, int) noexcept nogil
        void (*margins)(
            const Layout*, const uint64_t*, const Listing*, uint32_t*
        ) noexcept nogil
        void (*costs)(
            const Layout*, const uint64_t*, const uint32_t*, Pairing*, size_t
        ) noexcept nogil
    void start_loops "uc_start_dense"()
    Loops choose_loops "uc_choose_dense"(int instruction_set)


cdef enum:
    LISTINGS = 8            # atoms that share each strip while it is in the cache
    SMALLEST_SEGMENT = 12   # rows, on average


@cython.final
cdef class Strips:
    cdef Py_ssize_t count               # 0 if they would take too much memory
    cdef Py_ssize_t stride              # words in a strip
    cdef int most_levels
    cdef const int[::1] strip           # of each atom; `count` if it has many levels
    cdef const int[::1] lane            # the first of each atom, in its strip
    cdef uint8_t[::1] commonest         # the level of each atom that has no lane
    cdef uint8_t[::1] memory
    cdef uint64_t* bits

    cdef int fill(self, Rows rows) except -1


@cython.final
cdef class DenseScan:
    cdef Rows rows
    cdef Strips strips
    cdef Loops loops
    cdef Layout layout
    cdef Py_ssize_t n_fragments, entries   # the rows of all segments
    cdef Py_ssize_t widest              # the most shares in one cell
    cdef int64_t settled
    cdef uint32_t[::1] store
    cdef uint8_t[::1] plan
    cdef uint64_t[::1] at_level
    cdef Listing everything
    cdef Listing listings[LISTINGS]
    cdef Py_ssize_t slots               # how many of them have their memory
    cdef uint32_t* margins              # [strip][share][lane]
    cdef uint8_t[::1] has_margins       # by strip
    cdef int64_t work, gathering        # on pairs; on the subset's layout and margins

    cdef bint prepare(self, const Division* division) except -1 nogil
    cdef void lay_out(self, const Division* division, bint write) noexcept nogil
    cdef uint32_t add_share(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil
    cdef Py_ssize_t listing_size(self, int levels) noexcept nogil
    cdef uint32_t* put(self, Listing* listing, int levels, uint32_t* at) noexcept nogil
    cdef void take_first(self, Py_ssize_t slot, int atom) noexcept nogil
    cdef void costs(
        self, Py_ssize_t strip, Pairing* pairings, Py_ssize_t count
    ) noexcept nogil


cdef inline bint may_be_dense(Rows rows, int64_t cells) noexcept nogil:
    """A quick look, for a division that has so many cells."""
    return cells * SMALLEST_SEGMENT <= rows.count
