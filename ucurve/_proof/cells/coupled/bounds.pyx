"""Orders and bounds a node's children by `Coupling`.

Each child leaves out the candidates before it. So the children are chosen one by one,
and what is left of the interval is weighed anew after each. A node keeps the first few
of those rests, since a child starts from its own rest with no pattern to merge.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint32_t, uint64_t

from ...._kernels.cells cimport Division, Rows
from ...._kernels.work cimport coupled_extension_work
from ..bounds cimport SHALLOW, UNKNOWN, Bounds, Candidate, Node
from .coupling cimport Coupling
from .patterns cimport Narrower, Pattern, Patterns

import numpy as np

cdef enum:
    RESTS = 4


# A node's `extra`. The first of the rests is its whole interval.
cdef struct Level:
    Patterns rests[RESTS]
    Py_ssize_t count


@cython.final
cdef class CoupledBounds(Bounds):
    """Each thread needs its own."""

    cdef Narrower narrower
    cdef Coupling coupling
    cdef const int[::1] bits
    cdef Patterns table
    cdef Patterns spare[2]

    def __init__(self, Rows rows, keys):
        cdef const uint64_t[::1] words = keys.keys
        cdef const uint32_t[:, ::1] counts = keys.counts
        cdef const uint32_t[::1] cells = keys.cells
        cdef Py_ssize_t i
        self.rows, self.bits = rows, keys.bits
        self.narrower = Narrower(words.shape[0], keys.n_log_n, rows.one)
        self.coupling = Coupling(self.narrower, keys.counts.sum())
        self.narrower.allocate(&self.table)
        self.narrower.allocate(&self.spare[0])
        self.narrower.allocate(&self.spare[1])
        for i in range(words.shape[0]):
            self.table.patterns[i] = Pattern(
                words[i], counts[i, 0] | counts[i, 1] << 16, cells[i]
            )
        self.table.count, self.table.cells = words.shape[0], keys.cells.max() + 1
        self.table.taken = keys.required

    cdef int64_t work(self) noexcept nogil:
        return self.own_work + self.narrower.work + self.trail_work()

    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        return self.follow(atoms, count)

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        return (<Level*>node.extra).rests[0].cells

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        return coupled_extension_work((<Level*>node.extra).rests[0].count)

    cdef int allocate(self, Node* node) except -1:
        cdef uint8_t[::1] level = np.zeros(sizeof(Level), np.uint8)
        cdef Py_ssize_t i
        self.narrower.memory.append(level)
        node.extra = &level[0]
        for i in range(RESTS):
            self.narrower.allocate(&(<Level*>node.extra).rests[i])
        return 0

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        cdef const Patterns* source = &self.table
        cdef uint64_t taken, free = self.mask(node.candidates, node.count)
        cdef Py_ssize_t i
        for i in range(count):
            free |= 1ULL << self.bits[atoms[i]]
        for i in range(count):
            taken = 1ULL << self.bits[atoms[i]]
            free ^= taken
            self.narrower.narrow(source, taken, free, &self.spare[i & 1], False)
            source = &self.spare[i & 1]
        self.begin(node, source, 0)

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        cdef const Level* level = <Level*>parent.extra
        cdef const Patterns* rest = &level.rests[level.count - 1]
        cdef uint64_t taken = 1ULL << self.bits[chosen.atom]
        cdef uint64_t needed = taken | self.mask(child.candidates, child.count)
        while needed & ~rest.free:
            rest -= 1
        self.begin(child, rest, taken)

    cdef void begin(
        self, Node* node, const Patterns* source, uint64_t taken
    ) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef uint64_t free = self.mask(node.candidates, node.count)
        self.narrower.narrow(source, taken, free, level.rests, True)
        self.coupling.weigh(level.rests)
        level.count = 1

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        """The node was weighed as it was made."""
        cdef Candidate* candidate
        cdef Py_ssize_t i
        for i in range(node.count):
            candidate = &node.candidates[i]
            candidate.cost = UNKNOWN
            candidate.bound = self.coupling.with_atom[self.bits[candidate.atom]]
            candidate.useful = self.narrower.useful >> self.bits[candidate.atom] & 1
        return node.count

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        return self.narrower.cost_with((<Level*>node.extra).rests, self.bits[atom])

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidates = node.candidates
        cdef const Patterns* rest = level.rests
        cdef Patterns* target
        cdef Py_ssize_t i, first = 0
        cdef uint64_t free
        cdef int64_t floor = 0  # for what the children so far leave of the interval
        if node.room <= SHALLOW < node.count:
            return
        while first < node.count - 1 and floor <= goal and not self.abort[0]:
            free = self.mask(candidates + first, node.count - first)
            if free != rest.free:
                if level.count < RESTS:
                    target = &level.rests[level.count]
                    level.count += 1
                else:
                    target = &self.spare[rest == &self.spare[0]]
                self.narrower.narrow(rest, 0, free, target, True)
                self.coupling.weigh(target)
                rest = target
            first += self.choose(candidates + first, node.count - first, goal, &floor)
        for i in range(first, node.count):
            candidates[i].bound = max(candidates[i].bound, floor)

    cdef Py_ssize_t choose(
        self, Candidate* candidates, Py_ssize_t count, int64_t goal, int64_t* floor
    ) noexcept nogil:
        """Put the next children first, and return how many they are.

        Those that cannot reach the goal come first. Next is an atom that no subset
        can do without, since it has no later sibling to search.
        """
        cdef Py_ssize_t i, best = 0, cut = 0
        cdef int64_t merit, most = -INT64_MAX
        cdef int bit
        for i in range(count):
            bit = self.bits[candidates[i].atom]
            candidates[i].bound = max(
                candidates[i].bound, self.coupling.with_atom[bit], floor[0]
            )
            if self.coupling.only_atom[bit] > goal:
                candidates[i].cost = INT64_MAX
            if candidates[i].bound > goal:
                candidates[cut], candidates[i] = candidates[i], candidates[cut]
                cut += 1
            merit = self.coupling.merit[bit]
            if self.coupling.without_atom[bit] > goal:
                merit += INT64_MAX // 2
            if merit > most:
                best, most = i, merit
        if cut:
            return cut
        candidates[0], candidates[best] = candidates[best], candidates[0]
        bit = self.bits[candidates[0].atom]
        floor[0] = max(floor[0], self.coupling.without_atom[bit])
        return 1

    cdef inline uint64_t mask(
        self, const Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        cdef uint64_t bits = 0
        cdef Py_ssize_t i
        for i in range(count):
            bits |= 1ULL << self.bits[candidates[i].atom]
        return bits
