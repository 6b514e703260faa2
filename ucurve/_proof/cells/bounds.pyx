"""Costs and lower bounds at one node of the proof, for any table.

Each node holds the division by its subset, made from its parent's. A candidate's bound
is the price of its own division, plus the fit of the blocks: the mixed cells that are
left when every later candidate is added too. docs/algorithms.md proves it.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from ..._kernels.cells cimport Divider, Division, Fragment, Rows, Tally, Trail
from ..._entropy cimport LANES, Counter
from ..._kernels.work cimport extension_work, tallying_work

import numpy as np

cdef enum:
    SHORT_LIST = 64     # sorted by insertion
    # What the price is worth beside the fit, in the first order and the greedy one.
    FIRST_WEIGHT = 2
    GREEDY_DIVISOR = 4


cdef int by_rank(const void* a, const void* b) noexcept nogil:
    cdef const Candidate* x = <const Candidate*>a
    cdef const Candidate* y = <const Candidate*>b
    if x.rank != y.rank:
        return -1 if x.rank < y.rank else 1
    return x.atom - y.atom


cdef void sort_by_rank(Candidate* candidates, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Candidate moved
    if count > SHORT_LIST:
        qsort(candidates, count, sizeof(Candidate), by_rank)
        return
    for i in range(1, count):
        moved = candidates[i]
        j = i
        while j > 0 and candidates[j - 1].rank > moved.rank:
            candidates[j] = candidates[j - 1]
            j -= 1
        candidates[j] = moved


cdef class Bounds:
    """Counts and orders the candidates of a node. Each thread needs its own."""

    def __init__(self, Rows rows):
        self.rows = rows
        self.divider = Divider(rows)
        self.counter = Counter(self.divider)
        self.divider.allocate(&self.blocks[0])
        self.divider.allocate(&self.blocks[1])
        self.in_blocks = np.empty(rows.words, np.uint64)

    cdef int64_t work(self) noexcept nogil:
        return self.own_work + self.divider.work + self.counter.work

    cdef int allocate(self, Node* node) except -1:
        """Prepare a level of the tree, the first time that it is reached."""
        return self.divider.allocate(&node.division)

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        """Make `node`, whose candidates are set, the node of the subset `atoms`."""
        self.divider.divide_all(atoms, count, &node.division, &self.blocks[0])

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        """Make `child`, whose candidates are set, the parent's subset plus `chosen`."""
        self.divider.divide(&parent.division, chosen.atom, &child.division, False)

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        """Bound some of the candidates from `first` on; return how many.

        These bounds hold with any of the node's other candidates added.
        """
        cdef int atoms[LANES]
        cdef Tally tallies[LANES]
        cdef Candidate* candidate = node.candidates + first
        cdef Py_ssize_t i, count = min(node.count - first, <Py_ssize_t>LANES)
        cdef int64_t price
        for i in range(count):
            atoms[i] = candidate[i].atom
        count = self.counter.extend(&node.division, atoms, count, tallies)
        for i in range(count):
            price = tallies[i].price + charge_with(self.rows, node, atoms[i])
            candidate[i].cost = price + tallies[i].fit
            candidate[i].bound = price + tallies[i].lone * self.rows.lone_price
            candidate[i].rank = candidate[i].cost - FIRST_WEIGHT * candidate[i].bound
            candidate[i].useful = tallies[i].useful
        return count

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        """The cost of the node's subset plus `atom`."""
        cdef Tally tally
        self.counter.extend(&node.division, &atom, 1, &tally)
        return tally.fit + tally.price + charge_with(self.rows, node, atom)

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        """Order the candidates, and raise their bounds; any above `goal` will do.

        One chain of divisions, from the last candidate back, gives the mixed blocks
        of every child's finest division.
        """
        cdef Candidate* candidates = node.candidates
        cdef const Division* blocks = &node.division
        cdef Division* child = &self.counter.trial
        cdef Py_ssize_t i, first
        cdef int64_t fit, highest = 0, lone_price = self.rows.lone_price
        cdef Tally tally
        for i in range(node.count):
            highest = max(highest, candidates[i].bound)
        if node.room <= SHALLOW and node.count >= GREEDY and highest < goal // 2:
            return      # little can be cut, and atoms in their own order count faster
        sort_by_rank(candidates, node.count)
        if node.count == 2:
            return      # the one child is cheaper to search than to bound
        for i in range(node.count - 1, -1, -1):
            if node.count >= GREEDY and i > 1:
                first = max(0, i + 1 - WINDOW)
                self.rank_by_blocks(blocks, candidates + first, i + 1 - first)
                move_last(candidates + first, i - first)
            self.divider.divide(blocks, candidates[i].atom, &self.blocks[i & 1], True)
            blocks = &self.blocks[i & 1]
            tally = self.counter.tally(blocks)
            fit = tally.fit
            if fit == 0 or self.abort[0]:
                break
            if node.count < GREEDY and fit + highest < goal:
                break   # no earlier child can be cut either
            if fit + candidates[i].bound - tally.lone * lone_price < goal <= (
                fit + candidates[i].bound
            ):
                self.divider.divide(&node.division, candidates[i].atom, child, False)
                candidates[i].bound = (
                    fit + child.settled
                    + charge_with(self.rows, node, candidates[i].atom)
                    + self.lone_outside(child, blocks) * lone_price
                )
            else:
                candidates[i].bound = fit + max(
                    candidates[i].bound - tally.lone * lone_price, 0
                )

    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        """The division by `atoms`: the node's subset, and perhaps `one_more`."""
        if not one_more:
            return &node.division
        self.divider.divide(&node.division, atoms[count - 1], &self.blocks[0], False)
        return &self.blocks[0]

    cdef const Division* follow(
        self, const int* atoms, Py_ssize_t count
    ) except NULL nogil:
        """The division by `atoms` in the rows' own order, which the shortcuts need."""
        if self.trail is None:
            with gil:
                self.divider = Divider(self.rows)
                self.trail = Trail(self.divider)
        return self.trail.follow(atoms, count)

    cdef int64_t trail_work(self) noexcept nogil:
        return 0 if self.trail is None else self.divider.work

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        return node.division.cells

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        """About the work for each candidate of a node with as many cells."""
        return extension_work(
            node.division.starts[node.division.cells], node.division.cells
        )

    cdef void rank_by_blocks(
        self, const Division* blocks, Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        """Rank highest the candidates that leave the blocks most mixed."""
        cdef int atoms[WINDOW]
        cdef Tally tallies[WINDOW]
        cdef Py_ssize_t i, done = 0
        for i in range(count):
            atoms[i] = candidates[i].atom
        while done < count and not self.abort[0]:
            done += self.counter.extend(
                blocks, atoms + done, count - done, tallies + done
            )
        for i in range(done):
            candidates[i].rank = tallies[i].fit - candidates[i].bound // GREEDY_DIVISOR

    cdef int64_t lone_outside(
        self, const Division* division, const Division* blocks
    ) noexcept nogil:
        """Count the division's lone observations that lie in none of the blocks."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef uint64_t* in_blocks = &self.in_blocks[0]
        cdef const Fragment* fragments = blocks.fragments
        cdef Py_ssize_t c, i, first, last
        cdef int64_t lone = 0
        cdef uint32_t label
        memset(in_blocks, 0, 8 * self.rows.words)
        for i in range(blocks.starts[blocks.cells]):
            in_blocks[fragments[i].word] |= fragments[i].mask
        fragments = division.fragments
        for c in range(division.cells):
            first, last = division.starts[c], division.starts[c + 1] - 1
            for i in range(first, last + 1):
                label = classes[fragments[i].kind]
                lone += (
                    fragments[i].mask & (fragments[i].mask - 1) == 0
                    and fragments[i].mask & in_blocks[fragments[i].word] == 0
                    and self.rows.kind_weight[fragments[i].kind] == 1
                    and (i == first or classes[fragments[i - 1].kind] != label)
                    and (i == last or classes[fragments[i + 1].kind] != label)
                )
        self.own_work += tallying_work(division.starts[division.cells], 0)
        return lone
