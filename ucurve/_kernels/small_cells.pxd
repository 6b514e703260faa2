cimport cython
from libc.stdint cimport int64_t, uint8_t

from .cells cimport Division, Rows, Tally


@cython.final
cdef class SmallCells:
    cdef Rows rows
    cdef Py_ssize_t width           # lanes in a row; 0 if the table is too large
    cdef Py_ssize_t start, span     # the lanes being counted, a multiple of 64
    cdef int64_t[::1] first_lane    # atom a has lanes [a] up to [a + 1], perhaps none
    cdef uint8_t[:, ::1] levels     # of each row: 1 in the lane of each atom's level
    cdef uint8_t[:, ::1] joint      # counts of one class in one cell, not yet looked up
    cdef uint8_t[:, ::1] sizes      # likewise of whole cells
    cdef uint8_t[:, ::1] marks      # lone, alone and useful, over those same cells
    cdef int64_t work

    cdef Py_ssize_t extend(
        self, const Division* division, const int* atoms, Py_ssize_t count, Tally* out
    ) noexcept nogil
    cdef bint pays(self, const Division* division, Py_ssize_t lanes) noexcept nogil
    cdef Py_ssize_t count_cells(
        self, const Division* division, Py_ssize_t cell, Py_ssize_t* joints,
        Py_ssize_t* sizes,
    ) noexcept nogil
