"""The task in hand: its limits, the subset reached, and what is worth reporting."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from .._kernels.bits cimport flip_bit, lowest_bit, read_subset, write_subset

import numpy as np

cdef enum:
    FEW_FINDS = 1024    # so many beyond those that are wanted do no harm

globals()["UNLIMITED"] = UNLIMITED  # the same constant, for Python


@cython.final
cdef class Finds:
    """Any tree keeps one for each thread. `tasks.py` describes a task."""

    def __init__(self, const int64_t[::1] sizes, int64_t least, bint prune):
        self.atoms = sizes.shape[0]
        self.words = self.atoms // 64 + 1
        self.sizes = sizes
        self.least = least
        self.prune = prune
        self.subset, self.threshold_subset = np.zeros((2, self.words), np.uint64)
        self.path, self.members = np.empty((2, self.atoms + 2), np.intc)

    cdef int begin(self, task, int64_t most, int64_t work) except -1:
        """Take up a task of a search whose subsets have at most `most` columns.

        Here and in `spent`, `work` is all that the tree has counted so far.
        """
        cdef Py_ssize_t size
        self.threshold_cost, self.threshold_size, subset = task.threshold
        read_subset(subset, &self.threshold_subset[0], self.words)
        self.ceiling = task.ceiling
        self.capacity = min(most, task.capacity)
        self.best_cost = task.best_cost
        self.patience = task.patience
        self.keeps_one = task.patience == 1
        self.work_limit = work + task.work
        self.evaluation_limit = task.evaluations
        self.evaluation_cap = task.evaluation_cap
        self.size_costs = np.full(most + 1, INT64_MAX - 1, np.int64)
        for size, cost in task.size_costs.items():
            self.size_costs[size] = cost + 1    # a tie may come first by its atoms
        self.found, self.wanted = [], task.wanted
        self.crowd = 2 * min(task.wanted, UNLIMITED // 2) + FEW_FINDS
        self.evaluations = self.expanded = 0
        return 0

    cdef bint spent(self, Py_ssize_t evaluations, int64_t work) noexcept nogil:
        """Whether the task ends rather than make so many more evaluations."""
        if self.evaluations + evaluations > self.evaluation_cap:
            return True
        return self.expanded > 0 and (
            self.evaluations >= self.evaluation_limit or self.patience <= 0
            or work >= self.work_limit
        )

    cdef int64_t cutoff(self, int64_t size, int64_t slack) noexcept nogil:
        """A subset of this size with a higher bound is not worth its exact cost.

        A bound may be `slack` too low. Only an exhaustive search promises the best of
        each size, so only there does a record that is in doubt count.
        """
        return max(
            min(self.threshold_cost, self.ceiling),
            self.size_costs[size] - 1 - (slack if self.prune else 0),
        )

    cdef int report_with(
        self, const int* atoms, uint64_t added, int64_t cost, int64_t size
    ) except -1 nogil:
        """Report the subset with those of `atoms` that `added` has bits for.

        It is of interest if it is kept, or is the cheapest of its size.
        """
        cdef bint kept
        if size < self.least:
            return 0
        self.flip(atoms, added)
        kept = self.precedes(cost, size)
        if kept or cost < self.size_costs[size]:
            self.size_costs[size] = min(self.size_costs[size], cost)
            self.patience -= kept
            if cost < self.best_cost:
                self.patience = 0
            if kept and self.keeps_one:
                self.threshold_cost, self.threshold_size = cost, size
                memcpy(&self.threshold_subset[0], &self.subset[0], 8 * self.words)
            with gil:
                self.found.append((write_subset(&self.subset[0], self.words), cost))
                if len(self.found) >= self.crowd:
                    self.thin_out()
        self.flip(atoms, added)
        return 0

    cdef int thin_out(self) except -1:
        """Lower the threshold to the task's own finds, and drop those beyond it.

        A task cannot end within a node. One with m children would otherwise hold m
        subsets, of m bits each, before any threshold is known.
        """
        found = dict(self.found)
        worst = sorted(found.values())[min(self.wanted, len(found)) - 1]
        if len(found) >= self.wanted and worst < self.threshold_cost:
            self.threshold_cost, self.threshold_size = worst, UNLIMITED
        records = set(np.asarray(self.size_costs).tolist())
        self.found = [x for x in found.items() if x[1] <= worst or x[1] in records]
        self.crowd = max(self.crowd, 2 * len(self.found))
        return 0

    cdef void flip(self, const int* atoms, uint64_t which) noexcept nogil:
        while which:
            flip_bit(&self.subset[0], atoms[lowest_bit(which)])
            which &= which - 1

    cdef bint precedes(self, int64_t cost, int64_t size) noexcept nogil:
        """Whether `subset`, at this cost and size, comes before the threshold."""
        cdef Py_ssize_t w
        cdef uint64_t differ
        if cost != self.threshold_cost:
            return cost < self.threshold_cost
        if size != self.threshold_size:
            return size < self.threshold_size
        for w in range(self.words):
            differ = self.subset[w] ^ self.threshold_subset[w]
            if differ:
                return self.subset[w] & differ & (~differ + 1) != 0
        return False

    cdef bint cannot_tie(
        self, int64_t size, int atom, const int* free, Py_ssize_t count, Py_ssize_t step
    ) noexcept nogil:
        """As `hopeless`, for a bound that equals the threshold's cost.

        A tie must be smaller than the threshold, or as large and first by its atoms.
        There the lowest atoms do best.
        """
        cdef Py_ssize_t i, added = 0
        cdef int64_t smallest = max(size + self.sizes[atom] + 1, self.least)
        cdef int lowest, last = -1
        cdef bint hope
        if smallest != self.threshold_size or free == NULL:
            return smallest > self.threshold_size
        self.members[0] = atom
        size += self.sizes[atom]
        while size < smallest:
            lowest = self.atoms
            for i in range(count):
                if last < free[i * step] < lowest:
                    lowest = free[i * step]
            if lowest == self.atoms:
                return True
            if self.sizes[lowest] > 1 and smallest == self.least:
                return False    # with groups, a later choice might still fit and win
            added += 1
            self.members[added] = last = lowest
            size += 1
        for i in range(added + 1):
            flip_bit(&self.subset[0], self.members[i])
        hope = self.precedes(self.threshold_cost, size)
        for i in range(added + 1):
            flip_bit(&self.subset[0], self.members[i])
        return not hope
