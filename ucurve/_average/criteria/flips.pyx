"""A Gibbs sampler over subsets, each weighed by exp(-cost / 2) under a `Quadratic`.

It keeps the lower triangle of the matrix, swept on the parameters that are in
(Goodnight, The American Statistician 33, 1979). The corner is then the deviance, and a
move can be judged from the entries of its own atoms alone.
"""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport uint8_t, uint64_t

from ..random cimport uniform

import numpy as np

# The ridge keeps every pivot positive. One near it shows a dependent parameter.
cdef double RIDGE = 1e-8, LEAST_PIVOT = 1e-6
cdef double LEAST_DEVIANCE = 1e-12  # of that with no parameters
cdef Py_ssize_t MOST_PIVOTS = 2000  # after which the matrix is swept afresh


cdef struct Model:
    double deviance
    Py_ssize_t rank, atoms, size


@cython.final
cdef class Flips:
    cdef const double[:, ::1] original
    cdef const double[::1] charges
    cdef const Py_ssize_t[::1] starts, sizes
    cdef const Py_ssize_t[:, ::1] pairs
    cdef double observations
    cdef Py_ssize_t outcomes, capacity

    cdef uint8_t[::1] inside
    cdef double[:, ::1] matrix, corner
    cdef double[::1] column
    cdef Py_ssize_t[::1] moved
    cdef Model model
    cdef double cost
    cdef Py_ssize_t pivots
    cdef uint64_t seed

    def __init__(self, quadratic, state, seed):
        """`state` says of each atom whether it is in, and is changed in place."""
        self.original, self.charges = quadratic.matrix, quadratic.charges
        self.starts, self.sizes = quadratic.starts, quadratic.sizes
        self.pairs, self.observations = quadratic.pairs, quadratic.observations
        self.outcomes, self.capacity = quadratic.outcomes, quadratic.capacity
        self.inside, self.seed = state, seed
        self.matrix = np.empty_like(quadratic.matrix)
        self.column = np.empty(len(quadratic.matrix))
        most = 2 * np.diff(quadratic.starts).max() + 1
        self.corner, self.moved = np.empty((most, most)), np.zeros(most, np.intp)
        with nogil:
            self.refresh()

    def run(self, Py_ssize_t passes, tally):
        """Each sweep of `tally` stands for so many passes over the atoms."""
        cdef double[::1] inclusion = tally.inclusion, costs = tally.costs
        cdef uint8_t[:, ::1] draws = tally.draws
        cdef Py_ssize_t sweep, atom, _, count = self.inside.shape[0]
        with nogil:
            for sweep in range(draws.shape[0]):
                for _ in range(passes):
                    for atom in range(count):
                        inclusion[atom] += self.visit(atom) / passes
                    for atom in range(self.pairs.shape[0]):
                        self.swap(self.pairs[atom, 0], self.pairs[atom, 1])
                    for atom in range(count):
                        self.swap(atom, <Py_ssize_t>(uniform(&self.seed) * count))
                    if self.pivots > MOST_PIVOTS:
                        self.refresh()
                for atom in range(count):
                    draws[sweep, atom] = self.inside[atom]
                costs[sweep] = self.cost

    cdef double visit(self, Py_ssize_t atom) noexcept nogil:
        """It returns the probability that the atom is in, given the others."""
        cdef bint was_in = self.inside[atom]
        cdef double chance = self.offer(atom, -1)
        return 1 - chance if was_in else chance

    cdef void swap(self, Py_ssize_t atom, Py_ssize_t other) noexcept nogil:
        if self.inside[atom] > self.inside[other]:
            self.offer(atom, other)
        elif self.inside[atom] < self.inside[other]:
            self.offer(other, atom)

    cdef double offer(self, Py_ssize_t atom, Py_ssize_t other) noexcept nogil:
        """Flip the atom, and the other unless it is -1, by Barker's rule.

        It returns the chance that the move had.
        """
        cdef Model model = self.model
        cdef Py_ssize_t count = self.listed(atom, 1, &model)
        if other >= 0:
            count = self.listed(other, count, &model)
        if model.size > self.capacity:
            return 0
        self.try_out(count, &model)
        cdef double chance = 1 / (1 + exp((self.cost_of(&model) - self.cost) / 2))
        if uniform(&self.seed) < chance:
            self.flip(atom)
            if other >= 0:
                self.flip(other)
            self.cost = self.cost_of(&self.model)
        return chance

    cdef Py_ssize_t listed(
        self, Py_ssize_t atom, Py_ssize_t count, Model* model
    ) noexcept nogil:
        """Append the atom's parameters to the first `count` of `moved`."""
        cdef Py_ssize_t i, sign = -1 if self.inside[atom] else 1
        model.atoms += sign
        model.size += sign * self.sizes[atom]
        for i in range(self.starts[atom], self.starts[atom + 1]):
            self.moved[count] = i
            count += 1
        return count

    cdef void try_out(self, Py_ssize_t count, Model* model) noexcept nogil:
        """Pivot on the listed parameters, in a copy of their part of the matrix."""
        cdef Py_ssize_t i, j, k
        cdef double factor
        for i in range(count):
            for j in range(i + 1):
                self.corner[i, j] = self.entry(self.moved[i], self.moved[j])
        for k in range(count - 1, 0, -1):
            model.rank += rank_change(self.corner[k, k])
            for i in range(k):
                factor = self.corner[k, i] / self.corner[k, k]
                for j in range(i + 1):
                    self.corner[i, j] -= factor * self.corner[k, j]
        model.deviance = self.corner[0, 0]

    cdef void flip(self, Py_ssize_t atom) noexcept nogil:
        cdef Py_ssize_t i
        self.listed(atom, 1, &self.model)
        for i in range(self.starts[atom], self.starts[atom + 1]):
            self.model.rank += rank_change(self.matrix[i, i])
            self.pivot(i)
        self.inside[atom] = not self.inside[atom]
        self.model.deviance = self.matrix[0, 0]

    cdef void pivot(self, Py_ssize_t k) noexcept nogil:
        """The diagonal entry of a parameter that is in is negative."""
        cdef Py_ssize_t i, j, count = self.matrix.shape[0]
        cdef double factor, inverse = 1 / self.matrix[k, k]
        cdef double* column = &self.column[0]
        cdef double* row
        for i in range(count):
            column[i] = self.entry(i, k)
        for i in range(count):
            row, factor = &self.matrix[i, 0], column[i] * inverse
            for j in range(i + 1):
                row[j] -= factor * column[j]
        for i in range(count):
            self.matrix[max(i, k), min(i, k)] = column[i] * abs(inverse)
        self.matrix[k, k] = -inverse
        self.pivots += 1

    cdef void refresh(self) noexcept nogil:
        cdef Py_ssize_t i, count = self.inside.shape[0]
        self.matrix[:, :] = self.original
        for i in range(1, self.matrix.shape[0]):
            self.matrix[i, i] += RIDGE
        for i in range(self.starts[count], self.matrix.shape[0]):
            self.pivot(i)
        self.model = Model(self.matrix[0, 0], 0, 0, 0)
        for i in range(count):
            if self.inside[i]:
                self.inside[i] = False
                self.flip(i)
        self.cost, self.pivots = self.cost_of(&self.model), 0

    cdef inline double entry(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.matrix[max(i, j), min(i, j)]

    cdef double cost_of(self, const Model* model) noexcept nogil:
        cdef Py_ssize_t rank = (model.rank + self.outcomes - 1) // self.outcomes
        cdef double fit = model.deviance
        if self.observations:
            fit = max(fit / self.original[0, 0], LEAST_DEVIANCE)
            fit = self.observations * log(fit)
        rank = min(max(rank, model.atoms), self.charges.shape[0] - 1)
        return fit + self.charges[rank]


cdef inline Py_ssize_t rank_change(double pivot) noexcept nogil:
    if pivot > 0:
        return pivot > LEAST_PIVOT
    return -(-pivot * LEAST_PIVOT < 1)
