cimport cython
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t


cdef enum:
    UNLISTED = -1


# The observations that agree on every atom of an interval's largest subset.
cdef struct Pattern:
    uint64_t key        # the bits of that subset's atoms
    uint32_t counts     # of the first class in the low half, and of the second above
    uint32_t cell       # of the interval's smallest subset


# Two patterns, with both classes between them, that only one free atom tells apart.
cdef struct Twins:
    uint16_t first, second
    uint16_t bit
    uint16_t demand      # for slices, which `Coupling` sets


# An interval's patterns, but for the cells whose cost no free atom can change.
cdef struct Patterns:
    Pattern* patterns
    Twins* twins
    Py_ssize_t count, cells
    Py_ssize_t n_twins  # or UNLISTED
    int64_t settled     # the cost of the cells left out
    uint64_t taken, free


cdef extern from "_proof/cells/coupled/spread.h" nogil:
    ctypedef struct Spread "uc_spread":
        uint64_t set_once, clear_once, set_twice, clear_twice

    void widen "uc_widen"(Spread* spread, uint64_t key) noexcept


cdef struct CellSummary:
    Spread classes[2]   # of the keys of each class's patterns
    uint64_t counts     # as in a pattern; the high half counts single patterns
    uint32_t number     # among the cells that are kept
    uint32_t kept


# A pattern, and the free atoms across which it may have a twin.
cdef struct Probe:
    uint64_t bits
    uint64_t pattern


@cython.final
cdef class Narrower:
    cdef list memory
    cdef Py_ssize_t room
    cdef int64_t one
    cdef const uint64_t* n_log_n
    cdef Py_ssize_t limit           # of `n_log_n`
    cdef int64_t work
    cdef uint16_t* table            # finds a pattern by its key
    cdef int shift
    cdef uint16_t* places           # a pattern's number among those that are kept
    cdef Probe* probes
    cdef uint32_t* tallies

    # The interval that was made last. Its patterns are numbered from 1 up to `end`.
    cdef Pattern* patterns
    cdef Py_ssize_t end
    cdef CellSummary* cells
    cdef uint16_t* mixed
    cdef uint16_t* singles
    cdef Twins* twins
    cdef Py_ssize_t n_mixed, n_singles, n_twins
    cdef uint64_t useful            # the free atoms that divide a mixed cell

    cdef void* take(self, Py_ssize_t size) except NULL
    cdef int allocate(self, Patterns* interval) except -1
    cdef void narrow(
        self, const Patterns* source, uint64_t taken, uint64_t free, Patterns* target,
        bint with_twins,
    ) noexcept nogil
    cdef void inherit(self, const Patterns* source, uint64_t taken) noexcept nogil
    cdef void merge(
        self, const Patterns* source, uint64_t taken, uint64_t kept
    ) noexcept nogil
    cdef void survey(self, Py_ssize_t cells) noexcept nogil
    cdef void settle(self, Py_ssize_t cells, Patterns* target) noexcept nogil
    cdef Py_ssize_t list_probes(self, uint64_t free) noexcept nogil
    cdef void find_twins(self, Py_ssize_t count) noexcept nogil
    cdef int64_t cost_with(self, const Patterns* interval, int bit) noexcept nogil


cdef inline uint64_t all_if(bint condition) noexcept nogil:
    return -<uint64_t>condition


cdef inline uint32_t first_class(uint32_t counts) noexcept nogil:
    return counts & 0xffff


cdef inline uint32_t second_class(uint32_t counts) noexcept nogil:
    return counts >> 16


cdef inline int64_t entropy(const uint64_t* n_log_n, size_t a, size_t b) noexcept nogil:
    return n_log_n[a + b] - n_log_n[a] - n_log_n[b]


cdef inline int64_t entropy_of(const uint64_t* n_log_n, uint32_t counts) noexcept nogil:
    return entropy(n_log_n, first_class(counts), second_class(counts))
