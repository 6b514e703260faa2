"""Rows as bitsets, and their division into cells.

Each bit of each column's code is a plane: a bitset over the rows, which are sorted by
class and weight. A cell is a list of fragments, each the cell's rows of one kind in one
word. So dividing a cell is an AND for each fragment, and counting it a popcount,
whatever its classes and weights.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from .logs cimport Logs, load_series, term
from .simd.loops cimport choose_loops
from .work cimport dividing_work

import numpy as np

from .cost_tables import CountFunction


cdef void* reserve(list memory, Py_ssize_t size) except NULL:
    """Zeroed bytes that start on a cache line, and live as long as `memory` does."""
    cdef uint8_t[::1] array = np.zeros(size + 64, np.uint8)
    memory.append(array)
    return &array[-<size_t>&array[0] % 64]


@cython.final
cdef class Rows:
    """A packed table as the kernels read it. Threads may share one."""

    def __init__(self, packed):
        labels, weights = packed.labels, packed.weights
        changes = (labels[1:] != labels[:len(labels) - 1]) | (np.diff(weights) != 0)
        starts = np.flatnonzero(np.concatenate(([True], changes, [True])))
        firsts = starts[:len(starts) - 1]
        self.loops = choose_loops()
        self.packed = packed
        self.planes = packed.planes
        self.first_plane = packed.first_plane
        self.levels = packed.levels
        self.sizes = packed.sizes
        self.weights = weights
        self.atoms = len(packed.levels) - 1
        self.count = len(labels)
        self.words = packed.planes.shape[1]
        self.total = weights.sum(dtype=np.int64)
        self.classes = int(labels[self.count - 1]) + 1
        self.class_start = np.searchsorted(
            labels, np.arange(self.classes + 1)
        ).astype(np.int64)
        self.kind_start = starts.astype(np.int64)
        self.kind_class = labels[firsts].astype(np.uint32)
        self.kind_weight = weights[firsts]
        load_tables(self, packed.tables, Logs(self.total, packed.bit))

    def __reduce__(self):
        return Rows, (self.packed,)


cdef int load_tables(Rows rows, tables, Logs logs) except -1:
    cdef Py_ssize_t kind
    of_cell = tables.fit + (tables.cell_price or CountFunction(np.int64(0)))
    of_cell.values[1] += tables.alone_price
    of_class = tables.fit + -tables.class_price if tables.class_price else tables.fit
    rows.memory = [logs, of_cell, of_class]
    load_series(&rows.fit, tables.fit, logs)
    if tables.cell_price:
        load_series(&rows.cell_price, tables.cell_price, logs)
    if tables.class_price:
        load_series(&rows.class_price, tables.class_price, logs)
    load_series(&rows.of_cell, of_cell, logs)
    load_series(&rows.of_class, of_class, logs)
    rows.prices_cells = tables.cell_price is not None
    rows.prices_classes = tables.class_price is not None
    rows.alone_price, rows.lone_price = tables.alone_price, tables.lone_price
    rows.empty_cost = -1 if tables.empty_cost is None else tables.empty_cost
    rows.one = logs.log(rows.classes)
    rows.single = rows.of_cell.table[1] - rows.of_class.table[1]
    rows.charges = tables.size_charges is not None or tables.atom_charges is not None
    if rows.charges:
        none = np.zeros(int(np.sum(rows.sizes)) + 2, np.int64)
        rows.size_charges = none if tables.size_charges is None else tables.size_charges
        rows.atom_charges = none if tables.atom_charges is None else tables.atom_charges
    rows.kind_price = np.empty(rows.kind_weight.shape[0], np.int64)
    for kind in range(rows.kind_weight.shape[0]):
        rows.kind_price[kind] = (
            term(&rows.of_cell, rows.kind_weight[kind])
            - term(&rows.of_class, rows.kind_weight[kind])
        )
    return 0


@cython.final
cdef class Divider:
    """Divides cells by one atom after another. Each thread needs its own."""

    def __init__(self, Rows rows):
        cdef Division whole
        cdef Py_ssize_t kind, row, end, count = 0
        self.rows = rows
        self.memory = []
        self.allocate(&self.spare)
        self.allocate(&self.root)
        self.allocate(&whole)
        for kind in range(rows.kind_class.shape[0]):
            row = rows.kind_start[kind]
            while row < rows.kind_start[kind + 1]:
                end = min(rows.kind_start[kind + 1], (row | 63) + 1)
                whole.fragments[count] = Fragment(
                    (~<uint64_t>0 >> (64 - (end - row))) << (row & 63), row >> 6, kind
                )
                count += 1
                row = end
        whole.starts[1] = count
        whole.cells = 1
        self.divide(&whole, rows.atoms, &self.root, False)
        del self.memory[4:]

    cdef int allocate(self, Division* division) except -1:
        """Give `division` room for any division of the rows, as long as self lives."""
        cdef uint64_t[::1] fragments = np.empty(2 * self.rows.count + 2, np.uint64)
        cdef uint32_t[::1] starts = np.empty(self.rows.count // 2 + 2, np.uint32)
        self.memory += [fragments, starts]
        starts[0] = 0
        division[0] = Division(<Fragment*>&fragments[0], &starts[0], 0, 0)
        return 0

    cdef void divide(
        self, const Division* source, Py_ssize_t atom, Division* target, bint mixed
    ) noexcept nogil:
        """Divide by every plane of `atom`. With `mixed`, keep only mixed cells."""
        cdef Py_ssize_t p, end = self.rows.first_plane[atom + 1]
        cdef Division* step
        for p in range(self.rows.first_plane[atom], end):
            step = target if (end - p) & 1 else &self.spare
            self.divide_by_plane(source, &self.rows.planes[p, 0], step, mixed)
            source = step

    cdef void divide_all(
        self, const int* atoms, Py_ssize_t count, Division* target, Division* scratch
    ) noexcept nogil:
        """Divide the rows by the required columns and all of `atoms`."""
        cdef const Division* source = &self.root
        cdef Division* step
        cdef Py_ssize_t i
        if count == 0:
            self.divide(source, self.rows.atoms, target, False)     # a copy
        for i in range(count):
            step = target if (count - i) & 1 else scratch
            self.divide(source, atoms[i], step, False)
            source = step

    cdef void divide_by_plane(
        self, const Division* source, const uint64_t* plane, Division* target,
        bint mixed,
    ) noexcept nogil:
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const int64_t* prices = &self.rows.kind_price[0]
        cdef Fragment* out = target.fragments
        cdef Fragment fragment
        cdef Py_ssize_t c, i, _side, start, count = 0, cells = 0
        cdef int64_t settled = source.settled
        cdef uint64_t flip = 0
        cdef bint keep
        for c in range(source.cells):
            for _side in range(2):
                flip = ~flip
                start = count
                for i in range(source.starts[c], source.starts[c + 1]):
                    fragment = source.fragments[i]
                    fragment.mask &= plane[fragment.word] ^ flip
                    out[count] = fragment
                    count += fragment.mask != 0
                if count == start:
                    continue
                if mixed:
                    keep = classes[out[start].kind] != classes[out[count - 1].kind]
                else:
                    keep = (count - start > 1) | (
                        out[start].mask & (out[start].mask - 1) != 0
                    )
                    settled += prices[out[start].kind] & (<int64_t>keep - 1)
                count = count if keep else start
                target.starts[cells + 1] = count
                cells += keep
        target.cells = cells
        target.settled = settled
        self.work += dividing_work(source.starts[source.cells], source.cells)


@cython.final
cdef class Trail:
    """The divisions along a list of atoms, kept for the next list that starts alike."""

    def __init__(self, Divider divider):
        self.divider = divider
        self.divisions = <Division*>reserve(
            divider.memory, (divider.rows.atoms + 1) * sizeof(Division)
        )
        self.atoms = np.empty(divider.rows.atoms + 1, np.intc)

    cdef const Division* follow(
        self, const int* atoms, Py_ssize_t count
    ) except NULL nogil:
        cdef const Division* source = &self.divider.root
        cdef Py_ssize_t d
        for d in range(count):
            if d == self.allocated:
                with gil:
                    self.divider.allocate(&self.divisions[d])
                self.allocated += 1
            if d >= self.depth or self.atoms[d] != atoms[d]:
                self.divider.divide(source, atoms[d], &self.divisions[d], False)
                self.atoms[d], self.depth = atoms[d], d + 1
            source = &self.divisions[d]
        return source
