"""The bounds that serve any table and any cell cost.

Each node holds the division by its subset, made from its parent's. A candidate's bound
is the price of its own division, plus the fit of the conflicts: the mixed cells that
are left when every later candidate is added too. docs/algorithms.md proves it.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from ..._entropy cimport LANES, Counter
from ..._kernels.cells cimport Divider, Division, Rows, Tally, reserve
from ..._kernels.simd.loops cimport Fragment
from ..._kernels.work cimport extension_work, tallying_work
from .bounds cimport Bounds
from .nodes cimport (
    GREEDY, SHALLOW, WINDOW, Candidate, Node, charge_with, move_last, sort_by_rank,
)

import numpy as np

cdef enum:
    # What the price is worth beside the fit, in the first order and the greedy one.
    FIRST_WEIGHT = 2
    GREEDY_DIVISOR = 4


cdef inline Division* cells_of(const Node* node) noexcept nogil:
    return <Division*>node.state


@cython.final
cdef class GeneralBounds(Bounds):
    """A node's `state` is its `Division`. Each candidate is costed as it is counted."""

    cdef Divider divider
    cdef Counter counter
    cdef Division chain[2]
    cdef uint64_t[::1] in_conflict

    def __init__(self, Rows rows):
        Bounds.__init__(self, rows)
        self.divider = Divider(rows)
        self.counter = Counter(self.divider)
        self.divider.allocate(&self.chain[0])
        self.divider.allocate(&self.chain[1])
        self.in_conflict = np.empty(rows.words, np.uint64)

    cdef int64_t work(self) noexcept nogil:
        return self.own_work + self.divider.work + self.counter.work

    cdef int allocate(self, Node* node) except -1:
        node.state = reserve(self.memory, sizeof(Division))
        return self.divider.allocate(cells_of(node))

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        self.divider.divide_all(atoms, count, cells_of(node), &self.chain[0])

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        self.divider.divide(cells_of(parent), chosen.atom, cells_of(child), False)

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        cdef int atoms[LANES]
        cdef Tally tallies[LANES]
        cdef Candidate* candidate = node.candidates + first
        cdef Py_ssize_t i, count = min(node.count - first, <Py_ssize_t>LANES)
        cdef int64_t price
        for i in range(count):
            atoms[i] = candidate[i].atom
        count = self.counter.extend(cells_of(node), atoms, count, tallies)
        for i in range(count):
            price = tallies[i].price + charge_with(self.rows, node, atoms[i])
            candidate[i].cost = price + tallies[i].fit
            candidate[i].bound = price + tallies[i].lone * self.rows.lone_price
            candidate[i].rank = candidate[i].cost - FIRST_WEIGHT * candidate[i].bound
            candidate[i].useful = tallies[i].useful
        return count

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        cdef Tally tally
        self.counter.extend(cells_of(node), &atom, 1, &tally)
        return tally.fit + tally.price + charge_with(self.rows, node, atom)

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        """One chain of divisions, from the back, gives every child's conflicts."""
        cdef Candidate* candidates = node.candidates
        cdef const Division* conflicts = cells_of(node)
        cdef Division* child = &self.counter.trial
        cdef Py_ssize_t i, first
        cdef int64_t fit, highest = 0, lone_price = self.rows.lone_price
        cdef Tally tally
        for i in range(node.count):
            highest = max(highest, candidates[i].bound)
        if node.room <= SHALLOW and node.count >= GREEDY and highest < goal // 2:
            return      # few could be pruned, and unsorted atoms are counted faster
        sort_by_rank(candidates, node.count)
        if node.count == 2:
            return      # the one child is cheaper to search than to bound
        for i in range(node.count - 1, -1, -1):
            if node.count >= GREEDY and i > 1:
                first = max(0, i + 1 - WINDOW)
                self.rank(conflicts, candidates + first, i + 1 - first)
                move_last(candidates + first, i - first)
            self.divider.divide(conflicts, candidates[i].atom, &self.chain[i & 1], True)
            conflicts = &self.chain[i & 1]
            tally = self.counter.tally(conflicts)
            fit = tally.fit
            if fit == 0 or self.abort[0]:
                break
            if node.count < GREEDY and fit + highest < goal:
                break   # no earlier child can be pruned either
            if fit + candidates[i].bound - tally.lone * lone_price < goal <= (
                fit + candidates[i].bound
            ):
                self.divider.divide(cells_of(node), candidates[i].atom, child, False)
                candidates[i].bound = (
                    fit + child.settled
                    + charge_with(self.rows, node, candidates[i].atom)
                    + self.lone_outside(child, conflicts) * lone_price
                )
            else:
                candidates[i].bound = fit + max(
                    candidates[i].bound - tally.lone * lone_price, 0
                )

    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        if not one_more:
            return cells_of(node)
        self.divider.divide(cells_of(node), atoms[count - 1], &self.chain[0], False)
        return &self.chain[0]

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        return cells_of(node).cells

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        cdef const Division* division = cells_of(node)
        return extension_work(
            division.starts[division.cells], division.cells, self.rows.classes
        )

    cdef void rank(
        self, const Division* conflicts, Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        """Rank highest the candidates that leave the highest fit in the conflicts."""
        cdef int atoms[WINDOW]
        cdef Tally tallies[WINDOW]
        cdef Py_ssize_t i, done = 0
        for i in range(count):
            atoms[i] = candidates[i].atom
        while done < count and not self.abort[0]:
            done += self.counter.extend(
                conflicts, atoms + done, count - done, tallies + done
            )
        for i in range(done):
            candidates[i].rank = tallies[i].fit - candidates[i].bound // GREEDY_DIVISOR

    cdef int64_t lone_outside(
        self, const Division* division, const Division* conflicts
    ) noexcept nogil:
        """Count the division's lone observations that lie in no conflict."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef uint64_t* in_conflict = &self.in_conflict[0]
        cdef const Fragment* fragments = conflicts.fragments
        cdef Py_ssize_t c, i, first, last
        cdef int64_t lone = 0
        cdef uint32_t label
        memset(in_conflict, 0, 8 * self.rows.words)
        for i in range(conflicts.starts[conflicts.cells]):
            in_conflict[fragments[i].word] |= fragments[i].mask
        fragments = division.fragments
        for c in range(division.cells):
            first, last = division.starts[c], division.starts[c + 1] - 1
            for i in range(first, last + 1):
                label = classes[fragments[i].kind]
                lone += (
                    fragments[i].mask & (fragments[i].mask - 1) == 0
                    and fragments[i].mask & in_conflict[fragments[i].word] == 0
                    and self.rows.kind_weight[fragments[i].kind] == 1
                    and (i == first or classes[fragments[i - 1].kind] != label)
                    and (i == last or classes[fragments[i + 1].kind] != label)
                )
        self.own_work += tallying_work(division.starts[division.cells], 0)
        return lone
