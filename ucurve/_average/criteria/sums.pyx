"""Exact sums over all subsets of a quantity's linear model, weighed by exp(-cost / 2).

A node of the recursion is a subset. It holds the products of the target and of the
lower parameters, less what its own parameters explain. A child takes one of those lower
parameters, which is one step of Gaussian elimination. On the way back, the transposed
step turns the child's moments of the coefficients into the parent's. Most nodes have
few lower parameters, so a subset takes a few dozen operations whatever its size.

A *moment* is the weighted sum of v v' plus the covariance of v, where v is 1 followed
by minus the coefficients. Matrices are lower triangles, packed row by row.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint64_t

import numpy as np

cdef double MOST_LEAD = 400  # of a cost below the reference, before that is lowered


cdef struct Node:
    uint64_t taken  # a bit for each atom
    Py_ssize_t rank, atoms, size


@cython.final
cdef class Sums:
    cdef const double[::1] charges
    cdef const Py_ssize_t[::1] starts, sizes, atom_of, ranks, event_starts, event_list
    cdef const uint64_t[::1] events
    cdef double observations, residual_df, reference
    cdef Py_ssize_t capacity
    cdef uint64_t taken, barred

    cdef double[:, ::1] products, moments, loadings  # by depth
    cdef double[::1] dispersions  # by depth: their weighted sum
    cdef double[::1] event_sums

    def __init__(self, quadratic, events, taken, barred):
        """It sums the subsets that have all of `taken` and none of `barred`.

        Those, and each event, have a bit for each atom. An event is that a subset has
        at least one of its atoms.
        """
        starts, matrix = quadratic.starts, quadratic.matrix
        count, atoms = len(matrix), len(starts) - 2
        self.starts, self.charges = starts, quadratic.charges
        self.sizes = np.append(quadratic.sizes, 0).astype(np.intp)
        numbers = np.arange(-1, atoms + 1, dtype=np.intp)
        self.atom_of = numbers.repeat(np.diff(starts, prepend=0))
        counts = (quadratic.places >= 0) & (np.asarray(self.atom_of) < atoms)
        self.ranks = counts.astype(np.intp)
        self.observations, self.capacity = quadratic.observations, quadratic.capacity
        self.residual_df = self.observations - (quadratic.places >= 0).sum()
        self.residual_df += counts.sum()
        self.taken, self.barred, self.reference = taken | 1 << atoms, barred, INFINITY
        self.events = np.array(events, np.uint64)
        own = [
            [i for i, event in enumerate(events) if event >> atom & 1]
            for atom in range(atoms + 1)
        ]
        self.event_starts = np.cumsum([0, *map(len, own)], dtype=np.intp)
        self.event_list = np.array([i for each in own for i in each], np.intp)
        self.event_sums = np.zeros(len(events))
        products = np.zeros((count, packed(count)))
        products[0] = matrix[np.tri(count, dtype=bool)]
        self.products, self.loadings = products, np.zeros((count, count))
        self.moments, self.dispersions = np.zeros_like(products), np.zeros(count)

    def run(self):
        """A reference cost, whose weight is 1; the events' weights; and the moments."""
        cdef Node root = Node(0, 0, -1, 0)  # the last atom is in, but does not count
        with nogil:
            self.visit(0, self.loadings.shape[0], &root)
        return self.reference, np.array(self.event_sums), np.array(self.moments[0])

    cdef void visit(self, Py_ssize_t depth, Py_ssize_t k, Node* node) noexcept nogil:
        """Sum the subsets that add any of the parameters below k."""
        cdef Py_ssize_t i, event, atom = self.atom_of[k - 1]
        cdef uint64_t bit
        cdef Node child
        if node.taken >> atom & 1:  # the atom has more parameters to take
            self.step(depth, k - 1, node)
            return
        self.weigh(depth, node)
        for atom in range(atom, -1, -1):
            bit, k = 1ULL << atom, self.starts[atom + 1] - 1
            child.taken, child.rank = node.taken | bit, node.rank
            child.atoms, child.size = node.atoms + 1, node.size + self.sizes[atom]
            if child.size <= self.capacity and not self.barred & bit:
                # Most steps are the smallest. As constants, they get unrolled loops.
                if k == 1:
                    self.step(depth, 1, &child)
                elif k == 2:
                    self.step(depth, 2, &child)
                elif k == 3:
                    self.step(depth, 3, &child)
                else:
                    self.step(depth, k, &child)
                for i in range(self.event_starts[atom], self.event_starts[atom + 1]):
                    event = self.event_list[i]
                    if not self.events[event] & node.taken:
                        self.event_sums[event] += self.moments[depth + 1, 0]
            if self.taken & bit:
                break

    cdef inline void step(
        self, Py_ssize_t depth, Py_ssize_t k, Node* child
    ) noexcept nogil:
        """Take parameter k, and add the moments of all subsets below."""
        cdef double* below = &self.moments[depth + 1, 0]
        cdef const double* products = &self.products[depth, 0]
        cdef const double* pivots = products + packed(k)
        cdef double* left = &self.products[depth + 1, 0]
        cdef double* loadings = &self.loadings[depth, 0]
        cdef double value, total, inverse = 1 / pivots[k]
        cdef Py_ssize_t i, j, row = 0
        for i in range(k):
            loadings[i] = value = pivots[i] * inverse
            for j in range(i + 1):
                left[row + j] = products[row + j] - value * pivots[j]
                below[row + j] = 0
            row += i + 1
        child.rank += self.ranks[k]
        self.dispersions[depth + 1] = 0
        if k > 1:
            self.visit(depth + 1, k, child)
        else:
            self.weigh(depth + 1, child)

        # Entry k of v is minus the product of the loadings with the lower entries.
        cdef double* moments = &self.moments[depth, 0]
        cdef double* own = moments + packed(k)
        cdef double square = self.dispersions[depth + 1] * inverse
        self.dispersions[depth] += self.dispersions[depth + 1]
        row = 0
        for i in range(k):
            total = 0
            for j in range(i):
                moments[row + j] += below[row + j]
                total += below[row + j] * loadings[j]
                own[j] -= below[row + j] * loadings[i]
            moments[row + i] += below[row + i]
            value = below[row + i] * loadings[i]
            own[i] -= total + value
            square += (2 * total + value) * loadings[i]
            row += i + 1
        own[k] += square

    cdef inline void weigh(self, Py_ssize_t depth, const Node* node) noexcept nogil:
        cdef double squares = self.products[depth, 0]
        cdef double cost = self.charges[max(node.rank, node.atoms)]
        if cost == INFINITY or self.taken & ~node.taken:
            return
        cost += self.observations * log(squares)
        if cost < self.reference - MOST_LEAD:
            self.lower_reference(cost)
        cdef double weight = exp((self.reference - cost) / 2)
        cdef double residual_df = max(self.residual_df - node.rank, 1)
        self.dispersions[depth] = weight * squares / residual_df
        self.moments[depth, 0] = weight

    cdef void lower_reference(self, double cost) noexcept nogil:
        cdef double factor = exp((cost - self.reference) / 2)
        cdef Py_ssize_t i, j
        for i in range(self.moments.shape[0]):
            self.dispersions[i] *= factor
            for j in range(self.moments.shape[1]):
                self.moments[i, j] *= factor
        for i in range(self.event_sums.shape[0]):
            self.event_sums[i] *= factor
        self.reference = cost


cdef inline Py_ssize_t packed(Py_ssize_t rows) noexcept nogil:
    return rows * (rows + 1) >> 1
