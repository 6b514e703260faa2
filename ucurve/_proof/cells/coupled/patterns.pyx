"""Narrows an interval's patterns as atoms are taken or left, and finds their twins.

A pattern is one word with its two counts and its cell. So a few operations on words
describe a cell for all atoms at once, and patterns merge as atoms are left, which keeps
deep nodes small. Most cells hold only a few patterns. So each step is one loop over all
the patterns, which appends to its lists without a branch.
"""

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from ...._kernels.bits cimport lowest_bit
from ...._kernels.cells cimport reserve
from ...._kernels.work cimport (
    costing_work, merging_work, narrowing_work, twin_finding_work,
)

cdef enum:
    TWINS_A_ROW = 4     # twins beyond this many for each row only go unused
    SPARE_SHIFT = 3     # the table has 8 to 16 places for each pattern


cdef inline bint is_mixed(uint32_t counts) noexcept nogil:
    return first_class(counts) * second_class(counts) != 0


cdef inline bint is_single(uint32_t counts) noexcept nogil:
    return first_class(counts) + second_class(counts) == 1


cdef inline size_t look_up(
    const uint16_t* table, int shift, const Pattern* patterns, uint64_t key
) noexcept nogil:
    """The place in the table that has the key's pattern, or else holds 0."""
    cdef size_t place = key * 0x9e3779b97f4a7c15ULL >> shift
    while (patterns[table[place]].key ^ key) & all_if(table[place] != 0):
        place = (place + 1) & (~0ULL >> shift)
    return place


@cython.final
cdef class Narrower:
    """Makes the patterns of a smaller interval from those of a larger one.

    Taking an atom divides the cells, and leaving one merges the patterns that only it
    told apart. The lists that were made on the way stay here for `Coupling` to read.
    """

    def __init__(self, Py_ssize_t rows, const uint64_t[::1] n_log_n, int64_t one):
        self.memory = [n_log_n]
        self.room, self.one = rows + 1, one
        self.n_log_n, self.limit = &n_log_n[0], n_log_n.shape[0]
        self.table = <uint16_t*>self.take(4 << SPARE_SHIFT)
        self.places = <uint16_t*>self.take(2)
        self.probes = <Probe*>self.take(sizeof(Probe))
        self.tallies = <uint32_t*>self.take(8)
        self.patterns = <Pattern*>self.take(sizeof(Pattern))
        self.cells = <CellSummary*>self.take(2 * sizeof(CellSummary))
        self.mixed = <uint16_t*>self.take(2)
        self.singles = <uint16_t*>self.take(2)
        self.twins = <Twins*>self.take(TWINS_A_ROW * sizeof(Twins))

    cdef void* take(self, Py_ssize_t size) except NULL:
        """Zeroed memory of this size for each row, which lives as long as self."""
        return reserve(self.memory, self.room * size)

    cdef int allocate(self, Patterns* interval) except -1:
        interval.patterns = <Pattern*>self.take(sizeof(Pattern))
        interval.twins = <Twins*>self.take(TWINS_A_ROW * sizeof(Twins))
        interval.n_twins = UNLISTED
        return 0

    cdef void narrow(
        self, const Patterns* source, uint64_t taken, uint64_t free, Patterns* target,
        bint with_twins,
    ) noexcept nogil:
        """Take the atom of the bit `taken`, if any, and leave all but the `free`."""
        cdef Py_ssize_t i, cells = source.cells << (taken != 0)
        cdef bint same = source.free == taken | free and source.n_twins != UNLISTED
        target.taken, target.free = source.taken | taken, free
        target.settled = source.settled
        if same:
            self.inherit(source, taken)
        else:
            self.merge(source, taken, target.taken | free)
        self.survey(cells)
        self.settle(cells, target)
        self.work += narrowing_work(self.end, cells)
        target.n_twins = UNLISTED
        if not with_twins:
            return
        if not same:
            self.find_twins(self.list_probes(free))
        target.n_twins = self.n_twins
        for i in range(self.n_twins):
            target.twins[i].first = self.places[self.twins[i].first]
            target.twins[i].second = self.places[self.twins[i].second]
            target.twins[i].bit = self.twins[i].bit

    cdef void inherit(self, const Patterns* source, uint64_t taken) noexcept nogil:
        """While no atom is left, patterns stay apart and no new twins appear."""
        cdef const Pattern* given = source.patterns
        cdef Pattern* patterns = self.patterns + 1
        cdef Twins* twins = self.twins
        cdef uint32_t factor = 1 + (taken != 0)
        cdef Py_ssize_t i
        for i in range(source.count):
            patterns[i] = given[i]
            patterns[i].cell = factor * given[i].cell + (given[i].key & taken != 0)
        for i in range(source.n_twins):
            twins[0] = source.twins[i]
            twins += ~taken >> source.twins[i].bit & 1
        self.end, self.n_twins = source.count + 1, twins - self.twins

    cdef void merge(
        self, const Patterns* source, uint64_t taken, uint64_t kept
    ) noexcept nogil:
        """Join the patterns that agree on the `kept` bits. Pattern 0 stays empty."""
        cdef const Pattern* given = source.patterns
        cdef Pattern* patterns = self.patterns
        cdef uint16_t* table = self.table
        cdef uint64_t key
        cdef uint32_t counts, factor = 1 + (taken != 0)
        cdef size_t place, at, end = 1
        cdef int shift = 64 - SPARE_SHIFT
        cdef Py_ssize_t i
        while <Py_ssize_t>1 << (64 - SPARE_SHIFT - shift) < source.count:
            shift -= 1
        memset(table, 0, <size_t>2 << (64 - shift))
        for i in range(source.count):
            key = given[i].key & kept
            place = look_up(table, shift, patterns, key)
            at = table[place]
            counts = patterns[at].counts + given[i].counts
            at, end = at | end & all_if(at == 0), end + (at == 0)
            table[place] = at
            patterns[at].key, patterns[at].counts = key, counts
            patterns[at].cell = factor * given[i].cell + (key & taken != 0)
        self.end, self.shift = end, shift
        self.work += merging_work(source.count)

    cdef void survey(self, Py_ssize_t cells) noexcept nogil:
        """Sum the patterns into their cells, and list the single and the mixed ones."""
        cdef const Pattern* patterns = self.patterns
        cdef CellSummary* records = self.cells
        cdef CellSummary* cell
        cdef uint16_t* mixed = self.mixed
        cdef uint16_t* singles = self.singles
        cdef uint32_t counts
        cdef Py_ssize_t i
        cdef bint single
        memset(records, 0, cells * sizeof(CellSummary))
        for i in range(1, self.end):
            cell, counts = records + patterns[i].cell, patterns[i].counts
            single = is_single(counts)
            widen(&cell.classes[second_class(counts) != 0], patterns[i].key)
            cell.counts += counts | <uint64_t>single << 32
            mixed[0] = singles[0] = i
            mixed += is_mixed(counts)
            singles += single
        self.n_mixed, self.n_singles = mixed - self.mixed, singles - self.singles
        for i in range(self.n_mixed):
            patterns = self.patterns + self.mixed[i]
            widen(&records[patterns.cell].classes[0], patterns.key)

    cdef void settle(self, Py_ssize_t cells, Patterns* target) noexcept nogil:
        """Cost the cells that no free atom can change, and hand on the others."""
        cdef const Pattern* patterns = self.patterns
        cdef Pattern* kept = target.patterns
        cdef uint16_t* places = self.places
        cdef CellSummary* records = self.cells
        cdef CellSummary* cell
        cdef uint64_t varying, free = target.free, useful = 0
        cdef uint32_t counts, number = 0
        cdef int64_t settled = 0
        cdef Py_ssize_t i, count = 0
        for i in range(cells):
            cell = records + i
            varying = free & (cell.classes[0].set_once | cell.classes[1].set_once)
            varying &= cell.classes[0].clear_once | cell.classes[1].clear_once
            counts = <uint32_t>cell.counts
            useful |= varying & all_if(is_mixed(counts))
            cell.kept = (varying != 0) & (is_mixed(counts) | (cell.counts != counts))
            cell.number = number
            number += cell.kept
            settled += all_if(not cell.kept) & (
                entropy_of(self.n_log_n, counts) + self.one * is_single(counts)
            )
        for i in range(1, self.end):
            cell = records + patterns[i].cell
            kept[count] = patterns[i]
            kept[count].cell = cell.number
            places[i] = count + 1
            count += cell.kept
        target.count, target.cells = count, number
        target.settled += settled
        self.useful = useful

    cdef Py_ssize_t list_probes(self, uint64_t free) noexcept nogil:
        """List the patterns that clearing a bit may turn into a twin, and count them.

        A pure pattern's twin has the other class, so it has no bit set or clear that
        this class lacks in the cell.
        """
        cdef const Pattern* patterns = self.patterns
        cdef const CellSummary* cells = self.cells
        cdef Probe* probe = self.probes
        cdef const Spread* other
        cdef uint64_t key, bits, strange
        cdef Py_ssize_t i
        for i in range(1, self.end):
            key = patterns[i].key
            other = &cells[patterns[i].cell].classes[
                second_class(patterns[i].counts) == 0
            ]
            strange = key & ~other.set_once
            bits = (strange | key & all_if(strange == 0)) & other.clear_once & free
            probe.bits, probe.pattern = bits, i
            probe += (
                (bits != 0)
                & ((strange & (strange - 1) | ~(key | other.clear_once)) == 0)
                & (not is_mixed(patterns[i].counts))
            )
        for i in range(self.n_mixed):
            patterns = self.patterns + self.mixed[i]
            other = &cells[patterns.cell].classes[0]
            bits = patterns.key & free & (other[0].clear_once | other[1].clear_once)
            probe.bits, probe.pattern = bits, self.mixed[i]
            probe += bits != 0
        return probe - self.probes

    cdef void find_twins(self, Py_ssize_t count) noexcept nogil:
        """Each round looks for every probe's key with another of its bits cleared."""
        cdef const Pattern* patterns = self.patterns
        cdef const uint16_t* table = self.table
        cdef Probe* probes = self.probes
        cdef Twins* twins = self.twins
        cdef Py_ssize_t i, left, tried = 0
        cdef uint64_t bits, at, other, key
        cdef int shift = self.shift
        while count and twins - self.twins + count < TWINS_A_ROW * self.room:
            left = 0
            for i in range(count):
                bits, at = probes[i].bits, probes[i].pattern
                key = patterns[at].key ^ (bits & -bits)
                other = table[look_up(table, shift, patterns, key)]
                twins.first, twins.second, twins.bit = at, other, lowest_bit(bits)
                twins += (other != 0) & is_mixed(
                    patterns[at].counts | patterns[other].counts
                )
                bits &= bits - 1
                probes[left].bits, probes[left].pattern = bits, at
                left += bits != 0
            tried, count = tried + count, left
        self.n_twins = twins - self.twins
        self.work += twin_finding_work(self.end, tried)

    cdef int64_t cost_with(self, const Patterns* interval, int bit) noexcept nogil:
        """The cost of the interval's smallest subset with one atom more."""
        cdef const Pattern* pattern
        cdef uint32_t* tallies = self.tallies
        cdef int64_t cost = interval.settled
        cdef Py_ssize_t i
        memset(tallies, 0, 8 * interval.cells)
        for i in range(interval.count):
            pattern = interval.patterns + i
            tallies[2 * pattern.cell + (pattern.key >> bit & 1)] += pattern.counts
        for i in range(2 * interval.cells):
            cost += entropy_of(self.n_log_n, tallies[i])
            cost += self.one * is_single(tallies[i])
        self.work += costing_work(interval.count, interval.cells)
        return cost
