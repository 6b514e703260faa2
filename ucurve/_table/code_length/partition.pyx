"""The cells of a subset, laid out so that any further column is costed in one pass.

A group is the rows of one class in one cell. Rows are listed group after group, and
groups cell after cell. A pass therefore needs counts for one cell at a time, however
many cells and classes there are.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

import numpy as np

from .terms cimport Terms, cell_term, class_term

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t


@cython.final
cdef class Partition:
    """`cells` lie below `span`, and `by_class` lists the rows class after class."""

    def __init__(
        self,
        Terms terms,
        const int64_t[::1] cells,
        Py_ssize_t span,
        const uint32_t[::1] by_class,
        const uint32_t[::1] labels,
        const uint32_t[::1] weights,
    ):
        cdef Py_ssize_t i, row, end, rows = cells.shape[0]
        cdef int64_t size, count
        cdef uint32_t[::1] place = np.zeros(span + 1, np.uint32)
        self.terms, self.tables = terms, &terms.tables
        self.order, self.weights = np.empty((2, rows), np.uint32)
        self.first_row, self.first_group = np.empty((2, rows + 1), np.uint32)
        with nogil:
            for row in range(rows):
                place[cells[row] + 1] += 1
            for i in range(span):
                place[i + 1] += place[i]
            for i in range(rows):
                row = by_class[i]
                self.order[place[cells[row]]] = row
                place[cells[row]] += 1
            i = 0
            while i < rows:
                end, size = place[cells[self.order[i]]], 0
                self.first_group[self.n_cells] = self.n_groups
                self.n_cells += 1
                while i < end:
                    row, count = self.order[i], 0
                    self.first_row[self.n_groups] = i
                    self.n_groups += 1
                    while i < end and labels[self.order[i]] == labels[row]:
                        self.weights[i] = weights[self.order[i]]
                        count += self.weights[i]
                        i += 1
                    size += count
                    self.cost -= class_term(self.tables, count)
                self.cost += cell_term(self.tables, size)
        self.first_row[self.n_groups] = rows
        self.first_group[self.n_cells] = self.n_groups


def divided_costs(
    Partition partition,
    const code_t[:, ::1] codes,
    const int64_t[::1] slots,
    Py_ssize_t most_levels,
):
    """The cost of the cells once each of `codes[slots]` has divided them."""
    cdef uint32_t[:, ::1] room = np.zeros((4, most_levels + 1), np.uint32)
    cdef Py_ssize_t j
    costs = np.empty(slots.shape[0], np.int64)
    cdef int64_t[::1] out = costs
    with nogil:
        for j in range(slots.shape[0]):
            out[j] = divided_cost(partition, &codes[slots[j], 0], room)
    return costs


cdef int64_t divided_cost(
    Partition p, const code_t* codes, uint32_t[:, ::1] room
) noexcept nogil:
    """Only the levels that were met are visited, and left at 0 for the next cell."""
    cdef uint32_t* counts = &room[0, 0]
    cdef uint32_t* sizes = &room[1, 0]
    cdef uint32_t* in_group = &room[2, 0]
    cdef uint32_t* in_cell = &room[3, 0]
    cdef Py_ssize_t cell, group, i, level, group_levels, cell_levels
    cdef int64_t cost = 0
    for cell in range(p.n_cells):
        cell_levels = 0
        for group in range(p.first_group[cell], p.first_group[cell + 1]):
            group_levels = 0
            for i in range(p.first_row[group], p.first_row[group + 1]):
                level = codes[p.order[i]]
                in_group[group_levels] = level
                group_levels += counts[level] == 0
                counts[level] += p.weights[i]
            for i in range(group_levels):
                level = in_group[i]
                cost -= class_term(p.tables, counts[level])
                in_cell[cell_levels] = level
                cell_levels += sizes[level] == 0
                sizes[level] += counts[level]
                counts[level] = 0
        for i in range(cell_levels):
            cost += cell_term(p.tables, sizes[in_cell[i]])
            sizes[in_cell[i]] = 0
    return cost
