"""A Gibbs sampler over the units of a model, under a quadratic log likelihood.

A unit is out, or in with one of its forms at one of a few prior variances, the scales.
A visit draws that choice with the unit's own coefficients integrated out. Each form's
information is diagonal, so a visit needs no factorization. Two more moves serve
correlated columns: a unit hands its place to a similar one, and the coefficients of
many units are drawn together. The shares of the kinds of form and of the scales have
Dirichlet priors, and are integrated out too. `problem.py` describes the arrays.
"""

from libc.math cimport INFINITY, M_PI, cos, exp, log, sqrt
from libc.stdint cimport uint8_t, uint64_t

from ..random cimport uniform

import numpy as np

cdef enum:
    MOST_TOGETHER = 384  # coefficients that are drawn at once
    NEGLIGIBLE = -40  # the logarithm of a relative weight

cdef double SCALE_PRIOR = 0.5  # of each scale, in the Dirichlet prior on their shares


cdef class Chain:
    cdef const double[:, ::1] hessian, variances, offsets
    cdef const double[::1] linear, ridges, kind_prior, by_count, charges
    cdef const Py_ssize_t[::1] form_starts, unit_starts, kinds, sizes, leads
    cdef const Py_ssize_t[:, ::1] atoms, pairs
    cdef double deviance, observations, least_dispersion
    cdef Py_ssize_t capacity

    # The state: each unit's form, or -1, and scale; the coefficients; and what follows.
    cdef Py_ssize_t[::1] form, scale, uses
    cdef double[::1] x, score, kind_counts, scale_counts
    cdef double dispersion, kind_total, scale_total
    cdef Py_ssize_t count, size
    cdef uint64_t seed

    cdef double[::1] own_score, values, extra
    cdef double[:, ::1] weights, factor
    cdef Py_ssize_t[::1] together
    cdef double total_weight

    def __init__(self, problem, state, seed):
        """The chain changes the arrays of `state` in place."""
        self.hessian, self.linear = problem.hessian, problem.linear
        self.variances, self.offsets = problem.variances, problem.offsets
        self.ridges, self.kind_prior = problem.ridges, problem.kind_prior
        self.by_count, self.charges = problem.by_count, problem.charges
        self.form_starts, self.unit_starts = problem.form_starts, problem.unit_starts
        self.kinds, self.sizes, self.leads = problem.kinds, problem.sizes, problem.leads
        self.atoms, self.pairs = problem.atoms, problem.pairs
        self.deviance, self.observations = problem.deviance, problem.observations
        self.least_dispersion = problem.least_dispersion
        self.capacity, self.seed, self.dispersion = problem.capacity, seed, 1
        self.form, self.scale, self.x = state.forms, state.scales, state.coefficients

        self.score = problem.linear.copy()
        self.uses = np.zeros(len(problem.sizes), np.intp)
        self.kind_counts = problem.kind_prior.copy()
        self.scale_counts = np.full(len(problem.ridges), SCALE_PRIOR)
        self.kind_total = problem.kind_prior.sum()
        self.scale_total = SCALE_PRIOR * len(problem.ridges)
        self.own_score = np.empty(len(problem.linear))
        self.weights = np.empty_like(problem.offsets)
        most = min(len(problem.linear), MOST_TOGETHER)
        self.factor, self.together = np.empty((most, most)), np.empty(most, np.intp)
        self.values, self.extra = np.empty(most), np.empty(most)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.form.shape[0]):
                if self.form[i] >= 0:
                    self.book(i, 1)
            for i in range(self.x.shape[0]):
                self.shift(i, self.x[i])

    def run(self, Py_ssize_t sweeps, tally):
        """Add each sweep to the sums of `tally`, and write its row of `draws`."""
        cdef double[::1] inclusion = tally.inclusion, sums = tally.sums
        cdef double[::1] squares = tally.squares
        cdef double[::1] kinds = tally.kinds, scales = tally.scales
        cdef uint8_t[:, ::1] draws = tally.draws
        cdef Py_ssize_t sweep, i
        with nogil:
            for sweep in range(sweeps):
                if self.observations:
                    self.draw_dispersion()
                for i in range(self.form.shape[0]):
                    self.visit(i, inclusion)
                for i in range(self.pairs.shape[0]):
                    self.swap(self.pairs[i, 0], self.pairs[i, 1])
                self.draw_together()
                for i in range(self.x.shape[0]):
                    sums[i] += self.x[i]
                    squares[i] += self.x[i] * self.x[i]
                for i in range(self.uses.shape[0]):
                    draws[sweep, i] = self.uses[i] > 0
                for i in range(kinds.shape[0]):
                    kinds[i] += self.kind_counts[i] / self.kind_total
                for i in range(scales.shape[0]):
                    scales[i] += self.scale_counts[i] / self.scale_total

    cdef void visit(self, Py_ssize_t unit, double[::1] inclusion) noexcept nogil:
        """An atom's probability is the mean of its conditional ones (Rao-Blackwell)."""
        cdef Py_ssize_t i, atom, old = self.form[unit]
        if old >= 0:
            self.book(unit, -1)
        cdef double chance = 1 / (1 + exp(-self.weigh(unit, old)))
        for i in range(self.atoms.shape[1]):
            atom = self.atoms[unit, i]
            if atom >= 0 and self.leads[atom] == unit:
                inclusion[atom] += 1 if self.uses[atom] else chance
        self.form[unit] = -1
        if uniform(&self.seed) < chance:
            self.enter(unit, old)
        elif old >= 0:
            self.clear(old)

    cdef void swap(self, Py_ssize_t unit, Py_ssize_t other) noexcept nogil:
        """If just one of the two is in, choose which by Barker's rule."""
        if (self.form[unit] < 0) == (self.form[other] < 0):
            return
        if self.form[unit] < 0:
            unit, other = other, unit
        cdef Py_ssize_t old = self.form[unit]
        self.book(unit, -1)
        cdef double lead = self.weigh(unit, old)
        lead -= self.weigh(other, old)
        if uniform(&self.seed) * (1 + exp(lead)) < 1:
            self.form[unit] = -1
            self.enter(other, old)
        else:
            self.book(unit, 1)

    cdef double weigh(self, Py_ssize_t unit, Py_ssize_t old) noexcept nogil:
        """The log odds for having the unit, once the form `old` has left the model.

        It leaves the weight of each of the unit's choices in `weights`.
        """
        cdef Py_ssize_t first = self.unit_starts[unit], end = self.unit_starts[unit + 1]
        cdef Py_ssize_t f, g, i, j, scales = self.ridges.shape[0]
        cdef double square, share, weight, top = -INFINITY, total = 0
        for i in range(self.form_starts[first], self.form_starts[end]):
            self.own_score[i] = self.score[i]
        if old >= 0:
            for j in range(self.form_starts[old], self.form_starts[old + 1]):
                for i in range(self.form_starts[first], self.form_starts[end]):
                    self.own_score[i] += self.hessian[j, i] * self.x[j]
        for f in range(first, end):
            for g in range(scales):
                self.weights[f, g] = self.offsets[f, g]
            for i in range(self.form_starts[f], self.form_starts[f + 1]):
                square = self.own_score[i] * self.own_score[i] / (2 * self.dispersion)
                for g in range(scales):
                    self.weights[f, g] += square * self.variances[i, g]
            for g in range(scales):
                top = max(top, self.weights[f, g])
        for f in range(first, end):
            share = 1 / self.scale_total
            if self.kinds[f] >= 0:
                share *= self.kind_counts[self.kinds[f]] / self.kind_total
            for g in range(scales):
                weight = self.weights[f, g] - top
                weight = exp(weight) if weight > NEGLIGIBLE else 0
                self.weights[f, g] = weight * share * self.scale_counts[g]
                total += self.weights[f, g]
        self.total_weight = total
        return top + log(total) + self.prior_of_atoms(unit)

    cdef double prior_of_atoms(self, Py_ssize_t unit) noexcept nogil:
        """The log prior odds of the atoms that the unit would bring into the model."""
        cdef Py_ssize_t i, atom, count = self.count, size = self.size
        cdef double charge = 0
        for i in range(self.atoms.shape[1]):
            atom = self.atoms[unit, i]
            if atom >= 0 and not self.uses[atom]:
                count, size = count + 1, size + self.sizes[atom]
                charge += self.charges[atom]
        if size > self.capacity:
            return -INFINITY
        return self.by_count[count] - self.by_count[self.count] - charge

    cdef void enter(self, Py_ssize_t unit, Py_ssize_t old) noexcept nogil:
        """Draw a choice of the unit that was last weighed, in the place of `old`."""
        cdef double variance, value, left = uniform(&self.seed) * self.total_weight
        cdef Py_ssize_t f, g, i, form = 0, scale = 0
        for f in range(self.unit_starts[unit], self.unit_starts[unit + 1]):
            for g in range(self.ridges.shape[0]):
                if left >= 0 and self.weights[f, g]:
                    form, scale = f, g
                    left -= self.weights[f, g]
        if old >= 0 and old != form:
            self.clear(old)
        for i in range(self.form_starts[form], self.form_starts[form + 1]):
            variance = self.variances[i, scale]
            value = self.own_score[i] * variance
            self.assign(i, value + sqrt(variance * self.dispersion) * self.normal())
        self.form[unit], self.scale[unit] = form, scale
        self.book(unit, 1)

    cdef void book(self, Py_ssize_t unit, Py_ssize_t sign) noexcept nogil:
        """Count the unit's present choice in, or out."""
        cdef Py_ssize_t i, atom, kind = self.kinds[self.form[unit]]
        if kind >= 0:
            self.kind_counts[kind] += sign
            self.kind_total += sign
        self.scale_counts[self.scale[unit]] += sign
        self.scale_total += sign
        for i in range(self.atoms.shape[1]):
            atom = self.atoms[unit, i]
            if atom >= 0:
                self.uses[atom] += sign
                if self.uses[atom] == (sign > 0):
                    self.count += sign
                    self.size += sign * self.sizes[atom]

    cdef void clear(self, Py_ssize_t form) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.form_starts[form], self.form_starts[form + 1]):
            self.assign(i, 0)

    cdef void assign(self, Py_ssize_t i, double value) noexcept nogil:
        self.shift(i, value - self.x[i])
        self.x[i] = value

    cdef void shift(self, Py_ssize_t i, double change) noexcept nogil:
        if change:
            subtract(&self.score[0], &self.hessian[i, 0], change, self.x.shape[0])

    cdef void draw_dispersion(self) noexcept nogil:
        """The prior variances are multiples of it, so the coefficients count too."""
        cdef double x, squares = self.deviance, df = self.observations
        cdef Py_ssize_t unit, form, i
        for unit in range(self.form.shape[0]):
            form = self.form[unit]
            if form >= 0:
                for i in range(self.form_starts[form], self.form_starts[form + 1]):
                    x, df = self.x[i], df + 1
                    squares -= x * (self.linear[i] + self.score[i])
                    squares += x * x * self.ridges[self.scale[unit]]
        self.dispersion = max(squares / (2 * self.gamma(df / 2)), self.least_dispersion)

    cdef void draw_together(self) noexcept nogil:
        """Redraw the coefficients that are in, from a random unit on, as many as fit.

        If that would take much longer than the visits, it is done only now and then.
        """
        cdef Py_ssize_t step, unit, form, i, j, k = 0, units = self.form.shape[0]
        cdef Py_ssize_t first = <Py_ssize_t>(uniform(&self.seed) * units)
        cdef double* row
        cdef double root
        for step in range(units):
            unit = (first + step) % units
            form = self.form[unit]
            if form >= 0:
                for i in range(self.form_starts[form], self.form_starts[form + 1]):
                    if k < self.together.shape[0]:
                        self.together[k] = i
                        self.extra[k] = self.ridges[self.scale[unit]]
                        k += 1
        if uniform(&self.seed) * k * k > 4 * self.x.shape[0]:
            return
        for i in range(k):
            for j in range(i, k):
                self.factor[i, j] = self.hessian[self.together[i], self.together[j]]
            self.factor[i, i] += self.extra[i]
            j = self.together[i]
            self.values[i] = self.score[j] - self.extra[i] * self.x[j]
        # Cholesky's upper factor, and with it the first of two triangular solves. A
        # pivot is at least the ridge, but for rounding.
        for i in range(k):
            row = &self.factor[i, 0]
            root = row[i] = sqrt(max(row[i], self.extra[i]))
            self.values[i] /= root
            for j in range(i + 1, k):
                row[j] /= root
            for j in range(i + 1, k):
                subtract(&self.factor[j, j], &row[j], row[j], k - j)
                self.values[j] -= row[j] * self.values[i]
        for i in reversed(range(k)):
            self.values[i] += sqrt(self.dispersion) * self.normal()
            for j in range(i + 1, k):
                self.values[i] -= self.factor[i, j] * self.values[j]
            self.values[i] /= self.factor[i, i]
            self.assign(self.together[i], self.x[self.together[i]] + self.values[i])

    cdef double normal(self) noexcept nogil:
        cdef double radius = sqrt(-2 * log(uniform(&self.seed)))
        return radius * cos(2 * M_PI * uniform(&self.seed))

    cdef double gamma(self, double shape) noexcept nogil:
        """By Marsaglia and Tsang's method, for a shape of about 1 or more."""
        cdef double z, v, d = shape - 1.0 / 3
        while True:
            z = self.normal()
            v = 1 + z / sqrt(9 * d)
            v *= v * v
            if v > 0 and log(uniform(&self.seed)) < z * z / 2 + d * (1 - v + log(v)):
                return d * v


cdef inline void subtract(
    double* values, const double* row, double factor, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] -= factor * row[i]
