cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ._kernels.cells cimport Divider, Division, Rows, Tally
from ._kernels.small_cells cimport SmallCells


cdef enum:
    LANES = 64      # bitsets counted in one pass over the cells
    SLOTS = 128     # the lanes, and the complement of each two-level atom's lane


@cython.final
cdef class Counter:
    cdef Rows rows
    cdef Divider divider
    cdef Division trial
    cdef SmallCells small
    cdef uint64_t[::1] bits         # word w of lane l is at w * lanes + l
    cdef int64_t work

    cdef Tally tally(self, const Division* division) noexcept nogil
    cdef Py_ssize_t extend(
        self, const Division* division, const int* atoms, Py_ssize_t count, Tally* out
    ) noexcept nogil
    cdef void count_slots(
        self, const Division* division, Py_ssize_t lanes, Py_ssize_t used,
        Py_ssize_t pairs, Tally* out,
    ) noexcept nogil


@cython.final
cdef class CellScorer:
    cdef readonly Rows rows
    cdef int64_t own_work
    cdef int direct_bits
    cdef int[::1] members
    cdef uint64_t[::1] subset
    cdef uint8_t[::1] bytes
    cdef uint64_t[::1] keys, seen       # rows with equal keys share a cell
    cdef uint32_t[::1] table            # hashes a key to its place in `seen`, plus 1
    cdef uint32_t[::1] joint, sizes     # histograms, all 0 between calls
    cdef Counter counter
    cdef object divided                 # the subset last extended
    cdef Division division              # its cells
    cdef int64_t size, of_atoms         # its columns, and its atoms' charges

    cpdef double to_float(self, int64_t cost)
    cdef Py_ssize_t list_members(self) noexcept
    cdef int divide_by(self, subset) except -1
    cdef int64_t evaluate(self, Py_ssize_t count) noexcept nogil
    cdef int64_t cells_cost(self, Py_ssize_t count) noexcept nogil
    cdef int append(self, const uint64_t** planes, int count, int bits) noexcept nogil
    cdef Py_ssize_t renumber(self) noexcept nogil
    cdef int64_t count_keys(self, Py_ssize_t span) noexcept nogil
