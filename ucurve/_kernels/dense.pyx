"""The dense scan: the cost of a subset with every pair of further atoms.

The rows are gathered by *share*, which is one class of one of the subset's cells, and
each level of each atom becomes a lane of bits in that order. A pair's counts in a share
are then plain popcounts of two lanes over a run of words, with no masks, and they cost
the same however many cells there are. The last level of an atom needs no lane, since
its counts are what the margins leave: a pair of genotypes takes 4 popcounts, not 9.

A row of weight w stands in one *segment* of its share for each set bit of w. Segments
are padded to whole vectors, so the scan only pays while the shares are large.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from .bits cimport lowest_bit, popcount
from .cells cimport Division, Fragment, Rows, mark_level
from .work cimport (
    FORMULA_PASSES, gathering_work, hashing_work, histogram_work, keying_work,
    pair_work, tallying_work,
)

import numpy as np

cdef enum:
    VECTOR_BITS = 256
    # The lanes may take so many bytes, or so many times the table's own.
    FREE_BYTES = 1 << 25
    MOST_COPIES = 6


def scan_estimate(Rows rows, const int[::1] atoms, int size):
    """About the work for each subset in a scan of all that have `size` of `atoms`."""
    levels = np.asarray(rows.levels)[atoms]
    few = levels[levels <= DENSE_LEVELS]
    if len(few) == 0:
        return keying_work(rows.count) + hashing_work(rows.count)
    cdef double mean = few.mean(), dense = (len(few) / <double>len(levels)) ** size
    cdef double cells = mean ** (size - 2) * min(rows.levels[rows.atoms], rows.count)
    cdef int64_t shares = <int64_t>min(cells * rows.classes, rows.count)
    cdef int64_t segments = shares * (1 + (rows.total > rows.count))
    cdef int64_t hundred = pair_work(
        <int64_t>(100 * (mean - 1) ** 2), <int64_t>(100 * mean * mean), 100,
        rows.words + 2 * segments, segments, shares,
    )
    return dense * hundred / 100 + (1 - dense) * (
        keying_work(rows.count) + histogram_work(rows.count, rows.count)
    )


@cython.final
cdef class DenseScan:
    """Gathers an atom's lanes when it is first asked for. Each thread needs its own."""

    def __init__(self, Rows rows):
        levels = np.asarray(rows.levels[:rows.atoms])
        levels = levels[levels <= DENSE_LEVELS]
        self.rows = rows
        self.levels, self.lanes = levels.sum(), levels.sum() - len(levels)
        self.loops = choose_loops(rows.instruction_set)
        self.layout.of_cell, self.layout.of_class = &rows.of_cell, &rows.of_class
        self.layout.in_table = rows.total < rows.of_cell.limit
        self.directory = np.zeros((rows.atoms + 1) * sizeof(Atom), np.uint8)
        self.at_level = np.empty(rows.words, np.uint64)
        self.plan = self.store = np.empty(0, np.uint8)

    cdef bint prepare(self, const Division* division) except -1 nogil:
        """Take the cells of a new subset; False if another way would be quicker."""
        cdef Layout* layout = &self.layout
        cdef Py_ssize_t planned, stored
        cdef Py_ssize_t own = self.rows.planes.shape[0] * self.rows.words
        self.lay_out(division, False)
        stored = (
            8 * self.lanes * layout.stride + 4 * self.levels * layout.n_shares
            + VECTOR_BITS // 8 * (self.rows.atoms + 1)
        )
        if (
            self.n_segments == 0
            or self.n_segments * SMALLEST_SEGMENT > self.rows.count
            or stored > max(<Py_ssize_t>FREE_BYTES, MOST_COPIES * 8 * own)
        ):
            return False
        planned = (
            layout.n_gathers * sizeof(Gather) + self.n_segments * sizeof(Segment)
            + layout.n_shares * sizeof(Share)
        )
        if planned > self.plan.shape[0] or stored > self.store.shape[0]:
            with gil:
                self.plan = self.store = None
                self.plan = np.empty(planned + planned // 4, np.uint8)
                self.store = np.empty(stored + stored // 4, np.uint8)
        layout.gathers = <Gather*>&self.plan[0]
        layout.segments = <Segment*>(layout.gathers + layout.n_gathers)
        layout.shares = <Share*>(layout.segments + self.n_segments)
        self.lay_out(division, True)
        memset(&self.directory[0], 0, self.directory.shape[0])
        self.used = 0
        self.settled = division.settled
        return True

    cdef void lay_out(self, const Division* division, bint write) noexcept nogil:
        """Count the gathers, segments and shares; with `write`, also list them."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const Fragment* fragment = division.fragments
        cdef const Fragment* first
        cdef const Fragment* end
        cdef Py_ssize_t c
        cdef uint32_t total
        self.layout.n_gathers = self.layout.n_shares = self.layout.stride = 0
        self.n_segments = 0
        for c in range(division.cells):
            end = division.fragments + division.starts[c + 1]
            while fragment < end:
                first = fragment
                while fragment < end and classes[fragment.kind] == classes[first.kind]:
                    fragment += 1
                total = self.add_share(first, fragment, write)
                if write:
                    (<Share*>self.layout.shares)[self.layout.n_shares] = Share(
                        self.n_segments, total, fragment == end
                    )
                self.layout.n_shares += 1
        self.gathering += tallying_work(self.layout.n_gathers, division.cells)

    cdef uint32_t add_share(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil:
        """Append the segments of these fragments, and return their observations."""
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef Layout* layout = &self.layout
        cdef Py_ssize_t i
        cdef uint64_t position, start, bits = 0
        cdef uint32_t shift, total = 0
        for i in range(end - first):
            bits |= weights[first[i].kind]
        while bits:
            shift = lowest_bit(bits)
            bits &= bits - 1
            position = start = 64 * layout.stride
            for i in range(end - first):
                if weights[first[i].kind] >> shift & 1:
                    if write:
                        (<Gather*>layout.gathers)[layout.n_gathers] = Gather(
                            first[i].mask, first[i].word, position
                        )
                    layout.n_gathers += 1
                    position += popcount(first[i].mask)
            total += (position - start) << shift
            layout.stride = (position + VECTOR_BITS - 1) // VECTOR_BITS * 4
            if write:
                (<Segment*>layout.segments)[self.n_segments] = Segment(
                    layout.stride, shift
                )
            self.n_segments += 1
        return total

    cdef const Atom* atom(self, int number) noexcept nogil:
        cdef Atom* atom = <Atom*>&self.directory[0] + number
        cdef int level
        if atom.levels:
            return atom
        atom.levels = self.rows.levels[number]
        self.used += -(<size_t>&self.store[0] + self.used) % (VECTOR_BITS // 8)
        atom.lanes = <uint64_t*>(&self.store[0] + self.used)
        atom.margins = <uint32_t*>(atom.lanes + (atom.levels - 1) * self.layout.stride)
        self.used = (
            <uint8_t*>(atom.margins + atom.levels * self.layout.n_shares)
            - &self.store[0]
        )
        for level in range(atom.levels - 1):
            mark_level(self.rows, number, level, &self.at_level[0], 1)
            self.loops.fill(&self.layout, &self.at_level[0], atom, level)
            self.gathering += gathering_work(self.layout.n_gathers, self.layout.stride)
        return atom

    cdef void costs(
        self, int first, const int* others, Py_ssize_t count, int64_t* out
    ) noexcept nogil:
        """The cost of the cells with `first` and each of the others, but no charge.

        It is NOT_DENSE where one of the two has too many levels.
        """
        cdef const Atom* atoms[TILE]
        cdef const Atom* own
        cdef Py_ssize_t i, dense = 0, levels = 0
        if self.rows.levels[first] > DENSE_LEVELS:
            for i in range(count):
                out[i] = NOT_DENSE
            return
        own = self.atom(first)
        for i in range(count):
            if self.rows.levels[others[i]] <= DENSE_LEVELS:
                atoms[dense] = self.atom(others[i])
                levels += atoms[dense].levels
                dense += 1
        self.loops.costs(&self.layout, own, atoms, dense, out)
        self.work += pair_work(
            (own.levels - 1) * (levels - dense), own.levels * levels, dense,
            self.layout.stride, self.n_segments, self.layout.n_shares,
        )
        if not self.layout.in_table:
            self.work += FORMULA_PASSES * dense * min(
                self.layout.n_shares, <size_t>(self.rows.total // self.rows.fit.limit)
            )
        for i in range(count - 1, -1, -1):
            if self.rows.levels[others[i]] <= DENSE_LEVELS:
                dense -= 1
                out[i] = out[dense] + self.settled
            else:
                out[i] = NOT_DENSE
