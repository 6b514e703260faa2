from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

from .logs cimport Series


cdef class Partition:
    cdef object source  # keeps the series alive
    cdef Series of_cell, of_class
    cdef readonly Py_ssize_t n_groups, n_cells
    cdef readonly int64_t cost
    cdef uint32_t[::1] order  # the rows, group after group
    cdef uint32_t[::1] weights  # in that order
    # Group g is order[first_row[g] : first_row[g + 1]], and so for a cell's groups.
    cdef uint32_t[::1] first_row, first_group


cdef inline Py_ssize_t code_at(
    const uint8_t* codes, Py_ssize_t code_bytes, Py_ssize_t row
) noexcept nogil:
    if code_bytes == 1:
        return codes[row]
    if code_bytes == 2:
        return (<const uint16_t*>codes)[row]
    return (<const uint32_t*>codes)[row]
