"""Bounds for classes, from dual solutions: each takes one pass over the rows.

Any class probabilities whose residuals are orthogonal to a model's columns bound its
deviance by their entropy. One Newton step from the fit of all columns gives such
probabilities for any subset of them. docs/algorithms.md has the proof.
"""

cimport cython
from libc.math cimport fabs, sqrt

from .bounds cimport ModelBounds
from .forks cimport Fork, Forks, row_start

import numpy as np

cdef enum:
    ROWS = 256      # at a time, so that their log odds stay in the cache
    STEP_LENGTHS = 8

cdef double RARE = 1e-11        # a smaller probability may step below 0, for a margin
cdef double FAR = 8             # a step that moves log odds further leaves a node stale
cdef double ROUNDING = 1e-14


# Sums over rows and classes, for a step that multiplies each probability p by 1 + u.
cdef struct Moments:
    double first        # of -p u log p
    double second, third, fourth    # of p times that power of u
    double least        # the least u, apart from rare classes
    double rare         # of how far the rare classes' probabilities fall below 0
    double farthest     # the greatest change of a log odds


@cython.final
cdef class DualBounds(ModelBounds):
    """`logistic.Expansion` describes the fit around which these bounds are made."""

    cdef const double[:, ::1] matrix, log_odds, probabilities, hessian, penalty
    cdef const double[::1] weights, coefficients, right_side
    cdef Py_ssize_t outcomes, fixed     # the latter counts the root's own parameters
    cdef double entropy, damping, reach, most_odds, imbalance, rounding
    cdef int[::1] chosen                # the parameters of the model in hand
    cdef double[::1] factor, solution
    cdef double[:, ::1] changes

    def __init__(self, start):
        expansion = start.relaxation
        optimum = expansion.optimum
        self.forks = Forks(start, None, expansion.backward)
        self.matrix, self.weights = expansion.matrix, expansion.weights
        self.penalty, self.damping = expansion.penalty, expansion.damping
        self.log_odds, self.probabilities = optimum.predictor, optimum.mean
        self.hessian = optimum.hessian
        self.coefficients = coefficients = optimum.coefficients.ravel()
        damped = optimum.hessian @ coefficients + self.damping * coefficients
        self.right_side = optimum.gradient + damped
        count, self.outcomes = len(coefficients), len(optimum.predictor)
        self.fixed = count - len(start.owners)
        logs = np.log(np.maximum(optimum.mean, 1e-300))
        self.entropy = -(optimum.mean * logs).sum(axis=0) @ expansion.weights
        self.reach = expansion.longest_coefficients
        self.most_odds = expansion.longest_predictor
        self.imbalance = np.linalg.norm(optimum.gradient)
        self.rounding = ROUNDING * np.linalg.norm(coefficients)
        self.chosen = np.arange(count, dtype=np.intc)
        self.factor, self.solution = np.empty(row_start(count)), np.empty(count)
        self.changes = np.empty((self.outcomes + 1, ROWS))
        self.work += 30 * optimum.mean.size

    cdef void tighten(self, Fork* node) noexcept nogil:
        cdef Py_ssize_t i, count = self.choose_entered(node)
        cdef bint far = False
        for i in range(node.width):
            self.chosen[count + i] = self.fixed + node.parameters[i + 1]
        node.fit = max(node.fit, self.certified(count + node.width, &far))
        # A fit of its own would not help a node that still has all the root's columns.
        node.stale = far and node.entered + node.width < self.forks.owners.shape[0]

    cdef double subset_fit(self, Fork* node) noexcept nogil:
        cdef bint far
        return self.certified(self.choose_entered(node), &far)

    cdef Py_ssize_t choose_entered(self, const Fork* node) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(node.entered):
            self.chosen[self.fixed + i] = self.fixed + self.forks.entered[i]
        return self.fixed + node.entered

    cdef double certified(self, Py_ssize_t count, bint* far) noexcept nogil:
        """A bound on the deviance of the first `count` chosen parameters."""
        cdef Moments sums = Moments(0, 0, 0, 0, 0, 0, 0)
        cdef double step, longest, bound, squares = 0, best = 0
        cdef double[3] penalty
        cdef Py_ssize_t i, rows = self.matrix.shape[1]
        self.work += count * count * count // 8
        self.work += rows * (count // 3 + 4 * self.outcomes + 4)
        far[0] = True
        if not self.solve(count):
            return 0
        for i in range((rows + ROWS - 1) // ROWS):
            self.add_rows(count, i * ROWS, min(ROWS, rows - i * ROWS), &sums)
        self.penalty_along_step(count, penalty)
        for i in range(count):
            squares += (self.solution[i] - self.coefficients[self.chosen[i]]) ** 2
        # Any part of the step is feasible too, as long as no probability is negative.
        longest = -1 / min(sums.least, -1)
        for i in range(STEP_LENGTHS + 1):
            step = longest * i / STEP_LENGTHS
            bound = step * (sums.third - 2 * step * sums.fourth) / 3
            bound = step * (bound - sums.second - penalty[2])
            bound = step * (bound + 2 * sums.first - penalty[1])
            bound += 2 * self.entropy - penalty[0]
            bound -= 2 * self.reach * (1 - step) * self.imbalance
            if bound > best:
                best, far[0] = bound, step < 0.5 or sums.farthest > FAR
        far[0] = far[0] and sums.farthest > 1
        return best - 2 * self.most_odds * sums.rare - 2 * self.reach * (
            self.rounding + (self.damping + ROUNDING) * sqrt(squares)
        ) - 1e-6 - 1e-11 * best

    cdef bint solve(self, Py_ssize_t count) noexcept nogil:
        """The coefficients after the Newton step, by Cholesky's method."""
        cdef double* solution = &self.solution[0]
        cdef double* row
        cdef const double* other
        cdef double value
        cdef Py_ssize_t i, j
        for i in range(count):
            row = &self.factor[row_start(i)]
            for j in range(i):
                other = &self.factor[row_start(j)]
                value = self.hessian[self.chosen[i], self.chosen[j]]
                row[j] = (value - dot(row, other, j)) / other[j]
            value = self.hessian[self.chosen[i], self.chosen[i]] + self.damping
            value -= dot(row, row, i)
            if not value > 0:
                return False
            row[i] = sqrt(value)
            value = self.right_side[self.chosen[i]]
            solution[i] = (value - dot(row, solution, i)) / row[i]
        for i in range(count - 1, -1, -1):
            row = &self.factor[row_start(i)]
            solution[i] /= row[i]
            for j in range(i):
                solution[j] -= row[j] * solution[i]
        return True

    cdef void add_rows(
        self, Py_ssize_t count, Py_ssize_t first, Py_ssize_t rows, Moments* sums
    ) noexcept nogil:
        cdef Moments total = sums[0]
        cdef double* mean = &self.changes[0, 0]
        cdef double* change
        cdef const double* values
        cdef const double* odds
        cdef double coefficient, u, p, term
        cdef Py_ssize_t i, j, k
        for i in range(rows):
            mean[i] = 0
        for k in range(self.outcomes):
            change, odds = &self.changes[k + 1, 0], &self.log_odds[k, first]
            for i in range(rows):
                change[i] = -odds[i]
        for j in range(count):
            change = &self.changes[self.chosen[j] % self.outcomes + 1, 0]
            values = &self.matrix[self.chosen[j] // self.outcomes, first]
            coefficient = self.solution[j]
            for i in range(rows):
                change[i] += coefficient * values[i]
        for k in range(1, self.outcomes + 1):
            change, values = &self.changes[k, 0], &self.probabilities[k, first]
            for i in range(rows):
                mean[i] += values[i] * change[i]
        for k in range(self.outcomes + 1):
            change, values = &self.changes[k, 0], &self.probabilities[k, first]
            for i in range(rows):
                p, u = values[i] * self.weights[first + i], -mean[i]
                if k:
                    u += change[i]
                    total.first -= p * u * self.log_odds[k - 1, first + i]
                    total.farthest = max(total.farthest, fabs(change[i]))
                term = p * u * u
                total.second += term
                total.third += term * u
                total.fourth += term * u * u
                if values[i] >= RARE:
                    total.least = min(total.least, u)
                else:
                    total.rare += p * max(-1 - u, 0)
        sums[0] = total

    cdef void penalty_along_step(self, Py_ssize_t count, double* terms) noexcept nogil:
        """The penalty of the chosen coefficients, as a polynomial in the step."""
        cdef Py_ssize_t i, j, a, b
        cdef double factor, change, old
        terms[0] = terms[1] = terms[2] = 0
        for i in range(count):
            a = self.chosen[i]
            change = self.solution[i] - self.coefficients[a]
            # The penalty is diagonal, but for the root's own columns, which were mixed.
            for j in range(0 if i < self.fixed else i, max(self.fixed, i + 1)):
                b = self.chosen[j]
                if (a - b) % self.outcomes == 0:
                    factor = self.penalty[a // self.outcomes, b // self.outcomes]
                    old = self.coefficients[b]
                    terms[0] += factor * self.coefficients[a] * old
                    terms[1] += 2 * factor * change * old
                    terms[2] += factor * change * (self.solution[j] - old)


cdef inline double dot(
    const double* a, const double* b, Py_ssize_t count
) noexcept nogil:
    """Two sums, so that one need not wait for the other."""
    cdef double even = 0, odd = a[count - 1] * b[count - 1] if count % 2 else 0
    cdef Py_ssize_t i
    for i in range(0, count - 1, 2):
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    return even + odd
