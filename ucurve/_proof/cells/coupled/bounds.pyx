"""The coupled bound: what each free atom costs, whether it is taken or left.

Taking an atom leaves observations solitary, and leaving it joins twins. Each pattern is
divided into slices, and each slice is counted for one atom only. So the lesser of an
atom's two losses can be summed over all atoms. docs/algorithms.md proves it.

Each child leaves out the candidates before it. So the children are chosen one by one,
and after each, the interval of the remaining candidates, a *suffix*, is bounded anew.
A node keeps the patterns of its first few suffixes, since a child that starts from its
own suffix has none to merge.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from ...._kernels.bits cimport lowest_bit
from ...._kernels.cells cimport Rows, reserve
from ...._kernels.work cimport coupled_extension_work, coupling_work
from ..bounds cimport RelaidBounds
from ..nodes cimport SHALLOW, UNKNOWN, Candidate, Node
from .patterns cimport (
    CellSummary, Narrower, Pattern, Patterns, Spread, Twins, all_if, entropy,
    entropy_of, first_class, second_class,
)

cdef enum:
    SLICE_SHIFT = 4
    WHOLE = 1 << SLICE_SHIFT    # slices in a pattern
    DEMAND_SHIFT = 8             # a loss of log 2 makes a demand of about 2 ** this
    MOST_DEMAND = 1 << 15
    SCALE_SHIFT = 6
    # Rounded logarithms move a cost and its bound by less than this for each row.
    ROUNDING = 128
    SUFFIXES = 4

SLICES = WHOLE


# How the slices of one pattern are being given out.
cdef struct Allotment:
    int64_t base        # the least that the pattern costs in any subset of the interval
    uint64_t isolators  # the atoms that would leave its one observation solitary
    uint32_t demands    # the sum over its twins that have not had their slices yet
    uint32_t given      # slices


# What an atom adds to the cost, at least, in subsets with it and in those without it.
cdef struct Losses:
    int64_t taking[64]
    int64_t leaving[64]


@cython.final
cdef class Coupling:
    """Gives the patterns' slices to the free atoms, and sums the atoms' losses.

    Any allotment gives a valid bound. Only the lesser of an atom's two losses counts,
    so this one tries to keep them level: twins get slices first, as far as their atom
    is also dear to take, and the slices that are left go to isolators.
    """

    cdef Narrower narrower
    cdef int64_t slack
    cdef int demand_shift
    cdef Allotment* allotments      # by pattern
    cdef uint32_t* isolable         # the patterns that have isolators
    cdef Py_ssize_t n_isolable
    cdef Losses whole               # over all patterns
    cdef Losses shared              # over the atom's own slices

    # Of the interval that was bounded last, by an atom's bit.
    cdef int64_t with_atom[64]      # bounds for the subsets with the atom ...
    cdef int64_t without_atom[64]   # ... for those without it ...
    cdef int64_t only_atom[64]      # ... and for the smallest one with it
    cdef int64_t merit[64]          # how much branching on it raises the first two

    def __init__(self, Narrower narrower, int64_t observations):
        self.narrower, self.slack = narrower, ROUNDING * observations
        self.demand_shift = max(int(narrower.one).bit_length() - DEMAND_SHIFT, 0)
        self.allotments = <Allotment*>narrower.take(sizeof(Allotment))
        self.isolable = <uint32_t*>narrower.take(4)

    cdef void bound(self, const Patterns* interval) noexcept nogil:
        """Bound the subsets with and without each atom, in the narrower's interval."""
        cdef int64_t base = interval.settled + self.find_isolators(interval.free)
        cdef int64_t taking, leaving, least, all_least = 0, all_left = 0, lower = 0
        cdef uint64_t bits = interval.free
        cdef int bit
        memset(&self.whole, 0, sizeof(Losses))
        memset(&self.shared, 0, sizeof(Losses))
        self.count_isolated()
        self.find_demands()
        self.allot_to_twins()
        self.allot_to_isolators()
        for bit in range(64):
            all_least += min(self.shared.taking[bit], self.shared.leaving[bit])
            all_left += self.shared.leaving[bit]
        while bits:
            bit = lowest_bit(bits)
            taking, leaving = self.shared.taking[bit], self.shared.leaving[bit]
            least = min(taking, leaving)
            self.with_atom[bit] = base + max(
                self.whole.taking[bit], self.of_slices(all_least - least + taking)
            )
            self.without_atom[bit] = base + max(
                self.whole.leaving[bit] - self.slack,
                self.of_slices(all_least - least + leaving),
            )
            self.only_atom[bit] = base + self.of_slices(all_left - leaving + taking)
            self.merit[bit] = self.whole.taking[bit] + self.whole.leaving[bit] - (
                least + taking + leaving >> SLICE_SHIFT + 1
            )
            lower = max(lower, min(self.with_atom[bit], self.without_atom[bit]))
            bits &= bits - 1
        for bit in range(64):
            self.with_atom[bit] = max(self.with_atom[bit], lower)
        self.narrower.work += coupling_work(
            self.narrower.n_mixed + self.narrower.n_singles, self.narrower.n_twins
        )

    cdef inline int64_t of_slices(self, int64_t loss) noexcept nogil:
        return max((loss >> SLICE_SHIFT) - self.slack, 0)

    cdef int64_t find_isolators(self, uint64_t free) noexcept nogil:
        """Start the allotments, and return the unsettled patterns' total base."""
        cdef const Pattern* patterns = self.narrower.patterns
        cdef const CellSummary* cells = self.narrower.cells
        cdef const CellSummary* cell
        cdef const Spread* own
        cdef Allotment* allotments = self.allotments
        cdef uint32_t* isolable = self.isolable
        cdef uint64_t key, solitary, isolators
        cdef int64_t one = self.narrower.one, base = 0
        cdef Py_ssize_t i, at
        cdef bint second
        memset(allotments, 0, self.narrower.end * sizeof(Allotment))
        for i in range(self.narrower.n_mixed):
            at = self.narrower.mixed[i]
            allotments[at].base = entropy_of(self.narrower.n_log_n, patterns[at].counts)
            base += allotments[at].base & all_if(cells[patterns[at].cell].kept)
        for i in range(self.narrower.n_singles):
            at = self.narrower.singles[i]
            key, second = patterns[at].key, second_class(patterns[at].counts)
            cell = cells + patterns[at].cell
            own = &cell.classes[second]
            solitary = all_if(first_class(<uint32_t>cell.counts >> 16 * second) == 1)
            isolators = ~(key & own.set_twice | ~key & own.clear_twice)
            isolators &= free & ~solitary
            allotments[at].base, allotments[at].isolators = one & solitary, isolators
            base += one & solitary & all_if(cell.kept)
            isolable[0] = at
            isolable += isolators != 0
        self.n_isolable = isolable - self.isolable
        return base

    cdef void count_isolated(self) noexcept nogil:
        """Count the rows that each atom isolates, in one byte for each atom."""
        cdef uint64_t sums[8]
        cdef uint64_t isolators
        cdef Py_ssize_t i, first
        cdef int bit
        for first in range(0, self.n_isolable, 255):
            memset(sums, 0, sizeof(sums))
            for i in range(first, min(first + 255, self.n_isolable)):
                isolators = self.allotments[self.isolable[i]].isolators
                for bit in range(8):
                    sums[bit] += isolators >> bit & 0x0101010101010101ULL
            for bit in range(64):
                self.whole.taking[bit] += self.narrower.one * (
                    sums[bit & 7] >> (bit & 56) & 255
                )

    cdef void find_demands(self) noexcept nogil:
        """Twins demand slices by their loss; fewer if their atom is cheap to take."""
        cdef const uint64_t* n_log_n = self.narrower.n_log_n
        cdef const Pattern* patterns = self.narrower.patterns
        cdef Allotment* allotments = self.allotments
        cdef Twins* twins = self.narrower.twins
        cdef int64_t scales[64]
        cdef int64_t loss
        cdef uint32_t demand
        cdef Py_ssize_t i, x, y
        for i in range(self.narrower.n_twins):
            x, y = twins[i].first, twins[i].second
            loss = entropy_of(n_log_n, patterns[x].counts + patterns[y].counts)
            loss = max(loss - allotments[x].base - allotments[y].base, 0)
            twins[i].demand = min(loss >> self.demand_shift, <int64_t>MOST_DEMAND)
            self.whole.leaving[twins[i].bit] += loss
        for i in range(64):
            loss = (self.whole.taking[i] + self.narrower.one) << SCALE_SHIFT - 1
            scales[i] = min(loss // (self.whole.leaving[i] + 1), 1 << SCALE_SHIFT)
        for i in range(self.narrower.n_twins):
            demand = (twins[i].demand * scales[twins[i].bit] >> SCALE_SHIFT) + 1
            twins[i].demand = demand
            allotments[twins[i].first].demands += demand
            allotments[twins[i].second].demands += demand

    cdef void allot_to_twins(self) noexcept nogil:
        """Give each pattern's slices to its twins, in proportion to their demands."""
        cdef const uint64_t* n_log_n = self.narrower.n_log_n
        cdef const Pattern* patterns = self.narrower.patterns
        cdef Twins* twins = self.narrower.twins
        cdef Allotment* x
        cdef Allotment* y
        cdef uint32_t u, v, s, t, a, b, demand
        cdef int64_t loss, one = self.narrower.one
        cdef Py_ssize_t i, limit = self.narrower.limit
        cdef int bit
        for i in range(self.narrower.n_twins):
            u, v = patterns[twins[i].first].counts, patterns[twins[i].second].counts
            x, y = &self.allotments[twins[i].first], &self.allotments[twins[i].second]
            bit, demand = twins[i].bit, twins[i].demand
            s = ((WHOLE - x.given) * demand + x.demands // 2) // x.demands
            t = ((WHOLE - y.given) * demand + y.demands // 2) // y.demands
            x.demands -= demand
            y.demands -= demand
            a = s * first_class(u) + t * first_class(v)
            b = s * second_class(u) + t * second_class(v)
            if a + b < limit:
                loss = entropy(n_log_n, a, b) - s * x.base - t * y.base
            else:
                loss = min(s, t) * (entropy_of(n_log_n, u + v) - x.base - y.base)
            s, t = s & all_if(loss > 0), t & all_if(loss > 0)
            x.given += s
            y.given += t
            self.shared.leaving[bit] += max(loss, 0)
            self.shared.taking[bit] += one * <int64_t>(
                s * (x.isolators >> bit & 1) + t * (y.isolators >> bit & 1)
            )

    cdef void allot_to_isolators(self) noexcept nogil:
        """Give a pattern's spare slices to an isolator that is cheaper to take."""
        cdef int64_t* taking = self.shared.taking
        cdef const int64_t* leaving = self.shared.leaving
        cdef const Allotment* allotment
        cdef uint64_t bits, lately, cheaper = 0
        cdef int64_t one = self.narrower.one
        cdef Py_ssize_t i
        cdef int bit
        for bit in range(64):
            cheaper |= <uint64_t>(taking[bit] < leaving[bit]) << bit
        # This copy lags by one pattern, so that the processor can overlap two of them.
        lately = cheaper
        for i in range(self.n_isolable):
            allotment = self.allotments + self.isolable[i]
            bits = allotment.isolators & lately
            lately = cheaper
            bit = lowest_bit(bits | allotment.isolators & all_if(bits == 0))
            taking[bit] += one * (WHOLE - allotment.given)
            cheaper &= ~(<uint64_t>(taking[bit] >= leaving[bit]) << bit)


# The first of a node's suffixes is its whole interval.
cdef struct Suffixes:
    Patterns suffixes[SUFFIXES]
    Py_ssize_t count


@cython.final
cdef class CoupledBounds(RelaidBounds):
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
        cdef const uint32_t[::1] counts = keys.counts, cells = keys.cells
        cdef Py_ssize_t i
        RelaidBounds.__init__(self, rows)
        self.bits = keys.bits
        self.narrower = Narrower(words.shape[0], keys.n_log_n, rows.one)
        self.coupling = Coupling(self.narrower, rows.total)
        self.narrower.allocate(&self.table)
        self.narrower.allocate(&self.spare[0])
        self.narrower.allocate(&self.spare[1])
        for i in range(words.shape[0]):
            self.table.patterns[i] = Pattern(words[i], counts[i], cells[i])
        self.table.count, self.table.cells = words.shape[0], keys.cells.max() + 1
        self.table.taken = keys.required

    cdef int64_t work(self) noexcept nogil:
        return RelaidBounds.work(self) + self.narrower.work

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
