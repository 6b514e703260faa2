cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .logs cimport Logs


cdef extern from "_kernels/counting.h" nogil:
    # Rows of one word that share a cell and a kind. The mask is never 0.
    ctypedef struct Fragment "uc_fragment":
        uint64_t mask
        uint32_t word
        uint32_t kind


# The cells into which a subset divides the rows. Within a cell, fragments ascend
# by kind, and so by class. A cell of one distinct row can change no more, and is
# left out.
cdef struct Division:
    Fragment* fragments
    uint32_t* starts        # cell c is fragments[starts[c]:starts[c + 1]]
    Py_ssize_t cells
    int64_t alone           # how many of the cells left out hold one observation


# What is known of a division. A cost is entropy + alone * log K.
cdef struct Tally:
    int64_t entropy     # unpenalized, summed over the rows
    int64_t alone       # observations with a cell to themselves
    int64_t lone        # other observations that are the only one of their class
    bint useful         # the last atom divided a mixed cell


cdef enum:
    MOST_LEVELS = 16    # an atom with more is cheaper to divide by than to count


@cython.final
cdef class Rows:
    cdef readonly Logs logs
    cdef readonly Py_ssize_t atoms      # atom number `atoms` is the required columns
    cdef readonly Py_ssize_t count      # distinct rows
    cdef readonly int64_t total         # observations
    cdef Py_ssize_t words, classes
    cdef int instruction_set
    cdef const uint64_t[:, ::1] planes  # one bit of a column's code, over the rows
    cdef const int64_t[::1] first_plane  # atom a has planes [a] up to [a + 1]
    cdef const int64_t[::1] levels      # an atom's codes are below this
    cdef const uint32_t[::1] weights    # of each row
    cdef const int64_t[::1] class_start
    # A kind is a run of rows with one class and one weight.
    cdef const int64_t[::1] kind_start
    cdef const uint32_t[::1] kind_class, kind_weight


@cython.final
cdef class Divider:
    cdef Rows rows
    cdef list memory
    cdef Division root          # by the required columns
    cdef Division spare
    cdef int64_t work

    cdef int allocate(self, Division* division) except -1
    cdef void divide(
        self, const Division* source, Py_ssize_t atom, Division* target, bint mixed
    ) noexcept nogil
    cdef void divide_all(
        self, const int* atoms, Py_ssize_t count, Division* target, Division* scratch
    ) noexcept nogil
    cdef void split(
        self, const Division* source, const uint64_t* plane, Division* target,
        bint mixed,
    ) noexcept nogil
