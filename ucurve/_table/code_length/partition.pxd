from libc.stdint cimport int64_t, uint32_t

from .terms cimport Tables, Terms


cdef class Partition:
    cdef Terms terms
    cdef const Tables* tables
    cdef readonly Py_ssize_t n_groups, n_cells
    cdef readonly int64_t cost
    cdef uint32_t[::1] order  # the rows, group after group
    cdef uint32_t[::1] weights  # in that order
    cdef uint32_t[::1] first_row  # group g is order[first_row[g] : first_row[g + 1]]
    cdef uint32_t[::1] first_group  # the same for a cell's groups
