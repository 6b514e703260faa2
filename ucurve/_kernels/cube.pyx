"""Close lower bounds for a subset with every choice of a few more atoms, at once.

One pass over the rows fills a contingency table, the *cube*, by the atoms' pattern, the
class and the cell. Every other choice of atoms is a margin of that table. It comes from
a larger one by summing an atom out, and the rows are not read again. On a tall table
that is far quicker than dividing them for each choice.

An entry holds one pattern's counts in 16 bits: the cells' sizes and then each class,
for 32 cells side by side. Nearly all counts are below 16, where a shuffle
looks up all their rough terms at once. They are rounded so that a sum is never too
high, and only a subset whose bound is low enough needs its exact cost.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from .bits cimport lowest_bit
from .cells cimport Division, Rows, reserve
from .simd.loops cimport CUBE_LANES, CUBE_SMALL, CubeStep, Fragment
from .work cimport cube_filling_work, cube_summing_work

import numpy as np

cdef enum:
    LARGEST_CELL = 32767    # observations: the vectors read a count as signed
    LARGEST_TERM = 32700    # so that a cell's rounded sum fits 16 bits with a sign


cdef int64_t cube_estimate(
    Rows rows, const int* atoms, Py_ssize_t count, int64_t cells
) noexcept nogil:
    """About the work of a cube over so many cells; INT64_MAX if there can be none."""
    cdef Py_ssize_t i, planes = 0
    cdef int64_t entries = 1
    for i in range(count):
        planes += rows.first_plane[atoms[i] + 1] - rows.first_plane[atoms[i]]
        if planes > CUBE_PLANES:
            return INT64_MAX
        entries *= rows.levels[atoms[i]] + 1
    if rows.classes > CUBE_CLASSES or rows.total > cells * LARGEST_CELL:
        return INT64_MAX
    return cube_filling_work(rows.count, rows.count // 2) + cube_summing_work(
        (cells + CUBE_LANES - 1) // CUBE_LANES, entries, 1 << count, rows.classes,
        min(cells * entries, (rows.total // (4 * CUBE_SMALL)) << count),
    )


@cython.final
cdef class Cube:
    """Holds the cube and the rough terms. Each thread needs its own."""

    def __init__(self, Rows rows):
        cdef Py_ssize_t n
        cdef int64_t[::1] of_cell, of_class
        self.rows = rows
        self.width = (rows.classes + 1) * CUBE_LANES
        self.patterns = np.empty(64 * rows.words, np.uint8)
        self.memory = []
        self.counts = <uint16_t*>reserve(self.memory, 4 * PATTERNS * self.width)
        self.sums.classes = rows.classes
        self.sums.of_cell, self.sums.of_class = rows.of_cell.table, rows.of_class.table
        self.sums.exact_sums, self.sums.rough_sums = self.bounds, self.rough

        terms = np.empty((2, CUBE_SMALL), np.int64)
        of_cell, of_class = terms
        for n in range(CUBE_SMALL):
            of_cell[n], of_class[n] = rows.of_cell.table[n], rows.of_class.table[n]
        # A multiple of the count cancels in a cell, and leaves no term negative.
        counts = np.arange(CUBE_SMALL)
        terms -= counts * (terms[:, 1:] // counts[1:]).min()
        most_of_classes = (CUBE_SMALL - 1) * (terms[1, 1:] // counts[1:] + 1).max()
        self.unit = max(terms.max(), most_of_classes) // LARGEST_TERM + 1
        self.slack = 2 * rows.count * self.unit
        for n in range(CUBE_SMALL):
            of_cell[n] = of_cell[n] // self.unit
            of_class[n] = (of_class[n] + self.unit - 1) // self.unit
            self.sums.terms[0][n], self.sums.terms[1][n] = of_cell[n], of_class[n]
            self.sums.rough[0][n], self.sums.rough[1][n] = of_cell[n], of_cell[n] >> 8
            self.sums.rough[2][n], self.sums.rough[3][n] = of_class[n], of_class[n] >> 8

    cdef bint bound_all(
        self, const Division* division, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        """Fill `bounds`, without the charges. False if a cell is too large."""
        cdef Py_ssize_t i, first = 0, large = 0, summed = 0
        self.take_atoms(atoms, count)
        for i in range(1 << count):
            self.bounds[i], self.rough[i] = division.settled, 0
        while first < division.cells:
            if not self.fill(division, first, min(first + CUBE_LANES, division.cells)):
                return False
            large += self.rows.loops.sum_cube(
                &self.sums, self.steps, self.n_steps, self.counts
            )
            first += CUBE_LANES
        for i in range(1 << count):
            self.bounds[i] += self.rough[i] * self.unit
        for i in range(self.n_steps):
            summed += self.steps[i].outer * self.steps[i].inner
        self.work += cube_filling_work(
            self.rows.count, division.starts[division.cells]
        ) + cube_summing_work(
            (division.cells + CUBE_LANES - 1) // CUBE_LANES, summed, self.n_steps,
            self.rows.classes, large,
        )
        return True

    cdef void take_atoms(self, const int* atoms, Py_ssize_t count) noexcept nogil:
        """Find each row's pattern and each pattern's place, and plan the steps."""
        cdef const uint64_t* planes[CUBE_PLANES]
        cdef Py_ssize_t i, p, code, pattern, before, taken = 0
        self.count, self.entries, self.places[0] = count, 1, 0
        for i in range(count):
            before = taken
            for p in range(
                self.rows.first_plane[atoms[i]], self.rows.first_plane[atoms[i] + 1]
            ):
                planes[taken] = &self.rows.planes[p, 0]
                taken += 1
            self.levels[i] = self.rows.levels[atoms[i]]
            for code in range(1, self.levels[i]):
                for pattern in range(1 << before):
                    self.places[code << before | pattern] = (
                        self.places[pattern] + code * self.entries * self.width
                    )
            self.entries *= self.levels[i]
        self.rows.loops.transpose(planes, taken, self.rows.words, &self.patterns[0])
        self.steps[0] = CubeStep(0, 0, 1, 1, self.entries, (1 << count) - 1)
        self.n_steps = 1
        self.plan((1 << count) - 1, 0, self.entries, 0, 1)

    cdef void plan(
        self, uint32_t subset, uint32_t at, uint32_t entries, Py_ssize_t first,
        uint32_t inner,
    ) noexcept nogil:
        """Sum out each atom from `first` on, and then only later ones, depth first."""
        cdef Py_ssize_t i
        cdef uint32_t left
        for i in range(first, self.count):
            left = entries // self.levels[i]
            self.steps[self.n_steps] = CubeStep(
                at, at + entries, left // inner, self.levels[i], inner, subset ^ 1 << i
            )
            self.n_steps += 1
            self.plan(subset ^ 1 << i, at + entries, left, i + 1, inner)
            inner *= self.levels[i]

    cdef bint fill(
        self, const Division* division, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        """Count these cells into the cube, one in each lane."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef const uint32_t* places = self.places
        cdef const uint8_t* patterns
        cdef Fragment fragment
        cdef Py_ssize_t c, i, of_class
        cdef uint16_t* lane
        cdef uint16_t* entry
        cdef uint64_t size, weight
        memset(self.counts, 0, 2 * self.entries * self.width)
        for c in range(first, end):
            lane, size = self.counts + (c - first), 0
            for i in range(division.starts[c], division.starts[c + 1]):
                fragment = division.fragments[i]
                patterns = &self.patterns[64 * <Py_ssize_t>fragment.word]
                of_class = (classes[fragment.kind] + 1) * CUBE_LANES
                weight = weights[fragment.kind]
                while fragment.mask:
                    entry = lane + places[patterns[lowest_bit(fragment.mask)]]
                    entry[0] += weight
                    entry[of_class] += weight
                    size += weight
                    fragment.mask &= fragment.mask - 1
            if size > LARGEST_CELL:
                return False
        return True
