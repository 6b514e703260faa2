"""Bounds for a quantity, from sums of squares with a margin for their rounding."""

cimport cython
from libc.math cimport INFINITY, copysign, exp, fabs, log, sqrt

from .bounds cimport ModelBounds
from .forks cimport Fork, Forks, entry, row_start

import numpy as np

# A node is stale once rounding may have moved its sum of squares by this share.
cdef double MOST_ERROR = 1e-5

cdef enum:
    MOST_ROUNDS = 4     # of coordinate descent, which starts where the last one ended


@cython.final
cdef class SquaresBounds(ModelBounds):
    """`least_squares.Sweeps` describes the matrices and the margins."""

    cdef double observations, least_length, squares, drift
    cdef double relative_error, fixed_error, pivot_error
    cdef double[::1] border, diagonal   # of `forward`, side by side for a scan
    cdef const double[::1] separable    # by parameter; None if it is of no use
    cdef double[::1] relaxed            # by parameter: the relaxation's coefficients
    cdef double known_fit, known_squares    # the last call of `squares_of`

    def __init__(self, start):
        sweeps = start.relaxation
        self.forks = Forks(start, sweeps.forward, sweeps.backward)
        self.scans = self.scans_pairs = self.forks.plain
        self.observations, self.least_length = sweeps.observations, sweeps.least_length
        self.squares, self.drift = sweeps.squares, sweeps.drift
        self.relative_error = sweeps.relative_error
        self.pivot_error = sweeps.pivot_error
        self.fixed_error = sweeps.relative_error * sweeps.forward[0]
        self.border, self.diagonal = np.empty((2, len(start.free) + 1))
        self.known_fit = -INFINITY
        self.separable = sweeps.separable if self.forks.plain else None
        self.relaxed = np.zeros(len(start.owners))

    cdef void tighten(self, Fork* node) noexcept nogil:
        if node.backward:
            node.fit = max(node.fit, self.fit_of(self.widest_squares(node)))

    cdef double subset_fit(self, Fork* node) noexcept nogil:
        cdef double error = self.error(node.pivots)
        cdef double root_squares = self.forks.root_forward[0]
        node.stale = error - self.fixed_error > MOST_ERROR * root_squares
        return self.fit_of(node.forward[0] - error)

    cdef double bearable_loss(self, const Fork* node, double fit) noexcept nogil:
        if not node.backward:
            return INFINITY
        return (self.squares_of(fit) - self.widest_squares(node)) / (
            1 - self.relative_error
        )

    cdef bint rules_out(self, const Fork* node, double budget) noexcept nogil:
        """By the perspective relaxation, whose dual gives a bound at any point.

        The Gram matrix is a diagonal D plus a positive definite Q. Replacing the
        quadratic in Q by its tangent at b leaves a sum with one term for each atom.
        `rate` converts a charge into a sum of squares. docs/algorithms.md has more.
        """
        if self.separable is None or not node.fit < budget < INFINITY:
            return False
        cdef double* slopes = &self.border[0]   # the products with the target, less Q b
        cdef double* excesses = &self.diagonal[0]
        cdef double goal = self.squares_of(budget), bound, b, most = -INFINITY
        cdef double rate = (goal - self.squares_of(node.fit)) / (budget - node.fit)
        cdef double* charges = &self.forks.added_charges[0]
        cdef Py_ssize_t i, _
        for i in range(node.count):
            slopes[i] = node.forward[row_start(i + 1)]
        for i in range(node.count):
            self.move(node, i, self.relaxed[node.parameters[i + 1]])
        for _ in range(MOST_ROUNDS):
            if self.descend(node, rate) < 1e-2 * rate * charges[0]:
                break
        bound = node.forward[0] - 2 * self.fixed_error
        for i in range(node.count):
            b = self.relaxed[node.parameters[i + 1]]
            excesses[i] = slopes[i] * slopes[i] / self.separable[node.parameters[i + 1]]
            excesses[i] -= rate * charges[i]
            bound -= b * (node.forward[row_start(i + 1)] - slopes[i])
            bound -= max(excesses[i], 0)
            most = max(most, excesses[i])
        for i in range(node.count):
            if bound - min(excesses[i], 0) > goal:
                charges[i] = INFINITY
        self.work += 50 + 6 * node.count
        return bound - min(most, 0) > goal

    cdef double descend(self, const Fork* node, double rate) noexcept nogil:
        """One round over the coordinates. Returns about how much it gained."""
        cdef double part, whole, charge, product, old, new, gain = 0
        cdef Py_ssize_t i
        for i in range(node.count):
            part = self.separable[node.parameters[i + 1]]
            whole = entry(node.forward, i + 1, i + 1)
            charge = rate * self.forks.added_charges[i]
            old = self.relaxed[node.parameters[i + 1]]
            product = self.border[i] + (whole - part) * old
            if product * product <= charge * part:
                new = 0
            elif product * product * part < charge * whole * whole:
                new = fabs(product) - sqrt(charge * part)
                new = copysign(new, product) / (whole - part)
            else:
                new = product / whole
            self.relaxed[node.parameters[i + 1]] = new
            self.move(node, i, new - old)
            gain += whole * (new - old) * (new - old)
        self.work += 3 * node.count
        return gain

    cdef inline void move(
        self, const Fork* node, Py_ssize_t place, double change
    ) noexcept nogil:
        """Keep the slopes up to date as one coefficient changes."""
        cdef const double* products = node.forward + row_start(place + 1) + 1
        cdef double* slopes = &self.border[0]
        cdef Py_ssize_t i
        if change:
            for i in range(place + 1):
                slopes[i] -= change * products[i]
            for i in range(place + 1, node.count):
                slopes[i] -= change * node.forward[row_start(i + 1) + place + 1]
            slopes[place] += change * self.separable[node.parameters[place + 1]]
            self.work += 10 + node.count // 2

    cdef void begin_scan(self, const Fork* node) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(node.count):
            self.border[i] = node.forward[row_start(i + 1)]
            self.diagonal[i] = node.forward[row_start(i + 1) + i + 1]

    cdef double fit_with(self, const Fork* node, Py_ssize_t place) noexcept nogil:
        cdef double pivot = self.diagonal[place], product = self.border[place]
        if not pivot > 0:
            return 0
        cdef double squares = node.forward[0] - product * product / pivot
        return self.fit_of(squares - self.error(node.pivots * pivot))

    cdef Py_ssize_t next_partner(
        self, const Fork* node, Py_ssize_t place, Py_ssize_t first, double fit
    ) noexcept nogil:
        cdef const double* products = node.forward + row_start(place + 1) + 1
        cdef const double* border = &self.border[0]
        cdef const double* diagonal = &self.diagonal[0]
        cdef double pivot = diagonal[place], needed, error, inverse, slope, gain, length
        cdef Py_ssize_t i
        self.work += 10 + place - first
        if not (pivot > 0 and (self.pivot_error == 0 or node.pivots * pivot > 0)):
            return first
        inverse = 1 / pivot
        slope = border[place] * inverse
        needed = node.forward[0] - border[place] * slope - self.fixed_error
        needed -= self.squares_of(fit)
        if not needed > 0:
            return first
        error = self.error(node.pivots * pivot) - self.fixed_error
        # A partner takes gain² / length off the squares, give or take error / length.
        for i in range(first, place):
            gain = border[i] - products[i] * slope
            length = diagonal[i] - products[i] * products[i] * inverse
            if gain * gain + error >= needed * length:
                return i
        return place

    cdef inline double error(self, double pivots) noexcept nogil:
        """Of the squares in `forward`, after pivots with this product."""
        if self.pivot_error == 0:
            return self.fixed_error
        return self.pivot_error / pivots if pivots > 0 else INFINITY

    cdef inline double widest_squares(self, const Fork* node) noexcept nogil:
        """With all free atoms. The corner of `backward` is minus the losses so far."""
        return self.squares - node.backward[0] * (1 - self.relative_error)

    cdef inline double fit_of(self, double squares) noexcept nogil:
        cdef double length = sqrt(max(squares, 0)) - self.drift
        self.work += 15
        return 2 * self.observations * log(max(length / self.least_length, 1))

    cdef inline double squares_of(self, double fit) noexcept nogil:
        """The inverse of `fit_of`."""
        cdef double length
        if fit != self.known_fit:
            length = self.least_length * exp(fit / (2 * self.observations)) + self.drift
            self.known_fit, self.known_squares = fit, length * length
            self.work += 15
        return self.known_squares
