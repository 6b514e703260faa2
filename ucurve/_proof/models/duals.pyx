"""Bounds from dual solutions: each takes one pass over the rows.

Any class probabilities whose residuals are orthogonal to a model's columns bound its
deviance by their entropy. One Newton step from the fit of all columns gives such
probabilities for any subset of them. The same holds for the means of counts, and for
the shares within risk sets. docs/algorithms.md has the proof.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..._models.families.risk_sets cimport GROUP_SHARE, ROW_SHARE, RiskSets, tied_share
from .bounds cimport ModelBounds
from .forks cimport Fork, Forks, row_start

import numpy as np

cdef enum:
    ROWS = 256      # at a time, so that their log odds stay in the cache
    STEP_LENGTHS = 8

cdef double RARE = 1e-11        # a smaller probability may step below 0, for a margin
cdef double FAR = 8             # a step that moves log odds further leaves a node stale
cdef double ROUNDING = 1e-14
cdef double MODE_ERROR = 1e-9   # of a cluster's intercept
cdef double CANCELLED = 1e-12   # of a raw moment, when a central one is taken from it


# Sums over rows and classes, for a step that multiplies each probability p by 1 + u.
cdef struct Moments:
    double first        # of -p u log p
    double second, third, fourth    # of p times that power of u
    double least        # the least u, apart from rare classes
    double rare         # of how far the rare classes' probabilities fall below 0
    double farthest     # the greatest change of a log odds


def dual_bounds(start):
    expansion = start.relaxation
    if (choices := expansion.family.choices(expansion.optimum.mean)) is None:
        return RiskSetBounds(start, expansion.family)
    return ChoiceBounds(start, choices)


cdef class DualBounds(ModelBounds):
    """`Expansion` describes the fit around which these bounds are made."""

    cdef const double[:, ::1] matrix, fitted, predictor, hessian, penalty
    cdef const double[::1] coefficients, right_side
    cdef Py_ssize_t outcomes, fixed     # the latter counts the root's own parameters
    cdef double entropy, damping, reach, most_odds, imbalance, rounding, drift
    cdef int[::1] chosen                # the parameters of the model in hand
    cdef double[::1] factor, solution
    cdef double[:, ::1] changes

    def __init__(self, start):
        expansion = start.relaxation
        optimum = expansion.optimum
        self.forks = Forks(start, None, expansion.backward)
        self.matrix, self.predictor = expansion.matrix, optimum.predictor
        self.penalty, self.damping = expansion.penalty, expansion.damping
        self.hessian = optimum.hessian
        self.coefficients = coefficients = optimum.coefficients.ravel()
        damped = optimum.hessian @ coefficients + self.damping * coefficients
        self.right_side = optimum.gradient + damped
        count, self.outcomes = len(coefficients), len(optimum.predictor)
        self.fixed = count - len(start.owners)
        # This is the dual's value at the fit itself. For classes it is their entropy.
        b = optimum.coefficients
        penalty = np.vdot(b, expansion.penalty @ b)
        self.entropy = (optimum.deviance - penalty) / 2 + np.vdot(
            expansion.family.score(optimum.mean), optimum.predictor
        )
        self.fitted = optimum.predictor
        if expansion.matrix.shape[1] > expansion.family.rows:  # it has clusters
            self.fitted = optimum.coefficients.T @ expansion.matrix
            weights = expansion.family.working_weights(optimum.mean)
            self.entropy -= MODE_ERROR * weights.sum()
        self.reach = expansion.longest_coefficients
        self.most_odds = expansion.longest_predictor
        self.imbalance = np.linalg.norm(optimum.gradient)
        self.drift = ROUNDING * max(optimum.hessian.diagonal().max(), 1)
        self.rounding = self.drift * np.linalg.norm(coefficients)
        self.chosen = np.arange(count, dtype=np.intc)
        self.factor, self.solution = np.empty(row_start(count)), np.empty(count)
        self.changes = np.empty((self.outcomes + 1, ROWS))
        self.work += 30 * optimum.predictor.shape[1] * (self.outcomes + 1)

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
            self.find_changes(count, i * ROWS, min(ROWS, rows - i * ROWS))
            self.add_rows(i * ROWS, min(ROWS, rows - i * ROWS), &sums)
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
            self.rounding + (self.damping + self.drift) * sqrt(squares)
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

    cdef void find_changes(
        self, Py_ssize_t count, Py_ssize_t first, Py_ssize_t rows
    ) noexcept nogil:
        """How the step moves these rows' predictors. Outcome k has row k + 1."""
        cdef double* change
        cdef const double* values
        cdef double coefficient
        cdef Py_ssize_t i, j, k
        for k in range(self.outcomes):
            change, values = &self.changes[k + 1, 0], &self.fitted[k, first]
            for i in range(rows):
                change[i] = -values[i]
        for j in range(count):
            change = &self.changes[self.chosen[j] % self.outcomes + 1, 0]
            values = &self.matrix[self.chosen[j] // self.outcomes, first]
            coefficient = self.solution[j]
            for i in range(rows):
                change[i] += coefficient * values[i]

    cdef void add_rows(
        self, Py_ssize_t first, Py_ssize_t rows, Moments* sums
    ) noexcept nogil:
        """Each kind of likelihood adds the moments of these rows' `changes`."""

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


@cython.final
cdef class ChoiceBounds(DualBounds):
    """For a likelihood that has `Choices`."""

    cdef const double[:, ::1] shares
    cdef const double[::1] weights
    cdef bint add_up

    def __init__(self, start, choices):
        super().__init__(start)
        self.shares, self.weights, self.add_up = choices

    cdef void add_rows(
        self, Py_ssize_t first, Py_ssize_t rows, Moments* sums
    ) noexcept nogil:
        cdef Moments total
        cdef double* mean = &self.changes[0, 0]
        cdef const double* change
        cdef const double* values
        cdef double u, p, term
        cdef Py_ssize_t i, k, real = max(min(rows, self.shares.shape[1] - first), 0)
        for i in range(real, rows):  # the prior of a cluster's intercept is a square
            sums.second += self.changes[1, i] * self.changes[1, i]
        if not real:
            return
        total, rows = sums[0], real
        for i in range(rows):
            mean[i] = 0
        for k in range(1, self.add_up * self.outcomes + 1):
            change, values = &self.changes[k, 0], &self.shares[k, first]
            for i in range(rows):
                mean[i] += values[i] * change[i]
        for k in range(not self.add_up, self.outcomes + 1):
            change, values = &self.changes[k, 0], &self.shares[k, first]
            for i in range(rows):
                p, u = values[i] * self.weights[first + i], -mean[i]
                if k:
                    u += change[i]
                    total.first -= p * u * self.predictor[k - 1, first + i]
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


# Over some rows, weighed by their hazards: the means of the first four powers of the
# step's change x, of the predictor, and of the predictor times x.
cdef struct Powers:
    double first, second, third, fourth, predictor, product


@cython.final
cdef class RiskSetBounds(DualBounds):
    """For Cox's model, in which each event is a choice within its risk set."""

    cdef RiskSets sets
    cdef const double[:, ::1] state
    cdef double observations, all_events, centre
    # These carry over from some rows to the next.
    cdef Powers group, before
    cdef double events, lowest, total_change

    def __init__(self, start, family):
        super().__init__(start)
        self.sets, self.state = family.risk_sets, start.relaxation.optimum.mean
        self.observations, self.all_events = family.observations, family.sample_size
        self.centre = self.state[self.state.shape[0] - 1, 0]

    cdef void add_rows(
        self, Py_ssize_t first, Py_ssize_t rows, Moments* sums
    ) noexcept nogil:
        if not first:
            self.group = self.before = Powers(0, 0, 0, 0, 0, 0)
            self.events, self.lowest, self.total_change = 0, INFINITY, 0
        cdef Powers own, group = self.group, before = self.before
        cdef double x, eta, share
        cdef Py_ssize_t i, event
        for i in range(first, first + rows):
            x, eta = self.changes[1, i - first], self.predictor[0, i]
            own = Powers(x, x * x, x * x * x, x * x * x * x, eta, eta * x)
            group = mixed(group, own, self.state[ROW_SHARE, i])
            self.lowest = min(self.lowest, x)
            sums.farthest = max(sums.farthest, fabs(x))
            self.total_change += self.sets.counts[i] * x
            self.events += self.sets.counts[i] * self.sets.events[i]
            if self.sets.ends[i]:
                share = self.state[GROUP_SHARE, i]
                for event in range(1, <Py_ssize_t>self.events):
                    own = mixed(before, group, tied_share(share, event / self.events))
                    add_event(own, self.lowest, sums)
                before = mixed(before, group, share)
                if self.events:
                    add_event(before, self.lowest, sums)
                self.events = 0
        self.group, self.before = group, before
        self.work += 6 * rows
        if first + rows == self.predictor.shape[1]:  # the intercept's square
            x = self.total_change / self.observations
            sums.first -= self.all_events * self.centre * x
            sums.second += self.all_events * x * x


cdef inline Powers mixed(Powers old, Powers new, double share) noexcept nogil:
    cdef double rest = 1 - share
    return Powers(
        rest * old.first + share * new.first,
        rest * old.second + share * new.second,
        rest * old.third + share * new.third,
        rest * old.fourth + share * new.fourth,
        rest * old.predictor + share * new.predictor,
        rest * old.product + share * new.product,
    )


cdef inline void add_event(Powers of, double lowest, Moments* sums) noexcept nogil:
    """In a risk set, u is the change less its mean. Rounding gets a margin."""
    cdef double m = of.first, square = m * m
    sums.first -= of.product - m * of.predictor + CANCELLED * fabs(of.product)
    sums.second += of.second - square
    sums.third += of.third - m * (3 * of.second - 2 * square)
    sums.fourth += of.fourth - 4 * m * of.third + square * (6 * of.second - 3 * square)
    sums.fourth += CANCELLED * of.fourth
    sums.least = min(sums.least, lowest - m)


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
