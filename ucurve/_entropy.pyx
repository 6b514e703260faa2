"""Counts a subset's contingency table of cells and classes, and sums any cell cost.

There are two layouts. To cost many extensions of one subset, `Counter` sets each level
of each atom in a lane, interleaved word by word, so that one pass over the fragments
counts them all. To cost one subset alone, `CellScorer` transposes its planes into a key
for each row and fills a histogram, which is quicker than dividing plane by plane.

Costs are fixed-point integers: the cost times the number of observations, with
`Rows.one` for 1.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from ._kernels.bits cimport flip_bit, has_bit, list_bits, popcount, read_subset
from ._kernels.cells cimport (
    MOST_LEVELS, Divider, Division, Rows, Tally, atom_charge, charge_of, mark_level,
)
from ._kernels.logs cimport Series, term
from ._kernels.simd.loops cimport Fragment
from ._kernels.small_cells cimport SmallCells
from ._kernels.work cimport (
    FORMULA_PASSES, counting_work, hashing_work, histogram_work, keying_work,
    tallying_work,
)

import numpy as np

cdef enum:
    DIRECT_BITS = 16    # keys this short index the histogram without hashing
    FEWEST_EXTENSIONS = 3   # with fewer, dividing the rows by the subset does not pay


@cython.final
cdef class Counter:
    """Counts a division, and its division by each of many atoms at once."""

    def __init__(self, Divider divider):
        self.rows = divider.rows
        self.divider = divider
        divider.allocate(&self.trial)
        self.small = SmallCells(self.rows)
        self.bits = np.zeros(self.rows.words * LANES, np.uint64)

    cdef Tally tally(self, const Division* division) noexcept nogil:
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef const Fragment* fragment = division.fragments
        cdef const Fragment* end
        cdef Py_ssize_t c
        cdef uint32_t size, joint
        cdef uint64_t fit = 0, price = division.settled
        cdef int64_t lone = 0
        for c in range(division.cells):
            end = division.fragments + division.starts[c + 1]
            size = joint = 0
            while fragment < end:
                joint += popcount(fragment.mask) * weights[fragment.kind]
                fragment += 1
                if fragment == end or (
                    classes[fragment.kind] != classes[(fragment - 1).kind]
                ):
                    fit -= term(&self.rows.fit, joint)
                    if self.rows.prices_classes:
                        price += term(&self.rows.class_price, joint)
                    lone += joint == 1
                    size += joint
                    joint = 0
            fit += term(&self.rows.fit, size)
            if self.rows.prices_cells:
                price += term(&self.rows.cell_price, size)
        self.work += tallying_work(division.starts[division.cells], division.cells)
        return Tally(<int64_t>fit, <int64_t>price, lone, True)

    cdef Py_ssize_t extend(
        self, const Division* division, const int* atoms, Py_ssize_t count, Tally* out
    ) noexcept nogil:
        """Tally `division` divided by each of the first atoms; return how many.

        One pass takes as many atoms as fit the lanes, and at least one.
        """
        cdef Tally slots[SLOTS]
        cdef Py_ssize_t first_slot[LANES]
        cdef Py_ssize_t i, level, levels, lanes, used = 0, pairs = 0
        cdef Py_ssize_t next_pair = 0, next_lane, step
        cdef Py_ssize_t taken = self.small.extend(division, atoms, count, out)
        self.work += self.small.work
        self.small.work = 0
        if taken:
            return taken
        while taken < count:
            levels = self.rows.levels[atoms[taken]]
            if levels > MOST_LEVELS or used + (1 if levels == 2 else levels) > LANES:
                break
            used += 1 if levels == 2 else levels
            pairs += levels == 2
            taken += 1
        if taken == 0:
            self.divider.divide(division, atoms[0], &self.trial, False)
            out[0] = self.tally(&self.trial)
            return 1

        # Two-level atoms take the first lanes; their other level is the complement.
        lanes = (used + 7) & ~7
        next_lane = pairs
        for i in range(taken):
            levels = self.rows.levels[atoms[i]]
            if levels == 2:
                first_slot[i] = next_pair
                mark_level(self.rows, atoms[i], 1, &self.bits[next_pair], lanes)
                next_pair += 1
            else:
                first_slot[i] = next_lane
                for level in range(levels):
                    mark_level(self.rows, atoms[i], level, &self.bits[next_lane], lanes)
                    next_lane += 1
        self.count_slots(division, lanes, used, pairs, slots)
        for i in range(taken):
            levels = self.rows.levels[atoms[i]]
            out[i] = Tally(0, division.settled, 0, False)
            step = used if levels == 2 else 1
            for level in range(levels):
                add(&out[i], &slots[first_slot[i] + level * step])
        return taken

    cdef void count_slots(
        self, const Division* division, Py_ssize_t lanes, Py_ssize_t used,
        Py_ssize_t pairs, Tally* out,
    ) noexcept nogil:
        """Tally, for each slot, the part of every cell that lies in it."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef uint32_t joint[SLOTS]
        cdef uint32_t size[SLOTS]
        cdef uint32_t alone[SLOTS]
        cdef uint32_t lone[SLOTS]
        cdef uint32_t useful[SLOTS]
        cdef uint64_t fit_of_cells[SLOTS]
        cdef uint64_t fit_of_classes[SLOTS]
        cdef uint64_t price[SLOTS]
        cdef const Fragment* first
        cdef const Fragment* fragment = division.fragments
        cdef const Fragment* end
        cdef Py_ssize_t c, s, slots = used + pairs, passes = 0
        cdef uint32_t in_class, in_cell
        cdef bint mixed
        for s in range(slots):
            size[s] = alone[s] = lone[s] = useful[s] = 0
            fit_of_cells[s] = fit_of_classes[s] = price[s] = 0
        for c in range(division.cells):
            end = division.fragments + division.starts[c + 1]
            mixed = classes[fragment.kind] != classes[(end - 1).kind]
            in_cell = 0
            while fragment < end:
                first = fragment
                in_class = 0
                while fragment < end and classes[fragment.kind] == classes[first.kind]:
                    in_class += popcount(fragment.mask) * weights[fragment.kind]
                    fragment += 1
                in_cell += in_class
                self.rows.loops.count_lanes(
                    first, fragment, weights, &self.bits[0], lanes, joint
                )
                for s in range(pairs):
                    joint[used + s] = in_class - joint[s]
                for s in range(slots):
                    lone[s] += joint[s] == 1
                    size[s] += joint[s]
                passes += 1
                if self.rows.prices_classes:
                    passes += look_up(
                        &self.rows.class_price, joint, in_class, slots, price
                    )
                if mixed and in_class > 1:
                    passes += look_up(
                        &self.rows.fit, joint, in_class, slots, fit_of_classes
                    )
            if self.rows.prices_cells:
                passes += look_up(&self.rows.cell_price, size, in_cell, slots, price)
            if mixed:
                passes += 1 + look_up(
                    &self.rows.fit, size, in_cell, slots, fit_of_cells
                )
                for s in range(slots):
                    useful[s] |= size[s] - 1 < in_cell - 1
            for s in range(slots):
                alone[s] += size[s] == 1
                size[s] = 0
        for s in range(slots):
            out[s] = Tally(
                <int64_t>(fit_of_cells[s] - fit_of_classes[s]),
                <int64_t>price[s] + alone[s] * self.rows.alone_price,
                lone[s] - alone[s],
                useful[s],
            )
        self.work += counting_work(
            division.starts[division.cells], lanes, self.rows.words * used, slots,
            passes,
        )


cdef inline Py_ssize_t look_up(
    const Series* series, const uint32_t* counts, uint32_t most, Py_ssize_t slots,
    uint64_t* sums,
) noexcept nogil:
    """Add the terms of `counts`, none above `most`; return the passes that it took."""
    cdef const uint64_t* table = series.table
    cdef Py_ssize_t s
    if most < series.limit:
        for s in range(slots):
            sums[s] += table[counts[s]]
        return 1
    for s in range(slots):
        sums[s] += term(series, counts[s])
    return FORMULA_PASSES


cdef inline void add(Tally* total, const Tally* part) noexcept nogil:
    total.fit += part.fit
    total.price += part.price
    total.lone += part.lone
    total.useful |= part.useful


@cython.final
cdef class CellScorer:
    """The cost of one subset, or of its neighbours. Each thread needs its own."""

    def __init__(self, Rows rows):
        row_bits = int(rows.count).bit_length()
        self.rows = rows
        self.direct_bits = max(DIRECT_BITS, row_bits)
        self.members = np.empty(rows.atoms + 1, np.intc)
        self.subset = np.empty(rows.atoms // 64 + 1, np.uint64)
        self.bytes = np.empty(64 * rows.words, np.uint8)
        self.keys = np.zeros(rows.count, np.uint64)
        self.seen = np.empty(rows.count, np.uint64)
        self.table = np.empty(4 << row_bits, np.uint32)
        self.joint = np.zeros(1 << self.direct_bits, np.uint32)
        self.sizes = np.zeros(1 << self.direct_bits, np.uint32)

    @property
    def work(self):
        if self.counter is None:
            return self.own_work
        return self.own_work + self.counter.work + self.counter.divider.work

    def of_columns(self, features):
        """The cost as a float, or None unless given a tuple of valid positions."""
        cdef Py_ssize_t count = 0
        if type(features) is not tuple or len(<tuple>features) > self.rows.atoms:
            return None
        for feature in <tuple>features:
            if type(feature) is not int or not 0 <= feature < self.rows.atoms:
                return None
            self.members[count] = feature
            count += 1
        return self.to_float(self.evaluate(count))

    cpdef double to_float(self, int64_t cost):
        return <double>cost / <double>(self.rows.total * self.rows.one)

    def cost(self, subset):
        """The cost of a subset of atoms, given as the bits of an integer."""
        read_subset(subset, &self.subset[0], self.subset.shape[0])
        return self.evaluate(self.list_members())

    def neighbours(self, subset, const int[::1] atoms, int64_t work):
        """The costs of `subset` with each atom flipped in turn.

        The array is shorter than `atoms` if that takes more than about `work`.
        """
        cdef Py_ssize_t i, end, taken, done = 0, count = atoms.shape[0]
        cdef Tally tallies[LANES]
        result = np.empty(count, np.int64)
        cdef int64_t[::1] costs = result
        read_subset(subset, &self.subset[0], self.subset.shape[0])
        work += self.work
        while done < count and (done == 0 or self.work < work):
            end = done
            while end < min(count, done + LANES) and not has_bit(
                &self.subset[0], atoms[end]
            ):
                end += 1
            if end - done < FEWEST_EXTENSIONS:
                flip_bit(&self.subset[0], atoms[done])
                costs[done] = self.evaluate(self.list_members())
                flip_bit(&self.subset[0], atoms[done])
                done += 1
                continue
            self.divide_by(subset)
            with nogil:
                taken = self.counter.extend(
                    &self.division, &atoms[done], end - done, tallies
                )
            for i in range(taken):
                costs[done] = tallies[i].fit + tallies[i].price + charge_of(
                    self.rows, self.size + self.rows.sizes[atoms[done]],
                    self.of_atoms + atom_charge(self.rows, atoms[done]),
                )
                done += 1
        return result[:done]

    cdef Py_ssize_t list_members(self) noexcept:
        cdef Py_ssize_t words = self.subset.shape[0]
        cdef Py_ssize_t count = list_bits(&self.subset[0], words, &self.members[0])
        self.own_work += words + count
        return count

    cdef int divide_by(self, subset) except -1:
        cdef Py_ssize_t i, count
        if self.counter is None:
            self.counter = Counter(Divider(self.rows))
            self.counter.divider.allocate(&self.division)
        elif subset == self.divided:
            return 0
        count = self.list_members()
        self.counter.divider.divide_all(
            &self.members[0], count, &self.division, &self.counter.trial
        )
        self.size = self.of_atoms = 0
        for i in range(count):
            self.size += self.rows.sizes[self.members[i]]
            self.of_atoms += atom_charge(self.rows, self.members[i])
        self.divided = subset
        return 0

    cdef int64_t evaluate(self, Py_ssize_t count) noexcept nogil:
        """The cost of `members[:count]`."""
        cdef Py_ssize_t i
        cdef int64_t size = 0, of_atoms = 0
        if count == 0 and self.rows.empty_cost >= 0:
            return self.rows.empty_cost
        for i in range(count if self.rows.charges else 0):
            size += self.rows.sizes[self.members[i]]
            of_atoms += self.rows.atom_charges[self.members[i]]
        return self.cells_cost(count) + charge_of(self.rows, size, of_atoms)

    cdef int64_t cells_cost(self, Py_ssize_t count) noexcept nogil:
        """Give each row the key of its cell, then count."""
        cdef const uint64_t* planes[8]
        cdef Py_ssize_t i, p, cells
        cdef int waiting = 0, bits = 0
        self.members[count] = self.rows.atoms
        for i in range(count + (count == 0 or self.rows.levels[self.rows.atoms] > 1)):
            for p in range(
                self.rows.first_plane[self.members[i]],
                self.rows.first_plane[self.members[i] + 1],
            ):
                if waiting == 8:
                    bits = self.append(planes, waiting, bits)
                    waiting = 0
                    if bits > 56:
                        cells = self.renumber()
                        if cells == self.rows.count:
                            return self.count_keys(cells)
                        bits = self.direct_bits
                planes[waiting] = &self.rows.planes[p, 0]
                waiting += 1
        bits = self.append(planes, waiting, bits)
        cells = self.renumber() if bits > self.direct_bits else 1 << bits
        return self.count_keys(cells)

    cdef int append(self, const uint64_t** planes, int count, int bits) noexcept nogil:
        """Lengthen the keys, of `bits` bits so far, by up to eight planes."""
        cdef uint64_t* keys = &self.keys[0]
        cdef const uint8_t* more = &self.bytes[0]
        cdef Py_ssize_t row, rows = self.rows.count
        self.rows.loops.transpose(planes, count, self.rows.words, &self.bytes[0])
        if bits == 0:
            for row in range(rows):
                keys[row] = more[row]
        else:
            for row in range(rows):
                keys[row] = keys[row] << count | more[row]
        self.own_work += keying_work(rows)
        return bits + count

    cdef Py_ssize_t renumber(self) noexcept nogil:
        """Replace the keys by 0, 1, 2, ... and return how many differ."""
        cdef uint32_t* table = &self.table[0]
        cdef uint64_t* seen = &self.seen[0]
        cdef uint64_t key, slot, last = self.table.shape[0] - 1
        cdef int shift = 64 - popcount(last)
        cdef Py_ssize_t row, cells = 0
        memset(table, 0, self.table.shape[0] * sizeof(uint32_t))
        for row in range(self.rows.count):
            key = self.keys[row]
            slot = ((key ^ key >> 29) * 0x9e3779b97f4a7c15ULL) >> shift
            while table[slot] and seen[table[slot] - 1] != key:
                slot = (slot + 1) & last
            if table[slot] == 0:
                seen[cells] = key
                cells += 1
                table[slot] = cells
            self.keys[row] = table[slot] - 1
        self.own_work += hashing_work(self.rows.count)
        return cells

    cdef int64_t count_keys(self, Py_ssize_t span) noexcept nogil:
        """The cost of the cells that the keys, all below `span`, stand for."""
        cdef const uint64_t* keys = &self.keys[0]
        cdef const uint32_t* weights = &self.rows.weights[0]
        cdef uint32_t* joint = &self.joint[0]
        cdef uint32_t* sizes = &self.sizes[0]
        cdef Py_ssize_t k, i, key, first, end
        cdef Series of_cell = self.rows.of_cell, of_class = self.rows.of_class
        cdef uint64_t cost = 0
        cdef bint by_row    # reach the filled entries through the rows, or scan them
        for k in range(self.rows.classes):
            first, end = self.rows.class_start[k], self.rows.class_start[k + 1]
            for i in range(first, end):
                joint[keys[i]] += weights[i]
            by_row = end - first < span
            for i in range(end - first if by_row else span):
                key = <Py_ssize_t>keys[first + i] if by_row else i
                cost -= term(&of_class, joint[key])
                sizes[key] += joint[key]
                joint[key] = 0
        by_row = self.rows.count < span
        for i in range(self.rows.count if by_row else span):
            key = <Py_ssize_t>keys[i] if by_row else i
            cost += term(&of_cell, sizes[key])
            sizes[key] = 0
        self.own_work += histogram_work(self.rows.count, span)
        return <int64_t>cost
