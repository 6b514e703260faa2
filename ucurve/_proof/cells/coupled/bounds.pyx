"""Orders and bounds a node's children by `Coupling`.

Each child leaves out the candidates before it. So the children are chosen one by one,
and after each, the interval of the remaining candidates, a *suffix*, is bounded anew.
A node keeps the patterns of its first few suffixes, since a child that starts from its
own suffix has none to merge.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t

from ...._kernels.cells cimport Rows, reserve
from ...._kernels.work cimport coupled_extension_work
from ..bounds cimport SHALLOW, UNKNOWN, Bounds, Candidate, Node
from .coupling cimport Coupling
from .patterns cimport Narrower, Pattern, Patterns

cdef enum:
    SUFFIXES = 4


# The first of a node's suffixes is its whole interval.
cdef struct Suffixes:
    Patterns suffixes[SUFFIXES]
    Py_ssize_t count


@cython.final
cdef class CoupledBounds(Bounds):
    """Keeps each node as the patterns of its interval, and branches as they suggest.

    The next child is the atom that raises the bound most, both when it is taken and
    when it is left. A node takes longer than under the other bounds, but far fewer are
    searched.
    """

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
        Bounds.__init__(self, rows)
        self.bits = keys.bits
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
        return Bounds.work(self) + self.narrower.work

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        return (<Suffixes*>node.state).suffixes[0].cells

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        return coupled_extension_work((<Suffixes*>node.state).suffixes[0].count)

    cdef int allocate(self, Node* node) except -1:
        cdef Py_ssize_t i
        node.state = reserve(self.memory, sizeof(Suffixes))
        for i in range(SUFFIXES):
            self.narrower.allocate(&(<Suffixes*>node.state).suffixes[i])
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
        cdef const Suffixes* state = <Suffixes*>parent.state
        cdef const Patterns* suffix = &state.suffixes[state.count - 1]
        cdef uint64_t taken = 1ULL << self.bits[chosen.atom]
        cdef uint64_t needed = taken | self.mask(child.candidates, child.count)
        while needed & ~suffix.free:
            suffix -= 1
        self.begin(child, suffix, taken)

    cdef void begin(
        self, Node* node, const Patterns* source, uint64_t taken
    ) noexcept nogil:
        cdef Suffixes* state = <Suffixes*>node.state
        cdef uint64_t free = self.mask(node.candidates, node.count)
        self.narrower.narrow(source, taken, free, state.suffixes, True)
        self.coupling.bound(state.suffixes)
        state.count = 1

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        """`begin` has already found the bounds."""
        cdef Candidate* candidate
        cdef Py_ssize_t i
        for i in range(node.count):
            candidate = &node.candidates[i]
            candidate.cost = UNKNOWN
            candidate.bound = self.coupling.with_atom[self.bits[candidate.atom]]
            candidate.useful = self.narrower.useful >> self.bits[candidate.atom] & 1
        return node.count

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        cdef const Patterns* interval = (<Suffixes*>node.state).suffixes
        return self.narrower.cost_with(interval, self.bits[atom])

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        cdef Suffixes* state = <Suffixes*>node.state
        cdef Candidate* candidates = node.candidates
        cdef const Patterns* suffix = state.suffixes
        cdef Patterns* target
        cdef Py_ssize_t i, first = 0
        cdef uint64_t free
        cdef int64_t lower = 0  # a bound for the current suffix, and all later ones
        if node.room <= SHALLOW < node.count:
            return
        while first < node.count - 1 and lower <= goal and not self.abort[0]:
            free = self.mask(candidates + first, node.count - first)
            if free != suffix.free:
                if state.count < SUFFIXES:
                    target = &state.suffixes[state.count]
                    state.count += 1
                else:
                    target = &self.spare[suffix == &self.spare[0]]
                self.narrower.narrow(suffix, 0, free, target, True)
                self.coupling.bound(target)
                suffix = target
            first += self.choose(candidates + first, node.count - first, goal, &lower)
        for i in range(first, node.count):
            candidates[i].bound = max(candidates[i].bound, lower)

    cdef Py_ssize_t choose(
        self, Candidate* candidates, Py_ssize_t count, int64_t goal, int64_t* lower
    ) noexcept nogil:
        """Put the next children first, and return how many they are.

        Those that cannot reach the goal come first. If there are none, an atom without
        which the goal is out of reach is best, since all its later siblings are pruned.
        """
        cdef Py_ssize_t i, best = 0, pruned = 0
        cdef int64_t merit, most = -INT64_MAX
        cdef int bit
        for i in range(count):
            bit = self.bits[candidates[i].atom]
            candidates[i].bound = max(
                candidates[i].bound, self.coupling.with_atom[bit], lower[0]
            )
            if self.coupling.only_atom[bit] > goal:
                candidates[i].cost = INT64_MAX
            if candidates[i].bound > goal:
                candidates[pruned], candidates[i] = candidates[i], candidates[pruned]
                pruned += 1
            merit = self.coupling.merit[bit]
            if self.coupling.without_atom[bit] > goal:
                merit += INT64_MAX // 2
            if merit > most:
                best, most = i, merit
        if pruned:
            return pruned
        candidates[0], candidates[best] = candidates[best], candidates[0]
        bit = self.bits[candidates[0].atom]
        lower[0] = max(lower[0], self.coupling.without_atom[bit])
        return 1

    cdef inline uint64_t mask(
        self, const Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        cdef uint64_t bits = 0
        cdef Py_ssize_t i
        for i in range(count):
            bits |= 1ULL << self.bits[candidates[i].atom]
        return bits
