"""Closes a whole subtree of the proof without visiting its nodes.

The dense scan does it where a size limit leaves room for two more columns, the scan of
triples where that limit is three, and the cube where few candidates are left on a tall
table.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from ..._entropy cimport CellScorer
from ..._kernels.bits cimport lowest_bit
from ..._kernels.cells cimport Division, atom_charge, charge_of
from ..._kernels.cube cimport CUBE_PLANES, Cube, cube_estimate
from ..._kernels.dense cimport LISTINGS, DenseScan, may_be_dense
from ..._kernels.simd.loops cimport BLOCK, PARTNER_STRIDE, STRIP_LANES, Pair
from ..._kernels.triples cimport MOST_PARTNERS, TripleScan, suits_triples
from ..._kernels.types cimport UNLIMITED
from ..._kernels.work cimport node_work, sorting_work
from ..finds cimport Finds
from .bounds cimport Bounds
from .nodes cimport Candidate, Node

import numpy as np

cdef enum:
    FEWEST_DENSE = 8        # with fewer candidates, listing rows does not pay
    FEWEST_IN_STRIP = 3     # nor does adding up strips that average fewer than this
    FEWEST_IN_CUBE = 3
    TALL = 400              # distinct rows; with fewer, the tree is always quicker
    RECENT_CHILDREN = 1 << 15
    WATCHED = CUBE_PLANES + 3   # nodes with more candidates are left out of that count


@cython.final
cdef class Shortcuts:
    """Decides when a shortcut pays, and takes it. Each thread needs its own."""

    def __init__(self, Bounds bounds, Finds finds):
        self.rows, self.bounds, self.finds = bounds.rows, bounds, finds
        self.tall = self.rows.count >= TALL
        self.scanned = np.zeros(finds.words, np.uint64)
        self.suits_triples = -1
        self.expect()

    cdef Answer scan_triples(self, Node* node) except? PAUSED nogil:
        """Search the next child of the empty subset, under a limit of three columns.

        It bounds no pair, so it is not for a pass under a ceiling, which prunes most.
        """
        cdef Py_ssize_t i, first, start, end, count = node.count - node.next - 1
        cdef int64_t evaluations = count * (count + 1) // 2
        cdef int[3] atoms
        if not (
            self.suits_triples and node.size == 0
            and FEWEST_DENSE <= count <= MOST_PARTNERS
            and self.finds.threshold_cost < UNLIMITED <= self.finds.ceiling
            and self.finds.evaluations + evaluations <= self.finds.evaluation_cap
        ):
            return DECLINED
        if self.suits_triples < 0:
            with gil:
                self.suits_triples = suits_triples(self.rows)
                if not self.suits_triples:
                    return DECLINED
                self.triples = TripleScan(self.rows)
        if self.finds.spent(evaluations, self.bounds.work()):
            return PAUSED
        with gil:
            first = self.triples.serve(later_atoms(node))
        atoms[0] = node.candidates[node.next].atom
        self.triples.take_first(atoms[0], first)
        start = first // BLOCK * BLOCK
        while start < self.triples.table.atoms.shape[0]:
            if self.bounds.abort[0]:
                return PAUSED
            end = min(start + self.triples.chunk, self.triples.table.atoms.shape[0])
            for i in range(first, end):
                if self.triples.partners[i] >= 0:
                    atoms[1] = self.triples.table.atoms[i]
                    if i >= start and self.finds.least <= 2:
                        self.report(atoms, 2, self.triples.cost_beside(i))
                    self.report_triples(atoms, i, start, end)
            start = end
        self.bounds.own_work += self.triples.work(count)
        self.finds.evaluations += evaluations
        self.finds.expanded += count
        node.next += 1
        return DONE

    cdef int report_triples(
        self, int* atoms, Py_ssize_t second, Py_ssize_t first, Py_ssize_t end
    ) except -1 nogil:
        cdef Pair cheap[PARTNER_STRIDE]
        cdef Py_ssize_t i
        cdef int64_t of_atoms = atom_charge(self.rows, atoms[0])
        of_atoms += atom_charge(self.rows, atoms[1])
        cdef int64_t cutoff = self.finds.cutoff(3, 0)
        cutoff -= charge_of(self.rows, 3, of_atoms)
        for i in range(self.triples.cheap_pairs(second, first, end, cutoff, cheap)):
            atoms[2] = self.triples.table.atoms[cheap[i].place]
            self.report(atoms, 3, cheap[i].cost)
        return 0

    cdef int report(self, const int* atoms, int count, int64_t cost) except -1 nogil:
        """A subset of single columns, whose cost still lacks its charges."""
        cdef int64_t of_atoms = 0
        cdef int i
        for i in range(count):
            of_atoms += atom_charge(self.rows, atoms[i])
        cost += charge_of(self.rows, count, of_atoms)
        if cost <= self.finds.cutoff(count, 0):
            self.finds.report_with(atoms, (1 << count) - 1, cost, count)
        return 0

    cdef Answer scan_pairs(self, Node* node) except? PAUSED nogil:
        """Search the next few children of a node that has room for two more columns."""
        cdef const Candidate* candidates = node.candidates
        cdef int children[LISTINGS]
        cdef Py_ssize_t i, strip, width, stop = node.next, count = 0
        cdef int64_t evaluations = 0
        cdef int64_t allowed = self.finds.evaluation_limit - self.finds.evaluations
        if not self.takes_dense(node):
            return DECLINED
        # Until there is a threshold, every pair is reported.
        width = self.dense.slots if self.finds.threshold_cost < UNLIMITED else 1
        while count < width and stop < node.count - 1:
            if not is_pruned(self.finds, node, stop):
                if self.finds.spent(
                    evaluations + node.count - stop - 1, self.bounds.work()
                ) or (count and evaluations >= allowed):
                    break
                children[count] = stop
                evaluations += node.count - stop - 1
                count += 1
            stop += 1
        if count == 0:
            return PAUSED

        self.place(node, children[0] + 1)
        for i in range(count):
            if self.is_dense(candidates[children[i]].atom):
                self.dense.take_first(i, candidates[children[i]].atom)
        for strip in range(self.dense.strips.count):
            if self.bounds.abort[0]:
                return PAUSED
            self.scan_strip(node, strip, children, count)
        for i in range(count):
            if self.bounds.abort[0]:
                return PAUSED
            self.scan_the_rest(node, children[i])
        self.bounds.own_work += self.dense.work + self.dense.gathering
        self.gathering += self.dense.gathering
        self.dense.work = self.dense.gathering = 0
        self.finds.evaluations += evaluations
        self.finds.expanded += count
        node.next = stop
        return DONE

    cdef bint takes_dense(self, Node* node) except -1 nogil:
        """Whether `dense` is ready for this node's subset."""
        if self.dense is not None and not memcmp(
            &self.scanned[0], &self.finds.subset[0], 8 * self.finds.words
        ):
            return self.scanning
        if node.count - node.next < FEWEST_DENSE or not may_be_dense(
            self.rows, self.bounds.cell_count(node)
        ):
            return False
        if self.dense is None:
            with gil:
                self.dense = DenseScan(self.rows)
                self.places = np.empty(self.rows.atoms, np.intc)
                self.latest = np.empty(self.dense.strips.count + 1, np.intc)
        cdef Py_ssize_t most_strips = (node.count - node.next) // FEWEST_IN_STRIP
        if most_strips < self.dense.strips.count and (
            most_strips < self.place(node, node.next)
        ):
            return False
        memcpy(&self.scanned[0], &self.finds.subset[0], 8 * self.finds.words)
        self.scanning = False
        self.scanning = self.dense.prepare(self.cells(node, False))
        return self.scanning

    cdef inline bint is_dense(self, int atom) noexcept nogil:
        return self.dense.strips.strip[atom] < self.dense.strips.count

    cdef Py_ssize_t place(self, const Node* node, Py_ssize_t first) noexcept nogil:
        """Place the candidates from `first` on, and return how many strips they use."""
        cdef const int* strips = &self.dense.strips.strip[0]
        cdef const int* ranks = &self.dense.strips.rank[0]
        cdef Py_ssize_t i, in_use = 0
        memset(&self.places[0], 255, self.places.shape[0] * sizeof(int))
        memset(&self.latest[0], 255, self.latest.shape[0] * sizeof(int))
        for i in range(first, node.count):
            self.places[ranks[node.candidates[i].atom]] = i
            self.latest[strips[node.candidates[i].atom]] = i
        for i in range(self.latest.shape[0]):
            in_use += self.latest[i] >= 0
        self.bounds.own_work += sorting_work(node.count - first)
        return in_use

    cdef int scan_strip(
        self, const Node* node, Py_ssize_t strip, const int* children, Py_ssize_t count
    ) except -1 nogil:
        """Pair each child that has lanes with the later candidates of one strip."""
        cdef const int* runs = &self.dense.strips.first_run[strip]
        cdef Pair cheap[STRIP_LANES]
        cdef int[2] pair
        cdef int64_t cost, cutoff, of_atoms, size = self.finds.capacity
        cdef Py_ssize_t c, run, i
        cdef uint64_t paired = 0
        for c in range(count):
            if children[c] < self.latest[strip]:
                if self.is_dense(node.candidates[children[c]].atom):
                    paired |= <uint64_t>1 << c
        if paired:
            self.dense.count(strip, paired)
        while paired:
            c = lowest_bit(paired)
            paired &= paired - 1
            pair[0] = node.candidates[children[c]].atom
            of_atoms = node.of_atoms + atom_charge(self.rows, pair[0])
            cutoff = self.finds.cutoff(size, 0) - charge_of(self.rows, size, of_atoms)
            for run in range(runs[0], runs[1]):
                for i in range(self.dense.cheap_pairs(
                    c, self.dense.strips.runs + run, &self.places[0], children[c],
                    cutoff, cheap,
                )):
                    pair[1] = node.candidates[cheap[i].place].atom
                    cost = cheap[i].cost + charge_of(
                        self.rows, size, of_atoms + atom_charge(self.rows, pair[1])
                    )
                    self.finds.report_with(pair, 3, cost, size)
        return 0

    cdef int scan_the_rest(self, const Node* node, int child) except -1 nogil:
        """Evaluate the child's pairs in which an atom has no lanes, one by one."""
        cdef int[2] pair
        cdef Py_ssize_t rank, first
        cdef int64_t cost
        pair[0] = node.candidates[child].atom
        first = self.dense.strips.with_lanes if self.is_dense(pair[0]) else 0
        for rank in range(first, self.rows.atoms):
            if self.places[rank] > child:
                pair[1] = self.dense.strips.order[rank]
                cost = self.exact_cost(self.finds.top_atoms + node.depth, pair, 3)
                self.finds.report_with(pair, 3, cost, self.finds.capacity)
        return 0

    cdef void watch(self, const Node* node, int64_t offered) noexcept nogil:
        """Learn how well the bounds prune, from a node of `offered` candidates."""
        cdef int64_t goal = min(self.finds.threshold_cost, self.finds.ceiling)
        cdef Py_ssize_t i
        if not CUBE_PLANES < offered <= WATCHED:    # smaller nodes are often not made
            return
        if self.children > RECENT_CHILDREN:
            self.children, self.unpruned = self.children // 2, self.unpruned // 2
        self.children += offered - 1
        for i in range(node.count - 1):
            self.unpruned += node.candidates[i].bound <= goal
        self.expect()

    cdef void expect(self) noexcept nogil:
        """A node evaluates its candidates, and so does each unpruned child."""
        cdef int64_t growth = 100 + 100 * (self.unpruned + 1) // (self.children + 1)
        cdef Py_ssize_t count
        for count in range(1, CUBE_PLANES + 1):
            self.expected[count] = 100 + self.expected[count - 1] * growth // 100

    cdef Answer close_by_cube(
        self, Node* node, const Candidate* chosen, const Candidate* free,
        Py_ssize_t count,
    ) except? PAUSED nogil:
        """Search the child `chosen` with its candidates `free`, if a cube is quicker.

        Without `chosen`, search all the children that are left, which are `free`.
        """
        cdef int atoms[CUBE_PLANES + 1]
        cdef Py_ssize_t i
        cdef int64_t cells, hundredths = 0  # of the evaluations that it would replace
        if not FEWEST_IN_CUBE <= count <= CUBE_PLANES:
            return DECLINED
        cells = self.bounds.cell_count(node)
        for i in range(count):
            atoms[i] = free[i].atom
            if chosen == NULL and i < count - 1 and free[i].bound >= UNLIMITED:
                return DECLINED
            if chosen == NULL and (
                free[i].bound <= min(self.finds.threshold_cost, self.finds.ceiling)
            ):
                hundredths += self.expected[count - 1 - i]
        if chosen != NULL:
            hundredths = self.expected[count]
            cells = min(cells * self.rows.levels[chosen.atom], self.rows.count // 2)
        if cube_estimate(self.rows, atoms, count, cells) > (
            hundredths * self.bounds.candidate_work(node) // 100
        ):
            return DECLINED
        return self.search_cube(node, chosen, atoms, count)

    cdef Answer search_cube(
        self, Node* node, const Candidate* chosen, int* atoms, Py_ssize_t count
    ) except? PAUSED nogil:
        cdef int64_t sizes[1 << CUBE_PLANES]
        cdef int64_t of_atoms[1 << CUBE_PLANES]
        cdef int64_t bound, cost, evaluations = 0
        cdef bint child = chosen != NULL
        cdef Py_ssize_t added, others, depth = self.finds.top_atoms + node.depth
        cdef int atom
        sizes[0], of_atoms[0] = node.size, node.of_atoms
        if child:
            atoms[count] = chosen.atom
            sizes[0] += self.rows.sizes[chosen.atom]
            of_atoms[0] += atom_charge(self.rows, chosen.atom)
        for added in range(1, 1 << count):
            atom, others = atoms[lowest_bit(added)], added & (added - 1)
            sizes[added] = sizes[others] + self.rows.sizes[atom]
            of_atoms[added] = of_atoms[others] + atom_charge(self.rows, atom)
            # The node has evaluated its subset with each single candidate.
            if child or others:
                evaluations += sizes[added] <= self.finds.capacity
        if 2 * evaluations < 1 << count or (
            self.finds.evaluations + evaluations > self.finds.evaluation_cap
        ):
            return DECLINED
        if self.finds.spent(evaluations, self.bounds.work()) or self.bounds.abort[0]:
            return PAUSED
        if self.cube is None:
            with gil:
                self.cube = Cube(self.rows)
        if not self.cube.bound_all(self.cells(node, child), atoms, count):
            return DECLINED
        for added in range(1, 1 << count):
            if self.finds.least <= sizes[added] <= self.finds.capacity and (
                child or added & (added - 1)
            ):
                bound = self.cube.bounds[added] + charge_of(
                    self.rows, sizes[added], of_atoms[added]
                )
                if bound <= self.finds.cutoff(sizes[added], self.cube.slack):
                    others = added | child << count
                    cost = self.exact_cost(depth, atoms, others)
                    self.finds.report_with(atoms, others, cost, sizes[added])
        self.finds.evaluations += evaluations
        self.finds.expanded += 1
        self.bounds.own_work += self.cube.work + node_work(1 << count)
        self.cube.work = 0
        node.next = node.next + 1 if child else node.count
        return DONE

    cdef const Division* cells(self, Node* node, bint child) except NULL nogil:
        """The division by the node's subset, or by that of the child on the path."""
        return self.bounds.cells(
            node, &self.finds.path[0], self.finds.top_atoms + node.depth + child, child
        )

    cdef int64_t exact_cost(
        self, Py_ssize_t count, const int* atoms, uint64_t added
    ) except? -1 nogil:
        """The cost of `path[:count]` with the `atoms` that `added` has bits for."""
        cdef int64_t cost
        if self.exact is None:
            with gil:
                self.exact = CellScorer(self.rows)
        memcpy(&self.exact.members[0], &self.finds.path[0], count * sizeof(int))
        while added:
            self.exact.members[count] = atoms[lowest_bit(added)]
            count += 1
            added &= added - 1
        self.exact.own_work = 0
        cost = self.exact.evaluate(count)
        self.bounds.own_work += self.exact.own_work
        return cost


cdef later_atoms(const Node* node):
    """The candidates after the node's next child."""
    cdef int[::1] atoms = np.empty(node.count - node.next - 1, np.intc)
    cdef Py_ssize_t i
    for i in range(atoms.shape[0]):
        atoms[i] = node.candidates[node.next + 1 + i].atom
    return np.asarray(atoms)
