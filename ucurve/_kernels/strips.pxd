cimport cython
from libc.stdint cimport uint8_t, uint64_t

from .cells cimport Rows


# Atoms with the same number of levels, next to each other in one strip.
cdef struct Run:
    int first, count    # of its atoms in `Strips.order`
    int lane, levels    # the first lane is counted from the start of the band


@cython.final
cdef class Strips:
    cdef Py_ssize_t count               # 0 if they would take too much memory
    cdef Py_ssize_t abreast             # strips in a band
    cdef Py_ssize_t row_words, stride   # words in a band's row, and in a band
    cdef int most_levels
    cdef const int[::1] order           # the atoms by run; those with many levels last
    cdef const int[::1] rank            # of each atom in that order
    cdef const int[::1] strip           # of each atom; `count` if it has many levels
    cdef Py_ssize_t with_lanes          # how many atoms have few levels
    cdef const Run* runs
    cdef const int[::1] first_run       # of each strip, and one past the last
    cdef uint8_t[::1] commonest         # the level of each atom that has no lane
    cdef list memory
    cdef uint64_t* bits

    cdef int fill(self, Rows rows) except -1
    cdef void mark(self, Rows rows, const Run* run, uint64_t[:, ::1] lanes) noexcept


cdef bint affordable(Rows rows, Py_ssize_t size) noexcept nogil
