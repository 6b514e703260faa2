"""The dense scan: the cost of a subset with every pair of further atoms.

Here the table lies row by row. Each level of each atom is a lane, and a *strip* holds
256 lanes, so that one row of it is one vector. A *stratum* is one class of one of the
subset's cells. To pair a first atom with all its partners in a strip, the scan lists
the rows at each of its levels in each stratum. Carry-save adders then sum the listed
rows, in five instructions a row for all the lanes, however many cells there are.

An atom's commonest level needs neither a lane nor a list, since its counts are what the
contingency table's margins leave. So a pair of genotypes reads two bits of under half
of the rows.

A row of weight w stands in one *segment* of its stratum for each set bit of w. Turning
a list's sums into counts has a fixed cost, so the scan only pays on large strata.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from .bits cimport lowest_bit, popcount
from .cells cimport MOST_LEVELS, Division, Rows, mark_level, reserve
from .simd.loops cimport BATCH, STRIP_LANES, STRIP_WORDS, Fragment, Segment, Stratum
from .work cimport (
    FORMULA_PASSES, hashing_work, histogram_work, keying_work, listing_rows_work,
    pair_work, strip_work, tallying_work,
)

import numpy as np

cdef enum:
    STRIP_BYTES = STRIP_LANES // 8
    MOST_ROWS = 1 << 25     # so that a place in a strip, or in a listing, has 32 bits
    # The strips, and a thread's lists, may each take the larger of FREE_BYTES and
    # MOST_COPIES times the size of the packed table.
    FREE_BYTES = 1 << 27
    MOST_COPIES = 6
    MOST_LISTED = 1 << 18   # entries of all the listings; more would leave the cache


def scan_estimate(Rows rows, const int[::1] atoms, int size):
    """About the work for each subset in a scan of all that have `size` of `atoms`."""
    levels = np.asarray(rows.levels)[atoms]
    few = levels[levels <= MOST_LEVELS]
    if len(few) == 0:
        return keying_work(rows.count) + hashing_work(rows.count)
    cdef double mean = few.mean(), dense = (len(few) / <double>len(levels)) ** size
    cdef double cells = mean ** (size - 2) * min(rows.levels[rows.atoms], rows.count)
    cdef double others = len(few) / <double>size, lanes = mean - 1
    cdef int64_t strata = <int64_t>min(cells * rows.classes, rows.count)
    cdef int64_t lists = <int64_t>(lanes * strata * (1 + (rows.total > rows.count)))
    cdef double first = listing_rows_work(
        <int64_t>(lanes * min(cells * rows.words, rows.count)), lists
    ) + (0.5 + others * lanes / <double>STRIP_LANES) * strip_work(
        <int64_t>(rows.count * lanes / mean), lists
    )
    cdef double pair = pair_work(<int64_t>(100 * mean * mean), 100, strata) / 100.0
    return dense * (first / others + pair) + (1 - dense) * (
        keying_work(rows.count) + histogram_work(rows.count, rows.count)
    )


cdef inline bint affordable(Rows rows, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t own = 8 * rows.planes.shape[0] * rows.words
    return size <= max(<Py_ssize_t>FREE_BYTES, MOST_COPIES * own)


@cython.final
cdef class Strips:
    """The table row by row, with a row of zeros after it. Threads may share one."""

    def __init__(self, Rows rows):
        cdef int[::1] strips = np.empty(rows.atoms, np.intc)
        cdef int[::1] lanes = np.zeros(rows.atoms, np.intc)
        cdef Py_ssize_t atom, used = STRIP_LANES
        # The last atoms are paired most often, so they get the full strips.
        for atom in range(rows.atoms - 1, -1, -1):
            if rows.levels[atom] <= MOST_LEVELS:
                if used + rows.levels[atom] - 1 > STRIP_LANES:
                    self.count, used = self.count + 1, 0
                strips[atom], lanes[atom] = self.count - 1, used
                used += rows.levels[atom] - 1
                self.most_levels = max(self.most_levels, rows.levels[atom])
        for atom in range(rows.atoms):
            if rows.levels[atom] > MOST_LEVELS:
                strips[atom] = self.count
        self.strip, self.lane = strips, lanes
        self.stride = (rows.count + 1) * STRIP_WORDS
        if rows.count < MOST_ROWS and affordable(rows, 8 * self.count * self.stride):
            self.fill(rows)
        else:
            self.count = 0

    cdef int fill(self, Rows rows) except -1:
        cdef uint64_t[:, ::1] lanes = np.zeros((STRIP_LANES + 1, rows.words), np.uint64)
        cdef uint8_t[::1] column = np.empty(64 * rows.words, np.uint8)
        cdef const uint64_t* eight[8]
        cdef uint8_t* target
        cdef Py_ssize_t strip, byte, i, level, lane, count, most
        cdef Py_ssize_t atom = rows.atoms - 1
        self.commonest = np.zeros(rows.atoms, np.uint8)
        self.memory = []
        self.bits = <uint64_t*>reserve(self.memory, 8 * self.count * self.stride)
        for strip in range(self.count):
            while atom >= 0 and self.strip[atom] in (strip, self.count):
                if self.strip[atom] == strip:
                    lane, most = self.lane[atom], -1
                    for level in range(rows.levels[atom]):
                        mark_level(rows, atom, level, &lanes[lane + level, 0], 1)
                        count = 0
                        for i in range(rows.count // 64):
                            count += popcount(lanes[lane + level, i])
                        if count > most:
                            most, self.commonest[atom] = count, level
                    for i in range(rows.words):
                        lanes[lane + self.commonest[atom], i] = (
                            lanes[lane + rows.levels[atom] - 1, i]
                        )
                atom -= 1
            for byte in range(STRIP_BYTES):
                for i in range(8):
                    eight[i] = &lanes[i * STRIP_BYTES + byte, 0]
                rows.loops.transpose(eight, 8, rows.words, &column[0])
                target = <uint8_t*>(self.bits + strip * self.stride) + byte
                for i in range(rows.count):
                    target[i * STRIP_BYTES] = column[i]
        return 0


@cython.final
cdef class DenseScan:
    """One subset's strata, and a few first atoms. Each thread needs its own."""

    def __init__(self, Rows rows):
        if rows.strips is None:
            rows.strips = Strips(rows)
        self.rows, self.strips = rows, rows.strips
        self.layout.of_cell, self.layout.of_class = &rows.of_cell, &rows.of_class
        self.layout.in_table = rows.total < rows.of_cell.limit
        self.layout.blank = rows.count * STRIP_WORDS
        self.has_margins = np.zeros(self.strips.count + 1, np.uint8)
        self.at_level = np.empty(rows.words, np.uint64)
        self.plan, self.store = np.empty(0, np.uint8), np.empty(0, np.uint32)

    cdef bint prepare(self, const Division* division) except -1 nogil:
        """Take the cells of a new subset; False if another way would be quicker."""
        cdef DenseLayout* layout = &self.layout
        cdef int levels = self.strips.most_levels
        cdef Py_ssize_t slot, planned, stored, counted
        cdef uint32_t* free
        self.lay_out(division, False)
        self.slots = min(max(MOST_LISTED // (self.entries + 1), 1), <int>LISTINGS)
        counted = STRIP_LANES * self.widest * levels
        stored = (
            STRIP_LANES * self.strips.count * layout.n_strata + self.slots * counted
            + self.listing_size(2) + self.slots * self.listing_size(levels)
        )
        if (
            self.strips.count == 0
            or layout.n_segments == 0
            or layout.n_segments * SMALLEST_SEGMENT > <size_t>self.rows.count
            or not affordable(self.rows, 4 * stored)
        ):
            return False
        planned = (
            self.n_fragments * sizeof(Fragment) + layout.n_segments * sizeof(Segment)
            + layout.n_strata * sizeof(Stratum)
        )
        if planned > self.plan.shape[0] or stored + BATCH > self.store.shape[0]:
            with gil:
                self.plan = self.store = None
                self.plan = np.empty(planned + planned // 4, np.uint8)
                self.store = np.empty(stored + stored // 8 + BATCH, np.uint32)
        layout.fragments = <Fragment*>&self.plan[0]
        layout.segments = <Segment*>(layout.fragments + self.n_fragments)
        layout.strata = <Stratum*>(layout.segments + layout.n_segments)
        self.lay_out(division, True)

        free = &self.store[-<size_t>&self.store[0] % (4 * BATCH) // 4]
        for slot in range(self.slots):
            self.listings[slot].counts = free + slot * counted
        self.margins = free + self.slots * counted
        free = self.margins + STRIP_LANES * self.strips.count * layout.n_strata
        free = self.put(&self.everything, 2, free)
        for slot in range(self.slots):
            free = self.put(&self.listings[slot], levels, free)
        memset(&self.at_level[0], 255, 8 * self.rows.words)
        self.rows.loops.list_rows(layout, &self.at_level[0], &self.everything, 0)
        self.gathering += listing_rows_work(self.n_fragments, layout.n_segments)
        memset(&self.has_margins[0], 0, self.has_margins.shape[0])
        self.settled = division.settled
        return True

    cdef void lay_out(self, const Division* division, bint write) noexcept nogil:
        """Count the fragments, segments and strata; with `write`, also list them."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const Fragment* fragment = division.fragments
        cdef const Fragment* first
        cdef const Fragment* end
        cdef Py_ssize_t c, before
        cdef uint32_t total
        self.layout.n_segments = self.layout.n_strata = 0
        self.n_fragments = self.entries = self.widest = 0
        for c in range(division.cells):
            end = division.fragments + division.starts[c + 1]
            before = self.layout.n_strata
            while fragment < end:
                first = fragment
                while fragment < end and classes[fragment.kind] == classes[first.kind]:
                    fragment += 1
                total = self.add_stratum(first, fragment, write)
                if write:
                    (<Stratum*>self.layout.strata)[self.layout.n_strata] = Stratum(
                        self.layout.n_segments, total, fragment == end
                    )
                self.layout.n_strata += 1
            self.widest = max(self.widest, <Py_ssize_t>self.layout.n_strata - before)
        self.gathering += tallying_work(self.n_fragments, division.cells)

    cdef uint32_t add_stratum(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil:
        """Append the segments of these fragments, and return their observations."""
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef DenseLayout* layout = &self.layout
        cdef Py_ssize_t i, before
        cdef uint32_t shift, bits = 0, total = 0
        for i in range(end - first):
            bits |= weights[first[i].kind]
        while bits:
            shift, before = lowest_bit(bits), self.entries
            bits &= bits - 1
            for i in range(end - first):
                if weights[first[i].kind] >> shift & 1:
                    if write:
                        (<Fragment*>layout.fragments)[self.n_fragments] = first[i]
                    self.n_fragments += 1
                    self.entries += popcount(first[i].mask)
            total += (self.entries - before) << shift
            if write:
                (<Segment*>layout.segments)[layout.n_segments] = Segment(
                    self.n_fragments, shift
                )
            layout.n_segments += 1
        return total

    cdef Py_ssize_t listing_size(self, int levels) noexcept nogil:
        cdef Py_ssize_t lists = (levels - 1) * self.layout.n_segments + 1
        return self.entries + (BATCH + 1) * lists + levels * self.layout.n_strata

    cdef uint32_t* put(self, Listing* listing, int levels, uint32_t* at) noexcept nogil:
        """Give a listing its memory at `at`, and return where that ends."""
        listing.levels, listing.totals = levels, at
        listing.starts = at + levels * self.layout.n_strata
        listing.rows = listing.starts + (levels - 1) * self.layout.n_segments + 1
        return at + self.listing_size(levels)

    cdef void take_first(self, Py_ssize_t slot, int atom) noexcept nogil:
        """List the rows of an atom with few levels, for `costs`."""
        cdef Listing* listing = &self.listings[slot]
        cdef int level, common = self.strips.commonest[atom]
        listing.levels = self.rows.levels[atom]
        for level in range(listing.levels - 1):
            mark_level(self.rows, atom, level + (level >= common), &self.at_level[0], 1)
            self.rows.loops.list_rows(&self.layout, &self.at_level[0], listing, level)
            self.work += listing_rows_work(self.n_fragments, self.layout.n_segments)

    cdef void costs(
        self, Py_ssize_t strip, Pairing* pairings, Py_ssize_t count
    ) noexcept nogil:
        """Fill in the pairings' costs, without the charges."""
        cdef const DenseLayout* layout = &self.layout
        cdef const uint64_t* bits = self.strips.bits + strip * self.strips.stride
        cdef uint32_t* margins = self.margins + strip * layout.n_strata * STRIP_LANES
        cdef Pairing* pairing
        cdef Py_ssize_t p, i, levels, lists
        if not self.has_margins[strip]:
            self.has_margins[strip] = True
            self.rows.loops.count_margins(layout, bits, &self.everything, margins)
            self.gathering += strip_work(self.entries, layout.n_segments)
        for p in range(count):
            pairing, levels = pairings + p, 0
            for i in range(<Py_ssize_t>pairing.count):
                pairing.costs[i] = self.settled
                levels += pairing.partners[i].levels
            lists = (pairing.first.levels - 1) * layout.n_segments
            self.work += strip_work(pairing.first.starts[lists], lists) + pair_work(
                pairing.first.levels * levels, pairing.count, layout.n_strata
            )
            if not layout.in_table:
                self.work += FORMULA_PASSES * pairing.count * min(
                    layout.n_strata, <size_t>(self.rows.total // self.rows.fit.limit)
                )
        self.rows.loops.cost_pairs(layout, bits, margins, pairings, count)
