cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from .cells cimport Division, Rows
from .simd.loops cimport CubeStep, CubeSums


cdef enum:
    CUBE_PLANES = 8     # so a row's pattern is a byte
    PATTERNS = 256
    CUBE_CLASSES = 64   # the most, which bounds the memory


@cython.final
cdef class Cube:
    cdef Rows rows
    cdef CubeSums sums
    cdef int64_t unit                   # of the rough terms
    cdef readonly int64_t slack         # no bound is further below its cost
    cdef uint8_t[::1] patterns          # of each row
    cdef list memory
    cdef uint16_t* counts
    cdef Py_ssize_t width               # all the counts of an entry
    cdef int levels[CUBE_PLANES]        # of the atoms in hand
    cdef Py_ssize_t count, entries, n_steps
    cdef uint32_t places[PATTERNS]      # of each pattern in `counts`
    cdef CubeStep steps[PATTERNS]
    cdef int64_t rough[PATTERNS]
    cdef int64_t bounds[PATTERNS]       # by subset, with one bit for each atom
    cdef int64_t work

    cdef bint bound_all(
        self, const Division* division, const int* atoms, Py_ssize_t count
    ) noexcept nogil
    cdef void take_atoms(self, const int* atoms, Py_ssize_t count) noexcept nogil
    cdef void plan(
        self, uint32_t subset, uint32_t at, uint32_t entries, Py_ssize_t first,
        uint32_t inner,
    ) noexcept nogil
    cdef bint fill(
        self, const Division* division, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil


cdef int64_t cube_estimate(
    Rows rows, const int* atoms, Py_ssize_t count, int64_t cells
) noexcept nogil
