"""Bounded search of open intervals, depth first, without the GIL.

There is one `Node` for each depth, with its list of candidates, so memory follows the
depth of the tree and not its size. A search can pause between any two nodes: what is
left is then each depth's remaining children.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t

from .._kernels.bits cimport flip_bit, list_bits, read_subset, write_subset
from .._kernels.cells cimport Rows, atom_charge
from .._kernels.work cimport node_work
from .bounds cimport UNKNOWN, Bounds, Candidate, Node

import numpy as np

# A child with this bound is no part of the interval. It equals `tasks.UNLIMITED`.
cdef int64_t CLOSED = (1LL << 62) - 1


@cython.final
cdef class Prover:
    """Searches a set-enumeration tree. Each thread needs its own.

    `tasks.py` describes the task that it is given.
    """

    cdef Bounds bounds
    cdef Rows rows
    cdef Py_ssize_t atoms, words
    cdef const int64_t[::1] sizes
    cdef int64_t least, most        # the sizes that a subset may have
    cdef int64_t capacity           # the most for the task in hand
    cdef bint prune, drop_useless
    cdef list memory
    cdef Node* nodes
    cdef Py_ssize_t levels          # how many of `nodes` have their memory
    cdef uint64_t[::1] subset       # of the node in hand
    cdef int[::1] members

    # A subset is kept if it comes before the threshold: by cost, size, then atoms.
    cdef int64_t threshold_cost, threshold_size
    cdef uint64_t[::1] threshold_subset
    cdef int64_t ceiling            # no interval with this bound or more is searched
    cdef int64_t best_cost
    cdef int64_t[::1] size_costs    # report a subset that is cheaper, for its size
    cdef Py_ssize_t patience        # finds until the task ends for a new threshold
    cdef int64_t work_limit, evaluation_limit, evaluation_cap

    cdef readonly list found
    cdef readonly int64_t evaluations, expanded, work

    def __init__(
        self, Bounds bounds, const int64_t[::1] sizes, int64_t capacity, bint prune,
        bint drop_useless, int64_t least=0,
    ):
        cdef uint8_t[::1] nodes
        self.bounds = bounds
        self.atoms = sizes.shape[0]
        self.words = self.atoms // 64 + 1
        self.sizes = sizes
        self.rows = bounds.rows
        self.least, self.most = least, capacity
        self.prune = prune
        self.drop_useless = drop_useless
        nodes = np.zeros((self.atoms + 2) * sizeof(Node), np.uint8)
        self.nodes = <Node*>&nodes[0]
        self.memory = [nodes]
        self.subset, self.threshold_subset = np.zeros((2, self.words), np.uint64)
        self.members = np.empty(self.atoms + 1, np.intc)
        self.add_level()

    def search(self, task, const uint8_t[::1] abort):
        """Work on the task's intervals, the last first; return what is left.

        What is left is a list of (subset, free, bound, child bounds). The search
        ends early once `abort[0]` is set.
        """
        cdef Py_ssize_t size, depth = -1
        cdef int64_t start = self.bounds.work()
        self.threshold_cost, self.threshold_size, subset = task.threshold
        read_subset(subset, &self.threshold_subset[0], self.words)
        self.ceiling = task.ceiling
        self.capacity = min(self.most, task.capacity)
        self.best_cost = task.best_cost
        self.patience = task.patience
        self.work_limit = start + task.work
        self.evaluation_limit = task.evaluations
        self.evaluation_cap = task.evaluation_cap
        self.bounds.abort = &abort[0]
        self.size_costs = np.full(self.most + 1, INT64_MAX - 1, np.int64)
        for size, cost in task.size_costs.items():
            self.size_costs[size] = cost + 1    # a tie may come first by its atoms
        self.found = []
        self.evaluations = self.expanded = 0

        left = [(i.subset, i.free, i.bound, i.child_bounds) for i in task.intervals]
        while left and depth < 0:
            subset, free, bound, child_bounds = left[len(left) - 1]
            if not self.enter(subset, free, bound, child_bounds):
                break
            left.pop()
            with nogil:
                depth = self.walk()
            self.hand_back(subset, depth, left)
        self.work = self.bounds.work() - start
        return left

    cdef int add_level(self) except -1:
        cdef Node* node = &self.nodes[self.levels]
        cdef uint8_t[::1] candidates = np.empty(
            (self.atoms + 1) * sizeof(Candidate), np.uint8
        )
        self.memory.append(candidates)
        node.candidates = <Candidate*>&candidates[0]
        node.depth = self.levels
        self.bounds.allocate(node)
        self.levels += 1
        return 0

    cdef bint enter(
        self, subset, const int[::1] free, int64_t bound,
        const int64_t[::1] child_bounds,
    ) except -1:
        """Make an interval the top node; False if the task must end before that."""
        cdef Node* node = self.nodes
        cdef Py_ssize_t i, count
        cdef bint counted = child_bounds is not None, entered = True
        read_subset(subset, &self.subset[0], self.words)
        count = list_bits(&self.subset[0], self.words, &self.members[0])
        node.size = node.of_atoms = node.count = node.next = 0
        for i in range(count):
            node.size += self.sizes[self.members[i]]
            node.of_atoms += atom_charge(self.rows, self.members[i])
        for i in range(free.shape[0]):
            if node.size + self.sizes[free[i]] <= self.capacity:
                node.candidates[node.count].atom = free[i]
                node.candidates[node.count].bound = child_bounds[i] if counted else 0
                node.candidates[node.count].barred = 0
                node.count += 1
        if self.spent(0 if counted else node.count):
            return False
        with nogil:
            self.bounds.enter(node, &self.members[0], count)
            if not counted:
                entered = self.expand(node, bound)
        return entered

    cdef int hand_back(self, subset, Py_ssize_t depth, list left) except -1:
        """Append the children not yet searched, from the top node to `depth`."""
        cdef Node* node
        cdef Py_ssize_t d, i, count
        cdef int[::1] atoms
        cdef int64_t[::1] bounds
        cdef int64_t least
        for d in range(depth + 1):
            node = &self.nodes[d]
            count = node.count - node.next
            if count > 1:
                atoms = free = np.empty(count, np.intc)
                bounds = child_bounds = np.empty(count, np.int64)
                least = INT64_MAX
                for i in range(count):
                    atoms[i] = node.candidates[node.next + i].atom
                    bounds[i] = node.candidates[node.next + i].bound
                for i in range(count - 1):
                    least = min(least, bounds[i])
                if least < CLOSED:
                    left.append((subset, free, least, child_bounds))
            if d < depth:
                subset |= 1 << <object>node.candidates[node.next - 1].atom
        return 0

    cdef Py_ssize_t walk(self) except -2 nogil:
        """Search below the top node. Returns the depth at which it paused, or -1."""
        cdef Node* node = self.nodes
        cdef Node* child
        cdef Candidate* chosen
        cdef uint64_t barred
        cdef int64_t room
        cdef int atom
        cdef Py_ssize_t i
        while True:
            # The last child has nothing to add, and was evaluated with the others.
            if node.next >= node.count - 1:
                if node.depth == 0:
                    return -1
                node -= 1
                flip_bit(&self.subset[0], node.candidates[node.next - 1].atom)
                continue
            chosen = &node.candidates[node.next]
            if self.hopeless(node, chosen.atom, chosen.bound, node.next + 1):
                node.next += 1
                continue
            if node.depth + 1 == self.levels:
                with gil:
                    self.add_level()
            child = node + 1
            child.size = node.size + self.sizes[chosen.atom]
            child.of_atoms = node.of_atoms + atom_charge(self.rows, chosen.atom)
            child.count = child.next = 0
            barred, room = chosen.barred, self.capacity - child.size
            for i in range(node.next + 1, node.count):
                atom = node.candidates[i].atom
                child.candidates[child.count].atom = atom
                child.count += ~barred & (self.sizes[atom] <= room)
                barred >>= 1
            if child.count == 0 or self.stays_too_small(child):
                node.next += 1
                continue
            if self.spent(child.count):
                return node.depth
            flip_bit(&self.subset[0], chosen.atom)
            self.bounds.descend(node, chosen, child)
            if not self.expand(child, chosen.bound):
                return node.depth
            node.next += 1
            node = child

    cdef inline bint stays_too_small(self, const Node* node) noexcept nogil:
        cdef int64_t size = node.size
        cdef Py_ssize_t i = 0
        while size < self.least and i < node.count:
            size += self.sizes[node.candidates[i].atom]
            i += 1
        return size < self.least

    cdef inline int64_t next_charge(self, int64_t size) noexcept nogil:
        """The least that an allowed extension adds to the charge for `size` columns."""
        if not (self.rows.charges and self.prune):
            return 0
        return (
            self.rows.size_charges[max(size + 1, self.least)]
            - self.rows.size_charges[size]
        )

    cdef inline int64_t beyond(
        self, const Node* node, const Candidate* candidate
    ) noexcept nogil:
        """The candidate's bound, for its extensions alone."""
        return candidate.bound + self.next_charge(
            node.size + self.sizes[candidate.atom]
        )

    cdef inline bint spent(self, Py_ssize_t evaluations) noexcept nogil:
        """Whether the task ends rather than make so many more evaluations."""
        if self.evaluations + evaluations > self.evaluation_cap:
            return True
        return self.expanded > 0 and (
            self.evaluations >= self.evaluation_limit or self.patience <= 0
            or self.bounds.work() >= self.work_limit
        )

    cdef bint expand(self, Node* node, int64_t bound) except -1 nogil:
        """Evaluate the candidates and keep those worth extending; False on abort.

        `bound` holds for the node's whole interval.
        """
        cdef Candidate* candidates = node.candidates
        cdef Py_ssize_t i, done = 0, kept = 0
        cdef int64_t goal = min(self.threshold_cost, self.ceiling)
        while done < node.count:
            if self.bounds.abort[0]:
                return False
            done += self.bounds.count(node, done)
        self.evaluations += node.count
        self.expanded += 1
        node.room = self.capacity - node.size
        self.bounds.own_work += node_work(node.count)

        for i in range(node.count):
            if not self.prune:
                candidates[i].bound = 0
            if (
                self.sizes[candidates[i].atom] == node.room
                or self.drop_useless and not candidates[i].useful
                or self.hopeless(
                    node, candidates[i].atom, self.beyond(node, &candidates[i]), -1
                )
            ):
                self.offer(node, &candidates[i])
            else:
                candidates[kept] = candidates[i]
                candidates[kept].barred = 0
                kept += 1
        node.count = kept
        if self.prune and kept > 1:
            self.bounds.arrange(node, goal - self.next_charge(node.size + 1))
        for i in range(kept):
            self.offer(node, &candidates[i])
            candidates[i].bound = max(self.beyond(node, &candidates[i]), bound)
        return True

    cdef inline int offer(self, Node* node, Candidate* candidate) except -1 nogil:
        """Report the subset plus `candidate`, unless its bound or cost rules it out."""
        cdef int64_t size = node.size + self.sizes[candidate.atom]
        cdef bint kept
        if size < self.least:
            return 0
        if candidate.cost == UNKNOWN:
            if candidate.bound > self.threshold_cost or candidate.bound >= self.ceiling:
                return 0
            candidate.cost = self.bounds.cost(node, candidate.atom)
        flip_bit(&self.subset[0], candidate.atom)
        kept = self.precedes(candidate.cost, size)
        if kept or candidate.cost < self.size_costs[size]:
            self.size_costs[size] = min(self.size_costs[size], candidate.cost)
            self.patience -= kept
            if candidate.cost < self.best_cost:
                self.patience = 0
            with gil:
                self.found.append(
                    (write_subset(&self.subset[0], self.words), candidate.cost)
                )
        flip_bit(&self.subset[0], candidate.atom)
        return 0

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

    cdef inline bint hopeless(
        self, const Node* node, int atom, int64_t bound, Py_ssize_t rest
    ) noexcept nogil:
        """Whether nothing that extends the subset plus `atom` can be kept.

        Extensions come from the candidates from `rest` on, or from anywhere if -1.
        """
        cdef int64_t size
        cdef int lowest
        cdef Py_ssize_t i
        cdef bint hope
        if not self.prune:
            return bound >= CLOSED
        if bound >= self.ceiling or bound > self.threshold_cost:
            return True
        if bound < self.threshold_cost:
            return False
        size = node.size + self.sizes[atom] + 1
        if size < self.least:
            return self.may_not_tie(node, atom, rest)
        if size != self.threshold_size or rest < 0:
            return size > self.threshold_size
        # Only a tie of the same size is possible, and the lowest atom does best.
        lowest = node.candidates[rest].atom
        for i in range(rest + 1, node.count):
            lowest = min(lowest, node.candidates[i].atom)
        flip_bit(&self.subset[0], atom)
        flip_bit(&self.subset[0], lowest)
        hope = self.precedes(bound, size)
        flip_bit(&self.subset[0], atom)
        flip_bit(&self.subset[0], lowest)
        return not hope

    cdef bint may_not_tie(
        self, const Node* node, int atom, Py_ssize_t rest
    ) noexcept nogil:
        """As `hopeless`, where only a tie is possible and several atoms must be added.

        If the threshold is as small as a subset may be, a tie must come first by its
        atoms, and those with the lowest numbers do best.
        """
        cdef Py_ssize_t i, added = 0
        cdef int64_t size = node.size + self.sizes[atom]
        cdef int lowest, last = -1
        cdef bint hope
        if self.threshold_size > self.least or rest < 0:
            return False
        self.members[0] = atom
        while size < self.least:
            lowest = self.atoms
            for i in range(rest, node.count):
                if last < node.candidates[i].atom < lowest:
                    lowest = node.candidates[i].atom
            if lowest == self.atoms:
                return True
            if self.sizes[lowest] > 1:
                return False
            added += 1
            self.members[added] = last = lowest
            size += 1
        for i in range(added + 1):
            flip_bit(&self.subset[0], self.members[i])
        hope = self.precedes(self.threshold_cost, size)
        for i in range(added + 1):
            flip_bit(&self.subset[0], self.members[i])
        return not hope
