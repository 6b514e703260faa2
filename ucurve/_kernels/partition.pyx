"""The cells of a subset, laid out so that any further column is costed in one pass.

A group is the rows of one class in one cell. Rows are listed group after group, and
groups cell after cell. A pass therefore needs counts for one cell at a time, however
many cells and classes there are.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t

import numpy as np

from .logs cimport load_series, term
from .types cimport code_t

cdef enum:
    KEYS_A_ROW = 4  # cells are renumbered when they could be more than this


class Partitioner:
    """A cell costs `of_cell` of its size, less `of_class` of each class's count."""

    def __init__(self, table, of_cell, of_class):
        self.of_cell, self.of_class = of_cell, of_class
        self.by_class = np.argsort(table.labels, kind="stable").astype(np.uint32)
        self.labels, self.weights = table.labels.astype(np.uint32), table.row_weights()

    def partition(self, columns):
        """The cells of these columns: each its codes, and how many there may be."""
        cells, span = np.zeros(len(self.labels), np.int64), 1
        for codes, levels in columns:
            cells *= levels
            cells += codes
            span *= levels
            if span > KEYS_A_ROW * len(cells):
                seen, cells = np.unique(cells, return_inverse=True)
                span = len(seen)
        return Partition(self, cells, span)


@cython.final
cdef class Partition:
    def __init__(self, source, const int64_t[::1] cells, Py_ssize_t span):
        cdef const uint32_t[::1] by_class = source.by_class
        cdef const uint32_t[::1] labels = source.labels, weights = source.weights
        cdef Py_ssize_t i, row, end, rows = cells.shape[0]
        cdef int64_t size, count
        cdef uint32_t[::1] place = np.zeros(span + 1, np.uint32)
        self.source = source
        load_series(&self.of_cell, source.of_cell, None)
        load_series(&self.of_class, source.of_class, None)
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
                    self.cost -= term(&self.of_class, count)
                self.cost += term(&self.of_cell, size)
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
                cost -= term(&p.of_class, counts[level])
                in_cell[cell_levels] = level
                cell_levels += sizes[level] == 0
                sizes[level] += counts[level]
                counts[level] = 0
        for i in range(cell_levels):
            cost += term(&p.of_cell, sizes[in_cell[i]])
            sizes[in_cell[i]] = 0
    return cost
