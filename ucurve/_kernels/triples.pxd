cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from .cells cimport Rows
from .screen cimport Screen
from .simd.loops cimport DenseLayout, Listing, Pair, Squeezing, Stratum, Triples


cdef enum:
    MOST_PARTNERS = 1024    # the table of their pairs grows with the square
    MOST_CLASSES = 4


@cython.final
cdef class PairTable:
    cdef const int[::1] atoms   # by place
    cdef int[::1] place         # by atom, or -1
    cdef uint32_t[::1] blocks   # their lanes over all rows
    cdef uint32_t[::1] pairs


@cython.final
cdef class TripleScan:
    cdef Rows rows
    cdef Screen screen
    cdef const uint8_t[::1] commonest   # by atom: the level that has no lane
    cdef uint64_t[:, ::1] segments      # by class and binary digit: their rows
    cdef PairTable table
    cdef int[::1] partners      # by place in that table: the place, or -1 for none
    cdef Triples triples
    cdef DenseLayout layout
    cdef Stratum strata[3 * MOST_CLASSES]
    cdef Py_ssize_t chunk       # partners that are counted at once
    cdef list memory, own_memory
    cdef uint64_t* marked
    cdef Squeezing* squeezings
    cdef uint32_t* counts
    cdef uint32_t* totals       # by class: its observations
    cdef Listing* listings      # by place

    cdef Py_ssize_t serve(self, atoms) except -1
    cdef int make_room(self, PairTable table) except -1
    cdef PairTable tabulate(self, const int[::1] atoms)
    cdef void mark(self, int atom, int lane) noexcept nogil
    cdef void squeeze(self, int atom, Py_ssize_t first) noexcept nogil
    cdef void take_first(self, int atom, Py_ssize_t first) noexcept nogil
    cdef int64_t cost_beside(self, Py_ssize_t place) noexcept nogil
    cdef Py_ssize_t cheap_pairs(
        self, Py_ssize_t second, Py_ssize_t first, Py_ssize_t end, int64_t cutoff,
        Pair* out,
    ) noexcept nogil
    cdef int64_t work(self, int64_t partners) noexcept nogil


cdef bint suits_triples(Rows rows) except -1
