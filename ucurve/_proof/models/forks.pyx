"""The terms of a node, and its matrices, as atoms are taken and dropped.

The matrices are those of its relaxation, and are updated by sweeps. If it has none, it
is *blind*, and each step leaves a stale node.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ..._kernels.bits cimport has_bit

import numpy as np


@cython.final
cdef class Forks:
    """They serve the interval of `start`, a `problem.Start`, and those inside it."""

    def __init__(self, start, forward=None, backward=None):
        width, count = len(start.owners), len(start.free)
        self.start = start
        self.owners, self.charges = start.owners, start.charges
        self.root_forward, self.root_backward = forward, backward
        self.blind = forward is None and backward is None
        self.plain = start.plain and not self.blind
        self.memory = []
        self.entered, self.rows = np.empty((2, width + 1), np.intc)
        self.places = np.empty(len(start.single_fits), np.intc)
        self.losses, self.added_charges = np.zeros((2, count + 1))
        self.row = np.empty(width + 1)
        if not (self.plain or self.blind):
            self.block = np.empty(row_start(width + 1))

    cdef int attach(self, Fork* node, Py_ssize_t depth) except -1:
        """Give the node the memory of its depth."""
        cdef Py_ssize_t width = self.owners.shape[0], count = len(self.start.free)
        cdef Py_ssize_t cells = row_start(width + 1)
        cdef bint forward = self.root_forward is not None
        cdef bint backward = self.root_backward is not None
        cdef int[::1] numbers
        cdef double[::1] matrices
        if depth == len(self.memory):
            self.memory.append((
                np.empty(count + width + 1, np.intc),
                np.empty((forward + backward) * cells + 1),
            ))
        numbers, matrices = self.memory[depth]
        node.free, node.parameters = &numbers[0], &numbers[count]
        node.forward = &matrices[0] if forward else NULL
        node.backward = &matrices[forward * cells] if backward else NULL
        return 0

    cdef int reset(self, Fork* node) except -1:
        """Make the node that of the whole interval."""
        cdef Fork root
        cdef int[::1] free = np.append(self.start.free, np.intc(0))
        cdef int[::1] parameters = np.arange(-1, self.owners.shape[0], dtype=np.intc)
        self.attach(node, 0)
        root.free, root.count = &free[0], free.shape[0] - 1
        root.parameters, root.width = &parameters[0], self.owners.shape[0]
        root.forward = <double*>&self.root_forward[0] if node.forward else NULL
        root.backward = <double*>&self.root_backward[0] if node.backward else NULL
        root.size, root.atoms = self.start.size, self.start.subset.bit_count()
        root.charge, root.fit = self.start.charge, self.start.relaxation.fit
        root.pivots, root.bound, root.entered, root.stale = 1, 0, 0, False
        self.copy(&root, node)
        return 0

    cdef void copy(self, const Fork* node, Fork* child) noexcept nogil:
        cdef Fork empty = child[0]
        cdef Py_ssize_t cells = row_start(node.width + 1)
        child[0] = node[0]
        child.free, child.parameters = empty.free, empty.parameters
        child.forward, child.backward = empty.forward, empty.backward
        memcpy(child.free, node.free, node.count * sizeof(int))
        memcpy(child.parameters, node.parameters, (node.width + 1) * sizeof(int))
        if node.forward:
            memcpy(child.forward, node.forward, cells * sizeof(double))
        if node.backward:
            memcpy(child.backward, node.backward, cells * sizeof(double))
        self.work += 30 + (node.width if self.blind else cells // 5)

    cdef void take(
        self, Fork* node, Py_ssize_t place, const uint64_t* subset
    ) noexcept nogil:
        """Move a free atom into the node's subset. `subset` has it already."""
        cdef Py_ssize_t row, k
        cdef int parameter
        cdef double pivot
        node.atom = node.free[place]
        node.count -= 1
        node.free[place] = node.free[node.count]
        node.stale |= self.blind
        for row in range(
            place + 1 if self.plain else node.width, place if self.plain else 0, -1
        ):
            parameter = node.parameters[row]
            for k in range(self.owners.shape[1]):
                if not has_bit(subset, self.owners[parameter, k]):
                    break
            else:
                node.charge += self.charges[parameter]
                self.entered[node.entered] = parameter
                node.entered += 1
                if node.forward:
                    pivot = sweep(node.forward, node.width, row, &self.row[0])
                    node.pivots *= pivot
                    self.work += 30 + row_start(node.width) // 2
                self.remove(node, row)

    cdef void drop(self, Fork* node, Py_ssize_t place) noexcept nogil:
        """Leave a free atom out of the node's interval, with all its terms."""
        cdef Py_ssize_t row
        cdef int atom = node.free[place]
        node.count -= 1
        node.free[place] = node.free[node.count]
        node.stale |= self.blind
        for row in range(
            place + 1 if self.plain else node.width, place if self.plain else 0, -1
        ):
            if self.owns(node.parameters[row], atom):
                if node.backward:
                    sweep(node.backward, node.width, row, &self.row[0])
                    self.work += 30 + row_start(node.width) // 2
                self.remove(node, row)

    cdef void survey(self, const Fork* node, const uint64_t* subset) noexcept nogil:
        """Find what each free atom adds to the charge, and what dropping it loses.

        Without `backward`, the gain of taking it stands in for that loss.
        """
        cdef const double* matrix = node.backward if node.backward else node.forward
        cdef const double* row
        cdef Py_ssize_t i, k
        cdef int parameter, atom, lacking
        self.work += 30 + 3 * node.count
        if self.plain:
            for i in range(node.count):
                row = matrix + row_start(i + 1)
                self.losses[i] = row[0] * row[0] / max(row[i + 1], 1e-300)
                self.added_charges[i] = self.charges[node.parameters[i + 1]]
            return
        for i in range(node.count):
            self.places[node.free[i]] = i
            self.added_charges[i] = 0
            self.losses[i] = 0 if self.blind else self.loss_of(node, node.free[i])
        for i in range(1, node.width + 1):
            parameter, lacking = node.parameters[i], -1
            for k in range(self.owners.shape[1]):
                atom = self.owners[parameter, k]
                if atom != lacking and not has_bit(subset, atom):
                    if lacking >= 0:
                        break
                    lacking = atom
            else:
                self.added_charges[self.places[lacking]] += self.charges[parameter]

    cdef double loss_of(self, const Fork* node, int atom) noexcept nogil:
        """Sweep a copy of the atom's own rows, which leaves the loss in its corner."""
        cdef const double* matrix = node.backward if node.backward else node.forward
        cdef double* block = &self.block[0]
        cdef Py_ssize_t i, j, count = 0
        self.rows[0] = 0
        for i in range(1, node.width + 1):
            if self.owns(node.parameters[i], atom):
                count += 1
                self.rows[count] = i
        block[0] = 0
        for i in range(1, count + 1):
            for j in range(i + 1):
                block[row_start(i) + j] = matrix[row_start(self.rows[i]) + self.rows[j]]
        for i in range(count, 0, -1):
            sweep(block, i, i, &self.row[0])
        self.work += node.width * self.owners.shape[1] + count * count * count // 10
        return -block[0]

    cdef void remove(self, Fork* node, Py_ssize_t row) noexcept nogil:
        """The last parameter takes the place of this one."""
        if node.forward:
            move_last(node.forward, node.width, row)
        if node.backward:
            move_last(node.backward, node.width, row)
        node.parameters[row] = node.parameters[node.width]
        node.width -= 1
        self.work += 2 * node.width

    cdef bint owns(self, int parameter, int atom) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.owners.shape[1]):
            if self.owners[parameter, k] == atom:
                return True
        return False


cdef double sweep(
    double* matrix, Py_ssize_t last, Py_ssize_t pivot_row, double* column
) noexcept nogil:
    """Eliminate one row from all the others, in place, and return its pivot.

    A pivot that is not positive changes nothing, and counts as 0.
    """
    cdef Py_ssize_t i, j
    cdef double* row = matrix
    cdef double factor, pivot = entry(matrix, pivot_row, pivot_row)
    cdef double inverse = 1 / pivot
    if not pivot > 0:
        return 0
    for i in range(last + 1):
        column[i] = entry(matrix, i, pivot_row)
    for i in range(last + 1):
        factor = column[i] * inverse
        for j in range(i + 1):
            row[j] -= factor * column[j]
        row += i + 1
    return pivot


cdef void move_last(double* matrix, Py_ssize_t last, Py_ssize_t to) noexcept nogil:
    cdef const double* row = matrix + row_start(last)
    cdef Py_ssize_t i
    if to < last:
        memcpy(matrix + row_start(to), row, to * sizeof(double))
        matrix[row_start(to) + to] = row[last]
        for i in range(to + 1, last):
            matrix[row_start(i) + to] = row[i]
