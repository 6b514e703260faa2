"""Tallies cells of under 256 observations by adding up their rows.

In a small cell, most bits of a word belong to other cells. So here each row is a vector
of bytes, with a lane for each level of each atom, and a 1 where the row has that level.
The sum of a class's rows in a cell then holds its counts for all the atoms at once.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from .bits cimport has_bit, lowest_bit, popcount
from .cells cimport MOST_LEVELS, Division, Rows, Tally
from .simd.loops cimport Fragment
from .work cimport adding_work, looking_up_work

import numpy as np

cdef enum:
    BYTE = 255
    LARGEST = 500000    # bytes in all rows, so that they stay in the cache
    WIDEST = 1024
    SPARSEST = 12       # lanes that may be added up for each one that is wanted

cdef enum:
    LONE, ALONE, USEFUL


@cython.final
cdef class SmallCells:
    """Holds the rows as vectors, and their sums. Each thread needs its own."""

    def __init__(self, Rows rows):
        cdef Py_ssize_t atom, row, p, level, width
        lanes = np.asarray(rows.levels[:rows.atoms])
        lanes = np.where(lanes <= MOST_LEVELS, lanes, 0)
        width = (int(lanes.sum()) + 63) & ~63
        if width > WIDEST or width * rows.count > LARGEST:
            return
        self.rows = rows
        self.width = width
        self.first_lane = np.concatenate(([0], lanes.cumsum())).astype(np.int64)
        self.levels = np.zeros((rows.count, width), np.uint8)
        self.joint, self.sizes = np.empty((2, BYTE, width), np.uint8)
        self.marks = np.empty((3, width), np.uint8)
        for atom in range(rows.atoms):
            for row in range(rows.count if rows.levels[atom] <= MOST_LEVELS else 0):
                level = 0
                for p in range(
                    rows.first_plane[atom + 1] - 1, rows.first_plane[atom] - 1, -1
                ):
                    level = 2 * level + has_bit(&rows.planes[p, 0], row)
                self.levels[row, self.first_lane[atom] + level] = 1

    cdef Py_ssize_t extend(
        self, const Division* division, const int* atoms, Py_ssize_t count, Tally* out
    ) noexcept nogil:
        """As `Counter.extend`, but it takes no atom where bitsets would be quicker."""
        cdef Py_ssize_t i, lane, joints, sizes, cell = 0, taken = 0, lanes = 0
        cdef Py_ssize_t start = self.width, end = 0
        cdef const uint64_t* fit = self.rows.fit.table
        cdef const uint8_t* of_cells
        cdef const uint8_t* of_classes
        cdef Tally tally
        if self.width == 0:
            return 0
        while taken < count and self.rows.levels[atoms[taken]] <= MOST_LEVELS:
            lanes += self.rows.levels[atoms[taken]]
            start = min(start, self.first_lane[atoms[taken]])
            end = max(end, self.first_lane[atoms[taken] + 1])
            out[taken] = Tally(0, division.settled, 0, False)
            taken += 1
        self.span = (end - start + 63) & ~63
        self.start = min(start, self.width - self.span)
        if taken == 0 or not self.pays(division, lanes):
            return 0
        while cell < division.cells:
            cell = self.count_cells(division, cell, &joints, &sizes)
            for i in range(taken):
                tally = out[i]
                start = self.first_lane[atoms[i]] - self.start
                for lane in range(start, start + self.rows.levels[atoms[i]]):
                    of_cells, of_classes = &self.sizes[0, lane], &self.joint[0, lane]
                    tally.fit += look_up(fit, of_cells, sizes, self.width)
                    tally.fit -= look_up(fit, of_classes, joints, self.width)
                    tally.price += self.marks[ALONE, lane] * self.rows.alone_price
                    if self.rows.prices_cells:
                        tally.price += look_up(
                            self.rows.cell_price.table, of_cells, sizes, self.width
                        )
                    if self.rows.prices_classes:
                        tally.price += look_up(
                            self.rows.class_price.table, of_classes, joints, self.width
                        )
                    tally.lone += self.marks[LONE, lane] - self.marks[ALONE, lane]
                    tally.useful |= self.marks[USEFUL, lane] != 0
                out[i] = tally
            self.work += looking_up_work(
                lanes, joints + sizes + joints * self.rows.prices_classes
            )
        return taken

    cdef bint pays(self, const Division* division, Py_ssize_t lanes) noexcept nogil:
        """Whether every cell is small, and the atoms use enough of the span."""
        cdef const Fragment* fragments = division.fragments
        cdef Py_ssize_t c, i, total = 0, count = division.starts[division.cells]
        cdef uint64_t size
        if SPARSEST * lanes < self.span:
            return False
        for c in range(division.cells):
            size = 0
            for i in range(division.starts[c], division.starts[c + 1]):
                size += popcount(fragments[i].mask) * (
                    <uint64_t>self.rows.kind_weight[fragments[i].kind]
                )
            if size > BYTE:
                return False
            total += size
        return total * self.span <= 64 * lanes * count

    cdef Py_ssize_t count_cells(
        self, const Division* division, Py_ssize_t cell, Py_ssize_t* joints,
        Py_ssize_t* sizes,
    ) noexcept nogil:
        """Count from `cell` on while the marks fit in bytes; return the next cell.

        `joints` and `sizes` get the numbers of rows that must be looked up. Under a
        cost with no price by count, those are only the mixed cells'.
        """
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef const uint8_t* levels = &self.levels[0, self.start]
        cdef const Fragment* fragment = division.fragments + division.starts[cell]
        cdef const Fragment* last = fragment + BYTE
        cdef const Fragment* end
        cdef const uint8_t* members[BYTE]
        cdef uint8_t* size
        cdef uint64_t mask
        cdef uint32_t label, _copy
        cdef Py_ssize_t in_class, in_cell, span = self.span, added = 0, classes_met = 0
        cdef bint mixed, priced = self.rows.prices_cells or self.rows.prices_classes
        joints[0] = sizes[0] = 0
        memset(&self.marks[0, 0], 0, 3 * self.width)
        while cell < division.cells:
            end = division.fragments + division.starts[cell + 1]
            if end > last:
                break
            mixed = classes[fragment.kind] != classes[(end - 1).kind]
            size = &self.sizes[sizes[0], 0]
            memset(size, 0, span)
            in_cell = 0
            while fragment < end:
                in_class = 0
                label = classes[fragment.kind]
                while fragment < end and classes[fragment.kind] == label:
                    for _copy in range(weights[fragment.kind]):
                        mask = fragment.mask
                        while mask:
                            members[in_class] = levels + self.width * (
                                64 * fragment.word + lowest_bit(mask)
                            )
                            in_class += 1
                            mask &= mask - 1
                    fragment += 1
                self.rows.loops.add_class(
                    members, in_class, span, &self.joint[joints[0], 0], size,
                    &self.marks[LONE, 0],
                )
                joints[0] += priced | (mixed & (in_class > 1))
                in_cell += in_class
                added += in_class
                classes_met += 1
            self.rows.loops.close_cell(
                size, in_cell if mixed else 1, span, &self.marks[ALONE, 0],
                &self.marks[USEFUL, 0],
            )
            sizes[0] += priced | mixed
            cell += 1
        self.work += adding_work(added, classes_met, span)
        return cell


cdef inline int64_t look_up(
    const uint64_t* table, const uint8_t* counts, Py_ssize_t many, Py_ssize_t stride
) noexcept nogil:
    """The sum of a table's terms over one lane."""
    cdef uint64_t total = 0
    while many >= 4:
        total += table[counts[0]] + table[counts[stride]]
        total += table[counts[2 * stride]] + table[counts[3 * stride]]
        counts += 4 * stride
        many -= 4
    while many:
        total += table[counts[0]]
        counts += stride
        many -= 1
    return total
