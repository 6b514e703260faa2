cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .patterns cimport Narrower, Patterns


cdef struct Account:
    int64_t pays        # in any subset of the interval
    uint64_t isolators  # the atoms that would leave its one observation solitary
    uint32_t claims     # of the twins not yet served
    uint32_t given      # slices


# What an atom adds to the cost, at least, in subsets with it and in those without it.
cdef struct Losses:
    int64_t taking[64]
    int64_t leaving[64]


@cython.final
cdef class Coupling:
    cdef Narrower narrower
    cdef int64_t slack
    cdef int claim_shift
    cdef Account* accounts          # by pattern
    cdef uint32_t* isolable         # the patterns that have isolators
    cdef Py_ssize_t n_isolable
    cdef Losses whole               # over all patterns
    cdef Losses shared              # over the atom's own slices

    # Of the interval that was weighed last, by an atom's bit.
    cdef int64_t with_atom[64]      # lower bounds of its two halves
    cdef int64_t without_atom[64]
    cdef int64_t only_atom[64]      # and of its smallest subset with this atom
    cdef int64_t merit[64]          # how much nearer a split brings both to a cut

    cdef void weigh(self, const Patterns* interval) noexcept nogil
    cdef inline int64_t of_slices(self, int64_t loss) noexcept nogil
    cdef int64_t open_accounts(self, uint64_t free) noexcept nogil
    cdef void count_isolated(self) noexcept nogil
    cdef void hear_claims(self) noexcept nogil
    cdef void serve_twins(self) noexcept nogil
    cdef void serve_isolators(self) noexcept nogil
