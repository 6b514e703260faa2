"""Branch and bound over the subsets of a model's atoms, depth first, without the GIL.

A node branches on one free atom. The child takes it, and the node itself goes on
without it, so each node on the stack is at all times an open interval. Bounds only
rule subsets out: each one that they let through is costed afresh by the scorer.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from ..._kernels.bits cimport flip_bit, has_bit, read_subset, write_subset
from ..._kernels.types cimport UNLIMITED
from ..finds cimport Finds
from .bounds cimport ModelBounds
from .forks cimport Fork, Forks

import numpy as np

from ..._models.newton import NoConvergence
from ..._utils.stopping import Stop, watching

cdef enum:
    MANY = 3    # added atoms, which are too many for a scan


@cython.final
cdef class ModelProver:
    """Searches the intervals of a `ModelProblem`. Each thread needs its own."""

    cdef object problem
    cdef Finds finds
    cdef ModelBounds bounds         # of the last relaxation
    cdef Forks forks                # of those bounds
    cdef const uint8_t* abort
    cdef const double[::1] size_charges, rank_charges
    cdef double unit, per_atom
    cdef int64_t largest            # the size of the largest atom
    cdef int64_t other_work         # not that of the present bounds
    cdef uint8_t[::1] memory
    cdef Fork* nodes
    cdef Py_ssize_t levels          # how many of `nodes` have the bounds' memory
    cdef list deferred              # intervals of the nodes that went stale

    cdef readonly list found
    cdef readonly object stop_reason
    cdef readonly int64_t evaluations, expanded, work, resuming

    def __init__(self, problem):
        self.problem = problem
        self.finds = Finds(problem.sizes, problem.least, problem.prune)
        self.size_charges = np.array(problem.scorer.charges.by_size)  # now aligned
        self.rank_charges = problem.scorer.by_added_rank.take(
            np.arange(len(problem.sizes) + 3), mode="clip"
        )
        self.unit, self.per_atom = problem.scorer.unit, problem.scorer.charges.per_rank
        self.largest = problem.sizes.max(initial=1)
        self.memory = np.zeros((problem.capacity + 2) * sizeof(Fork), np.uint8)
        self.nodes = <Fork*>&self.memory[0]

    def search(self, task, const uint8_t[::1] abort):
        cdef Py_ssize_t depth = -1
        cdef int64_t start = self.total_work()
        self.finds.begin(task, self.problem.capacity, start)
        self.abort, self.resuming, self.stop_reason = &abort[0], 0, None
        left = [part for whole in task.intervals for part in whole.without_children()]
        while left and depth < 0 and not self.must_pause(1):
            subset, free, bound = left.pop()
            if bound / self.unit > self.limit():
                continue
            try:
                with watching(self.check):
                    depth = self.search_interval(subset, free, bound / self.unit)
            except Stop as stop:  # from inside a fit, so the interval stays open whole
                if isinstance(stop, NoConvergence):
                    self.stop_reason = stop.args[0]
                left.append((subset, free, bound))
                break
            left += self.open_intervals(depth) + self.deferred[::-1]
        self.found = self.finds.found
        self.evaluations, self.expanded = self.finds.evaluations, self.finds.expanded
        self.work = self.total_work() - start
        return [(*interval, None) for interval in left]

    def check(self):
        if self.abort[0]:
            raise Stop("abort")

    cdef Py_ssize_t search_interval(self, subset, free, double bound) except -2:
        """Returns the depth at which it paused, or -1."""
        cdef int64_t before = self.total_work()
        self.enter(subset, free, bound)
        self.resuming += self.total_work() - before
        self.deferred = []
        with nogil:
            return self.walk()

    cdef int enter(self, subset, free, double bound) except -1:
        """Make an interval the top node, from the last relaxation if that serves."""
        if self.bounds is None or self.forks.blind or not self.replay(subset, free):
            self.other_work = self.total_work()
            self.bounds = self.forks = None  # this frees their memory for the next
            self.bounds = self.problem.bounds(subset, free, self.finds.capacity)
            self.forks = self.bounds.forks
            self.other_work += self.forks.start.relaxation.work
            self.levels = 1
            self.forks.reset(self.nodes)
            read_subset(subset, &self.finds.subset[0], self.finds.words)
            self.bounds.tighten(self.nodes)
        self.nodes.bound = bound
        self.other_work += 10_000
        return 0

    cdef bint replay(self, subset, free) except -1:
        """Reach an interval by the tree's own steps, if it is inside the last one."""
        cdef Fork* node = self.nodes
        cdef Py_ssize_t place
        cdef int atom
        cdef uint8_t[::1] roles = np.zeros(self.finds.atoms, np.uint8)
        start = self.forks.start
        np.asarray(roles)[free] = 1
        if start.subset & ~subset or np.asarray(roles)[start.free].sum() < len(free):
            return False
        self.forks.reset(node)
        read_subset(subset, &self.finds.subset[0], self.finds.words)
        for place in range(node.count - 1, -1, -1):
            atom = node.free[place]
            if not (roles[atom] or has_bit(&self.finds.subset[0], atom)):
                self.forks.drop(node, place)
        for place in range(node.count - 1, -1, -1):
            if not roles[node.free[place]]:
                self.take(node, place)
        if node.atoms != subset.bit_count():
            return False
        if node.forward:
            self.bounds.subset_fit(node)
        if not node.stale:
            self.bounds.tighten(node)
        return not node.stale

    cdef list open_intervals(self, Py_ssize_t depth):
        cdef list left = []
        subset = write_subset(&self.finds.subset[0], self.finds.words)
        for depth in range(depth, -1, -1):
            if not self.is_closed(self.nodes + depth):
                left.append(self.interval(self.nodes + depth, subset))
            if depth:
                subset ^= 1 << <object>self.nodes[depth].atom
        return left[::-1]

    cdef tuple interval(self, const Fork* node, subset):
        free = np.array(<const int[:node.count]>node.free)
        self.other_work += 3_000
        return subset, free, max(<int64_t>(node.bound * self.unit) - 2, 0)

    cdef Py_ssize_t walk(self) except -2 nogil:
        """Search below the top node. Returns the depth at which it paused, or -1."""
        cdef Py_ssize_t depth = 0, place, most
        cdef Fork* node
        cdef double cheapest = 0
        while depth >= 0:
            node = self.nodes + depth
            if self.must_pause(1):
                return depth
            most = 0
            if not self.is_closed(node):
                if node.stale:
                    with gil:
                        self.deferred.append(self.interval(
                            node, write_subset(&self.finds.subset[0], self.finds.words)
                        ))
                else:
                    most = self.most_worth_adding(node, &cheapest)
            if most and self.can_scan(node, most):
                if not self.scan(node, most == 2, cheapest):
                    return depth
                most = 0
            if not most:
                if depth:
                    flip_bit(&self.finds.subset[0], node.atom)
                depth -= 1
                continue
            if not self.drop_unusable(node):
                place = self.most_promising(node)
                depth += 1
                self.descend(node, place, depth)
                self.forks.drop(node, place)
            self.bounds.tighten(node)
            self.finds.expanded += 1
        return -1

    cdef int descend(
        self, Fork* node, Py_ssize_t place, Py_ssize_t depth
    ) except -1 nogil:
        cdef Fork* child = node + 1
        cdef double fit
        if depth == self.levels:
            with gil:
                self.forks.attach(child, depth)
            self.levels += 1
        self.forks.copy(node, child)
        flip_bit(&self.finds.subset[0], node.free[place])
        self.take(child, place)
        self.finds.evaluations += 1
        fit = max(self.bounds.subset_fit(child), node.fit)
        fit += self.least_charge(child, 0, 0, child.size)
        return self.offer(NULL, 0, fit, child.size)

    cdef inline void take(self, Fork* node, Py_ssize_t place) noexcept nogil:
        node.size += self.finds.sizes[node.free[place]]
        node.atoms += 1
        self.forks.take(node, place, &self.finds.subset[0])

    cdef bint is_closed(self, Fork* node) noexcept nogil:
        """Whether nothing in the interval can be kept, by its size or by its bound."""
        cdef int64_t fewest = self.fewest(node)
        if fewest > min(node.count, self.finds.capacity - node.size):
            return True
        node.bound = max(node.bound, node.fit + self.added_charge(node, 0, fewest))
        return node.bound > self.limit()

    cdef Py_ssize_t most_worth_adding(
        self, Fork* node, double* cheapest
    ) noexcept nogil:
        """How many atoms a subset can add and still be kept, or MANY if more than 2.

        One that adds a of them drops one of the a + 1 with the greatest losses.
        """
        cdef const double* losses = &self.forks.losses[0]
        cdef double fit, bearable, limit = self.limit()
        cdef Py_ssize_t i, added, needed, most = 0
        self.forks.survey(node, &self.finds.subset[0])
        cheapest[0] = INFINITY
        for i in range(node.count):
            cheapest[0] = min(cheapest[0], self.forks.added_charges[i])
        for added in range(
            self.fewest(node), min(node.count, self.finds.capacity - node.size) + 1
        ):
            fit = limit - self.added_charge(node, added * cheapest[0], added)
            if fit < node.fit:
                break
            bearable, needed = self.bounds.bearable_loss(node, fit), 0
            for i in range(node.count):
                needed += losses[i] > bearable
            self.other_work += 5 + node.count // 2
            if needed <= added:
                most = added
                if most >= MANY:
                    fit = limit - node.charge - self.size_charges[node.size + 1]
                    fit -= self.rank_charges[node.atoms + 1]
                    return 0 if self.bounds.rules_out(node, fit) else MANY
        return most

    cdef bint drop_unusable(self, Fork* node) noexcept nogil:
        """Drop the atoms that are too large or too dear to take, if there are any."""
        cdef double spare = self.limit() - node.fit - node.charge
        cdef Py_ssize_t i, count = node.count
        for i in range(count - 1, -1, -1):
            if self.forks.added_charges[i] > spare or (
                node.size + self.finds.sizes[node.free[i]] > self.finds.capacity
            ):
                self.forks.drop(node, i)
        return node.count < count

    cdef Py_ssize_t most_promising(self, const Fork* node) noexcept nogil:
        """The atom with the greatest loss, which is most likely in the best subset."""
        cdef Py_ssize_t i, place = node.count - 1
        for i in range(node.count - 1):
            if self.forks.losses[i] > self.forks.losses[place]:
                place = i
        return place

    cdef bint can_scan(self, const Fork* node, Py_ssize_t most) noexcept nogil:
        if most == 1:
            return self.bounds.scans
        return most == 2 and self.bounds.scans_pairs and self.largest == 1 and (
            self.finds.evaluations + node.count <= self.finds.evaluation_cap
        )

    cdef bint scan(self, Fork* node, bint pairs, double cheapest) except -1 nogil:
        """Try each free atom, and each pair if asked. Returns False to pause."""
        cdef int[2] atoms
        cdef Py_ssize_t last, other
        cdef int64_t size
        cdef double fit, charge, pair_charge = self.added_charge(node, 2 * cheapest, 2)
        self.bounds.begin_scan(node)
        while node.count:
            last = node.count - 1
            if self.must_pause(1 + pairs * last):
                return False
            atoms[0] = node.free[last]
            size = node.size + self.finds.sizes[atoms[0]]
            if size <= self.finds.capacity:
                charge = self.forks.added_charges[last]
                charge = self.least_charge(node, charge, 1, size)
                fit = max(self.bounds.fit_with(node, last), node.fit)
                self.offer(atoms, 1, fit + charge, size)
            other = 0 if pairs and size + 1 >= self.finds.least else last
            while other < last:
                fit = self.cutoff(size + 1) - pair_charge
                if fit < node.fit:
                    break
                other = self.bounds.next_partner(node, last, other, fit)
                if other < last:
                    atoms[1] = node.free[other]
                    self.offer(atoms, 0b11, 0, size + 1)
                other += 1
            self.finds.evaluations += 1 + pairs * last
            self.finds.expanded += 1
            node.count -= 1
        return True

    cdef inline int offer(
        self, const int* atoms, int added, double bound, int64_t size
    ) except -1 nogil:
        """Cost the subset with some `atoms`, unless its bound rules it out."""
        cdef int64_t cost, work
        if size < self.finds.least or bound > self.cutoff(size):
            return 0
        self.finds.flip(atoms, added)
        with gil:
            cost, work = self.problem.scorer.value(
                write_subset(&self.finds.subset[0], self.finds.words)
            )
        self.finds.flip(atoms, added)
        self.other_work += work
        return self.finds.report_with(atoms, added, cost, size)

    cdef inline double limit(self) noexcept nogil:
        """An interval with a higher bound is pruned. A value may be rounded down."""
        if not self.finds.prune:
            return INFINITY
        return self.unrounded(min(self.finds.threshold_cost, self.finds.ceiling - 1))

    cdef inline double cutoff(self, int64_t size) noexcept nogil:
        return self.unrounded(self.finds.cutoff(size, 0))

    cdef inline double unrounded(self, int64_t value) noexcept nogil:
        if value >= UNLIMITED - 1:
            return INFINITY
        return (value + 2) * (1 + 1e-14) / self.unit

    cdef inline int64_t fewest(self, const Fork* node) noexcept nogil:
        """Atoms that a subset must add."""
        if node.size >= self.finds.least:
            return 1
        return (self.finds.least - node.size + self.largest - 1) // self.largest

    cdef inline double added_charge(
        self, const Fork* node, double charge, int64_t atoms
    ) noexcept nogil:
        cdef int64_t size = max(node.size + atoms, self.finds.least)
        return self.least_charge(node, charge, atoms, size)

    cdef inline double least_charge(
        self, const Fork* node, double charge, int64_t atoms, int64_t size
    ) noexcept nogil:
        """The charge at this size, after so many atoms add terms of this charge."""
        atoms += node.atoms
        charge = max(node.charge + charge, self.per_atom * atoms)
        charge += self.rank_charges[min(atoms, self.rank_charges.shape[0] - 1)]
        return self.size_charges[min(size, self.finds.capacity)] + charge

    cdef inline bint must_pause(self, Py_ssize_t evaluations) noexcept nogil:
        return self.abort[0] or self.finds.spent(evaluations, self.total_work())

    cdef inline int64_t total_work(self) noexcept nogil:
        if self.bounds is None:
            return self.other_work
        return self.other_work + self.bounds.work + self.forks.work
