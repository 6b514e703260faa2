cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .patterns cimport Narrower, Patterns


# How the slices of one pattern are being given out.
cdef struct Allotment:
    int64_t base        # the least that the pattern costs in any subset of the interval
    uint64_t isolators  # the atoms that would leave its one observation solitary
    uint32_t demands    # the sum over its twins that have not had their slices yet
    uint32_t given      # slices


# What an atom adds to the cost, at least, in subsets with it and in those without it.
cdef struct Losses:
    int64_t taking[64]
    int64_t leaving[64]


@cython.final
cdef class Coupling:
    cdef Narrower narrower
    cdef int64_t slack
    cdef int demand_shift
    cdef Allotment* allotments      # by pattern
    cdef uint32_t* isolable         # the patterns that have isolators
    cdef Py_ssize_t n_isolable
    cdef Losses whole               # over all patterns
    cdef Losses shared              # over the atom's own slices

    # Of the interval that was bounded last, by an atom's bit.
    cdef int64_t with_atom[64]      # bounds for the subsets with the atom ...
    cdef int64_t without_atom[64]   # ... for those without it ...
    cdef int64_t only_atom[64]      # ... and for the smallest one with it
    cdef int64_t merit[64]          # how much branching on it raises the first two

    cdef void bound(self, const Patterns* interval) noexcept nogil
    cdef inline int64_t of_slices(self, int64_t loss) noexcept nogil
    cdef int64_t find_isolators(self, uint64_t free) noexcept nogil
    cdef void count_isolated(self) noexcept nogil
    cdef void find_demands(self) noexcept nogil
    cdef void allot_to_twins(self) noexcept nogil
    cdef void allot_to_isolators(self) noexcept nogil
