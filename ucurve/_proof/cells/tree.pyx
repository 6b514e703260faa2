"""Branch-and-bound over open intervals, depth first, without the GIL.

There is one `Node` for each depth, with its list of candidates, so memory follows the
depth of the tree and not its size. A search can pause between any two nodes: what is
left is then each depth's remaining children.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t

from ..._kernels.bits cimport flip_bit, list_bits, read_subset
from ..._kernels.cells cimport Rows, atom_charge, reserve
from ..._kernels.types cimport UNLIMITED
from ..._kernels.work cimport node_work
from ..finds cimport Finds
from .bounds cimport Bounds
from .nodes cimport UNKNOWN, Candidate, Node
from .shortcuts cimport DECLINED, DONE, PAUSED, Answer, Shortcuts, is_pruned

import numpy as np


@cython.final
cdef class CellProver:
    """Searches a set-enumeration tree. Each thread needs its own."""

    cdef Rows rows
    cdef Bounds bounds
    cdef Finds finds
    cdef readonly Shortcuts shortcuts
    cdef const int64_t[::1] sizes
    cdef int64_t most               # columns in a subset, unless a task allows fewer
    cdef bint prune, drop_useless
    cdef list memory
    cdef Node* nodes
    cdef Py_ssize_t depths          # how many of `nodes` have their memory

    # Of the last task. `resuming` is the part of `work` that a search in one piece
    # would not have repeated.
    cdef readonly list found
    cdef readonly object stop_reason    # always None, since counting cannot fail
    cdef readonly int64_t evaluations, expanded, work, resuming

    def __init__(self, Bounds bounds, problem):
        cdef Py_ssize_t deepest = min(len(problem.sizes), problem.capacity) + 2
        self.rows, self.bounds = bounds.rows, bounds
        self.finds = Finds(problem.sizes, problem.least, problem.prune)
        self.shortcuts = Shortcuts(bounds, self.finds)
        self.sizes, self.most = problem.sizes, problem.capacity
        self.prune, self.drop_useless = problem.prune, problem.best_only
        self.memory = []
        self.nodes = <Node*>reserve(self.memory, deepest * sizeof(Node))
        self.add_depth()

    def search(self, task, const uint8_t[::1] abort):
        """Work on the task's intervals, the last first; return what is left.

        What is left is a list of (subset, free, bound, child bounds). The search
        ends early once `abort[0]` is set.
        """
        cdef Py_ssize_t depth = -1
        cdef int64_t start = self.bounds.work()
        self.finds.begin(task, self.most, start)
        self.bounds.abort = &abort[0]
        self.shortcuts.gathering = self.resuming = 0
        left = [(i.subset, i.free, i.bound, i.child_bounds) for i in task.intervals]
        while left and depth < 0:
            subset, free, bound, child_bounds = left[len(left) - 1]
            if not self.enter(subset, free, bound, child_bounds):
                break
            left.pop()
            with nogil:
                depth = self.walk()
            self.hand_back(subset, depth, left)
        self.found = self.finds.found
        self.evaluations, self.expanded = self.finds.evaluations, self.finds.expanded
        self.work = self.bounds.work() - start
        self.resuming += self.shortcuts.gathering
        return left

    cdef int add_depth(self) except -1:
        cdef Node* node = &self.nodes[self.depths]
        cdef Py_ssize_t size = (self.finds.atoms + 1) * sizeof(Candidate)
        node.candidates = <Candidate*>reserve(self.memory, size)
        node.depth = self.depths
        self.bounds.allocate(node)
        self.depths += 1
        return 0

    cdef bint enter(
        self, subset, const int[::1] free, int64_t bound,
        const int64_t[::1] child_bounds,
    ) except -1:
        """Make an interval the top node; False if the task must end before that."""
        cdef Node* node = self.nodes
        cdef Py_ssize_t i, count
        cdef bint counted = child_bounds is not None, entered = True
        read_subset(subset, &self.finds.subset[0], self.finds.words)
        count = list_bits(&self.finds.subset[0], self.finds.words, &self.finds.path[0])
        self.finds.top_atoms = count
        node.size = node.of_atoms = node.count = node.next = 0
        for i in range(count):
            node.size += self.sizes[self.finds.path[i]]
            node.of_atoms += atom_charge(self.rows, self.finds.path[i])
        for i in range(free.shape[0]):
            if node.size + self.sizes[free[i]] <= self.finds.capacity:
                node.candidates[node.count].atom = free[i]
                node.candidates[node.count].bound = child_bounds[i] if counted else 0
                node.candidates[node.count].barred = 0
                node.count += 1
        if self.finds.spent(0 if counted else node.count, self.bounds.work()):
            return False
        with nogil:
            self.resuming -= self.bounds.work()
            self.bounds.enter(node, &self.finds.path[0], count)
            self.resuming += self.bounds.work()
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
                if least < UNLIMITED:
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
        cdef Answer answer
        cdef Py_ssize_t i
        while True:
            # The last child has nothing to add, and was evaluated with the others.
            if node.next >= node.count - 1:
                if node.depth == 0:
                    return -1
                node -= 1
                flip_bit(&self.finds.subset[0], node.candidates[node.next - 1].atom)
                continue
            chosen = &node.candidates[node.next]
            if is_pruned(self.finds, node, node.next):
                node.next += 1
                continue
            answer = DECLINED
            if self.shortcuts.tall:
                answer = self.shortcuts.close_by_cube(
                    node, NULL, chosen, node.count - node.next
                )
            if answer == DECLINED and self.finds.capacity - node.size == 2:
                answer = self.shortcuts.scan_pairs(node)
            if answer == DECLINED and self.finds.capacity == 3:
                answer = self.shortcuts.scan_triples(node)
            if answer == PAUSED:
                return node.depth
            if answer == DONE:
                continue
            if node.depth + 1 == self.depths:
                with gil:
                    self.add_depth()
            child = node + 1
            child.size = node.size + self.sizes[chosen.atom]
            child.of_atoms = node.of_atoms + atom_charge(self.rows, chosen.atom)
            child.count = child.next = 0
            barred, room = chosen.barred, self.finds.capacity - child.size
            for i in range(node.next + 1, node.count):
                atom = node.candidates[i].atom
                child.candidates[child.count].atom = atom
                child.count += ~barred & (self.sizes[atom] <= room)
                barred >>= 1
            if child.count == 0 or self.stays_too_small(child):
                node.next += 1
                continue
            if self.finds.spent(child.count, self.bounds.work()):
                return node.depth
            self.finds.path[self.finds.top_atoms + node.depth] = chosen.atom
            if self.shortcuts.tall and DONE == self.shortcuts.close_by_cube(
                node, chosen, child.candidates, child.count
            ):
                continue
            flip_bit(&self.finds.subset[0], chosen.atom)
            self.bounds.descend(node, chosen, child)
            if not self.expand(child, chosen.bound):
                return node.depth
            node.next += 1
            node = child

    cdef inline bint stays_too_small(self, const Node* node) noexcept nogil:
        cdef int64_t size = node.size
        cdef Py_ssize_t i = 0
        while size < self.finds.least and i < node.count:
            size += self.sizes[node.candidates[i].atom]
            i += 1
        return size < self.finds.least

    cdef inline int64_t next_charge(self, int64_t size) noexcept nogil:
        """The least that an allowed extension adds to the charge for `size` columns."""
        if not (self.rows.charges and self.prune):
            return 0
        return (
            self.rows.size_charges[max(size + 1, self.finds.least)]
            - self.rows.size_charges[size]
        )

    cdef inline int64_t beyond(
        self, const Node* node, const Candidate* candidate
    ) noexcept nogil:
        """The candidate's bound, for its extensions alone."""
        return candidate.bound + self.next_charge(
            node.size + self.sizes[candidate.atom]
        )

    cdef bint expand(self, Node* node, int64_t bound) except -1 nogil:
        """Evaluate the candidates and keep those worth extending; False on abort.

        `bound` holds for the node's whole interval.
        """
        cdef Candidate* candidates = node.candidates
        cdef Py_ssize_t i, done = 0, kept = 0
        cdef int64_t goal = min(self.finds.threshold_cost, self.finds.ceiling)
        while done < node.count:
            if self.bounds.abort[0]:
                return False
            done += self.bounds.count(node, done)
        self.finds.evaluations += node.count
        self.finds.expanded += 1
        node.room = self.finds.capacity - node.size
        self.bounds.own_work += node_work(node.count)

        for i in range(node.count):
            if not self.prune:
                candidates[i].bound = 0
            if (
                self.sizes[candidates[i].atom] == node.room
                or self.drop_useless and not candidates[i].useful
                or self.finds.hopeless(
                    self.beyond(node, &candidates[i]), node.size, candidates[i].atom,
                    NULL, 0, 0,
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
        if self.shortcuts.tall:
            self.shortcuts.watch(node, done)
        return True

    cdef inline int offer(self, Node* node, Candidate* candidate) except -1 nogil:
        """Report the subset plus `candidate`, unless its bound or cost rules it out."""
        cdef int64_t size = node.size + self.sizes[candidate.atom]
        if size < self.finds.least:
            return 0
        if candidate.cost == UNKNOWN:
            if candidate.bound > min(self.finds.threshold_cost, self.finds.ceiling - 1):
                return 0
            candidate.cost = self.bounds.cost(node, candidate.atom)
        if candidate.cost > self.finds.threshold_cost and (
            candidate.cost >= self.finds.size_costs[size]
        ):
            return 0
        return self.finds.report_with(&candidate.atom, 1, candidate.cost, size)
